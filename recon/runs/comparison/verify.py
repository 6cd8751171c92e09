"""Compare a run's tables with reference ones, and name every number that moved."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from recon.core.errors import InputError
from recon.core.paths import SHIPPED_REFERENCE
from recon.provenance.records import Records
from recon.runs.comparison import identities, numbers
from recon.runs.comparison.numbers import Number, Numbers, Row, Tolerances, is_number, row_name, rows_of
from recon.storage.cells import text_of_cell
from recon.studies.plan.sweep import text_of

_SHOWN_MISSING = 20
MADE_BY = "made_by.json"  # in a reference, beside its config.json


def reference_folder(config: Mapping[str, Any]) -> Path:
    name = config["verify"]["reference"]
    return SHIPPED_REFERENCE if name == "shipped" else Path(name).expanduser()


def compared(outputs: Iterable[str]) -> list[Path]:
    return [path for path in map(Path, outputs) if (path.parent.name, path.suffix) == ("tables", ".csv")]


def _rows(path: Path) -> dict[Hashable, tuple[str, Row]]:
    """Each row's name and results, by its name to six digits, which any reference has, and its turn."""
    rows: dict[Hashable, tuple[str, Row]] = {}
    seen = Counter[str]()
    for keys, values in rows_of(path):
        name = row_name(
            {key: text_of_cell(float(cell), 6) if is_number(cell) else cell for key, cell in keys.items()}
        )
        rows[name, seen[name]] = row_name(keys), values
        seen[name] += 1
    return rows


def differences(table: Path, reference: Path, tolerances: Tolerances) -> Iterator[str]:
    if not reference.is_file():
        yield f"{table.name}: {reference.parent} has no such table"
        return
    ours, theirs = _rows(table), _rows(reference)
    for rows, others, what in ((theirs, ours, "missing"), (ours, theirs, "new")):
        alone = [name for key, (name, _) in rows.items() if key not in others]
        yield from (f"{table.name}: the row [{name}] is {what}" for name in alone[:_SHOWN_MISSING])
        if len(alone) > _SHOWN_MISSING:
            yield f"{table.name}: {len(alone) - _SHOWN_MISSING} more rows are {what}"
    columns = {column: None for rows in (theirs, ours) for _, values in rows.values() for column in values}

    def numbers_of(rows: Mapping[Hashable, tuple[str, Row]]) -> Numbers:
        """A column that only the other table has counts as blank."""
        return {
            (key, column): [Number(table.name, name, column, values.get(column, ""))]
            for key, (name, values) in rows.items()
            for column in columns
        }

    yield from numbers.compare(numbers_of(ours), numbers_of(theirs), tolerances).moved


def _computed_afresh(table: Path, config: Mapping[str, Any], records: Records, session: str) -> int:
    """How many of the table's numbers owe nothing to an earlier run."""
    made = {name: records.made_by(name) for name in records.history(records.name(table))}
    made_now = {name: one for name, one in made.items() if one and one.get("session") == session}
    rows = list(rows_of(table))
    if table.stem not in config["studies"]:
        is_fresh = len(made_now) == len(made) and not any(one["reused"] for one in made_now.values())
        return sum(is_number(cell) for _, values in rows for cell in values.values()) if is_fresh else 0
    sweep, earlier = identities.of_study(config, table.stem), set[Hashable]()
    tuned_earlier = set[str]()
    for name, record in made.items():
        if record and record.get("rule") in ("sweep_part", "_tuning_part"):
            stated = cast(dict[str, Any], record["settings"])["sweep"]
            every = list(_every_cell(stated["dims"], stated["stages"]))
            cells = record["reused"] if name in made_now else every
            if not made_now.keys() >= set(record["parts"]["input"].get("trained", ())):
                cells = [*cells, *(keys for keys in every if keys["method"] in stated["trainers"])]
            if record["rule"] == "sweep_part":
                earlier |= {(stated["name"], sweep(stated["name"]).of_row(keys)) for keys in cells}
            elif any(cells):
                tuned_earlier.add(stated["name"])
    fresh = (
        values
        for keys, values in rows
        if keys["sweep"] not in tuned_earlier
        and (keys["sweep"], sweep(keys["sweep"]).of_row(keys)) not in earlier
    )
    return sum(is_number(cell) for values in fresh for cell in values.values())


def _every_cell(dims: Mapping[str, list[object]], stages: list[str]) -> Iterator[Row]:
    for values in itertools.product(*dims.values(), stages):
        yield dict(zip((*dims, "stage"), map(text_of, values), strict=True))


def require_agreement(tables: Iterable[str], config: Mapping[str, Any], session: str) -> str:
    """Returns what to tell the user. `session` is the one in this run's stamp."""
    folder, paths = reference_folder(config), compared(tables)
    found = [line for path in paths for line in differences(path, folder / path.name, config["verify"])]
    if found:
        raise InputError(
            "\n".join([f"The run differs from the reference in {folder}, in {len(found)} place(s):", *found])
        )
    count = sum(is_number(cell) for path in paths for _, values in rows_of(path) for cell in values.values())
    if not count:
        raise InputError("There is nothing to verify: the config leaves out every table.")
    records = Records(config["results"])
    fresh = sum(_computed_afresh(path, config, records, session) for path in paths)
    said = (
        f"All {count} numbers in {', '.join(path.name for path in paths)} agree with {folder}. "
        f"This run computed {fresh} of them, and took {count - fresh} from earlier results."
    )
    return f"{said} To compute them all, add --forceall." if fresh < count else said

"""Compare a run's tables with the reference and name every number that moved, or renew the reference."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from recon.core.errors import InputError
from recon.core.paths import ROOT, SHIPPED_REFERENCE
from recon.provenance.reads import shareable
from recon.provenance.records import Records, read_json
from recon.runs.comparison.rows import CONFIG, MADE_BY, Row, Tables, change, joined, rows_in, table_name
from recon.runs.config.model import Config, Verify
from recon.runs.config.resolve import resolve
from recon.storage.atomic import write_text

_SHOWN_MISSING = 20
_STATISTICS = (".summary.csv", ".indices.csv", ".tuned.csv")


def compared(outputs: Iterable[str | Path], results: Path) -> dict[str, Path]:
    """The tables among these outputs that a reference holds, by name."""
    names = {table_name(path, results): path for path in map(Path, outputs) if path.suffix == ".csv"}
    return {name: path for name, path in names.items() if "/" not in name or name.endswith(_STATISTICS)}


def differences(ours: list[Row], theirs: list[Row], tolerances: Verify) -> Iterator[str]:
    """A line for each row that only one side has, and for each entry that moved."""
    pairs, tables = dict(joined(ours, theirs, any_settings=True)), {row.table for row in ours}
    keys, paired = {row.key for row in ours if row.key}, set(pairs.values())
    missing = [row for row in theirs if row.table in tables and row not in paired and row.key not in keys]
    for rows, what in ((missing, "missing"), ([row for row in ours if row not in pairs], "new")):
        yield from (f"{row.table}: the row [{row.name()}] is {what}" for row in rows[:_SHOWN_MISSING])
        yield from [f"{len(rows) - _SHOWN_MISSING} more rows are {what}"] if rows[_SHOWN_MISSING:] else []
    for now, before in pairs.items():
        changes = (change(now, before, one, tolerances) for one in before.values | now.values)
        note = ", but its settings are not the reference's" if before.key and now.key != before.key else ""
        yield from (f"{one}{note}" for one in changes if one.has_moved)


def _computed_afresh(table: Path, rows: list[Row], records: Records, session: str) -> int:
    """How many of the table's numbers owe nothing to an earlier run."""
    if records.is_fresh(records.name(table), session):
        return sum(row.count for row in rows)
    computed, earlier = set[str](), set[str]()
    for record in filter(None, map(records.made_by, records.history(records.name(table)))):
        (computed if record.get("session") == session else earlier).update(record.get("computed", ()))
        earlier.update(record["reused"])
    return sum(row.count for row in rows if row.key in computed and row.key not in earlier)


def require_agreement(outputs: Iterable[str], config: Config, session: str) -> str:
    """Raise if any number differs, and otherwise say how many agree.

    `session` is that of this run's stamp.
    """
    folder, records = config.verify.folder, Records(config.results)
    tables, reference = compared(outputs, records.results), Tables(folder).rows
    if not any(row.key for row in reference):  # Up to 0.3.0, a reference had neither keys nor statistics.
        tables = {name: path for name, path in tables.items() if "/" not in name}
    ours = {name: list(rows_in(path, name, {}, {})) for name, path in tables.items()}
    keys = {row.key for row in reference if row.key}
    absent = [
        name
        for name in tables
        if not (folder / name).is_file() and keys.isdisjoint(row.key for row in ours[name])
    ]
    lines = [f"{name}: {folder} has no such table" for name in absent]
    lines += differences(
        [row for name in tables if name not in absent for row in ours[name]], reference, config.verify
    )
    if lines:
        raise InputError(
            "\n".join([f"The run differs from the reference in {folder}, in {len(lines)} place(s):", *lines])
        )
    if not (count := sum(row.count for rows in ours.values() for row in rows)):
        raise InputError("There is nothing to verify: the config leaves out every table.")
    fresh = sum(_computed_afresh(tables[name], rows, records, session) for name, rows in ours.items())
    named = [name for name in tables if "/" not in name]
    more = f" and {len(tables) - len(named)} table(s) of their statistics" if len(named) < len(tables) else ""
    return (
        f"All {count} numbers in {', '.join(named)}{more} agree with {folder}. "
        f"This run computed {fresh} of them, and took {count - fresh} from earlier results."
    ) + (" To compute them all, add --forceall." if fresh < count else "")


def require_refreshable(config: Config) -> None:
    """Raise if this config would overwrite the shipped reference with other settings."""
    if config.verify.folder == SHIPPED_REFERENCE and (
        config.scientific() != resolve({}).scientific() or config.omitted or not (ROOT / "docs").is_dir()
    ):
        raise InputError(
            "The shipped reference is that of the default config in a checkout. "
            "For your own, set verify.reference in your config to a folder."
        )


def refresh_reference(outputs: Iterable[str], config: Config) -> None:
    """Copy the tables with their config and their makers, so that a drift can name what has changed."""
    require_refreshable(config)
    folder, records = config.verify.folder, Records(config.results)
    run = Tables(records.results).run
    made_by = {key: run.get(key) for key in ("commit", "user_commit", "machine", "packages")}
    made_by["inputs"] = run.get("inputs", {}) | shareable(records.read(records.by_output))
    texts = {
        name: path.read_text(encoding="utf-8") for name, path in compared(outputs, records.results).items()
    }
    texts |= {
        name: json.dumps(one, indent=1) + "\n"
        for name, one in ((CONFIG, config.scientific()), (MADE_BY, made_by))
    }
    is_ours = read_json(folder / CONFIG).keys() >= {"studies", "filters"}
    if not is_ours and (name := next((name for name in texts if (folder / name).exists()), None)):
        raise InputError(
            f"{folder / name} would be replaced, but the target `reference` did not make that folder. "
            "Set verify.reference in your config to another."
        )
    for name, text in texts.items():
        write_text(folder / name, text)

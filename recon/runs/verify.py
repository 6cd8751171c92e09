"""Compare a run's tables with reference ones, and name every number that moved."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.core.paths import SHIPPED_REFERENCE

# In each table, the columns up to the first of these say which row it is.
_LAST_KEYS = ("stage", "case", "claim", "counts", "name")
_SHOWN_MISSING = 20
MADE_BY = "made_by.json"  # in a reference, beside its config.json
UNCOMPARED = ("seconds", "warnings")

Row = dict[str, str]


def reference_folder(config: Mapping[str, Any]) -> Path:
    name = config["verify"]["reference"]
    return SHIPPED_REFERENCE if name == "shipped" else Path(name).expanduser()


def compared(outputs: Iterable[str]) -> list[Path]:
    return [path for path in map(Path, outputs) if (path.parent.name, path.suffix) == ("tables", ".csv")]


def rows_of(path: Path) -> list[tuple[Row, Row]]:
    """Each row's cells that say which it is, and its others."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        head, *body = list(csv.reader(file)) or [[]]
    keys = next((head.index(name) + 1 for name in _LAST_KEYS if name in head), 1)
    cells = [list(zip(head, row, strict=False)) for row in body]
    return [(dict(row[:keys]), dict(row[keys:])) for row in cells]


def row_name(keys: Row) -> str:
    return ", ".join(f"{column}={cell}" for column, cell in keys.items() if cell)


def _rows(path: Path) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for keys, values in rows_of(path):
        rows[row_name(keys) + " (again)" * (row_name(keys) in rows)] = values
    return rows


def moved(table: str, row: str, column: str, before: str, now: str) -> str:
    return f"{table} [{row}]: {column} moved from {before or 'nothing'} to {now or 'nothing'}"


def agree(ours: str, theirs: str, relative: float, absolute: float) -> bool:
    try:
        allowed = relative * abs(float(theirs)) + absolute
        return ours == theirs or (math.isfinite(allowed) and abs(float(ours) - float(theirs)) <= allowed)
    except ValueError:
        return ours == theirs


def is_number(cell: str) -> bool:
    try:
        return not math.isnan(float(cell))
    except ValueError:
        return False


def differences(table: Path, reference: Path, tolerances: Mapping[str, Any]) -> Iterator[str]:
    if not reference.is_file():
        yield f"{table.name}: {reference.parent} has no such table"
        return
    ours, theirs = _rows(table), _rows(reference)
    for rows, others, what in ((theirs, ours, "missing"), (ours, theirs, "new")):
        alone = [name for name in rows if name not in others]
        yield from (f"{table.name}: the row [{name}] is {what}" for name in alone[:_SHOWN_MISSING])
        if alone[_SHOWN_MISSING:]:
            yield f"{table.name}: {len(alone) - _SHOWN_MISSING} more rows are {what}"
    for name in filter(ours.__contains__, theirs):
        for column in theirs[name] | ours[name]:
            now, before = ours[name].get(column, ""), theirs[name].get(column, "")
            if column not in UNCOMPARED and not agree(
                now, before, tolerances["relative"], tolerances["absolute"]
            ):
                yield moved(table.name, name, column, before, now)


def require_agreement(tables: Iterable[str], config: Mapping[str, Any]) -> str:
    folder, paths = reference_folder(config), compared(tables)
    found = [line for path in paths for line in differences(path, folder / path.name, config["verify"])]
    if found:
        raise InputError(
            "\n".join([f"The run differs from the reference in {folder}, in {len(found)} place(s):", *found])
        )
    count = sum(
        is_number(cell)
        for path in paths
        for row in _rows(path).values()
        for name, cell in row.items()
        if name not in UNCOMPARED
    )
    if not count:
        raise InputError("There is nothing to verify: the config leaves out every table.")
    return f"All {count} numbers in {', '.join(path.name for path in paths)} agree with {folder}."

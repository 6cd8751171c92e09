"""Read the numbers of a table, and compare two sets of them. `verify` and the drift check both do so here."""

import csv
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

Row = dict[str, str]
Tolerances = Mapping[str, float]
# In each table, the columns up to the first of these say which row it is.
_LAST_KEYS = ("stage", "case", "claim", "counts", "name")
_LAST_KEY_BY_KIND = {".differences": "measure", ".summary": "measure", ".indices": "factor"}
_NO_RESULTS = ("seconds", "warnings")


class Number(NamedTuple):
    """Or a verdict in words, or a blank."""

    table: str
    row: str
    column: str
    text: str


Numbers = dict[Hashable, list[Number]]  # by what must be the same for two to be compared


def kind_of(path: Path) -> str:
    """Such as ".indices", or nothing for a study's or a sweep's main table."""
    return Path(path.stem).suffix


def rows_of(path: Path) -> Iterator[tuple[Row, Row]]:
    """Each row's cells that say which it is, and its results."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        head, *body = list(csv.reader(file)) or [[]]
    last_keys = (_LAST_KEY_BY_KIND.get(kind_of(path)), *_LAST_KEYS)
    count = next((head.index(name) + 1 for name in last_keys if name in head), 1)
    for row in body:
        cells = list(zip(head, row, strict=False))
        if dict(cells[:count]).get("measure") not in _NO_RESULTS:
            yield dict(cells[:count]), {name: cell for name, cell in cells[count:] if name not in _NO_RESULTS}


def row_name(keys: Row) -> str:
    return ", ".join(f"{column}={cell}" for column, cell in keys.items() if cell)


def is_number(cell: str) -> bool:
    try:
        return not math.isnan(float(cell))
    except ValueError:
        return False


def _agree(now: str, before: str, tolerances: Tolerances) -> bool:
    if now == before or not (is_number(now) and is_number(before)):
        return now == before
    allowed = tolerances["relative"] * abs(float(before)) + tolerances["absolute"]
    return math.isfinite(allowed) and abs(float(now) - float(before)) <= allowed


def _change(now: str, before: str, tolerances: Tolerances) -> float:
    """Relative, but for a number so small that the absolute tolerance decides."""
    if now == before or not (is_number(now) and is_number(before)):
        return 0 if now == before else math.inf
    size = abs(float(before)) + tolerances["absolute"] / (tolerances["relative"] or 1)
    return abs(float(now) - float(before)) / size if 0 < size < math.inf else math.inf


@dataclass
class Comparison:
    compared: list[Number] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)  # a line for each
    largest: float = 0  # relative change


def compare(waiting: Numbers, theirs: Numbers, tolerances: Tolerances) -> Comparison:
    """Compare the numbers that have a counterpart, and take them out of `waiting`."""
    found = Comparison()
    for identity in [identity for identity in waiting if identity in theirs]:
        # Rows that differ in a setting without effect have one identity. Each is paired with its namesake.
        by_name = {(one.table, one.row): one.text for one in theirs[identity]}
        for now in waiting.pop(identity):
            before = by_name.get((now.table, now.row), theirs[identity][0].text)
            if now.text or before:  # Two blanks are no agreement.
                found.compared.append(now)
                found.largest = max(found.largest, _change(now.text, before, tolerances))
            if not _agree(now.text, before, tolerances):
                change = f"from {before or 'nothing'} to {now.text or 'nothing'}"
                found.moved.append(f"{now.table} [{now.row}]: {now.column} moved {change}")
    return found

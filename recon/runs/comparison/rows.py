"""Read the rows of a run's tables, and join them with another's. `verify` and the drift check both do so."""

import contextlib
import csv
import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from recon.provenance.manifest import outputs, run_that_made
from recon.provenance.records import Records, read_json
from recon.runs.comparison.keyless import settings_of
from recon.runs.config.model import Verify
from recon.storage.cells import KEY, text_of_cell

CONFIG, MADE_BY = "config.json", "made_by.json"  # in a reference, beside its tables
# In each table, the columns up to the first of these say which row it is.
_LAST_LABELS = ("stage", "case", "claim", "counts", "name")
_LAST_LABEL_BY_KIND = {".differences": "measure", ".summary": "measure", ".indices": "factor"}
_TIMINGS = ("benchmark.", "scaling.")
_NO_RESULTS = ("seconds", "warnings", "failed", KEY)
_WORDS_ON_A_SCAN = ("modality", "read", "method", "attenuation", "denoising", "image", "assumed")


def number_in(cell: str) -> float:
    """NaN for a blank, or for a verdict in words."""
    with contextlib.suppress(ValueError):
        return float(cell)
    return math.nan


@dataclass(frozen=True, eq=False)
class Row:
    table: str  # its path in a folder of results, without `tables/`
    labels: dict[str, str]  # the cells that say which row it is
    turn: int  # how many rows before it have the same labels
    key: str
    values: dict[str, str]
    config: Mapping[str, Any] = field(repr=False)  # of the run that made it
    made_by: Mapping[str, Any] = field(repr=False)  # the records of that run's outputs

    def name(self, digits: int | None = None) -> str:
        """Its labels as text. Tables of the first two releases had them to six digits."""
        cells = (
            (column, text_of_cell(float(cell), digits) if digits and math.isfinite(number_in(cell)) else cell)
            for column, cell in self.labels.items()
        )
        return ", ".join(f"{column}={cell}" for column, cell in cells if cell)

    @property
    def settings(self) -> object:
        """What a row without a key depends on. None if its config does not tell."""
        with contextlib.suppress(KeyError):
            return settings_of(self.table, self.labels, self.config, self.made_by)
        return None

    @property
    def count(self) -> int:
        """Of its numbers."""
        return sum(not math.isnan(number_in(cell)) for cell in self.values.values())


def rows_in(path: Path, table: str, config: Mapping[str, Any], made_by: Mapping[str, Any]) -> Iterator[Row]:
    """The rows of one file, without timings and notes."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        head, *body = list(csv.reader(file)) or [[]]
    last = (_LAST_LABEL_BY_KIND.get(Path(path.stem).suffix), *_LAST_LABELS)
    count = next((head.index(name) + 1 for name in last if name in head), 1)
    left_out = (*head[:count], *_NO_RESULTS, *(_WORDS_ON_A_SCAN if table == "scans.csv" else ()))
    lines = [dict(zip(head, line, strict=False)) for line in body]
    # A study's table is blank where a sweep does not take a measure.
    taken = {(cells.get("sweep"), column) for cells in lines for column, cell in cells.items() if cell}
    turns = Counter[str]()
    for cells in (cells for cells in lines if cells.get("measure") not in _NO_RESULTS):
        labels = {column: cells.get(column, "") for column in head[:count]}
        values = {
            column: cell
            for column, cell in cells.items()
            if column not in left_out and ("/" in table or (cells.get("sweep"), column) in taken)
        }
        turns[repr(labels)] += 1
        yield Row(table, labels, turns[repr(labels)] - 1, cells.get(KEY, ""), values, config, made_by)


def table_name(path: Path, folder: Path) -> str:
    """The name of a table in this folder of results or reference."""
    return path.relative_to(folder).as_posix().removeprefix("tables/")


@dataclass(frozen=True)
class Tables:
    """Those of a folder of results, or of a reference."""

    folder: Path

    @functools.cached_property
    def _manifest(self) -> dict:
        return Records(self.folder).manifest

    @property
    def run(self) -> Mapping[str, Any]:
        """What made them. Empty for a reference that does not say."""
        if not (run := run_that_made(self._manifest, "")):
            return read_json(self.folder / MADE_BY)
        return {**run, "inputs": run.get("inputs", {}) | self._manifest.get("read", {})}

    @functools.cached_property
    def rows(self) -> list[Row]:
        """The studies' tables come before the sweeps', which repeat their numbers."""
        found, of_reference = list[Row](), read_json(self.folder / CONFIG)
        names = {
            path: table_name(path, self.folder) for path in outputs(self.folder) if path.suffix == ".csv"
        }
        for path in sorted(names, key=lambda path: "/" in names[path]):
            config = run_that_made(self._manifest, path.relative_to(self.folder).as_posix()).get("config")
            if not names[path].startswith(_TIMINGS):
                found += rows_in(path, names[path], config or of_reference, self._manifest.get("made_by", {}))
        return found


def joined(ours: Iterable[Row], theirs: list[Row], any_settings: bool) -> Iterator[tuple[Row, Row]]:
    """Each of our rows that has a counterpart, with that.

    It is the row with the same key. Where a table has no keys, it is the row with the same labels and
    settings. With `any_settings`, the same labels will do.
    """
    by_name = {(row.table, row.name(), row.turn): row for row in theirs}
    by_key = {row.key: row for row in reversed(theirs) if row.key}
    for row in ours:
        other = by_name.get((row.table, row.name(), row.turn)) or by_name.get(
            (row.table, row.name(6), row.turn)
        )
        if other and row.key and other.key:
            is_alike = row.key == other.key
        else:
            is_alike = bool(other and not any_settings and row.settings and row.settings == other.settings)
        if found := other if is_alike else by_key.get(row.key) or (other if any_settings else None):
            yield row, found


class Change(NamedTuple):
    """Of one entry of a table."""

    row: Row
    column: str
    old: str
    relative: float  # infinite if a value came, went or changed its kind
    has_moved: bool  # by more than the tolerances

    @property
    def is_measured(self) -> bool:
        """False for a statistic of measured numbers, such as a mean, a spread or a p."""
        is_spread = self.column.endswith(("_sd", "_se")) and self.column[:-3] in self.row.values
        return "measure" not in self.row.labels and not is_spread

    @property
    def values(self) -> str:
        return f"from {self.old or 'nothing'} to {self.row.values.get(self.column) or 'nothing'}"

    def __str__(self) -> str:
        return f"{self.row.table} [{self.row.name()}]: {self.column} moved {self.values}"


def change(now: Row, before: Row, column: str, tolerances: Verify) -> Change:
    new, old = now.values.get(column, ""), before.values.get(column, "")
    if new == old:
        return Change(now, column, old, 0, False)
    # A difference, or an end of an interval, may lie near zero by chance. So may a share.
    is_statistic = "measure" in before.labels
    beside = [before.values.get(name, "") for name in ("mean", "difference") if is_statistic]
    is_share = is_statistic and (column == "p" or "_order" in column)
    size = 1 if is_share else max(abs(number_in(cell or "0")) for cell in (old, *beside))
    apart, allowed = abs(number_in(new) - number_in(old)), tolerances.relative * size + tolerances.absolute
    scale = size + tolerances.absolute / (tolerances.relative or 1)
    relative = apart / scale if math.isfinite(apart) and 0 < scale < math.inf else math.inf
    return Change(now, column, old, relative, not apart <= allowed < math.inf)

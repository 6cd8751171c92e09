"""Measure cells, and hold what was found. The cache does so on disk, and `recon.sweep` in memory."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict

import numpy as np

from recon.core.errors import InputError
from recon.provenance.checksums import digest
from recon.provenance.identity import plain
from recon.provenance.reads import KILLED, PACKAGES, state_of
from recon.studies.compute import experiment, user_calls
from recon.studies.measures import FAILED
from recon.studies.plan.cell import Cell
from recon.studies.user import reads
from recon.studies.user.children import KilledError
from recon.studies.user.function import UserFunction

Wanted = Mapping[str, str | UserFunction]  # measures, by `key_of_measure`
Progress = Callable[[int, int], None]  # It takes how many cells are done, and of how many.


def unseen(done: int, total: int) -> None:
    """The progress of a job, which has no bar."""


def key_of_measure(measure: str | UserFunction) -> str:
    """Its key in a cell's record: the name of one of ours, or a digest of a user's with its arguments."""
    return measure if isinstance(measure, str) else digest(plain(measure), ordered=False)


class CellError(InputError):
    def __init__(self, cell: Cell, error: InputError) -> None:
        super().__init__(str(error))
        self.cell, self.is_killed, self.__cause__ = cell, isinstance(error, KilledError), error.__cause__


class CellRecord(TypedDict):
    measures: dict[str, Sequence[float]]
    warnings: list[str]
    reasons: dict[str, str]  # why a measure is empty
    read: list[str]  # the keys of the cache's lines that list what the user's functions had read by then
    images: str | None  # the mark that the cache's file of images must have
    session: str  # of the run that first measured it


def _add_measures(entry: CellRecord, outcome: experiment.CellImages, wanted: Wanted) -> None:
    for name, measure in wanted.items():
        if name not in entry["measures"]:
            entry["measures"][name], reason = outcome.measured(measure)
            entry["reasons"] |= {name: reason} if reason else {}
    entry["warnings"] = outcome.warnings


class Cells:
    """The cells of one sweep. Those that are measured `alone` share no call of a method."""

    def __init__(self, progress: Progress = unseen, session: str = "") -> None:
        self._progress, self._session = progress, session
        self._images: dict[Cell, np.ndarray] = {}
        self.computed = self.reused = 0
        self.failures: list[CellError] = []
        self.from_earlier: set[Cell] = set()  # those of which an earlier run measured anything

    def _entry(self, cell: Cell, alone: bool) -> CellRecord:
        """What is known of it so far."""
        return CellRecord(measures={}, warnings=[], reasons={}, read=[], images=None, session=self._session)

    def _keep(
        self, outcome: experiment.CellImages, alone: bool, entry: CellRecord, wanted: Wanted, images: bool
    ) -> None:
        if images:
            self._images[outcome.cell] = outcome.values

    def _finish(self) -> None:
        """It is called when the measuring ends, also if that fails."""

    def images(self, cell: Cell, alone: bool = False) -> np.ndarray | None:
        """Those that its measures were taken from, if they were kept."""
        return self._images.get(cell)

    def measure(
        self,
        wanted: Mapping[Cell, Wanted],
        keep_images: bool = False,
        alone: bool = False,
        may_fail: bool = False,
    ) -> dict[Cell, CellRecord]:
        """Raises a `CellError` for the first cell that fails. Those before it are kept.

        If cells `may_fail`, it does so only if all do. Those that fail have no measures, and are not kept.
        """
        entries = {cell: self._entry(cell, alone) for cell in wanted}
        self.from_earlier |= {cell for cell, entry in entries.items() if entry["session"] != self._session}
        missing = [
            cell
            for cell, entry in entries.items()
            if wanted[cell].keys() - entry["measures"].keys()
            or (keep_images and self.images(cell, alone) is None)
        ]
        user_calls.start(
            one for cell in missing for one in (cell.reconstruction.method, *wanted[cell].values())
        )
        failed: dict[Cell, CellError] = {}
        self._progress(0, len(missing))
        try:
            for done, outcome in enumerate(experiment.outcomes(missing, alone), 1):
                cell = outcome.cell
                try:
                    _add_measures(entries[cell], outcome, wanted[cell])
                except InputError as error:
                    failed[cell] = CellError(cell, error)
                    if not may_fail:
                        break
                else:
                    self._keep(outcome, alone, entries[cell], wanted[cell], keep_images)
                self._progress(done, len(missing))
        finally:
            self._finish()
        if failed and (not may_fail or len(failed) == len(wanted)):
            raise next(iter(failed.values()))
        self.failures += failed.values()
        reads.of_the_job |= {PACKAGES: state_of(PACKAGES)} if failed else {}
        for cell, failure in failed.items():
            reads.of_the_job |= {KILLED: "to be tried again"} if failure.is_killed else {}
            entries[cell]["measures"] = {name: [np.nan] for name in wanted[cell]}
            entries[cell]["warnings"] = [FAILED + str(failure).partition("\n")[0].rstrip(".")]
        self.computed, self.reused = self.computed + len(missing), self.reused + len(wanted) - len(missing)
        return entries

    def __str__(self) -> str:
        return f"{self.computed} cells computed, {self.reused} reused"

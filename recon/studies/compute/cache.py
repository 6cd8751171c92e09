"""Measured cells on disk, so that a longer sweep or a resumed job computes only what is new."""

import contextlib
import functools
import uuid
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, TypedDict, cast

import numpy as np

from recon.core.errors import InputError
from recon.provenance.checksums import digest
from recon.provenance.code import NUMERICAL, code_digest, library_versions, modules_of
from recon.provenance.identity import identity_of, key_of, plain
from recon.storage.atomic import written
from recon.studies.compute import experiment, user_calls
from recon.studies.compute.cache_lines import Lines, Reads
from recon.studies.plan.cell import Cell
from recon.studies.user.entries import UserFunction


@functools.cache
def _software(method: str, reads_files: bool) -> tuple[str, dict[str, str]]:
    """The code and the libraries that a cell depends on."""
    modules, versions = (experiment.__name__, f"recon.methods.{method}"), library_versions()
    if reads_files:
        return code_digest(*modules, *modules_of("formats")), versions
    return code_digest(*modules), {name: versions[name] for name in NUMERICAL}


def _name(measure: str | UserFunction) -> str:
    return measure if isinstance(measure, str) else digest(plain(measure), ordered=False)


class CellError(InputError):
    def __init__(self, cell: Cell, error: InputError) -> None:
        super().__init__(str(error))
        self.cell = cell


def _key(cell: Cell, alone: bool) -> str:
    method, reads_files = cell.reconstruction.declared.name, cell.acquisition.phantom.reads_files
    return key_of(identity_of([cell, alone], *_software(method, reads_files), ordered=False))


class Entry(TypedDict):
    measures: dict[str, Sequence[float]]
    warnings: list[str]
    reasons: dict[str, str]  # why a measure is empty
    read: list[str]  # the keys of the lines that list what the user's functions had read by then
    images: str | None  # the mark that its file of images must have
    session: str  # of the run that first measured it


class Job(Protocol):
    """The job that fills a cache."""

    session: str
    is_forced: bool  # If so, it takes nothing from earlier jobs, and its lines prevail over theirs.

    def require_unchanged(self) -> None:
        """Raise if the code or a file is no longer what the keys are named after."""


class Measured(NamedTuple):
    values: dict[str, Sequence[float]]  # by the measures' names
    reasons: dict[str, str]
    warnings: list[str]


Wanted = Mapping[str, str | UserFunction]


def _measured(entry: Entry, wanted: Wanted) -> Measured:
    names = {name: _name(one) for name, one in wanted.items()}
    values = {name: entry["measures"][key] for name, key in names.items()}
    reasons = {name: entry["reasons"][key] for name, key in names.items() if key in entry["reasons"]}
    return Measured(values, reasons, entry["warnings"])


class Cache:
    """The measured cells of one sweep, and the images that it keeps."""

    def __init__(self, results: str | Path, name: str, job: Job) -> None:
        self.folder, self._session = Path(results, "cache", name), job.session
        self._lines = Lines(Path(results, "cache", f"{name}.txt"), job.is_forced, job.require_unchanged)
        self._reads = Reads(self._lines)
        self.computed = self.reused = 0
        self.failures: list[str] = []
        self.from_earlier: set[Cell] = set()  # those of which an earlier run measured anything

    def _entry(self, key: str) -> Entry:
        entry = cast(Entry | None, self._lines.get(key))
        if entry and all(map(self._reads.take_over, entry["read"])):
            return entry
        return Entry(measures={}, warnings=[], reasons={}, read=[], images=None, session=self._session)

    def _images_file(self, key: str) -> Path:
        return self.folder / f"{key}.npz"

    def images(self, cell: Cell, alone: bool = False) -> np.ndarray | None:
        """Those that its measures were taken from, if they were kept."""
        key = _key(cell, alone)
        damaged = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)  # A zip file checks itself.
        with contextlib.suppress(*damaged), np.load(self._images_file(key)) as file:
            return file["images"] if str(file["mark"]) == self._entry(key)["images"] else None
        return None

    def _compute(
        self, outcome: experiment.Outcome, wanted: Wanted, key: str, entry: Entry, keep: bool
    ) -> None:
        for measure in wanted.values():
            if (name := _name(measure)) not in entry["measures"]:
                entry["measures"][name], reason = outcome.measured(measure)
                entry["reasons"] |= {name: reason} if reason else {}
        entry["warnings"] = outcome.warnings
        for one in (outcome.cell.reconstruction.method, *wanted.values()):
            line = self._reads.so_far(one.place) if isinstance(one, UserFunction) else None
            if line and line not in entry["read"]:
                entry["read"].append(line)
        if keep:
            entry["images"] = mark = uuid.uuid4().hex
            with written(self._images_file(key)) as temporary:
                np.savez(temporary, images=outcome.values, mark=mark)
        self._lines.add(key, entry)

    def measure(
        self,
        wanted: Mapping[Cell, Wanted],
        keep_images: bool = False,
        alone: bool = False,
        may_fail: bool = False,
    ) -> dict[Cell, Measured]:
        """Raises a `CellError` for the first cell that fails. Those before it are kept.

        If cells `may_fail`, it does so only if all do. Those that fail have no measures, and are not kept.
        """
        keys = {cell: _key(cell, alone) for cell in wanted}
        entries = {cell: self._entry(key) for cell, key in keys.items()}
        self.from_earlier |= {cell for cell, entry in entries.items() if entry["session"] != self._session}
        missing = [
            cell
            for cell, entry in entries.items()
            if not set(map(_name, wanted[cell].values())) <= set(entry["measures"])
            or (keep_images and self.images(cell, alone) is None)
        ]
        user_calls.start(
            one for cell in missing for one in (cell.reconstruction.method, *wanted[cell].values())
        )
        failed: dict[Cell, CellError] = {}
        try:
            for outcome in experiment.outcomes(missing, alone):
                cell = outcome.cell
                try:
                    self._compute(outcome, wanted[cell], keys[cell], entries[cell], keep_images)
                except InputError as error:
                    failed[cell] = CellError(cell, error)
                    if not may_fail:
                        break
                self._lines.save_if_due()
        finally:
            self._lines.save()
        if failed and (not may_fail or len(failed) == len(wanted)):
            raise next(iter(failed.values()))
        self.failures += dict.fromkeys(map(str, failed.values()))
        for cell in failed:
            entries[cell]["measures"] = {_name(one): [np.nan] for one in wanted[cell].values()}
        self.computed, self.reused = self.computed + len(missing), self.reused + len(wanted) - len(missing)
        return {cell: _measured(entry, wanted[cell]) for cell, entry in entries.items()}

    def __str__(self) -> str:
        return f"{self.computed} cells computed, {self.reused} reused"

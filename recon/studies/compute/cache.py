"""CellMeasures cells on disk, so that a longer sweep or a resumed job computes only what is new."""

import contextlib
import functools
import uuid
import zipfile
from pathlib import Path
from typing import Protocol, cast

import numpy as np

from recon.provenance.code import NUMERICAL, code_digest, library_versions, modules_of
from recon.provenance.identity import identity_of, key_of
from recon.storage.atomic import written
from recon.studies.compute import experiment
from recon.studies.compute.cache_lines import CachedReads, Lines
from recon.studies.compute.cells import CellRecord, Cells, Wanted
from recon.studies.plan.cell import Cell
from recon.studies.user.function import UserFunction


@functools.cache
def _software(method: str, reads_files: bool) -> tuple[str, dict[str, str]]:
    """The code and the libraries that a cell depends on."""
    modules, versions = (experiment.__name__, f"recon.methods.{method}"), library_versions()
    if reads_files:
        return code_digest(*modules, *modules_of("formats")), versions
    return code_digest(*modules), {name: versions[name] for name in NUMERICAL}


def _key(cell: Cell, alone: bool) -> str:
    method, reads_files = cell.reconstruction.declared.name, cell.acquisition.phantom.reads_files
    return key_of(identity_of([cell, alone], *_software(method, reads_files), ordered=False))


class CachingJob(Protocol):
    """The job that fills a cache."""

    session: str
    is_forced: bool  # If so, it takes nothing from earlier jobs, and its lines prevail over theirs.

    def require_unchanged(self) -> None:
        """Raise if the code or a file is no longer what the keys are named after."""


class Cache(Cells):
    def __init__(self, results: str | Path, name: str, job: CachingJob) -> None:
        super().__init__(session=job.session)
        self.folder, self._key = Path(results, "cache", name), functools.cache(_key)
        self._lines = Lines(Path(results, "cache", f"{name}.txt"), job.is_forced, job.require_unchanged)
        self._reads = CachedReads(self._lines)

    def _entry(self, cell: Cell, alone: bool) -> CellRecord:
        entry = cast(CellRecord | None, self._lines.get(self._key(cell, alone)))
        if entry and all(map(self._reads.take_over, entry["read"])):
            return entry
        return super()._entry(cell, alone)

    def _images_file(self, cell: Cell, alone: bool) -> Path:
        return self.folder / f"{self._key(cell, alone)}.npz"

    def images(self, cell: Cell, alone: bool = False) -> np.ndarray | None:
        damaged = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)  # A zip file checks itself.
        with contextlib.suppress(*damaged), np.load(self._images_file(cell, alone)) as file:
            return file["images"] if str(file["mark"]) == self._entry(cell, alone)["images"] else None
        return None

    def _keep(
        self, outcome: experiment.CellImages, alone: bool, entry: CellRecord, wanted: Wanted, images: bool
    ) -> None:
        for one in (outcome.cell.reconstruction.method, *wanted.values()):
            lines = self._reads.so_far(one.place) if isinstance(one, UserFunction) else []
            entry["read"] = list(dict.fromkeys([*entry["read"], *lines]))
        if images:
            entry["images"] = mark = uuid.uuid4().hex
            with written(self._images_file(outcome.cell, alone)) as temporary:
                np.savez(temporary, images=outcome.values, mark=mark)
        self._lines.add(self._key(outcome.cell, alone), entry)
        self._lines.save_if_due()

    def _finish(self) -> None:
        self._reads.finish()
        self._lines.save()

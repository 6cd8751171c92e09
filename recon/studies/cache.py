"""Measured cells on disk, so that a longer sweep or a resumed job computes only what is new."""

import contextlib
import functools
import hashlib
import json
import zipfile
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from recon.storage.atomic import write_text, written
from recon.storage.code_digests import module_digest, modules_of
from recon.studies import experiment
from recon.studies.plan import Cell


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@functools.cache
def _software(method: str, reads_files: bool) -> str:
    readers = modules_of("formats") if reads_files else ()
    code = module_digest(experiment.__name__, f"recon.methods.{method}", *readers)
    return _digest([code, [version(name) for name in ("numpy", "scipy", "numba")]])


class Cache:
    """An entry is named after the cell's settings, its phantom and the code that measures it."""

    def __init__(self, folder: str | Path) -> None:
        self.folder, self.computed, self.reused = Path(folder), 0, 0

    def _path(self, cell: Cell, stage: str) -> Path:
        software = _software(cell["method"], "checksums" in json.dumps(cell["phantom"]))
        name = _digest([experiment.essentials(cell, stage), stage, software])
        return self.folder / name[0] / f"{name[1:32]}.json"

    def measure(self, cell: Cell, stages: Iterable[str]) -> dict[str, list[dict[str, Any]]]:
        """The measures of each realisation, by stage."""
        return {stage: self._measure(cell, stage) for stage in stages}

    def _measure(self, cell: Cell, stage: str) -> list[dict[str, Any]]:
        path = self._path(cell, stage)
        with contextlib.suppress(OSError, ValueError):
            checksum, measures = json.loads(path.read_bytes())
            if checksum == _digest(measures):
                self.reused += 1
                return measures
        measures = experiment.measure(cell, stage)
        write_text(path, json.dumps([_digest(measures), measures]))
        self.computed += 1
        return measures

    def images(self, cell: Cell, stage: str) -> np.ndarray:
        path = self._path(cell, stage).with_suffix(".npz")
        with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(path) as file:
            return file["images"]  # a zip file checks its own contents
        images = experiment.images(cell, stage).values
        with written(path) as temporary:
            np.savez(temporary, images=images)
        return images

    def __str__(self) -> str:
        return f"{self.computed} cells computed, {self.reused} reused"

"""Measured cells on disk, so that a longer sweep or a resumed job computes only what is new."""

import contextlib
import functools
import hashlib
import json
import zipfile
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from recon.storage.atomic import write_text, written
from recon.storage.code_digests import module_digest, modules_of
from recon.studies import experiment
from recon.studies.cell import Cell
from recon.studies.user_code import UserFunction


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=vars).encode()).hexdigest()


@functools.cache
def _software(method: str, reads_files: bool) -> str:
    readers = modules_of("formats") if reads_files else ()
    code = module_digest(experiment.__name__, f"recon.methods.{method}", *readers)
    return _digest([code, [version(name) for name in ("numpy", "scipy", "numba")]])


class Cache:
    """An entry is named after the cell and the code that measures it."""

    def __init__(self, folder: str | Path) -> None:
        self.folder, self.computed, self.reused = Path(folder), 0, 0

    def _path(self, cell: Cell) -> Path:
        name = _digest(
            [cell, _software(cell.reconstruction.declared.name, cell.acquisition.phantom.reads_files)]
        )
        return self.folder / name[0] / f"{name[1:32]}.json"

    def measure(self, cell: Cell, measures: Mapping[str, str | UserFunction]) -> dict[str, Sequence[float]]:
        """The values of each, by its name."""
        path, known = self._path(cell), dict[str, Sequence[float]]()
        with contextlib.suppress(OSError, ValueError):
            checksum, stored = json.loads(path.read_bytes())
            known = stored if checksum == _digest(stored) else {}
        keys = {name: one if isinstance(one, str) else _digest(one) for name, one in measures.items()}
        if missing := [name for name in measures if keys[name] not in known]:
            outcome = experiment.Outcome(cell)
            known |= {keys[name]: outcome.measured(measures[name]) for name in missing}
            write_text(path, json.dumps([_digest(known), known]))
        self.computed, self.reused = self.computed + bool(missing), self.reused + (not missing)
        return {name: known[key] for name, key in keys.items()}

    def images(self, cell: Cell) -> np.ndarray:
        path = self._path(cell).with_suffix(".npz")
        with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(path) as file:
            return file["images"]  # a zip file checks its own contents
        images = experiment.Outcome(cell).images.values
        with written(path) as temporary:
            np.savez(temporary, images=images)
        return images

    def __str__(self) -> str:
        return f"{self.computed} cells computed, {self.reused} reused"

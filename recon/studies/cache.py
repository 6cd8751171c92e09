"""Measured cells on disk, so that a longer sweep or a resumed job computes only what is new."""

import contextlib
import functools
import hashlib
import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from recon.storage.atomic import written
from recon.storage.code_digests import NUMERICAL, library_versions, module_digest, modules_of
from recon.studies import experiment
from recon.studies.cell import Cell
from recon.studies.user_code import UserFunction

_KEY_LENGTH = 32


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=vars).encode()).hexdigest()[
        :_KEY_LENGTH
    ]


@functools.cache
def _software(method: str, reads_files: bool) -> str:
    readers, versions = modules_of("formats") if reads_files else (), library_versions()
    code = module_digest(experiment.__name__, f"recon.methods.{method}", *readers)
    return _digest([code, versions if reads_files else [versions[name] for name in NUMERICAL]])


def _key(cell: Cell) -> str:
    method, reads_files = cell.reconstruction.declared.name, cell.acquisition.phantom.reads_files
    return _digest([cell, _software(method, reads_files)])


class Cache:
    """A sweep's jobs add lines to one file: a key for the cell and the code, a checksum, and the measures.

    Clusters limit the number of files. A line that two machines garble is only measured again.
    """

    def __init__(self, results: str | Path, name: str) -> None:
        self.folder, self.computed, self.reused = Path(results, "cache", name), 0, 0
        self._file = self.folder.with_name(f"{self.folder.name}.txt")
        self._lines: dict[bytes, bytes] = {}
        with contextlib.suppress(OSError), self._file.open("rb") as file:
            self._lines = {line[:_KEY_LENGTH]: line for line in file}

    def _known(self, key: str) -> dict[str, Sequence[float]]:
        with contextlib.suppress(KeyError, ValueError):
            _, checksum, text = self._lines[key.encode()].split(b" ", 2)
            if _digest(known := json.loads(text)) == checksum.decode():
                return known
        return {}

    def _add(self, key: str, known: Mapping[str, Sequence[float]]) -> None:
        line = self._lines[key.encode()] = f"{key} {_digest(known)} {json.dumps(known)}".encode()
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with self._file.open("ab", buffering=0) as file:
            file.write(b"\n" + line)  # the line before may have been cut short

    def measure(self, cell: Cell, measures: Mapping[str, str | UserFunction]) -> dict[str, Sequence[float]]:
        """The values of each, by its name."""
        known = self._known(key := _key(cell))
        keys = {name: one if isinstance(one, str) else _digest(one) for name, one in measures.items()}
        if missing := [name for name in measures if keys[name] not in known]:
            outcome = experiment.Outcome(cell)
            known |= {keys[name]: outcome.measured(measures[name]) for name in missing}
            self._add(key, known)
        self.computed, self.reused = self.computed + bool(missing), self.reused + (not missing)
        return {name: known[key] for name, key in keys.items()}

    def images(self, cell: Cell) -> np.ndarray:
        path = self.folder / f"{_key(cell)}.npz"
        with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(path) as file:
            return file["images"]  # a zip file checks its own contents
        images = experiment.Outcome(cell).images.values
        with written(path) as temporary:
            np.savez(temporary, images=images)
        return images

    def __str__(self) -> str:
        return f"{self.computed} cells computed, {self.reused} reused"

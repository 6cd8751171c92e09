"""Measured cells on disk, so that a longer sweep or a resumed job computes only what is new."""

import contextlib
import functools
import hashlib
import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from recon.storage.atomic import write_text
from recon.storage.code_digests import module_digest
from recon.studies import experiment
from recon.studies.plan import Cell


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@functools.cache
def _software(method: str) -> str:
    code = module_digest(experiment.__name__, f"recon.methods.{method}")
    return _digest([code, [version(name) for name in ("numpy", "scipy", "numba")]])


class Cache:
    """An entry is named after the cell's settings, its phantom and the code that measures it."""

    def __init__(self, folder: str | Path) -> None:
        self.folder, self.computed, self.reused = Path(folder), 0, 0

    def measure(self, cell: Cell, stages: Iterable[str]) -> dict[str, list[dict[str, Any]]]:
        """The measures of each realisation, by stage."""
        return {stage: self._measure(cell, stage) for stage in stages}

    def _measure(self, cell: Cell, stage: str) -> list[dict[str, Any]]:
        name = _digest([experiment.essentials(cell, stage), stage, _software(cell["method"])])
        path = self.folder / name[0] / f"{name[1:32]}.json"
        with contextlib.suppress(OSError, ValueError):
            checksum, measures = json.loads(path.read_bytes())
            if checksum == _digest(measures):
                self.reused += 1
                return measures
        measures = experiment.measure(cell, stage)
        write_text(path, json.dumps([_digest(measures), measures]))
        self.computed += 1
        return measures

    def __str__(self) -> str:
        return f"{self.computed} cells computed, {self.reused} reused"

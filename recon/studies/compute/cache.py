"""Measured cells on disk, so that a longer sweep or a resumed job computes only what is new."""

import contextlib
import functools
import json
import time
import uuid
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Protocol, cast

import numpy as np

from recon.provenance.checksums import DIGEST_LENGTH, digest
from recon.provenance.code import NUMERICAL, code_digest, library_versions, modules_of
from recon.provenance.identity import identity_of, key_of
from recon.provenance.reads import first_changed
from recon.storage.atomic import written
from recon.studies.compute import experiment
from recon.studies.compute.cells import CellRecord, Cells, Wanted
from recon.studies.plan.cell import Cell
from recon.studies.user import reads
from recon.studies.user.function import UserFunction

_SECONDS_BETWEEN_SAVES, _SHARE_FOR_SAVING = 1, 0.05


class Lines:
    """The file of a sweep's cache. Each line has a key, a checksum, and an entry in JSON.

    All of a sweep's jobs add to one file, because clusters limit the number of files. A line that two
    machines garble is only computed again.
    """

    def __init__(self, file: Path, afresh: bool, check: Callable[[], None]) -> None:
        """No line is saved unless `check` passes after it was computed."""
        self._file, self._check = file, check
        self._lines: dict[bytes, bytes] = {}
        self._unsaved: list[bytes] = []
        self._due = 0.0
        if not afresh:
            with contextlib.suppress(OSError), file.open("rb") as lines:
                self._lines = {line[:DIGEST_LENGTH]: line for line in lines}

    def get(self, key: str) -> dict | None:
        with contextlib.suppress(KeyError, ValueError):
            _, checksum, text = self._lines[key.encode()].split(b" ", 2)
            if digest(entry := json.loads(text)) == checksum.decode():
                return entry
        return None

    def add(self, key: str, entry: Mapping[str, object]) -> None:
        self._lines[key.encode()] = line = f"{key} {digest(entry)} {json.dumps(entry)}".encode()
        self._unsaved.append(line)

    def save(self) -> None:
        if not self._unsaved:
            return
        start = time.monotonic()
        self._check()
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with self._file.open("ab", buffering=0) as file:
            file.write(b"\n" + b"\n".join(self._unsaved))  # The line before may have been cut short.
        self._unsaved.clear()
        # The check takes longer as more files are read, so it is then made less often.
        end = time.monotonic()
        self._due = end + max(_SECONDS_BETWEEN_SAVES, (end - start) / _SHARE_FOR_SAVING)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()


class CachedReads:
    """What the user's functions depend on, as lines of the cache that each cell refers to.

    The files that a function has opened only grow within a job, so a line holds just the new ones, with the
    key of the line before it. What it names has one line for the job, since a later call may show it to be an
    output.
    """

    def __init__(self, lines: Lines) -> None:
        self._lines, self._job = lines, uuid.uuid4().hex
        self._last: dict[str, str] = {}
        self._listed: dict[str, set[str]] = {}
        self._holds: dict[str | None, bool] = {None: True}

    def so_far(self, place: str) -> list[str]:
        """The keys of the lines that stand for all that the functions of this file depend on."""
        if not (seen := reads.by_place.get(place)):
            return []
        listed, key = self._listed.setdefault(place, set()), digest([self._job, place])
        if self._lines.get(key) != (named := {"before": None, "read": seen.named}):
            self._lines.add(key, named)
        if new := {name: seen.opened[name] for name in sorted(seen.opened.keys() - listed)}:
            entry = {"before": self._last.get(place), "read": new}
            self._last[place] = digest(entry)
            self._lines.add(self._last[place], entry)
            listed.update(new)
        keys = [key, *([self._last[place]] if place in self._last else [])]
        self._holds |= dict.fromkeys(keys, True)
        return keys

    def finish(self) -> None:
        """Bring those lines up to date, as the last calls may have failed."""
        for place in self._listed:
            reads.by_place[place].search_names()
            self.so_far(place)

    def take_over(self, key: str | None) -> bool:
        """Whether all that this line stands for is unchanged. If so, this job depends on it too."""
        unchecked = []
        while key and key not in self._holds:
            entry = self._lines.get(key)
            unchecked.append((key, entry))
            key = entry["before"] if entry else None
        holds = self._holds[key]
        for name, entry in reversed(unchecked):
            holds = self._holds[name] = bool(holds and entry and not first_changed(entry["read"]))
            if holds and entry:
                reads.of_the_job.update(entry["read"])
        return holds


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

"""What a user's function depends on, as a job gathers it.

The rule: a function depends on the files that it opens, and on the files, folders and variables that its code
or its arguments name, except for what it changes itself. A module may keep what it has read for later calls,
so all that one process has read counts for every later call in it.
"""

import functools
import math
import os
import re
import time
from collections.abc import Container, Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path

from recon.core.paths import OF_THE_SYSTEM, SITE_FOLDERS, is_installed
from recon.provenance import names
from recon.provenance.code import NUMERICAL
from recon.provenance.reads import (
    LISTING,
    NAMED,
    NAMES_IN,
    VARIABLE,
    VERSION,
    States,
    split,
    stamp,
    stamps_below,
    state_of,
    state_of_names,
    state_of_variable,
    variables,
)
from recon.studies.user.watching import Line

_CACHES = re.compile(r"/__pycache__(/|$)|\.nb[ic]$|/fontlist-[^/]*$|/python\d+\.zip$")  # of libraries
_CHANGED = "changed as it was read"  # No file has this state, so what read it is never current.
_CLOCK_TICK = 0.02  # seconds, by which a file's date may lag behind the clock
_SHARE_FOR_NAMES = 0.05  # of the time, at most, that is spent on searching for them again

of_the_job: States = {}  # what it depends on beside its functions' reads, as those of its cached cells
of_the_run: list[Path] = []  # our own folders, which a text may name by chance
_written: set[Path] = set()
_above_written: set[Path] = set()


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def _name(path: str | Path) -> str:
    """From the working folder. Behind a link, ".." does not undo the step before it."""
    return os.path.relpath(_real(path) if ".." in Path(path).parts else path)


def note_output(path: str | Path) -> None:
    """This file, or all in this folder, is made by the job, and so is no input."""
    _written.add(real := _real(path))
    _above_written.update(real.parents)


def _is_output(path: str | Path) -> bool:
    """Whether the job has written it, or has written into it."""
    return (real := _real(path)) in _above_written or not _written.isdisjoint((real, *real.parents))


def _is_output_or_ours(path: Path) -> bool:
    return _is_output(path) or any(map(_real(path).is_relative_to, of_the_run))


def _without_outputs(states: States) -> States:
    return {
        name: one
        for name, one in states.items()
        if split(name)[0] not in ("", NAMED, LISTING) or not _is_output(split(name)[1])
    }


@functools.cache
def _installed_files() -> list[tuple[str, str]]:
    """Each distribution's name, and its files as one text. Debian's list only their top folders."""
    return [
        (
            one.name,
            "\n" + (one.read_text("RECORD") or (one.read_text("top_level.txt") or "").replace("\n", "/\n")),
        )
        for one in metadata.distributions()
    ]


@functools.cache
def _versions(package: str) -> States:
    """Of the distributions that hold it. `metadata.packages_distributions` would take half a second."""
    holders = (
        name for name, files in _installed_files() if f"\n{package}/" in files or f"\n{package}." in files
    )
    # Every cell depends on the numerical ones.
    return {VERSION + name: state_of(VERSION + name) for name in holders if name not in NUMERICAL}


def texts_among(value: object, skipped: Container[str] = ()) -> Iterator[str]:
    """The texts in an argument, which may be a list or a map. Those under the `skipped` keys are left out."""
    if isinstance(value, Mapping):
        value = [item for key, item in value.items() if key not in skipped]
    if isinstance(value, str):
        yield value
    for item in value if isinstance(value, list | tuple) else ():
        yield from texts_among(item, skipped)


class Reads:
    """Of one process, or of all runs of one program."""

    def __init__(self, own_file: str | None, folder: str) -> None:
        """The function's checksum covers its `own_file`. It runs in the `folder`."""
        self._own_file, self._folder = own_file, folder
        self.opened: States = {}
        self.named: States = {}
        self._sources: dict[Path, list[str]] = {}  # each with its texts
        self._arguments: dict[str, None] = {}
        # Those that it may change unseen, in compiled code or in another program, each with its first stamp.
        self._stamps: dict[Path, str | None] = {}
        self._start, self._first_program, self._next_search = time.time(), math.inf, 0.0

    def add_arguments(self, texts: Iterable[str]) -> None:
        """These may name files or variables."""
        if new := dict.fromkeys(text for text in texts if text not in self._arguments and "\0" not in text):
            self._arguments, self._next_search = self._arguments | new, 0

    def _add_source(self, path: Path) -> None:
        if path.suffix in names.SOURCES and path not in self._sources and path.is_file():
            self._sources[path], self._next_search = names.texts_in(path), 0

    def _add_file(self, line: Line) -> None:
        """Take the checksum of a file that was opened."""
        path, is_same = Path(line.path), stamp(line.path) == line.stamp
        # We do not see a program write, so the dates must tell what it made.
        is_made = line.stamp and is_same and path.stat().st_ctime > self._first_program - _CLOCK_TICK
        if (is_made and path.suffix not in names.CODE) or (line.event == "updated" and not is_same):
            note_output(path)
        elif line.path != self._own_file and not _is_output(path):
            state = line.stamp and state_of(_name(path))
            self.opened.setdefault(_name(path), state if stamp(path) == line.stamp or not state else _CHANGED)
            self._stamps |= {path: line.stamp} if line.event == "updated" else {}

    def take(self, lines: Iterable[Line]) -> None:
        """Take the journal's lines after a call."""
        count = len(_written)
        for line in lines:
            real = _real(line.path)
            if site := next(filter(real.is_relative_to, SITE_FOLDERS), None):
                top = [part for part in real.relative_to(site).parts if part != "__pycache__"][:1]
                self.opened |= (
                    _versions(top[0].partition(".")[0]) if top and real.suffix in (".py", ".pyc") else {}
                )
            elif line.event == "started":
                self._first_program = min(self._first_program, line.time)
            elif is_installed(real) or OF_THE_SYSTEM.search(str(real)) or _CACHES.search(str(real)):
                continue
            elif line.event == "wrote":
                note_output(real)
            elif line.event == "listed":
                self.opened.setdefault(LISTING + _name(line.path), state_of(LISTING + line.path))
            elif line.event == "named" and real.suffix not in names.CODE:
                self.add_arguments([os.path.relpath(line.path, self._folder)])
            elif names.can_be_input(real, []) and not real.is_dir():
                self._add_file(line)
                self._add_source(Path(line.path))
        for path in (path for path, first in self._stamps.items() if stamp(path) != first):
            note_output(path)
        if len(_written) > count:
            self.opened, self.named = _without_outputs(self.opened), _without_outputs(self.named)
        if time.monotonic() >= self._next_search:
            self.search_names()

    def _add_named(self, path: Path) -> None:
        """Add a path that is named, unless it is an output, as one is that has changed since the start."""
        name = _name(path)
        if _is_output_or_ours(path) or name in self.opened or str(path) == self._own_file:
            return
        if path.suffix not in names.CODE and self._holds_output(path):
            return
        if NAMED + name not in self.named:
            self.named[NAMED + name] = state_of(NAMED + name)
            self._stamps |= {} if path.is_dir() or path.suffix in names.CODE else {path: stamp(path)}
        self._add_source(path)

    def _add_variable(self, name: str, folders: list[Path]) -> None:
        """With the folder that it names, unless that holds outputs."""
        path = Path(os.environ.get(name, "") if name in variables() else "")
        is_input = os.path.isdir(path) and names.can_be_input(path, folders) and not self._holds_output(path)
        self.named[VARIABLE + name] = state_of_variable(name, is_input)

    def _holds_output(self, path: Path) -> bool:
        """Take for outputs the files at or below this path that have changed since the start."""
        for file in map(path.joinpath, stamps_below(path)) if path.is_dir() else [path]:
            if stamp(file) and file.stat().st_ctime > self._start:
                note_output(file)
        return _is_output_or_ours(path)

    def search_names(self) -> None:
        """Find what its arguments and its code name."""
        start, known = time.monotonic(), variables()
        folders = [Path(self._folder), *([Path(self._own_file).parent] if self._own_file else [])]
        for text in self._arguments:  # An absent one is kept too. Unlike a text in code, it is no secret.
            for path in (folder / os.path.expanduser(text) for folder in folders if text):
                if names.can_be_input(path, folders):
                    self._add_named(path)
            if text.isupper() or text in known:
                self._add_variable(text, folders)
        searched: list[Path] = []
        while source := next(
            (one for one in self._sources if one not in searched), None
        ):  # More may be found.
            searched.append(source)
            texts = self._sources[source]
            named = names.named_by(texts, [source.parent, Path(self._folder)])
            for paths in named:
                # If we have seen it open one of the files that fit a template, we would see it open any
                # other.
                for path in paths if self.opened.keys().isdisjoint(map(_name, paths)) else ():
                    self._add_named(path)
            outputs = [k for k, paths in enumerate(named) if any(map(_is_output_or_ours, paths))]
            self.named[NAMES_IN + _name(source)] = state_of_names(texts, named, _name(self._folder), outputs)
            for name in {name for text in texts for name in names.variables_named(text, known)}:
                self._add_variable(name, folders)
        self._next_search = start + (time.monotonic() - start) / _SHARE_FOR_NAMES


by_place: dict[str, Reads] = {}


def of(place: str, folder: str | None = None) -> Reads:
    """By the file or module of a function, or by the command and the folder of a program."""
    if place not in by_place:
        by_place[place] = Reads(
            place if place.endswith(".py") and not folder else None, folder or str(Path.cwd())
        )
    return by_place[place]


def so_far() -> States:
    """All that the job depends on."""
    return functools.reduce(dict.__or__, (one.opened | one.named for one in by_place.values()), of_the_job)


def at_the_end() -> States:
    """The same, once its functions have made all their outputs."""
    for one in by_place.values():
        one.search_names()
    return _without_outputs(so_far())


def forget() -> None:
    """Start as a new job does."""
    for known in (of_the_job, _written, _above_written, by_place):
        known.clear()

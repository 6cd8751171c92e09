"""What users' code has read in this job, as a compiler writes a dependency file.

The journals give the paths, and the checksums are taken here, after each call. A module may keep what it read
for later calls, so all that one process has read counts for every later call in it.
"""

import functools
import os
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from recon.provenance.code import NUMERICAL
from recon.provenance.reads import PRESENCE, VARIABLE, VERSION, States, state_of
from recon.studies.user.journal import Line, stamp

# These variables differ from job to job.
_OF_THE_JOB = (
    r".*(_NUM|MAXIMUM)_THREADS|(SLURM|PBS|SGE|LSB)_.*|TE?MP(DIR)?|_|SHLVL|(OLD)?PWD"
    r"|RECON_(SNAKEMAKE|ON_NODE|HELD_LOCK|PYTHON|JOURNAL|SIGNATURES)"
)
# These open files in compiled code.
_READERS = ("h5py", "netCDF4", "tables", "SimpleITK", "itk", "cv2", "onnxruntime", "tensorflow")
_CHANGED = "changed as it was read"  # No file has this state, so what read it is never current.
_CLOCK_TICK = 0.02  # seconds, by which a file's date may lag behind the clock

read: States = {}  # all that the job depends on, by path from the working folder
unseen: dict[str, str] = {}  # by function: what it does that may read files without our seeing it
_written: set[Path] = set()
_changed: set[Path] = set()


def _real(path: str) -> Path:
    return Path(os.path.realpath(path))


def _name(path: str) -> str:
    """Behind a link, ".." does not undo the step before it."""
    return os.path.relpath(_real(path) if ".." in Path(path).parts else path)


def _is_written(path: str) -> bool:
    return not _written.isdisjoint((real := _real(path), *real.parents))


def _top_level(distribution: metadata.Distribution) -> str:
    """Debian's packages list no files."""
    return (distribution.read_text("top_level.txt") or "").replace("\n", "/\n")


@functools.cache
def _installed_files() -> list[tuple[metadata.Distribution, str]]:
    return [(one, "\n" + (one.read_text("RECORD") or _top_level(one))) for one in metadata.distributions()]


@functools.cache
def _distributions(package: str) -> list[str]:
    """As `metadata.packages_distributions`, which takes half a second."""
    starts = (f"\n{package}/", f"\n{package}.")
    names = [one.name for one, files in _installed_files() if any(start in files for start in starts)]
    return [name for name in names if name not in NUMERICAL]  # Every cell depends on those.


class Reads:
    """Of one process, or of all runs of one program."""

    def __init__(self, own_file: str | None = None) -> None:
        """The function's checksum covers its own file."""
        self.states: States = {}
        self._own_file = own_file
        self._first_program = float("inf")  # when it first started one

    def _add(self, name: str, state: str | None) -> None:
        self.states.setdefault(name, state)
        read.setdefault(name, state)

    def _file(self, line: Line) -> None:
        path, name = line.subject, _name(line.subject)
        if name in self.states or path == self._own_file or _is_written(path):
            return
        state = line.state and state_of(name)
        is_same = stamp(path)[0] == line.state
        # We do not see a program write, so the dates must tell what it made.
        if line.time > self._first_program - _CLOCK_TICK or (line.event == "named" and not is_same):
            _written.add(_real(path))
        else:
            self._add(name, state if is_same or line.state is None else _CHANGED)

    def take(self, lines: Iterable[Line], function: str) -> None:
        for line in lines:
            subject = line.subject
            if line.event in ("read", "named"):
                self._file(line)
            elif line.event == "wrote":
                _written.add(_real(subject))
                for states in (self.states, read):
                    states.pop(PRESENCE + _name(subject), None)
            elif line.event == "changed":
                _changed.add(_real(subject))
            elif line.event == "looked" and not _is_written(subject):
                self._add(line.aspect + _name(subject), line.state)
            elif line.event == "variable" and not re.fullmatch(_OF_THE_JOB, subject):
                self._add(VARIABLE + subject, state_of(VARIABLE + subject))
            elif line.event == "package":
                for name in _distributions(subject):
                    self._add(VERSION + name, state_of(VERSION + name))
                if subject in _READERS:
                    unseen.setdefault(function, f"uses {subject}, which opens files in compiled code")
            elif line.event == "started":
                self._first_program = min(self._first_program, line.time)
            elif line.event == "unseen":
                unseen.setdefault(function, subject)


by_place: dict[str, Reads] = {}


def of(place: str) -> Reads:
    """By the file or module of a function, or the command of a program."""
    return by_place.setdefault(place, Reads(place))


def exempt(folder: Path) -> None:
    """What lies in this folder is an output of the run, whose checksum is taken whole."""
    _written.add(_real(str(folder)))


def rewritten() -> list[str]:
    """The files that were read, and then written by the user's own code."""
    changed = _written | _changed
    return [name for name in read if _real(name) in changed] if changed else []


def warnings() -> list[str]:
    return [
        f"{function} {what}, so we cannot see all that it reads. Name such files under `inputs:` in its "
        "entry, or a change to them will not be noticed. If there are none, write `inputs: []`."
        for function, what in unseen.items()
    ]


def forget() -> None:
    """Start as a new job does."""
    for known in (read, unseen, _written, _changed, by_place):
        known.clear()

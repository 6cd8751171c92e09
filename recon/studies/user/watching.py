"""Note the files that a user's code opens, in its own process, as Python's audit events tell of them.

The process and its workers add to one file, the journal, which the job reads after each call.
"""

import contextlib
import json
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

from recon.provenance.reads import stamp

JOURNAL = "RECON_JOURNAL"  # the variable that holds its path

Event = Literal["read", "updated", "wrote", "listed", "named", "started"]


class Line(NamedTuple):
    event: Event  # A file is "updated" if it is opened to be both read and written.
    path: str  # absolute
    stamp: str | None
    time: float


def new_lines(journal: BinaryIO) -> Iterator[Line]:
    """Those that were added since it was last read."""
    while (text := journal.readline()).endswith(b"\n"):
        yield Line(*json.loads(text))
    journal.seek(-len(text), os.SEEK_CUR)  # The rest of that line is still to come.


def _of_program(words: Any, folder: Any = None) -> list[tuple[Event, object]]:
    """A shell's command is one word, so each word is split again."""
    stated = map(os.fsdecode, [words] if isinstance(words, str | bytes | os.PathLike) else words)
    names = [name.strip("\"'<>;") for word in stated for name in (word, *word.replace("=", " ").split())]
    paths = (os.path.join(os.fsdecode(folder or ""), name) for name in names)
    return [("started", "."), *(("named", path) for path in paths if os.path.isfile(path))]


def _meaning(event: str, arguments: tuple) -> list[tuple[Event, object]]:
    """What an audit event does, and to which paths."""
    match event, arguments:
        case "open", (path, _, flags):
            if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL) or (
                flags & os.O_CREAT and not os.path.lexists(path)
            ):
                return [("wrote", path)]
            return [("updated" if flags & os.O_RDWR else "read", path)]
        case ("import", (_, path, *_)) | ("ctypes.dlopen", (path,)) if path and os.path.isfile(path):
            return [("read", path)]  # compiled code
        case "sqlite3.connect", (path,):
            return [("updated", path)]
        # An import lists the folders on Python's path.
        case "os.listdir" | "os.scandir", (path,) if os.path.abspath(path or ".") not in sys.path:
            return [("listed", path or ".")]
        # With a last argument other than -1, the path starts at a folder that we do not know.
        case "os.mkdir", (path, _, -1) if not os.path.lexists(path):
            return [("wrote", path)]
        case ("os.remove", (*paths, -1)) | ("os.rename", (*paths, -1, -1)):
            return [("wrote", path) for path in paths]
        case "subprocess.Popen", (_, words, folder, _):
            return _of_program(words, folder)
        case ("os.system", (words,)) | ("os.exec" | "os.posix_spawn", (_, words, _)):
            return _of_program(words)
    return []


def watch(journal: str) -> None:
    """From now on, add a line to the journal for each path that this process uses."""
    seen = set()

    def note(event: Event, path: str) -> None:
        if path != journal and (event, path) not in seen:
            seen.add((event, path))
            with Path(journal).open("ab", buffering=0) as file:  # One write, so that lines do not mix.
                file.write(json.dumps(Line(event, path, stamp(path), time.time())).encode() + b"\n")

    def audit(event: str, arguments: tuple) -> None:
        # A path may be a descriptor. Whatever goes wrong here, the user's code must go on as if unwatched.
        if event.startswith(("open", "os.", "import", "subprocess.", "ctypes.dlopen", "sqlite3.connect")):
            with contextlib.suppress(OSError, ValueError, TypeError):
                for what, path in _meaning(event, arguments):
                    note(what, str(Path(os.fsdecode(path)).absolute()))  # type: ignore[arg-type]

    sys.addaudithook(audit)

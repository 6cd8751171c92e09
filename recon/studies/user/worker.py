"""The process in which one file or module of a user's runs, as it would in plain Python.

    python -m recon.studies.user.worker DESCRIPTOR CRASH_FILE PLACE

It imports PLACE, and then does the tasks that process.py sends over the connection with that descriptor.
It imports no library before the user's file does, since that file may set variables for them first.
"""

import contextlib
import faulthandler
import functools
import gc
import importlib
import importlib.util
import multiprocessing
import os
import pickle
import re
import sys
import traceback
from collections.abc import Hashable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import cast

from recon.core.errors import InputError
from recon.core.paths import PACKAGE
from recon.studies.user import journal, seeds
from recon.studies.user.protocol import CallError, Host, Message, summary_of
from recon.studies.user.watching import Watcher


class _Worker(Host):
    def __init__(self, connection: Connection, watcher: Watcher) -> None:
        self._connection, self._watcher = connection, watcher
        self._look_for_nothing: set[Hashable] = {None}

    def would_watch_closely(self, kind: Hashable) -> bool:
        """Until a call of this kind has looked for no path and no variable."""
        return kind not in self._look_for_nothing

    def preparing(self) -> contextlib.AbstractContextManager[None]:
        return self._watcher.paused()

    @contextlib.contextmanager
    def calling(self, kind: Hashable | None) -> Iterator[None]:
        looks = self._watcher.looks
        self._connection.send(Message("calling"))
        with self._watcher.closely() if self.would_watch_closely(kind) else contextlib.nullcontext():
            yield
        self._connection.send(Message("called"))
        if self._watcher.looks == looks:
            self._look_for_nothing.add(kind)
        # These workers of joblib's start afresh, without our module.
        if any("loky" in type(child).__module__ for child in multiprocessing.active_children()):
            self._watcher.say("unseen", "starts joblib's worker processes")


def _imported_from_package(file: Path) -> ModuleType:
    """A file with relative imports has no meaning outside its package."""
    top = file.parent
    while (top.parent / "__init__.py").is_file():
        top = top.parent
    sys.path.insert(0, str(top.parent))
    return importlib.import_module(".".join(file.with_suffix("").relative_to(top.parent).parts))


def _imported(place: str) -> ModuleType:
    if not place.endswith(".py"):
        if importlib.util.find_spec(top := place.partition(".")[0]) is None:
            file_name = place.replace(".", "/") + ".py"
            raise ModuleNotFoundError(
                f"No module named {top!r} is installed. Name a file of yours as {file_name}."
            )
        return importlib.import_module(place)
    file = Path(place)
    name, sys.argv = file.stem, [place]
    if (file.parent / "__init__.py").is_file() and re.search(rb"(?m)^from +\.", file.read_bytes()):
        return _imported_from_package(file)
    own_import = rf"(?m)^\s*(from|import) +{re.escape(name)}\b".encode()
    is_library = name.isidentifier() and name not in sys.modules and importlib.util.find_spec(name)
    if "." in name or name in sys.modules or (is_library and re.search(own_import, file.read_bytes())):
        # Python could not import it by its own name, or it would hide a library that it needs.
        name = "own_" + name.replace(".", "_")
        sys.path.append(str(file.parent))
    else:
        sys.path.insert(0, str(file.parent))
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _failure(error: BaseException) -> Message:
    """With the exception's first line, and the traceback without our own part."""
    ours = (str(PACKAGE / "studies"), "<frozen ", contextlib.__file__, str(Path(importlib.__file__).parent))
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    summary = summary_of(error)
    whole = "".join(report.format()).rstrip()
    return Message("failed", (summary, "" if whole == summary else whole))


@contextlib.contextmanager
def _without_folder_of(place: str) -> Iterator[None]:
    """A file of the user's must not stand in for a library that only we import."""
    folder = str(Path(place).parent)
    index = sys.path.index(folder) if place.endswith(".py") and folder in sys.path else None
    if index is not None:
        del sys.path[index]
    try:
        yield
    finally:
        if index is not None:
            sys.path.insert(index, folder)


def _answer(module: ModuleType, place: str, request: bytes, host: Host) -> Message:
    with host.preparing(), _without_folder_of(place):
        name, task = pickle.loads(request)
    function = functools.reduce(
        lambda owner, part: getattr(owner, part, None), name.split("."), cast(object, module)
    )
    if not callable(function):
        return Message("refused", f"{place} has no function {name}.")
    try:
        return Message("done", task(function, host))
    except CallError as error:
        return _failure(error.__cause__ or error)
    except InputError as error:
        return Message("refused", str(error))


def main(watcher: Watcher) -> None:
    descriptor, crash_file, place = int(sys.argv[1]), sys.argv[2], sys.argv[3]
    faulthandler.enable(os.open(crash_file, os.O_WRONLY | os.O_CREAT))
    os.set_inheritable(descriptor, False)
    connection = Connection(descriptor)
    try:
        seeds.seed_all(0)  # A network may draw its weights as it is imported.
        with watcher.closely():
            module = _imported(place)
    except (Exception, SystemExit) as error:
        connection.send(_failure(error))
        return
    top = sys.modules.get(place.partition(".")[0])
    connection.send(Message("done", getattr(top, "__file__", None)))
    host = _Worker(connection, watcher)
    while True:
        try:
            request = connection.recv_bytes()
        except EOFError:
            gc.freeze()  # Searching the libraries for garbage at exit would take half a second.
            return
        connection.send(_answer(module, place, request, host))


if __name__ == "__main__":
    main(Watcher(os.environ[journal.VARIABLE]))
elif __name__ == "__mp_main__" and journal.VARIABLE in os.environ:
    # multiprocessing imports the main module under this name in each worker that it spawns.
    Watcher(os.environ[journal.VARIABLE])

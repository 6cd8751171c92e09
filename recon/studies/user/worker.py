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
import os
import pickle
import re
import sys
import traceback
from collections.abc import Hashable, Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from recon.core.errors import InputError
from recon.core.paths import PACKAGE, is_installed
from recon.studies.user import seeds, watching
from recon.studies.user.protocol import CallError, Host, Message, summary_of


class _Worker(Host):
    def __init__(self, connection: Connection) -> None:
        self._connection, self._kinds = connection, set[Hashable]()

    def is_first(self, kind: Hashable) -> bool:
        is_new = kind not in self._kinds
        self._kinds.add(kind)
        return is_new

    @contextlib.contextmanager
    def calling(self) -> Iterator[None]:
        self._connection.send(Message("calling"))
        yield
        self._connection.send(Message("called"))


class _Loader(SourceFileLoader):
    """Loads a user's module, or a library that has a random generator."""

    def path_stats(self, path: str) -> Mapping[str, Any]:
        """Without these, Python neither reads nor writes a compiled file of the user's.

        It would take one for current after an edit that keeps the source's length, and its date to the
        second.
        """
        if not is_installed(Path(path).resolve()):
            raise OSError
        return super().path_stats(path)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if module.__name__ in seeds.MODULES:
            seeds.seed_module(module.__name__)


class _Finder:
    """Finds a module as Python's other finders do, and gives it our loader if it needs that."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        specs = (
            one.find_spec(name, path, target)
            for one in sys.meta_path
            if one is not self and hasattr(one, "find_spec")
        )
        spec = next(filter(None, specs), None)
        if (
            spec
            and type(spec.loader) is SourceFileLoader
            and (name in seeds.MODULES or not is_installed(Path(spec.loader.path)))
        ):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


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
    spec = importlib.util.spec_from_file_location(name, file, loader=_Loader(name, place))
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
    with _without_folder_of(place):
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


def main() -> None:
    descriptor, crash_file, place = int(sys.argv[1]), sys.argv[2], sys.argv[3]
    faulthandler.enable(os.open(crash_file, os.O_WRONLY | os.O_CREAT))
    os.set_inheritable(descriptor, False)
    connection = Connection(descriptor)
    try:
        seeds.seed_all(0)  # A network may draw its weights as it is imported.
        module = _imported(place)
    except (Exception, SystemExit) as error:
        connection.send(_failure(error))
        return
    top = sys.modules.get(place.partition(".")[0])
    connection.send(Message("done", getattr(top, "__file__", None)))
    host = _Worker(connection)
    while True:
        try:
            request = connection.recv_bytes()
        except EOFError:
            gc.freeze()  # Searching the libraries for garbage at exit would take half a second.
            return
        connection.send(_answer(module, place, request, host))


# multiprocessing imports the main module under the second name in each worker that it spawns.
if __name__ in ("__main__", "__mp_main__") and watching.JOURNAL in os.environ:
    watching.watch(os.environ[watching.JOURNAL])
    sys.meta_path.insert(0, _Finder())
if __name__ == "__main__":
    main()

"""What users' functions read as they run, as a compiler writes a dependency file.

Files and modules from outside the environment are known by checksum, and installed packages by version.
A module may keep what it read for later calls, so the list is one for the whole process, and only grows.
"""

import contextlib
import functools
import os
import site
import sys
import tempfile
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

from recon.core.errors import InputError
from recon.core.paths import PACKAGE
from recon.storage.integrity import checksum_of_input

States = dict[str, str | None]
_PACKAGE = "package "
read: States = {}  # by path from the working folder
_written: set[str] = set()
_watching = False


@functools.cache
def _not_the_users() -> tuple[str, ...]:
    caches = [os.environ.get(name) for name in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")]
    home_cache = os.path.expanduser("~/.cache")  # noqa: PTH111
    libraries = [Path(os.__file__).parent, *site.getsitepackages(), site.getusersitepackages(), PACKAGE]
    ours = [Path(cache or home_cache, name) for cache in caches for name in ("spline-recon", "matplotlib")]
    system = [
        "/proc",
        "/sys",
        "/dev",
        "/etc",
        "/usr/share",
        "/usr/lib",
        ".snakemake",
        *filter(None, caches[1:]),
    ]
    return tuple(os.path.realpath(str(folder)) + os.sep for folder in (*libraries, *ours, *system))


def state_of(name: str) -> str | None:
    """None for what is not there, which is a state too."""
    with contextlib.suppress(InputError, metadata.PackageNotFoundError):
        if name.startswith(_PACKAGE):
            return _version(name.removeprefix(_PACKAGE))
        return checksum_of_input(Path(name)) if Path(name).is_file() else None
    return None


_version = functools.cache(metadata.version)
_distributions = functools.cache(metadata.packages_distributions)


def _note(path: str) -> None:
    real = os.path.realpath(path)
    if (
        real not in _written
        and not (real + os.sep).startswith(_not_the_users())
        and "__pycache__" not in real
    ):
        name = os.path.relpath(path)
        if name not in read and not Path(path).is_dir():
            read[name] = None  # first, because taking its checksum opens it again
            read[name] = state_of(name)


def _audit(event: str, arguments: tuple) -> None:
    if _watching and event == "open" and not isinstance(arguments[0], int):
        path, _, flags = arguments
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL):
            _written.add(os.path.realpath(os.fsdecode(path)))
        else:
            _note(os.fsdecode(path))


@functools.cache
def _install() -> None:
    tempfile.gettempdir(), _not_the_users()  # they open files themselves
    sys.addaudithook(_audit)


@contextlib.contextmanager
def watched() -> Iterator[None]:
    global _watching
    _install()
    before, count, was = set(sys.modules), len(sys.modules), _watching
    _watching = True
    try:
        yield
    finally:
        _watching = was
        new = sys.modules.keys() - before if len(sys.modules) != count else set()
        for name in new:
            if isinstance(file := getattr(sys.modules[name], "__dict__", {}).get("__file__"), str):
                _note(file)
        for top in new - sys.stdlib_module_names - {"recon"}:
            for package in (
                () if "." in top or top.startswith(("_", "user_")) else _distributions().get(top, ())
            ):
                read[_PACKAGE + package] = state_of(_PACKAGE + package)


def first_changed(states: Mapping[str, str | None]) -> str | None:
    return next((name for name, state in states.items() if state_of(name) != state), None)

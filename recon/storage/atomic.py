"""Write under a temporary name and then rename, so that an output is whole or absent."""

import contextlib
import functools
import hashlib
import os
import shutil
import socket
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from recon.core.errors import InputError
from recon.core.processes import is_running


@functools.cache
def _leftovers(folder: Path) -> list[Path]:
    """A folder is listed once only, because it may hold thousands of a job's files."""
    return list(folder.glob(".partial-*"))


def _workspace(path: Path) -> Path:
    """A new hidden folder beside `path`. Those that killed writers of this machine left are removed."""
    owner = hashlib.sha256(os.fsencode(socket.gethostname() + path.name)).hexdigest()[:12]
    prefix = f".partial-{owner}-"
    for old in _leftovers(path.parent.absolute()):
        if old.name.startswith(prefix) and not is_running(int(old.name.split("-")[2])):
            shutil.rmtree(old, ignore_errors=True)
    return Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-", dir=path.parent))


def _move(source: Path, target: Path) -> None:
    if not source.is_dir():
        with source.open("rb+") as file:
            os.fsync(file.fileno())
    if not (source.is_dir() and os.path.lexists(target)):
        source.replace(target)
        return
    # A folder cannot replace another in one step.
    aside = target.rename(source.with_name(".replaced"))
    try:
        source.rename(target)
    except BaseException:
        aside.rename(target)
        raise


@contextlib.contextmanager
def written(path: str | Path) -> Iterator[Path]:
    """Yield where to write `path`. Files written beside it are moved with it, and before it."""
    path, folder = Path(path), None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        folder = _workspace(path)
        yield folder / path.name
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name == path.name):
            _move(entry, path.with_name(entry.name))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Nothing was changed.") from None
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)


def write_text(path: str | Path, text: str) -> None:
    with written(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def require_writable(path: Path) -> None:
    """Fail before long work, and not after it."""
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None


def remove_files(top: Path, is_ours: Callable[[Path], bool]) -> None:
    """Remove the files and links below a folder that pass this test, and the folders that are then empty."""
    for folder, folders, names in os.walk(top, topdown=False):
        for path in map(Path(folder).joinpath, (*folders, *names)):
            if (path.is_symlink() or path.is_file()) and is_ours(path):
                path.unlink()
        with contextlib.suppress(OSError):
            Path(folder).rmdir()

"""Locks that the kernel releases when their holders die, so that a kill leaves nothing to unlock."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from recon.core.errors import InputError
from recon.storage.atomic import require_writable

FOLDER_LOCK = Path(".snakemake", "recon.lock")
HELD_BY_PARENT = "RECON_HELD_LOCK"  # in the environment: tells the Snakefile not to take this lock again


class BusyError(InputError):
    """Another run holds the folder."""


@contextlib.contextmanager
def exclusive(lock: Path) -> Iterator[int]:
    import fcntl

    require_writable(lock)
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BusyError(f"Another run is under way: it holds {lock.absolute()}.") from None
        yield file.fileno()

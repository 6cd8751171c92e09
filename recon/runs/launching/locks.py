"""Locks that end with their holders, so that a kill leaves nothing to unlock."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from recon.core.errors import InputError
from recon.storage.atomic import require_writable

FOLDER_LOCK = Path(".snakemake", "recon.lock")
RESULTS_LOCK = ".lock"  # within the results, which two folders may share
HELD_BY_PARENT = "RECON_HELD_LOCK"  # in the environment: tells the Snakefile not to take this lock again


class BusyError(InputError):
    """Another run holds the folder."""


def _by_existence(lock: Path) -> contextlib.AbstractContextManager[object]:
    """For file systems without flock. A dead holder is recognised only from its own machine."""
    import filelock

    try:
        return filelock.SoftFileLock(lock).acquire(timeout=0.5)
    except filelock.Timeout:
        raise BusyError(
            f"Another run is under way: it holds {lock}. "
            "If it was killed on another machine, remove that file."
        ) from None


@contextlib.contextmanager
def exclusive(lock: Path) -> Iterator[int]:
    """Yield a descriptor, with which a child process can hold the lock too."""
    import fcntl

    require_writable(lock)
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("a") as file, contextlib.ExitStack() as fallback:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BusyError(f"Another run is under way: it holds {lock.resolve()}.") from None
        except OSError:
            fallback.enter_context(_by_existence(lock.resolve().with_name(f"{lock.name}.held")))
        yield file.fileno()

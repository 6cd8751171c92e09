"""What the Snakefile does before it plans any job, whether `recon` or plain `snakemake` started it."""

import atexit
import contextlib
import functools
import os
from collections.abc import Callable
from pathlib import Path

from recon.runs import outputs
from recon.runs.locks import FOLDER_LOCK, HELD_BY_PARENT, RESULTS_LOCK, exclusive

_HELD = contextlib.ExitStack()
atexit.register(_HELD.close)


@functools.cache  # a workflow may have us as two modules
def _hold(lock: Path) -> None:
    if os.environ.get(HELD_BY_PARENT) != str(lock):
        _HELD.enter_context(exclusive(lock))


def take_folder(results: Path, dry_run: bool, warn: Callable[[str], None]) -> None:
    """Keep other runs out, and clear the way for damaged stores to be rebuilt."""
    for lock in () if dry_run else (FOLDER_LOCK, results / RESULTS_LOCK):
        _hold(lock.resolve())
    for error in outputs.damaged_stores(results):
        fate = "A real run will set it aside and rebuild it"
        if not dry_run:
            aside = outputs.set_aside(Path(str(error.path)), results)
            fate = f"It was set aside as {aside}, to be rebuilt when needed"
        warn(f"The store {error.path} is damaged: {error.cause}. {fate}.")

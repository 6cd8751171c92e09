"""What the Snakefile does before it plans any job, whether `recon` or plain `snakemake` started it."""

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from recon.runs import outputs
from recon.runs.locks import FOLDER_LOCK, HELD_BY_PARENT, exclusive
from recon.runs.manifest import write_manifest

_HELD = contextlib.ExitStack()  # until the process ends


def take_folder(
    config: Mapping[str, Any], scans: Mapping[str, Any], dry_run: bool, warn: Callable[[str], None]
) -> None:
    """Keep other runs out, and clear the way for damaged stores to be rebuilt."""
    if not dry_run and os.environ.get(HELD_BY_PARENT) != str(FOLDER_LOCK.resolve()):
        _HELD.enter_context(exclusive(FOLDER_LOCK))
    results = Path(config["results"])
    damaged = outputs.damaged_stores(results)
    for error in damaged:
        fate = (
            "A real run will set it aside and rebuild it"
            if dry_run
            else f"It was set aside as {outputs.set_aside(error, results)}, to be rebuilt when needed"
        )
        warn(f"The store {error.path} is damaged: {error.cause}. {fate}.")
    if damaged and not dry_run:
        write_manifest(config, "incomplete", scans)

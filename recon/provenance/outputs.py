"""Find the outputs of a folder of results, and set aside what a run would overwrite."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from recon.core.errors import DamagedStoreError, InputError
from recon.provenance.checksums import TRAINED, WEIGHTS
from recon.storage import integrity
from recon.storage.atomic import written
from recon.storage.integrity import checksum_of_input

_ASIDE = "damaged"
_NOT_RESULTS = ("cache", "logs", "reference", "manifest.json", "README.md", WEIGHTS, _ASIDE)


def outputs(folder: Path, top: bool = True) -> Iterator[Path]:
    """Files, and stores and trainings taken whole."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        is_link_to_training = path.suffix == TRAINED and path.is_symlink()
        if path.name.startswith(".") or is_link_to_training or (top and path.name in _NOT_RESULTS):
            continue
        yield from outputs(path, False) if path.is_dir() and path.suffix not in (".zarr", TRAINED) else [path]


def damage_of(output: Path) -> str | None:
    """What is wrong with a store, if anything. A job that needs one will say why it cannot be read."""
    try:
        if output.is_dir() and output.suffix != TRAINED:
            integrity.check(output)
    except DamagedStoreError as error:
        return error.cause
    except (InputError, OSError):
        pass
    return None


def keep_copy(path: Path, results: Path) -> Path:
    """Copy a file or a folder to where no job will overwrite it. One version is kept only once."""
    name = path.relative_to(results) if path.is_relative_to(results) else path.name
    target = results / _ASIDE / checksum_of_input(path, planned=False)[:12] / name
    if not target.exists():
        with written(target) as temporary:
            if path.is_dir():
                shutil.copytree(path, temporary, symlinks=True)
            else:
                shutil.copy2(path, temporary)
    return target

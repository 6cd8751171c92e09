"""Find the outputs of a folder of results, and set aside those that are damaged or edited."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from recon.core.errors import DamagedStoreError, InputError
from recon.provenance.checksums import TRAINED
from recon.storage import integrity
from recon.storage.atomic import written
from recon.storage.integrity import checksum_of_input

_ASIDE = "damaged"
_NOT_RESULTS = ("cache", "logs", "reference", "manifest.json", "README.md", _ASIDE)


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


def keep_copy(output: Path, results: Path) -> Path:
    """Copy a spoilt output to where its job will not overwrite it. One version is kept only once."""
    target = results / _ASIDE / checksum_of_input(output, planned=False)[:12] / output.relative_to(results)
    if not target.exists():
        with written(target) as temporary:
            if output.is_dir():
                shutil.copytree(output, temporary)
            else:
                shutil.copy2(output, temporary)
    return target

"""The checksums by which files and plain data are known."""

import contextlib
import hashlib
import json
from pathlib import Path

from recon.core.errors import InputError
from recon.storage import integrity

Checksums = dict[str, str | None]  # by the files' names, with None for one that is missing
DIGEST_LENGTH = 32
# A training's output is a folder with this ending. In it is a link to the user's files, under WEIGHTS.
TRAINED, FILES, WEIGHTS = ".trained", "files", "weights"


def output_checksum(path: Path) -> str | None:
    """A store's index holds the checksums of all its other files."""
    with contextlib.suppress(OSError, InputError):
        if path.suffix == TRAINED:
            return integrity.checksum_of_input(path / FILES, planned=False)
        return integrity.file_checksum(path / integrity.INDEX if path.is_dir() else path)
    return None


def digest(content: object, ordered: bool = True) -> str:
    """A short checksum of anything that JSON can hold. If it is `ordered`, the order of keys counts."""
    return hashlib.sha256(json.dumps(content, sort_keys=not ordered).encode()).hexdigest()[:DIGEST_LENGTH]

"""The format version and checksums of our zarr stores. Checking them needs no zarr."""

import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from recon.core.errors import DamagedStoreError, InputError

FORMAT, FORMAT_VERSION = "spline-recon", 1
INDEX = ".zmetadata"
known_checksums: dict[str, str] = {}  # by a file's size, dates and path
first_checksums: dict[str, str] = {}  # by path: what this process first found there


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _metadata_checksum(index: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(index.get("metadata"), sort_keys=True).encode()).hexdigest()


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in (INDEX, ".zgroup", ".zattrs", ".zarray", "zarr.json"))


def seal(path: Path) -> None:
    """Record each file's checksum. Not in the attrs, which a copy edited with xarray would inherit."""
    index = json.loads((path / INDEX).read_bytes())
    files = sorted(file for file in path.rglob("*") if file.is_file() and file.name != INDEX)
    index["checksums"] = {file.relative_to(path).as_posix(): file_checksum(file) for file in files}
    index["metadata_checksum"] = _metadata_checksum(index)
    (path / INDEX).write_text(json.dumps(index, indent=1, sort_keys=True), encoding="utf-8")


def _document(store: Path, name: str) -> dict[str, Any]:
    try:
        document = json.loads((store / name).read_bytes())
    except FileNotFoundError:
        return {}
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise DamagedStoreError(store, f"its file {name} is cut short or garbled")
    return document


def check(path: Path) -> None:
    """Raise unless the store is whole, or is another program's."""
    index, attrs = _document(path, INDEX), _document(path, ".zattrs")
    for stated in (attrs, index.get("metadata", {}).get(".zattrs", {})):
        version = stated.get("format_version")
        if stated.get("format") == FORMAT and isinstance(version, int | float) and version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, newer than this release's {FORMAT_VERSION}. "
                "Upgrade spline-recon to read it."
            )
    if not index and (attrs.get("format") == FORMAT or not (attrs or (path / "zarr.json").exists())):
        unconsolidated = (path / ".zgroup").exists() and (path / ".zattrs").exists() and not attrs
        if not unconsolidated:
            raise DamagedStoreError(path, f"it is cut short, or is no zarr group: {INDEX} is missing")
    if "checksums" not in index and "metadata_checksum" not in index:
        return
    if "checksums" not in index or _metadata_checksum(index) != index.get("metadata_checksum"):
        raise DamagedStoreError(path, f"its file {INDEX} has changed")
    for name, checksum in index["checksums"].items():
        if not (path / name).is_file():
            raise DamagedStoreError(path, f"its file {name} is missing")
        if file_checksum(path / name) != checksum:
            raise DamagedStoreError(path, f"its file {name} has changed, and fails its checksum")


def _checksum_of_file(path: Path) -> str:
    """It is read again only if its size or dates have changed."""
    status = path.stat()
    state = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {path.absolute()}"
    if state not in known_checksums:
        known_checksums[state] = file_checksum(path)
    return known_checksums[state]


def files_in(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Unlike `rglob`, through links to folders, but not round a loop of them."""
    if (real := folder.resolve()) not in above and os.access(folder, os.R_OK | os.X_OK):
        for path in sorted(folder.iterdir()):
            if path.is_dir() and path.name != "__pycache__":  # Importing a module writes there.
                yield from files_in(path, above | {real})
            elif path.is_file():
                yield path


def checksum_of_input(path: Path, planned: bool = True) -> str:
    """The checksum of a file, or of the names and contents of all the files in a folder.

    If it is `planned`, a run that this process plans will fail should the file change.
    """
    try:
        if path.is_dir():
            sums = {file.relative_to(path).as_posix(): _checksum_of_file(file) for file in files_in(path)}
            found = hashlib.sha256(json.dumps(sums).encode()).hexdigest()
        else:
            found = _checksum_of_file(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if planned:
        first_checksums.setdefault(str(path.absolute()), found)
    return found

"""Our zarr stores: versioned, and checked file by file when read. docs/formats.md has the layout."""

import hashlib
import json
from pathlib import Path
from typing import Any

import xarray as xr
from numcodecs import Zstd

from recon.atomic import written
from recon.errors import DamagedStoreError, InputError
from recon.formats.reading import Options, choose_variable, require_size

FORMAT, FORMAT_VERSION = "spline-recon", 1
_INDEX = ".zmetadata"
_UNNAMED = "data"


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _metadata_checksum(index: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(index.get("metadata"), sort_keys=True).encode()).hexdigest()


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in (_INDEX, ".zgroup", ".zattrs", ".zarray", "zarr.json"))


def _write(dataset: xr.Dataset, path: Path) -> None:
    dataset = dataset.drop_encoding().assign_attrs(format=FORMAT, format_version=FORMAT_VERSION)
    encoding = {name: {"compressors": [Zstd(level=1)]} for name in dataset.variables}
    try:
        dataset.to_zarr(path, zarr_format=2, consolidated=True, encoding=encoding)
    except (TypeError, ValueError) as error:
        raise InputError(f"The array cannot be stored as zarr: {error}") from None
    # Kept beside the attrs and not in them, so that a copy edited with xarray does not inherit them.
    index = json.loads((path / _INDEX).read_bytes())
    files = sorted(file for file in path.rglob("*") if file.is_file() and file.name != _INDEX)
    index["checksums"] = {file.relative_to(path).as_posix(): file_checksum(file) for file in files}
    index["metadata_checksum"] = _metadata_checksum(index)
    (path / _INDEX).write_text(json.dumps(index, indent=1, sort_keys=True), encoding="utf-8")


def write(array: xr.DataArray, path: Path) -> None:
    name = array.name
    usable = isinstance(name, str) and name and name not in array.coords and not set(name) & set("/\\.")
    _write(array.to_dataset(name=name if usable else _UNNAMED), path)


def save_dataset(dataset: xr.Dataset, path: str | Path) -> None:
    with written(path) as temporary:
        _write(dataset, temporary)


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
    index, attrs = _document(path, _INDEX), _document(path, ".zattrs")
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
            raise DamagedStoreError(path, f"it is cut short, or is no zarr group: {_INDEX} is missing")
    if "checksums" not in index and "metadata_checksum" not in index:
        return
    if "checksums" not in index or _metadata_checksum(index) != index.get("metadata_checksum"):
        raise DamagedStoreError(path, f"its file {_INDEX} has changed")
    for name, checksum in index["checksums"].items():
        if not (path / name).is_file():
            raise DamagedStoreError(path, f"its file {name} is missing")
        if file_checksum(path / name) != checksum:
            raise DamagedStoreError(path, f"its file {name} has changed, and fails its checksum")


def open_dataset(path: str | Path) -> xr.Dataset:
    """Checked, and not yet in memory."""
    path = Path(path)
    check(path)
    consolidated = (path / _INDEX).exists()
    return xr.open_dataset(path.absolute(), engine="zarr", consolidated=consolidated, decode_timedelta=False)


def read(path: Path, options: Options) -> xr.DataArray:
    dataset = open_dataset(path)
    shapes = {str(name): array.shape for name, array in dataset.data_vars.items()}
    only = next(iter(shapes)) if len(shapes) == 1 else None
    array = dataset[choose_variable(shapes, options.variable or only, path)]
    require_size(array.shape or (1,), path)
    return array.load().drop_encoding()

"""Our zarr stores: versioned, and checked file by file when read. docs/formats.md has the layout."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
import zarr
from numcodecs import Zstd

from recon.core.errors import InputError
from recon.formats.reading import Options, choose_variable, require_size
from recon.storage.atomic import written
from recon.storage.integrity import FORMAT, FORMAT_VERSION, INDEX, check, seal

_UNNAMED = "data"
_ONE_CHUNK_BYTES = 2**24


def stamped(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.assign_attrs(format=FORMAT, format_version=FORMAT_VERSION)


def _as_dataset(array: xr.DataArray) -> xr.Dataset:
    name = array.name
    usable = isinstance(name, str) and name and name not in array.coords and not set(name) & set("/\\.")
    return array.to_dataset(name=name if usable else _UNNAMED)


def write(content: xr.DataArray | xr.Dataset, path: Path, mode: Any = "w-") -> None:
    dataset = stamped((content if isinstance(content, xr.Dataset) else _as_dataset(content)).drop_encoding())
    encoding: dict[Any, dict[str, Any]] = {
        name: {"compressors": [Zstd(level=1)]} for name in dataset.variables
    }
    for name, variable in dataset.variables.items():
        if 0 < variable.nbytes <= _ONE_CHUNK_BYTES:  # clusters limit the number of files
            encoding[name]["chunks"] = variable.shape
    try:
        dataset.to_zarr(path, mode=mode, zarr_format=2, consolidated=True, encoding=encoding)
    except (TypeError, ValueError) as error:
        raise InputError(f"The array cannot be stored as zarr: {error}") from None
    seal(path)


def save(content: xr.DataArray | xr.Dataset, path: str | Path) -> None:
    with written(path) as temporary:
        write(content, temporary)


class Layout(NamedTuple):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    inner: int  # how many of the last dims a chunk spans; with none, it spans all
    units: str


@contextlib.contextmanager
def writing(
    rest: Callable[[], xr.Dataset], large: Mapping[str, Layout], path: str | Path
) -> Iterator[dict[str, Any]]:
    """Yield arrays on disk, to be filled piece by piece. The rest of the dataset joins them at the end."""
    with written(path) as temporary:
        group = zarr.open_group(temporary, mode="w-", zarr_format=2)
        yield {
            name: group.create_array(
                name,
                shape=shape,
                chunks=(1,) * (len(shape) - inner) + shape[-inner:] if inner else shape,
                dtype="f8",
                fill_value=float("nan"),
                compressors=Zstd(level=1),
                attributes={"_ARRAY_DIMENSIONS": list(dims), "units": units},
            )
            for name, (dims, shape, inner, units) in large.items()
        }
        write(rest(), temporary, "a")


def open_dataset(path: str | Path) -> xr.Dataset:
    """Checked, and not yet in memory."""
    path = Path(path)
    check(path)
    consolidated = (path / INDEX).exists()
    return xr.open_dataset(path.absolute(), engine="zarr", consolidated=consolidated, decode_timedelta=False)


def read(path: Path, options: Options) -> xr.DataArray:
    dataset = open_dataset(path)
    shapes = {str(name): array.shape for name, array in dataset.data_vars.items()}
    only = next(iter(shapes)) if len(shapes) == 1 else None
    array = dataset[choose_variable(shapes, options.variable or only, path)]
    require_size(array.shape or (1,), path)
    return array.load().drop_encoding()


def load(path: str | Path) -> xr.DataArray:
    return read(Path(path), Options())

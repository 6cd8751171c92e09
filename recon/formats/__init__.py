"""Read and write files. A format is a module with `read(path, options)`, `write(array, path)` or both."""

import contextlib
import dataclasses
import importlib
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.atomic import written
from recon.errors import InputError
from recon.formats import conventions
from recon.formats.reading import Bare, Options, flag
from recon.inputs import IMAGE, SINOGRAM, require_finite
from recon.integrity import is_store

# module: (extensions read, extensions written)
FORMATS = {
    "store": (".zarr", ".zarr"),
    "numpy_files": (".npy .npz", ".npy"),
    "matlab": (".mat", ""),
    "hdf5": (".h5 .hdf5 .hdf .nxs .nc", ""),
    "tiff": (".tif .tiff", ".tif .tiff"),
    "text": (".csv .tsv .txt .dat .asc .prn .m .wl", ""),
    "interfile": (".hs .hv .hdr .h33 .h00 .hct", ".hv .h33"),
    "dicom": (".dcm .ima .dicom", ""),
    "nifti": (".nii .nii.gz", ".nii .nii.gz"),
    "sheet": ("", ".png"),
}
SELF_DESCRIBING = ("store", "interfile", "dicom", "nifti")
_BARE_ONLY = ("convention", "layout", "arc", "start", "direction", "endpoint", "pixel_size")
_SINOGRAM_ONLY = ("bin_size", "centre", "flip", "blank", "air")


def _extensions(writing: bool) -> dict[str, str]:
    return {extension: name for name, both in FORMATS.items() for extension in both[writing].split()}


def _by_extension(path: Path, writing: bool) -> str | None:
    return next((name for end, name in _extensions(writing).items() if path.name.lower().endswith(end)), None)


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is needed, not a {type(path).__name__}.")
    return Path(path).expanduser()


def format_of(path: Path) -> str:
    """By its first bytes where they tell, because scanners use any extension or none."""
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    name = _by_extension(path, writing=False)
    if path.is_dir():
        if name == "store" or is_store(path):
            return "store"
        raise InputError(f"{path} is a folder, and no zarr store. Name the scan's file.")
    if not path.is_file() or not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    with path.open("rb") as file:
        start = file.read(132)
    if start[128:] == b"DICM":
        return "dicom"
    if b"!INTERFILE" in start.upper():
        return "interfile"
    if name in (None, "store"):
        raise InputError(
            f"The format of {path} is not known. These are read: {' '.join(_extensions(False))}. "
            "For Interfile, name the header."
        )
    return str(name)


def _module(name: str) -> Any:
    return importlib.import_module(f"recon.formats.{name}")


def _contents(path: Path, options: Options) -> Bare | xr.DataArray:
    try:
        name = format_of(path)
        found = _module(name).read(path, options)
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path} does not fit in this machine's memory.") from None
    except Exception as error:  # Each library has its own ways to say that a file is broken.
        if isinstance(error, OSError) and error.errno and not isinstance(error, FileNotFoundError):
            raise InputError(f"Cannot read {path}: {os.strerror(error.errno)}.") from None
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} is truncated, damaged or not what its extension says: {cause}") from None
    if name == "store":
        return found
    if found.values.dtype.kind not in "fiub":
        raise InputError(f"{path} must hold real numbers, not {found.values.dtype}.")
    found.values = found.values.astype(found.values.dtype.newbyteorder("="), copy=False)
    return found


def _blank(array: xr.DataArray, options: Options) -> np.ndarray | float:
    if options.blank is None:
        return 1.0
    path = _as_path(options.blank)
    try:
        found = _contents(path, options)
    except InputError:
        if options.variable is None:
            raise
        found = _contents(path, dataclasses.replace(options, variable=None))
    require_finite(found.values, "blank scan")
    if found.values.size == array.sizes["rho"]:
        return found.values.ravel()
    # One flat field, a value for each slice and bin, serves every view.
    if array.ndim == 3 and found.values.squeeze().shape == array.shape[::2] != array.shape[1:]:
        return found.values.squeeze()[:, None]
    blank = conventions.in_layout(found.values, options, path) if isinstance(found, Bare) else found
    if dict(blank.sizes) != dict(array.sizes):
        raise InputError(
            f"The blank scan's shape {dict(blank.sizes)} does not match the scan's {dict(array.sizes)}."
        )
    return blank.transpose(*array.dims).values


def _refuse(options: Options, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(options, name) not in (None, (), []):
            raise InputError(f"{flag(name)} does not apply: {reason}.")


def read(path: str | Path, options: Options) -> xr.DataArray:
    """As `load`, with the axes still in the file's order."""
    path = _as_path(path)
    array, made_up = _contents(path, options), False
    if not isinstance(array, Bare):
        _refuse(
            options, _BARE_ONLY, f"{path} states its own geometry. If that is wrong, see --flip and --centre"
        )
    elif options.pixel_size is None:
        array, made_up = conventions.sinogram(array, options, path)
    else:
        array = conventions.image(array, options, path)
    if not set(SINOGRAM) <= set(array.dims) & set(array.coords):
        _refuse(options, _SINOGRAM_ONLY, f"{path} holds no sinogram")
    elif made_up or any(getattr(options, name) not in (None, ()) for name in _SINOGRAM_ONLY):
        adjust, array = _module("adjust"), array.transpose(..., *SINOGRAM)
        if options.blank is not None or options.air is not None:
            array = adjust.from_transmission(array, _blank(array, options), options.air)
        array = adjust.adjusted(array, options, made_up)
    return array.assign_attrs(units=options.units) if options.units else array


def load(path: str | Path, **options: Any) -> xr.DataArray:
    """Read a sinogram or an image, in the one convention, from any supported format.

    docs/formats.md lists the formats and the options, which have the names of the command line's.
    What had to be assumed is listed in the attribute `notes`.

    Raises:
        InputError: if the file is missing, damaged, too large or ambiguous.
    """
    known = [field.name for field in dataclasses.fields(Options)]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"load has no option {unknown[0]!r}. It has: {', '.join(known)}.")
    array = read(path, Options(**options))
    if _as_path(path).is_dir():
        return array
    backwards = [dim for dim in ("rho", *IMAGE) if dim in array.dims and array[dim][0] > array[dim][-1]]
    return array.isel(dict.fromkeys(backwards, slice(None, None, -1)))


def files_read(path: Path) -> list[Path]:
    """The file, and the data file that it names if it is a header."""
    with contextlib.suppress(InputError, OSError):
        if format_of(path) == "interfile":
            return [path, _module("interfile_header").Header.of(path).data_file()]
    return [path]


def files_written(path: Path) -> list[Path]:
    """All that `save` would replace. Raises if it could not."""
    name = _by_extension(path, writing=True)
    if name is None:
        raise InputError(f"Cannot write {path}: its extension must be one of {' '.join(_extensions(True))}.")
    if path.is_dir() and (name != "store" or not (is_store(path) or not any(path.iterdir()))):
        raise InputError(f"{path} is a folder that holds something else, and is never replaced.")
    return [path, _module(name).data_file(path)] if name == "interfile" else [path]


def save(array: xr.DataArray, path: str | Path) -> None:
    """Write an array in the format of the path's extension, replacing what is there whole or not at all.

    Raises:
        InputError: if the format cannot hold the array, or the path cannot be written.
    """
    if not isinstance(array, xr.DataArray):
        raise InputError(f"save takes a DataArray and then a path, not a {type(array).__name__}.")
    path = _as_path(path)
    files_written(path)
    with written(path) as temporary:
        _module(str(_by_extension(path, writing=True))).write(array, temporary)

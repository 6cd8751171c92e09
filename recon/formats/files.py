"""Read and write files."""

import contextlib
import dataclasses
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.errors import InputError
from recon.core.inputs import IMAGE, SINOGRAM, is_corrected, require_finite
from recon.core.torch_compiler import not_traced
from recon.formats import conventions
from recon.formats.reading import Bare, Options, flag, overridden
from recon.formats.registry import FORMATS, by_extension, files_written, format_module, format_of
from recon.storage.atomic import written

_BARE_ONLY = ("convention", "layout", "arc", "start", "direction", "endpoint")
_STATED = ("layout", "convention", "bin_size")  # by some files of bare arrays
_SINOGRAM_ONLY = ("bin_size", "centre", "flip", "blank", "air", "turn")
_FLATS = ("flat", "flats", "blank", "white", "data_white", "exchange/data_white")


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is needed, not a {type(path).__name__}.")
    return Path(path).expanduser()


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a library raises about this file into an error that names it."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path} does not fit in this machine's memory.") from None
    except Exception as error:  # Each library has its own ways to say that a file is broken.
        if isinstance(error, OSError) and error.errno and not isinstance(error, FileNotFoundError):
            raise InputError(f"Cannot read {path}: {os.strerror(error.errno)}.") from None
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} is truncated, damaged or not what its extension says: {cause}") from None


def _contents(path: Path, options: Options) -> Bare | xr.DataArray:
    with reading(path):
        name = format_of(path)
        found = format_module(name).read(path, options)
    if name == "store":
        return found
    if found.values.dtype.kind not in "fiub":
        raise InputError(f"{path} must hold real numbers, not {found.values.dtype}.")
    found.values = found.values.astype(found.values.dtype.newbyteorder("="), copy=False)
    return found


def _blank_contents(scan: Path, options: Options) -> Bare | xr.DataArray:
    path = _as_path(options.blank)
    own_file = path.exists() and path.samefile(scan)
    # In another file it may have the scan's name, or be the only array. In the scan's, it has one of its own.
    names = (
        [options.blank_variable]
        if options.blank_variable
        else _FLATS
        if own_file
        else [options.variable, None]
    )
    for name in names:
        try:
            return _contents(path, dataclasses.replace(options, variable=name))
        except InputError as error:
            problem = str(error).replace("--variable", "--blank-variable")
    if own_file and not options.blank_variable:
        problem = f"The blank scan {path} is the scan's own file. Name its array with --blank-variable."
    raise InputError(problem)


def _blank(array: xr.DataArray, found: Bare | xr.DataArray, options: Options, path: Path) -> np.ndarray:
    """One value a bin, a flat field, a stack of those to be averaged, or a whole scan."""
    require_finite(found.values, "blank scan")
    if found.values.size == array.sizes["rho"]:
        return found.values.ravel()
    if array.ndim == 3 and found.values.squeeze().shape == array.shape[::2] != array.shape[1:]:
        return found.values.squeeze()[:, None]
    blank = conventions.in_layout(found.values, options, path) if isinstance(found, Bare) else found
    if {**blank.sizes, "theta": 0} != {**array.sizes, "theta": 0}:
        raise InputError(
            f"The blank scan's shape {dict(blank.sizes)} does not match the scan's {dict(array.sizes)}."
        )
    values = blank.transpose(*array.dims).values
    if np.array_equal(values, array.values):
        raise InputError(
            "The blank scan is the scan itself. Give --blank one that was taken without the object."
        )
    return values if blank.sizes["theta"] == array.sizes["theta"] else values.mean(axis=-2, keepdims=True)


def _with_stated(bare: Bare, options: Options) -> Options:
    """What the file says of itself stands in for the options that were left out."""
    stated = {name: getattr(bare, name) for name in _STATED}
    if len(bare.angles) == 1:
        stated["layout"] = "views,bins" if 0 in bare.angles else "bins,views"
    left_out: dict[str, Any] = {key: value for key, value in stated.items() if getattr(options, key) is None}
    return dataclasses.replace(options, **left_out)


def _refuse(options: Options, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(options, name) not in (None, (), []):
            raise InputError(f"{flag(name)} does not apply: {reason}.")


def _refuse_unused(options: Options, array: xr.DataArray, path: Path) -> None:
    """Options that only some readers take."""
    kind = format_of(path)
    from_camera = kind in ("dicom", "interfile") and "frames_in" in array.coords
    if not (from_camera or "scatter" in array.coords):
        _refuse(options, ("scatter",), f"{path} has no energy windows")
    if not from_camera:
        _refuse(options, ("energy_window", "gates"), f"{path} names no energy windows or gates")
    if not (from_camera and kind == "interfile"):
        _refuse(options, ("dialect",), f"{path} holds no SPECT projections in Interfile")
    if not (FORMATS[kind].has_named_arrays or (kind == "numpy_files" and zipfile.is_zipfile(path))):
        _refuse(options, ("variable",), f"{path} holds one array, without a name")
    if "text" not in (kind, options.blank and format_of(_as_path(options.blank))):
        _refuse(options, ("decimal",), f"{path} is no text file")
    if options.blank is None:
        _refuse(options, ("blank_variable",), "there is no --blank")
    if is_corrected(array, "scatter") and options.scatter != "none":
        _refuse(options, ("scatter",), f"{path} says that its counts are corrected for scatter already")


def read(path: str | Path, options: Options) -> xr.DataArray:
    """As `load`, with the axes still in the file's order."""
    path = _as_path(path)
    array, made_up, blank = _contents(path, options), False, None
    if not isinstance(array, Bare):
        _refuse(options, ("pixel_size",), f"{path} states its own geometry")
        _refuse(
            options, _BARE_ONLY, f"{path} states its own geometry. If that is wrong, see --flip and --centre"
        )
    elif options.pixel_size is None:
        bare, given, options = array, options, _with_stated(array, options)
        array, made_up = conventions.sinogram(bare, options, path)
        for name in _STATED:
            if (stated := getattr(bare, name)) and getattr(given, name) not in (None, stated):
                array = overridden(array, name, stated)
        array.attrs |= {"convention_stated": True} if bare.convention else {}
        blank = None if bare.blank is None else bare.blank[:, None]
    else:
        array = conventions.image(array, options, path)
    _refuse_unused(options, array, path)
    if not set(SINOGRAM) <= set(array.dims) & set(array.coords):
        _refuse(options, _SINOGRAM_ONLY, f"{path} holds no sinogram")
    elif (
        made_up
        or blank is not None
        or any(getattr(options, name) not in (None, ()) for name in _SINOGRAM_ONLY)
    ):
        adjust, array = format_module("adjust"), array.transpose(..., *SINOGRAM)
        if options.blank is not None:
            blank = _blank(array, _blank_contents(path, options), options, path)
        if blank is not None or options.air is not None:
            array = adjust.from_transmission(array, 1.0 if blank is None else blank, options.air)
        array = adjust.adjusted(array, options, made_up)
    return array.assign_attrs(units=options.units) if options.units else array


@not_traced
def load(path: str | Path, *, ignore_checks: bool = False, **options: Any) -> xr.DataArray:
    """Read a sinogram or an image, in the one convention, from any supported format.

    Args:
        path: the file. For Interfile, its header.
        ignore_checks: go on with a warning where the file would be refused as wrong.
        options: how to read it, with the names of the command's flags. docs/formats.md lists them.

    Returns:
        A sinogram (`theta`, `rho`) or an image (`x2`, `x1`). Its attribute `notes` says what was assumed.

    Raises:
        InputError: if the file is missing, damaged, too large or ambiguous, or an option does not apply.

    Example:
        >>> import numpy as np, recon
        >>> np.savetxt("scan.csv", np.random.default_rng(0).random((33, 90)), delimiter=",")
        >>> dict(recon.load("scan.csv", convention="skimage", endpoint=False).sizes)
        {'theta': 90, 'rho': 33}
    """
    known = [field.name for field in dataclasses.fields(Options)]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"load has no option {unknown[0]!r}. It has: {', '.join(known)}.")
    with doubts.ignoring_checks(ignore_checks):
        array = read(path, Options(**options))
    if _as_path(path).is_dir():
        return array
    backwards = [dim for dim in ("rho", *IMAGE) if dim in array.dims and array[dim][0] > array[dim][-1]]
    return array.isel(dict.fromkeys(backwards, slice(None, None, -1)))


@not_traced
def save(array: xr.DataArray, path: str | Path) -> None:
    """Write an array in the format of the path's extension, replacing what is there whole or not at all.

    Args:
        array: an image or a stack of them. A .zarr takes any labelled array.
        path: whose ending names the format, such as .zarr, .nii.gz or .dcm.

    Raises:
        InputError: if the format cannot hold the array, or the path cannot be written.

    Example:
        >>> import recon
        >>> from recon import simulate
        >>> from recon.phantoms.catalogue import phantom
        >>> recon.save(simulate.image(phantom("myocardium"), 64), "chest.nii.gz")
        >>> recon.load("chest.nii.gz").shape
        (1, 64, 64)
    """
    if not isinstance(array, xr.DataArray):
        raise InputError(f"save takes a DataArray and then a path, not a {type(array).__name__}.")
    path = _as_path(path)
    files_written(path)
    with written(path) as temporary:
        format_module(str(by_extension(path, writing=True))).write(array, temporary)

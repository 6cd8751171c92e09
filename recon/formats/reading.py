"""What all readers share: size limits, and the arrays that they return."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.core.limits import MAX_SIZE, MAX_VALUES, MAX_VIEWS
from recon.formats.options import Options, flag


@dataclass(eq=False)
class Bare:
    """Numbers from a file that does not say what its axes are."""

    values: np.ndarray
    notes: list[str] = field(default_factory=list)
    axes: dict[str, np.ndarray] = field(default_factory=dict)  # theta and rho, if stored beside the array
    labels: dict[int, np.ndarray] = field(default_factory=dict)  # a table's numeric headings, by axis
    angles: dict[int, np.ndarray] = field(default_factory=dict)  # a table's row or column that is headed so
    angle_unit: str | None = None
    # What a standard layout states of itself.
    layout: str | None = None
    convention: str | None = None
    bin_size: str | None = None
    thickness: float | None = None  # mm
    blank: np.ndarray | None = None


def require_size(shape: Iterable[int], path: Path) -> int:
    """The number of values, checked before any memory is taken for them."""
    sizes = [int(size) for size in shape]
    shown = " x ".join(map(str, sizes))
    if min(sizes, default=0) < 1:
        raise InputError(f"{path} holds no array: its stated size is {shown or 'a single number'}.")
    if math.prod(sizes) > MAX_VALUES:
        raise InputError(f"{path} states a size of {shown}, past the limit of {MAX_VALUES} values.")
    return math.prod(sizes)


def require_limits(path: Path, **counts: int) -> None:
    for name, limit in (("views", MAX_VIEWS), ("bins", MAX_SIZE)):
        if counts.get(name, 0) > limit:
            raise InputError(f"{path} has too many {name}: {counts[name]}, past the limit of {limit}.")


def require_bare_size(shape: Sequence[int], options: Options, path: Path) -> int:
    """With the limits on views and bins, for the layout that the array will be read in."""
    count, sizes = require_size(shape, path), [int(size) for size in shape if size > 1]
    usual = ("bins", "views") if options.convention in ("skimage", "matlab") else ("slices", "views", "bins")
    names = re.split(r"[\s,]+", str(options.layout).strip()) if options.layout else usual[-len(sizes) :]
    if options.pixel_size is None and len(names) == len(sizes) > 1:
        require_limits(path, **dict(zip(names, sizes, strict=True)))
    return count


def require_bytes(stated: float, present: float, path: Path) -> None:
    if present < stated:
        raise InputError(
            f"{path} is truncated: its header calls for {stated:.0f} bytes, which it cannot hold."
        )


def choose_variable(shapes: Mapping[str, Sequence[int]], wanted: str | None, path: Path) -> str:
    """The one asked for, or the only one that is more than a vector."""
    arrays = {name: shape for name, shape in shapes.items() if sum(size > 1 for size in shape) >= 2}
    listed = ", ".join(f"{name} {tuple(shape)}" for name, shape in list((arrays or shapes).items())[:12])
    if wanted is not None:
        if wanted.lstrip("/") not in shapes:
            raise InputError(f"{path} has no variable {wanted!r}. It has: {listed or 'none'}.")
        return wanted.lstrip("/")
    if not arrays:
        raise InputError(f"{path} holds no numeric array of two or more dimensions.")
    if len(arrays) > 1:
        raise InputError(f"{path} holds several arrays. Choose one with --variable: {listed}.")
    return next(iter(arrays))


def axis_variables(shapes: Mapping[str, Sequence[int]]) -> dict[str, str]:
    """The names of the vectors that hold theta and rho."""
    meanings = dict.fromkeys(("theta", "angle", "angles", "rotation_angle"), "theta") | {"rho": "rho"}
    return {
        meanings[leaf]: name
        for name, shape in shapes.items()
        if (leaf := name.rpartition("/")[2].lower()) in meanings
        and 1 < math.prod(shape) == max(shape, default=0) < 1e6
    }


def noted(array: xr.DataArray, *notes: str) -> xr.DataArray:
    """Record what was assumed, for the user to read."""
    return array.assign_attrs(notes=[*array.attrs.get("notes", []), *notes]) if notes else array


def projections(
    values: np.ndarray, degrees: np.ndarray, rho: np.ndarray, thickness: float, modality: str
) -> xr.DataArray:
    """A scanner's [gate,] slice, theta, rho, with lengths in mm."""
    coords: dict[str, Any] = {
        "slice": ("slice", np.arange(values.shape[-3]) * thickness, {"units": "mm", "thickness": thickness}),
        "theta": ("theta", np.deg2rad(degrees), {"units": "rad"}),
        "rho": ("rho", rho, {"units": "mm"}),
    }
    coords = ({"gate": ("gate", np.arange(len(values)))} if values.ndim == 4 else {}) | coords
    return xr.DataArray(values, coords, list(coords), "sinogram", {"units": "counts", "modality": modality})


def volume(
    values: np.ndarray, slices: np.ndarray, x2: np.ndarray, x1: np.ndarray, thickness: float, units: str
) -> xr.DataArray:
    """A [slice, x2, x1] stack in mm. Used as an attenuation map it is in 1/cm, unless `units` differ."""
    coords = {
        "slice": ("slice", slices, {"units": "mm", "thickness": thickness}),
        "x2": ("x2", x2, {"units": "mm"}),
        "x1": ("x1", x1, {"units": "mm"}),
    }
    return xr.DataArray(values, coords, list(coords), "image", {"units": units, "attenuation_units": "1/cm"})


def centred(count: int, spacing: float) -> np.ndarray:
    return (np.arange(count) - (count - 1) / 2) * spacing


def overridden(array: xr.DataArray, option: str, stated: str) -> xr.DataArray:
    return noted(array, f"{flag(option)} took the place of the file's {stated}")

"""Check labelled arrays, and take them apart into plain stacks and their geometry."""

import functools
import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.core.geometry import Geometry, are_radians, paper_axes
from recon.core.limits import MAX_SIZE, MAX_VIEWS, MIN_BINS, MIN_VIEWS
from recon.core.slice_lists import ranges
from recon.core.units import length_ratio

SINOGRAM, IMAGE = ("theta", "rho"), ("x2", "x1")


def whole_number(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to the limit of {high}, not {value!r}.")
    return int(value)


def require_finite(values: np.ndarray, name: str) -> None:
    if values.dtype.kind not in "fiub":
        raise InputError(f"The {name} must hold real numbers, not {values.dtype}.")
    if values.size == 0:
        raise InputError(f"The {name} is empty: its shape is {values.shape}.")
    if not (np.isfinite(values.min()) and np.isfinite(values.max())):
        bad = np.count_nonzero(~np.isfinite(values))
        raise InputError(f"The {name} holds NaN or infinity ({bad} of its values). Replace them first.")


def bare(array: Any, name: str) -> np.ndarray:
    """Its values; without dims if it is no array. NumPy would drop a mask, and use what lies under it."""
    if getattr(array, "requires_grad", False):
        raise InputError(
            f"The {name} tracks gradients, which would be lost here. For a projector that keeps them, use "
            "`Projector.as_torch()`. Otherwise call `detach()` first."
        )
    if np.ma.is_masked(array):
        raise InputError(
            f"The {name} has {np.ma.count_masked(array)} masked values, which cannot be used, any more than "
            "NaN or infinity. Replace them first, as with its method `filled`."
        )
    try:
        return np.asarray(array)
    except (ValueError, TypeError):
        return np.empty((), object)


def points_of(values: Any, name: str) -> np.ndarray:
    """Angles or places that are given bare."""
    points = bare(values, f"list {name}")
    require_finite(points, f"list {name}")
    if points.ndim != 1:
        raise InputError(f"{name} must be a list of numbers, not an array of shape {points.shape}.")
    return points.astype(float)


def labelled(array: Any, name: str) -> xr.DataArray:
    """A DataArray as it is, or a bare 2-D array on the paper's axes."""
    if isinstance(array, xr.DataArray):
        return array
    values = bare(array, name)
    if values.ndim != 2 or values.size == 0:
        raise InputError(
            f"The {name} must be a DataArray with named dims, or a bare 2-D array (theta, rho), "
            f"not a {type(array).__name__} of shape {values.shape}. Files are read by recon.load."
        )
    return xr.DataArray(values, dict(zip(SINOGRAM, paper_axes(*values.shape), strict=True)), SINOGRAM)


def axis(array: xr.DataArray, dim: Hashable) -> xr.Variable:
    """Like array[dim], whose building takes longer than the sum over a small slice."""
    return array.coords.variables[dim]


def coordinate(array: xr.DataArray, dim: str, name: str) -> np.ndarray:
    if dim not in array.coords:
        raise InputError(f"The {name} has no coordinates for {dim}. Add them with assign_coords.")
    points = axis(array, dim).values
    require_finite(points, f"coordinate {dim} of the {name}")
    return points.astype(float)


def ascending(array: xr.DataArray, dim: str, name: str) -> xr.DataArray:
    """The array with this dim's coordinates in order, which must be evenly spaced."""
    points = coordinate(array, dim, name)
    if points.size < 2:
        raise InputError(f"The {name} needs at least 2 points along {dim}.")
    if np.all(np.diff(points) < 0):
        array = array.isel({dim: slice(None, None, -1)})
    elif np.any(np.diff(points) < 0):
        array = array.sortby(dim)
    points = np.sort(points)
    even, step = np.linspace(points[0], points[-1], points.size, retstep=True)
    if step == 0 or np.abs(points - even).max() > 0.01 * step:
        raise InputError(
            f"The {name} is uneven in {dim}: its points must be evenly spaced. Interpolate first."
        )
    return array


def order_of(theirs: xr.Variable, ours: xr.Variable) -> np.ndarray | None:
    """The indices that put their labels in the order of ours. None if they are other labels."""
    labels, wanted = theirs.values, ours.values
    if labels.shape != wanted.shape:
        return None
    if labels.dtype.kind in "fiu" and wanted.dtype.kind in "fiu":
        labels = labels * length_ratio(theirs.attrs.get("units"), ours.attrs.get("units"))
        near = 1e-3 * np.ptp(wanted) / wanted.size
        same = functools.partial(np.allclose, b=wanted, atol=near)
    else:
        labels, wanted = labels.astype(str), wanted.astype(str)
        same = functools.partial(np.array_equal, a2=wanted)
    if same(labels):
        return np.arange(labels.size)
    order = np.argsort(labels, kind="stable")[np.argsort(np.argsort(wanted, kind="stable"))]
    return order if same(labels[order]) else None


def mismatch(name: str, dim: Hashable, theirs: np.ndarray, ours: np.ndarray) -> InputError:
    return InputError(
        f"The {name}'s {dim} ({theirs.size} from {theirs[0]} to {theirs[-1]}) does not match "
        f"the sinogram's ({ours.size} from {ours[0]} to {ours[-1]}). Put both on the same axes."
    )


def matched(array: xr.DataArray, sinogram: xr.DataArray, dims: Iterable[Hashable], name: str) -> xr.DataArray:
    """In the sinogram's order along each of these dims that both have labels for."""
    for dim in dims:
        if all(dim in one.dims and dim in one.coords for one in (array, sinogram)):
            theirs, ours = axis(array, dim), axis(sinogram, dim)
            if (order := order_of(theirs, ours)) is None:
                raise mismatch(name, dim, theirs.values, ours.values)
            array = array.isel({dim: order}) if np.any(np.diff(order) < 0) else array
    return array


@dataclass(frozen=True, eq=False)
class Sinogram:
    """A checked sinogram. Its dims are the batch, with `slice` last, then theta and rho."""

    array: xr.DataArray
    values: np.ndarray  # [item, theta, rho]
    geometry: Geometry

    @property
    def batch(self) -> dict[Any, int]:
        return dict(zip(self.array.dims[:-2], self.array.shape[:-2], strict=True))

    @functools.cached_property
    def neighbours(self) -> int:
        """How many items in a row are adjoining slices of one volume. 1 if they are apart or out of order."""
        count = self.batch.get("slice", 1)
        if count == 1 or "slice" not in self.array.coords:
            return count
        labels = axis(self.array, "slice")
        steps = np.diff(labels.values.astype(float)) if labels.dtype.kind in "fiu" else np.zeros(1)
        widest = 1.5 * labels.attrs.get("thickness", np.abs(steps).min())
        return count if np.all((steps * steps[0] > 0) & (np.abs(steps) < widest)) else 1

    @property
    def thickness(self) -> float | None:
        """From one slice to the next, in rho's unit; a bin, if they have no unit. None unless they adjoin."""
        if self.neighbours == 1:
            return None
        if "slice" not in self.array.coords or not (unit := self.array["slice"].attrs.get("units")):
            return self.geometry.spacing
        return abs(float(np.diff(self.array["slice"].values).mean())) * length_ratio(unit, self.length_unit)

    def slice_numbers(self, chosen: np.ndarray) -> str:
        """For a message, the slices that a mask chooses. They keep their numbers in the whole scan."""
        numbers = self.array.coords.get("slice_index", np.arange(len(chosen)))
        return ranges(np.atleast_1d(numbers)[chosen].tolist())

    @property
    def length_unit(self) -> str | None:
        return axis(self.array, "rho").attrs.get("units")

    @property
    def dtype(self) -> np.dtype:
        """The precision to compute in."""
        single = self.values.dtype.kind == "f" and self.values.dtype.itemsize == 4
        return np.dtype(np.float32 if single else np.float64)


def check_sinogram(array: Any, name: str = "sinogram") -> Sinogram:
    array = labelled(array, name)
    if missing := [dim for dim in SINOGRAM if dim not in array.dims]:
        raise InputError(f"The {name} lacks the dim {' and '.join(missing)}: its dims are {array.dims}.")
    if extra := [dim for dim in IMAGE if dim in array.dims]:
        raise InputError(f"The {name} has the dim {extra[0]}, which belongs to images. Rename it.")
    for dim, noun, low, high in (
        ("theta", "views", MIN_VIEWS, MAX_VIEWS),
        ("rho", "bins", MIN_BINS, MAX_SIZE),
    ):
        if not low <= array.sizes[dim] <= high:
            amount = "few" if array.sizes[dim] < low else "many"
            raise InputError(
                f"The {name} has too {amount} {noun}: {array.sizes[dim]}. The limits are {low} to {high}."
            )
    theta = coordinate(array, "theta", name)
    one_slice = array.variable.isel(
        {dim: size // 2 for dim, size in array.sizes.items() if dim not in SINOGRAM}
    )
    in_radians = one_slice.dtype.kind not in "fiub" or are_radians(
        theta, one_slice.transpose(*SINOGRAM).values
    )
    if not in_radians or str(axis(array, "theta").attrs.get("units", "")).lower().startswith("deg"):
        raise InputError(
            f"theta runs from {theta.min():g} to {theta.max():g}, in what seem to be degrees. "
            "It must be in radians: convert it with numpy.deg2rad, and set its units to 'rad'."
        )
    order = sorted((dim for dim in array.dims if dim not in SINOGRAM), key=lambda dim: dim == "slice")
    array = ascending(array, "rho", name)
    array = array if array.dims == (*order, *SINOGRAM) else array.transpose(*order, *SINOGRAM)
    require_finite(array.values, name)
    rho = axis(array, "rho").values.astype(float)
    spacing = (rho[-1] - rho[0]) / (rho.size - 1)
    offset = float((rho[0] + rho[-1]) / 2 / spacing)
    if abs(offset) > rho.size / 4:
        raise InputError(
            f"rho runs from {rho[0]:g} to {rho[-1]:g}, but it is measured from the axis of rotation, "
            "which must lie in the middle half of the detector. Subtract the centre from rho."
        )
    geometry = Geometry(theta, rho.size, float(spacing), 0.0 if abs(offset) < 1e-5 else offset)
    return Sinogram(array, array.values.reshape(-1, theta.size, rho.size), geometry)


def is_corrected(array: xr.DataArray, effect: str) -> bool:
    """As its file says."""
    return effect in array.attrs.get("corrected_for", "")

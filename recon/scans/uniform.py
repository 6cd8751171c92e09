"""A map of one attenuation coefficient inside the body's outline."""

import re

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import IMAGE, check_sinogram
from recon.core.slice_lists import ranges, slice_indices
from recon.core.units import length_ratio, parse_coefficient, parse_length
from recon.scans import outline
from recon.scans.request import Request

_TAPERING, _SMALL, _ORGAN = 0.94, 0.8, 0.3  # of the usual outline. A neck has over a third.


def _given(text: str, unit: str, field_radius: float) -> np.ndarray:
    lengths = [parse_length(part, "--outline-radius") for part in re.split(r"x|(?<=m),", text, maxsplit=1)]
    radii = [value * length_ratio(stated or lengths[-1][1], unit) for value, stated in lengths]
    if not field_radius / 20 < min(radii) <= max(radii) <= field_radius:
        raise InputError(
            f"--outline-radius {text} does not suit a field of radius {field_radius:.4g} {unit}."
        )
    return outline.ellipse(radii[0], radii[-1])


def _check_sizes(reaches: np.ndarray, totals: np.ndarray, chosen: list[int]) -> list[str]:
    """A note on smaller outlines, as a body tapers. A tiny one with many counts is a hot organ's."""
    sizes = np.nan_to_num(reaches.mean(axis=1))
    sizes /= np.quantile(sizes[sizes > 0], 0.75)
    if not (small := [k for k in chosen if 0 < sizes[k] < _TAPERING and totals[k] > 0.01 * totals.max()]):
        return []
    good = np.flatnonzero(np.abs(sizes - 1) < 0.02).tolist() or [int(sizes.argmax())]
    is_organ = any(sizes[k] < _ORGAN and totals[k] > 0.2 * totals.max() for k in small)
    remark = (
        f"outline in slices {ranges(small)} is up to {1 - sizes[small].min():.0%} smaller than elsewhere. If "
        f"the body there is only cold, give --outline-slices {ranges(good)}, or --outline-radius"
    )
    if sizes[small].min() < _SMALL:
        doubts.report(Doubt.MAP_INCOMPLETE if is_organ else Doubt.UNUSUAL, f"The {remark}.")
    return [f"the {remark}"]


def uniform_map(request: Request, scan: xr.DataArray, chosen: list[int]) -> xr.DataArray:
    value, per = parse_coefficient(request.mu, "--mu")
    sinogram = check_sinogram(scan)
    unit, grid, count = sinogram.length_unit, sinogram.geometry.native_grid, scan.sizes.get("slice", 1)
    if unit in (None, "pixel"):
        raise InputError("--mu needs the scan's physical size. Give --bin-size, such as 4mm.")
    remarks = []
    if request.outline_radius:
        reaches, note = _given(request.outline_radius, str(unit), grid.radius)[None], "the given outline"
    else:
        stack = sinogram.values.reshape(-1, count, *sinogram.values.shape[1:])
        data = stack[0] if len(stack) == 1 else stack.sum(axis=0)
        if request.outline_slices:
            data = data[slice_indices(request.outline_slices, count, "--outline-slices")].sum(
                axis=0, dtype=float
            )[None]
        reaches = outline.find(data, sinogram.geometry)
        if np.isnan(reaches).all():
            raise InputError("No outline can be found, as the data are nearly empty. Give --outline-radius.")
        source = f"slices {request.outline_slices}" if request.outline_slices else "each slice's shadow"
        note = f"the outline of {source}, of mean radius {np.nanmedian(reaches.mean(axis=1)):.4g} {unit}"
        if len(reaches) > 1:
            remarks = _check_sizes(reaches, data.sum(axis=(1, 2), dtype=float), chosen)
            reaches = reaches[chosen]
    maps = np.array([value * outline.inside(reach, grid) for reach in reaches], np.float32)
    move = dict(zip(("x1", "x2"), request.map_move, strict=False))
    coords = {
        dim: (dim, grid.points + move[dim] * length_ratio("mm", unit), {"units": unit}) for dim in IMAGE
    }
    array = xr.DataArray(
        maps,
        coords,
        ("slice", *IMAGE),
        attrs={"units": f"1/{per}", "notes": [f"{value:g}/{per} inside {note}", *remarks]},
    )
    return array[0] if len(array) == 1 else array

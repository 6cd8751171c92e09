"""Images of whole numbers that name regions, 0 for none."""

from typing import Any

import numpy as np
import xarray as xr

from recon.core import doubts, inputs, patient
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import IMAGE
from recon.core.slice_lists import ranges
from recon.core.units import length_ratio

MOST_REGIONS = 1000


def _nearest(regions: xr.DataArray, dim: str, points: xr.DataArray) -> xr.DataArray:
    """A label is zero wherever its image says nothing."""
    regions = inputs.ascending(regions, dim, "image of regions") if regions.sizes[dim] > 1 else regions
    ratio = length_ratio(regions[dim].attrs.get("units"), points.attrs.get("units"))
    centres = regions[dim].values * ratio
    step = (
        _step(centres) or max(regions[dim].attrs.get("thickness", 0) * ratio, _step(points.values)) or np.inf
    )
    index = np.floor((points.values - centres[0]) / step + 0.5).astype(int)
    inside = xr.DataArray((index >= 0) & (index < centres.size), dims=dim)
    return regions.drop_vars(dim).isel({dim: index.clip(0, centres.size - 1)}) * inside


def _on_slices(regions: xr.DataArray, slices: xr.DataArray, beyond: set[int]) -> xr.DataArray:
    """A region that lies between two slices goes to the nearer."""
    found = _nearest(regions, "slice", slices).transpose(*regions.dims)
    missed = (regions.values > 0) & ~np.isin(regions.values, [*np.unique(found.values), *beyond])
    ratio = length_ratio(regions["slice"].attrs.get("units"), slices.attrs.get("units"))
    for k in np.flatnonzero(missed.any(axis=(1, 2))):
        nearest = np.abs(regions["slice"].values[k] * ratio - slices.values).argmin()
        np.copyto(found.values[nearest], regions.values[k], where=missed[k])
    return found


def _step(points: np.ndarray) -> float:
    return float(np.abs(np.diff(points)).min()) if points.size > 1 else 0


def _beyond_the_slices(regions: xr.DataArray, slices: xr.DataArray) -> set[int]:
    """The regions that have voxels where the image has no slice."""
    ratio = length_ratio(regions["slice"].attrs.get("units"), slices.attrs.get("units"))
    apart = np.abs(regions["slice"].values[:, None] * ratio - slices.values).min(axis=1)
    reach = max(
        _step(slices.values), slices.attrs.get("thickness", 0), _step(regions["slice"].values) * ratio
    )
    return set(np.unique(regions.isel(slice=apart > 0.501 * reach).values).tolist()) - {0}


def on_grid_of(regions: Any, image: xr.DataArray) -> np.ndarray:
    """The labels [slice, x2, x1] of an image's pixels: by coordinates, or else as they are."""
    if not isinstance(regions, xr.DataArray):
        values = inputs.bare(regions, "image of regions")
        regions = xr.DataArray(
            values, dims=("slice", *IMAGE)[-values.ndim :] if values.ndim in (2, 3) else None
        )
    if not set(IMAGE) <= set(regions.dims) <= {"slice", *IMAGE}:
        raise InputError(
            f"The regions must be an image (x2, x1) or a stack of slices, not of shape {regions.shape}."
        )
    inputs.require_finite(regions.values, "image of regions")
    names = np.unique(regions.values).astype(float)
    if np.any(names % 1) or names[0] < 0 or not 0 < np.count_nonzero(names) <= MOST_REGIONS:
        raise InputError(
            f"The regions must be whole numbers, 0 for none, that name 1 to {MOST_REGIONS} regions. "
            "If they were resampled, do so by the nearest neighbour."
        )
    regions, cut = patient.in_frame_of(regions.astype(np.int64), image), set[int]()
    if all("slice" in one.dims and "units" in one["slice"].attrs for one in (regions, image)):
        cut = _beyond_the_slices(regions, image["slice"])
    elif regions.sizes.get("slice") == 1:
        regions = regions.squeeze("slice", drop=True)
    for dim in sorted(map(str, regions.dims), key=lambda dim: dim == "slice"):
        placed = (
            dim in regions.coords and dim in image.coords and (dim != "slice" or "units" in image[dim].attrs)
        )
        if placed and dim == "slice":
            regions = _on_slices(regions.transpose(dim, ...), image[dim], cut)
        elif placed:
            regions = _nearest(regions, dim, image[dim])
        elif regions.sizes[dim] != image.sizes.get(dim, 1):
            raise InputError(
                f"The regions have {regions.sizes[dim]} along {dim} and the image {image.sizes.get(dim, 1)}. "
                "Give them the image's shape, or coordinates."
            )
        elif (
            dim in regions.coords and dim in image.coords
        ):  # Labels that are no lengths may still be its own.
            order = inputs.order_of(regions[dim].variable, image[dim].variable)
            regions = regions if order is None else regions.isel({dim: order})
    labels = regions.transpose(..., *IMAGE).values
    lost = set(names[names > 0].astype(int).tolist()) - set(np.unique(labels).tolist())
    if lost - cut or not labels.any():
        raise InputError(
            f"Region {min(lost - cut or lost)} holds none of the image's pixels. Check its place and the "
            "slices, or enlarge it."
        )
    for some, fate in (
        (lost, "lie outside them, and have no mean"),
        (cut - lost, "reach beyond them, and are cut short"),
    ):
        if some:
            doubts.report(
                Doubt.PARTLY_COVERED,
                f"The image has too few slices: region(s) {ranges(sorted(some))} {fate}.",
            )
    return np.broadcast_to(labels, (image.sizes.get("slice", 1), *labels.shape[-2:]))

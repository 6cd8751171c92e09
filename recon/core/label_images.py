"""Images of whole numbers that name regions, 0 for none."""

from typing import Any

import numpy as np
import xarray as xr

from recon.core import inputs
from recon.core.errors import InputError
from recon.core.inputs import IMAGE
from recon.core.units import length_ratio

MOST_REGIONS = 1000


def _nearest(regions: xr.DataArray, dim: str, points: xr.DataArray) -> xr.DataArray:
    regions = inputs.ascending(regions, dim, "image of regions")
    centres = regions[dim].values * length_ratio(regions[dim].attrs.get("units"), points.attrs.get("units"))
    index = np.rint((points.values - centres[0]) / (centres[1] - centres[0])).astype(int)
    inside = xr.DataArray((index >= 0) & (index < centres.size), dims=dim)
    return regions.drop_vars(dim).isel({dim: index.clip(0, centres.size - 1)}) * inside


def on_grid_of(regions: Any, image: xr.DataArray) -> np.ndarray:
    """The labels [slice, x2, x1] of an image's pixels: by coordinates, or else as they are."""
    if not isinstance(regions, xr.DataArray):
        values = np.asarray(regions)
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
    regions = regions.astype(np.int64)
    if regions.sizes.get("slice", 1) == 1:
        regions = regions.squeeze("slice", drop=True) if "slice" in regions.dims else regions
    for dim in map(str, regions.dims):
        placed = (
            dim in regions.coords and dim in image.coords and (dim != "slice" or "units" in image[dim].attrs)
        )
        if placed:
            regions = _nearest(regions, dim, image[dim])
        elif regions.sizes[dim] != image.sizes.get(dim, 1):
            raise InputError(
                f"The regions have {regions.sizes[dim]} along {dim} and the image {image.sizes.get(dim, 1)}. "
                "Give them the image's shape, or coordinates."
            )
    labels = regions.transpose(..., *IMAGE).values
    if lost := sorted(set(names[names > 0].astype(int).tolist()) - set(np.unique(labels).tolist())):
        raise InputError(
            f"Region {lost[0]} holds none of the image's pixels. Check its place, or enlarge it."
        )
    return np.broadcast_to(labels, (image.sizes.get("slice", 1), *labels.shape[-2:]))

"""Where an array lies in the patient.

x1 points to the patient's left, x2 to the front and `slice` to the feet, so the transform to DICOM's
frame (left, posterior, superior; mm) is known once the point x1 = x2 = slice = 0 is. Readers set that
point as three scalar coordinates, which follow an array through selections, arithmetic and stores.
"""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from recon.core.units import length_ratio

ORIGIN = ("origin_left", "origin_posterior", "origin_superior")
SIGNS = {"x1": 1, "x2": -1, "slice": -1}


def origin_of(array: xr.DataArray) -> np.ndarray | None:
    known = all(name in array.coords and array[name].ndim == 0 for name in ORIGIN)
    return np.array([float(array[name]) for name in ORIGIN]) if known else None


def placed(array: xr.DataArray, origin: Sequence[float] | np.ndarray | None) -> xr.DataArray:
    if origin is None:
        return array.drop_vars(ORIGIN, errors="ignore")
    return array.assign_coords(
        {name: ((), float(at), {"units": "mm"}) for name, at in zip(ORIGIN, origin, strict=True)}
    )


def relabelled(array: xr.DataArray, dim: str, points: np.ndarray) -> xr.DataArray:
    return array.assign_coords({dim: (array[dim].dims, points, array[dim].attrs)})


def in_frame_of(image: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
    """The same voxels at the same places, measured from the other's origin, if both have one."""
    origin, other_origin = origin_of(image), origin_of(other)
    if origin is None or other_origin is None:
        return image
    for (dim, sign), apart in zip(SIGNS.items(), origin - other_origin, strict=True):
        if dim in image.coords:
            shift = sign * apart * length_ratio("mm", image[dim].attrs.get("units"))
            image = relabelled(image, dim, image[dim].values + shift)
    return placed(image, other_origin)


def from_gantry(array: xr.DataArray, feet_first: bool, prone: bool) -> xr.DataArray:
    """A sinogram or an image in the patient's axes, from axes that suit a supine patient, head first."""
    if "theta" in array.dims:
        theta = array["theta"].values
        array = relabelled(array, "theta", (math.pi - theta if feet_first else theta) + math.pi * prone)
        array = relabelled(array, "rho", -array["rho"].values) if feet_first else array
    else:
        for dim, mirrored in (("x1", feet_first != prone), ("x2", prone)):
            array = relabelled(array, dim, -array[dim].values) if mirrored else array
    if feet_first and "slice" in array.dims:
        array = relabelled(array.isel(slice=slice(None, None, -1)), "slice", array["slice"].values)
    return array

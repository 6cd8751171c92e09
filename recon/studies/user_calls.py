"""Call a user's method or measure on one slice at a time, and check what comes back."""

import copy
import math
from typing import Any

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.core.inputs import IMAGE, SINOGRAM
from recon.studies import user_code
from recon.studies.user_code import UserFunction


def _call(spec: UserFunction, first: Any, second: Any, **more: Any) -> Any:
    """On copies, so that a function which changes its arguments spoils no other's."""
    function = user_code.function(spec.reference)
    with user_code.blamed_on(spec.name):
        return function(
            first.copy(),
            None if second is None else second.copy(),
            **more,
            **copy.deepcopy(dict(spec.arguments)),
        )


def _as_image(spec: UserFunction, result: Any, size: int) -> np.ndarray:
    name = spec.name
    if isinstance(result, xr.DataArray) and set(result.dims) == set(IMAGE):
        result = result.sortby([dim for dim in IMAGE if dim in result.coords]).transpose(*IMAGE)
    try:
        values = np.asarray(np.ma.filled(result, np.nan) if np.ma.is_masked(result) else result)
    except (TypeError, ValueError):
        values = np.array(None)
    if values.shape != (size, size) or values.dtype.kind not in "fiub":
        found = f"{values.dtype} of shape {values.shape}" if values.ndim else f"a {type(result).__name__}"
        raise InputError(f"{name} must return real numbers of shape {(size, size)}, not {found}.")
    if not np.isfinite(values).all():
        raise InputError(
            f"{name} returned NaN or infinity in {np.count_nonzero(~np.isfinite(values))} pixels."
        )
    return values


def reconstruct(
    spec: UserFunction, data: xr.DataArray, attenuation: xr.DataArray | None, size: int
) -> np.ndarray:
    batch = {dim: count for dim, count in data.sizes.items() if dim not in SINOGRAM}
    images, sized = np.empty((*batch.values(), size, size)), {"size": size} if spec.takes_size else {}
    for place in np.ndindex(*batch.values()):
        at = dict(zip(batch, place, strict=True))
        given = None if attenuation is None else attenuation.isel(at, drop=True, missing_dims="ignore")
        images[place] = _as_image(spec, _call(spec, data.isel(at, drop=True), given, **sized), size)
    return images


def measure(spec: UserFunction, image: xr.DataArray, truth: xr.DataArray) -> float:
    """Of a stack, the mean over its slices."""
    values = []
    for at in [{"slice": k} for k in range(image.sizes["slice"])] if "slice" in image.dims else [{}]:
        result = _call(spec, image.isel(at), truth.isel(at))
        number = np.asarray(result) if np.isscalar(result) or hasattr(result, "__array__") else np.array(None)
        if number.size != 1 or number.dtype.kind not in "fiub" or not math.isfinite(number.item()):
            found = (
                repr(number.item())
                if number.size == 1 and number.dtype.kind in "fc"
                else f"a {type(result).__name__}"
            )
            raise InputError(f"{spec.name} must return one finite number, not {found}.")
        values.append(float(number.item()))
    return float(np.mean(values))

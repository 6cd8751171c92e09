"""What the writers of picture formats share."""

import numpy as np
import xarray as xr

from recon.core import inputs
from recon.core.errors import InputError
from recon.core.inputs import IMAGE, SINOGRAM
from recon.core.units import length_ratio


def as_stack(array: xr.DataArray, format_name: str, sinograms: bool = False) -> xr.DataArray:
    """With the dims (slice, x2, x1), both ascending, or (slice, theta, rho)."""
    core = SINOGRAM if sinograms and set(SINOGRAM) <= set(array.dims) else IMAGE
    batch = [dim for dim in array.dims if dim not in core and (array.sizes[dim] > 1 or dim == "slice")]
    if not set(core) <= set(array.dims) or len(batch) > 1:
        raise InputError(
            f"{format_name} holds an image (x2, x1) or one stack of them, not the dims {array.dims}. "
            "Select from the other dims, or save as .zarr, which holds any."
        )
    array = array.squeeze([dim for dim in array.dims if dim not in (*core, *batch)], drop=True)
    if batch and batch != ["slice"]:
        array = array.drop_vars([*batch, "slice"], errors="ignore").rename({batch[0]: "slice"})
    stack = (array if batch else array.expand_dims("slice")).transpose("slice", *core)
    for dim in IMAGE if core == IMAGE else ():
        stack = inputs.ascending(stack, dim, "image")
    return stack


def step(points: xr.DataArray | np.ndarray) -> float:
    return float(points[-1] - points[0]) / (points.size - 1)


def in_millimetres(stack: xr.DataArray, format_name: str) -> tuple[xr.DataArray, np.ndarray, np.ndarray]:
    """The stack in slice order, and the first position and the step along each of its dims.

    A length without a physical unit is written as it is, and slices without one lie a pixel apart.
    """

    def positions(dim: str) -> np.ndarray:
        unit = stack[dim].attrs.get("units")
        return stack[dim].values * length_ratio(None if unit == "pixel" else unit, "mm")

    rows, columns = (positions(str(dim)) for dim in stack.dims[1:])
    count, pixel = stack.sizes["slice"], abs(step(columns))
    if "units" not in stack["slice"].attrs:
        slices = np.arange(count) * pixel
    elif count == 1:
        slices = positions("slice")
    else:
        stack = inputs.ascending(stack, "slice", f"stack to be written as {format_name}")
        slices = positions("slice")
    thickness = step(slices) if count > 1 else stack["slice"].attrs.get("thickness", pixel)
    return stack, np.array([slices[0], rows[0], columns[0]]), np.array([thickness, step(rows), step(columns)])

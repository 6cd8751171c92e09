"""Apply a user's options to a sinogram whose bins are still in the file's order."""

import math

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.core.inputs import require_finite
from recon.core.patient import relabelled
from recon.core.units import parse_length
from recon.formats.reading import Options, noted, overridden
from recon.operators import alignment, transmission


def _stack(array: xr.DataArray) -> np.ndarray:
    require_finite(array.values, "sinogram")
    return array.values.reshape(-1, *array.shape[-2:])


def with_centre(array: xr.DataArray, centre: float) -> xr.DataArray:
    rho = array["rho"].values
    if abs(centre - (rho.size - 1) / 2) > rho.size / 4:
        raise InputError(
            f"--centre is the axis's bin, counted from 0, and must lie in the middle half of the {rho.size} "
            f"bins, not at {centre:g}."
        )
    return relabelled(array, "rho", (np.arange(rho.size) - centre) * (rho[-1] - rho[0]) / (rho.size - 1))


def flipped(array: xr.DataArray, flip: str) -> xr.DataArray:
    """The same data under other labels. A reversed orbit keeps its first view."""
    theta = array["theta"].values
    if flip == "direction":
        return relabelled(array, "theta", 2 * theta[0] - theta)
    array = relabelled(array, "rho", -array["rho"].values)
    return relabelled(array, "theta", theta + math.pi) if flip == "side" else array


def from_transmission(
    array: xr.DataArray, blank: np.ndarray | float, air: float | str | None
) -> xr.DataArray:
    _stack(array)
    values, level, empty = transmission.line_integrals(array.values, blank, air)
    notes = [f"the air level, from the outermost bins, is {level:.5g}"] if air == "auto" else []
    notes += [f"{empty} bins without counts were interpolated from their neighbours"] if empty else []
    array = array.copy(data=values).assign_attrs(units="1")
    if array.attrs.pop("content", None):  # line integrals of attenuation are inverted as PET's are
        array.attrs["modality"] = "pet"
    return noted(array, *notes)


def _without_repeated_view(array: xr.DataArray, options: Options) -> xr.DataArray:
    theta, rho = array["theta"].values, array["rho"].values
    arc = round(math.degrees(abs(theta[1] - theta[0])) * theta.size, 6)
    repeats = options.endpoint
    if repeats is None and arc in (180, 360) and np.isfinite(array.values).all():
        axis_bin = float(rho[0] / (rho[0] - rho[-1]) * (rho.size - 1))
        repeats = alignment.last_view_repeats(_stack(array), int(arc), axis_bin)
    if not repeats:
        return array
    array = relabelled(array, "theta", theta[0] + (theta - theta[0]) * theta.size / (theta.size - 1))
    if arc not in (180, 360):
        return array
    return noted(array.isel(theta=slice(-1)), "the last view repeats the first, and was left out")


def adjusted(array: xr.DataArray, options: Options, angles_made_up: bool) -> xr.DataArray:
    if options.bin_size is not None:
        size, unit = parse_length(options.bin_size, "--bin-size")
        rho = array["rho"].values
        unit = unit or ("mm" if array["rho"].attrs.get("units") == "mm" else None)
        if stated := {"mm", "cm"} & {array["rho"].attrs.get("units")}:
            array = overridden(array, "bin_size", f"{abs(rho[1] - rho[0]):.4g} {stated.pop()}")
        scaled = rho * size * (rho.size - 1) / abs(rho[-1] - rho[0])
        array = array.assign_coords(rho=("rho", scaled, {"units": unit} if unit else {}))
    if options.centre == "auto":
        centre = alignment.find_centre(_stack(array), array["theta"].values)
        array = noted(with_centre(array, centre), f"the axis of rotation was found at bin {centre:.2f}")
    elif options.centre is not None:
        array = with_centre(array, float(options.centre))
    if angles_made_up:
        array = _without_repeated_view(array, options)
    for flip in options.flip:
        array = flipped(array, flip)
    return (
        relabelled(array, "theta", array["theta"].values + math.radians(options.turn))
        if options.turn
        else array
    )

"""Put an attenuation file onto a scan's axis and slices."""

import dataclasses
import warnings

import numpy as np
import xarray as xr

from recon.core.errors import DataWarning, InputError
from recon.core.inputs import IMAGE, SINOGRAM, require_finite
from recon.core.units import inverted_length, length_ratio
from recon.formats import files, registry
from recon.formats.reading import Options, noted
from recon.operators.attenuation import map_length_unit
from recon.scans.request import Request

_TISSUE = (0.03, 0.6)  # per cm: from lung at 511 keV to bone at 70 keV


def _read(request: Request, bare_scan: bool) -> xr.DataArray:
    assert request.attenuation
    options = Options(variable=request.map_variable, decimal=request.reading.decimal)
    if registry.format_of(request.attenuation) in registry.SELF_DESCRIBING:
        scan = request.reading
        array = files.read(request.attenuation, dataclasses.replace(options, pixel_size=request.map_pixel))
        if "rho" in array.dims:  # line integrals, taken by the scan's detector
            adjusted = dataclasses.replace(
                options, bin_size=scan.bin_size, flip=scan.flip, centre=scan.centre
            )
            return files.read(request.attenuation, adjusted)
        return array
    if request.map_pixel:
        convention = request.reading.convention
        return files.read(
            request.attenuation,
            dataclasses.replace(options, pixel_size=request.map_pixel, convention=convention),
        )
    if not bare_scan:
        raise InputError(f"{request.attenuation} does not say its pixel size. Give it with --map-pixel.")
    as_scan = dataclasses.replace(
        request.reading, variable=request.map_variable, blank=None, air=None, centre=None, endpoint=False
    )
    return noted(
        files.read(request.attenuation, as_scan),
        "it is a bare array without --map-pixel, so it was read as line integrals",
    )


def _on_scans_lines(array: xr.DataArray, scan: xr.DataArray, request: Request) -> xr.DataArray:
    """Line integrals of the scan's shape share its centre and its repeated view, found or given."""
    if "convention" in array.attrs:
        if array.sizes["rho"] != scan.sizes["rho"] or array.sizes["theta"] - scan.sizes["theta"] not in (
            0,
            1,
        ):
            raise InputError(
                f"{request.attenuation} has not the scan's shape, so it holds no line integrals. "
                "If it is a map, give its pixel size with --map-pixel."
            )
        if array.sizes["theta"] == array.sizes["rho"]:
            warnings.warn(
                "The attenuation was read as line integrals. If it is a map, give --map-pixel.",
                DataWarning,
                stacklevel=1,
            )
        return array.isel(theta=slice(scan.sizes["theta"])).assign_coords(
            theta=scan["theta"].variable, rho=scan["rho"].variable
        )
    same = request.reading.centre == "auto" and array.sizes["rho"] == scan.sizes["rho"]
    return array.assign_coords(rho=scan["rho"].variable) if same else array


def _with_unit(array: xr.DataArray, request: Request) -> xr.DataArray:
    if request.map_unit:
        if inverted_length(request.map_unit) not in ("cm", "mm", "m"):
            raise InputError(f"--map-unit must be 1/cm or 1/mm, not {request.map_unit!r}.")
        array = array.assign_attrs(units=request.map_unit)
    per = map_length_unit(array)
    if not inverted_length(array.attrs.get("units")):
        array = noted(array, f"it states no unit; 1/{per or 'length'} was taken (--map-unit)")
    matter = array.values[array.values > 0.2 * array.values.max()]
    if per in ("cm", "mm") and matter.size:
        typical = float(np.median(matter)) / length_ratio(per, "cm")
        if _TISSUE[0] / 10 < typical < _TISSUE[0] or _TISSUE[1] < typical < 10 * _TISSUE[1]:
            warnings.warn(
                f"The map's typical value is {typical:.3g}/cm, where soft tissue has 0.1 to 0.2. "
                f"If its unit is wrong, give --map-unit 1/{'mm' if typical < _TISSUE[0] else 'cm'}.",
                DataWarning,
                stacklevel=1,
            )
    return array


def _moved(array: xr.DataArray, dim: str, points: np.ndarray) -> xr.DataArray:
    return array.assign_coords({dim: (dim, points, array[dim].attrs)})


def _on_axis(array: xr.DataArray, request: Request) -> xr.DataArray:
    points = {dim: array[dim].values for dim in IMAGE}
    no_origin = all(np.abs(x[[0, -1]]).min() <= 1.001 * abs(x[1] - x[0]) for x in points.values())
    if request.map_align == "centre" or (no_origin and request.map_align is None):
        points = {dim: x - x.mean() for dim, x in points.items()}
        array = noted(array, "its middle was put on the axis of rotation")
    elif request.map_align is None and any(abs(x.mean()) > np.ptp(x) / 4 for x in points.values()):
        raise InputError(
            f"The middle of {request.attenuation} lies at x1 = {points['x1'].mean():.4g}, "
            f"x2 = {points['x2'].mean():.4g}, far from the axis of rotation. "
            "Say --map-align centre, or --map-align coordinates if that is right."
        )
    for dim, x in points.items():
        array = _moved(array, dim, -x if f"map-{dim}" in request.map_flips else x)
    return array


def _thickness(positions: np.ndarray, otherwise: float) -> float:
    return float(np.ptp(positions)) / (positions.size - 1) if positions.size > 1 else otherwise


def _on_slices(
    array: xr.DataArray, scan: xr.DataArray, chosen: list[int], request: Request, nearest: bool = False
) -> xr.DataArray:
    count = scan.sizes.get("slice", 1)
    if array.sizes.get("slice", 1) == 1:
        array = array.squeeze("slice", drop=True) if "slice" in array.dims else array
        return noted(array, "it has one slice, which serves all") if count > 1 else array
    if "slice" not in scan.dims or not all("units" in stack["slice"].attrs for stack in (array, scan)):
        if array.sizes["slice"] != count:
            raise InputError(
                f"The attenuation has {array.sizes['slice']} slices and the scan {count}, and they do not "
                "both say where those lie. Give it one slice, or one for each of the scan's."
            )
        return noted(
            array.isel(slice=chosen).drop_vars("slice", errors="ignore"),
            "its slices were paired with the scan's in order",
        )

    ours = scan["slice"].values.astype(float)
    theirs = array["slice"].values * length_ratio(array["slice"].attrs["units"], scan["slice"].attrs["units"])
    their_step = _thickness(theirs, 1)
    our_step = _thickness(ours, scan["slice"].attrs.get("thickness", their_step))
    width = max(our_step, their_step)

    def uncovered(indices: list[int] | slice) -> np.ndarray:
        return np.abs(ours[indices] - theirs.mean()) > (np.ptp(theirs) + their_step) / 2 * (1 + 1e-6)

    same_length = abs(theirs.size * their_step - ours.size * our_step) <= width
    # A first slice at 0 is what programs write when they do not know the place.
    no_origin = np.abs(theirs[[0, -1]]).min() <= their_step or uncovered(slice(None)).all()
    if request.map_align == "centre" or (request.map_align is None and same_length and no_origin):
        shift = ours.mean() - theirs.mean()
        theirs = theirs + shift
        array = noted(array, "its middle slice was put on the scan's") if abs(shift) > 1e-3 * width else array
    if uncovered(chosen).any():
        raise InputError(
            f"The map's slices run from {theirs.min():.5g} to {theirs.max():.5g}, and do not cover "
            f"the scan's, from {ours[chosen].min():.5g} to {ours[chosen].max():.5g}. "
            "Choose --slices that it covers, or say --map-align centre."
        )
    weights = np.maximum(1 - np.abs(ours[chosen, None] - theirs) / width, 0)
    array = array.transpose("slice", ...)
    if nearest:
        return array.isel(slice=weights.argmax(axis=1)).drop_vars("slice")
    values = np.tensordot(
        (weights / weights.sum(axis=1, keepdims=True)).astype(np.result_type(array, np.float32)),
        array.values,
        1,
    )
    return xr.DataArray(
        values,
        {dim: array[dim].variable for dim in array.dims[1:] if dim in array.coords},
        array.dims,
        attrs=array.attrs,
    )


def from_file(request: Request, scan: xr.DataArray, chosen: list[int]) -> xr.DataArray:
    """A map or line integrals for the chosen slices, with what was assumed in its notes."""
    array = _read(request, "convention" in scan.attrs)
    require_finite(array.values, "attenuation")
    if set(IMAGE) <= set(array.dims) & set(array.coords):
        if array["x1"].attrs.get("units") in ("mm", "cm") and scan["rho"].attrs.get("units") in (
            None,
            "pixel",
        ):
            raise InputError(
                "The map has physical lengths and the scan has none. Give --bin-size, such as 4mm."
            )
        array = _on_axis(_with_unit(array, request), request)
    elif set(SINOGRAM) <= set(array.dims):
        array = _on_scans_lines(array, scan, request)
    return _on_slices(array, scan, chosen, request)


def regions_on(array: xr.DataArray, scan: xr.DataArray, chosen: list[int], request: Request) -> xr.DataArray:
    """An image of regions, placed as a map is, for the chosen slices."""
    return _on_slices(
        _on_axis(array, dataclasses.replace(request, map_flips=())), scan, chosen, request, nearest=True
    )

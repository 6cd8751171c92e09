"""The camera's options for one scan: its collimator, and the way from counts to Bq/mL."""

import re
from typing import Any

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import check_sinogram
from recon.core.nuclides import NUCLIDES, nuclide_named
from recon.core.units import length_ratio, parse_length, quantity
from recon.formats.reading import noted, overridden
from recon.operators.collimator import blur_of
from recon.scans.request import Request

_PER_BECQUEREL = {
    "cps/mbq": 1e-6,
    "cps/kbq": 1e-3,
    "cps/bq": 1,
    "cpm/uci": 1 / 60 / 37e3,
    "cpm/µci": 1 / 60 / 37e3,
}
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def collimator_of(request: Request, scan: xr.DataArray) -> Any:
    """As the library takes it: a name, or numbers in rho's unit."""
    if not request.collimator or "=" not in request.collimator:
        return request.collimator
    found = {}
    for key, _, text in (
        part.partition("=") for part in re.split(r"[,;\s]+(?=[a-z])(?![mc]m\b)", request.collimator.strip())
    ):
        value, unit = quantity(text)
        if (
            key != "slope"
            and value != 0
            and (unit not in ("mm", "cm") or scan["rho"].attrs.get("units") in (None, "pixel"))
        ):
            raise InputError(
                f"In --collimator, {key} must be a length such as 1.5mm, and the scan needs a --bin-size."
            )
        found[key] = value and value * (
            1 if key == "slope" else length_ratio(unit, scan["rho"].attrs.get("units"))
        )
    return found


def _half_life(request: Request, scan: xr.DataArray) -> tuple[float | None, str]:
    """In seconds, and what to say of it."""
    text = (request.half_life or "").strip()
    if text.lower() == "none" or (not text and scan.attrs.get("decay_corrected")):
        return None, "decay was left as it is" + " (the file has corrected it)" * (not text)
    if nuclide := nuclide_named(text) if text else scan.attrs.get("nuclide"):
        return NUCLIDES[nuclide].half_life, f"the decay of {nuclide} during the scan was corrected"
    value, unit = quantity(text) if text else (scan.attrs.get("half_life_seconds"), "s")
    if text and not (value and unit in _SECONDS):
        raise InputError(
            f"--half-life must be a time such as 6h, none, or one of {', '.join(NUCLIDES)}; not {text!r}."
        )
    if not value:
        return None, "the nuclide is unknown, so its decay during the scan was not corrected (--half-life)"
    return value * _SECONDS[unit], f"decay during the scan was corrected, at a half-life of {value:g} {unit}"


def _calibrated(scan: xr.DataArray, request: Request) -> xr.DataArray:
    """With the coordinate `decay`, which undoes that, and the attribute `to_bq_per_ml`."""
    value, unit = quantity(request.sensitivity)
    if not value or (unit := unit.replace(" ", "").lower()) not in _PER_BECQUEREL:
        raise InputError(
            f"--sensitivity must be a rate with its unit, such as 90cps/MBq, not {request.sensitivity!r}."
        )
    rho, axial = scan["rho"], scan["slice"] if "slice" in scan.coords else None
    if rho.attrs.get("units") in (None, "pixel") or scan.attrs.get("units", "counts") != "counts":
        raise InputError("--sensitivity needs counts, in bins of a physical size (--bin-size).")

    seconds = (
        request.view_time * scan.attrs.get("frames_in_a_view", 1)
        if request.view_time
        else scan.attrs.get("view_seconds")
    )
    if not seconds:
        raise InputError(
            "--sensitivity needs the duration of a frame, which the file does not state. Give --view-time."
        )
    if request.view_time and "view_seconds" in scan.attrs:
        stated = scan.attrs["view_seconds"] / scan.attrs.get("frames_in_a_view", 1)
        scan = overridden(scan, "view_time", f"{stated:.4g} s")
    to_cm = length_ratio(rho.attrs["units"], "cm")
    width = thickness = abs(float(rho[1] - rho[0])) * to_cm
    notes = ["the slices state no thickness, and were taken to be as thick as a bin is wide"]
    if axial is not None and "units" in axial.attrs and (axial.size > 1 or "thickness" in axial.attrs):
        step = abs(float(axial[1] - axial[0])) if axial.size > 1 else axial.attrs["thickness"]
        thickness, notes = step * length_ratio(axial.attrs["units"], "cm"), []
    half_life, remark = _half_life(request, scan)
    if half_life:
        if scan.attrs.get("decay_corrected"):
            doubts.report(
                Doubt.CORRECTED_TWICE,
                "The file says that its data are corrected for decay already. Leave out --half-life.",
            )
        if request.view_time or "seconds_in" not in scan.coords:
            turn = (
                scan["frames_in"]
                if "frames_in" in scan.coords
                else xr.DataArray(np.arange(scan.sizes["theta"]) + 0.5, dims="theta")
            )
            scan = scan.assign_coords(seconds_in=turn.variable * (request.view_time or seconds))
        scan = scan.assign_coords(decay=2 ** (scan["seconds_in"].variable / half_life))
    at_start = half_life or scan.attrs.get("decay_corrected")
    reference = "the start of the scan" if at_start else "the scan's mean"
    if scan.attrs.get("beats_uncounted") and not request.view_time:
        doubts.report(
            Doubt.CALIBRATION,
            "Heartbeats were rejected, and the file does not say how many, so Bq/mL would be too low. Give "
            "the time for which a frame really counted (--view-time).",
        )
    factor = 1 / (value * _PER_BECQUEREL[unit] * seconds * width * thickness * to_cm)
    when = f"that at {reference}" if at_start else "its mean over the scan"
    notes += [f"each view stands for {seconds:g} s", remark, f"the activity is {when}"]
    return noted(scan.assign_attrs(to_bq_per_ml=factor, reference_time=reference), *notes)


def with_camera(scan: xr.DataArray, request: Request) -> xr.DataArray:
    """With what the options add to the file, checked before any long work."""
    if request.energy:
        if "energy_kev" in scan.attrs:
            scan = overridden(scan, "energy", f"{scan.attrs['energy_kev']:.4g} keV")
        scan = scan.assign_attrs(energy_kev=request.energy)
    if request.radius:
        value, unit = parse_length(request.radius, "--radius")
        if not unit and scan["rho"].attrs.get("units") not in (None, "pixel"):
            raise InputError(f"--radius needs its unit, as in {value:g}mm.")
        scan = overridden(scan, "radius", "orbit") if "radius" in scan.coords else scan
        scan = scan.drop_vars("radius", errors="ignore").assign_coords(
            radius=((), value, {"units": unit} if unit else {})
        )
    if request.collimator:
        with doubts.capture_warnings():  # those of the chosen slices come later
            blur_of(collimator_of(request, scan), check_sinogram(scan))
        if "energy_kev" not in scan.attrs and "sigma0" not in request.collimator:
            scan = noted(
                scan, "the scan states no energy, so the collimator's usual one was taken (--energy)"
            )
    return _calibrated(scan, request) if request.sensitivity else scan


def undecayed(scan: xr.DataArray) -> xr.DataArray:
    if "decay" not in scan.coords:
        return scan
    factors = scan["decay"].variable.set_dims(dict(scan.sizes)).transpose(*scan.dims).values
    scan = scan.copy(data=scan.values * factors.astype(np.result_type(scan, np.float32)))
    powers = {"scatter": 1, "scatter_variance": 2, "value_per_count": 1}
    for name in powers.keys() & scan.coords.keys():
        scaled = scan[name].variable * scan["decay"].variable ** powers[name]
        scan = scan.assign_coords({name: (scaled.dims, scaled.values, scan[name].attrs)})
    return scan


def in_becquerels(array: xr.DataArray, scan: xr.DataArray) -> xr.DataArray:
    if "to_bq_per_ml" not in scan.attrs:
        return array
    scaled = array.copy(data=array.values * array.dtype.type(scan.attrs["to_bq_per_ml"]))
    return scaled.assign_attrs(units="Bq/mL", reference_time=scan.attrs["reference_time"])

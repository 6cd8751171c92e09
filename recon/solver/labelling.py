"""Give images their coordinates, and attributes that say what was done."""

import numpy as np
import xarray as xr

from recon._version import __version__
from recon.core.geometry import Grid
from recon.core.inputs import IMAGE, Sinogram, is_corrected
from recon.core.units import image_units
from recon.smoothing.denoise import CLEAN_BELOW, Choice
from recon.solver.scan_data import ScanData
from recon.solver.settings import Settings

Attributes = dict[str, object]


def _denoising(denoise: float | str | None, choices: list[Choice]) -> Attributes:
    if denoise != "auto":
        return {"denoise": "fixed", "denoise_fwhm": denoise} if denoise else {"denoise": "none"}
    noisy = [choice.noise for choice in choices if choice.noise >= CLEAN_BELOW]
    return {
        "denoise": "auto",
        "denoise_action": max(choices, key=lambda choice: choice.noise).action,
        "denoise_relative_noise": float(np.median(noisy or [choice.noise for choice in choices])),
    }


def attributes(settings: Settings, scan: ScanData, choices: list[Choice]) -> Attributes:
    method, sinogram = settings.method, scan.sinogram
    found: Attributes = {
        "units": image_units(sinogram.array.attrs.get("units"), sinogram.length_unit),
        "modality": scan.modality,
        "method": method.name,
    }
    if settings.reason:
        found["method_chosen_because"] = settings.reason
    if settings.asked_for:
        found["method_asked_for"] = settings.asked_for.name
    if method.degrees[1:]:
        found["degree"] = settings.degree
    found |= {
        key: value
        for key, value in vars(settings.options).items()
        if value is not None
        and value is not False
        and key in method.settings
        and method.settings[key].acts_in(scan.modality)
    }
    before = is_corrected(sinogram.array, "attenuation")
    why_not = "the data were corrected already" if before else "the image is uncorrected"
    found["attenuation_correction"] = "applied" if scan.attenuation else f"none: {why_not}"
    if scan.blur:
        found["collimator"] = f"{scan.blur} ({sinogram.length_unit or 'in the unit of rho'})"
    if scan.scatter is not None:
        found["scatter_correction"] = "modelled" if "scatter" in method.models else "subtracted"
    return found | _denoising(settings.denoise, choices) | {"recon_version": __version__}


def labelled(images: np.ndarray, sinogram: Sinogram, grid: Grid, attrs: Attributes) -> xr.DataArray:
    batch = sinogram.batch
    unit = {"units": sinogram.length_unit} if sinogram.length_unit else {}
    coords = {
        name: coord
        for name, coord in sinogram.array.coords.variables.items()
        if set(coord.dims) <= set(batch) and name not in (*IMAGE, "image", "radius", "value_per_count")
    } | {dim: xr.Variable(dim, grid.points, unit) for dim in IMAGE}
    values = images.reshape(*batch.values(), grid.size, grid.size)
    return xr.DataArray(values, coords, (*batch, *IMAGE), "image", attrs)

"""Give images their coordinates, and attributes that say what was done."""

import numpy as np
import xarray as xr

from recon._version import __version__
from recon.core import doubts
from recon.core.geometry import Grid
from recon.core.inputs import IMAGE, Sinogram, is_corrected
from recon.core.units import image_units
from recon.methods import METHODS
from recon.smoothing.denoise import CLEAN_BELOW, Choice
from recon.solver.checks import Settings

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


def attributes(settings: Settings, sinogram: Sinogram, corrected: bool, choices: list[Choice]) -> Attributes:
    method, replaced = settings.method, bool(choices) and all(choice.replaced for choice in choices)
    if replaced:
        changed = [
            key for key, value in vars(settings.options).items() if value != method.settings[key].default
        ]
        if unused := " and ".join(changed + ["degree"] * (settings.degree != method.degrees[0])):
            doubts.warn(
                f"{unused} had no effect: automatic denoising took the weighted inverse in place of "
                f"{method.name}. To use {method.name}, give a FWHM for denoise, or none."
            )
        method = METHODS["weighted"]
    found: Attributes = {
        "units": image_units(sinogram.array.attrs.get("units"), sinogram.length_unit),
        "modality": settings.modality,
        "method": method.name,
    }
    if method is not settings.method:
        found["method_asked_for"] = settings.method.name
    if method.degrees[1:]:
        found["degree"] = settings.degree
    found |= {
        key: value
        for key, value in vars(settings.options).items()
        if value is not None
        and value is not False
        and key in method.settings
        and method.settings[key].acts_in(settings.modality)
    }
    before = is_corrected(sinogram.array, "attenuation")
    why_not = "the data were corrected already" if before else "the image is uncorrected"
    found["attenuation_correction"] = "applied" if corrected else f"none: {why_not}"
    if settings.blur:
        found["collimator"] = f"{settings.blur} ({sinogram.length_unit or 'in the unit of rho'})"
    if settings.scatter is not None:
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

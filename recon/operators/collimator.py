"""A parallel-hole collimator: a Gaussian blur that widens with the distance from its face."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from recon.core import doubts, inputs
from recon.core.collimators import NAMED
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.settings import is_number
from recon.core.slice_lists import ranges
from recon.core.units import length_ratio
from recon.operators import materials
from recon.operators.gaussian import FWHM

_INTRINSIC_FWHM = 3.8  # mm, of the crystal


@dataclass(frozen=True, eq=False)
class Blur:
    """Lengths are in rho's unit."""

    sigma0: float
    slope: float
    intrinsic: float
    radius: np.ndarray  # for each view, from the axis to the face
    thickness: float | None  # of a slice; None if the items of the batch are no neighbours

    def sigma(self, distance: np.ndarray) -> np.ndarray:
        return np.hypot(self.sigma0 + self.slope * np.maximum(distance, 0), self.intrinsic)

    def __str__(self) -> str:
        return f"a FWHM of {FWHM * float(self.sigma(self.radius).mean()):.3g} at the axis"


def _of_holes(hole: float, length: float, kev: float, per_mm: float) -> tuple[float, float, float]:
    """Photons pass a little way through the lead, which shortens the holes."""
    effective = length - 2 / materials.coefficient("lead", kev) * 10 * per_mm
    if effective < length / 3:
        raise InputError(
            f"At {kev:g} keV the photons pass through this collimator's walls. Check its name, and --energy."
        )
    return hole / FWHM, hole / FWHM / effective, _INTRINSIC_FWHM * per_mm / FWHM


def _widths(given: Any, unit: str | None, kev: float | None) -> tuple[float, float, float]:
    keys = set(given) if isinstance(given, Mapping) else set()
    if keys and not all(is_number(value) and value >= 0 for value in given.values()):
        raise InputError(f"The collimator's {' and '.join(given)} must be numbers from 0, not {given!r}.")
    if keys == {"sigma0", "slope"} and given["slope"] <= 0.25:
        return given["sigma0"], given["slope"], 0.0
    if keys != {"hole", "length"} and not (isinstance(given, str) and given.lower() in NAMED):
        raise InputError(
            f"collimator must be one of {', '.join(NAMED)}; or give sigma0 and a slope up to 0.25, "
            f"or hole and length; not {given!r}."
        )
    if unit in (None, "pixel"):
        raise InputError("This collimator needs rho in mm or cm. Set its `units` (--bin-size).")
    per_mm = length_ratio("mm", unit)
    if keys:
        return _of_holes(given["hole"], given["length"], kev or 140, per_mm)
    hole, length, usual = NAMED[given.lower()]
    return _of_holes(hole * per_mm, length * per_mm, kev or usual, per_mm)


def _thickness(array: xr.DataArray, unit: str | None) -> float | None:
    if array.sizes.get("slice", 1) == 1:
        return None
    steps = np.diff(inputs.coordinate(array, "slice", "sinogram"))
    if not steps.any() or np.ptp(steps) > 0.01 * np.abs(steps).max():
        raise InputError(
            "A collimator blurs across slices, so they must be evenly spaced. Choose one run (--slices)."
        )
    return abs(float(steps.mean())) * length_ratio(array["slice"].attrs.get("units"), unit)


def _of_one_bed(radii: np.ndarray, array: xr.DataArray) -> np.ndarray:
    """From the radii of each slice."""
    same = (radii == radii[0]).reshape(len(radii), -1).all(axis=1)
    if not same.all():
        numbers = array["slice_index"].values if "slice_index" in array.coords else np.arange(len(radii))
        doubts.report(
            Doubt.NOT_MODELLED,
            "The beds have different orbits, and the collimator's blur was taken at their mean radius. "
            f"For each its own, take one bed at a time (--slices {ranges(numbers[same].tolist())}).",
        )
    return radii.mean(axis=0)


def blur_of(given: Any, sinogram: inputs.Sinogram) -> Blur:
    """From a name or a dict, and the sinogram's `radius`, `slice` and `energy_kev`."""
    array, unit, geometry = sinogram.array, sinogram.length_unit, sinogram.geometry
    widths = _widths(given, unit, array.attrs.get("energy_kev"))
    if "radius" not in array.coords or not set(array["radius"].dims) <= {"slice", "theta"}:
        raise InputError(
            "A collimator needs the distance from the axis to its face. Give the sinogram a "
            "coordinate `radius`, one value or along theta (--radius 250mm)."
        )
    radius = inputs.coordinate(array, "radius", "sinogram") * length_ratio(
        array["radius"].attrs.get("units"), unit
    )
    if "slice" in array["radius"].dims:
        radius = _of_one_bed(np.moveaxis(radius, array["radius"].dims.index("slice"), 0), array)
    blur = Blur(*widths, np.broadcast_to(radius, geometry.theta.shape), _thickness(array, unit))
    if (
        not geometry.radius / 8 < radius.min() <= radius.max() < 20 * geometry.radius
        or blur.sigma(radius).max() > geometry.radius / 3
    ):
        raise InputError(
            f"A radius of {radius.mean():.4g}, with {blur}, does not suit a field of radius "
            f"{geometry.radius:.4g}. Give the collimator and the radius (--radius) in rho's unit."
        )
    return blur

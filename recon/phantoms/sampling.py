"""From a transform to a sinogram: its mean over each bin, and its labels."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from recon.core.inputs import SINOGRAM

_POINTS_IN_A_BIN = 8


def over_bins(transform: Callable[[np.ndarray], np.ndarray], rho: np.ndarray, average: bool) -> np.ndarray:
    if not average:
        return transform(rho)
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_IN_A_BIN)
    shifts = nodes * (rho[1] - rho[0]) / 2
    return np.sum(
        [weight / 2 * transform(rho + shift) for shift, weight in zip(shifts, weights, strict=True)], 0
    )


def integrated_units(units: str, length: str | None) -> str:
    return "1" if units == f"1/{length or 'length'}" else f"{units} {length or 'length'}"


def labelled_sinogram(
    values: np.ndarray, theta: np.ndarray, rho: np.ndarray, unit: str | None, units: str
) -> xr.DataArray:
    coords = {
        "theta": ("theta", theta, {"units": "rad"}),
        "rho": ("rho", rho, {"units": unit} if unit else {}),
    }
    return xr.DataArray(
        values,
        coords,
        ("slice", *SINOGRAM)[-values.ndim :],
        "sinogram",
        {"units": integrated_units(units, unit)},
    )

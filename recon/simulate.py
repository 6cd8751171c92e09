"""Labelled sinograms and images of phantoms, and Poisson noise."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from recon.core import inputs
from recon.core.errors import InputError
from recon.core.geometry import Grid
from recon.core.inputs import IMAGE, SINOGRAM
from recon.core.resample import resample
from recon.operators.attenuation import check_attenuation
from recon.operators.projection import project
from recon.phantoms import raster, transforms
from recon.phantoms.shapes import Phantom

_POINTS_IN_A_BIN = 8


def _over_bins(transform: Callable[[np.ndarray], np.ndarray], rho: np.ndarray, average: bool) -> np.ndarray:
    if not average:
        return transform(rho)
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_IN_A_BIN)
    shifts = nodes * (rho[1] - rho[0]) / 2
    return np.sum(
        [weight / 2 * transform(rho + shift) for shift, weight in zip(shifts, weights, strict=True)], 0
    )


def _labelled(
    values: np.ndarray, theta: np.ndarray, rho: np.ndarray, unit: str | None, units: str
) -> xr.DataArray:
    coords = {
        "theta": ("theta", theta, {"units": "rad"}),
        "rho": ("rho", rho, {"units": unit} if unit else {}),
    }
    integrated = "1" if units == f"1/{unit or 'length'}" else f"{units} {unit or 'length'}"
    return xr.DataArray(values, coords, SINOGRAM, "sinogram", {"units": integrated})


def sinogram(
    phantom: Phantom,
    theta: np.ndarray,
    rho: np.ndarray,
    attenuation: Phantom | None = None,
    bin_average: bool = False,
) -> xr.DataArray:
    """The exact Radon transform, or with `attenuation` the exact SPECT data."""

    def transform(at: np.ndarray) -> np.ndarray:
        if attenuation is None:
            return transforms.radon(phantom, theta, at)
        return transforms.attenuated_radon(phantom, attenuation, theta, at)

    labelled = _labelled(
        _over_bins(transform, rho, bin_average), theta, rho, phantom.length_unit, phantom.units
    )
    return labelled.assign_attrs(phantom=phantom.name, bin_average=bin_average)


def image(phantom: Phantom, size: int) -> xr.DataArray:
    """The truth on the grid that a reconstruction of this size has."""
    points = Grid.across(phantom.field_radius, size).points
    unit = {"units": phantom.length_unit} if phantom.length_unit else {}
    coords = {dim: (dim, points, unit) for dim in IMAGE}
    attrs = {"units": phantom.units, "phantom": phantom.name}
    return xr.DataArray(raster.truth(phantom, points), coords, IMAGE, "image", attrs)


def voxel_sinogram(
    activity: xr.DataArray,
    theta: np.ndarray,
    rho: np.ndarray,
    attenuation: xr.DataArray | None = None,
    bin_average: bool = False,
) -> xr.DataArray:
    """Project a voxel image (x2, x1), whose unit of length rho shares. Other dims are a batch."""
    if not set(IMAGE) <= set(activity.dims):
        raise InputError(f"A voxel phantom needs the dims x2 and x1, not {activity.dims}.")
    for dim in IMAGE:
        activity = inputs.ascending(activity, dim, "voxel phantom")
    activity = activity.transpose(..., *IMAGE)
    inputs.require_finite(activity.values, "voxel phantom")
    unit, units = activity["x1"].attrs.get("units"), activity.attrs.get("units", "a.u.")
    empty = _labelled(np.zeros((len(theta), len(rho))), theta, rho, unit, units)
    shell = xr.zeros_like(activity.isel(x2=0, x1=0, drop=True), float) + empty
    checked = inputs.check_sinogram(shell.assign_coords(empty.coords))
    activity = activity.transpose(*checked.batch, *IMAGE)

    x2, x1 = (activity[dim].values.astype(float) for dim in IMAGE)
    pixel, half = min(x1[1] - x1[0], x2[1] - x2[0]), max(np.abs(x1).max(), np.abs(x2).max())
    grid = Grid(round(2 * half / pixel) + 1, pixel, 2 * half)
    images = resample(activity.values.reshape(-1, x2.size, x1.size).astype(float), x2, x1, grid.points)
    mu = None
    if attenuation is not None:
        mu = (
            check_attenuation(attenuation, checked)
            .select(slice(None), images.dtype)
            .on(checked.geometry, grid)
        )

    def transform(at: np.ndarray) -> np.ndarray:
        return project(images, mu, checked.geometry.moved_to(at), grid)

    values = _over_bins(transform, checked.geometry.rho, bin_average).reshape(checked.array.shape)
    return checked.array.copy(data=values).rename("sinogram").drop_attrs(deep=False).assign_attrs(empty.attrs)


def add_noise(
    clean: xr.DataArray, counts: float, realisations: int | None = None, seed: int = 0
) -> xr.DataArray:
    """Poisson noise at `counts` expected in all, scaled back so that images keep their unit.

    Realisation k depends on the seed and on k alone, so asking for more changes none.
    """
    if not inputs.is_number(counts) or not 0 < counts <= 1e15:
        raise InputError(f"counts must be a positive number up to 1e15, not {counts!r}.")
    inputs.require_finite(clean.values, "sinogram")
    if clean.max() <= 0 or clean.min() < -0.01 * clean.max():
        raise InputError("Poisson noise needs a sinogram that holds activity and is nowhere negative.")
    expected = np.maximum(clean.values, 0).astype(float)
    per_count = float(expected.sum() / counts)
    number = 1 if realisations is None else inputs.whole_number(realisations, "realisations", 1, 10000)
    seed = inputs.whole_number(seed, "seed", 0, 2**63)
    drawn = [
        np.random.default_rng([seed, k]).poisson(expected / per_count) * per_count for k in range(number)
    ]
    noisy = clean.expand_dims(realisation=np.arange(number)).copy(
        data=np.array(drawn, np.result_type(clean, 1.0))
    )
    noisy = noisy.assign_attrs(counts=float(counts), seed=seed, value_per_count=per_count)
    return noisy.isel(realisation=0, drop=True) if realisations is None else noisy

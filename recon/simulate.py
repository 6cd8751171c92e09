"""Labelled sinograms and images of phantoms, and Poisson noise."""

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from scipy import interpolate

from recon.core import inputs
from recon.core.errors import DataWarning, InputError
from recon.core.geometry import Geometry, Grid
from recon.core.inputs import IMAGE, SINOGRAM
from recon.core.resample import resample
from recon.core.units import length_ratio
from recon.operators.attenuation import check_attenuation
from recon.operators.blurred_projection import BlurredProjector
from recon.operators.collimator import Blur, blur_of
from recon.operators.projection import project
from recon.phantoms import raster, transforms, voxels
from recon.phantoms.shapes import Phantom
from recon.phantoms.voxels import AnyPhantom, VoxelPhantom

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
    return xr.DataArray(
        values, coords, ("slice", *SINOGRAM)[-values.ndim :], "sinogram", {"units": integrated}
    )


def sinogram(
    phantom: AnyPhantom,
    theta: np.ndarray,
    rho: np.ndarray,
    attenuation: AnyPhantom | None = None,
    bin_average: bool = False,
    *,
    collimator: Any = None,
    radius: float | np.ndarray | None = None,
) -> xr.DataArray:
    """The exact Radon transform, or with `attenuation` the exact SPECT data.

    Voxels, and anything seen through a collimator, are projected on a grid finer than the bins and slices.
    `radius` runs from the axis to the collimator's face.
    """
    theta, rho = np.asarray(theta, float), np.asarray(rho, float)
    if collimator is not None or not (
        isinstance(phantom, Phantom) and isinstance(attenuation, Phantom | None)
    ):
        camera = {"collimator": collimator, "radius": radius}
        labelled = _on_a_finer_grid(phantom, attenuation, theta, rho, bin_average, camera)
        return labelled.assign_attrs(phantom=phantom.name, bin_average=bin_average)

    @functools.cache
    def of_sections(activity: Phantom, mu: Phantom | None) -> np.ndarray:
        if mu is None or not (mu.shapes and activity.shapes):
            return _over_bins(lambda at: transforms.radon(activity, theta, at), rho, bin_average)
        return _over_bins(lambda at: transforms.attenuated_radon(activity, mu, theta, at), rho, bin_average)

    values = raster.over_slices(
        phantom, lambda at: of_sections(phantom.section(at), attenuation and attenuation.section(at))
    )
    labelled = _labelled(values, theta, rho, phantom.length_unit, phantom.units)
    return labelled.assign_coords(_slices(phantom)).assign_attrs(
        phantom=phantom.name, bin_average=bin_average
    )


def _on_a_finer_grid(
    phantom: AnyPhantom,
    attenuation: AnyPhantom | None,
    theta: np.ndarray,
    rho: np.ndarray,
    bin_average: bool,
    camera: dict[str, Any],
) -> xr.DataArray:
    spacing, parts = float(np.ptp(rho)) / (len(rho) - 1), [part for part in (phantom, attenuation) if part]
    pixel = (
        max(min([spacing, *(part.pixel for part in parts if isinstance(part, VoxelPhantom))]), spacing / 2)
        / 2
    )
    points = Grid.across(phantom.field_radius, math.ceil(2 * phantom.field_radius / pixel) + 1).points
    thinner = 2 if phantom.slices is not None and all(isinstance(part, Phantom) for part in parts) else 1
    activity, *mu = (
        _on_points(part.finer(thinner) if isinstance(part, Phantom) else part, points) for part in parts
    )
    if mu and "slice" in mu[0].dims:
        activity, mu[0] = xr.broadcast(activity, mu[0].drop_vars("slice"))
    projected = voxel_sinogram(
        activity, theta, rho, mu[0] if mu else None, bin_average=bin_average, align="coordinates", **camera
    )
    return projected.coarsen(slice=thinner).mean(keep_attrs=True) if thinner > 1 else projected  # type: ignore[attr-defined]


def _slices(phantom: AnyPhantom) -> dict[str, Any]:
    unit = {"units": phantom.length_unit} if phantom.length_unit else {}
    return {} if phantom.slices is None else {"slice": ("slice", phantom.slices, unit)}


def _on_points(phantom: AnyPhantom, points: np.ndarray) -> xr.DataArray:
    unit = {"units": phantom.length_unit} if phantom.length_unit else {}
    coords = _slices(phantom) | {dim: (dim, points, unit) for dim in IMAGE}
    values = (
        raster.truth(phantom, points)
        if isinstance(phantom, Phantom)
        else voxels.averaged(phantom.image, points)
    )
    return xr.DataArray(
        values, coords, list(coords), "image", {"units": phantom.units, "phantom": phantom.name}
    )


def image(phantom: AnyPhantom, size: int) -> xr.DataArray:
    """The truth on the grid that a reconstruction of this size has."""
    return _on_points(phantom, Grid.across(phantom.field_radius, size).points)


def _as_image(array: Any, rho: np.ndarray, name: str) -> xr.DataArray:
    """A bare array [slice,] x2, x1 spans the detector, as a reconstruction does."""
    if not isinstance(array, xr.DataArray):
        values = np.asarray(array)
        if values.ndim not in (2, 3) or min(values.shape[-2:]) < 2:
            raise InputError(
                f"A bare {name} must be an image or a stack of them, not of shape {values.shape}."
            )
        pixel = np.ptp(rho) / (max(values.shape[-2:]) - 1)
        coords = {
            dim: (np.arange(n) - (n - 1) / 2) * pixel for dim, n in zip(IMAGE, values.shape[-2:], strict=True)
        }
        array = xr.DataArray(values, coords, ("slice", *IMAGE)[-values.ndim :])
    if not set(IMAGE) <= set(array.dims):
        raise InputError(f"A {name} needs the dims x2 and x1, not {array.dims}.")
    for dim in IMAGE:
        array = inputs.ascending(array, dim, name)
    inputs.require_finite(array.values, name)
    return array.transpose(..., *IMAGE)


def _share_beyond(activity: xr.DataArray, rho: np.ndarray) -> float:
    beyond = np.hypot(activity["x2"], activity["x1"]) > np.abs(rho).max() + np.ptp(rho) / (len(rho) - 1) / 2
    return float(abs(activity).where(beyond, 0).sum() / (abs(activity).sum() or 1))


def _about_the_axis(
    activity: xr.DataArray, mu: Any, rho: np.ndarray, align: str | None
) -> tuple[xr.DataArray, Any]:
    if align not in (None, "centre", "coordinates"):
        raise InputError(f"align must be 'centre' or 'coordinates', not {align!r}.")
    # A file's origin is the scanner's or a corner, which says nothing of where a phantom should lie.
    in_a_corner = all(
        np.abs(x[[0, -1]]).min() <= x[1] - x[0] for x in (activity[dim].values for dim in IMAGE)
    )
    unplaced = "attenuation_units" in activity.attrs or in_a_corner or _share_beyond(activity, rho) > 0
    if align == "centre" or (align is None and unplaced and not voxels.is_centred(activity)):
        origin = voxels.middle(activity)
        activity = voxels.moved(activity, origin)
        if mu is not None and not voxels.is_centred(mu):
            ratio = length_ratio(activity["x1"].attrs.get("units"), mu["x1"].attrs.get("units"))
            mu = voxels.moved(mu, {dim: at * ratio for dim, at in origin.items()})
    if (lost := _share_beyond(activity, rho)) > 1e-4:
        warnings.warn(
            f"{lost:.1%} of the phantom's activity lies outside the field, so some views miss it. "
            f"Let rho reach {voxels.reach(activity):.4g}, in the unit of the phantom's coordinates.",
            DataWarning,
            stacklevel=3,
        )
    return activity, mu


def _through_collimator(
    images: np.ndarray, mu: np.ndarray, sinogram: inputs.Sinogram, grid: Grid, blur: Blur, bin_average: bool
) -> np.ndarray:
    """The blur acts from ray to ray, so those lie a pixel apart, and the bins are taken from them."""
    rho, count = sinogram.geometry.rho, sinogram.batch["slice"] if blur.thickness else len(images)
    rays = Geometry(
        sinogram.geometry.theta,
        2 * math.ceil(np.abs(rho).max() / grid.spacing + 4) + grid.size % 2,
        grid.spacing,
    )
    volumes = (slice(first, first + count) for first in range(0, len(images), count))
    seen = np.concatenate(
        [BlurredProjector(rays, grid, mu[own], blur).forward(images[own]) for own in volumes]
    )
    spline = interpolate.CubicSpline(rays.rho, seen, axis=-1)
    return np.maximum(_over_bins(spline, rho, bin_average), 0 if images.min() >= 0 else -np.inf)


def voxel_sinogram(
    activity: xr.DataArray | np.ndarray,
    theta: np.ndarray,
    rho: np.ndarray,
    attenuation: xr.DataArray | np.ndarray | None = None,
    bin_average: bool = False,
    *,
    align: str | None = None,
    collimator: Any = None,
    radius: float | np.ndarray | None = None,
) -> xr.DataArray:
    """Project a voxel image (x2, x1), whose unit of length rho shares. Other dims are a batch.

    Its middle is put on the axis, and its map moves with it. Coordinates that were made by hand and fit the
    field are believed. `align` is "centre" or "coordinates" to insist on either.
    """
    theta, rho = np.asarray(theta, float), np.asarray(rho, float)
    given = None if attenuation is None else _as_image(attenuation, rho, "map")
    activity, attenuation = _about_the_axis(_as_image(activity, rho, "voxel phantom"), given, rho, align)
    unit, units = activity["x1"].attrs.get("units"), activity.attrs.get("units", "a.u.")
    empty = _labelled(np.zeros((len(theta), len(rho))), theta, rho, unit, units)
    shell = xr.zeros_like(activity.isel(x2=0, x1=0, drop=True), float) + empty
    shell = shell.assign_coords(empty.coords)
    if radius is not None:
        shell.coords["radius"] = (("theta",)[: np.ndim(radius)], radius, empty["rho"].attrs)
    checked = inputs.check_sinogram(shell)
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

    if collimator is None:
        values = _over_bins(transform, checked.geometry.rho, bin_average).reshape(checked.array.shape)
    else:
        blur, maps = blur_of(collimator, checked), np.zeros_like(images) if mu is None else mu
        values = _through_collimator(images, maps, checked, grid, blur, bin_average).reshape(
            checked.array.shape
        )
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

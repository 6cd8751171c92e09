"""Sinograms of voxel images, with or without a collimator."""

import math
from typing import Any

import numpy as np
import scipy
import xarray as xr

from recon.core import doubts, inputs
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.geometry import Geometry, Grid
from recon.core.inputs import IMAGE
from recon.core.resample import resample
from recon.core.units import length_ratio
from recon.operators.attenuation import check_attenuation
from recon.operators.blurred_projection import BlurredProjector
from recon.operators.collimator import Blur, blur_of
from recon.operators.projection import project
from recon.phantoms import voxels
from recon.phantoms.sampling import labelled_sinogram, over_bins


def _as_image(array: Any, rho: np.ndarray, name: str) -> xr.DataArray:
    """A bare array [slice,] x2, x1 spans the detector, as a reconstruction does."""
    if not isinstance(array, xr.DataArray):
        values = inputs.bare(array, name)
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
        doubts.report(
            Doubt.PARTLY_COVERED,
            f"{lost:.1%} of the phantom's activity lies outside the field, so some views miss it. "
            f"Let rho reach {voxels.reach(activity):.4g}, in the unit of the phantom's coordinates.",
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
        [BlurredProjector(rays, grid, mu[volume], blur).forward(images[volume]) for volume in volumes]
    )
    spline = scipy.interpolate.CubicSpline(rays.rho, seen, axis=-1)
    return np.maximum(over_bins(spline, rho, bin_average), 0 if images.min() >= 0 else -np.inf)


def _radii(radius: float | np.ndarray | xr.DataArray, empty: xr.DataArray) -> xr.Variable:
    """One for all views, or one for each; in rho's unit."""
    unit = empty["rho"].attrs
    if isinstance(radius, xr.DataArray):
        ratio = length_ratio(radius.attrs.get("units"), unit.get("units"))
        radius = inputs.matched(radius, empty, ["theta"], "radius").values * ratio
    radii = inputs.bare(radius, "radius")
    inputs.require_finite(radii, "radius")
    if radii.shape not in ((), empty["theta"].shape):
        raise InputError(f"radius must be one value or one for each view, not of shape {radii.shape}.")
    return xr.Variable(("theta",)[: radii.ndim], radii, unit)


def projected(
    activity: xr.DataArray | np.ndarray,
    theta: np.ndarray,
    rho: np.ndarray,
    attenuation: xr.DataArray | np.ndarray | None,
    bin_average: bool,
    *,
    align: str | None,
    collimator: Any,
    radius: float | np.ndarray | None,
) -> xr.DataArray:
    """The arguments are those of `simulate.voxel_sinogram`."""
    given = None if attenuation is None else _as_image(attenuation, rho, "map")
    activity, attenuation = _about_the_axis(_as_image(activity, rho, "voxel phantom"), given, rho, align)
    unit, units = activity["x1"].attrs.get("units"), activity.attrs.get("units", "a.u.")
    empty = labelled_sinogram(np.zeros((len(theta), len(rho))), theta, rho, unit, units)
    shell = xr.zeros_like(activity.isel(x2=0, x1=0, drop=True), float) + empty
    shell = shell.assign_coords(empty.coords)
    if radius is not None:
        shell.coords["radius"] = _radii(radius, empty)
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
        values = over_bins(transform, checked.geometry.rho, bin_average).reshape(checked.array.shape)
    else:
        blur, maps = blur_of(collimator, checked), np.zeros_like(images) if mu is None else mu
        values = _through_collimator(images, maps, checked, grid, blur, bin_average).reshape(
            checked.array.shape
        )
    return checked.array.copy(data=values).rename("sinogram").drop_attrs(deep=False).assign_attrs(empty.attrs)

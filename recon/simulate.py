"""Labelled sinograms and images of phantoms, and Poisson noise."""

import functools
import math
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from recon.core import doubts, inputs
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.geometry import Grid
from recon.core.inputs import IMAGE
from recon.core.limits import MAX_SIZE
from recon.core.settings import is_number
from recon.core.torch_compiler import not_traced
from recon.core.units import length_ratio
from recon.phantoms import raster, transforms, voxels
from recon.phantoms.sampling import labelled_sinogram, over_bins
from recon.phantoms.shapes import Phantom
from recon.phantoms.voxels import AnyPhantom, VoxelPhantom

Array = TypeVar("Array", xr.DataArray, np.ndarray)


def _require_phantoms(*given: object) -> None:
    if wrong := [type(one).__name__ for one in given if not isinstance(one, Phantom | VoxelPhantom)]:
        raise InputError(
            f"A phantom is needed, as recon.phantoms.catalogue.phantom makes it, not a {wrong[0]}. "
            "Images are projected by simulate.voxel_sinogram."
        )


def _require_attenuation_of(phantom: AnyPhantom, attenuation: AnyPhantom) -> None:
    if attenuation.length_unit != phantom.length_unit and attenuation.length_unit and phantom.length_unit:
        raise InputError(
            f"The phantom's lengths are in {phantom.length_unit}, and its attenuation's in "
            f"{attenuation.length_unit}. Give both the same length_unit."
        )
    if attenuation.units.lower() in ("hu", "hounsfield", "g/cm3"):
        raise InputError(f"The attenuation is in {attenuation.units}. Give its values in 1/cm or 1/mm.")


def _axes(theta: object, rho: object, unit: str | None) -> tuple[np.ndarray, np.ndarray]:
    """In radians, and in this unit of length. They may be another array's coordinates, which have units."""
    angle_unit, length_unit = (getattr(one, "attrs", {}).get("units") for one in (theta, rho))
    angles = inputs.points_of(theta, "theta")
    if str(angle_unit).lower().startswith("deg"):
        raise InputError("theta is in degrees. It must be in radians: convert it with numpy.deg2rad.")
    if angles.size > 1 and any(abs(np.ptp(angles) / arc - 1) < 1.01 / angles.size for arc in (180, 360)):
        doubts.report(
            Doubt.UNUSUAL,
            f"theta runs from {angles.min():g} to {angles.max():g}, in what seem to be degrees. It was taken "
            "for radians.",
        )
    ratio = 1 if length_unit == "pixel" else length_ratio(length_unit, unit)
    return angles, inputs.points_of(rho, "rho") * ratio


@not_traced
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

    Args:
        phantom: the activity.
        theta: the views' angles, in radians.
        rho: the bins' distances from the axis, in the phantom's unit.
        attenuation: another phantom, usually `phantom.attenuation`.
        bin_average: average over each bin's width, as a detector does.
        collimator: blurs the data. As for `reconstruct_spect`.
        radius: from the axis to the collimator's face; one value, or one for each view.

    Returns:
        The sinogram, with dims `theta` and `rho`, after `slice` if the phantom has slices.

    Example:
        >>> import numpy as np
        >>> from recon import simulate
        >>> from recon.phantoms.catalogue import phantom
        >>> chest = phantom("myocardium")
        >>> theta, rho = np.arange(120) * np.pi / 60, np.linspace(-16, 16, 65)
        >>> simulate.sinogram(chest, theta, rho, chest.attenuation).shape
        (120, 65)
    """
    _require_phantoms(phantom, phantom if attenuation is None else attenuation)
    if attenuation is not None:
        _require_attenuation_of(phantom, attenuation)
    theta, rho = _axes(theta, rho, phantom.length_unit)
    if radius is not None and collimator is None:
        doubts.report(Doubt.NO_EFFECT, "radius had no effect: it is the collimator's, and none was given.")
    if collimator is not None or not (
        isinstance(phantom, Phantom) and isinstance(attenuation, Phantom | None)
    ):
        camera = {"collimator": collimator, "radius": radius}
        labelled = _on_a_finer_grid(phantom, attenuation, theta, rho, bin_average, camera)
        return labelled.assign_attrs(phantom=phantom.name, bin_average=bin_average)

    @functools.cache
    def of_sections(activity: Phantom, mu: Phantom | None) -> np.ndarray:
        if mu is None or not (mu.shapes and activity.shapes):
            return over_bins(lambda at: transforms.radon(activity, theta, at), rho, bin_average)
        return over_bins(lambda at: transforms.attenuated_radon(activity, mu, theta, at), rho, bin_average)

    values = raster.over_slices(
        phantom, lambda at: of_sections(phantom.section(at), attenuation and attenuation.section(at))
    )
    labelled = labelled_sinogram(values, theta, rho, phantom.length_unit, phantom.units)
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


@not_traced
def image(phantom: AnyPhantom, size: int) -> xr.DataArray:
    """The truth, on the grid that a reconstruction of this size has.

    Args:
        phantom: an activity, or its attenuation.
        size: pixels along a side, whose centres span the phantom's field.

    Returns:
        The image, with dims `x2` and `x1`, after `slice` if the phantom has slices.

    Example:
        >>> from recon import simulate
        >>> from recon.phantoms.catalogue import phantom
        >>> round(float(simulate.image(phantom("myocardium"), 128).max()))
        8
    """
    _require_phantoms(phantom)
    points = Grid.across(phantom.field_radius, inputs.whole_number(size, "size", 2, 8 * MAX_SIZE)).points
    return _on_points(phantom, points)


@not_traced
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
    """Project an image of voxels.

    Args:
        activity: an image (`x2`, `x1`). Other dims are a batch.
        theta: the views' angles, in radians.
        rho: the bins' distances from the axis, in the image's unit.
        attenuation: a map, which moves with the image.
        bin_average: average over each bin's width, as a detector does.
        align: "centre" puts the image's middle on the axis, and "coordinates" uses them as they are. By
            default it is centred, unless its coordinates were not read from a file and fit the field.
        collimator: blurs the data. As for `reconstruct_spect`.
        radius: from the axis to the collimator's face; one value, or one for each view.

    Returns:
        The sinogram, with dims `theta` and `rho` after the batch.

    Example:
        >>> import numpy as np
        >>> from recon import simulate
        >>> from recon.phantoms.catalogue import phantom
        >>> chest = phantom("myocardium")
        >>> theta, rho = np.arange(120) * np.pi / 60, np.linspace(-16, 16, 65)
        >>> voxels = simulate.voxel_sinogram(simulate.image(chest, 129), theta, rho)
        >>> round(float(voxels.sum() / simulate.sinogram(chest, theta, rho).sum()), 2)
        1.0
    """
    from recon.phantoms.projected import projected  # It loads the checks of maps and collimators.

    unit = getattr(getattr(activity, "x1", None), "attrs", {}).get("units")
    theta, rho = _axes(theta, rho, unit)
    return projected(
        activity, theta, rho, attenuation, bin_average, align=align, collimator=collimator, radius=radius
    )


@not_traced
def add_noise(clean: Array, counts: float, realisations: int | None = None, seed: int = 0) -> Array:
    """Draw Poisson counts, and scale them back so that images keep their unit.

    Args:
        clean: a sinogram without noise.
        counts: how many are expected in all.
        realisations: how many draws, along a first dim `realisation`. By default one, without that dim.
        seed: draw k depends on this and on k alone, so asking for more changes none.

    Returns:
        The noisy sinogram, bare if `clean` is. A labelled one's attribute `value_per_count` is what one count
        is worth.

    Example:
        >>> import numpy as np
        >>> from recon import simulate
        >>> from recon.phantoms.catalogue import phantom
        >>> chest = phantom("myocardium")
        >>> theta, rho = np.arange(120) * np.pi / 60, np.linspace(-16, 16, 65)
        >>> noisy = simulate.add_noise(simulate.sinogram(chest, theta, rho), 1e6, realisations=3)
        >>> noisy.shape, round(float(noisy[0].sum() / noisy.value_per_count), -4)
        ((3, 120, 65), 1000000.0)
    """
    if not is_number(counts) or not 0 < counts <= 1e15:
        raise InputError(f"counts must be a positive number up to 1e15, not {counts!r}.")
    if not isinstance(clean, xr.DataArray):
        return add_noise(xr.DataArray(inputs.bare(clean, "sinogram")), counts, realisations, seed).values
    inputs.require_finite(clean.values, "sinogram")
    if "realisation" in clean.dims:
        raise InputError("The sinogram has a dim `realisation` already. Add noise to one without noise.")
    if clean.max() <= 0 or clean.min() < -0.01 * clean.max():
        raise InputError("Poisson noise needs a sinogram that holds activity and is nowhere negative.")
    expected = np.maximum(clean.values, 0).astype(float)
    per_count = float(expected.sum() / counts)
    number = 1 if realisations is None else inputs.whole_number(realisations, "realisations", 1, 10000)
    seed = inputs.whole_number(seed, "seed", 0, 2**63)
    drawn = [
        np.random.default_rng([seed, k]).poisson(expected / per_count) * per_count for k in range(number)
    ]
    noisy = clean.drop_vars("realisation", errors="ignore").expand_dims(realisation=np.arange(number))
    noisy = noisy.copy(data=np.array(drawn, np.result_type(clean, 1.0)))
    noisy = noisy.assign_attrs(counts=float(counts), seed=seed, value_per_count=per_count)
    return noisy.isel(realisation=0, drop=True) if realisations is None else noisy

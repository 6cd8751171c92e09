"""The mean activity in regions, with error bars from one scan."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from recon.core import doubts, inputs, label_images
from recon.core.errors import InputError
from recon.core.geometry import angular_order
from recon.core.resample import interpolation_matrix, on_both_axes
from recon.core.settings import is_number
from recon.core.threads import without_blas_threads
from recon.methods.problem import Problem
from recon.operators.gaussian import gaussian
from recon.operators.noise import value_per_count as measured_scale
from recon.smoothing.gaussian import FWHM
from recon.solver.blocks import Block
from recon.solver.checks import checked
from recon.solver.job import Job

_RESAMPLES = 400  # which give a standard deviation to 3.5%
_VALUES_AT_ONCE = 2e7


def count_scale(sinogram: inputs.Sinogram, stated: Any) -> float:
    """What one count adds to a bin."""
    values = sinogram.values
    if values.min() < 0:
        raise InputError(
            "Error bars need raw counts, and these data have negative values. Give them uncorrected."
        )
    if stated is not None:
        if not is_number(stated) or stated <= 0:
            raise InputError(f"value_per_count must be a positive number, not {stated!r}.")
        return float(stated)
    brightest = values[values.sum(axis=(1, 2), dtype=float).argmax()]
    measured = measured_scale(brightest[angular_order(sinogram.geometry.theta)].astype(float))
    for scale in (float(sinogram.array.attrs.get("value_per_count", 1)), 1.0):
        counts = values / scale
        if np.all(np.abs(counts - counts.round()) <= 1e-3 + 1e-6 * counts):
            scale *= int(np.gcd.reduce(counts.round().astype(np.int64), None)) or 1
            if brightest.mean() > 2 * scale and not 0.4 < measured / scale < 3:
                doubts.warn(
                    f"The data have {measured / scale:.2g} times the variance of raw counts. "
                    "If they were scaled or smoothed, the error bars are wrong."
                )
            return scale
    raise InputError(
        "Error bars need raw counts, and these data are not whole numbers. If they are scaled counts, "
        "say what one count is worth with value_per_count (--value-per-count): "
        f"their noise suggests {measured:.2g}."
    )


def _on_native_pixels(weights: np.ndarray, problem: Problem, fwhm: float) -> np.ndarray:
    """The transpose of what follows a method's own image: resampling, and smoothing."""
    step = problem.refinement if fwhm else 1
    grid, native = problem.grid.refined(step), problem.geometry.native_grid
    spread = np.zeros((*weights.shape[:-2], grid.size, grid.size), problem.data.dtype)
    spread[..., ::step, ::step] = weights
    spread = gaussian(spread, fwhm / FWHM / grid.spacing) if fwhm else spread
    return on_both_axes(spread, interpolation_matrix(native.points, grid.points).T)


@without_blas_threads()
def _propagated(job: Job, problem: Problem, weights: np.ndarray, scale: float) -> np.ndarray | None:
    """Through the method's adjoint, where it has one."""
    module, denoise = job.settings.method.module, job.settings.denoise
    if not hasattr(module, "variances") or denoise == "auto":
        return None
    native = _on_native_pixels(weights, problem, denoise or 0)
    return module.variances(problem, job.settings.options, native, problem.data * scale)


def _resampled(job: Job, problem: Problem, block: Block, weights: np.ndarray, scale: float) -> np.ndarray:
    """From the spread over scans that are drawn with these counts as their expected values."""
    rng, count, sums = np.random.default_rng(block.items.start), len(problem.data), []
    together = 1 if count >= 8 or job.settings.denoise == "auto" or problem.is_one_volume else 8
    repeated = problem.repeated(together)
    for _ in range(_RESAMPLES // together):
        drawn = (rng.poisson(repeated.data / scale) * scale).astype(problem.data.dtype)
        images = job.solve(dataclasses.replace(repeated, data=drawn), block.slabs)[0]
        sums.append(images.reshape(together, -1) @ weights.reshape(len(weights), -1).T)
    return np.concatenate(sums).astype(float).var(axis=0, ddof=1)


def _variances(job: Job, labels: np.ndarray, names: np.ndarray, scale: float) -> tuple[np.ndarray, str]:
    """Of each region's sum, in one volume. Blocks have their own counts, so their variances add."""
    total, how = np.zeros(names.size), "propagated"
    for block in job.blocks():
        problem, field = job.problem(block.items)
        in_block = np.zeros((len(problem.data), problem.grid.size, problem.grid.size), labels.dtype)
        in_block[block.core, field, field] = labels[block.results] * job.grid.disc
        present = np.flatnonzero(np.isin(names, in_block))
        if (
            job.settings.denoise != "auto" and not problem.is_one_volume and present.size
        ):  # slices without a region do not matter
            used = np.flatnonzero(in_block.any(axis=(1, 2)))
            problem, in_block = problem.part(slice(used[0], used[-1] + 1)), in_block[used[0] : used[-1] + 1]
        at_once = max(int(_VALUES_AT_ONCE // in_block.size), 1)
        for some in (present[first : first + at_once] for first in range(0, present.size, at_once)):
            weights = (in_block == names[some, None, None, None]).astype(problem.data.dtype)
            found = _propagated(job, problem, weights, scale)
            if found is None:
                found, how = _resampled(job, problem, block, weights, scale), "resampled"
            total[some] += found
    return total, how


def region_means(
    counts: Any, attenuation: Any, regions: Any, *, value_per_count: float | None = None, **keywords: Any
) -> xr.Dataset:
    """The mean of a SPECT image in each region, and its standard deviation. That covers noise, not bias.

    Args:
        counts: a sinogram of raw counts, as `reconstruct_spect` takes it.
        attenuation: as for `reconstruct_spect`.
        regions: an image of whole numbers, 0 for none: labelled, or bare in the image's shape. One
            slice of regions serves all slices.
        value_per_count: what one count adds to a bin, if the data are scaled counts.
        keywords: those of `reconstruct_spect`. The method is "weighted" unless another is named.

    Returns:
        `mean`, `sd` and `pixels` along `region`, after any dims of the batch other than `slice`.
    """
    known = list(checked.__kwdefaults__ or ())
    if unknown := [name for name in keywords if name not in known]:
        raise InputError(f"region_means has no keyword {unknown[0]!r}. It has: {', '.join(known)}.")
    bare = not isinstance(regions, xr.DataArray) and np.ndim(regions) in (2, 3)
    keywords = {"method": "weighted", "size": np.shape(regions)[-1] if bare else None} | keywords
    whole = Job(*checked("spect", counts, **keywords), attenuation)
    scale, image = count_scale(whole.sinogram, value_per_count), whole.image()
    labels = label_images.on_grid_of(regions, image)
    names, pixels = np.unique(labels[labels > 0], return_counts=True)
    if (outside := labels * ~whole.grid.disc).any():
        raise InputError(f"Region {outside.max()} reaches outside the disc that the scan covers. Trim it.")

    volumes = image.values.reshape(-1, *labels.shape)
    place = np.searchsorted(names, labels[labels > 0])
    means = [np.bincount(place, volume[labels > 0]) / pixels for volume in volumes]
    jobs = (whole.part(slice(k * len(labels), (k + 1) * len(labels))) for k in range(len(volumes)))
    variances, hows = zip(*(_variances(job, labels, names, scale) for job in jobs), strict=True)

    batch = {dim: size for dim, size in whole.sinogram.batch.items() if dim != "slice"}
    dims, shape, units = (*batch, "region"), (*batch.values(), names.size), {"units": image.attrs["units"]}
    coords = {name: coord.variable for name, coord in image.coords.items() if set(coord.dims) <= set(batch)}
    return xr.Dataset(
        {
            "mean": (dims, np.reshape(means, shape), units),
            "sd": (dims, np.reshape(np.sqrt(variances) / pixels, shape), units),
            "pixels": ("region", pixels),
        },
        coords | {"region": names},
        image.attrs | {"value_per_count": scale, "sd_method": hows[0], "sd_covers": "noise, not bias"},
    )

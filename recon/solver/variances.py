"""The variance that the counting noise gives to sums over an image's regions."""

import dataclasses
from typing import NamedTuple

import numpy as np

from recon.core.resample import interpolation_matrix, on_both_axes
from recon.core.threads import without_blas_threads
from recon.methods.problem import Problem
from recon.operators.gaussian import FWHM, gaussian
from recon.operators.scatter import ScatterNoise
from recon.solver.blocks import Block
from recon.solver.job import Job

_RESAMPLES = 400  # which give a standard deviation to 3.5%
_VALUES_AT_ONCE = 2e7


class Noise(NamedTuple):
    """Of one volume."""

    value_per_count: np.ndarray  # [slice, theta, 1]. A bin's variance is this times its value.
    scatter: ScatterNoise | None


def _on_native_pixels(weights: np.ndarray, problem: Problem, fwhm: float) -> np.ndarray:
    """The transpose of what follows a method's own image: resampling, and smoothing."""
    step = problem.refinement if fwhm else 1
    grid, native = problem.grid.refined(step), problem.geometry.native_grid
    spread = np.zeros((*weights.shape[:-2], grid.size, grid.size), problem.data.dtype)
    spread[..., ::step, ::step] = weights
    spread = gaussian(spread, fwhm / FWHM / grid.spacing) if fwhm else spread
    return on_both_axes(spread, interpolation_matrix(native.points, grid.points).T)


def _parts(job: Job, labels: np.ndarray, names: np.ndarray) -> list[tuple[Block, Problem, np.ndarray]]:
    """The blocks that hold these regions, each with its problem and its weights [region, slice, x2, x1]."""
    found = []
    for block in job.blocks():
        if not (used := np.flatnonzero(np.isin(labels[block.results], names).any(axis=(1, 2)))).size:
            continue
        if job.settings.denoise != "auto" and not job.scan.is_one_volume:
            items = slice(int(used[0]), int(used[-1]) + 1)  # the other slices do not matter
            block = Block(items, items, []).moved(block.items.start)
        problem, field = job.problem(block.items)
        weights = np.zeros((names.size, len(problem.data), *[problem.grid.size] * 2), problem.data.dtype)
        weights[:, block.core, field, field] = labels[block.results] == names[:, None, None, None]
        found.append((block, problem, weights))
    return found


@without_blas_threads()
def _propagated(job: Job, labels: np.ndarray, names: np.ndarray, noise: Noise) -> np.ndarray | None:
    """Through the method's adjoint, where it has one."""
    module, denoise, values = job.settings.method.module, job.settings.denoise, job.sinogram.values
    if not hasattr(module, "slopes") or denoise == "auto":
        return None
    slopes = np.zeros((names.size, *values.shape), job.sinogram.dtype)
    for block, problem, weights in _parts(job, labels, names):
        found = module.slopes(
            problem, job.settings.options, _on_native_pixels(weights, problem, denoise or 0)
        )
        if found is None:
            return None
        edge = (found.shape[-1] - values.shape[-1]) // 2  # a map may have widened the field
        slopes[:, block.items] = found[..., edge : edge + values.shape[-1]].swapaxes(0, 1)
    counting = (slopes**2 * (values * noise.value_per_count)).sum(axis=(1, 2, 3), dtype=float)
    return counting + (noise.scatter.in_sums(slopes) if noise.scatter else 0)


def _resampled(job: Job, labels: np.ndarray, names: np.ndarray, noise: Noise) -> np.ndarray:
    """From the spread over scans that are drawn with these counts as their expected values."""
    total = np.zeros(names.size)
    for block, problem, weights in _parts(job, labels, names):
        rng, count, sums = np.random.default_rng(block.items.start), len(problem.data), []
        together = 1 if count >= 8 or job.settings.denoise == "auto" or problem.is_one_volume else 8
        repeated, scale = (
            problem.repeated(together),
            np.tile(noise.value_per_count[block.items], (together, 1, 1)),
        )
        edge = (problem.geometry.bins - job.sinogram.geometry.bins) // 2
        for _ in range(_RESAMPLES // together):
            drawn = (rng.poisson(repeated.data / scale) * scale).astype(problem.data.dtype)
            scan = dataclasses.replace(repeated, data=drawn)
            if noise.scatter and repeated.scatter is not None:
                errors = np.concatenate([noise.scatter.drawn(rng)[block.items] for _ in range(together)])
                scatter = np.maximum(repeated.scatter + np.pad(errors, ((0, 0), (0, 0), (edge, edge))), 0)
                scan = dataclasses.replace(scan, scatter=scatter.astype(drawn.dtype))
            images = job.solve(scan, block.slabs)[0]
            sums.append(images.reshape(together, -1) @ weights.reshape(names.size, -1).T)
        total += np.concatenate(sums).astype(float).var(axis=0, ddof=1)
    return total


def variances(job: Job, labels: np.ndarray, names: np.ndarray, noise: Noise) -> tuple[np.ndarray, str]:
    """Of each region's sum in one volume, and how they were found."""
    at_once = max(int(_VALUES_AT_ONCE // max(labels.size, job.sinogram.values.size)), 1)
    parts, how = [], "propagated"
    for some in (names[first : first + at_once] for first in range(0, names.size, at_once)):
        if (found := _propagated(job, labels, some, noise)) is None:
            found, how = _resampled(job, labels, some, noise), "resampled"
        parts.append(found)
    return np.concatenate(parts), how

"""What the methods share that fit an image to the counts through the projector."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recon.core.geometry import TURN, Grid
from recon.core.resample import resample, without_undershoot
from recon.methods.problem import Problem
from recon.operators.blurred_projection import projector_of
from recon.operators.projection import Projector

_GRAZING = 1e-4  # of the field's width. Angles in float32 give chords of up to a tenth of that.


def subsets_of(theta: np.ndarray, count: int) -> list[np.ndarray]:
    """Interleaved views, at least two a subset, taken in an order that keeps successive subsets apart."""
    count = min(count, theta.size // 2)
    order = np.argsort(theta % TURN, kind="stable")
    return [order[first::count] for first in sorted(range(count), key=lambda k: f"{k:016b}"[::-1])]


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float) -> np.ndarray:
    return np.divide(top, bottom, np.full_like(bottom, otherwise), where=bottom > 1e-20)


class Counts(NamedTuple):
    measured: np.ndarray
    scatter: np.ndarray  # expected among them
    unit: np.ndarray  # what a value of one stands for


Fit = Callable[[Projector, Counts, slice], np.ndarray]


def projector_for(problem: Problem, grid: Grid) -> Projector:
    """For one block of slices. It leaves out the bins that were not measured."""
    geometry = replace(problem.geometry, bins=problem.geometry.bins - 2 * problem.unmeasured)
    problem = replace(problem, grid=grid)
    if problem.modality == "spect" and (problem.attenuation or problem.blur):
        return projector_of(geometry, grid, problem.steady_map_on(grid), problem.blur)
    survival = measured_bins(problem, np.exp(-problem.line_integrals())) if problem.attenuation else None
    return Projector(geometry, grid, None, survival)


def measured_bins(problem: Problem, data: np.ndarray) -> np.ndarray:
    return data[..., problem.unmeasured : data.shape[-1] - problem.unmeasured]


def _without_grazing_rays(counts: np.ndarray, projector: Projector) -> np.ndarray:
    """A fit puts all of a ray's counts in the pixels that it touches, even if it does so by rounding."""
    geometry, grid = projector.geometry, projector.grid
    if not counts[..., np.abs(geometry.rho) > grid.radius - 2 * grid.spacing].any():
        return counts
    chords = Projector(geometry, grid).forward(grid.disc[None].astype(counts.dtype))
    return counts * (chords > _GRAZING * 2 * grid.radius)


def prepared(problem: Problem, block: slice) -> tuple[Projector, Counts]:
    """At one pixel a bin. Smaller pixels would fall between the rays."""
    part = problem.part(block)
    projector = projector_for(part, problem.geometry.native_grid)
    counts = np.maximum(measured_bins(part, part.data), 0)
    counts = counts if problem.blur else _without_grazing_rays(counts, projector)
    scatter = np.zeros_like(counts[:, :, :1]) if part.scatter is None else measured_bins(part, part.scatter)
    # A fit ignores the data's scale. At a peak of one, nothing underflows.
    peak = counts.max(axis=(0, 1, 2) if problem.is_one_volume else (1, 2), keepdims=True)
    peak = np.maximum(peak, np.finfo(counts.dtype).tiny)
    return projector, Counts(counts / peak, scatter / peak, peak)


def on_grid(problem: Problem, images: np.ndarray) -> np.ndarray:
    points = problem.geometry.native_grid.points
    resampled = resample(images, points, points, problem.grid.points) * problem.grid.disc
    return without_undershoot(resampled) if problem.grid.size < points.size else np.maximum(resampled, 0)


def fitted(problem: Problem, fit: Fit, images_held: int) -> np.ndarray:
    """The images on the problem's grid."""

    def scaled(block: slice) -> np.ndarray:
        projector, counts = prepared(problem, block)
        return fit(projector, counts, block) * counts.unit

    return on_grid(problem, problem.in_blocks(scaled, (problem.geometry.bins,) * 2, images_held))

"""What the methods share that fit an image to the counts through the projector."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from recon.core.geometry import TURN
from recon.core.resample import resample
from recon.core.threads import run_all
from recon.kernels.simd import VECTOR_BYTES
from recon.methods.problem import Problem
from recon.operators.projection import Projector, slice_blocks


def subsets_of(theta: np.ndarray, count: int) -> list[np.ndarray]:
    """Interleaved views, at least two a subset, taken in an order that keeps successive subsets apart."""
    count = min(count, theta.size // 2)
    order = np.argsort(theta % TURN, kind="stable")
    return [order[first::count] for first in sorted(range(count), key=lambda k: f"{k:016b}"[::-1])]


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float) -> np.ndarray:
    return np.divide(top, bottom, np.full_like(bottom, otherwise), where=bottom > 1e-20)


def fitted(
    problem: Problem, fit: Callable[[Projector, np.ndarray, slice], np.ndarray], images_held: int
) -> np.ndarray:
    """Run `fit(projector, counts, slices)` on each block of slices, at one pixel a bin, and resample.

    Smaller pixels would fall between the rays. The counts are scaled to a peak of one, so nothing underflows.
    """
    geometry, grid, dtype = problem.geometry, problem.geometry.native_grid, problem.data.dtype
    native = replace(problem, grid=grid)
    attenuated = problem.attenuation is not None
    mu = native.map_on(grid) if attenuated and problem.modality == "spect" else None
    survival = np.exp(-native.line_integrals()) if attenuated and mu is None else None
    images = np.empty((len(problem.data), grid.size, grid.size), dtype)

    def work(block: slice) -> None:
        projector = Projector(
            geometry, grid, *(None if part is None else part[block] for part in (mu, survival))
        )
        peak = np.maximum(problem.data[block].max(axis=(1, 2), keepdims=True), np.finfo(dtype).tiny)
        images[block] = fit(projector, np.maximum(problem.data[block], 0) / peak, block) * peak

    run_all(work, slice_blocks(len(images), dtype), images_held * grid.size**2 * VECTOR_BYTES)
    return np.maximum(resample(images, grid.points, grid.points, problem.grid.points), 0) * problem.grid.disc

"""What the methods share that fit an image to the counts through the projector."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recon.core.geometry import TURN
from recon.core.resample import resample
from recon.core.threads import run_all
from recon.kernels.simd import VECTOR_BYTES
from recon.methods.problem import Problem
from recon.operators.blurred_projection import projector_of
from recon.operators.projection import Projector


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


def in_blocks(problem: Problem, work: Fit, shape: tuple[int, ...], images_held: int) -> np.ndarray:
    """An array [slice, *shape] from `work(projector, counts, slices)` on each block, at one pixel a bin.

    Smaller pixels would fall between the rays.
    """
    geometry, grid, dtype = problem.geometry, problem.geometry.native_grid, problem.data.dtype
    native = replace(problem, grid=grid)
    attenuated = problem.attenuation is not None
    mu = native.map_on(grid) if attenuated and problem.modality == "spect" else None
    survival = np.exp(-native.line_integrals()) if attenuated and mu is None else None
    out = np.empty((len(problem.data), *shape), dtype)

    def fill(block: slice) -> None:
        factors = None if survival is None else survival[block]
        projector = (
            Projector(geometry, grid, None, factors)
            if mu is None
            else projector_of(geometry, grid, mu[block], problem.blur)
        )
        counts = np.maximum(problem.data[block], 0)
        scatter = np.zeros_like(counts[:, :, :1]) if problem.scatter is None else problem.scatter[block]
        # A fit ignores the data's scale. At a peak of one, nothing underflows.
        peak = np.maximum(
            counts.max(axis=(0, 1, 2) if problem.is_one_volume else (1, 2), keepdims=True),
            np.finfo(dtype).tiny,
        )
        out[block] = work(projector, Counts(counts / peak, scatter / peak, peak), block)

    run_all(fill, problem.blocks(), images_held * grid.size**2 * VECTOR_BYTES)
    return out


def fitted(problem: Problem, fit: Fit, images_held: int) -> np.ndarray:
    """The images on the problem's grid."""

    def scaled(projector: Projector, counts: Counts, block: slice) -> np.ndarray:
        return fit(projector, counts, block) * counts.unit

    points = problem.geometry.native_grid.points
    images = in_blocks(problem, scaled, (points.size,) * 2, images_held)
    return np.maximum(resample(images, points, points, problem.grid.points), 0) * problem.grid.disc

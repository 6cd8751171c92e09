"""Ordered-subsets expectation maximisation (Hudson and Larkin, 1994). One subset is MLEM."""

from dataclasses import dataclass, replace

import numpy as np

from recon.errors import InputError
from recon.geometry import TURN
from recon.inputs import MAX_VIEWS, whole_number
from recon.kernels.simd import VECTOR_BYTES
from recon.methods import spline
from recon.problem import Problem
from recon.projection import BORDER, LaneProjector, from_lanes, lane_blocks, to_lanes
from recon.resample import resample
from recon.threads import run_all


@dataclass(frozen=True)
class Options:
    iterations: int = 4
    subsets: int = 8
    start: str = "uniform"

    def __post_init__(self) -> None:
        whole_number(self.iterations, "iterations", 1, 10000)
        whole_number(self.subsets, "subsets", 1, MAX_VIEWS)
        if self.start not in ("uniform", "spline"):
            raise InputError(f"start must be 'uniform' or 'spline', not {self.start!r}.")


def _subsets(theta: np.ndarray, count: int) -> list[np.ndarray]:
    """Interleaved views, at least two a subset, taken in an order that keeps successive subsets apart."""
    count = min(count, theta.size // 2)
    order = np.argsort(theta % TURN, kind="stable")
    return [order[first::count] for first in sorted(range(count), key=lambda k: f"{k:016b}"[::-1])]


def _first_image(problem: Problem, start: str) -> np.ndarray:
    disc = problem.grid.disc
    if start == "uniform":
        return np.broadcast_to(disc.astype(problem.data.dtype), (len(problem.data), *disc.shape))
    image = spline.reconstruct(problem, spline.Options())
    # A pixel that starts at zero would stay there.
    return np.maximum(image, 0.05 * np.abs(image).mean(axis=(1, 2), keepdims=True)) * disc


def _ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float) -> np.ndarray:
    return np.divide(top, bottom, np.full_like(top, otherwise), where=bottom > 1e-20)


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    """image <- image * A'(counts / A image) / A'1, for each subset's rows A of the projector."""
    # Pixels smaller than a bin would fall between the rays.
    geometry, grid, dtype = problem.geometry, problem.geometry.native_grid, problem.data.dtype
    native = replace(problem, grid=grid)
    mu = native.map_on(grid) if problem.modality == "spect" else None
    survival = np.exp(-native.line_integrals()) if mu is None else np.ones_like(problem.data)
    subsets, first = _subsets(geometry.theta, options.subsets), _first_image(native, options.start)
    images = np.empty(first.shape, dtype)

    def work(block: slice) -> None:
        operator = LaneProjector(geometry, grid, None if mu is None else mu[block], dtype)
        # The update ignores the data's scale; at a peak of one, nothing underflows.
        peak = np.maximum(problem.data[block].max(axis=(1, 2), keepdims=True), np.finfo(dtype).tiny)
        counts, factors = to_lanes(np.maximum(problem.data[block], 0) / peak), to_lanes(survival[block])
        image = to_lanes(_ratio(first[block], first[block].max(axis=(1, 2), keepdims=True), 0), BORDER)
        sensitivities = [operator.adjoint(factors[views], views) for views in subsets]
        for _ in range(options.iterations):
            for views, sensitivity in zip(subsets, sensitivities, strict=True):
                ratio = _ratio(counts[views], operator.forward(image, views), 0)
                image *= _ratio(operator.adjoint(ratio, views), sensitivity, 1)
                image *= image > 1e-25  # subnormal numbers are slow
        images[block] = from_lanes(image, block, BORDER) * peak

    run_all(work, lane_blocks(len(images), dtype), (len(subsets) + 5) * grid.size**2 * VECTOR_BYTES)
    return np.maximum(resample(images, grid.points, grid.points, problem.grid.points), 0) * problem.grid.disc

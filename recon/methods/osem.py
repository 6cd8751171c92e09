"""Ordered-subsets expectation maximisation (Hudson and Larkin, 1994). One subset is MLEM."""

from dataclasses import dataclass, replace

import numpy as np

from recon.core.errors import InputError
from recon.core.inputs import MAX_VIEWS, whole_number
from recon.methods import spline
from recon.methods.likelihood import fitted, ratio, subsets_of
from recon.methods.problem import Problem
from recon.operators.projection import Projector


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


def _spline_start(problem: Problem) -> np.ndarray:
    image = spline.reconstruct(replace(problem, grid=problem.geometry.native_grid), spline.Options())
    # A pixel that starts at zero would stay there.
    image = np.maximum(image, 0.05 * np.abs(image).mean(axis=(1, 2), keepdims=True))
    return image / np.maximum(image.max(axis=(1, 2), keepdims=True), 1e-20)


def iterate(
    projector: Projector, counts: np.ndarray, start: np.ndarray | float, options: Options
) -> np.ndarray:
    """image <- image * A'(counts / A image) / A'1, for each subset's rows A of the projector."""
    subsets = subsets_of(projector.geometry.theta, options.subsets)
    sensitivities = [projector.adjoint(np.ones_like(counts[:, views]), views) for views in subsets]
    image = np.empty_like(sensitivities[0])
    image[:] = start * projector.grid.disc
    for _ in range(options.iterations):
        for views, sensitivity in zip(subsets, sensitivities, strict=True):
            misfit = ratio(counts[:, views], projector.forward(image, views), 0)
            image *= ratio(projector.adjoint(misfit, views), sensitivity, 1)
            image *= image > 1e-25  # subnormal numbers are slow
    return image


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    first = _spline_start(problem) if options.start == "spline" else None

    def fit(projector: Projector, counts: np.ndarray, block: slice) -> np.ndarray:
        return iterate(projector, counts, 1.0 if first is None else first[block], options)

    return fitted(problem, fit, min(options.subsets, problem.geometry.theta.size) + 5)

"""The paper's inversion at a cost of views x pixels, with the attenuation integrated along whole rays."""

from dataclasses import dataclass

import numpy as np

from recon.methods.problem import Problem
from recon.operators.inversion import SplineFilter, invert_attenuated, invert_radon


@dataclass(frozen=True)
class Options:
    """There is nothing to tune."""


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    problem = problem.in_orbit()
    geometry, degree = problem.geometry, problem.degree
    if problem.modality == "pet":
        return invert_radon(problem.corrected_pet_data(), geometry, problem.grid, SplineFilter(degree))
    # The attenuation is summed from pixel to pixel, so a coarse image is sampled from a finer one.
    step = problem.refinement
    grid = problem.grid.refined(step)
    images = invert_attenuated(
        problem.data, problem.line_integrals(), problem.map_on(grid), geometry, grid, degree
    )
    return images[:, ::step, ::step]

"""The paper's inversion at a cost of views x pixels, with the attenuation integrated along whole rays."""

from dataclasses import dataclass

import numpy as np

from recon.core.errors import InputError
from recon.methods.problem import Problem
from recon.operators.inversion import SplineFilter, invert_attenuated, invert_radon
from recon.operators.views import doubled_views


@dataclass(frozen=True)
class Options:
    antialias: bool = False  # for PET: views interpolated in theta, and values averaged over the pixel

    def __post_init__(self) -> None:
        if not isinstance(self.antialias, bool | np.bool_):
            raise InputError(f"antialias must be True or False, not {self.antialias!r}.")


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    problem = problem.in_orbit()
    geometry, degree = problem.geometry, problem.degree
    if problem.modality == "pet":
        data, view_filter = problem.corrected_pet_data(), SplineFilter(degree)
        if options.antialias:
            data, geometry = doubled_views(data, geometry, problem.orbit().arc)
            view_filter = SplineFilter(degree, problem.grid.spacing / geometry.spacing)
        return invert_radon(data, geometry, problem.grid, view_filter)
    if options.antialias:
        raise InputError(
            'antialias is for PET. For SPECT, method="weighted" (--method weighted) does the like.'
        )
    # The attenuation is summed from pixel to pixel, so a coarse image is sampled from a finer one.
    step = problem.refinement
    grid = problem.grid.refined(step)
    images = invert_attenuated(
        problem.data, problem.line_integrals(), problem.map_on(grid), geometry, grid, degree
    )
    return images[:, ::step, ::step]

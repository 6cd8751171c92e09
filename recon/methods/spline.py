"""The paper's inversion at a cost of views x pixels, with the attenuation integrated along whole rays."""

from dataclasses import dataclass

import numpy as np

from recon.core.errors import InputError
from recon.core.settings import TRUE_OR_FALSE, setting
from recon.methods import exact
from recon.methods.declaration import Angles, Cost, Method, Workload
from recon.methods.problem import Problem
from recon.operators.inversion import SplineFilter, invert_attenuated, invert_radon
from recon.operators.views import doubled_views


@dataclass(frozen=True)
class Options(exact.Options):
    antialias: bool = setting(
        False, TRUE_OR_FALSE, "Fewer streaks and less ringing at edges, in PET.", modality="pet"
    )


def _cost(work: Workload, options: Options) -> Cost:
    each = 4 if work.modality == "spect" else 1.6 if options.antialias else 0.8
    return exact.interpolated(work, options).cost(each)


METHOD = Method(
    label="spline",
    angles={"pet": Angles.EVEN, "spect": Angles.EVEN_FULL_TURN},
    cost=_cost,
    options=Options,
    views_needed=exact.views_needed,
    max_line_integral=6,
    degrees=(3, 5),
    auto_denoising="weighted",
    look=("#0072B2", "o"),
)


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    problem = exact.prepared(problem, options)
    geometry, degree = problem.geometry, problem.degree
    if problem.modality == "pet":
        data, view_filter = problem.corrected_pet_data(), SplineFilter(degree)
        if options.antialias:  # views interpolated in theta, and values averaged over the pixel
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

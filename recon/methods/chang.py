"""Chang's first-order correction (1978): divide each pixel by its mean transmission to the detector."""

import numpy as np

from recon.core.errors import InputError
from recon.methods import fbp
from recon.methods.problem import Problem
from recon.operators.projection import mean_transmission

Options = fbp.Options


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    if problem.modality == "pet":
        raise InputError('chang is for SPECT only. For PET, method="fbp" corrects the attenuation exactly.')
    problem = problem.in_orbit()
    step = problem.refinement
    grid = problem.grid.refined(step)
    transmission = mean_transmission(problem.map_on(grid), problem.geometry.theta, grid)
    return fbp.reconstruct(problem, options) / transmission[:, ::step, ::step]

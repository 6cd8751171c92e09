"""Chang's first-order correction (1978): divide each pixel by its mean transmission to the detector."""

import numpy as np

from recon.errors import InputError
from recon.geometry import Geometry
from recon.methods import fbp
from recon.problem import Problem
from recon.projection import backproject

Options = fbp.Options


def mean_transmission(problem: Problem) -> np.ndarray:
    grid = problem.grid
    # One ray a pixel, so that every view reaches every pixel.
    rays = Geometry(problem.geometry.theta, grid.size + 2, grid.spacing)
    ones = np.ones((len(problem.data), rays.theta.size, rays.bins), problem.data.dtype)
    attenuated = backproject(ones, problem.map_on(grid), rays, grid)
    return np.divide(
        attenuated, backproject(ones[:1], None, rays, grid), np.ones_like(attenuated), where=grid.disc
    )


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    if problem.modality == "pet":
        raise InputError('chang is for SPECT only. For PET, method="fbp" corrects the attenuation exactly.')
    problem = problem.in_orbit()
    return fbp.reconstruct(problem, options) / mean_transmission(problem)

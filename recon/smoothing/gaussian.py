"""Smoothing by a Gaussian of a given width, which keeps a linear method linear."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from recon.methods.problem import Problem
from recon.operators.gaussian import FWHM, gaussian

Reconstruct = Callable[[Problem], np.ndarray]


def smoothed(problem: Problem, method: Reconstruct, fwhm: float) -> np.ndarray:
    step = problem.refinement
    grid = problem.grid.refined(step)
    return gaussian(method(replace(problem, grid=grid)), fwhm / FWHM / grid.spacing)[:, ::step, ::step]

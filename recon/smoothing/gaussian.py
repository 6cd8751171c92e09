"""Smoothing by a Gaussian of a given width, which keeps a linear method linear."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from recon.methods.problem import Problem

Method = Callable[[Problem], np.ndarray]
FWHM = math.sqrt(8 * math.log(2))  # in sigmas


def gaussian(images: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth each image by `sigma` pixels."""
    if sigma >= 0.6:
        return ndimage.gaussian_filter(images, sigma, mode="constant", axes=(-2, -1))
    # Sampled this coarsely, a Gaussian would have too small a variance.
    weights = [sigma**2 / 2, 1 - sigma**2, sigma**2 / 2]
    return ndimage.convolve1d(ndimage.convolve1d(images, weights, -1), weights, -2)


def smoothed(problem: Problem, method: Method, fwhm: float) -> np.ndarray:
    step = problem.refinement
    grid = problem.grid.refined(step)
    return gaussian(method(replace(problem, grid=grid)), fwhm / FWHM / grid.spacing)[:, ::step, ::step]

"""Reconstruct noisy data: a fixed Gaussian smoothing, or the automatic scheme of docs/methods.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from recon.core.geometry import angular_order
from recon.core.resample import resample
from recon.core.threads import in_order
from recon.methods.problem import Problem
from recon.operators.inversion import SplineFilter, invert_radon
from recon.operators.projection import mean_transmission, project
from recon.smoothing.shrinkage import shrink

Method = Callable[[Problem], np.ndarray]

SLICES_TOGETHER = 8
CLEAN_BELOW = 2e-3  # relative noise in a bin; Poisson's at 250 000 counts
_NUDGE = 0.25


@dataclass(frozen=True)
class Choice:
    """What the automatic scheme found and did, for one group of neighbouring slices."""

    noise: float
    denoised: bool
    low_pass_share: float = 0.0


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
    sigma = fwhm / math.sqrt(8 * math.log(2)) / grid.spacing
    return gaussian(method(replace(problem, grid=grid)), sigma)[:, ::step, ::step]


def _roughness(views: np.ndarray, order: int) -> np.ndarray:
    """A difference along theta and rho at once: it removes nearly all signal, and keeps noise's variance."""
    inner = np.diff(np.diff(views, order, axis=-2), order, axis=-1) / math.comb(2 * order, order)
    return np.pad(inner, [(0, 0), (order // 2,) * 2, (order // 2,) * 2], "edge")


def relative_noise(views: np.ndarray) -> float:
    """The noise in a typical bin of the object's shadow, over that bin's value. Views are in order."""
    level = np.abs(views)
    shadow = level > 0.5 * level.mean()
    if not shadow.any():
        return 0.0
    # The median ignores the few bins where an edge is what is rough.
    rough = np.abs(_roughness(views, 6 if views.shape[1] > 6 else 2)[shadow])
    return float(np.median(rough) / 0.6745 / level[shadow].mean())


def _noise_draw(views: np.ndarray) -> np.ndarray:
    """Noise like the data's own and independent of it: their roughness, under seeded random signs."""
    signs = np.random.default_rng(0).integers(0, 2, views.shape, np.int8) * 2 - 1
    return _roughness(views, 2) * signs


def _with_residual(problem: Problem, method: Method, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take the coarse image from the exact inversion, and its detail from what that leaves unexplained.

    The exact formula amplifies most the views that saw least, and with them the noise. The residual is
    inverted with equal weights, which is three times quieter, and nearly exact for detail.
    """
    views = problem.orbit().views
    problem = problem.in_orbit()
    geometry, grid = problem.geometry, problem.grid
    mu = problem.map_on(grid)
    coarse = gaussian(method(problem), grid.size / 50) * grid.disc
    residual = problem.data - project(coarse, mu, geometry, grid)
    both = invert_radon(np.concatenate([residual, draws[:, views]]), geometry, grid, SplineFilter(3))
    detail, noise = both.reshape(2, *mu.shape) / mean_transmission(mu, geometry.theta, grid)
    return coarse + detail, noise


def automatic(
    problem: Problem, method: Method, exact: bool, groups: list[slice]
) -> tuple[np.ndarray, list[Choice]]:
    """`groups` are runs of neighbouring slices; `exact` says that the method is Novikov's formula."""
    order = angular_order(problem.geometry.theta)
    noise = list(in_order(lambda group: relative_noise(problem.data[group][:, order]), groups))
    noisy = [group for group, level in zip(groups, noise, strict=True) if level >= CLEAN_BELOW]
    size = problem.grid.size
    result = (
        np.empty((len(problem.data), size, size), problem.data.dtype) if noisy == groups else method(problem)
    )
    if not noisy:
        return result, [Choice(level, False) for level in noise]

    draws = np.zeros_like(problem.data)
    for group in noisy:
        draws[group, order] = _noise_draw(problem.data[group][:, order])
    native = replace(problem, grid=problem.geometry.native_grid)
    if exact:
        images, draws = _with_residual(native, method, draws)
    else:
        images = method(native)
        draws = (method(replace(native, data=native.data + _NUDGE * draws)) - images) / _NUDGE

    shares, points = {}, native.grid.points
    shrunk = in_order(lambda group: shrink(images[group], draws[group]), noisy, 100 * images[0].nbytes)
    for group, (clean, share) in zip(noisy, shrunk, strict=True):
        result[group] = np.maximum(resample(clean, points, points, problem.grid.points), 0)
        shares[group.start] = share
    pairs = zip(groups, noise, strict=True)
    return result, [
        Choice(level, group.start in shares, shares.get(group.start, 0)) for group, level in pairs
    ]

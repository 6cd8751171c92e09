"""Denoise a method's images: by a given Gaussian, or automatically, as docs/methods.md describes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from recon.core.geometry import Grid, angular_order
from recon.core.resample import resample
from recon.core.threads import in_order
from recon.methods import weighted
from recon.methods.problem import Problem
from recon.operators.gaussian import FWHM, gaussian
from recon.operators.noise import noise_draw
from recon.smoothing.shrinkage import shrink

Reconstruct = Callable[[Problem], np.ndarray]


AXIAL_LEVELS = 2
HALO = 2 * (2**AXIAL_LEVELS - 1) + 1  # slices that the denoising reaches on either side
CLEAN_BELOW = 2e-3  # relative noise in a bin; Poisson's at 250 000 counts
# The same where Novikov's formula has passed its trial. Smooth data on few bins seem to have nearly that
# much.
SMOOTH_BELOW = 0.01
_AXIAL_BLEND = (1 / 8, 3 / 4, 1 / 8)
_NUDGE = 0.25
_NARROWEST = 1.58  # pixels: a Gaussian that keeps over half the contrast of a disc 5 pixels across
_QUIET = 0.17  # the relative noise that is accepted after a Gaussian of 2 pixels


@dataclass(frozen=True)
class Slab:
    """Neighbouring slices of one volume."""

    slices: slice  # of the problem
    first: int  # the first one's number in its volume
    noise: float  # relative, of that whole volume


@dataclass(frozen=True)
class Choice:
    """What was found and done, for one slab."""

    noise: float
    action: str


def smoothed(problem: Problem, method: Reconstruct, fwhm: float) -> np.ndarray:
    """The method's images under a Gaussian of this width, which keeps a linear method linear."""
    step = problem.refinement
    grid = problem.grid.refined(step)
    return gaussian(method(replace(problem, grid=grid)), fwhm / FWHM / grid.spacing)[:, ::step, ::step]


def without_negatives(image: np.ndarray, grid: Grid, like: np.ndarray) -> np.ndarray:
    """With the total of `like`. Clipping adds activity, so each deficit passes to ever farther neighbours."""
    disc = grid.disc
    image = image * disc
    total = max(float(like.sum(dtype=float, where=disc)), 0)
    for sigma in (1, 2, 4, 8):
        image = np.maximum(image, 0) - gaussian(np.maximum(-image, 0), sigma * grid.size / 128) * disc
    image = np.maximum(image, 0)
    return image * (total / (float(image.sum(dtype=float)) or 1))


def _with_faint_detail(
    image: np.ndarray, shrunk: np.ndarray, draw: np.ndarray, narrowest: float
) -> np.ndarray:
    """Shrinkage takes faint lesions too. A Gaussian of what it took returns them, outside the air."""
    scale = float(np.abs(image).max()) or 1.0
    image, shrunk, draw = image / scale, shrunk / scale, draw / scale
    noise = float(np.linalg.norm(gaussian(draw, 2)) / (np.linalg.norm(gaussian(image, 2)) or 1))
    sigma = max(2 * (noise / _QUIET) ** 0.5, narrowest)
    level = np.maximum(gaussian(shrunk, 3), 0) ** 2
    active = level / (level + 4 * gaussian(gaussian(draw, sigma) ** 2, 6) + 1e-20)
    return (shrunk + active * gaussian(image - shrunk, sigma)) * scale


def _shrunk(images: np.ndarray, draws: np.ndarray, slabs: list[Slab], refine: bool) -> np.ndarray:
    def work(slab: Slab) -> np.ndarray:
        return shrink(images[slab.slices], draws[slab.slices], AXIAL_LEVELS, refine)

    return np.concatenate(list(in_order(work, slabs, 50 * images[slabs[0].slices].nbytes)))


def _by_weighted_inverse(
    problem: Problem, draws: np.ndarray, slabs: list[Slab]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The images, their noise, and the images once shrunk and refitted, which removes streaks."""
    size, data = problem.grid.size, problem.data
    inverses: dict[int, weighted.Inverse] = {}

    def invert(block: slice) -> np.ndarray:
        inverse = inverses[block.start] = weighted.Inverse(problem.part(block))
        return np.stack([inverse.forward(data[block]), inverse.detail.forward(draws[block])], axis=1)

    def refit(block: slice) -> np.ndarray:
        inverse = inverses[block.start]
        return inverse.corrected(first[block], data[block], inverse.detail)

    images, noise = problem.in_blocks(invert, (2, size, size), weighted.IMAGES_HELD).swapaxes(0, 1)
    first = _shrunk(images, noise, slabs, refine=False) * problem.grid.disc
    return images, noise, np.concatenate(list(in_order(refit, problem.blocks())))


def _denoised(problem: Problem, method: Reconstruct, is_weighted: bool, slabs: list[Slab]) -> np.ndarray:
    order, draws = angular_order(problem.geometry.theta), np.zeros_like(problem.data)
    for slab in slabs:
        draws[slab.slices, order] = noise_draw(problem.data[slab.slices][:, order], slab.first)
    native = replace(problem, grid=problem.geometry.native_grid)
    if is_weighted:
        linear, draws, images = _by_weighted_inverse(native, draws, slabs)
    else:
        linear = images = method(native)
        draws = (method(replace(native, data=native.data + _NUDGE * draws)) - images) / _NUDGE
    shrunk, points = _shrunk(images, draws, slabs, refine=True), native.grid.points
    removed = images - shrunk
    for slab in slabs:
        removed[slab.slices] = scipy.ndimage.convolve1d(
            removed[slab.slices], _AXIAL_BLEND, axis=0, mode="nearest"
        )

    def finish(k: int) -> np.ndarray:
        image = _with_faint_detail(
            shrunk[k] + removed[k], shrunk[k], draws[k], _NARROWEST if is_weighted else 2
        )
        image, like = resample(np.stack([image, linear[k]]), points, points, problem.grid.points)
        return without_negatives(image, problem.grid, like)

    return np.array(list(in_order(finish, range(len(images)))))


def automatic(
    problem: Problem, method: Reconstruct, is_weighted: bool, slabs: list[Slab], clean_below: float
) -> tuple[np.ndarray, list[Choice]]:
    """The method's images, denoised in the slabs that are noisy; and what was done to each slab."""
    noisy = [slab.noise >= clean_below for slab in slabs]
    images = _denoised(problem, method, is_weighted, slabs) if any(noisy) else method(problem)
    if not all(noisy):
        plain = method(problem) if any(noisy) else images
        for slab in (slab for slab, is_noisy in zip(slabs, noisy, strict=True) if not is_noisy):
            for k in range(slab.slices.start, slab.slices.stop):
                images[k] = without_negatives(plain[k], problem.grid, plain[k]) if is_weighted else plain[k]
    if_clean = "none: the data are clean" + ", but negative values were removed" * is_weighted
    return images, [
        Choice(slab.noise, "wavelet shrinkage" if is_noisy else if_clean)
        for slab, is_noisy in zip(slabs, noisy, strict=True)
    ]

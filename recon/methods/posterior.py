"""Maximise the likelihood of the counts less a prior's penalty. `penalised` and `rdp` differ in the prior."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from recon import kernels
from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.geometry import angular_order
from recon.core.settings import number, setting
from recon.methods import osem
from recon.methods.declaration import Cost, Workload
from recon.methods.likelihood import Counts, fitted, ratio, subsets_of
from recon.methods.problem import Problem
from recon.operators.gaussian import gaussian
from recon.operators.noise import count_step, value_per_count
from recon.operators.projection import Projector, opposite_views
from recon.operators.total_variation import slices_last

_LEAST_NOISE = 1e-4  # a count, in peaks of the data: without noise, the prior still damps streaks
# These were tuned for speed on eight chests in PET and SPECT, at 32 to 120 views, with 1e4 to 1e6 counts and
# without noise. The images then stop within about 1% of the maximum, in the L2 norm.
_SUBSETS, _STEP, _MOMENTUM, _TOLERANCE, _MOST_PASSES = 4, 0.5, 0.65, 1.1e-3, 400
_NEW_STEPS = (0, 4)  # the passes before which the steps are fitted to the image
_SWING = 0.03  # a move back by this share of a pixel's value shows that its step is too long
_BLOWN_UP, _VANISHED = 2, 0.01  # times the counts that the first image explains
_LEVEL_STEPS = 8  # of expectation maximisation. Without scatter or blur across slices, one is exact.
_SHORTER = (1 / 3, 1 / 10, 1 / 30)


@dataclass(frozen=True)
class Options:
    strength: float = setting(1.0, number(1e-3, 1e3), "Scales the smoothing that follows from the counts.")


class Prior(Protocol):
    def set_steps(self, steps: np.ndarray) -> None: ...

    def flatten(self, images: np.ndarray) -> np.ndarray:
        """Approach the x >= 0 with the least sum of (x - images)^2 / (2 steps) and the penalty."""


# It gets each pixel's standard deviation of the likelihood's gradient, and the first images.
PriorMaker = Callable[[np.ndarray, np.ndarray], Prior]


def cost(work: Workload, options: Options) -> Cost:
    # Far from a strength of 1 it settles slowly. Timed on two chests, at 120 x 128 and 1e6 counts.
    slower = min(max(options.strength**-0.5, 1, options.strength / 100), 8)
    return work.cost(slower * 50, slower * 5000, lanes=4)


def _relative_noise(counts: np.ndarray) -> float:
    """Of one slice's back-projected counts: one over the root of the counts along a typical pixel's rays."""
    # Edges in coarse data pass for noise, so whole counts are believed unless the noise is far larger.
    measured, step = value_per_count(counts), count_step(counts)
    count = max(step if measured < 50 * step else measured, _LEAST_NOISE)
    typical = float((counts**2).sum() / (counts.sum() or 1)) - count
    return math.sqrt(count / max(typical, count / 10) / len(counts))


def _least_share(counts: np.ndarray, usual: float) -> np.ndarray:
    """Of a ray's counts that are expected on it. Where most bins are empty, far less than one is expected."""
    one = counts.min(axis=(1, 2), keepdims=True, where=counts > 0, initial=1)
    return usual * np.minimum(counts.mean(axis=(1, 2), keepdims=True), one / 10) / (one / 10)


def _longest_steps(
    projector: Projector, counts: np.ndarray, scatter: np.ndarray, image: np.ndarray, sensitivity: np.ndarray
) -> np.ndarray:
    """OSEM's for a smoothed image, but shorter where the likelihood curves more sharply than that assumes.

    It does on rays that graze the body: they hold little activity, and pass pixels that smoothing has raised.
    """
    level = (gaussian(image, 1.5) + 0.05 * image.mean(axis=(1, 2), keepdims=True)) * projector.grid.disc
    expected = np.maximum(projector.forward(image) + scatter, counts * _least_share(counts, 1 / 3))
    curvature = projector.adjoint(ratio(ratio(counts, expected, 0) * projector.forward(level), expected, 0))
    return ratio(level, np.maximum(sensitivity, curvature), 0)


def _subsets(theta: np.ndarray) -> list[np.ndarray]:
    """Opposite views stay together, because the projector takes the two at the cost of one."""
    if (opposites := opposite_views(theta)) is None or theta.size < 4:
        return subsets_of(theta, _SUBSETS)
    return [np.append(views, opposites[views]) for views in subsets_of(theta[: theta.size // 2], _SUBSETS)]


def _ascend(
    projector: Projector,
    counts: np.ndarray,
    scatter: np.ndarray,
    prior: PriorMaker,
    is_volume: bool,
    length: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The images, and the counts that each explains over those of its start. `length` scales the steps.

    Each step is OSEM's and then the prior's. The last gradient of every subset is remembered (SAGA), so
    that the steps converge and do not circle. Each pass begins with a part of the last one's move.
    """
    subsets = _subsets(projector.geometry.theta)
    sensitivity = projector.adjoint(np.ones_like(counts))
    noise = np.array([_relative_noise(views) for views in counts[:, angular_order(projector.geometry.theta)]])
    image = next(osem.passes(projector, counts, 1.0, osem.Options(iterations=1), scatter=scatter))
    flattener = prior((noise[:, None, None] * sensitivity).astype(counts.dtype), image)

    def counts_of(images: np.ndarray) -> np.ndarray:
        each = (sensitivity * images).sum(axis=(1, 2))
        return np.full_like(each, each.sum()) if is_volume else each

    at_first, floor = counts_of(image), counts * _least_share(counts, 1 / 30)

    def gradient(views: np.ndarray) -> np.ndarray:
        # The floor bounds the pull of a count on a ray that has, for the moment, no activity.
        expected = np.maximum(projector.forward(image, views) + scatter[:, views], floor[:, views])
        return slices_last(projector.adjoint(ratio(counts[:, views], expected, 0) - 1, views)).ravel()

    gradients = np.array([gradient(views) for views in subsets])
    total, result, moving = gradients.sum(axis=0), np.zeros_like(image), np.ones(len(image), bool)
    move, last_change = np.zeros_like(image), np.array(np.inf)
    caution, pixel_caution = np.ones((len(image), 1, 1), image.dtype), np.ones_like(image)
    for passes in range(_MOST_PASSES):
        if passes in _NEW_STEPS:
            usual = length * _STEP * _longest_steps(projector, counts, scatter, image, sensitivity)
        before, image = image, np.maximum(image + _MOMENTUM * caution * move, 0)
        flattener.set_steps(steps := usual * caution * pixel_caution)
        steps = slices_last(steps).ravel()
        for k, views in enumerate(subsets):
            new, pixels = gradient(views), slices_last(image)
            kernels.total_variation.ascend(pixels.ravel(), steps, new, gradients, k, total)
            image = flattener.flatten(pixels.reshape(len(pixels), -1, len(image)).transpose(2, 0, 1))
        last_move, move = move, image - before
        if passes > 1:  # Such pixels lie on a few rays at the body's edge. They must not slow the rest down.
            level = before + before.mean(axis=(1, 2), keepdims=True) / 10
            pixel_caution[(move * last_move < 0) & (np.abs(move) > _SWING * level)] /= 2
        change = ratio(np.linalg.norm(move, axis=(1, 2)), np.linalg.norm(image, axis=(1, 2)), 0)
        if is_volume:
            change[:] = np.linalg.norm(move) / (np.linalg.norm(image) or 1)
        # A slice stops by its own progress, so that it does not depend on its neighbours in the batch.
        result[moving] = image[moving]
        explained = ratio(counts_of(result), at_first, 1)
        moving &= (change > _TOLERANCE * caution.ravel()) & (explained < _BLOWN_UP)
        if not moving.any():
            return result, explained
        if passes % 4 == 0:  # steps that are too long for these data make the image swing
            caution[(change > last_change) & (passes > 8)] *= 0.7
            last_change = change
    doubts.report(
        Doubt.POOR_METHOD,
        f"The iteration had not settled after {_MOST_PASSES} passes. The strength may be too far from 1, the "
        "views too few, or their arc too short.",
    )
    return result, explained


def maximise(
    projector: Projector, counts: np.ndarray, scatter: np.ndarray, prior: PriorMaker, is_volume: bool
) -> np.ndarray:
    """Of sum(counts log(A image) - A image) - penalty, over images >= 0.

    Steps that are far too long make an image blow up, and then vanish. It starts again with shorter ones.
    """
    images, explained = _ascend(projector, counts, scatter, prior, is_volume, 1)
    for length in _SHORTER:
        if not (failed := ~(explained < _BLOWN_UP) | (explained < _VANISHED)).any():
            break
        again, explained_again = _ascend(projector, counts, scatter, prior, is_volume, length)
        images[failed], explained[failed] = again[failed], explained_again[failed]
    if not (explained < _BLOWN_UP).all():
        doubts.report(
            Doubt.DIVERGED, 'The iteration has diverged on these data. Use method="osem" (--method osem).'
        )
    return images


def _with_all_counts(projector: Projector, counts: Counts, images: np.ndarray) -> np.ndarray:
    """Each slice at its likeliest level. The prior also lowers the level, and most where counts are few."""
    seen = projector.adjoint(np.ones_like(counts.measured))
    for _ in range(_LEVEL_STEPS if projector.joins_slices or counts.scatter.any() else 1):
        expected = projector.forward(images) + counts.scatter
        claimed = projector.adjoint(ratio(counts.measured, expected, 0))
        top, bottom = ((images * one).sum(axis=(1, 2), keepdims=True) for one in (claimed, seen))
        images = images * ratio(top, bottom, 1)
    return images


def most_probable(problem: Problem, prior: PriorMaker) -> np.ndarray:
    def fit(projector: Projector, counts: Counts, _: slice) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            images = maximise(projector, counts.measured, counts.scatter, prior, problem.is_one_volume)
            return _with_all_counts(projector, counts, images)

    return fitted(problem, fit, 24)

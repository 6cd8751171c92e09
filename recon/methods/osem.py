"""Ordered-subsets expectation maximisation (Hudson and Larkin, 1994). One subset is MLEM."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.limits import MAX_VIEWS
from recon.core.settings import one_of, setting, whole
from recon.core.threads import in_order
from recon.methods import spline
from recon.methods.declaration import Angles, Cost, Method, Workload, views_for_a_fit
from recon.methods.likelihood import (
    Counts,
    fitted,
    measured_bins,
    on_grid,
    prepared,
    ratio,
    subsets_of,
)
from recon.methods.problem import Problem
from recon.operators.noise import slopes_of
from recon.operators.projection import Projector

_MOST_STEPS_HELD = 400  # each keeps two images
_FEW = 16  # counts in the fullest bin of a slice, below which it may be starved
_MOST_LOST = 0.05  # of a slice's counts, on rays that pass no pixel which is left


@dataclass(frozen=True)
class Options:
    iterations: int = setting(4, whole(1, 10000), "Passes over the data.")
    subsets: int = setting(
        8, whole(1, MAX_VIEWS), "Groups of two or more views that update the image in turn."
    )
    start: str = setting("uniform", one_of("uniform", "spline"), "The first image.")


def _cost(work: Workload, options: Options) -> Cost:
    projection, spline_image = (0.6, 0.8) if work.modality == "pet" else (1.1, 4)
    start = spline_image if options.start == "spline" else 0
    return work.cost(projection * (2 * options.iterations + 1) + start, lanes=4)


METHOD = Method(
    label="OSEM",
    angles={"pet": Angles.ANY, "spect": Angles.ANY},
    cost=_cost,
    options=Options,
    views_needed=views_for_a_fit,
    models=("scatter", "collimator"),
    look=("#009E73", "D"),
)


def _first_images(problem: Problem, options: Options) -> np.ndarray | None:
    """None for uniform ones."""
    used = len(subsets_of(problem.geometry.theta, options.subsets))
    if used < options.subsets != Options.subsets:
        doubts.report(
            Doubt.SUBSETS, f"OSEM ran with {used} subsets, not {options.subsets}: each needs two views."
        )
    if options.start != "spline":
        return None
    image = spline.reconstruct(
        replace(problem.without_scatter(), grid=problem.geometry.native_grid), spline.Options()
    )
    # A pixel that starts at zero would stay there.
    image = np.maximum(image, 0.05 * np.abs(image).mean(axis=(1, 2), keepdims=True))
    return image / np.maximum(image.max(axis=(1, 2), keepdims=True), 1e-20)


class _Step(NamedTuple):
    views: np.ndarray
    sensitivity: np.ndarray
    image: np.ndarray
    expected: np.ndarray
    gain: np.ndarray
    share: np.ndarray | float  # of the whole step that was taken


def _starved(projector: Projector, counts: np.ndarray, subsets: list[np.ndarray]) -> np.ndarray:
    """[slice, 1, 1]: where so few counts are shared out that the subsets would wipe out the image.

    A pixel falls to zero for good in any subset that has no count on its rays.
    """
    # The counts' peak is one.
    sparse = (counts.min(axis=(1, 2), where=counts > 0, initial=1) > 1 / _FEW) & counts.any(axis=(1, 2))
    if len(subsets) == 1 or not sparse.any():
        return np.zeros((len(counts), 1, 1), bool)
    disc = np.broadcast_to(projector.grid.disc, (len(counts), *projector.grid.disc.shape))
    left = np.logical_and.reduce([disc, *(projector.adjoint(counts[:, one], one) > 0 for one in subsets)])
    explained, explicable = (
        (counts * (projector.forward(pixels.astype(counts.dtype)) > 0)).sum(axis=(1, 2))
        for pixels in (left, disc)
    )
    return (sparse & (explained < (1 - _MOST_LOST) * explicable))[:, None, None]


def passes(
    projector: Projector,
    counts: np.ndarray,
    start: np.ndarray | float,
    options: Options,
    steps: list[_Step] | None = None,
    scatter: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """image <- image * A'(counts / (A image + scatter)) / A'1, for each subset's rows A of the projector.

    A slice with too few counts for its subsets takes a share of each step: a pass is then like MLEM's.
    It yields the image after each pass over the subsets, and then changes it in place.
    """
    subsets = subsets_of(projector.geometry.theta, options.subsets)
    sensitivities = [projector.adjoint(np.ones_like(counts[:, views]), views) for views in subsets]
    image = np.empty_like(sensitivities[0])
    image[:] = start * projector.grid.disc
    share: np.ndarray | float = 1.0
    if is_damped := (starved := _starved(projector, counts, subsets)).any():
        # Short steps are slow to find the scale, so these start from the uniform image with the right total.
        share = np.where(starved, 1 / len(subsets), 1).astype(image.dtype)
        seen = sum(sensitivities) * projector.grid.disc
        level = ratio(counts.sum(axis=(1, 2), keepdims=True), seen.sum(axis=(1, 2), keepdims=True), 0)
        np.copyto(image, level * projector.grid.disc, where=starved)
    for _ in range(options.iterations):
        for views, sensitivity in zip(subsets, sensitivities, strict=True):
            expected = projector.forward(image, views) + (0 if scatter is None else scatter[:, views])
            gain = ratio(projector.adjoint(ratio(counts[:, views], expected, 0), views), sensitivity, 1)
            gain = np.where(starved, 1 + share * (gain - 1), gain) if is_damped else gain
            if steps is not None:
                steps.append(_Step(views, sensitivity, image, expected, gain, share))
                image = image.copy(order="K")
            image *= gain
            del gain  # an image less, while the next is made
            image *= image > 1e-25  # subnormal numbers are slow
        yield image


def derivative_by_counts(
    projector: Projector, counts: np.ndarray, steps: list[_Step], weights: np.ndarray
) -> np.ndarray:
    """The derivative of sum(weights * last image) by each count: the chain rule, from the last step back."""
    slope = np.zeros_like(counts)
    for views, sensitivity, image, expected, gain, share in reversed(steps):
        part = ratio(projector.forward(ratio(share * weights * image, sensitivity, 0), views), expected, 0)
        slope[:, views] += part
        weights = weights * gain - projector.adjoint(part * ratio(counts[:, views], expected, 0), views)
    if np.any(starved := np.less(steps[0].share, 1)):  # Their first image grows with every count.
        first = (weights * steps[0].image).sum(axis=(1, 2), keepdims=True)
        slope += starved * ratio(first, counts.sum(axis=(1, 2), keepdims=True), 0)
    return slope


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    first = _first_images(problem, options)

    def fit(projector: Projector, counts: Counts, block: slice) -> np.ndarray:
        start = 1.0 if first is None else first[block]
        *_, image = passes(projector, counts.measured, start, options, scatter=counts.scatter)
        return image

    return fitted(problem, fit, min(options.subsets, problem.geometry.theta.size) + 5)


def iterates(problem: Problem, options: Options) -> Iterator[np.ndarray]:
    """What `reconstruct` gives for 1, 2, ... iterations."""
    first = _first_images(problem, options)

    def of_block(block: slice) -> Iterator[np.ndarray]:
        projector, counts = prepared(problem, block)
        start = 1.0 if first is None else first[block]
        for image in passes(projector, counts.measured, start, options, scatter=counts.scatter):
            yield image * counts.unit

    runs = list(map(of_block, problem.blocks()))
    for _ in range(options.iterations):
        yield on_grid(problem, np.concatenate(list(in_order(next, runs))))


def slopes(problem: Problem, options: Options, weights: np.ndarray) -> np.ndarray | None:
    """[slice, k, theta, rho]: the derivative of sum(weights[k] * images) by each bin, if it can be had."""
    steps_held = options.iterations * min(options.subsets, problem.geometry.theta.size)
    if options.start != "uniform" or steps_held > _MOST_STEPS_HELD:
        return None

    def work(block: slice) -> np.ndarray:
        projector, counts = prepared(problem, block)
        steps = list[_Step]()
        deque(passes(projector, counts.measured, 1.0, options, steps, counts.scatter), maxlen=0)
        slope = partial(derivative_by_counts, projector, counts.measured, steps)
        return slopes_of(slope, weights[:, block], counts.measured)

    shape = measured_bins(problem, problem.data).shape[1:]
    return problem.in_blocks(work, (len(weights), *shape), 2 * steps_held)

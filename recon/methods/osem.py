"""Ordered-subsets expectation maximisation (Hudson and Larkin, 1994). One subset is MLEM."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from recon.core import doubts
from recon.core.limits import MAX_VIEWS
from recon.core.settings import one_of, setting, whole
from recon.core.threads import in_order
from recon.methods import spline
from recon.methods.declaration import Angles, Cost, Method, Workload
from recon.methods.likelihood import (
    Counts,
    fitted,
    in_blocks,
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
    models=("scatter", "collimator"),
    look=("#009E73", "D"),
)


def _first_images(problem: Problem, options: Options) -> np.ndarray | None:
    """None for uniform ones."""
    used = len(subsets_of(problem.geometry.theta, options.subsets))
    if used < options.subsets != Options.subsets:
        doubts.warn(f"OSEM ran with {used} subsets, not {options.subsets}: each needs at least two views.")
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


def passes(
    projector: Projector,
    counts: np.ndarray,
    start: np.ndarray | float,
    options: Options,
    steps: list[_Step] | None = None,
    scatter: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """image <- image * A'(counts / (A image + scatter)) / A'1, for each subset's rows A of the projector.

    It yields the image after each pass over the subsets, and then changes it in place.
    """
    subsets = subsets_of(projector.geometry.theta, options.subsets)
    sensitivities = [projector.adjoint(np.ones_like(counts[:, views]), views) for views in subsets]
    image = np.empty_like(sensitivities[0])
    image[:] = start * projector.grid.disc
    for _ in range(options.iterations):
        for views, sensitivity in zip(subsets, sensitivities, strict=True):
            expected = projector.forward(image, views) + (0 if scatter is None else scatter[:, views])
            gain = ratio(projector.adjoint(ratio(counts[:, views], expected, 0), views), sensitivity, 1)
            if steps is not None:
                steps.append(_Step(views, sensitivity, image, expected, gain))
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
    for views, sensitivity, image, expected, gain in reversed(steps):
        share = ratio(projector.forward(ratio(weights * image, sensitivity, 0), views), expected, 0)
        slope[:, views] += share
        weights = weights * gain - projector.adjoint(share * ratio(counts[:, views], expected, 0), views)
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

    def work(projector: Projector, counts: Counts, block: slice) -> np.ndarray:
        steps = list[_Step]()
        deque(passes(projector, counts.measured, 1.0, options, steps, counts.scatter), maxlen=0)
        slope = partial(derivative_by_counts, projector, counts.measured, steps)
        return slopes_of(slope, weights[:, block], counts.measured)

    shape = measured_bins(problem, problem.data).shape[1:]
    return in_blocks(problem, work, (len(weights), *shape), 2 * steps_held)

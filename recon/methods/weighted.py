"""A linear inverse for SPECT that trusts most the views which saw most. docs/methods.md derives it."""

from dataclasses import replace

import numpy as np
import scipy

from recon.core.geometry import is_full_turn
from recon.core.resample import resample
from recon.methods.declaration import Angles, Cost, Method, NoOptions, Workload, views_for_novikov
from recon.methods.problem import Problem
from recon.operators.blurred_projection import projector_of
from recon.operators.coarse_fit import CoarseFit
from recon.operators.gaussian import gaussian
from recon.operators.linear import Operator
from recon.operators.noise import slopes_of
from recon.operators.views import shares_of_arc
from recon.operators.weighted_inverse import CoarseInverse, DetailInverse

_BETWEEN_SIGMA = 0.7  # pixels
_ARC_SIGMA = 0.6  # less, as no step for detail follows. Tuned on 30 random chests at 72 views of 97 bins.
IMAGES_HELD = 12  # by an inverse at work
_BINS_A_VIEW = 4  # the detail that is kept of sparse views. Tuned on two chests, at 8 to 64 views.


def _cost(work: Workload, options: NoOptions) -> Cost:
    megabytes, seconds = work.cost(20, lanes=4)
    # On an arc, each map has a matrix of its own to solve.
    return (
        Cost(megabytes, seconds) if work.is_full_turn else Cost(megabytes + 200, seconds + 0.15 * work.images)
    )


METHOD = Method(
    label="weighted inverse",
    angles={"spect": Angles.HALF_TURN},
    cost=_cost,
    views_needed=lambda bins, line_integral, _: max(
        bins / 8, 12, 0.4 * views_for_novikov(bins, line_integral)
    ),
    max_line_integral=8.5,
    models=("collimator",),
    auto_denoising="weighted",
    look=("#7B3294", "d"),
)


class _Blunted(Operator):
    """An inverse blind to detail finer than `sigma` bins, which it would amplify from step to step."""

    def __init__(self, inverse: Operator, sigma: float) -> None:
        self._inverse, self._sigma = inverse, sigma

    def _smooth(self, data: np.ndarray) -> np.ndarray:
        return scipy.ndimage.gaussian_filter1d(data, self._sigma, mode="constant")

    def forward(self, data: np.ndarray) -> np.ndarray:
        return self._inverse.forward(self._smooth(data))

    def adjoint(self, images: np.ndarray) -> np.ndarray:
        return self._smooth(self._inverse.adjoint(images))


class Inverse(Operator):
    """W: sinograms -> images at one pixel a bin, for one block of slices."""

    def __init__(self, problem: Problem) -> None:
        geometry, grid = problem.geometry, problem.geometry.native_grid
        native = replace(problem, grid=grid)
        mu, self._disc = native.steady_map_on(grid), grid.disc
        self.projector = projector_of(geometry, grid, mu, problem.blur)
        integrals, arc = native.line_integrals(), float(np.sum(shares_of_arc(geometry.theta)))
        self.detail: Operator = DetailInverse(geometry, mu, integrals, problem.blur)
        self._sigma = _BETWEEN_SIGMA if is_full_turn(geometry.theta) else _ARC_SIGMA
        if geometry.is_sparse:
            self._sigma *= geometry.bins / (_BINS_A_VIEW * geometry.theta.size)
            self.detail = _Blunted(self.detail, self._sigma)
        if not is_full_turn(geometry.theta):
            # A second step with the weight 1 / t would magnify the streaks far from the detector.
            self._first: Operator = CoarseFit(geometry, mu, arc)
            self._steps: list[tuple[Operator, bool]] = [(self.detail, True), (self._first, False)]
            return
        # Few views determine only a coarser image. The last step is wide, because its noise stays.
        widths = (2 * grid.radius / min(25, geometry.theta.size / 2), grid.radius / 3)
        coarse, last = (CoarseInverse(geometry, mu, integrals, max(w, 1.5 * grid.spacing)) for w in widths)
        self._first = coarse
        self._steps = [(self.detail, False), (coarse, True), (self.detail, False), (last, False)]

    def _smooth(self, images: np.ndarray) -> np.ndarray:
        return gaussian(images * self._disc, self._sigma) * self._disc

    def corrected(self, images: np.ndarray, data: np.ndarray, by: Operator) -> np.ndarray:
        return images + by.forward(data - self.projector.forward(images))

    def forward(self, data: np.ndarray) -> np.ndarray:
        images = self._first.forward(data)
        for by, then_smooth in self._steps:
            images = self.corrected(images, data, by)
            images = self._smooth(images) if then_smooth else images
        return images

    def adjoint(self, images: np.ndarray) -> np.ndarray:
        """The steps of `forward`, transposed and in reverse."""
        shares = []
        for by, then_smooth in reversed(self._steps):
            images = self._smooth(images) if then_smooth else images
            shares.append(by.adjoint(images))
            images = images - self.projector.adjoint(shares[-1])
        return sum(shares, self._first.adjoint(images))


def reconstruct(problem: Problem, options: NoOptions) -> np.ndarray:
    points = problem.geometry.native_grid.points
    images = problem.in_blocks(
        lambda block: Inverse(problem.part(block)).forward(problem.data[block]),
        (points.size,) * 2,
        IMAGES_HELD,
    )
    return resample(images, points, points, problem.grid.points)


def slopes(problem: Problem, options: NoOptions, weights: np.ndarray) -> np.ndarray:
    """[slice, k, theta, rho]: the derivative of sum(weights[k] * images) by each bin."""

    def work(block: slice) -> np.ndarray:
        return slopes_of(Inverse(problem.part(block)).adjoint, weights[:, block], problem.data[block])

    return problem.in_blocks(work, (len(weights), *problem.data.shape[1:]), IMAGES_HELD)

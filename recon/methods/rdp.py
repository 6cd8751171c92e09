"""Maximum likelihood with the relative-difference prior (Nuyts, Beque, Dupont and Mortelmans, 2002).

Two neighbours a and b cost (a - b)^2 / (a + b + gamma |a - b|). So differences that are small beside the
activity are smoothed, and large ones are kept.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from recon import kernels
from recon.core.settings import number, setting
from recon.methods import posterior
from recon.methods.declaration import Angles, Method, views_for_a_fit
from recon.methods.problem import Problem
from recon.operators.total_variation import slices_last

# The prior's weight at strength 1 and 65 bins, and the power of the bins with which it grows. Tuned on the
# league's tuning chests, at 1e5 and 1e6 counts and at 33 to 128 bins.
_WEIGHT, _GROWTH = 2.2, 0.75
FLOOR = 1e-3  # of the first image's mean. It is added to a + b, or the penalty would have a kink at zero.


@dataclass(frozen=True)
class Options(posterior.Options):
    gamma: float = setting(2.0, number(0, 100), "The larger it is, the better edges are kept.")


METHOD = Method(
    label="relative-difference prior",
    angles={"pet": Angles.ANY, "spect": Angles.ANY},
    cost=posterior.cost,
    options=Options,
    views_needed=views_for_a_fit,
    models=("scatter", "collimator"),
    joins_slices=True,
    auto_denoising="none",
    look=("#B2182B", "P"),
)


class RelativeDifferences:
    """A pixel's neighbours are the eight around it, and in a volume the two in the adjoining slices.

    A pair's weight is the geometric mean of its pixels' `weights`, over their distance in pixels.
    """

    def __init__(self, weights: np.ndarray, first: np.ndarray, gamma: float, thickness: float | None) -> None:
        count, size, dtype = len(first), first.shape[-1], first.dtype
        shifts = [
            (down, across) for down, across in itertools.product((-1, 0, 1), repeat=2) if down or across
        ]
        offsets = [(down * size + across) * count for down, across in shifts]
        shares = np.ones((len(shifts), count)) / np.hypot(*np.transpose(shifts))[:, None]
        if thickness:  # The first and the last slice have one such neighbour.
            offsets += [-1, 1]
            shares = np.vstack(
                [shares, np.array([np.arange(count) > 0, np.arange(count) < count - 1]) / thickness]
            )
        level = first.mean(axis=None if thickness else (1, 2)) * np.ones(count)
        self._shape, self._image = first.shape, slices_last(first).ravel().copy()
        self._pairs = kernels.relative_differences.Pairs(
            np.array(offsets),
            np.tile(shares, size).astype(dtype),
            slices_last(np.sqrt(weights.clip(0))).ravel().astype(dtype),
            np.tile(FLOOR * level + 1e-20, size).astype(dtype),
            dtype.type(gamma),
        )

    def set_steps(self, steps: np.ndarray) -> None:
        self._steps = slices_last(steps).ravel()

    def flatten(self, images: np.ndarray) -> np.ndarray:
        """One step of Newton's method for each pixel, from the last result."""
        count, size, _ = self._shape
        out, sums = np.zeros_like(self._image), np.empty((2, size * count), self._image.dtype)
        kernels.relative_differences.flatten(
            slices_last(images).ravel(), self._image, self._steps, self._pairs, sums, out
        )
        self._image = out.copy()
        return out.reshape(size, size, count).transpose(2, 0, 1)


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    thickness = problem.thickness and problem.thickness / problem.geometry.spacing
    weight = options.strength * _WEIGHT * (problem.geometry.bins / 65) ** _GROWTH

    def prior(noise: np.ndarray, first: np.ndarray) -> RelativeDifferences:
        return RelativeDifferences(weight * noise, first, options.gamma, thickness)

    return posterior.most_probable(problem, prior)

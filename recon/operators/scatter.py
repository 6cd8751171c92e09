"""The smoothing of a scatter estimate, and the noise that is left in it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from recon.operators.linear import Operator


class Smoothing(Operator):
    """A Gaussian mean over the measured bins of [..., slice, theta, rho], along slice and rho."""

    def __init__(self, measured: np.ndarray, sigmas: tuple[float, float]) -> None:
        self._sigmas, self._measured = sigmas, measured
        self._scale = measured / np.maximum(self._blurred(measured.astype(float)), 1e-12)

    def _blurred(self, values: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(values, self._sigmas, mode="constant", axes=(-3, -1))

    def forward(self, values: np.ndarray) -> np.ndarray:
        return self._blurred(values * self._measured) * self._scale

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        return self._blurred(values * self._scale) * self._measured


@dataclass(frozen=True, eq=False)
class ScatterNoise:
    """Of one volume: independent before the smoothing, and so shared by neighbours after it."""

    smoothing: Smoothing
    variance: np.ndarray

    def in_sums(self, slopes: np.ndarray) -> np.ndarray:
        """The variance of sum(slopes[k] * scatter), for each k."""
        return np.array([(self.smoothing.adjoint(one) ** 2 * self.variance).sum() for one in slopes])

    def drawn(self, rng: np.random.Generator) -> np.ndarray:
        return self.smoothing.forward(rng.standard_normal(self.variance.shape) * np.sqrt(self.variance))

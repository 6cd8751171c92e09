"""Total-variation denoising of images that change little from one call to the next."""

import numpy as np

from recon import kernels

_ROUNDS = 3


def slices_last(stack: np.ndarray) -> np.ndarray:
    """[x2, x1 and slice]; a view, if the slices lie innermost already, as the projector leaves them."""
    return np.ascontiguousarray(stack.transpose(1, 2, 0)).reshape(stack.shape[1], -1)


class Flattener:
    """Approaches the x >= 0 with the least sum of (x - image)^2 / (2 steps) + weights |gradient of x|.

    Each call goes on from the last one's dual solution, so a few rounds suffice.
    """

    def __init__(self, weights: np.ndarray) -> None:
        rows = slices_last(weights)
        down, across, steps, rates = np.zeros((4, *rows.shape), rows.dtype)
        self._dual = kernels.total_variation.Dual(down, across, rows, steps, rates, len(weights))

    def set_steps(self, steps: np.ndarray) -> None:
        dual, largest = self._dual, slices_last(steps).copy()
        dual.steps[:] = largest
        np.maximum(largest[:-1], dual.steps[1:], out=largest[:-1])
        np.maximum(largest[:, : -dual.slices], dual.steps[:, dual.slices :], out=largest[:, : -dual.slices])
        dual.rates[:] = 1 / (8 * largest + 1e-18)

    def flatten(self, images: np.ndarray) -> np.ndarray:
        out = np.zeros_like(self._dual.weights)
        kernels.total_variation.flatten(slices_last(images), self._dual, _ROUNDS, out)
        return out.reshape(len(out), -1, len(images)).transpose(2, 0, 1)

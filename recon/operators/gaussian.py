"""Smooth images by a Gaussian."""

import math
from typing import Literal

import numpy as np
import scipy

from recon import kernels

FWHM = math.sqrt(8 * math.log(2))  # in sigmas
_COARSE = 0.6  # pixels. A narrower Gaussian, if it were sampled, would have too small a variance.


def gaussian_along(
    values: np.ndarray, sigma: float, axis: int, mode: Literal["reflect", "wrap"] = "reflect"
) -> np.ndarray:
    """Smooth one axis by `sigma` steps."""
    if sigma < _COARSE:
        return scipy.ndimage.convolve1d(values, [sigma**2 / 2, 1 - sigma**2, sigma**2 / 2], axis, mode=mode)
    return scipy.ndimage.gaussian_filter1d(values, min(sigma, 4 * values.shape[axis]), axis, mode=mode)


def gaussian(images: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth each image by `sigma` pixels."""
    if sigma < _COARSE:
        return gaussian_along(gaussian_along(images, sigma, -1), sigma, -2)
    half = int(4 * sigma + 0.5)
    bell = np.exp(-((np.arange(-half, half + 1) / sigma) ** 2) / 2)
    stack = np.require(images, requirements=("C", "W")).reshape(-1, *images.shape[-2:])
    out, line = np.zeros_like(stack), np.zeros(stack.shape[-1] + bell.size, stack.dtype)
    kernels.convolution.smooth(stack, (bell / bell.sum()).astype(stack.dtype), line, out)
    return out.reshape(images.shape)

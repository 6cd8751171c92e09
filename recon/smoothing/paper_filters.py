"""The filters of the paper's Section 4, on images whose last two axes are x2 and x1."""

import numpy as np
import scipy
import xarray as xr

from recon.smoothing.filter_settings import Filters


def threshold(images: np.ndarray, fraction: float) -> np.ndarray:
    return np.where(images < fraction * images.max(axis=(-2, -1), keepdims=True), 0, images)


def average(images: np.ndarray, reading: str, parameter: float) -> np.ndarray:
    """The mean within a radius, in a field of radius 1; or a blend with the four neighbours' mean."""
    if reading == "blend":
        weights = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) * parameter / 4
        weights[1, 1] = 1 - parameter
    else:
        # Less than a pixel would do nothing.
        radius = max(parameter * (images.shape[-1] - 1) / 2, parameter > 0) + 1e-9
        steps = np.arange(-int(radius), int(radius) + 1)
        inside = np.hypot(steps, steps[:, None]) <= radius
        weights = inside / inside.sum()
    return scipy.ndimage.convolve(
        images, weights.reshape((1,) * (images.ndim - 2) + weights.shape), mode="constant"
    )


def pet_filter(images: np.ndarray, settings: Filters) -> np.ndarray:
    """The paper repeats its whole procedure, threshold and then averaging, and thresholds once more."""
    for _ in range(settings.averaging_rounds):
        images = average(
            threshold(images, settings.threshold), settings.averaging, settings.averaging_parameter
        )
    return threshold(images, settings.threshold)


def spect_filter(images: np.ndarray, settings: Filters) -> np.ndarray:
    first = threshold(images, settings.threshold)
    median = scipy.ndimage.median_filter(first, settings.median_size, mode="constant", axes=(-2, -1))
    return threshold(median, settings.threshold)


def filtered(image: xr.DataArray, modality: str, settings: Filters) -> xr.DataArray:
    apply = pet_filter if modality == "pet" else spect_filter
    return image.copy(data=apply(image.values, settings)).assign_attrs(settings.used_in(modality))

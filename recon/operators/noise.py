"""The noise in a sinogram, measured from the data alone. Views are in order of angle."""

import math
from collections.abc import Callable

import numpy as np
import scipy


def _roughness(views: np.ndarray, order: int) -> np.ndarray:
    """A difference along theta and rho at once: it removes nearly all signal, and keeps noise's variance."""
    inner = np.diff(np.diff(views, order, axis=-2), order, axis=-1) / math.comb(2 * order, order)
    return np.pad(inner, [(0, 0), (order // 2,) * 2, (order // 2,) * 2], "edge")


def relative_noise(views: np.ndarray) -> float:
    """The noise in a typical bin of the object's shadow, over that bin's value."""
    level = np.abs(views)
    shadow = level > 0.5 * level.mean()
    if not shadow.any():
        return 0.0
    # The median ignores the few bins where an edge is what is rough.
    rough = np.abs(_roughness(views, 6 if views.shape[1] > 6 else 2)[shadow])
    return float(np.median(rough) / 0.6745 / level[shadow].mean())


def noise_draw(views: np.ndarray, first: int = 0) -> np.ndarray:
    """Noise like the data's own and independent of it: their roughness, under random signs.

    The signs are seeded by the slice's number, counted from `first`.
    """
    signs = [
        np.random.default_rng(first + k).integers(0, 2, views.shape[1:], np.int8) for k in range(len(views))
    ]
    return _roughness(views, 2) * (np.array(signs) * 2 - 1)


def value_per_count(views: np.ndarray) -> float:
    """What one count adds to a bin of this slice of scaled counts: their variance over their mean."""
    level = scipy.ndimage.uniform_filter(views, 5)
    shadow = level > 0.5 * level.mean()
    if not level.mean() > 0:
        return 0.0
    rough = _roughness(views[None], 6 if len(views) > 6 else 2)[0]
    return float((np.quantile(np.abs(rough[shadow]) / np.sqrt(level[shadow]), 0.25) / 0.3186) ** 2)


def slopes_of(slope: Callable[[np.ndarray], np.ndarray], weights: np.ndarray, like: np.ndarray) -> np.ndarray:
    """[slice, k, theta, rho]: slope(weights[k]) for each k, of which most are zero in any one block."""
    return np.stack([slope(part) if part.any() else np.zeros_like(like) for part in weights], axis=1)


def count_step(views: np.ndarray) -> float:
    """The largest number of which all the values are whole multiples; 0 if there is none."""
    levels = np.unique(np.append(np.abs(views.astype(float)), 0))
    if levels.size < 2 or (step := np.diff(levels).min()) < 1e-5 * levels[-1]:
        return 0.0
    step = levels[-1] / round(levels[-1] / step)
    return float(step) if np.abs(levels / step - np.rint(levels / step)).max() < 0.05 else 0.0

"""Move images between evenly spaced grids."""

import functools
import math

import numpy as np

from recon.core.b_splines import cardinal_cubic

Axis = tuple[float, float, int]  # first coordinate, step, count
_ROWS_AT_ONCE = 512


def axis_of(points: np.ndarray) -> Axis:
    return float(points[0]), float(points[-1] - points[0]) / (points.size - 1), points.size


@functools.lru_cache(maxsize=6)
def _matrix(source: Axis, target: Axis) -> np.ndarray:
    """Cubic interpolation, after a low-pass of the same order where the target is coarser."""
    ratio = max(math.ceil(target[1] / source[1] - 1e-6), 1)
    fine = np.arange((target[2] - 1) * ratio + 1) / ratio
    at = (target[0] + fine * target[1] - source[0]) / source[1]
    matrix = np.zeros((target[2], source[2]))
    for first in range(0, fine.size, _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        rows = cardinal_cubic(at[part, None] - np.arange(source[2]))
        if ratio == 1:
            matrix[part] = rows
        else:
            matrix += cardinal_cubic(np.arange(target[2])[:, None] - fine[part]) @ rows / ratio
    return matrix


def interpolation_matrix(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """[target, source], between evenly spaced points."""
    return _matrix(axis_of(source), axis_of(target))


def gaussian_matrix(source: np.ndarray, target: np.ndarray, sigma: float, order: int = 0) -> np.ndarray:
    """[target, source]: smoothing by a Gaussian, or with `order` 1 the slope of that."""
    distance = (target[:, None] - source) / sigma
    # Cut where float32 would turn subnormal, which is slow.
    bell = (
        np.exp(-(distance**2) / 2)
        * (np.abs(distance) < 7)
        * (source[1] - source[0])
        / (sigma * math.sqrt(2 * math.pi))
    )
    return bell * -distance / sigma if order else bell


def on_both_axes(images: np.ndarray, down: np.ndarray, across: np.ndarray | None = None) -> np.ndarray:
    """Apply a matrix along x2, and the same or another along x1."""
    across = down if across is None else across
    return down.astype(images.dtype) @ np.ascontiguousarray(images) @ across.T.astype(images.dtype)


def resample(images: np.ndarray, x2: np.ndarray, x1: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Images [slice, x2, x1], taken as zero beyond their edges, on the square grid `points`."""
    target = axis_of(points)

    def differs(axis: np.ndarray) -> bool:
        return axis.size != points.size or bool(np.abs(axis - points).max() > 1e-4 * target[1])

    if differs(x1):
        images = images @ _matrix(axis_of(x1), target).T.astype(images.dtype)
    if differs(x2):
        images = _matrix(axis_of(x2), target).astype(images.dtype) @ images
    return images


def pixel_means(images: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The mean of the images' cubic interpolant over each pixel of a coarser square grid."""
    parts = 4 * math.ceil((pixel := target[1] - target[0]) / (step := source[1] - source[0]))
    shifts = ((np.arange(parts) + 0.5) / parts - 0.5) * pixel
    matrix = sum(cardinal_cubic((target[:, None] + shift - source) / step) for shift in shifts) / parts
    return on_both_axes(images, np.asarray(matrix))


def without_undershoot(images: np.ndarray) -> np.ndarray:
    """Larger pixels ring about a small source. This clips them at zero, and keeps each image's total."""
    clipped = np.maximum(images, 0)
    before, after = (one.sum(axis=(1, 2), keepdims=True) for one in (images, clipped))
    return clipped * np.divide(before, after, np.ones_like(after), where=before > 0)

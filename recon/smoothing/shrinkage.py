"""Remove noise from images, given a second, independent draw of the same noise.

The draw stands in for a noise model: it shows how strong the noise is at each place, scale and direction.
"""

import math

import numpy as np

from recon.core.threads import in_order
from recon.kernels.shrinkage import Workspace, add_noise_found


def _in_plane(image: np.ndarray, draw: np.ndarray, refine: bool) -> np.ndarray:
    """Keep the details that stand out from the noise; then Wiener-filter with that result as the signal."""
    levels = max(3, round(math.log2(len(draw) / 12)))
    means, planes = (np.zeros((count, *image.shape), image.dtype) for count in (3, 5))
    work, found = Workspace(means, planes, np.zeros((2, len(image) + 12 + 2 * 2**levels))), image
    for wiener in (False, True)[: 1 + refine]:
        means[0], means[1], means[2] = image, draw, found
        found = np.zeros(image.shape, image.dtype)
        add_noise_found(levels, wiener, work, found)
        np.subtract(image, found, out=found)
    return found


def shrink(images: np.ndarray, draws: np.ndarray, axial_levels: int, refine: bool = True) -> np.ndarray:
    """Denoise neighbouring slices [slice, x2, x1] together. All are treated alike, so none is a seam."""
    scale = float(np.abs(images).max()) or 1.0

    def planes(stack: np.ndarray, noise: np.ndarray) -> np.ndarray:
        done = in_order(
            lambda k: _in_plane(stack[k], noise[k], refine), range(len(stack)), 12 * stack[0].nbytes
        )
        return np.array(list(done))

    def from_level(stack: np.ndarray, noise: np.ndarray, level: int) -> np.ndarray:
        """Split into the means and differences of all pairs of slices that lie 2^level apart."""
        step = 2**level
        if level == axial_levels or len(stack) < 2 * step:
            return planes(stack, noise)
        means = from_level((stack[:-step] + stack[step:]) / 2, (noise[:-step] + noise[step:]) / 2, level + 1)
        halves = planes(*((part[:-step] - part[step:]) / 2 for part in (stack, noise)))
        total, pairs = np.zeros_like(stack), np.zeros((len(stack), 1, 1), stack.dtype)
        for place, estimate in ((slice(None, -step), means + halves), (slice(step, None), means - halves)):
            total[place] += estimate
            pairs[place] += 1
        return total / pairs

    return from_level(images / scale, draws / scale, 0) * scale

"""Smooth images by one even filter along both axes."""

import numpy as np

from recon.kernels.compiler import kernel


@kernel
def smooth(images: np.ndarray, weights: np.ndarray, line: np.ndarray, out: np.ndarray) -> None:
    """Add to `out`. Images are zero beyond their edges; `line` is zeros, as long as a row and the filter."""
    rows, size, half = images.shape[1], images.shape[2], weights.size // 2
    sums = line[half : half + size]
    for index in range(len(images)):
        for row in range(rows):
            for k in range(size):
                sums[k] = 0
            for other in range(max(row - half, 0), min(row + half + 1, rows)):
                source, weight = images[index, other], weights[half + other - row]
                for k in range(size):
                    sums[k] += weight * source[k]
            target = out[index, row]
            for tap in range(weights.size):
                source, weight = line[tap:], weights[tap]
                for k in range(size):
                    target[k] += weight * source[k]

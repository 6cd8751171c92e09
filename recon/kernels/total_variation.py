"""Total-variation denoising by its dual (Chambolle, 2004).

Images are [x2, x1 and slice]: rows are flat, so that the loops vectorise whatever the number of slices.
"""

from typing import NamedTuple

import numpy as np

from recon.kernels.compiler import inline, kernel


class Dual(NamedTuple):
    down: np.ndarray  # the flux to the next row
    across: np.ndarray
    weights: np.ndarray  # the most that the flux may be
    steps: np.ndarray  # zero in the first and last rows and columns, which lie outside the disc
    rates: np.ndarray  # at which the flux follows the gradient
    slices: int


@inline
def _renew(image: np.ndarray, dual: Dual, row: int, out: np.ndarray) -> None:
    """The image less the flux that leaves each pixel."""
    count, zero = dual.slices, out.dtype.type(0)
    given, steps, found = image[row, count:], dual.steps[row, count:], out[row, count:]
    down, above = dual.down[row, count:], dual.down[row - 1, count:]
    across, before = dual.across[row, count:], dual.across[row]
    for k in range(len(found)):
        found[k] = max(given[k] + steps[k] * (down[k] - above[k] + across[k] - before[k]), zero)


@inline
def _move(dual: Dual, row: int, out: np.ndarray) -> None:
    """Move the flux along the gradient of `out`, and cap it at the weights."""
    here, below, beside, tiny = out[row], out[row + 1], out[row, dual.slices :], out.dtype.type(1e-18)
    down, across, weights, rates = dual.down[row], dual.across[row], dual.weights[row], dual.rates[row]
    for k in range(len(beside)):
        p, q = down[k] + (below[k] - here[k]) * rates[k], across[k] + (beside[k] - here[k]) * rates[k]
        cap = weights[k] / max(np.sqrt(p * p + q * q), weights[k] + tiny)
        down[k], across[k] = p * cap, q * cap


@kernel
def flatten(image: np.ndarray, dual: Dual, rounds: int, out: np.ndarray) -> None:
    """Each round follows a row behind the last, so that the arrays pass through the cache only once."""
    rows = len(image)
    for front in range(1, rows + rounds):
        for done in range(rounds + 1):
            row = front - done
            if done and 0 <= row < rows - 1:
                _move(dual, row, out)
            if 1 <= row < rows:
                _renew(image, dual, row, out)


@kernel
def ascend(
    image: np.ndarray,
    steps: np.ndarray,
    new: np.ndarray,
    gradients: np.ndarray,
    subset: int,
    total: np.ndarray,
) -> None:
    """Take a step along the total gradient, as one subset's new gradient foretells it. Arrays are flat."""
    old, count = gradients[subset], image.dtype.type(len(gradients))
    for k in range(image.size):
        news = new[k] - old[k]
        image[k] += steps[k] * (total[k] + count * news)
        old[k], total[k] = new[k], total[k] + news

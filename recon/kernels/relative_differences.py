"""The step of the relative-difference prior. Images are flat, in the order [x2, x1, slice]."""

from typing import NamedTuple

import numpy as np

from recon.kernels.compiler import kernel


class Pairs(NamedTuple):
    offsets: np.ndarray  # from a pixel to each of its neighbours
    shares: np.ndarray  # [neighbour, place in a row]: one over their distance
    roots: np.ndarray  # of each pixel's weight
    floors: np.ndarray  # [place in a row]
    gamma: float


@kernel
def flatten(
    target: np.ndarray, image: np.ndarray, steps: np.ndarray, pairs: Pairs, sums: np.ndarray, out: np.ndarray
) -> None:
    """Move the image towards the target and down the penalty's slope. Its outermost pixels are left out."""
    offsets, shares, roots, floors, gamma = pairs
    width, zero, one = floors.size, out.dtype.type(0), out.dtype.type(1)
    edge = offsets.max() - width
    slope, bend, floor = sums[0, edge:-edge], sums[1, edge:-edge], floors[edge:]
    for start in range(width + edge, image.size - width, width):
        here, root = image[start:], roots[start:]
        slope[:], bend[:] = 0, 0
        for n in range(offsets.size):
            there, other, share = image[start + offsets[n] :], roots[start + offsets[n] :], shares[n, edge:]
            for k in range(slope.size):
                apart = here[k] - there[k]
                inverse = one / (here[k] + there[k] + gamma * abs(apart) + floor[k])
                # The slope is `apart` times this, which also bounds the curvature.
                secant = share[k] * other[k] * inverse * (one + (there[k] + there[k] + floor[k]) * inverse)
                slope[k] += secant * apart
                bend[k] += secant
        step, goal, found = steps[start:], target[start:], out[start:]
        for k in range(slope.size):
            pull = step[k] * root[k]
            move = (goal[k] - here[k] - pull * slope[k]) / (one + pull * (bend[k] + bend[k]))
            found[k] = max(here[k] + move, zero)

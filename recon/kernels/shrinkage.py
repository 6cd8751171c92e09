"""Shrinkage in the undecimated Haar transform of one square image, which is taken to be periodic."""

from typing import NamedTuple

import numpy as np

from recon.kernels.compiler import helper, inline, kernel

_THRESHOLD = 12.0  # of a detail's local energy, in noise variances
_TINY = 1e-20


class Workspace(NamedTuple):
    means: np.ndarray  # three images: of the image, the draw and the guide, at the level in hand
    planes: np.ndarray  # four images
    noise: np.ndarray  # the energy of each of the draw's bands, kept for the next call; or room for one
    lines: np.ndarray  # two, in float64, as long as a row and the widest window


@helper
def _add_haar(source: np.ndarray, step: int, band: int, keep: float, out: np.ndarray) -> None:
    """out = keep x out + a band. Its bits say whether it is a difference across, and down.

    A negative step gives the adjoint, which is also the inverse, once summed over the four bands.
    """
    size, real = len(source), source.dtype.type
    across, down, kept = real(-1 if band & 1 else 1), real(-1 if band & 2 else 1), real(keep)
    shift, quarter = step % size, real(0.25)
    for row in range(size):
        for first, last, other in ((0, shift, size - shift), (shift, size, 0)):
            here, above, target = source[row], source[(row - step) % size], out[row, first:last]
            a, b, c, d = here[first:], here[other:], above[first:], above[other:]
            for k in range(last - first):
                target[k] = kept * target[k] + quarter * (
                    (a[k] + across * b[k]) + down * (c[k] + across * d[k])
                )


@inline
def _mirrored(index: int, size: int) -> int:
    index %= 2 * size
    return min(index, 2 * size - 1 - index)


@helper
def _energy(band: np.ndarray, half: int, lines: np.ndarray, out: np.ndarray) -> None:
    """The mean square in a window that reaches `half` pixels each way. Running sums need float64."""
    size, line, running = len(band), lines[0], lines[1]
    sums, tiny = line[half : half + size], out.dtype.type(_TINY)
    for k in range(size):
        sums[k] = 0
    for row in range(-half - 1, half):
        entering = band[_mirrored(row, size)]
        for k in range(size):
            sums[k] += entering[k] * entering[k]
    for row in range(size):
        entering, leaving = band[_mirrored(row + half, size)], band[_mirrored(row - half - 1, size)]
        for k in range(size):
            sums[k] += np.float64(entering[k] * entering[k]) - leaving[k] * leaving[k]
        for k in range(half):
            line[half - 1 - k] = sums[k if k < size else _mirrored(k, size)]
            line[half + size + k] = sums[size - 1 - (k if k < size else _mirrored(k, size))]
        total, ahead, target = 0.0, line[2 * half :], out[row]
        for k in range(2 * half):
            total += line[k]
        for k in range(size):
            running[k] = total + ahead[k]
            total += ahead[k] - line[k]
        for k in range(size):
            target[k] = max(out.dtype.type(running[k] * (1 / (2 * half + 1) ** 2)), tiny)


@helper
def _near_energy(band: np.ndarray, line: np.ndarray, out: np.ndarray) -> None:
    """The same over 3 x 3 pixels, summed directly. `line` is longer than a row."""
    size, tiny, ninth = len(band), out.dtype.type(_TINY), out.dtype.type(1 / 9)
    sums, after = line[1:], line[2:]
    for row in range(size):
        a, b, c, target = band[max(row - 1, 0)], band[row], band[min(row + 1, size - 1)], out[row]
        for k in range(size):
            sums[k] = a[k] * a[k] + b[k] * b[k] + c[k] * c[k]
        line[0], sums[size] = sums[0], sums[size - 1]
        for k in range(size):
            target[k] = max((line[k] + sums[k] + after[k]) * ninth, tiny)


@helper
def _keep_noise(band: np.ndarray, noise: np.ndarray, signal: np.ndarray, wiener: bool) -> None:
    values, variance, guide = band.reshape(-1), noise.reshape(-1), signal.reshape(-1)
    threshold, one = band.dtype.type(_THRESHOLD), band.dtype.type(1)
    for k in range(values.size):
        if wiener:
            values[k] *= variance[k] / (guide[k] * guide[k] + variance[k])
        else:
            values[k] *= min(threshold * variance[k] / guide[k], one)


@helper
def _copy(source: np.ndarray, out: np.ndarray) -> None:
    values, target = source.reshape(-1), out.reshape(-1)
    for k in range(values.size):
        target[k] = values[k]


@kernel
def add_noise_found(levels: int, wiener: bool, work: Workspace, out: np.ndarray) -> None:
    """Add the image's noise, found by a threshold, or by Wiener's filter with the guide as signal.

    Levels are taken one at a time, so that memory does not grow with their number.
    """
    means, planes, energies, lines = work
    band, signal, part, spare = planes[0], planes[1], planes[2], planes[3]
    known = wiener and len(energies) > 1
    for level in range(levels):
        step = 2**level
        for kind in range(1, 4):
            noise = energies[(3 * level + kind - 1) % len(energies)]
            if not known:
                _add_haar(means[1], step, kind, 0, band)
                _energy(band, 6 + 2 * step, lines, noise)
            _add_haar(means[0], step, kind, 0, band)
            if wiener:
                _add_haar(means[2], step, kind, 0, signal)
            else:
                _near_energy(band, spare.reshape(-1), signal)
            _keep_noise(band, noise, signal, wiener)
            _add_haar(band, -step, kind, level == 0 or kind > 1, part if level else out)
        for finer in range(level - 1, -1, -1):
            _add_haar(part, -(2**finer), 0, finer == 0, spare if finer else out)
            part, spare = spare, part
        for k in range(3 if wiener else 2):
            _add_haar(means[k], step, 0, 0, spare)
            _copy(spare, means[k])

"""Remove noise from images, given a second, independent draw of the same noise.

The draw stands in for a noise model: it shows how strong the noise is at each place, scale and direction.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import ndimage

from recon.core.threads import in_order

_THRESHOLD = 12.0  # of a detail's local energy, in noise variances
_TINY = 1e-20
_SMALL_BYTES = 2**19

Bands = list[np.ndarray]


def _halves(image: np.ndarray, step: int, axis: int) -> tuple[np.ndarray, np.ndarray]:
    mean = (image + np.roll(image, step, axis)) / 2
    return mean, image - mean


def _whole(mean: np.ndarray, detail: np.ndarray | float, step: int, axis: int) -> np.ndarray:
    return (mean + detail + np.roll(mean - detail, -step, axis)) / 2


def _haar_details(image: np.ndarray, levels: int) -> Iterator[Bands]:
    """The undecimated Haar transform's three details, a level at a time to spare memory."""
    for level in range(levels):
        mean, detail = _halves(image, 2**level, -2)
        image, across = _halves(mean, 2**level, -1)
        yield [across, *_halves(detail, 2**level, -1)]


def _from_details(levels: Iterable[Bands]) -> np.ndarray:
    """The image that has these details, and nothing coarser."""
    parts = [
        _whole(_whole(0 * across, across, 2**k, -1), _whole(down, diagonal, 2**k, -1), 2**k, -2)
        for k, (across, down, diagonal) in enumerate(levels)
    ]
    image = parts.pop()
    while parts:
        step = 2 ** (len(parts) - 1)
        image = parts.pop() + _whole(_whole(image, 0, step, -1), 0, step, -2)
    return image


def _energy(band: np.ndarray, width: int) -> np.ndarray:
    return np.maximum(ndimage.uniform_filter(band * band, width, axes=(-2, -1)), _TINY)


def _in_plane(image: np.ndarray, draw: np.ndarray, refine: bool) -> np.ndarray:
    """Keep the details that stand out from the noise; then Wiener-filter with that result as the signal."""
    levels = max(3, round(math.log2(len(draw) / 12)))

    def with_noise() -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
        both = zip(_haar_details(image, levels), _haar_details(draw, levels), strict=True)
        for level, (bands, drawn) in enumerate(both):
            yield [
                (band, _energy(noise, 13 + 4 * 2**level)) for band, noise in zip(bands, drawn, strict=True)
            ]

    # A large image has its details computed twice, and never all held.
    held = list(with_noise()) if draw.nbytes <= _SMALL_BYTES else None
    pilot = image - _from_details(
        [band * np.minimum(_THRESHOLD * noise / _energy(band, 3), 1) for band, noise in pairs]
        for pairs in held or with_noise()
    )
    if not refine:
        return pilot
    return image - _from_details(
        [
            band * (noise / (signal * signal + noise))
            for (band, noise), signal in zip(pairs, signals, strict=True)
        ]
        for pairs, signals in zip(held or with_noise(), _haar_details(pilot, levels), strict=True)
    )


def shrink(images: np.ndarray, draws: np.ndarray, axial_levels: int, refine: bool = True) -> np.ndarray:
    """Denoise neighbouring slices [slice, x2, x1] together. All are treated alike, so none is a seam."""
    scale = float(np.abs(images).max()) or 1.0

    def planes(stack: np.ndarray, noise: np.ndarray) -> np.ndarray:
        done = in_order(
            lambda k: _in_plane(stack[k], noise[k], refine), range(len(stack)), 50 * stack[0].nbytes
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

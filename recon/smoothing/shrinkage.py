"""Remove noise from images, given a second, independent draw of the same noise.

The draw stands in for a noise model: it shows how strong the noise is at each place, scale and direction.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import fft, ndimage

_THRESHOLD = 4.0  # of a detail's local energy, in noise variances
_NUDGE = 0.1  # of the draw, to measure how much noise the shrinkage lets through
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


def haar_matrix(count: int) -> np.ndarray:
    """An orthogonal Haar transform of any length."""
    rows, spans = [np.ones(count)], [(0, count)]
    for start, stop in spans:
        if stop - start > 1:
            middle, row = (start + stop) // 2, np.zeros(count)
            row[start:middle], row[middle:stop] = stop - middle, start - middle
            rows.append(row)
            spans += [(start, middle), (middle, stop)]
    return np.array(rows) / np.linalg.norm(rows, axis=1, keepdims=True)


def _energy(band: np.ndarray, width: int) -> np.ndarray:
    return np.maximum(ndimage.uniform_filter(band * band, width, axes=(-2, -1)), _TINY)


def _keep_edges(images: np.ndarray, draw: np.ndarray) -> np.ndarray:
    """Keep the details that stand out from the noise; then Wiener-filter with that result as the signal."""
    levels = max(3, round(math.log2(len(draw) / 12)))

    def with_noise() -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
        both = zip(_haar_details(images, levels), _haar_details(draw, levels), strict=True)
        for level, (bands, drawn) in enumerate(both):
            yield [
                (band, _energy(noise, 13 + 4 * 2**level)) for band, noise in zip(bands, drawn, strict=True)
            ]

    # A large image has its details computed twice, and never all held.
    held = list(with_noise()) if draw.nbytes <= _SMALL_BYTES else None
    pilot = images - _from_details(
        [band * np.minimum(_THRESHOLD * noise / _energy(band, 3), 1) for band, noise in pairs]
        for pairs in held or with_noise()
    )
    return images - _from_details(
        [
            band * (noise / (signal * signal + noise))
            for (band, noise), signal in zip(pairs, signals, strict=True)
        ]
        for pairs, signals in zip(held or with_noise(), _haar_details(pilot, levels), strict=True)
    )


def _blend_with_low_pass(
    image: np.ndarray, draw: np.ndarray, sharp: np.ndarray, leak: float
) -> tuple[np.ndarray, float]:
    """Haar details suit edges and a low-pass suits smooth objects. Stein's risk estimate weighs the two."""
    spectrum, sharp_spectrum, noise = (fft.fft2(part, norm="ortho") for part in (image, sharp, draw))
    axis = fft.fftfreq(len(image)).astype(image.dtype)
    steepness = (axis**2 + axis[:, None] ** 2) ** 3
    removed, noise_power = (spectrum - sharp_spectrum).conj(), np.abs(noise) ** 2
    best, most = (sharp_spectrum, 0.0), 0.0
    for cutoff in np.geomspace(3 / len(image), 0.25, 10).tolist():
        window = 1 / (1 + steepness / cutoff**6)
        change = spectrum * window - sharp_spectrum
        slope = float((change * removed).real.sum() - (noise_power * window).sum()) + leak
        curvature = float((np.abs(change) ** 2).sum()) + _TINY
        share = min(max(slope / curvature, 0), 1)
        if (gain := share * (2 * slope - share * curvature)) > most:
            best, most = (sharp_spectrum + share * change, share), gain
    return fft.ifft2(best[0], norm="ortho").real, best[1]


def shrink(images: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, float]:
    """Denoise neighbouring slices [slice, x2, x1] together. Also returns the low-pass's share."""
    scale = float(np.abs(images).max()) or 1.0
    mixing = haar_matrix(len(images)).astype(images.dtype)
    # einsum, unlike matmul, wakes no BLAS threads.
    images, draws = (np.einsum("ks,sij->kij", mixing, stack / scale) for stack in (images, draws))
    shares = []
    for image, draw in zip(images, draws, strict=True):
        sharp, nudged = _keep_edges(np.stack([image, image + _NUDGE * draw]), draw)
        leak = float((draw * (nudged - sharp)).sum()) / _NUDGE
        image[:], share = _blend_with_low_pass(image, draw, sharp, leak)
        shares.append(share)
    return np.einsum("ks,kij->sij", mixing, images) * scale, shares[0]

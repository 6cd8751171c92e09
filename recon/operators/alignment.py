"""What views say about their own geometry: the axis of rotation, and a repeated last view."""

import math

import numpy as np
from scipy import fft, ndimage

from recon.core.errors import InputError
from recon.core.geometry import TURN


def _few_sums(stack: np.ndarray) -> np.ndarray:
    """[slice, theta, rho] summed to at most eight slices."""
    return np.array([part.sum(axis=0, dtype=float) for part in np.array_split(stack, min(len(stack), 8))])


def _from_opposite_views(stack: np.ndarray, theta: np.ndarray) -> float | None:
    """Opposite views have their edges in mirrored places, whatever the attenuation does to their heights."""
    order = np.argsort(theta % TURN)
    wrapped = theta[order] % TURN
    gaps = np.diff(wrapped, append=wrapped[0] + TURN)
    if gaps.max() > 3 * TURN / theta.size:
        return None
    bins = stack.shape[-1]
    edges = ndimage.gaussian_filter1d(stack[:, order], max(bins / 200, 1), order=1, mode="nearest")
    spectra = fft.rfft(edges, 2 * bins)
    opposite = (wrapped + math.pi) % TURN
    before = (np.searchsorted(wrapped, opposite + 1e-9) - 1) % theta.size
    share = (((opposite - wrapped[before] + 1e-9) % TURN) / np.maximum(gaps[before], 1e-9))[:, None]
    partners = spectra[:, before] * (1 - share) + spectra[:, (before + 1) % theta.size] * share
    # Convolving a view with its mirror image peaks at twice the centre. Padding refines it 32 times.
    match = -fft.irfft((spectra * partners).sum(axis=(0, 1)), 64 * bins)
    return float(16 * bins + np.argmax(match[16 * bins : 48 * bins])) / 64


def _from_centroids(stack: np.ndarray, theta: np.ndarray) -> float:
    """The centroid of line integrals moves on a sinusoid about the axis."""
    views = stack.sum(axis=0)
    views = views - np.median(views[:, [0, -1]])
    if views.sum(axis=1).min() <= 0:
        raise InputError("The centre cannot be found, because some views are empty. Give it with --centre.")
    centroids = views @ np.arange(views.shape[1]) / views.sum(axis=1)
    basis = np.stack([np.ones_like(theta), np.cos(theta), np.sin(theta)], axis=1)
    return float(np.linalg.lstsq(basis, centroids)[0][0])


def find_centre(stack: np.ndarray, theta: np.ndarray) -> float:
    """The index of the bin on which the axis of rotation falls, for [slice, theta, rho] data."""
    stack = _few_sums(stack)
    if not np.ptp(stack):
        raise InputError("The centre cannot be found, because the data are constant. Give it with --centre.")
    centre = _from_opposite_views(stack, theta)
    return _from_centroids(stack, theta) if centre is None else centre


def last_view_repeats(stack: np.ndarray, arc: int, centre: float) -> bool:
    """Whether the last view is the first again, a whole turn later or mirrored after half a turn.

    The views on both sides of the seam must join smoothly, either with a step between them or with none.
    """
    stack = _few_sums(stack)
    count, bins = stack.shape[1:]
    reach = min(max(count // 40, 3), count // 2)
    ending, beginning = stack[:, -reach:], stack[:, :reach]
    if arc == 180:
        mirrored = 2 * centre - np.arange(bins)
        inside = (mirrored >= 0) & (mirrored <= bins - 1)
        beginning = ndimage.shift(beginning[..., ::-1], (0, 0, 2 * centre - bins + 1), mode="nearest")[
            ..., inside
        ]
        ending = ending[..., inside]
    seam = np.concatenate([ending, beginning], axis=1)
    steps = np.abs(np.diff(seam, axis=1)).sum(axis=(0, 2))
    if reach < 3 or steps.max() <= 1e-9 * np.abs(seam).sum():
        return False
    if steps[reach - 1] < 0.25 * min(steps[reach - 2], steps[reach]):
        # Two equal views also face each other across the axis of a symmetric object; then so do the next two.
        if np.abs(seam[:, reach - 2] - seam[:, reach + 1]).sum() > 4 * steps[reach - 1] + 1e-3 * steps[reach]:
            return True
        if (is_round := arc / (count - 1) * 8 % 1 == 0) == (arc / count * 8 % 1 == 0):
            raise InputError(
                "The last view is like the first. If it ends the arc and so repeats the first, give "
                "--endpoint, and otherwise --no-endpoint."
            )
        return is_round
    width = max(bins // 32, 1)
    coarse = ndimage.gaussian_filter1d(seam, width)[..., :: 2 * width].swapaxes(0, 1).reshape(2 * reach, -1)

    def misfit(gap: int) -> float:
        times = np.concatenate([np.arange(1 - reach, 1), np.arange(reach) + gap]) / reach
        basis = np.vander(times, 4)
        return float(((coarse - basis @ np.linalg.lstsq(basis, coarse)[0]) ** 2).sum())

    repeated, distinct = misfit(0), misfit(1)
    evidence = (distinct - repeated) / (repeated / (coarse.shape[1] * (2 * reach - 4)) + 1e-300)
    # 181 views are more likely a degree apart than 180/181 of one.
    round_step = arc / (count - 1) * 4 % 1 == 0 and arc / count * 20 % 1 != 0
    return evidence > (0 if round_step else 40)

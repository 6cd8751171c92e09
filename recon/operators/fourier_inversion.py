"""Filtered back-projection as a non-uniform FFT, at a cost of n^2 log n, in float32.

A filtered view is a sum of waves along rho, and each of those is a plane wave across the image.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from recon.core.geometry import TURN, Geometry, Grid
from recon.core.threads import in_order

# The filtered view of a unit sample, at start, start + 1, ... bins from it: (starts, count) -> rows.
ViewFilter = Callable[[np.ndarray, int], np.ndarray]

_PHASES = 8  # points a bin at which the filter is sampled
_DROPPED = 1.2e-3  # the share of the image's norm that the waves left out may hold
_TOLERANCE = 5e-4  # of the transform
_WAVE_COST = 450  # in pixels of the direct sum
_PARTS = 2  # of the views; fixed, so that the sum does not depend on the thread count


def _period(geometry: Geometry, grid: Grid) -> int:
    """In bins: so long that no view wraps round into the disc."""
    reach = grid.radius / geometry.spacing + geometry.bins / 2 + abs(geometry.offset)
    return 2 * fft.next_fast_len(math.ceil(reach), real=True)


def may_pay(geometry: Geometry, grid: Grid, dtype: np.dtype) -> bool:
    """Clean data need nearly as many waves as the period has bins."""
    large = geometry.theta.size >= 256 and grid.size**2 >= _WAVE_COST * _period(geometry, grid)
    return large and dtype == np.float32


@functools.lru_cache(maxsize=4)
def _response(view_filter: ViewFilter, period: int) -> np.ndarray:
    """Of the even filter, at 0, 1, 2, ... cycles a period, with each negative frequency added to its twin."""
    kernel = view_filter(np.arange(_PHASES) / _PHASES - period // 2, period).T.ravel()
    response = 2 * fft.rfft(fft.ifftshift(kernel)).real / kernel.size
    response[0] /= 2
    return response


def _waves_needed(spectra: np.ndarray, response: np.ndarray, bins: int) -> int:
    """A spline's spectrum goes on beyond the Nyquist frequency. Noisy data need more of it."""
    (views, period), index = spectra.shape, np.arange(response.size)
    # Where the views' waves are too close to tell apart within the disc, they add in step.
    in_step = np.maximum(views * period / (math.pi * np.maximum(index, 1) * bins), 1)
    energy = (np.abs(spectra) ** 2).sum(axis=0, dtype=float)[index % period] * response**2 * in_step
    return int(np.searchsorted(np.cumsum(energy), (1 - _DROPPED**2) * energy.sum())) + 1


def back_projected(
    views: np.ndarray, geometry: Geometry, grid: Grid, view_filter: ViewFilter
) -> np.ndarray | None:
    """The sum of one slice's filtered views; or None, if noise makes the direct sum faster."""
    import finufft

    period, pixel = _period(geometry, grid), grid.spacing / geometry.spacing
    peak = float(np.abs(views).max()) or 1.0  # squares must not leave float32's range
    spectra, response = fft.fft(views / peak, period), _response(view_filter, period)
    index = np.arange(_waves_needed(spectra, response, geometry.bins))
    if _WAVE_COST * index.size > grid.size**2:
        return None
    omega = TURN * index / period
    weights = response[index] * np.exp(1j * omega * ((geometry.bins - 1) / 2 - geometry.offset))

    def summed(part: np.ndarray) -> np.ndarray:
        theta = geometry.theta[part]
        k2, k1 = (np.outer(np.float32(x * pixel), np.float32(omega)) for x in (np.cos(theta), -np.sin(theta)))
        waves = spectra[part[0] : part[-1] + 1].take(index, axis=1, mode="wrap") * np.complex64(weights)
        if grid.size % 2 == 0:  # the transform's origin is on a pixel, and ours is between four
            shift = (k2 + k1) / 2
            waves *= np.cos(shift) + 1j * np.sin(shift)
        settings: dict[str, Any] = {"eps": _TOLERANCE, "isign": 1, "nthreads": 1, "upsampfac": 1.25}
        return finufft.nufft2d1(k2.ravel(), k1.ravel(), waves.ravel(), (grid.size,) * 2, **settings).real

    parts = np.array_split(np.arange(len(views)), _PARTS)
    return sum(in_order(summed, parts)) * grid.disc * np.float32(peak)

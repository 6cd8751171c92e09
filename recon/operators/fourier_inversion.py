"""Filtered back-projection as a non-uniform FFT, at a cost of n^2 log n, in float32.

A filtered view is a sum of waves along rho, and each of those is a plane wave across the image. The waves
are spread on a grid of frequencies, a strip at a time. A general library would hold a list of all the waves,
and the whole grid once for each thread.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
import scipy

from recon import kernels
from recon.core.geometry import TURN, Geometry, Grid
from recon.core.threads import run_all
from recon.kernels.sizes import FRACTION_BITS, MARGIN, TAPS

# The filtered view of a unit sample, at start, start + 1, ... bins from it: (starts, count) -> rows.
ViewFilter = Callable[[np.ndarray, int], np.ndarray]

_PHASES = 32  # points a bin at which the filter is sampled
_DROPPED = 7e-4  # the share of the image's norm that the waves left out may hold
_WAVE_COST, _FFT_COST = 100, 80  # of a bin's waves, in pixels of the direct sum; of a pixel's FFTs, in views
_BETA = math.pi * math.sqrt(9 - 0.8)  # of Kaiser's window: 4 taps, twice oversampled (Beatty et al., 2005)
_STRIP_BYTES = 2**20


def is_faster(geometry: Geometry, grid: Grid, dtype: np.dtype) -> bool:
    views, pixels = geometry.theta.size, grid.size**2
    cost = _WAVE_COST * views * geometry.bins + _FFT_COST * pixels
    return dtype == np.float32 and grid.size >= 192 and cost < views * pixels


def _guard(bins: int) -> float:
    """In bins: how far the filter reaches without its lowest frequencies."""
    return 2 * math.sqrt(bins) + 16


def _period(geometry: Geometry, grid: Grid) -> int:
    """In bins: so long that no view wraps round into the disc."""
    reach = grid.radius / geometry.spacing + geometry.bins / 2 + abs(geometry.offset)
    return 2 * scipy.fft.next_fast_len(math.ceil(reach + _guard(geometry.bins)), real=True)


@functools.lru_cache(maxsize=4)
def _response(view_filter: ViewFilter, period: int) -> np.ndarray:
    """The even filter's response at 0, 1, 2, ... cycles a period."""
    kernel = view_filter(np.arange(_PHASES) / _PHASES - period // 2, period).T.ravel()
    return scipy.fft.rfft(scipy.fft.ifftshift(kernel)).real / kernel.size


def _sources(index: np.ndarray, period: int) -> np.ndarray:
    return (index + period // 2) % period - period // 2


def _cells(size: int) -> int:
    return 2 * scipy.fft.next_fast_len(size, real=True)


def _strips(count: int, line_bytes: int) -> list[slice]:
    parts = math.ceil(count * line_bytes / _STRIP_BYTES)
    return [slice(count * k // parts, count * (k + 1) // parts) for k in range(parts)]


def _kaiser(distance: np.ndarray) -> np.ndarray:
    return scipy.special.i0(_BETA * np.sqrt(1 - (2 * distance / TAPS) ** 2)) / scipy.special.i0(_BETA)


@functools.lru_cache(maxsize=4)
def _window(size: int) -> tuple[np.ndarray, np.ndarray]:
    """As `spread_waves` takes it; and at each pixel along an axis, the inverse of its transform."""
    distances = np.arange(TAPS) - 1 - ((np.arange(2**FRACTION_BITS) + 0.5) / 2**FRACTION_BITS)[:, None]
    table = np.concatenate([np.repeat(_kaiser(distances), 2, axis=1), np.tile(np.eye(2), TAPS)])
    root = np.sqrt(_BETA**2 - (math.pi * TAPS * (np.arange(size) - size // 2) / _cells(size)) ** 2)
    return table.astype(np.float32), (scipy.special.i0(_BETA) * root / (TAPS * np.sinh(root))).astype(
        np.float32
    )


class Inversion:
    """What all the slices of one geometry share."""

    def __init__(self, geometry: Geometry, grid: Grid, view_filter: ViewFilter) -> None:
        self._grid, self._period = grid, _period(geometry, grid)
        period, pixel, views = self._period, grid.spacing / geometry.spacing, geometry.theta.size
        response = _response(view_filter, period)
        index = np.arange(response.size)
        self._frequencies = np.abs(_sources(index, period))
        # Where the views' waves are too close to tell apart within the disc, they add in step.
        in_step = np.maximum(views * period / (math.pi * np.maximum(index, 1) * geometry.bins), 1)
        self._gains = response**2 * in_step
        # Only the lowest frequencies reach far. The rest need half the period, and so every second wave.
        fade = period * 2 / (math.pi * _guard(geometry.bins))
        self._odd_limit = min(math.ceil(7 * fade), response.size - 1)
        low = scipy.special.ndtr(3.5 - index / fade)
        shift = np.exp(1j * TURN * index / period * ((geometry.bins - 1) / 2 - geometry.offset))
        self._weights = (response * np.where(index % 2, low, 2 - low) * shift).astype(np.complex64)
        down, across = np.cos(geometry.theta) * pixel / period, -np.sin(geometry.theta) * pixel / period
        # The transform's origin is on a pixel. On an even grid, ours is between four.
        turn = math.pi * (down + across) * (1 - grid.size % 2)
        self._steps = np.stack([down * _cells(grid.size), across * _cells(grid.size), turn], axis=1)

    def _last_wave(self, spectra: np.ndarray) -> int:
        """A spline's spectrum goes on beyond the Nyquist frequency. Noisy data need more of it."""
        parts = spectra.view(np.float32)
        squares = np.einsum("vf,vf->f", parts, parts).astype(float)
        energy = np.cumsum((squares[::2] + squares[1::2])[self._frequencies] * self._gains)
        return max(int(np.searchsorted(energy, (1 - _DROPPED**2) * energy[-1])), self._odd_limit)

    def waves_of(self, views: np.ndarray, peak: float) -> kernels.gridding.Waves:
        spectra = np.empty((len(views), self._period // 2 + 1), np.complex64)

        def transform(part: slice) -> None:
            spectra[part] = scipy.fft.rfft(views[part] / peak, self._period)

        run_all(transform, _strips(len(views), spectra[0].nbytes))
        last = self._last_wave(spectra)
        weights = np.concatenate([self._weights[last:0:-1].conj(), self._weights[: last + 1]])
        sources = _sources(np.arange(-last, last + 1), self._period)
        return kernels.gridding.Waves(spectra, sources, weights, self._odd_limit, self._steps)

    def back_project(self, views: np.ndarray, scale: float, out: np.ndarray) -> None:
        """Write the sum of one slice's filtered views, times `scale`."""
        peak = max(float(views.max()), -float(views.min())) or 1.0  # squares must not leave float32's range
        waves, size = self.waves_of(views, peak), self._grid.size
        cells, (window, gains), before = _cells(size), _window(size), size // 2
        # The pixels before the middle, and those from there on: in the image, and in the transform.
        halves = [(slice(before), slice(-before, None)), (slice(before, None), slice(size - before))]
        half_done = np.empty((cells // 2 + 1, size), np.complex64)  # a real image needs half the rows
        across = (gains * scale).astype(np.complex64)

        def along_rows(rows: slice) -> None:
            strip = np.zeros((rows.stop - rows.start + 2 * MARGIN, cells + MARGIN), np.complex64)
            kernels.gridding.spread_waves(waves, rows.start, window, strip.view(np.float32))
            strip[:, :MARGIN] += strip[:, cells:]
            lines = scipy.fft.ifft(strip[MARGIN:-MARGIN, :cells], norm="forward", overwrite_x=True)
            for pixels, places in halves:
                np.multiply(lines[:, places], across[pixels], out=half_done[rows, pixels])

        def along_columns(columns: slice) -> None:
            lines = scipy.fft.irfft(half_done[:, columns], cells, axis=0, norm="forward")
            for pixels, places in halves:
                np.multiply(lines[places], gains[pixels, None] * peak, out=out[pixels, columns])

        run_all(along_rows, _strips(len(half_done), 8 * cells))
        run_all(along_columns, _strips(size, 4 * cells))
        out *= self._grid.disc

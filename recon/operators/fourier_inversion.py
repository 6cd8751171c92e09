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
from recon.kernels.sizes import FRACTION_BITS, MARGIN, SLICES, TAPS
from recon.kernels.vectors import aligned

# The filtered view of a unit sample, at start, start + 1, ... bins from it: (starts, count) -> rows.
ViewFilter = Callable[[np.ndarray, int], np.ndarray]

_PHASES = 32  # points a bin at which the filter is sampled
_DROPPED = 7e-4  # the share of the image's norm that the waves left out may hold
_WAVE_COST, _FFT_COST = 100, 80  # of a bin's waves, in pixels of the direct sum; of a pixel's FFTs, in views
_BETA = math.pi * math.sqrt(9 - 0.8)  # of Kaiser's window: 4 taps, twice oversampled (Beatty et al., 2005)
_STRIP_BYTES = 2**20
_STRIP_ROWS = 24  # the fewest, since a strip's margins are worked twice
_GROUP_BYTES = 60e6
_PARTS = np.tile(np.eye(2, dtype=np.float32), SLICES)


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
    parts = math.ceil(count / max(_STRIP_BYTES / line_bytes, _STRIP_ROWS))
    return [slice(count * k // parts, count * (k + 1) // parts) for k in range(parts)]


def _kaiser(distance: np.ndarray) -> np.ndarray:
    return scipy.special.i0(_BETA * np.sqrt(1 - (2 * distance / TAPS) ** 2)) / scipy.special.i0(_BETA)


@functools.lru_cache(maxsize=4)
def _window(size: int) -> tuple[np.ndarray, np.ndarray]:
    """As `spread_waves` takes it; and at each pixel along an axis, the inverse of its transform."""
    distances = np.arange(TAPS) - 1 - ((np.arange(2**FRACTION_BITS) + 0.5) / 2**FRACTION_BITS)[:, None]
    root = np.sqrt(_BETA**2 - (math.pi * TAPS * (np.arange(size) - size // 2) / _cells(size)) ** 2)
    gains = scipy.special.i0(_BETA) * root / (TAPS * np.sinh(root))
    return _kaiser(distances).astype(np.float32), gains.astype(np.float32)


class Inversion:
    """What all the slices of one geometry share."""

    def __init__(self, geometry: Geometry, grid: Grid, view_filter: ViewFilter) -> None:
        self._grid, self._period = grid, _period(geometry, grid)
        self._window, gains = _window(grid.size)
        self._pixel_gains = np.outer(gains, gains) * grid.disc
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

    def _last_waves(self, spectra: np.ndarray) -> np.ndarray:
        """Of each slice. A spline's spectrum goes on past the Nyquist frequency, and noise needs more."""
        parts = spectra.view(np.float32).reshape(len(spectra), -1)
        squares = np.einsum("vf,vf->f", parts, parts).reshape(*spectra.shape[1:], 2).sum(axis=2, dtype=float)
        energy = np.cumsum(squares[self._frequencies] * self._gains[:, None], axis=0)
        return np.maximum((energy < (1 - _DROPPED**2) * energy[-1]).sum(axis=0), self._odd_limit)

    def _waves(self, data: np.ndarray, peaks: np.ndarray) -> kernels.gridding.Waves:
        count, views, _ = data.shape
        spectra = np.zeros((views + 1, self._period // 2 + 1, count), np.complex64)

        def transform(part: slice) -> None:
            lines = (data[:, part] / peaks[:, None, None]).transpose(1, 2, 0)
            spectra[part] = scipy.fft.rfft(lines, self._period, axis=1)

        run_all(transform, _strips(views, spectra[0].nbytes))
        lasts = self._last_waves(spectra)
        waves = np.arange(-lasts.max(), lasts.max() + 1)
        weights = np.where(waves < 0, self._weights[np.abs(waves)].conj(), self._weights[np.abs(waves)])
        gains = np.zeros((waves.size, SLICES, 2), np.float32)
        gains[:, :count] = (np.abs(waves)[:, None] <= lasts)[..., None]
        sources = _sources(waves, self._period)
        return kernels.gridding.Waves(
            spectra.view(np.float32), sources, weights, gains, _PARTS, self._odd_limit, self._steps
        )

    def _back_project_group(self, data: np.ndarray, scale: float, out: np.ndarray) -> None:
        peaks = np.maximum(data.max(axis=(1, 2)), -data.min(axis=(1, 2)))
        peaks[peaks == 0] = 1  # They are divided out, so that no square leaves float32's range.
        waves, size, count = self._waves(data, peaks), self._grid.size, len(data)
        cells, window, before = _cells(size), self._window, size // 2
        # The pixels before the middle, and those from there on: in the image, and in the transform.
        halves = [(slice(before), slice(-before, None)), (slice(before, None), slice(size - before))]
        half_done = np.empty((cells // 2 + 1, size, count), np.complex64)  # a real image needs half the rows

        def along_rows(rows: slice) -> None:
            strip = aligned((rows.stop - rows.start + 2 * MARGIN, cells + MARGIN, SLICES), half_done.dtype)
            kernels.gridding.spread_waves(waves, rows.start, window, strip.view(np.float32))
            strip[:, :MARGIN] += strip[:, cells:]
            lines = scipy.fft.ifft(
                strip[MARGIN:-MARGIN, :cells, :count], axis=1, norm="forward", overwrite_x=True
            )
            for pixels, places in halves:
                half_done[rows, pixels] = lines[:, places]

        def along_columns(columns: slice) -> None:
            lines = scipy.fft.irfft(half_done[:, columns], cells, axis=0, norm="forward").transpose(2, 0, 1)
            for pixels, places in halves:
                out[:, pixels, columns] = lines[:, places]

        run_all(along_rows, _strips(len(half_done), 8 * SLICES * cells))
        run_all(along_columns, _strips(size, 4 * count * cells))
        out *= self._pixel_gains
        out *= (scale * peaks)[:, None, None]

    def back_project(self, data: np.ndarray, scale: float) -> np.ndarray:
        """The sum of each slice's filtered views, times `scale`."""
        images = np.empty((len(data), self._grid.size, self._grid.size), data.dtype)
        slice_bytes = 4 * (data[0].nbytes + images[0].nbytes)
        step = SLICES if SLICES * slice_bytes < _GROUP_BYTES else 1
        run_all(
            lambda k: self._back_project_group(data[k : k + step], scale, images[k : k + step]),
            range(0, len(data), step),
            step * slice_bytes,
        )
        return images

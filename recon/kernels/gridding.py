"""Spread the views' waves over a strip of the image's spectrum, in float32. Positions are in its cells.

A vector holds the real and the imaginary part of one cell in several slices, which share all the geometry.
"""

from typing import NamedTuple

import numpy as np

from recon.kernels.compiler import inline, kernel
from recon.kernels.simd import load, load_at, store, swapped
from recon.kernels.sizes import FRACTION_BITS, MARGIN, TAPS


class Waves(NamedTuple):
    """Wave j of a view has j cycles a period. The arrays along j run from -J to J."""

    spectra: np.ndarray  # [view, frequency, slice and part], and a spare view
    sources: np.ndarray  # [j]: the frequency that it repeats; negative for that one's conjugate
    weights: np.ndarray  # [j]
    gains: np.ndarray  # [j, lane]: zero beyond the last wave that a slice needs
    parts: np.ndarray  # two vectors: ones in the real lanes, and ones in the imaginary lanes
    odd_limit: int  # odd waves end here
    steps: np.ndarray  # [view]: from wave to wave, the move down and across, and the turn in phase


@inline
def _turned(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@inline
def _add_run(waves: Waves, view: int, run: range, top: float, window: np.ndarray, strip: np.ndarray) -> None:
    """`top` is the place of the strip's first row."""
    (spectra, sources, weights, gains, parts, _, steps), width = waves, strip.shape[1]
    down, across, turn, cells = steps[view, 0], steps[view, 1], steps[view, 2], width - MARGIN
    phase, rotation = _turned(turn * run.start), _turned(turn * run.step)
    # Fixed-point places of the first tap. Columns wrap round.
    y, y_step, wrap = round((run.start * down - top - 1) * 2**32), round(run.step * down * 2**32), cells << 32
    x, x_step = round((run.start * across - 1) * 2**32) % wrap, round(run.step * across * 2**32) % wrap
    shift, mask = 32 - FRACTION_BITS, 2**FRACTION_BITS - 1
    reals, imaginaries = load(parts, 0), load(parts, 1)
    for j in run:
        x -= wrap if x >= wrap else 0
        index = np.uint64(j + weights.size // 2)
        source, weight = sources[index], weights[index] * np.complex64(phase)
        sample = load_at(spectra, (view * spectra.shape[1] + abs(source)) * spectra.shape[2])
        sample = sample * (reals - imaginaries if source < 0 else reals + imaginaries) * load(gains, index)
        value = sample * weight.real + swapped(sample) * (imaginaries - reals) * weight.imag
        first, row, column = (
            (y >> 32) * width + (x >> 32),
            np.uint64((y >> shift) & mask),
            np.uint64((x >> shift) & mask),
        )
        a, b, c, d = (
            value * window[column, 0],
            value * window[column, 1],
            value * window[column, 2],
            value * window[column, 3],
        )
        for tap in range(TAPS):
            at, share = first + tap * width, window[row, tap]
            store(strip, at, load(strip, at) + a * share)
            store(strip, at + 1, load(strip, at + 1) + b * share)
            store(strip, at + 2, load(strip, at + 2) + c * share)
            store(strip, at + 3, load(strip, at + 3) + d * share)
        y, x, phase = y + y_step, x + x_step, phase * rotation


@kernel
def spread_waves(waves: Waves, first_row: int, window: np.ndarray, strip: np.ndarray) -> None:
    """Add to `strip` [row, cell, lane] every wave that reaches it, or reaches one of its repeats.

    `window` holds each tap's weight, for every fraction of a cell.
    """
    cells, rows, last = strip.shape[1] - MARGIN, len(strip) - 2 * MARGIN, waves.weights.size // 2
    for view in range(len(waves.steps)):
        down = waves.steps[view, 0]
        repeats = int(abs(down) * last / cells) + 1
        for repeat in range(-repeats, repeats + 1):
            top = first_row + repeat * cells
            one, other = (top - TAPS / 2) / down, (top + rows - 1 + TAPS / 2) / down
            for odd in range(2):
                limit = waves.odd_limit if odd else last
                low, high = max(min(one, other), -limit), min(max(one, other), limit)
                if low <= high:
                    run = range(2 * int(np.ceil((low - odd) / 2)) + odd, int(np.floor(high)) + 1, 2)
                    _add_run(waves, view, run, top - MARGIN, window, strip)

"""Spread the views' waves over a strip of the image's spectrum, in float32. Positions are in its cells."""

from typing import NamedTuple

import numpy as np

from recon.kernels.compiler import inline, kernel
from recon.kernels.simd import load, load_at, store_at
from recon.kernels.sizes import FRACTION_BITS, MARGIN, TAPS


class Waves(NamedTuple):
    """Wave j of a view has j cycles a period. The arrays along j run from -J to J."""

    spectra: np.ndarray  # [view, frequency]
    sources: np.ndarray  # [j]: the frequency that it repeats; negative for that one's conjugate
    weights: np.ndarray  # [j]
    odd_limit: int  # odd waves end here
    steps: np.ndarray  # [view]: from wave to wave, the move down and across, and the turn in phase


@inline
def _turned(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@inline
def _add_run(waves: Waves, view: int, run: range, top: float, window: np.ndarray, strip: np.ndarray) -> None:
    """`top` is the place of the strip's first row."""
    (spectra, sources, weights, _, steps), width = waves, strip.shape[1]
    down, across, turn, cells = steps[view, 0], steps[view, 1], steps[view, 2], width // 2 - MARGIN
    phase, rotation = _turned(turn * run.start), _turned(turn * run.step)
    # Fixed-point places of the first tap. Columns wrap round.
    y, y_step, wrap = round((run.start * down - top - 1) * 2**32), round(run.step * down * 2**32), cells << 32
    x, x_step = round((run.start * across - 1) * 2**32) % wrap, round(run.step * across * 2**32) % wrap
    shift, mask = 32 - FRACTION_BITS, 2**FRACTION_BITS - 1
    reals, imaginaries = load(window, mask + 1), load(window, mask + 2)
    for j in run:
        x -= wrap if x >= wrap else 0
        source = sources[np.uint64(j + weights.size // 2)]
        sample = spectra[view, np.uint64(abs(source))]
        sample = sample.conjugate() if source < 0 else sample
        value = sample * weights[np.uint64(j + weights.size // 2)] * np.complex64(phase)
        row = (reals * value.real + imaginaries * value.imag) * load(window, (x >> shift) & mask)
        first, taps = (y >> 32) * width + 2 * (x >> 32), window[np.uint64((y >> shift) & mask)]
        for tap in range(TAPS):
            at = first + tap * width
            store_at(strip, at, load_at(strip, at) + row * taps[2 * tap])
        y, x, phase = y + y_step, x + x_step, phase * rotation


@kernel
def spread_waves(waves: Waves, first_row: int, window: np.ndarray, strip: np.ndarray) -> None:
    """Add to `strip` [row, cell and part] every wave that reaches it, or reaches one of its repeats.

    `window` holds each tap's weight twice for every fraction; and then the masks of the two parts.
    """
    cells, rows, last = strip.shape[1] // 2 - MARGIN, len(strip) - 2 * MARGIN, waves.weights.size // 2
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

"""A gamma camera's energy windows: which are photopeaks, and the scatter that their neighbours show."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from recon.core.errors import InputError
from recon.formats.reading import Options

Limits = Sequence[tuple[float, float]]  # keV; one window may have several ranges, or none that are known


class Choice(NamedTuple):
    peaks: list[int]
    scatter: dict[int, float]  # how much of each other window's counts is the scatter in the peaks
    notes: list[str]


def _name(limits: Limits) -> str:
    return " ".join(f"({low:g}-{high:g} keV)" for low, high in limits)


def _width(limits: Limits) -> float:
    return sum(high - low for low, high in limits)


def _beside(windows: Sequence[Limits], peak: int, side: int) -> int | None:
    """The window that adjoins this one below (-1) or above (1), to within 8% of its energy."""
    if len(windows[peak]) != 1:
        return None
    low, high = windows[peak][0]
    gaps = {
        index: abs(low - other[0][1] if side < 0 else other[0][0] - high)
        for index, other in enumerate(windows)
        if len(other) == 1 and side * (sum(other[0]) - low - high) > 0
    }
    near = [index for index, gap in gaps.items() if gap <= 0.08 * high]
    return min(near, key=gaps.__getitem__, default=None)


def _only_photopeak(windows: Sequence[Limits]) -> list[int]:
    """The middle one of three that adjoin, or the upper one of two."""
    lower = [index for index in range(len(windows)) if _beside(windows, index, -1) is not None]
    middle = [index for index in lower if _beside(windows, index, 1) is not None]
    return found if len(found := middle or lower) == 1 and len(windows) <= 3 else []


def choose(windows: Sequence[Limits], options: Options, path: Path) -> Choice:
    wanted = options.energy_window
    peaks = [] if wanted is None else sorted({int(number) - 1 for number in np.atleast_1d(wanted)})
    peaks = peaks or ([0] if len(windows) == 1 else _only_photopeak(windows) if options.scatter else [])
    if not peaks or not 0 <= peaks[0] <= peaks[-1] < len(windows):
        listed = ", ".join(f"{number} {_name(limits)}".strip() for number, limits in enumerate(windows, 1))
        raise InputError(f"Choose one of the energy windows of {path} with --energy-window: {listed}.")
    notes = [f"the windows {', '.join(str(peak + 1) for peak in peaks)} were added"] if peaks[1:] else []
    shares: dict[int, float] = {}
    for peak in peaks:
        lower, upper = (
            None if (index := _beside(windows, peak, side)) in peaks else index for side in (-1, 1)
        )
        used = [index for index in (lower, upper) if index is not None]
        if options.scatter and lower is None:
            raise InputError(
                f"In {path}, no window lies just below window {peak + 1} "
                f"{_name(windows[peak])}, so its scatter "
                "cannot be found. Leave out --scatter, or choose the photopeak with --energy-window."
            )
        if options.scatter:
            for index in used:
                shares[index] = shares.get(index, 0) + _width(windows[peak]) / _width(windows[index]) / 2
            beside = " and ".join(_name(windows[index]) for index in used)
            notes.append(f"the scatter in {_name(windows[peak])} was estimated from {beside}")
        elif lower is not None:
            notes.append("the file has scatter windows, and none was used (--scatter windows)")
    return Choice(peaks, shares, notes)

"""A gamma camera's energy windows: which are photopeaks, and the scatter that their neighbours show."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.nuclides import NUCLIDES
from recon.formats.reading import Options

Range = tuple[float, float]  # keV
Limits = Sequence[Range]  # one window may have several ranges, or none that are known

UNUSED_SCATTER = "the file has scatter windows, and none was used (--scatter windows)"


class Spectrum(NamedTuple):
    """What a file states."""

    windows: Sequence[Limits]
    nuclides: Sequence[str]
    energy: float | None = None  # of a simulation's photons


class Choice(NamedTuple):
    peaks: list[int]
    scatter: dict[int, float]  # how much of each other window's counts is the scatter in the peaks
    energy: float | None  # keV, the mean of the photons in the peaks
    nuclide: str | None  # the stated one that they come from
    notes: list[str]
    mixed: str | None  # the ranges of a peak that adds up photons of very different energies


def _name(limits: Limits) -> str:
    return " ".join(f"({low:g}-{high:g} keV)" for low, high in limits)


def _lines_in(limits: Limits, nuclides: Sequence[str]) -> dict[float, float]:
    lines = (line for name in nuclides for line in NUCLIDES[name].lines.items())
    return {kev: share for kev, share in lines if any(low < kev < high for low, high in limits)}


def _guessed(windows: Sequence[Limits]) -> list[str]:
    """The nuclides with the most lines in the middle of wide ranges, the strongest line among them."""
    middles = [(low + high) / 2 for one in windows for low, high in one if high > 1.1 * low]
    centred = {
        name: [any(abs(middle / kev - 1) < 0.03 for middle in middles) for kev in nuclide.lines]
        for name, nuclide in NUCLIDES.items()
    }
    counts = {name: sum(lines) for name, lines in centred.items() if any(lines[:1])}
    return [name for name, count in counts.items() if count == max(counts.values())]


def _beside(windows: Sequence[Limits], peak: Range, side: int) -> tuple[int, Range] | None:
    """The window and range that adjoin this one below (-1) or above (1), to within 8% of its energy."""
    low, high = peak
    gaps = {
        (index, other): abs(low - other[1] if side < 0 else other[0] - high)
        for index, limits in enumerate(windows)
        for other in limits
        if side * (sum(other) - low - high) > 0
    }
    return min((key for key, gap in gaps.items() if gap <= 0.08 * high), key=gaps.__getitem__, default=None)


def _by_their_order(windows: Sequence[Limits]) -> list[int]:
    """Of an unknown nuclide, the photopeak is the middle window of three that adjoin, or the upper of two."""
    lower = [k for k, limits in enumerate(windows) if limits and _beside(windows, limits[0], -1)]
    middle = [k for k in lower if _beside(windows, windows[k][0], 1)]
    return (middle or lower) if len(windows) <= 3 else []


def _scatter_shares(
    windows: Sequence[Limits],
    peak: int,
    photopeaks: Sequence[int],
    totals: np.ndarray,
    path: Path,
    advice: str,
) -> dict[int, float]:
    """Under each of the peak's ranges lies a trapezoid, whose sides are its neighbours' counts a keV."""
    shares: dict[int, float] = {}
    used, named = set[tuple[int, Range]](), f"window {peak + 1} {_name(windows[peak])}"
    for side, limits in itertools.product((-1, 1), windows[peak] or [(0.0, 0.0)]):
        found = _beside(windows, limits, side)
        if found and found in used and windows[found[0]][1:]:
            continue  # its ranges' counts cannot be told apart, so each serves once
        if found and found[0] not in photopeaks:
            width = sum(high - low for low, high in windows[found[0]])
            shares[found[0]] = shares.get(found[0], 0) + (limits[1] - limits[0]) / width / 2
            used.add(found)
            if side < 0 and totals[peak] and not totals[found[0]]:
                doubts.report(
                    Doubt.CALIBRATION,
                    f"Window {found[0] + 1} {_name(windows[found[0]])} has no counts, so the scatter would "
                    f"stay in {named}. Export the scan again with that window, or give --scatter none.",
                )
        elif side < 0:
            lacking = f"window {found[0] + 1} is a photopeak too" if found else "there is none"
            raise InputError(
                f"In {path}, the scatter in {named} needs a scatter window just below {limits[0]:g} keV, and "
                f"{lacking}. {advice}"
            )
        elif found:
            doubts.report(
                Doubt.NOT_MODELLED,
                f"Window {found[0] + 1} {_name(windows[found[0]])} is a photopeak too. Its photons that "
                f"scatter into {named} are estimated from the window below alone.",
            )
    for index, share in shares.items():
        if any((index, limits) not in used for limits in windows[index]):
            raise InputError(
                f"In {path}, window {index + 1} {_name(windows[index])} adds up ranges that do not all "
                f"adjoin {named}. Give --scatter none, or choose all their photopeaks with --energy-window."
            )
        if min(windows[index]) > max(windows[peak]) and share * totals[index] > 0.3 * totals[peak]:
            doubts.report(
                Doubt.AMBIGUOUS,
                f"Window {index + 1} {_name(windows[index])} was taken for scatter, but has so many counts "
                "that it may be another nuclide's photopeak. The image is then too low: give --scatter none.",
            )
    return shares


def _energy(limits: Limits, nuclides: Sequence[str]) -> float:
    if lines := _lines_in(limits, nuclides):
        return float(np.average(list(lines), weights=list(lines.values())))
    return float(np.mean(limits))


def _is_mixed(limits: Limits, nuclides: Sequence[str]) -> bool:
    """How many of each line's photons are counted depends on the body and the camera, so it is not known."""
    lines = _lines_in(limits, nuclides) or {sum(one) / 2: 1.0 for one in limits}
    strongest = max(lines, key=lines.__getitem__, default=1)
    far = sum(share for kev, share in lines.items() if not 0.8 < kev / strongest < 1.25)
    return far > 0.2 * sum(lines.values())  # Thallium's gamma rays are too few to matter.


def _mean_energy(
    spectrum: Spectrum, nuclides: Sequence[str], peaks: list[int], totals: np.ndarray
) -> float | None:
    if all(spectrum.windows[peak] for peak in peaks):
        energies = [_energy(spectrum.windows[peak], nuclides) for peak in peaks]
        return float(np.average(energies, weights=totals[peaks] + 1e-9))
    lines = [kev for name in nuclides for kev in NUCLIDES[name].lines]
    return spectrum.energy or (lines[0] if len(lines) == 1 else None)


def choose(spectrum: Spectrum, totals: np.ndarray, options: Options, path: Path) -> Choice:
    """`totals` are the windows' counts."""
    windows, nuclides = spectrum.windows, spectrum.nuclides or _guessed(spectrum.windows)
    uses_scatter = options.scatter == "windows"
    photopeaks = [index for index, limits in enumerate(windows) if _lines_in(limits, nuclides)]
    if options.energy_window is not None:
        peaks = sorted({int(number) - 1 for number in np.atleast_1d(options.energy_window)})
    elif len(windows) == 1:
        peaks = [0]
    elif uses_scatter or (spectrum.nuclides and photopeaks):
        likely = photopeaks or _by_their_order(windows)
        peaks = likely if len(likely) == 1 else []
    else:
        peaks = []
    if not peaks or not 0 <= peaks[0] <= peaks[-1] < len(windows):
        listed = ", ".join(
            f"{index + 1} {_name(limits)}".strip() + " a photopeak" * (index in photopeaks)
            for index, limits in enumerate(windows)
        )
        raise InputError(f"Choose one of the energy windows of {path} with --energy-window: {listed}.")
    notes = [f"the windows {', '.join(str(peak + 1) for peak in peaks)} were added"] if peaks[1:] else []
    shares: dict[int, float] = {}
    for peak in peaks:
        if (
            windows[peak]
            and peak not in photopeaks
            and any(NUCLIDES[name].lines for name in spectrum.nuclides)
        ):
            doubts.report(
                Doubt.UNUSUAL,
                f"Window {peak + 1} {_name(windows[peak])} holds no line of {' or '.join(nuclides)}.",
            )
        if uses_scatter:
            advice = (
                "Give --scatter none, or leave that window out of --energy-window."
                if peaks[1:]
                else f"Give --scatter none and --energy-window {peak + 1}."
            )
            found = _scatter_shares(windows, peak, [*photopeaks, *peaks], totals, path, advice)
            shares = {index: shares.get(index, 0) + found.get(index, 0) for index in shares | found}
            beside = " and ".join(_name(windows[index]) for index in found)
            notes.append(f"the scatter in {_name(windows[peak])} was estimated from {beside}")
        elif any(
            (near := _beside(windows, one, -1)) and near[0] not in photopeaks + peaks for one in windows[peak]
        ):
            notes.append(UNUSED_SCATTER)
    chosen = [limits for peak in peaks for limits in windows[peak]]
    sources = [name for name in spectrum.nuclides if _lines_in(chosen, [name])] or spectrum.nuclides
    nuclide = sources[0] if len(sources) == 1 else None
    mixed = (_name(windows[peak]) for peak in peaks if _is_mixed(windows[peak], nuclides))
    return Choice(
        peaks, shares, _mean_energy(spectrum, nuclides, peaks, totals), nuclide, notes, next(mixed, None)
    )

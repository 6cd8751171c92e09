"""From a gamma camera's frames to one sinogram. Frames are added only where they belong together."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.measured import measured_bins, measured_rows, partly_measured_rows
from recon.core.slice_lists import ranges
from recon.formats import windows
from recon.formats.reading import Options, centred, noted, projections, require_limits
from recon.operators.scatter import Smoothing

_SCATTER_SIGMA = 8.0  # mm: scatter has no finer detail, and its windows hold few counts


@dataclasses.dataclass(frozen=True, eq=False)
class Frames:
    """`values` are [frame, row, bin], upright. The rest have one number for each frame, NaN if unknown."""

    values: np.ndarray
    degrees: np.ndarray  # of the head: 0 behind the patient, growing towards their left
    head: np.ndarray
    window: np.ndarray
    gate: np.ndarray
    table: np.ndarray  # its place, in mm
    seconds: np.ndarray
    accepted: np.ndarray  # the share of those in which it counted, if heartbeats were rejected
    start: np.ndarray  # in seconds from the scan's
    order: np.ndarray  # how many frames its head had taken before it
    radius: np.ndarray  # mm
    offset: np.ndarray  # of the axis from the middle bin, in mm towards the higher ones

    def where(self, chosen: np.ndarray) -> "Frames":
        return self if chosen.all() else Frames(*(part[chosen] for part in vars(self).values()))


def _angle_groups(degrees: np.ndarray) -> np.ndarray:
    """For each frame, the number of its angle, in the order met. Heads may miss each other's by a little."""
    order = np.argsort(degrees % 360, kind="stable")
    gaps = np.diff(degrees[order] % 360, prepend=degrees[order[-1]] % 360 - 360)
    apart = gaps > np.clip(np.quantile(gaps[gaps > 0.025], 0.75) / 4, 0.025, 0.6)
    groups = np.empty(degrees.size, int)
    groups[order] = np.cumsum(apart) % max(apart.sum(), 1)
    _, first, place = np.unique(groups, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[place]


def _by_angle(frames: Frames, groups: np.ndarray, count: int, timed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The frames of one window, gate and bed added by angle, [row, view, bin]; and each view's seconds."""
    seconds = np.bincount(groups, frames.accepted * (frames.seconds if timed else 1), count)
    if not seconds.all():
        raise InputError(
            "The scan's beds, gates or windows were not taken at the same angles. Export them apart."
        )
    total = frames.values
    if not np.array_equal(groups, np.arange(count)):
        total = np.zeros((count, *frames.values.shape[1:]), np.result_type(frames.values, np.float32))
        np.add.at(total, groups, frames.values)
    return total.swapaxes(0, 1), seconds


def _within_all_heads(frames: Frames, notes: list[str]) -> tuple[Frames, np.ndarray]:
    """And which rows all the heads measure. One that only some do has too few views."""
    each = [
        measured_rows(frames.values[frames.head == head].swapaxes(0, 1)) for head in np.unique(frames.head)
    ]
    live = np.all(each, axis=0)
    if live.all() or not live.any():
        return frames, np.ones_like(live)
    notes.append(f"the detector's rows {ranges(np.flatnonzero(~live).tolist())} measured nothing")
    if partly := partly_measured_rows(frames.values.swapaxes(0, 1), live):
        doubts.report(
            Doubt.PARTLY_COVERED,
            f"The crystal may cover only a part of the detector's rows {ranges(partly)}, at its edge. Their "
            "slices are then too low, and a collimator's model disturbs the next ones.",
        )
    return dataclasses.replace(frames, values=frames.values * live[:, None]), live


def _on_one_axis(frames: Frames, spacing: float) -> Frames:
    values = frames.values.astype(float) if np.ptp(frames.offset) else frames.values
    for offset in set(frames.offset.tolist()) - {frames.offset[0]}:
        shift = (0, 0, (frames.offset[0] - offset) / spacing)
        values[frames.offset == offset] = ndimage.shift(values[frames.offset == offset], shift, order=1)
    return dataclasses.replace(frames, values=values)


def _unwrapped(values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Counts past the largest signed integer come round as negative ones."""
    if (
        values.dtype.kind == "i"
        and values.dtype.itemsize <= 2
        and values.min() < np.iinfo(values.dtype).min // 2
    ):
        notes.append("the counts pass the limit of their signed integers, so they were read as unsigned")
        return values.astype(f"u{values.dtype.itemsize}")
    return values


class _Sums:
    """A scan's frames, added by angle for each window, bed and gate."""

    def __init__(self, frames: Frames, thickness: float) -> None:
        self.frames, self.groups, self.gates = frames, _angle_groups(frames.degrees), np.unique(frames.gate)
        table = np.nan_to_num(frames.table)
        self._bed_of = np.rint((table - table[0]) / thickness).astype(int)
        self.starts = np.array(list(dict.fromkeys(self._bed_of.tolist())))  # of the beds, in rows
        self.views, self.timed = int(self.groups.max()) + 1, bool(np.all(frames.seconds > 0))

    def _stack(self, window: int, bed: int) -> tuple[np.ndarray, np.ndarray]:
        """The counts [gate, row, view, bin], and their seconds, which broadcast against those."""
        frames = self.frames
        masks = [
            (frames.window == window) & (frames.gate == gate) & (self._bed_of == bed) for gate in self.gates
        ]
        parts = [_by_angle(frames.where(mask), self.groups[mask], self.views, self.timed) for mask in masks]
        counts, seconds = map(np.stack, zip(*parts, strict=True))
        return counts, seconds[:, None, :, None]

    def seconds(self, window: int) -> list[np.ndarray]:
        """Of each bed's views."""
        frames, first = self.frames, (self.frames.window == window) & (self.frames.gate == self.gates[0])
        times = frames.accepted * (frames.seconds if self.timed else 1)
        return [np.bincount(self.groups, times * (first & (self._bed_of == bed))) for bed in self.starts]

    def added(self, shares: Mapping[int, float], seconds: float, power: int = 1) -> list[np.ndarray]:
        """For each bed, as if every view had taken these seconds. With `power` 2, the variance of that."""
        found = []
        for bed in self.starts:
            parts = []
            for window, share in shares.items():
                counts, taken = self._stack(window, bed)
                factor = (share * seconds / taken) ** power
                parts.append(counts if np.allclose(factor, 1, 1e-12) else counts * factor)
            found.append(np.sum(parts, axis=0, dtype=float) if parts[1:] else parts[0])
        return found

    def means(self, numbers: np.ndarray) -> list[np.ndarray]:
        """For each bed, over each view's frames."""
        masks = [self._bed_of == bed for bed in self.starts]
        return [
            np.bincount(self.groups[mask], numbers[mask]) / np.bincount(self.groups[mask]) for mask in masks
        ]

    @property
    def degrees(self) -> np.ndarray:
        first = self.frames.degrees[np.unique(self.groups, return_index=True)[1]]
        apart = (self.frames.degrees - first[self.groups] + 180) % 360 - 180
        return first + np.mean(self.means(apart), axis=0).round(9)


def _mismatch(beds: Sequence[np.ndarray], live: np.ndarray, step: int) -> float:
    """Between the first two beds, where they overlap if the second starts so many rows on."""
    rows = np.flatnonzero(live)
    rows = rows[np.isin(rows - step, rows)]
    one, other = beds[0][..., rows, :, :].astype(float), beds[1][..., rows - step, :, :]
    return float(np.abs(one - other).sum() / ((one + other).sum() or np.nan))


class _Beds:
    """Joins a scan's beds, each [..., row, view, bin], along the patient.

    `starts` are their first rows, counted from the first bed's. `live` says which rows measure.
    """

    def __init__(
        self, counts: Sequence[np.ndarray], starts: np.ndarray, live: np.ndarray, notes: list[str]
    ) -> None:
        self.starts = starts
        if len(counts) > 1:
            # Makers differ on the sign of the table's position, so an overlap decides it.
            reverse = _mismatch(counts, live, -starts[1]) < 0.7 * _mismatch(counts, live, starts[1])
            self.starts = -starts if reverse else starts
            notes.append(
                f"{len(counts)} beds were joined, to the nearest row; a larger table position lies towards "
                f"the {'head, as their overlap shows' if reverse else 'feet'}"
            )
        rows = np.arange(np.ptp(starts) + len(live)) + self.starts.min()
        # For each row of the whole, the bed whose measured rows have their middle nearest to it.
        self._sources = np.abs(self.starts + np.flatnonzero(live).mean() - rows[:, None]).argmin(axis=1)

    def joined(self, beds: Sequence[np.ndarray]) -> np.ndarray:
        if len(beds) == 1:
            return beds[0]
        shape = beds[0].shape
        whole = np.zeros((*shape[:-3], len(self._sources), *shape[-2:]), np.result_type(*beds))
        for row, bed in enumerate(self._sources):
            if 0 <= (own := row + self.starts.min() - self.starts[bed]) < shape[-3]:
                whole[..., row, :, :] = beds[bed][..., own, :, :]
        return whole

    def by_view(self, numbers: Sequence[np.ndarray]) -> tuple[tuple[str, ...], np.ndarray]:
        """A coordinate from each bed's number for each view: along `slice` too, if those differ."""
        if all(np.array_equal(one, numbers[0]) for one in numbers):
            return ("theta",), numbers[0]
        return ("slice", "theta"), np.array(numbers)[self._sources]


def assembled(
    frames: Frames, spectrum: windows.Spectrum, pixel: tuple[float, float], options: Options, path: Path
) -> tuple[xr.DataArray, float]:
    """The sinogram, and how far its first row lies from the first bed's, towards the feet."""
    (thickness, spacing), notes = pixel, list[str]()
    frames = dataclasses.replace(frames, values=_unwrapped(frames.values, notes))
    totals = np.bincount(frames.window, frames.values.sum(axis=(1, 2), dtype=float), len(spectrum.windows))
    choice = windows.choose(spectrum, totals, options, path)
    frames, live = _within_all_heads(
        frames.where(np.isin(frames.window, [*choice.peaks, *choice.scatter])), notes
    )
    sums = _Sums(_on_one_axis(frames, spacing), thickness)
    require_limits(path, views=sums.views, bins=frames.values.shape[-1])
    # A view that was taken for longer than the others must not be brighter.
    times = sums.seconds(choice.peaks[0])
    seconds = float(min(bed[bed > 0].min(initial=np.inf) for bed in times))
    counts = sums.added(dict.fromkeys(choice.peaks, 1.0), seconds)
    beds, apart = _Beds(counts, sums.starts, live, notes), options.gates == "keep"

    def whole(parts: list[np.ndarray]) -> np.ndarray:
        """[gate,] slice, theta, rho"""
        values = beds.joined(parts)
        return values if apart else values.sum(axis=0, dtype=float) if len(values) > 1 else values[0]

    values, rho = whole(counts), frames.offset[0] - centred(frames.values.shape[-1], spacing)
    array = projections(values, sums.degrees - 90, rho, thickness, "spect")
    if len(sums.gates) == 1 and options.gates:
        notes.append("the scan is not gated, so --gates had no effect")
    elif len(sums.gates) > 1 and not apart:
        notes.append(f"{len(sums.gates)} gates were summed (--gates keep keeps them apart)")
    if (np.ptp(times) or np.ptp(frames.offset)) and not np.any(frames.values % 1):
        step = float(np.gcd.reduce(frames.values.astype(np.int64), None) or 1)
        array.coords["value_per_count"] = beds.by_view([step * seconds / bed for bed in times])
    if choice.scatter:
        measured = np.zeros(values.shape[-3:], bool)
        measured[measured_rows(values), :, measured_bins(frames.values.mean(axis=1))] = True
        sigmas = (_SCATTER_SIGMA / thickness, _SCATTER_SIGMA / spacing)
        estimate, variance = (whole(sums.added(choice.scatter, seconds, power)) * 1.0 for power in (1, 2))
        array.coords["scatter"] = (array.dims, Smoothing(measured, sigmas).forward(estimate))
        array.coords["scatter_variance"] = (array.dims, variance, {"smoothed_by": list(sigmas)})
    if np.all(frames.radius > 0):
        array.coords["radius"] = (*beds.by_view(sums.means(frames.radius)), {"units": "mm"})
    seconds /= len(sums.gates) if apart else 1  # a frame's duration covers all its gates
    array.attrs["frames_in_a_view"] = seconds / (float(frames.seconds.min()) if sums.timed else 1)
    if sums.timed:
        array.attrs["view_seconds"] = seconds
        array.coords["seconds_in"] = (
            *beds.by_view(sums.means(frames.start + frames.seconds / 2)),
            {"units": "s"},
        )
    array.coords["frames_in"] = beds.by_view(sums.means(frames.order + 0.5))
    stated = {"energy_kev": choice.energy, "nuclide": choice.nuclide, "mixed_ranges": choice.mixed}
    array.attrs |= {key: value for key, value in stated.items() if value}
    return noted(array, *dict.fromkeys(choice.notes + notes)), float(beds.starts.min() * thickness)

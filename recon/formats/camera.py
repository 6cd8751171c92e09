"""From a gamma camera's frames to one sinogram. Frames are added only where they belong together."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from recon.core.errors import InputError
from recon.formats import windows
from recon.formats.reading import Options, centred, noted, projections, require_limits

_SCATTER_SIGMA = 8.0  # mm: scatter has no finer detail, and its windows hold few counts


@dataclasses.dataclass(frozen=True, eq=False)
class Frames:
    """`values` are [frame, row, bin], upright. The rest have one number for each frame, NaN if unknown."""

    values: np.ndarray
    degrees: np.ndarray  # of the head: 0 behind the patient, growing towards their left
    window: np.ndarray
    gate: np.ndarray
    table: np.ndarray  # its place, in mm
    seconds: np.ndarray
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


def _by_angle(frames: Frames, groups: np.ndarray, count: int) -> tuple[np.ndarray, float]:
    """The frames of one window, gate and bed added by angle, and each view's seconds."""
    seconds = np.bincount(groups, frames.seconds if np.all(frames.seconds > 0) else None, count)
    if not seconds.all():
        raise InputError(
            "The scan's beds, gates or windows were not taken at the same angles. Export them apart."
        )
    if np.array_equal(groups, np.arange(count)):
        total = frames.values
    else:
        total = np.zeros((count, *frames.values.shape[1:]), np.result_type(frames.values, np.float32))
        np.add.at(total, groups, frames.values)
    # A view that was taken for longer than the others must not be brighter.
    return total * (seconds.min() / seconds)[:, None, None] if np.ptp(seconds) else total, float(
        seconds.min()
    )


def _joined(beds: list[np.ndarray], starts: np.ndarray) -> np.ndarray:
    """Beds [..., row, bin] that begin at these rows. Each row comes from the bed whose middle is nearest."""
    rows = beds[0].shape[-2]
    whole = np.zeros((*beds[0].shape[:-2], starts.max() + rows, beds[0].shape[-1]), np.result_type(*beds))
    for row in range(whole.shape[-2]):
        bed = int(np.abs(starts + (rows - 1) / 2 - row).argmin())
        if 0 <= row - starts[bed] < rows:
            whole[..., row, :] = beds[bed][..., row - starts[bed], :]
    return whole


def _bed_starts(beds: list[np.ndarray], places: np.ndarray, thickness: float, notes: list[str]) -> np.ndarray:
    """In rows from the first bed's. Makers differ on the table's sign, so an overlap decides it."""
    starts = np.rint((places - places[0]) / thickness).astype(int)

    def mismatch(step: int) -> float:
        upper, lower = (bed.astype(float) for bed in (beds[:2] if step > 0 else beds[1::-1]))
        one, other = upper[..., abs(step) :, :], lower[..., : -abs(step), :]
        return float(np.abs(one - other).sum() / ((one + other).sum() or np.nan))

    overlap = 0 < abs(starts[1]) < beds[0].shape[-2]
    reverse = overlap and mismatch(-starts[1]) < 0.7 * mismatch(starts[1])
    way = "head, as their overlap shows" if reverse else "feet"
    notes.append(
        f"{len(beds)} beds were joined, to the nearest row; a larger table position lies towards the {way}"
    )
    return -starts if reverse else starts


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


def assembled(
    frames: Frames, limits: Sequence[windows.Limits], pixel: tuple[float, float], options: Options, path: Path
) -> tuple[xr.DataArray, float]:
    """The sinogram, and how far its first row lies from the first bed's, towards the feet."""
    (thickness, spacing), choice = pixel, windows.choose(limits, options, path)
    notes = list(choice.notes)
    frames = frames.where(np.isin(frames.window, [*choice.peaks, *choice.scatter]))
    frames = _on_one_axis(dataclasses.replace(frames, values=_unwrapped(frames.values, notes)), spacing)
    groups, gates = _angle_groups(frames.degrees), np.unique(frames.gate)
    count, table = int(groups.max()) + 1, np.nan_to_num(frames.table)
    require_limits(path, views=count, bins=frames.values.shape[-1])
    bed_of = np.rint((table - table[0]) / thickness)
    beds = list(dict.fromkeys(bed_of.tolist()))

    def stack(window: int, bed: float) -> tuple[np.ndarray, float]:
        """[gate, view, row, bin]"""
        masks = [(frames.window == window) & (frames.gate == gate) & (bed_of == bed) for gate in gates]
        views, seconds = zip(
            *(_by_angle(frames.where(mask), groups[mask], count) for mask in masks), strict=True
        )
        return np.stack(views), min(seconds)

    def summed(shares: dict[int, float]) -> tuple[list[np.ndarray], float]:
        stacks = [[stack(window, bed) for window in shares] for bed in beds]
        seconds = min(time for bed in stacks for _, time in bed)
        scaled = [
            [
                values if share * seconds == time else values * (share * seconds / time)
                for (values, time), share in zip(bed, shares.values(), strict=True)
            ]
            for bed in stacks
        ]
        return [np.sum(bed, axis=0, dtype=float) if bed[1:] else bed[0] for bed in scaled], seconds

    counts, seconds = summed(dict.fromkeys(choice.peaks, 1.0))
    starts = (
        _bed_starts(counts, np.array(beds) * thickness, thickness, notes) if beds[1:] else np.zeros(1, int)
    )

    def whole(parts: list[np.ndarray]) -> np.ndarray:
        """[gate,] slice, theta, rho"""
        values = (_joined(parts, starts - starts.min()) if parts[1:] else parts[0]).swapaxes(1, 2)
        return (
            values
            if options.gates == "keep"
            else values.sum(axis=0, dtype=float)
            if len(values) > 1
            else values[0]
        )

    def mean(numbers: np.ndarray) -> np.ndarray:
        return np.bincount(groups, numbers) / np.bincount(groups)

    first = frames.degrees[np.unique(groups, return_index=True)[1]]
    degrees = first + mean((frames.degrees - first[groups] + 180) % 360 - 180).round(9)
    values, rho = whole(counts), frames.offset[0] - centred(frames.values.shape[-1], spacing)
    array = projections(values, degrees - 90, rho, np.arange(values.shape[-3]) * thickness, "spect")
    array["slice"].attrs["thickness"] = thickness
    if len(gates) > 1 and options.gates != "keep":
        notes.append(f"{len(gates)} gates were summed (--gates keep keeps them apart)")
    if choice.scatter:
        sigmas = (_SCATTER_SIGMA / thickness, _SCATTER_SIGMA / spacing)
        scatter = whole(summed(choice.scatter)[0]).astype(float)
        array.coords["scatter"] = (
            array.dims,
            ndimage.gaussian_filter(scatter, sigmas, mode="nearest", axes=(-3, -1)),
        )
    if np.all(frames.radius > 0):
        array.coords["radius"] = ("theta", mean(frames.radius), {"units": "mm"})

    def by_view(numbers: np.ndarray) -> tuple[Any, np.ndarray]:
        """The mean of each view's frames, which differs from bed to bed."""
        means = [
            np.bincount(groups[in_bed], numbers[in_bed]) / np.bincount(groups[in_bed])
            for in_bed in (bed_of == bed for bed in beds)
        ]
        by_row = [np.broadcast_to(part[:, None, None], (count, frames.values.shape[1], 1)) for part in means]
        return (
            (("slice", "theta"), _joined(by_row, starts - starts.min())[..., 0].T)
            if beds[1:]
            else ("theta", means[0])
        )

    seconds /= len(gates) if options.gates == "keep" else 1  # a frame's duration covers all its gates
    if np.all(frames.seconds > 0):
        array.attrs |= {"view_seconds": seconds, "frames_in_a_view": seconds / float(frames.seconds.min())}
        array.coords["seconds_in"] = (*by_view(frames.start + frames.seconds / 2), {"units": "s"})
    else:
        array.attrs["frames_in_a_view"] = seconds
    array.coords["frames_in"] = by_view(frames.order + 0.5)
    energies = [np.mean(limits[peak]) for peak in choice.peaks if limits[peak]]
    if len(energies) == len(choice.peaks):
        weights = [frames.values[frames.window == peak].sum(dtype=float) + 1e-9 for peak in choice.peaks]
        array.attrs["energy_kev"] = float(np.average(energies, weights=weights))
    return noted(array, *dict.fromkeys(notes)), float(starts.min() * thickness)

"""Warn of counts that no working detector gives, naming the views or slices concerned."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy import ndimage

from recon.core import doubts
from recon.core.slice_lists import ranges

_LARGEST_INTEGERS = (255, 32767, 65535)


def _empty_views(stack: np.ndarray) -> Iterator[str]:
    totals = stack.sum(axis=(0, 2), dtype=float)
    usual = np.quantile(totals, 0.9)
    if (
        np.count_nonzero(stack) > 20 * len(totals)
        and (empty := np.flatnonzero(np.abs(totals) < 0.002 * usual)).size
    ):
        yield (
            f"Views {ranges(empty.tolist())} are empty, as if a head had been blank. The "
            "image will be too low, and distorted. Export the scan again."
        )


def _spikes(stack: np.ndarray) -> Iterator[str]:
    """A real point source is in the next views too, and moves across the detector."""
    count, views, bins = stack.shape
    unit = stack.min(where=stack > 0, initial=stack.max())
    rows, columns = np.unravel_index([stack[:, view].argmax() for view in range(views)], (count, bins))
    alone, fleeting = [], []
    for view, (row, column) in enumerate(zip(rows, columns, strict=True)):
        near, peak = slice(max(row - 1, 0), row + 2), float(stack[row, view, column])
        around = np.sort(stack[near, view, max(column - 1, 0) : column + 2], axis=None)[-2]
        if peak > 5 * float(around) + 30 * float(unit):
            alone.append(view)
            fleeting += [view] * bool(peak > 4 * float(stack[near, [view - 1, (view + 1) % views]].max()))
    places = [(rows[view], columns[view]) for view in alone]
    stuck = max(set(places), key=places.count, default=(0, 0))
    if places.count(stuck) > views / 2 and abs(stuck[1] - (bins - 1) / 2) > 2:
        yield (
            f"Bin {stuck[1]} of slice {stuck[0]} is a hot pixel in most views, and will draw a "
            "ring. Replace its values."
        )
    elif fleeting:
        slices = ranges(sorted({int(rows[view]) for view in fleeting}))
        yield (
            f"Views {ranges(fleeting)} have a saturated or hot pixel, in slices {slices}, "
            "which will draw a streak. Replace its value."
        )


def _overflow(stack: np.ndarray) -> Iterator[str]:
    peak = float(stack.max())
    for largest in (limit for limit in _LARGEST_INTEGERS if 0.9 * limit < peak <= limit):
        if np.any(stack % 1):
            return
        # Counts that pass the limit drop by nearly all of it from one bin to the next.
        drops = np.abs(np.diff(stack.astype(np.int32), axis=2)) > 0.75 * largest
        wrapped = drops & (np.minimum(stack[..., 1:], stack[..., :-1]) > 0) & (largest != 32767)
        full = stack == largest
        if np.count_nonzero(full) > 10 + 10 * np.count_nonzero(stack == largest - 1):
            where, what = full, "are saturated at"
        elif np.count_nonzero(wrapped) > 10:
            where, what = wrapped, "seem to have wrapped round past"
        else:
            return
        slices = ranges(np.flatnonzero(where.any(axis=(1, 2))).tolist())
        yield (
            f"Counts in slices {slices} {what} {largest}, the limit of their integers, so hot "
            "regions will be too low. Export the scan with wider integers."
        )


def _masked_rows(stack: np.ndarray) -> Iterator[str]:
    """A body's shadow fades out. One that stops short, at the same bins in every view, was cut by a mask."""
    profiles, masked = stack.mean(axis=1, dtype=float), []
    seen = np.asarray(stack.any(axis=1))
    for row in np.flatnonzero(np.count_nonzero(stack, axis=(1, 2)) > 3 * stack.shape[1]):
        first, last = np.flatnonzero(seen[row])[[0, -1]]
        level = ndimage.uniform_filter1d(profiles[row], 3).max()
        ends = [(first, first - 1), (last, last + 1)]
        cut = [end for end, beyond in ends if 0 <= beyond < stack.shape[2] and seen[:, beyond].any()]
        if last - first >= 7 and any(profiles[row, end] > 0.55 * level for end in cut):
            masked.append(int(row))
    if masked:
        others = ranges([row for row in range(len(stack)) if row not in masked])
        yield (
            f"Slices {ranges(masked)} are cut off by a mask on the detector, and will be wrong."
            + (f" Leave them out (--slices {others})." if others else "")
        )


def warn_of_implausible_counts(scan: xr.DataArray, chosen: list[int]) -> None:
    """Slices are named by their number in the whole scan."""
    array = scan.transpose(..., "theta", "rho")
    array = array.sum([dim for dim in array.dims[:-2] if dim != "slice"]) if array.ndim > 3 else array
    stack = array.values.reshape(-1, *array.shape[-2:])
    if "slice" in array.dims and len(chosen) < len(stack):
        stack = stack * np.isin(np.arange(len(stack)), chosen)[:, None, None]
        if not stack.any():
            doubts.warn(f"Slices {ranges(chosen)} hold no counts. Choose other --slices.")
    for check in (
        (_empty_views, _spikes, _overflow, _masked_rows) if stack.any() and stack.dtype.kind != "b" else ()
    ):
        for message in check(stack):
            doubts.warn(message)

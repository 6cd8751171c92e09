"""Which rows and bins of a detector were measured. A camera's crystal is often smaller than its matrix."""

import numpy as np

_FEW_VIEWS = 0.25
_BUSY = 50  # bins with counts. Beside so many, a row that was measured is not empty by chance.
# The last row that a blur reaches has less than these shares of the row before it, or of the fullest.
_FADING, _FAINT = 0.3, 1e-3
_PARTLY = 0.75  # of the next row
# Of the bin before it. A body's shadow falls by a fifth or more in its last bin, even with attenuation.
_CUT_OFF = 0.87


def measured_rows(counts: np.ndarray) -> np.ndarray:
    """For [..., row, view, bin]: False for each run of empty rows before which the counts stop short.

    A row with a few stray counts is empty too: any real source is seen in most views.
    """
    stack = counts.reshape(-1, *counts.shape[-3:])
    if not (empty := np.asarray(stack.any(axis=3)).mean(axis=2).max(axis=0) < _FEW_VIEWS).any():
        return ~empty
    totals = np.pad(np.abs(stack).sum(axis=(0, 2, 3), dtype=float), 2)
    empty &= totals[2:-2] <= _FAINT * totals.max()

    def stops_short(last: int, before: int) -> bool:
        steady = totals[last + 2] > max(_FADING * totals[before + 2], _FAINT * totals.max())
        return bool(steady and np.count_nonzero(stack[:, last]) >= _BUSY)

    for run in runs_of(empty):
        empty[run] = stops_short(run.start - 1, run.start - 2) or stops_short(run.stop, run.stop + 1)
    return ~empty


def partly_measured_rows(counts: np.ndarray, live: np.ndarray) -> list[int]:
    """For [row, view, bin]: those beside a dead row with far fewer counts than the next live one."""
    totals = counts.sum(axis=(1, 2), dtype=float)
    return [
        row
        for row in range(1, len(live) - 1)
        for side in (-1, 1)
        if live[row] and not live[row + side] and totals[row] < _PARTLY * totals[row - side]
    ]


def runs_of(rows: np.ndarray) -> list[slice]:
    """Of True."""
    ends = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    return [slice(start, stop) for start, stop in ends.reshape(-1, 2).tolist()]


def measured_bins(views: np.ndarray) -> slice:
    """For [view, bin]: all, but for empty ones at an end before which the counts stop short."""
    if (seen := np.flatnonzero(views.any(axis=0))).size < 8:
        return slice(0, views.shape[1])

    def stops_short(last: int, before: int) -> bool:
        """In the views whose shadow reaches furthest that way, and by more than their noise explains."""
        outer, inner = np.abs(views[:, [last, before]].astype(float)).T
        furthest = np.argsort(outer + inner)[-max(len(views) // 4, 2) :]
        excess = (outer - _CUT_OFF * inner)[furthest]
        return bool(excess.mean() > 3 * excess.std() / np.sqrt(excess.size) and inner[furthest].all())

    first, last = seen[[0, -1]].tolist()
    return slice(
        first if stops_short(first, first + 1) else 0,
        last + 1 if stops_short(last, last - 1) else views.shape[1],
    )

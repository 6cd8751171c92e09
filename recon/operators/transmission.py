"""Line integrals of attenuation from transmitted counts."""

import numpy as np

from recon.core.errors import InputError


def air_level(counts: np.ndarray) -> float:
    """From the outermost bins, which are taken to see past the object on one side at least."""
    width = max(counts.shape[-1] // 50, 2)
    sides = [side[side > 0] for side in (counts[..., :width], counts[..., -width:])]
    levels = [float(side.mean()) for side in sides if side.size]
    if not levels:
        raise InputError("The air level cannot be found: the outermost bins are empty. Give it with --air.")
    return max(levels) if min(levels) < 0.9 * max(levels) else sum(levels) / len(levels)


def line_integrals(
    counts: np.ndarray, blank: np.ndarray | float, air: float | str | None
) -> tuple[np.ndarray, float, int]:
    """-ln(counts / blank / air), the air level used, and the number of bins that had no counts.

    Those have no logarithm, and are interpolated from their neighbours along the last axis.
    """
    valid = (counts > 0) & (np.asarray(blank) > 0)
    ratio = np.divide(counts, blank, out=np.zeros(counts.shape, np.result_type(counts, 1.0)), where=valid)
    level = air_level(ratio) if air == "auto" else float(air or 1)
    integrals = -np.log(np.where(valid, ratio / level, 1))
    for view in zip(*np.nonzero(~valid.all(axis=-1)), strict=True):
        known = np.flatnonzero(valid[view])
        if not known.size:
            raise InputError(
                f"View {view[-1]} has no counts at all, so it gives no line integrals. Remove it."
            )
        integrals[view] = np.interp(np.arange(counts.shape[-1]), known, integrals[view][known])
    return integrals, level, int(np.count_nonzero(~valid))

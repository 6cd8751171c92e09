"""What can be read off one curve: its value at a level, the range that it tolerates, and what is enough."""

import math
from collections.abc import Sequence

import numpy as np

ENOUGH = 1.1  # times the least error
MOST_LEVELS = 3


def _until_it_turns(across: np.ndarray) -> np.ndarray:
    """A curve may fold back, as roughness does under a smoothing so wide that it blurs edges in."""
    points = np.flatnonzero(np.isfinite(across))
    steps = np.sign(np.diff(across[points]))
    turn = next((k for k, step in enumerate(steps) if step != steps[0] or not step), len(steps))
    return points[: turn + 1][np.argsort(across[points[: turn + 1]])]


def weights_at(across: np.ndarray, level: float) -> np.ndarray:
    """Of a curve's points, which interpolate it where `across` has this level. NaN if it never has."""
    points = _until_it_turns(across)
    if not points.size or not across[points[0]] <= level <= across[points[-1]]:
        return np.full(across.size, np.nan)
    return np.array([np.interp(level, across[points], points == k) for k in range(across.size)])


def shared_levels(curves: Sequence[np.ndarray]) -> list[float]:
    """The level that most curves reach; and then others, for the curves that are left."""
    ends = [curve[points[[0, -1]]] for curve in curves if (points := _until_it_turns(curve)).size]
    low, high = np.reshape(ends, (-1, 2)).T
    left, levels = np.ones(len(ends), bool), list[float]()
    while left.any() and len(levels) < MOST_LEVELS:
        reached = (low <= low[:, None]) & (low[:, None] <= high)
        chosen = reached[np.argmax((reached & left).sum(axis=1) * len(ends) + reached.sum(axis=1))]
        middle = (low[chosen].max() + high[chosen].min()) / 2
        rounded = float(f"{middle:.2g}")
        levels.append(rounded if low[chosen].max() <= rounded <= high[chosen].min() else middle)
        left &= ~chosen
    return levels


def tolerated(
    values: np.ndarray, errors: np.ndarray, nominal: float, limit: float, power: int
) -> list[float]:
    """The range of the rising values, about the nominal one, in which the errors stay within the limit.

    Independent errors add in squares, so for those the `power` in which to interpolate is 2.
    """
    start, errors, ends = values.tolist().index(nominal), np.nan_to_num(errors, nan=1e100), []
    if errors[start] > limit:
        return [math.nan, math.nan]
    for side in (slice(start, None, -1), slice(start, None)):
        away, grown = values[side] - nominal, errors[side]
        k = next((k for k in range(len(away)) if grown[k] > limit), None)
        if k is None:
            ends.append(float(values[side][-1]))
        else:
            reach = np.interp(
                limit**power, grown[k - 1 : k + 1] ** power, np.abs(away[k - 1 : k + 1]) ** power
            )
            ends.append(nominal + math.copysign(reach ** (1 / power), away[k]))
    return ends


def first_enough(errors: np.ndarray) -> np.ndarray:
    """Along the first axis, on which the cost rises: the first point whose error is near the least."""
    errors = np.where(np.isnan(errors), np.inf, errors)
    return np.argmax(errors <= ENOUGH * errors.min(axis=0), axis=0)

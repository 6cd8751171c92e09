"""Student's intervals, and paired tests against the best of several candidates."""

import math
from typing import NamedTuple

import numpy as np
import scipy

LEVEL = 0.05  # A difference with a larger p cannot be told from noise.
_ROUNDING = 1e-9  # A difference below this share of the values is none.


def shortfall(values: np.ndarray, ideal: float) -> np.ndarray:
    """Less is better, and what is undefined is worst. An infinite ideal asks for an extreme."""
    found = -math.copysign(1, ideal) * values if math.isinf(ideal) else np.abs(values - ideal)
    return np.where(np.isnan(found), np.inf, found)


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def student(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Along the last axis: the mean, half the width of its 95% interval, and the p of a mean of zero."""
    count, mean = values.shape[-1], values.mean(axis=-1)
    error = values.std(axis=-1, ddof=1) / math.sqrt(count) if count > 1 else mean * np.nan
    t = np.where((mean == 0) & (error == 0), 0, mean / error)
    # scipy.stats has the same, but takes longer to load than most jobs run.
    margin = scipy.special.stdtrit(count - 1, 1 - LEVEL / 2) * error
    return mean, margin, 2 * scipy.special.stdtr(count - 1, -np.abs(t))


def holm(p: np.ndarray) -> np.ndarray:
    """Corrected for the number of tests along the last axis. NaN stands for no test."""
    order = np.argsort(p, axis=-1)
    left = np.isfinite(p).sum(axis=-1, keepdims=True) - np.arange(p.shape[-1])
    corrected = np.minimum(np.maximum.accumulate(np.take_along_axis(p, order, -1) * left, axis=-1), 1)
    return np.take_along_axis(corrected, np.argsort(order, axis=-1), -1)


class PairedTest(NamedTuple):
    """Each is [..., candidate]. A margin is half the width of a 95% interval."""

    mean: np.ndarray
    margin: np.ndarray
    is_best: np.ndarray
    difference: np.ndarray  # from the best
    difference_margin: np.ndarray
    p: np.ndarray  # NaN for the best itself


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def paired_test_against_best(values: np.ndarray, ideal: float) -> PairedTest:
    """Find the candidate whose mean is nearest to the ideal, and test each other's difference from it.

    `values` are [..., candidate, repeat]. A candidate that lacks a repeat has no mean, and cannot win. If the
    ideal is NaN, none is best.
    """
    mean, margin, _ = student(values)
    distance, rounding = shortfall(mean, ideal), _ROUNDING * np.nan_to_num(np.abs(mean))
    best = (distance <= distance.min(axis=-1, keepdims=True) + rounding).argmax(axis=-1)[..., None]
    is_best = (np.arange(values.shape[-2]) == best) & (distance < np.inf)
    apart = np.where(
        is_best.any(axis=-1)[..., None, None],
        values - np.take_along_axis(values, best[..., None], -2),
        np.nan,
    )
    difference, difference_margin, p = student(np.where(np.abs(apart) <= rounding[..., None], 0, apart))
    return PairedTest(
        mean, margin, is_best, difference, difference_margin, holm(np.where(is_best, np.nan, p))
    )

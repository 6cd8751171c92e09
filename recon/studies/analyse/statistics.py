"""Student's intervals, and paired tests against the best of several candidates."""

import math
from typing import NamedTuple

import numpy as np
import scipy

LEVEL = 0.05  # A difference with a larger p cannot be told from noise.
TEST = f"paired t-test, with Holm's correction for all pairs, at the {LEVEL:.0%} level"
_ROUNDING = 1e-6  # A difference below this share of the values is none. Images may be in single precision.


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
    difference: np.ndarray  # from the best, in the distance from the ideal; negative if all fall short of it
    difference_margin: np.ndarray
    p: np.ndarray  # NaN for the best itself
    is_tied: np.ndarray  # the best, and those that cannot be told from it


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def paired_test_against_best(values: np.ndarray, ideal: float) -> PairedTest:
    """Find the candidate that is nearest to the ideal on average, and test each other's difference from it.

    `values` are [..., candidate, repeat]. A candidate that lacks a repeat has no mean, and cannot win. If the
    ideal is NaN, none is best. Any pair might have been the one to test, so the correction counts them all.
    """
    (mean, margin, _), count = student(values), values.shape[-2]
    distances = shortfall(values, ideal)
    distances[np.isinf(distances)] = np.nan
    average, rounding = (
        np.nan_to_num(distances.mean(axis=-1), nan=np.inf),
        _ROUNDING * np.nan_to_num(abs(mean)),
    )
    best = (average <= average.min(axis=-1, keepdims=True) + rounding).argmax(axis=-1)[..., None]
    is_best = (np.arange(count) == best) & (average < np.inf)

    def tested(first: np.ndarray, second: np.ndarray, rounding: np.ndarray) -> tuple[np.ndarray, ...]:
        return student(np.where(abs(first - second) <= rounding[..., None], 0, first - second))

    one, other = np.triu_indices(count, 1)
    p = np.full((*mean.shape, count), np.nan)
    p[..., one, other] = p[..., other, one] = holm(
        tested(distances[..., one, :], distances[..., other, :], rounding[..., one])[2]
    )
    p = np.take_along_axis(p, best[..., None], -2)[..., 0, :]
    difference, difference_margin, _ = tested(
        distances, np.take_along_axis(distances, best[..., None], -2), rounding
    )
    sign = np.where((values > ideal).any(axis=(-2, -1)), 1, -1)[..., None]
    return PairedTest(
        mean, margin, is_best, sign * difference + 0, difference_margin, p, is_best | (p >= LEVEL)
    )

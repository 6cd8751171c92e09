"""Student's intervals, and paired tests against the best of several candidates."""

import math
from typing import NamedTuple

import numpy as np
import scipy

LEVEL = 0.05  # A difference with a larger p cannot be told from noise.


def shortfall(values: np.ndarray, ideal: float) -> np.ndarray:
    """Less is better, and what is undefined is worst. An infinite ideal asks for an extreme."""
    found = -math.copysign(1, ideal) * values if math.isinf(ideal) else np.abs(values - ideal)
    return np.where(np.isnan(found), np.inf, found)


def _mean_and_error(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count, mean = values.shape[-1], values.mean(axis=-1)
    return mean, values.std(axis=-1, ddof=1) / math.sqrt(count) if count > 1 else mean * np.nan


def holm(p: np.ndarray) -> np.ndarray:
    """Corrected for the number of tests along the last axis. NaN stands for no test."""
    order = np.argsort(p, axis=-1)
    left = np.isfinite(p).sum(axis=-1, keepdims=True) - np.arange(p.shape[-1])
    corrected = np.minimum(np.maximum.accumulate(np.take_along_axis(p, order, -1) * left, axis=-1), 1)
    return np.take_along_axis(corrected, np.argsort(order, axis=-1), -1)


class Contest(NamedTuple):
    """Each is [..., candidate]. A margin is half the width of a 95% interval."""

    mean: np.ndarray
    margin: np.ndarray
    is_best: np.ndarray
    difference: np.ndarray  # from the best
    difference_margin: np.ndarray
    p: np.ndarray  # NaN for the best itself


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def contest(values: np.ndarray, ideal: float) -> Contest:
    """`values` are [..., candidate, repeat]. A candidate that lacks a repeat has no mean, and cannot win."""
    freedom, (mean, error) = values.shape[-1] - 1, _mean_and_error(values)
    best = shortfall(mean, ideal).argmin(axis=-1)[..., None]
    is_best = (np.arange(values.shape[-2]) == best) & ~np.isnan(mean)
    difference, difference_error = _mean_and_error(values - np.take_along_axis(values, best[..., None], -2))
    # Candidates that agree in every repeat do not differ.
    t = np.where((difference == 0) & (difference_error == 0), 0, difference / difference_error)
    p = np.where(is_best, np.nan, 2 * scipy.special.stdtr(freedom, -np.abs(t)))
    factor = scipy.special.stdtrit(freedom, 1 - LEVEL / 2)
    return Contest(mean, factor * error, is_best, difference, factor * difference_error, holm(p))

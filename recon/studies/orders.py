"""Orders of convergence, from errors on a grid of bin counts and angle counts."""

import math

import numpy as np

_SETTLED = 1.25


def other_count(along: str) -> str:
    return "angles" if along == "bins" else "bins"


def slope(counts: np.ndarray, errors: np.ndarray) -> float:
    """p in error = C counts^-p, by least squares."""
    return -float(np.polyfit(np.log(counts), np.log(errors), 1)[0]) if len(counts) >= 3 else math.nan


def fitted_order(errors: np.ndarray, counts: np.ndarray, others: np.ndarray) -> tuple[float, np.ndarray]:
    """The order along the first axis at the second's largest count, and which points it was fitted to.

    The other count's error does not dominate where its next value down gives hardly a larger error.
    """
    ranked = errors[:, np.argsort(others)]
    ratio = ranked[:, -2] / ranked[:, -1] if others.size > 1 else np.full(counts.size, np.inf)
    used = ratio < _SETTLED
    return slope(counts[used], ranked[used, -1]), used

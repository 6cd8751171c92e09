"""Orders of convergence, from errors at rising counts of bins or of angles."""

import math
from typing import NamedTuple

import numpy as np

COUNTS = ("bins", "angles")
SETTLED, SPECTRAL, STALLED, GROWING, UNSETTLED = (
    "settled",
    "faster than any power",
    "stalled at a floor",
    "growing",
    "not yet settled",
)
# Below this order the error has stopped falling. Two orders agree to within this, or to within a tenth.
_SMALL = 0.2
_ROUNDING = 1e-11


class Convergence(NamedTuple):
    kind: str
    order: float = math.nan  # p in error = C count^-p, if it has settled
    last: tuple[float, ...] = ()  # the last two local orders, if it has not

    def __str__(self) -> str:
        so_far = f" ({self.last[0]:.1f}, then {self.last[1]:.1f})" if self.last else ""
        return f"order {self.order:.1f}" if self.kind == SETTLED else self.kind + so_far

    @property
    def brief(self) -> str:
        """For a legend."""
        words = {SETTLED: f"{self.order:.1f}", SPECTRAL: "above any", STALLED: "floor", GROWING: "grows"}
        return words.get(self.kind, f"{self.last[1]:.1f} so far" if self.last else "none")

    @property
    def slope(self) -> float:
        """The half-integer order that the curve ends near, or 0."""
        nearest = {round(2 * order) / 2 for order in self.last or [self.order] if math.isfinite(order)}
        return nearest.pop() if len(nearest) == 1 else 0


def other_count(along: str) -> str:
    return "angles" if along == "bins" else "bins"


def local_orders(counts: np.ndarray, errors: np.ndarray, along: str) -> np.ndarray:
    """Between each two neighbouring points. The step between n bins goes as 1 / (n - 1).

    There is none where an error is that of rounding, which differs from one machine to the next.
    """
    errors = np.where(errors < _ROUNDING, np.nan, errors)
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.diff(np.log(errors)) / np.diff(np.log(counts - (along == "bins")))


def _rises_without_bound(orders: np.ndarray) -> bool:
    """Up to its largest order, after which it may only have met a floor."""
    top = int(orders.argmax())
    rising, after = orders[max(top - 2, 0) : top + 1], orders[top + 2 :]
    steep = len(rising) == 3 and np.all(rising[1:] > 1.2 * rising[:-1]) and rising[-1] > max(2 * rising[0], 5)
    return bool(steep and np.all(after < 1))


def convergence(counts: np.ndarray, errors: np.ndarray, along: str) -> Convergence:
    above = ~(errors < _ROUNDING)
    orders = local_orders(counts[above], errors[above], along)
    if len(orders) < 2 or not np.isfinite(orders).all():
        return Convergence(UNSETTLED)
    if _rises_without_bound(orders):
        return Convergence(SPECTRAL)
    before, last = orders[-2:]
    # At edges the local order swings about its mean, as the bins fall now on them and now beside them.
    tail = orders[-4:]
    if (
        len(tail) == 4
        and np.ptp(np.sign(np.diff(tail))) == 2
        and tail.min() > 0
        and tail.mean() > _SMALL
        and tail.max() < 1
    ):
        return Convergence(SETTLED, float(tail.mean()))
    if last < -_SMALL:
        return Convergence(GROWING)
    if last < _SMALL or last < orders.max() / 5:
        return Convergence(STALLED)
    if abs(last - before) <= max(_SMALL, 0.1 * last) * min(last, 1):
        return Convergence(SETTLED, float(before + last) / 2)
    return Convergence(UNSETTLED, last=(float(before), float(last)))

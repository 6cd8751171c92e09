"""The one convention, and the sampling of sinograms and images.

    rho = x2 cos(theta) - x1 sin(theta),    tau = x1 cos(theta) + x2 sin(theta)

The detector lies at tau = +infinity. Sinograms are indexed [slice, theta, rho] and images
[slice, x2, x1], with rho, x2 and x1 ascending.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from recon.core.errors import InputError

TURN = 2 * math.pi
WIDEST_GAP = math.radians(30.1)
MISALIGNMENT = math.radians(0.6)  # of a camera's heads; the views are interpolated over it
ANGLE_TOLERANCE = 0.025  # of the angular step; covers rounding in headers and text files


def paper_axes(angles: int, bins: int, radius: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(angles) * (TURN / angles), np.linspace(-radius, radius, bins)


@dataclass(frozen=True)
class Grid:
    """A square grid centred on the axis of rotation. Images are zero from `radius` outwards."""

    size: int
    spacing: float
    radius: float

    @classmethod
    def across(cls, radius: float, size: int) -> "Grid":
        return cls(size, 2 * radius / (size - 1), radius)

    @property
    def points(self) -> np.ndarray:
        half = (self.size - 1) / 2 * self.spacing
        return np.linspace(-half, half, self.size)

    @cached_property
    def spans(self) -> np.ndarray:
        """For each row, how many pixels at either end lie outside the disc."""
        chord = (self.radius * (1 - 1e-9)) ** 2 - self.points**2
        outside = np.searchsorted(self.points, -np.sqrt(np.maximum(chord, 0)), "right")
        return np.where(chord > 0, outside, (self.size + 1) // 2).astype(np.int64)

    @cached_property
    def disc(self) -> np.ndarray:
        index = np.arange(self.size)
        inside = np.minimum(index, index[::-1]) >= self.spans[:, None]
        inside.flags.writeable = False  # Every caller gets the same array.
        return inside

    def refined(self, factor: int) -> "Grid":
        return Grid((self.size - 1) * factor + 1, self.spacing / factor, self.radius)


@dataclass(frozen=True, eq=False)
class Geometry:
    """The views and the evenly spaced bins of a sinogram."""

    theta: np.ndarray
    bins: int
    spacing: float
    offset: float = 0.0  # rho of the detector's middle, in bins

    @property
    def rho(self) -> np.ndarray:
        return (np.arange(self.bins) - (self.bins - 1) / 2 + self.offset) * self.spacing

    @property
    def radius(self) -> float:
        return (self.bins - 1) / 2 * self.spacing

    @property
    def native_grid(self) -> Grid:
        return Grid(self.bins, self.spacing, self.radius)

    @property
    def is_sparse(self) -> bool:
        """Whether the views are too few to hold detail as fine as a bin.

        Tuned on two chests: with more bins than this, the weighted inverse would diverge.
        """
        views = self.theta.size
        return self.bins > min(max(views**2 / 6, 4 * views + 4), 8 * views + 8)

    def with_views(self, theta: np.ndarray) -> "Geometry":
        return replace(self, theta=theta)

    def moved_to(self, rho: np.ndarray) -> "Geometry":
        """With the same bins, shifted along the detector to lie at `rho`."""
        return replace(self, offset=float(rho.mean() / self.spacing))


@dataclass(frozen=True, eq=False)
class Orbit:
    """Views put in order at equal steps over a half or a whole turn."""

    theta: np.ndarray
    views: np.ndarray  # where each angle's view is in the data
    arc: float
    lead: np.ndarray | None = None  # how far past its angle each view was taken, in steps, where that matters

    def views_of(self, data: np.ndarray) -> np.ndarray:
        """Data [slice, theta, rho] at our angles."""
        if not np.array_equal(self.views, np.arange(data.shape[1])):
            data = data[:, self.views]
        if self.lead is None:
            return data
        slope = (
            (np.roll(data, -1, 1) - np.roll(data, 1, 1)) / 2
            if self.arc == TURN
            else np.gradient(data, axis=1)
        )
        return (data - self.lead[:, None] * slope).astype(data.dtype)


def angular_order(theta: np.ndarray) -> np.ndarray:
    """The views by angle, starting after the widest gap if one stands out."""
    order = np.argsort(theta % TURN, kind="stable")
    wrapped = theta[order] % TURN
    gaps = np.diff(wrapped, prepend=wrapped[-1] - TURN)
    return np.roll(order, -np.argmax(gaps > 0.7 * gaps.max()))


def even_orbit(theta: np.ndarray) -> Orbit | None:
    """The orbit that these angles sample, in any order, if any. A repeated last view is left out."""
    for used in (np.arange(theta.size), np.arange(theta.size - 1), np.argsort(theta)[:-1]):
        wrapped = theta[used] % TURN
        order = np.argsort(wrapped)
        gaps = np.diff(wrapped[order], append=wrapped[order[0]] + TURN)
        for arc, start in ((TURN, 0), (math.pi, np.argmax(gaps) + 1)):
            views = used[np.roll(order, -start)]
            step = arc / used.size
            ideal = np.arange(used.size) * step
            error = (theta[views] - theta[views[0]] - ideal + math.pi) % TURN - math.pi
            lead = (error - error.mean()) / step
            if np.abs(lead).max() > max(ANGLE_TOLERANCE, min(0.2, MISALIGNMENT / step)):
                continue
            first = theta[views[0]] + error.mean()
            spare = np.delete(theta, used)
            if np.all(np.abs((spare - first + step / 2) % step - step / 2) < 2 * ANGLE_TOLERANCE * step):
                # Undo float32 rounding, which would hide the symmetries that the kernels use.
                nearest = round(2 * first / step) * step / 2
                return Orbit(
                    (nearest if abs(first - nearest) < 2e-7 else first) + ideal,
                    views,
                    arc,
                    lead if np.abs(lead).max() > ANGLE_TOLERANCE else None,
                )
    return None


def gaps_between(theta: np.ndarray, period: float = TURN) -> np.ndarray:
    """The angle from each view to the next, in order round the circle."""
    wrapped = np.sort(theta % period)
    return np.diff(wrapped, append=wrapped[0] + period)


def require_orbit(theta: np.ndarray, full_turn: bool) -> Orbit:
    """The orbit of an analytic method, or the reason why there is none."""
    orbit = even_orbit(theta)
    if orbit and (orbit.arc == TURN or not full_turn):
        return orbit
    gaps = gaps_between(theta)
    step = float(np.median(gaps))
    covered = math.degrees(TURN - gaps.max() + step)
    remedy = 'Use method="osem" (--method osem), which takes any set of angles.'
    if full_turn and takes_half_turn(theta):
        remedy = 'Use method="weighted" or "osem" (--method weighted, --method osem), which take such angles.'
    if np.ptp(np.sort(gaps)[:-1]) > 4 * ANGLE_TOLERANCE * step:
        raise InputError(f"The angles in theta are not evenly spaced, or they repeat. {remedy}")
    need = "This method needs a full turn of 360" if full_turn else "This method needs 180 or 360"
    raise InputError(f"{need} degrees, but the views cover {covered:.4g} degrees. {remedy}")


def is_full_turn(theta: np.ndarray) -> bool:
    """Whether the views go all round, if at uneven steps or with a few missing."""
    return bool(gaps_between(theta).max() <= max(WIDEST_GAP, 1.5 * TURN / theta.size))


def require_half_turn(theta: np.ndarray) -> None:
    """One arc of at least 180 degrees, at any steps. Its end views stand for half a step beyond."""
    gaps = gaps_between(np.unique(np.round(theta % TURN, 6)))
    *steps, opening = np.sort(gaps)
    ends = np.roll(gaps, -gaps.argmax())[[1, -1]] if steps else [0]
    step = float(max(np.median(steps or 0), *ends))
    covered = TURN - opening + step
    is_one_arc = max(steps, default=0) <= max(WIDEST_GAP, 1.5 * math.pi / theta.size)
    if not is_full_turn(theta) and not (is_one_arc and covered >= math.pi - max(0.2 * step, MISALIGNMENT)):
        found = f"cover {math.degrees(covered):.4g} degrees" if is_one_arc else "have a wider one"
        raise InputError(
            "This method needs an arc of at least 180 degrees, with no gap above "
            f"{math.degrees(WIDEST_GAP):.0f}, but the views {found}. "
            'Use method="osem" (--method osem), which takes any set of angles.'
        )


def takes_half_turn(theta: np.ndarray) -> bool:
    try:
        require_half_turn(theta)
    except InputError:
        return False
    return True


def are_radians(angles: np.ndarray, views: np.ndarray) -> bool:
    """Whether angles of many turns are radians: in that order, the views [theta, rho] change far less."""

    def change(theta: np.ndarray) -> float:
        return float(np.abs(np.diff(views[angular_order(theta)].astype(float), axis=0)).sum())

    return bool(np.ptp(angles) <= 2 * TURN) or change(angles) < 0.8 * change(np.deg2rad(angles))

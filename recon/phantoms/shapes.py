"""Phantoms as sums of ellipses and smooth bumps, or of ellipsoids and cylinders."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

BUMP_POWER = 6
GAUSSIAN_REACH = 7.5  # standard deviations, beyond which it is below 1e-12 and is cut off
SOLIDS = ("ellipsoid", "cylinder")


def _profile(kind: str, depth: np.ndarray) -> np.ndarray:
    """`depth` is 1 - r^2, with r = 1 on the outline."""
    inside = np.maximum(depth, 0)
    if kind == "gaussian":
        return np.exp((inside - 1) * GAUSSIAN_REACH**2 / 2) * (depth > 0)
    return inside**BUMP_POWER if kind == "bump" else (depth > 0).astype(float)


@dataclass(frozen=True)
class Shape:
    """With r = 1 on an ellipse: a constant within it, a bump (1 - r^2)^6, or a Gaussian exp(-r^2 / 2)."""

    kind: str
    value: float
    centre: tuple[float, ...]  # x1, x2, and for an ellipsoid or a cylinder the place along the slices
    semi_axes: tuple[float, ...]
    angle: float = 0.0  # degrees, from x1 towards x2
    region: str | None = None
    within: tuple[float, ...] | None = None  # a flat shape is cut to this box: from and to x1, from and to x2

    def section(self, place: float) -> "Shape | None":
        """At this place along the slices. An ellipse or a bump is the same at all."""
        if self.kind not in SOLIDS:
            return self
        height = (place - self.centre[2]) / self.semi_axes[2]
        if (
            not -1 <= height < 1
            or (scale := math.sqrt(1 - height**2) if self.kind == "ellipsoid" else 1) == 0
        ):
            return None
        return replace(
            self,
            kind="ellipse",
            centre=self.centre[:2],
            semi_axes=tuple(scale * x for x in self.semi_axes[:2]),
        )

    def contains(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        box = self.within or (-np.inf, np.inf) * 2
        return (
            (self.radius_squared(x1, x2) < (2 / GAUSSIAN_REACH if self.kind == "gaussian" else 1) ** 2)
            & (box[0] <= x1)
            & (x1 < box[1])
            & (box[2] <= x2)
            & (x2 < box[3])
        )

    @property
    def is_smooth(self) -> bool:
        return self.kind in ("bump", "gaussian")

    @property
    def _outline(self) -> tuple[float, ...]:
        """The semi-axes beyond which it is zero."""
        return tuple(x * (GAUSSIAN_REACH if self.kind == "gaussian" else 1) for x in self.semi_axes)

    @property
    def reach(self) -> float:
        """The largest distance from the origin."""
        t = np.linspace(0, 2 * math.pi, 720)
        edge = (self._outline[0] * np.cos(t) + 1j * self._outline[1] * np.sin(t)) * self._turn
        edge, box = edge + complex(*self.centre[:2]), self.within or (-np.inf, np.inf) * 2
        return float(np.hypot(edge.real.clip(box[0], box[1]), edge.imag.clip(box[2], box[3])).max())

    @property
    def _turn(self) -> complex:
        return complex(math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle)))

    def _to_circle(self, vector: np.ndarray) -> np.ndarray:
        turned = vector / self._turn
        return turned.real / self._outline[0] + 1j * turned.imag / self._outline[1]

    def radius_squared(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return np.abs(self._to_circle(x1 + 1j * x2 - complex(*self.centre))) ** 2

    def at(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        if self.within:
            return np.where(self.contains(x1, x2), self.value, 0.0)
        return self.value * _profile(self.kind, 1 - self.radius_squared(x1, x2))

    def chord(self, theta: np.ndarray, rho: np.ndarray) -> "Chord":
        direction = np.exp(1j * theta)
        start = self._to_circle(1j * rho * direction - complex(*self.centre))
        speed = self._to_circle(direction)
        along = start / speed
        depth = np.maximum(1 - (along.imag * np.abs(speed)) ** 2, 0)
        middle, half = -along.real, np.sqrt(depth) / np.abs(speed)
        if self.within:
            low, high, foot = middle - half, middle + half, 1j * rho * direction
            for part, limits in ((np.real, self.within[:2]), (np.imag, self.within[2:])):
                # A ray along the box's side is tilted a hair, so that boxes which meet there count it once.
                rate = np.where(np.abs(part(direction)) < 1e-12, 1e-12, part(direction))
                one, other = ((limit - part(foot)) / rate for limit in limits)
                low, high = np.maximum(low, np.minimum(one, other)), np.minimum(high, np.maximum(one, other))
            middle, half = np.where(high > low, (low + high) / 2, middle), np.maximum(high - low, 0) / 2
        return Chord(middle, half, self.value * _profile(self.kind, depth), depth, self.kind)


@dataclass(frozen=True, eq=False)
class Chord:
    """A shape along rays, where u = (tau - middle) / half runs from -1 to 1."""

    middle: np.ndarray
    half: np.ndarray
    peak: np.ndarray
    depth: np.ndarray  # 1 - r^2 at the middle
    kind: str

    def of_rays(self, rays: np.ndarray) -> "Chord":
        return Chord(self.middle[rays], self.half[rays], self.peak[rays], self.depth[rays], self.kind)

    def _u(self, tau: np.ndarray) -> np.ndarray:
        return (tau - self.middle) / np.maximum(self.half, 1e-100)

    def at(self, tau: np.ndarray) -> np.ndarray:
        if self.kind == "gaussian":
            return self.peak * _profile(self.kind, 1 - self.depth * self._u(tau) ** 2)
        if self.kind == "bump":
            return self.peak * _profile(self.kind, 1 - self._u(tau) ** 2)
        return self.peak * (np.abs(tau - self.middle) < self.half)

    def beyond(self, tau: np.ndarray) -> np.ndarray:
        """The integral from tau to the detector."""
        if self.kind == "gaussian":
            rate = np.maximum(np.sqrt(self.depth / 2) * GAUSSIAN_REACH, 1e-100)
            return (
                self.peak
                * self.half
                / rate
                * math.sqrt(math.pi)
                / 2
                * scipy.special.erfc(rate * self._u(tau))
            )
        if self.kind != "bump":
            return self.peak * np.clip(self.middle + self.half - tau, 0, 2 * self.half)
        primitive = (np.polynomial.Polynomial([1, 0, -1]) ** BUMP_POWER).integ()
        u = np.clip(self._u(tau), -1, 1)
        odd = u * np.polynomial.polynomial.polyval(u * u, primitive.coef[1::2])
        return self.peak * self.half * (primitive(1) - odd)


@dataclass(frozen=True)
class Phantom:
    """Shapes whose values add, in a circular field. An activity may name its attenuation."""

    name: str
    shapes: tuple[Shape, ...]
    field_radius: float
    length_unit: str | None = "cm"
    units: str = "a.u."
    attenuation: Any = None  # another phantom
    stack: tuple[int, float] | None = None  # the count of slices, about the place 0, and their spacing

    @property
    def reach(self) -> float:
        return max(shape.reach for shape in self.shapes)

    @property
    def slices(self) -> np.ndarray | None:
        return self.stack and (np.arange(self.stack[0]) - (self.stack[0] - 1) / 2) * self.stack[1]  # type: ignore[return-value]

    def section(self, place: float) -> "Phantom":
        cut = tuple(filter(None, (shape.section(place) for shape in self.shapes)))
        return replace(self, shapes=cut, attenuation=None, stack=None)

    def finer(self, factor: int) -> "Phantom":
        return replace(self, stack=self.stack and (self.stack[0] * factor, self.stack[1] / factor))

    def at(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return sum((shape.at(x1, x2) for shape in self.shapes), np.zeros(np.broadcast(x1, x2).shape))

    def scaled(self, factor: float) -> "Phantom":
        return replace(
            self, shapes=tuple(replace(shape, value=shape.value * factor) for shape in self.shapes)
        )

    def shifted(self, along_x1: float, along_x2: float = 0) -> "Phantom":
        moved = (
            replace(
                shape,
                centre=(shape.centre[0] + along_x1, shape.centre[1] + along_x2, *shape.centre[2:]),
                within=shape.within and tuple(np.add(shape.within, [along_x1, along_x1, along_x2, along_x2])),
            )
            for shape in self.shapes
        )
        return replace(self, shapes=tuple(moved))

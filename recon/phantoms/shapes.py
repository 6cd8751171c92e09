"""Phantoms as sums of ellipses and smooth bumps, or of ellipsoids and cylinders."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from recon.kernels.sizes import BUMP_POWER, GAUSSIAN_REACH

SOLIDS = ("ellipsoid", "cylinder")
_CIRCLE = np.exp(1j * np.linspace(0, 2 * math.pi, 720))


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
        box = self.box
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

    def window(self, points: np.ndarray, margin: float = 0) -> tuple[slice, slice]:
        """The rows and columns of a square grid beyond which it is zero, even this margin away."""
        half = max(self._outline[:2]) + margin
        x1, x2 = (slice(*np.searchsorted(points, [at - half, at + half])) for at in self.centre[:2])
        return x2, x1

    @property
    def reach(self) -> float:
        """The largest distance from the origin."""
        edge = (self._outline[0] * _CIRCLE.real + 1j * self._outline[1] * _CIRCLE.imag) * self._turn
        edge, box = edge + complex(*self.centre[:2]), self.box
        return float(np.hypot(edge.real.clip(box[0], box[1]), edge.imag.clip(box[2], box[3])).max())

    def is_well_within(self, radius: float) -> bool:
        """A quick test that spares most shapes the work of `reach`."""
        return math.hypot(*self.centre[:2]) + max(self._outline[:2]) < radius

    @property
    def _turn(self) -> complex:
        return complex(math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle)))

    @property
    def to_circle(self) -> np.ndarray:
        """The matrix that takes the outline, about its centre, to the unit circle."""
        cos, sin = self._turn.real, self._turn.imag
        return np.array([[cos, sin], [-sin, cos]]) / np.array(self._outline[:2])[:, None]

    @property
    def box(self) -> tuple[float, ...]:
        return self.within or (-np.inf, np.inf) * 2

    def radius_squared(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        turned = (x1 + 1j * x2 - complex(*self.centre)) / self._turn
        return np.abs(turned.real / self._outline[0] + 1j * (turned.imag / self._outline[1])) ** 2

    def at(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        if self.within:
            return np.where(self.contains(x1, x2), self.value, 0.0)
        return self.value * _profile(self.kind, 1 - self.radius_squared(x1, x2))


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

    def reach_beyond(self, radius: float) -> float:
        """The largest distance from the origin if that exceeds the radius, and else the radius."""
        return max([radius, *(one.reach for one in self.shapes if not one.is_well_within(radius))])

    @property
    def reach(self) -> float:
        return self.reach_beyond(0)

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

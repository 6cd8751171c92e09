"""Phantoms as sums of ellipses and smooth bumps."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

BUMP_POWER = 6


@dataclass(frozen=True)
class Shape:
    """An ellipse of constant value, or a bump: value * (1 - r^2)^6, where r = 1 is the ellipse."""

    kind: str
    value: float
    centre: tuple[float, float]
    semi_axes: tuple[float, float]
    angle: float = 0.0  # degrees, from x1 towards x2
    region: str | None = None

    @property
    def power(self) -> int:
        return BUMP_POWER if self.kind == "bump" else 0

    @property
    def reach(self) -> float:
        """The largest distance from the origin."""
        t = np.linspace(0, 2 * math.pi, 720)
        edge = (self.semi_axes[0] * np.cos(t) + 1j * self.semi_axes[1] * np.sin(t)) * self._turn
        return float(np.abs(edge + complex(*self.centre)).max())

    @property
    def _turn(self) -> complex:
        return complex(math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle)))

    def _to_circle(self, vector: np.ndarray) -> np.ndarray:
        turned = vector / self._turn
        return turned.real / self.semi_axes[0] + 1j * turned.imag / self.semi_axes[1]

    def radius_squared(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return np.abs(self._to_circle(x1 + 1j * x2 - complex(*self.centre))) ** 2

    def at(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        inside = 1 - self.radius_squared(x1, x2)
        return np.where(inside > 0, self.value * inside**self.power, 0.0)

    def chord(self, theta: np.ndarray, rho: np.ndarray) -> "Chord":
        direction = np.exp(1j * theta)
        start = self._to_circle(1j * rho * direction - complex(*self.centre))
        speed = self._to_circle(direction)
        along = start / speed
        depth = np.maximum(1 - (along.imag * np.abs(speed)) ** 2, 0)
        return Chord(-along.real, np.sqrt(depth) / np.abs(speed), self.value * depth**self.power, self.power)


@dataclass(frozen=True, eq=False)
class Chord:
    """A shape along rays: peak * (1 - u^2)^power, where u = (tau - middle) / half lies in [-1, 1]."""

    middle: np.ndarray
    half: np.ndarray
    peak: np.ndarray
    power: int

    def _u(self, tau: np.ndarray) -> np.ndarray:
        return (tau - self.middle) / np.maximum(self.half, 1e-100)

    def at(self, tau: np.ndarray) -> np.ndarray:
        inside = 1 - self._u(tau) ** 2
        return np.where(inside > 0, self.peak * np.maximum(inside, 0) ** self.power, 0.0)

    def beyond(self, tau: np.ndarray) -> np.ndarray:
        """The integral from tau to the detector."""
        primitive = (np.polynomial.Polynomial([1, 0, -1]) ** self.power).integ()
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

    @property
    def reach(self) -> float:
        return max(shape.reach for shape in self.shapes)

    @property
    def slices(self) -> None:
        return None

    def at(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return sum((shape.at(x1, x2) for shape in self.shapes), np.zeros(np.broadcast(x1, x2).shape))

    def scaled(self, factor: float) -> "Phantom":
        return replace(
            self, shapes=tuple(replace(shape, value=shape.value * factor) for shape in self.shapes)
        )

    def shifted(self, along_x1: float) -> "Phantom":
        moved = (
            replace(shape, centre=(shape.centre[0] + along_x1, shape.centre[1])) for shape in self.shapes
        )
        return replace(self, shapes=tuple(moved))

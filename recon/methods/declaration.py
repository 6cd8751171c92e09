"""What a method says of itself."""

import dataclasses
import enum
import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal, NamedTuple

import numpy as np

from recon.core.errors import InputError
from recon.core.geometry import require_half_turn, require_orbit
from recon.core.settings import Setting, settings_of

Effect = Literal["scatter", "collimator"]


class Angles(enum.Enum):
    """The orbit that a method needs."""

    ANY = "any angles"
    HALF_TURN = "an arc of at least 180 degrees"
    EVEN = "even steps over 180 or 360 degrees"
    EVEN_FULL_TURN = "even steps over 360 degrees"

    @property
    def full_turn(self) -> bool:
        return self is Angles.EVEN_FULL_TURN

    def allow(self, theta: np.ndarray) -> bool:
        try:
            self.require(theta)
        except InputError:
            return False
        return True

    def require(self, theta: np.ndarray) -> None:
        if self is Angles.HALF_TURN:
            require_half_turn(theta)
        elif self is not Angles.ANY:
            require_orbit(theta, self.full_turn)


class Cost(NamedTuple):
    megabytes: float = 0  # beyond Python and its libraries
    seconds: float = 0


@dataclass(frozen=True)
class Workload:
    """The size of a reconstruction, from which a cluster is asked for time and memory."""

    modality: str
    views: int
    bins: int
    pixels: int
    images: int
    collimator: bool  # whether one is modelled
    is_full_turn: bool = True

    def cost(self, per_view: float, per_pixel: float = 300, lanes: int = 1) -> Cost:
        """From the nanoseconds that a pixel takes for each view, and once, in float64.

        One image costs as much as `lanes` of them, if so many go through the processor together.
        """
        nanoseconds = per_view * (3 if self.collimator else 1) * self.views + per_pixel
        values = self.pixels + self.views * self.bins
        return Cost(
            values * (200 + 40 * self.images) / 1e6 + min(values * self.images * 3e-4, 150),
            lanes * math.ceil(self.images / lanes) * self.pixels * nanoseconds * 1e-9,
        )


def views_for_back_projection(bins: int, line_integral: float, options: object = None) -> float:
    """With fewer views, the streaks of sharp edges outweigh the image. Fitted on four chests."""
    return 2 + 2 * math.sqrt(bins)


def views_for_novikov(bins: int, line_integral: float, options: object = None) -> float:
    """His formula magnifies the streaks."""
    return max(views_for_back_projection(bins, 0), 1.5 * math.sqrt(bins) * math.exp(line_integral / 3))


def views_for_a_fit(bins: int, line_integral: float, options: object = None) -> float:
    """Under strong attenuation, a view sees little more than the side of the body that faces it."""
    return 2 * (line_integral - 4)


@dataclass(frozen=True)
class NoOptions:
    """There is nothing to tune."""


@dataclass(frozen=True, eq=False)
class Method:
    """The `METHOD` of a module that has `reconstruct(problem, options)`."""

    label: str  # in figures and tables
    angles: Mapping[str, Angles]  # for each modality that it reconstructs
    cost: Callable[[Workload, Any], Cost]  # with these options
    options: type = NoOptions  # a frozen dataclass whose fields are made by `setting`
    models: tuple[Effect, ...] = ()  # scatter that is not modelled is subtracted first
    joins_slices: bool = False  # whether its prior reaches into the adjoining slices
    corrects_spect: bool = True  # for attenuation
    # Over a full turn, from the bins, SPECT's largest line integral and the options. Fewer bring a warning.
    views_needed: Callable[[int, float, Any], float] = lambda bins, line_integral, options: 0
    # SPECT's largest line integral up to which its error on exact data of chests stays below 0.3.
    max_line_integral: float = math.inf
    degrees: tuple[int, ...] = (3,)  # of its splines
    # What denoise="auto" shrinks: its image, the weighted inverse's in SPECT, or nothing.
    auto_denoising: Literal["image", "weighted", "none"] = "image"
    look: tuple[str, str] | None = None  # a colour and a marker
    name: str = ""  # its module's, filled in when it is found

    @property
    def module(self) -> ModuleType:
        return importlib.import_module(f"recon.methods.{self.name}")

    @property
    def is_fit(self) -> bool:
        """True if it fits an image to the counts through the projector, and False if it is a formula."""
        return "scatter" in self.models

    @property
    def settings(self) -> dict[str, Setting]:
        return settings_of(self.options)

    def with_options(self, given: object) -> Any:
        """Its `options`, checked."""
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"options must be a dict, not {given!r}.")
        if unknown := [key for key in given or {} if key not in self.settings]:
            known = ", ".join(self.settings) or "none"
            raise InputError(f"The method {self.name} has no option {unknown[0]!r}. It has: {known}.")
        return self.options(
            **{key: self.settings[key].allowed.checked(key, value) for key, value in (given or {}).items()}
        )

    def yields_to_weighted(self, modality: str, denoise: object) -> bool:
        """Whether automatic denoising starts from the quieter weighted inverse in its place."""
        return modality == "spect" and denoise == "auto" and self.auto_denoising == "weighted"

    def named(self, name: str) -> "Method":
        if unsaid := [
            field.name for field in dataclasses.fields(self.options) if field.name not in self.settings
        ]:
            raise InputError(f"In methods/{name}.py, the option {unsaid[0]} must be made by `setting(...)`.")
        return dataclasses.replace(self, name=name)

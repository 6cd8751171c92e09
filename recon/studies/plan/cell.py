"""A cell of a study: everything that one image depends on. Each field made by `setting` can be swept.

Settings that have no effect keep their defaults, so cells that share data, or an image, have equal parts.
"""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import numpy as np

from recon.core.collimators import NAMED
from recon.core.frozen import FrozenMap, frozen
from recon.core.geometry import TURN, even_orbit
from recon.core.limits import MAX_SIZE, MAX_VIEWS, MIN_BINS, MIN_SIZE, MIN_VIEWS
from recon.core.settings import (
    TRUE_OR_FALSE,
    Setting,
    map_with,
    number,
    one_of,
    positive,
    setting,
    settings_of,
    whole,
)
from recon.methods import METHODS, OPTIONS, that_runs
from recon.methods.declaration import Angles, Effect, Method, NoOptions
from recon.phantoms.catalogue import Definition
from recon.smoothing.filter_settings import Filters
from recon.studies.user.function import UserFunction

Part = TypeVar("Part")
Collimator = str | FrozenMap | None

SAME = "same"
STAGES = ("unfiltered", "filtered")  # before and after the paper's filters
_COLLIMATOR = (one_of(*NAMED) | map_with("sigma0", "slope") | map_with("hole", "length")).or_none("none")
_FRACTION = number(0, 0.9, "a share")
_DEGREES = sorted({degree for method in METHODS.values() for degree in method.degrees})
# What is assumed of a user's function. Its cost is a guess.
_USERS = Method(
    "",
    dict.fromkeys(("pet", "spect"), Angles.ANY),
    lambda work, options: work.cost(max(50, 3 * getattr(options, "iterations", 0))),
    name="your function",
)


@dataclass(frozen=True)
class _Iterations:
    iterations: int = setting(1, OPTIONS["iterations"].allowed, "Where a generator is stopped.")


@dataclass(frozen=True)
class Acquisition:
    """The scan, before noise."""

    modality: str
    phantom: Definition
    angles: int = setting(200, whole(MIN_VIEWS, MAX_VIEWS), "The number of views.")
    bins: int = setting(100, whole(MIN_BINS, MAX_SIZE), "The number of bins in a view.")
    views_per_bin: float | None = setting(
        None,
        positive(100),
        "Makes `angles` so many times `bins` - 1, rounded. The two then grow together.",
    )
    arc: float = setting(
        360, number(10, 360), "The angle that the views cover, in degrees.", label="arc (degrees)", flaw=True
    )
    start_angle: float = setting(
        0,
        number(-360, 360),
        "The angle theta of the first view, in degrees. At 0 the detector is on the +x1 side, and at 90 on "
        "the +x2 side.",
        label="first view (degrees)",
    )
    missing_views: int = setting(
        0, whole(0, MAX_VIEWS), "So many neighbouring views are lost, after the first quarter.", flaw=True
    )
    detector_width: float = setting(
        1,
        number(0.2, 1, "a share"),
        "The share of the field that the bins, and so the image, cover.",
        flaw=True,
    )
    bin_average: bool = setting(
        False,
        TRUE_OR_FALSE | one_of("at_edges"),
        "Average over each bin's width, as a detector does. `at_edges` does so for phantoms with edges, "
        "whose truth is averaged over each pixel.",
    )
    attenuation_strength: float = setting(
        1, number(0, 10), "Multiplies the phantom's attenuation. In PET the default is 0."
    )
    centre_shift: float = setting(
        0,
        number(),
        "Moves the true axis of rotation by so many bins.",
        label="centre shift (bins)",
        flaw=True,
    )
    collimator: Collimator = setting(
        None, _COLLIMATOR, "The collimator that blurs the data.", modality="spect"
    )
    radius: float | None = setting(
        None,
        positive(1e6),
        "From the axis to the collimator's face; else 1.25 field radii.",
        label="orbit radius (phantom's unit)",
    )
    scatter_fraction: float | None = setting(
        None,
        _FRACTION,
        "The share of the counts that are scatter, a wide blur of the rest.",
        modality="spect",
        flaw=True,
    )
    detector_blur: float = setting(
        0,
        number(0, noun="a FWHM"),
        "The width of a Gaussian blur along rho, which no method models.",
        label="detector blur (FWHM, phantom's unit)",
        modality="pet",
        flaw=True,
    )
    randoms_fraction: float = setting(
        0, _FRACTION, "The share of the counts that are randoms, spread evenly.", modality="pet", flaw=True
    )

    @property
    def is_complete(self) -> bool:
        """Whether its line integrals determine a map as well as they can."""
        return self.detector_width == 1 and bool(even_orbit(self.theta))

    @property
    def background_fraction(self) -> float:
        return self.scatter_fraction or self.randoms_fraction

    @property
    def theta(self) -> np.ndarray:
        """The views that are missing follow the first quarter."""
        first = (self.angles - self.missing_views) // 4
        every = np.arange(self.angles) * (TURN / self.angles) * (self.arc / 360) + np.deg2rad(
            self.start_angle
        )
        return np.concatenate([every[:first], every[first + self.missing_views :]])


@dataclass(frozen=True)
class Noise:
    counts: float | None = setting(
        None,
        number(1, 1e15).or_none("none"),
        "The counts expected in the whole sinogram, with Poisson noise.",
    )
    seed: int = setting(0, whole(0, 10**12), "The seed of the noise, and of your function's random numbers.")
    realisations: int = setting(1, whole(1, 10000), "How often the noise is drawn. Under `fixed` only.")
    coupled: bool = False  # whether scans that differ a little get nearly the same noise from one seed


@dataclass(frozen=True)
class MapErrors:
    """How the attenuation that a method is given differs from the true one."""

    map_scale: float = setting(
        1, number(0, 10), "Multiplies the attenuation that the method is given.", flaw=True
    )
    map_shift: float = setting(
        0,
        number(),
        "Moves the attenuation that the method is given, along x1.",
        label="map shift (phantom's unit)",
        flaw=True,
    )
    map_shift_x2: float = setting(
        0,
        number(),
        "Moves the attenuation that the method is given, along x2.",
        label="map shift along x2 (phantom's unit)",
        flaw=True,
    )
    map_rotation: float = setting(
        0,
        number(-180, 180),
        "Turns the attenuation that the method is given about the axis, from x1 towards x2, before it "
        "is moved. In degrees.",
        label="map rotation (degrees)",
        flaw=True,
    )
    map_noise: float = setting(
        0,
        number(0, 1),
        "The standard deviation of each pixel of the map, over its value. It is drawn once for each `seed`, "
        "and the methods are then given a map.",
        flaw=True,
    )


@dataclass(frozen=True)
class Assumptions:
    """What else the method is told of the scan: by default the truth."""

    method_attenuation: str | None = setting(
        None,
        one_of("map", "line_integrals"),
        "What the method is [given](#what-the-methods-are-given) of the attenuation. By default its line "
        "integrals; but in SPECT a map, if views are missing or the detector is narrow.",
        label="attenuation given",
    )
    method_collimator: Collimator = setting(
        SAME,
        one_of(SAME) | _COLLIMATOR,
        "The collimator that the method is told of.",
        label="collimator model",
        modality="spect",
    )
    method_scatter_fraction: float | str = setting(
        SAME,
        one_of(SAME) | _FRACTION,
        "The scatter that the method is told of.",
        label="scatter fraction assumed",
        modality="spect",
    )
    method_randoms_fraction: float | str = setting(
        SAME,
        one_of(SAME) | _FRACTION,
        "The randoms that the method is told of.",
        label="randoms fraction assumed",
        modality="pet",
    )


@dataclass(frozen=True)
class Reconstruction:
    method: str | UserFunction
    options: FrozenMap = field(default_factory=FrozenMap)
    size: int | None = setting(
        None,
        whole(MIN_SIZE, MAX_SIZE).or_none("bins"),
        "Pixels along a side of the image.",
        label="image size (pixels)",
    )
    degree: int = setting(3, one_of(*_DEGREES), "The degree of the spline method's splines.")
    denoise: float | Literal["auto"] | None = setting(
        None,
        (number(0, noun="a FWHM") | one_of("auto")).or_none("none"),
        "The width of a Gaussian smoothing, or automatic denoising.",
        label="smoothing FWHM (phantom's unit)",
    )

    @property
    def declared(self) -> Method:
        return _declared(self.method)


def _declared(method: str | UserFunction) -> Method:
    if isinstance(method, str):
        return METHODS.get(method, _USERS)
    models: tuple[Effect, ...] = ("collimator",) if method.accepts("collimator", "projector") else ()
    return _users_method(models, method.is_stopped)


@functools.cache
def _users_method(models: tuple[Effect, ...], is_stopped: bool) -> Method:
    return dataclasses.replace(_USERS, models=models, options=_Iterations if is_stopped else NoOptions)


def _part(kind: Callable[..., Part], settings: Mapping[str, object], **others: object) -> Part:
    stated = {name: frozen(settings[name]) for name in settings_of(kind) if name in settings}
    return kind(**stated | others)


def _acquisition(settings: Mapping[str, Any]) -> Acquisition:
    phantom, follows = settings["phantom"], {}
    if share := settings.get("views_per_bin"):
        follows["angles"] = round(share * (settings["bins"] - 1))
    if settings.get("bin_average") == "at_edges":
        follows["bin_average"] = not phantom.is_smooth
    return _part(Acquisition, settings, modality=settings["modality"], phantom=phantom, **follows)


def _reconstruction(settings: Mapping[str, Any]) -> Reconstruction:
    method = _declared(settings["method"])
    options = {
        name: option.allowed.meant(settings.get(name, option.default))
        for name, option in method.settings.items()
        if option.acts_in(settings["modality"])
    }
    degree = {} if len(method.degrees) > 1 else {"degree": method.degrees[0]}
    return _part(Reconstruction, settings, method=settings["method"], options=FrozenMap(options), **degree)


@dataclass(frozen=True)
class Cell:
    acquisition: Acquisition
    noise: Noise
    map_errors: MapErrors
    assumptions: Assumptions
    reconstruction: Reconstruction
    filters: Filters | None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Cell":
        """From settings by name, with the `modality`, the `phantom` and the `method`."""
        modality = settings["modality"]
        # A user's function may draw random numbers of its own.
        is_random = settings.get("counts") or settings.get("map_noise") or settings["method"] not in METHODS
        return cls(
            _acquisition(settings),
            _part(Noise, settings, coupled=bool(settings.get("coupled"))) if is_random else Noise(),
            _part(MapErrors, settings),
            _part(Assumptions, settings),
            _reconstruction(settings),
            _part(Filters, _part(Filters, settings).used_in(modality)),
        )

    def settings(self) -> dict[str, object]:
        """Every setting by name, from which `of` builds this cell."""
        parts = [part for part in vars(self).values() if part]
        found = {name: value for part in parts for name, value in vars(part).items() if name != "options"}
        return found | self.reconstruction.options

    def unusual_settings(self) -> dict[str, object]:
        """Those that are not at their defaults. A setting that a later release adds does not change these."""
        defaults = SETTINGS | self.reconstruction.declared.settings
        return {
            name: value
            for name, value in self.settings().items()
            if name in defaults and value != defaults[name].default
        }

    def changed(self, **settings: object) -> "Cell":
        """This cell with other values of some settings."""
        found = Cell.of(self.settings() | settings)
        return found if self.filters else found.at("unfiltered")

    def at(self, stage: str) -> "Cell":
        """This cell before the paper's filters, or after them."""
        return self if stage == "filtered" else dataclasses.replace(self, filters=None)

    def before_smoothing(self) -> "Cell":
        """Cells that differ in the filters, or at one pixel a bin in a Gaussian, have this in common."""
        how = self.reconstruction
        denoise = how.denoise if how.denoise == "auto" or (how.size and how.denoise) else None
        return dataclasses.replace(
            self, reconstruction=dataclasses.replace(how, denoise=denoise), filters=None
        )

    @property
    def size(self) -> int:
        return self.reconstruction.size or self.acquisition.bins

    @property
    def method_that_runs(self) -> Method:
        return that_runs(self.reconstruction.declared, self.acquisition.modality, self.reconstruction.denoise)

    @property
    def is_given_a_map(self) -> bool:
        """True if the method gets a map, and False if it gets line integrals."""
        scan, stated = self.acquisition, self.assumptions.method_attenuation
        return stated == "map" if stated else scan.modality == "spect" and not scan.is_complete

    @property
    def map_seed(self) -> int | None:
        """The seed of the map's noise, if it has any."""
        return self.noise.seed if self.map_errors.map_noise else None

    @property
    def assumed_collimator(self) -> Collimator:
        told = self.assumptions.method_collimator
        return self.acquisition.collimator if told == SAME else told

    @property
    def modelled_collimator(self) -> Collimator:
        """None if the method is told of none, or cannot model one."""
        return self.assumed_collimator if "collimator" in self.method_that_runs.models else None

    @property
    def assumed_background_fraction(self) -> float:
        """The share of scatter in SPECT, and of randoms in PET."""
        spect = self.acquisition.modality == "spect"
        told = self.assumptions.method_scatter_fraction if spect else self.assumptions.method_randoms_fraction
        return self.acquisition.background_fraction if isinstance(told, str) else told


def _settings(*kinds: type) -> dict[str, Setting]:
    return {name: one for kind in kinds for name, one in settings_of(kind).items()}


CELL_SETTINGS = _settings(Acquisition, Noise, MapErrors, Assumptions, Reconstruction, Filters)
SETTINGS = CELL_SETTINGS | {name: one for name, one in OPTIONS.items() if name not in CELL_SETTINGS}
SCAN_SETTINGS = tuple(_settings(Acquisition, Noise))  # those that change the data
INPUT_SETTINGS = (*SCAN_SETTINGS, *_settings(MapErrors, Assumptions), "size")  # and a method's other inputs

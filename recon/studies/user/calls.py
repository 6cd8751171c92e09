"""Call a user's method, measure or training. These tasks run in the process that has the function."""

import contextlib
import copy
import functools
import inspect
import math
import sys
import time
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import numpy.random  # NumPy imports this late, and it must be there to be seeded.
import xarray as xr

from recon.core import doubts
from recon.core.errors import InputError
from recon.studies.user import returned, seeds
from recon.studies.user.protocol import CallError, Host, summary_of

Place = Mapping[Hashable, int]  # the slice that a call gets, if it gets one
_METHOD, _MEASURE, _TRAINING = 0, 1, 2  # Each has random numbers of its own.
_DEEPEST_NETWORK = 3  # as in a decorated method, whose object has the network
_DIVERGED = 1e6  # An image has diverged if it is so many times larger than the truth.


def _at(value: Any, place: Place) -> Any:
    """A copy, so that a function which changes its arguments spoils no other call's."""
    if isinstance(value, xr.DataArray | xr.Dataset):
        return value.isel(place, drop=True, missing_dims="ignore").copy(deep=True)
    return copy.deepcopy(value)


@contextlib.contextmanager
def _blamed() -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise CallError from error


@contextlib.contextmanager
def _all_warnings() -> Iterator[list[str]]:
    """Ours, and those that a user's function raises itself, unless its own filters drop them."""
    with doubts.in_a_study() as found, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning, append=True)
        yield found
    found += dict.fromkeys(str(one.message) for one in caught if issubclass(one.category, UserWarning))


def _seed_all(seed: int, *key: int) -> None:
    seeds.seed_all(int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1)[0]))


def _held_by(value: object) -> list[object]:
    """What a callable works with: its object and that one's attributes, its variables, or what it wraps."""
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *value.keywords.values()]
    if inspect.ismethod(value):
        return [value.__self__, value.__func__]
    if inspect.isfunction(value):
        variables = inspect.getclosurevars(value)
        return [*variables.nonlocals.values(), *variables.globals.values(), *(value.__defaults__ or ())]
    return (
        []
        if inspect.ismodule(value) or inspect.isclass(value)
        else list(getattr(value, "__dict__", {}).values())
    )


@contextlib.contextmanager
def in_evaluation_mode(function: Callable) -> Iterator[None]:
    """Turn off dropout and learning in the PyTorch networks that a callable is or holds."""
    network = getattr(getattr(sys.modules.get("torch"), "nn", None), "Module", ())
    held: list[Any] = [function]
    for _ in range(_DEEPEST_NETWORK if network else 0):
        held += [one for value in held if not isinstance(value, network) for one in _held_by(value)]
    modes = {layer: layer.training for one in held if isinstance(one, network) for layer in one.modules()}
    for layer in modes:
        layer.training = False
    try:
        yield
    finally:
        for layer, mode in modes.items():
            layer.training = mode


class ProjectorInputs(NamedTuple):
    """What a `Projector` is made from. Making it is part of a method's time."""

    sinogram: xr.DataArray
    attenuation: xr.DataArray | None
    modality: str
    size: int
    collimator: str | Mapping[str, float] | None

    def projector(self, place: Place) -> Any:
        from recon.projector import Projector  # It loads numba, which most functions have no use for.

        sinogram, attenuation = _at(self.sinogram, place), _at(self.attenuation, place)
        return Projector(
            sinogram, attenuation, modality=self.modality, size=self.size, collimator=self.collimator
        )


@dataclass(frozen=True)
class _Calls:
    name: str
    first: xr.DataArray  # Its first argument. Any array may have the dims `realisation` and `slice`.
    second: xr.DataArray | None
    keywords: Mapping[str, object]
    volume: bool
    seed: int

    def _places(self) -> list[Place]:
        apart = "slice" in self.first.dims and not self.volume
        return [{"slice": k} for k in range(self.first.sizes["slice"])] if apart else [{}]

    def _projectors(self, place: Place) -> dict[str, object]:
        return {
            name: one.projector(place)
            for name, one in self.keywords.items()
            if isinstance(one, ProjectorInputs)
        }

    def _arguments(self, place: Place, projectors: Mapping[str, object]) -> tuple[list, dict[str, object]]:
        keywords = {name: _at(one, place) for name, one in self.keywords.items() if name not in projectors}
        return [_at(self.first, place), _at(self.second, place)], {**keywords, **projectors}

    def _seed(self, role: int, place: Place) -> None:
        """From nothing else, so that cells which differ in another setting get the same random numbers."""
        _seed_all(self.seed, role, place["realisation"], place.get("slice", 0))


class Reconstructed(NamedTuple):
    images: np.ndarray  # [stop, realisation, (slice,) x2, x1]
    seconds: np.ndarray  # up to each stop, for all realisations
    warnings: list[str]


@dataclass(frozen=True)
class Reconstruct(_Calls):
    axes: returned.Axes = field(default_factory=dict)  # of the image that one call returns
    stops: Sequence[int] = (0,)  # the rising counts of iterations, or 0 if none is given
    # If it is timed: the same for cells in which the function does the same work on other data.
    kind: Hashable = None

    def _images(self, result: object) -> Iterator[np.ndarray]:
        """One for each stop."""
        if not isinstance(result, Iterator):
            yield from [returned.as_image(self.name, result, self.axes)] * len(self.stops)
            return
        if not self.stops[-1]:
            raise InputError(f"{self.name} iterates, but the sweep gives no iterations. Fix or vary them.")
        for count in range(1, self.stops[-1] + 1):
            with _blamed():
                image = next(result, StopIteration)
            if image is StopIteration:
                raise InputError(
                    f"{self.name} ended after {count - 1} images, but {self.stops[-1]} iterations "
                    "were asked for."
                )
            if count in self.stops:
                yield returned.as_image(self.name, image, self.axes)
        with _blamed():
            getattr(result, "close", lambda: None)()

    def _warm_up(self, function: Callable, host: Host) -> None:
        """On other data, so that a function which remembers its results gains nothing by it."""
        place = {"realisation": 0, **self._places()[0]}
        (sinogram, attenuation), keywords = self._arguments(place, self._projectors(place))
        self._seed(_METHOD, place)
        with host.calling(), _all_warnings(), in_evaluation_mode(function):
            with _blamed():
                result = function(sinogram.roll(theta=1), attenuation, **keywords)
            list(self._images(result))

    def __call__(self, function: Callable, host: Host) -> Reconstructed:
        if self.kind and host.is_first(self.kind):
            self._warm_up(function, host)
        size = self.axes["x1"].size
        images = np.empty((len(self.stops), *self.first.shape[:-2], size, size))
        seconds = np.zeros(len(self.stops))
        with _all_warnings() as messages, in_evaluation_mode(function):
            for slices in self._places():
                start = time.perf_counter()
                projectors = self._projectors(slices)
                seconds += time.perf_counter() - start
                for k in range(self.first.sizes["realisation"]):
                    place = {"realisation": k, **slices}
                    arguments, keywords = self._arguments(place, projectors)
                    self._seed(_METHOD, place)
                    with host.calling():
                        start = time.perf_counter()
                        with _blamed():
                            result = function(*arguments, **keywords)
                        for stop, image in enumerate(self._images(result)):
                            images[stop, *place.values()] = image
                            seconds[stop] += time.perf_counter() - start
        return Reconstructed(images, seconds, messages)


class Measured(NamedTuple):
    values: list[float]  # for each realisation
    reason: str | None  # why one of them is NaN


def _is_degenerate(image: xr.DataArray, truth: xr.DataArray) -> bool:
    """Whether it has diverged, or is flat within the disc, outside which it is zero."""
    values = image.values
    return np.unique(values[values != 0]).size <= 1 or abs(values).max() > _DIVERGED * abs(truth.values).max()


@dataclass(frozen=True)
class Measure(_Calls):
    """For a stack it gives the mean over the slices, unless the function takes the volume."""

    def _one(
        self, function: Callable, host: Host, place: Place, projectors: Mapping[str, object]
    ) -> tuple[float, str | None]:
        (image, truth), keywords = self._arguments(place, projectors)
        if "slice" in place:  # A measure learns from this coordinate which slice it has.
            at = {"slice": self.first["slice"][place["slice"]].variable}
            image, truth = image.assign_coords(at), truth.assign_coords(at)
        if not np.isfinite(image.values).all():
            return math.nan, None  # The cell's warning says so.
        self._seed(_MEASURE, place)
        with host.calling(), in_evaluation_mode(function):
            try:
                with _blamed():
                    result = function(image, truth, **keywords)
            except CallError as error:
                cause = error.__cause__
                is_undefined = isinstance(cause, ArithmeticError | ValueError)
                if not (is_undefined and _is_degenerate(_at(self.first, place), _at(self.second, place))):
                    raise
                summary = summary_of(cause or error).rstrip(".")
                return math.nan, f"the image is flat or has diverged, and {self.name} raised {summary}"
        number = returned.as_number(self.name, result)
        return (number, None) if math.isfinite(number) else (math.nan, f"{self.name} returned {number}")

    def __call__(self, function: Callable, host: Host) -> Measured:
        count, places = self.first.sizes["realisation"], self._places()
        values, reason = np.zeros(count), None
        for slices in places:
            with doubts.in_a_study():
                projectors = self._projectors(slices)
            for k in range(count):
                value, why = self._one(function, host, {"realisation": k, **slices}, projectors)
                values[k], reason = values[k] + value / len(places), reason or why
        return Measured(values.tolist(), reason)


@dataclass(frozen=True)
class Train:
    data: xr.Dataset
    folder: Path
    keywords: Mapping[str, object]
    seed: int

    def __call__(self, function: Callable, host: Host) -> None:
        _seed_all(self.seed, _TRAINING)
        with host.calling(), _blamed():
            function(self.data, self.folder, **copy.deepcopy(self.keywords))

"""What all readers share: the user's options, size limits, and the arrays that they return."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.core.inputs import MAX_VALUES, is_number

CHOICES = {
    "convention": ("paper", "skimage", "matlab", "astra"),
    "direction": ("ccw", "cw"),
    "decimal": (".", ","),
    "endpoint": (True, False),
}
FLIPS = ("side", "direction", "bins")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Options:
    """How to read a file. docs/formats.md explains each; None leaves it to the file."""

    variable: str | None = None
    decimal: str | None = None
    energy_window: int | None = None
    convention: str | None = None
    layout: str | None = None
    arc: float | None = None
    start: float | None = None
    direction: str | None = None
    endpoint: bool | None = None
    bin_size: str | float | None = None
    centre: str | float | None = None
    flip: Sequence[str] = ()
    blank: str | Path | None = None
    air: str | float | None = None
    pixel_size: str | float | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        def require(name: str, valid: bool, allowed: str) -> None:
            if getattr(self, name) is not None and not valid:
                raise InputError(f"{flag(name)} must be {allowed}, not {getattr(self, name)!r}.")

        for name, choices in CHOICES.items():
            require(name, getattr(self, name) in choices, " or ".join(map(repr, choices)))
        require(
            "arc", is_number(self.arc) and 7 < (self.arc or 0) <= 360, "in degrees, above 7 and up to 360"
        )
        require("start", is_number(self.start) and abs(self.start or 0) <= 720, "an angle in degrees")
        require("centre", self.centre == "auto" or is_number(self.centre), "a bin's index or 'auto'")
        require(
            "air",
            self.air == "auto" or (is_number(self.air) and float(self.air or 0) > 0),
            "positive or 'auto'",
        )
        require("energy_window", type(self.energy_window) is int, "a window's number, counted from 1")
        object.__setattr__(self, "flip", (self.flip,) if isinstance(self.flip, str) else self.flip or ())
        require("flip", all(name in FLIPS for name in self.flip), f"among {', '.join(FLIPS)}")


@dataclass(eq=False)
class Bare:
    """Numbers from a file that does not say what its axes are."""

    values: np.ndarray
    notes: list[str] = field(default_factory=list)
    axes: dict[str, np.ndarray] = field(default_factory=dict)  # theta and rho, if stored beside the array
    labels: dict[int, np.ndarray] = field(default_factory=dict)  # a table's numeric headings, by axis


def require_size(shape: Iterable[int], path: Path) -> int:
    """The number of values, checked before any memory is taken for them."""
    sizes = [int(size) for size in shape]
    shown = " x ".join(map(str, sizes))
    if min(sizes, default=0) < 1:
        raise InputError(f"{path} holds no array: its stated size is {shown or 'a single number'}.")
    if math.prod(sizes) > MAX_VALUES:
        raise InputError(f"{path} states a size of {shown}, past the limit of {MAX_VALUES} values.")
    return math.prod(sizes)


def require_bytes(stated: float, present: float, path: Path) -> None:
    if present < stated:
        raise InputError(
            f"{path} is truncated: its header calls for {stated:.0f} bytes, which it cannot hold."
        )


def choose_variable(shapes: Mapping[str, Sequence[int]], wanted: str | None, path: Path) -> str:
    """The one asked for, or the only one that is more than a vector."""
    arrays = {name: shape for name, shape in shapes.items() if sum(size > 1 for size in shape) >= 2}
    listed = ", ".join(f"{name} {tuple(shape)}" for name, shape in list((arrays or shapes).items())[:12])
    if wanted is not None:
        if wanted.lstrip("/") not in shapes:
            raise InputError(f"{path} has no variable {wanted!r}. It has: {listed or 'none'}.")
        return wanted.lstrip("/")
    if not arrays:
        raise InputError(f"{path} holds no numeric array of two or more dimensions.")
    if len(arrays) > 1:
        raise InputError(f"{path} holds several arrays. Choose one with --variable: {listed}.")
    return next(iter(arrays))


def axis_variables(shapes: Mapping[str, Sequence[int]]) -> dict[str, str]:
    """The names of the vectors that hold theta and rho."""
    meanings = {"theta": "theta", "angles": "theta", "rho": "rho"}
    return {
        meanings[leaf]: name
        for name, shape in shapes.items()
        if (leaf := name.rpartition("/")[2].lower()) in meanings
        and 1 < math.prod(shape) == max(shape, default=0) < 1e6
    }


def choose_window(names: Sequence[str], wanted: int | None, path: Path) -> int:
    """The index of an energy window."""
    if (wanted is None and len(names) > 1) or not 1 <= (1 if wanted is None else wanted) <= len(names):
        listed = ", ".join(f"{number} {name}".strip() for number, name in enumerate(names, 1))
        raise InputError(f"Choose one of the energy windows of {path} with --energy-window: {listed}.")
    return (wanted or 1) - 1


def noted(array: xr.DataArray, *notes: str) -> xr.DataArray:
    """Record what was assumed, for the user to read."""
    return array.assign_attrs(notes=[*array.attrs.get("notes", []), *notes]) if notes else array


def _stack(values: np.ndarray, coords: dict[str, Any], name: str, attrs: dict[str, Any]) -> xr.DataArray:
    return xr.DataArray(values, coords, list(coords), name, attrs)


def projections(
    values: np.ndarray, degrees: np.ndarray, rho: np.ndarray, slices: np.ndarray, modality: str
) -> xr.DataArray:
    """A scanner's [slice, theta, rho] stack, with lengths in mm."""
    coords = {
        "slice": ("slice", slices, {"units": "mm"}),
        "theta": ("theta", np.deg2rad(degrees), {"units": "rad"}),
        "rho": ("rho", rho, {"units": "mm"}),
    }
    return _stack(values, coords, "sinogram", {"units": "counts", "modality": modality})


def volume(
    values: np.ndarray, slices: np.ndarray, x2: np.ndarray, x1: np.ndarray, units: str
) -> xr.DataArray:
    """A [slice, x2, x1] stack in mm. Used as an attenuation map it is in 1/cm, unless `units` differ."""
    coords = {dim: (dim, x, {"units": "mm"}) for dim, x in (("slice", slices), ("x2", x2), ("x1", x1))}
    return _stack(values, coords, "image", {"units": units, "attenuation_units": "1/cm"})


def centred(count: int, spacing: float) -> np.ndarray:
    return (np.arange(count) - (count - 1) / 2) * spacing


def merge_repeated_views(values: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add the [view, ...] frames that several heads or rotations took at one angle."""
    _, first, group, repeats = np.unique(
        np.rint(degrees * 20) % 7200, return_index=True, return_inverse=True, return_counts=True
    )
    if repeats.max() == 1:
        return values, degrees
    total = np.zeros((first.size, *values.shape[1:]), np.result_type(values, np.float32))
    np.add.at(total, group, values)
    # A view that was taken more often than the others must not be brighter.
    total *= (repeats.min() / repeats)[:, None, None]
    order = np.argsort(first)
    return total[order], degrees[first[order]]

"""What a user asks for one scan."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.formats.reading import Options, flag

MAP_FLIPS = ("map-x1", "map-x2")
_METHOD_OPTIONS = ("iterations", "subsets", "window", "strength", "antialias")


@dataclass(frozen=True)
class Request:
    modality: str | None
    scan: Path
    reading: Options = field(default_factory=Options)
    slices: str | None = None
    method: str = "spline"
    size: int | None = None
    degree: int = 3
    denoise: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    attenuation: Path | None = None
    map_unit: str | None = None
    map_pixel: str | None = None
    map_align: str | None = None
    map_variable: str | None = None
    map_flips: tuple[str, ...] = ()
    mu: str | None = None
    outline_slices: str | None = None
    outline_radius: str | None = None
    regions: Path | None = None
    value_per_count: float | None = None

    def __post_init__(self) -> None:
        for one, other in (("mu", "attenuation"), ("outline_slices", "outline_radius")):
            if getattr(self, one) and getattr(self, other):
                raise InputError(f"Give {flag(one)} or {flag(other)}, not both.")
        needs = dict.fromkeys(("map_unit", "map_pixel", "map_variable"), "attenuation")
        needs |= {"value_per_count": "regions"} | ({} if self.regions else {"map_align": "attenuation"})
        if self.regions and self.modality == "pet":
            raise InputError("--regions is for SPECT.")
        for name, needed in (needs | {"outline_slices": "mu", "outline_radius": "mu"}).items():
            if getattr(self, name) and not getattr(self, needed):
                raise InputError(f"{flag(name)} needs {flag(needed)}.")
        if self.map_flips and not self.attenuation:
            raise InputError(f"--flip {self.map_flips[0]} needs --attenuation.")
        if self.map_align not in (None, "coordinates", "centre"):
            raise InputError(f"--map-align must be coordinates or centre, not {self.map_align!r}.")

    @classmethod
    def from_flags(cls, modality: str | None, flags: Mapping[str, Any]) -> "Request":
        """From the command line's values, by name. Those of other purposes are ignored."""
        given = {name: value for name, value in flags.items() if value is not None}
        flips = [name for text in given.pop("flip", ()) for name in re.split(r"[,\s]+", text.strip())]
        if unknown := set(flips) - {"side", "direction", "bins", *MAP_FLIPS}:
            raise InputError(f"--flip takes side, direction, bins, map-x1 or map-x2, not {unknown.pop()!r}.")
        for name in {"centre", "air"} & set(given):
            given[name] = _number_or_text(given[name])
        for name in {"scan", "attenuation", "blank", "regions"} & set(given):
            given[name] = Path(given[name]).expanduser()

        def part(kind: type) -> dict[str, Any]:
            return {
                entry.name: given[entry.name] for entry in dataclasses.fields(kind) if entry.name in given
            }

        return cls(
            modality,
            reading=Options(flip=tuple(name for name in flips if name not in MAP_FLIPS), **part(Options)),
            options={name: given[name] for name in _METHOD_OPTIONS if name in given},
            map_flips=tuple(name for name in flips if name in MAP_FLIPS),
            **part(cls),
        )

    @property
    def files(self) -> list[Path]:
        return [
            Path(path) for path in (self.scan, self.attenuation, self.reading.blank, self.regions) if path
        ]


def _number_or_text(text: str) -> float | str:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text

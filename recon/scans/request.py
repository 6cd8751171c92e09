"""What a user asks for one scan."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.formats.reading import Options, flag
from recon.methods import named_method
from recon.methods.declaration import Method
from recon.scans.options import METHOD_FLAGS

MAP_FLIPS = ("map-x1", "map-x2", "map-slices")
# An option, and those of which it needs one.
_NEEDS = {
    **dict.fromkeys(("map_unit", "map_pixel", "map_variable"), ("attenuation",)),
    **dict.fromkeys(("map_flips", "map_turn"), ("attenuation", "ct")),
    **dict.fromkeys(("outline_slices", "outline_radius"), ("mu",)),
    **dict.fromkeys(("view_time", "half_life"), ("sensitivity",)),
    "map_shift": ("attenuation", "ct", "outline_radius"),
    "map_align": ("attenuation", "ct", "regions"),
    "value_per_count": ("regions",),
    "overlay": ("attenuation", "ct", "mu"),
    "ct_series": ("ct",),
    "radius": ("collimator",),
}


@dataclass(frozen=True)
class Request:
    modality: str | None
    scan: Path
    reading: Options = field(default_factory=Options)
    slices: str | None = None
    method: str | None = None
    size: int | None = None
    degree: int | None = None
    denoise: str | None = None
    options: Mapping[str, object] = field(default_factory=dict)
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
    map_turn: float | None = None
    map_shift: str | None = None
    ct: Path | None = None
    ct_series: int | None = None
    energy: float | None = None
    collimator: str | None = None
    radius: str | None = None
    sensitivity: str | None = None
    view_time: float | None = None
    half_life: str | None = None
    overlay: bool = False
    identify: bool = False
    ignore_checks: bool = False

    def __post_init__(self) -> None:
        for group in (("mu", "attenuation", "ct"), ("outline_slices", "outline_radius")):
            if len(given := [name for name in group if getattr(self, name)]) > 1:
                raise InputError(f"Give {flag(given[0])} or {flag(given[1])}, not both.")
        for name, needed in _NEEDS.items():
            if getattr(self, name) and not any(getattr(self, other) for other in needed):
                asked = f"--flip {self.map_flips[0]}" if name == "map_flips" else flag(name)
                raise InputError(f"{asked} needs {flag(needed[0])}.")
        for name in ("regions", "collimator", "sensitivity"):
            if getattr(self, name) and self.modality == "pet":
                raise InputError(f"{flag(name)} is for SPECT.")
        if self.map_align not in (None, "coordinates", "centre"):
            raise InputError(f"--map-align must be coordinates or centre, not {self.map_align!r}.")
        if (self.map_turn or 0) % 90:
            raise InputError(f"--map-turn must be 90, 180 or 270, not {self.map_turn:g}.")
        if self.energy is not None and not 20 <= self.energy <= 800:
            raise InputError(f"--energy must be from 20 to 800 keV, not {self.energy:g}.")
        _ = self.map_move

    @property
    def named_method(self) -> Method | None:
        return named_method(str(self.modality), self.method, self.degree, self.options)

    @property
    def has_attenuation(self) -> bool:
        return bool(self.mu or self.attenuation or self.ct)

    @property
    def map_move(self) -> tuple[float, float, float]:
        """Along x1, x2 and the slices, in mm."""
        number = r"([-+]?(?:\d+\.?\d*|\.\d+))"
        found = re.fullmatch(
            rf"{number},{number}(?:,{number})?(mm|cm)?", re.sub(r"\s|[mc]m(?=,)", "", self.map_shift or "0,0")
        )
        if not found or len(set(re.findall("[mc]m", self.map_shift or ""))) > 1:
            raise InputError(
                "--map-shift must be two or three lengths in one unit, such as 10,-4,0mm, "
                f"not {self.map_shift!r}."
            )
        x1, x2, along = (float(part or 0) * (10 if found[4] == "cm" else 1) for part in found.groups()[:3])
        return x1, x2, along

    @classmethod
    def from_flags(cls, modality: str | None, flags: Mapping[str, Any]) -> "Request":
        """From the command line's values, by name. Those of other purposes are ignored."""
        given = {name: value for name, value in flags.items() if value is not None}
        flips = [name for text in given.pop("flip", ()) for name in re.split(r"[,\s]+", text.strip())]
        if unknown := set(flips) - {"side", "direction", "bins", *MAP_FLIPS}:
            raise InputError(
                f"--flip takes side, direction, bins, map-x1, map-x2 or map-slices, not {unknown.pop()!r}."
            )
        if re.fullmatch(r"\d+(\.0*)?([,+ ]+\d+)*", text := str(given.get("energy_window", ""))):
            numbers = [int(float(part)) for part in re.split("[,+ ]+", text)]
            given["energy_window"] = numbers if numbers[1:] else numbers[0]
        for name in {"centre", "air"} & set(given):
            given[name] = _number_or_text(given[name])
        for name in {"scan", "attenuation", "blank", "regions", "ct"} & set(given):
            given[name] = Path(given[name]).expanduser()

        def part(kind: type) -> dict[str, Any]:
            return {
                entry.name: given[entry.name] for entry in dataclasses.fields(kind) if entry.name in given
            }

        return cls(
            modality,
            reading=Options(flip=tuple(name for name in flips if name not in MAP_FLIPS), **part(Options)),
            options={name: given[key] for key, name in METHOD_FLAGS.items() if key in given},
            map_flips=tuple(name for name in flips if name in MAP_FLIPS),
            **part(cls),
        )

    @property
    def files(self) -> list[Path]:
        return [
            Path(path)
            for path in (self.scan, self.attenuation, self.reading.blank, self.regions, self.ct)
            if path
        ]


def _number_or_text(text: str) -> float | str:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text

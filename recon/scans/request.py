"""What a user asks for one scan.

The command's flags, and the columns of scans.tsv, follow from its fields.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.core.settings import Allowed, number, one_of, positive
from recon.formats.options import (
    CAMERA,
    COMMON,
    FLIPS,
    GEOMETRY,
    IMAGE,
    MAP,
    MEASURING,
    METHODS_OPTIONS,
    TASKS,
    Flag,
    Options,
    as_path,
    check_flags,
    flag,
    flags_of,
    option,
)
from recon.methods import OPTIONS, named_method, names_where
from recon.methods.declaration import Method

MAP_FLIPS = ("map-x1", "map-x2", "map-slices")
_A_FILE, _A_MAP = ("attenuation",), ("attenuation", "ct")


@dataclass(frozen=True)
class Request:
    modality: str | None
    scan: Path
    reading: Options = field(default_factory=Options)
    options: Mapping[str, object] = field(default_factory=dict)  # of the method
    map_flips: tuple[str, ...] = ()
    mu: str | None = option(COMMON, "VALUE", "Uniform attenuation inside the body, such as 0.15/cm.")
    attenuation: Path | None = option(
        COMMON, "FILE", "A map, or line integrals of the scan's shape.", parse=as_path
    )
    ct: Path | None = option(
        COMMON,
        "FOLDER",
        "A CT for the attenuation: a DICOM series or file, a NIfTI or an NRRD.",
        parse=as_path,
    )
    method: str | None = option(
        COMMON, "NAME", f"{names_where(bool)}. By default chosen to suit the data.", for_info=False
    )
    denoise: str | None = option(
        COMMON,
        "HOW",
        "auto, none, or a FWHM such as 8mm. By default auto, unless a method is named.",
        for_info=False,
    )
    slices: str | None = option(COMMON, "LIST", "Slices counted from 0, such as 3,10-19. By default all.")
    ignore_checks: bool = option(
        COMMON,
        "",
        "Go on with a warning where the input would be refused as wrong.",
        bool,
        False,
        for_info=False,
    )
    size: int | None = option(IMAGE, "N", "Pixels a side. By default one for each bin.", int, for_info=False)
    degree: int | None = option(
        IMAGE, "3|5", "The degree of the spline method's splines.", int, for_info=False
    )
    identify: bool = option(
        IMAGE,
        "",
        "Let a .dcm belong to the patient and the study of a DICOM scan.",
        bool,
        False,
        for_info=False,
    )
    collimator: str | None = option(
        CAMERA,
        "NAME",
        "Such as siemens-lehr, hole=1.11mm,length=24mm or sigma0=1.5mm,slope=0.016.",
        for_info=False,
    )
    radius: str | None = option(
        CAMERA,
        "LENGTH",
        "From the axis to the collimator's face, if the file lacks it.",
        needs=("collimator",),
        for_info=False,
    )
    energy: float | None = option(
        CAMERA,
        "KEV",
        "The photons' energy, in place of the file's.",
        float,
        allowed=number(20, 800, "in keV,"),
    )
    sensitivity: str | None = option(
        CAMERA,
        "VALUE",
        "One head's sensitivity, such as 90cps/MBq. The image is then in Bq/mL.",
        for_info=False,
    )
    view_time: float | None = option(
        CAMERA,
        "SECONDS",
        "The duration of a frame, in place of the file's.",
        float,
        allowed=positive(1e300, "a positive number of seconds"),
        needs=("sensitivity",),
        for_info=False,
    )
    half_life: str | None = option(
        CAMERA,
        "TIME",
        "Such as 6h, or a nuclide, or none. By default the file's nuclide's.",
        needs=("sensitivity",),
        for_info=False,
    )
    regions: Path | None = option(
        MEASURING,
        "FILE",
        "An image of whole numbers: gives each one's mean and sd. -o takes .csv.",
        parse=as_path,
        for_info=False,
    )
    value_per_count: float | None = option(
        MEASURING,
        "X",
        "For --regions: what one count is worth, if the data are scaled.",
        float,
        needs=("regions",),
        for_info=False,
    )
    overlay: bool = option(
        MAP,
        "",
        "Let the .png show the image over the map, in three planes.",
        bool,
        False,
        needs=(*_A_MAP, "mu"),
        for_info=False,
    )
    outline_slices: str | None = option(
        MAP, "LIST", "For --mu: take one outline from these slices.", needs=("mu",)
    )
    outline_radius: str | None = option(
        MAP, "LENGTH", "For --mu: a circle (105mm) or an ellipse (150x110mm).", needs=("mu",)
    )
    map_unit: str | None = option(
        MAP, "UNIT", "The unit of the map's values: 1/cm, 1/mm or g/cm3.", needs=_A_FILE
    )
    map_pixel: str | None = option(
        MAP, "LENGTH", "The pixel size of a map that is a bare array.", needs=_A_FILE
    )
    map_align: str | None = option(
        MAP,
        "HOW",
        "Place the map and the regions by their coordinates, or at the centre.",
        allowed=one_of("coordinates", "centre"),
        needs=(*_A_MAP, "regions"),
    )
    map_variable: str | None = option(
        MAP, "NAME", "The array to take from the attenuation's file.", needs=_A_FILE
    )
    ct_series: int | None = option(
        MAP, "N", "The Series Number to take from the CT's folder.", int, needs=("ct",)
    )
    map_turn: float | None = option(
        GEOMETRY,
        "DEGREES",
        "Turn the map anticlockwise, by right angles.",
        float,
        allowed=Allowed("90, 180 or 270", float, lambda degrees: not degrees % 90, {}),
        needs=_A_MAP,
    )
    map_shift: str | None = option(
        GEOMETRY,
        "X1,X2,SLICE",
        "Move the map to the left, front and feet, as in 10,-4,0mm.",
        needs=(*_A_MAP, "outline_radius"),
    )

    def __post_init__(self) -> None:
        for group in (("mu", "attenuation", "ct"), ("outline_slices", "outline_radius")):
            if len(given := [name for name in group if getattr(self, name)]) > 1:
                raise InputError(f"Give {flag(given[0])} or {flag(given[1])}, not both.")
        check_flags(self)
        if self.map_flips and not (self.attenuation or self.ct):
            raise InputError(f"--flip {self.map_flips[0]} needs --attenuation.")
        for name in ("regions", "collimator", "sensitivity"):
            if getattr(self, name) and self.modality == "pet":
                raise InputError(f"{flag(name)} is for SPECT.")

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
        """From the values of the flags by name, as the command line, a table or a program gives them."""
        given = {
            name: _value(FLAGS[name], value)
            for name, value in flags.items()
            if value is not None and name != "scan"
        }
        flips = re.findall(r"[^,\s]+", given.pop("flip", ""))
        if unknown := set(flips) - {*FLIPS, *MAP_FLIPS}:
            raise InputError(
                f"--flip takes {', '.join(FLIPS)}, map-x1, map-x2 or map-slices, not {unknown.pop()!r}."
            )
        reading, own = (
            {name: given[name] for name in flags_of(model) if name in given} for model in (Options, cls)
        )
        return cls(
            modality,
            as_path(flags["scan"]),
            Options(flip=tuple(name for name in flips if name in FLIPS), **reading),
            {name: given[key] for key, name in METHOD_FLAGS.items() if key in given},
            tuple(name for name in flips if name in MAP_FLIPS),
            **own,
        )

    @property
    def files(self) -> list[Path]:
        return [
            Path(path)
            for path in (self.scan, self.attenuation, self.reading.blank, self.regions, self.ct)
            if path
        ]


def _value(declared: Flag, stated: object) -> Any:
    """A program may give a flag's text as a number, a path or a list."""
    if declared.kind not in (str, list[str]):
        return stated
    return declared.parse(",".join(map(str, stated)) if isinstance(stated, list | tuple) else str(stated))


def _method_flag(name: str) -> Flag:
    setting = OPTIONS[name]
    allowed, text = (
        setting.allowed,
        f"For {names_where(lambda method: name in method.settings)}. {setting.help}",
    )
    if allowed.kind is not bool:
        default = "" if setting.default is None else f"; by default {setting.default}"
        text += f" {allowed.description[0].upper()}{allowed.description[1:]}{default}."
    metavar = {int: "N", float: "X", bool: ""}.get(allowed.kind, "NAME")
    return Flag(METHODS_OPTIONS, metavar, text, allowed.kind, for_info=False)


FLAGS = flags_of(Options) | flags_of(Request)
FLAGS["flip"] = Flag(
    GEOMETRY, "WHAT", f"{', '.join(FLIPS)}, map-x1, map-x2 or map-slices. May be repeated.", list[str]
)
_TAKEN = {*FLAGS, "name", "modality", "file", "scan", "output", "force", "help", "center"}
# The option that each flag sets. --start is a view's angle, so osem's start is --method-start.
METHOD_FLAGS = {f"method_{name}" if name in _TAKEN else name: name for name in OPTIONS}
FLAGS |= {key: _method_flag(name) for key, name in METHOD_FLAGS.items()}
FLAGS = dict(sorted(FLAGS.items(), key=lambda item: TASKS.index(item[1].task)))

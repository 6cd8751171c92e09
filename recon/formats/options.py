"""How to read a file. Each field made by `option` is also a flag of the command, and a column of scans.tsv.

Nothing heavy may be imported here: `recon --help` needs it.
"""

import contextlib
import dataclasses
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from recon.core.errors import InputError
from recon.core.settings import TRUE_OR_FALSE, Allowed, number, one_of, positive

# The headings under which the help lists the flags.
TASKS = (COMMON, IMAGE, CAMERA, MEASURING, MAP, BARE, CONTENT, GEOMETRY, METHODS_OPTIONS) = (
    "Common options",
    "The image and the method",
    "The gamma camera",
    "Measuring (SPECT)",
    "Attenuation",
    "Bare arrays (.npy, .mat, .csv, TIFF, HDF5)",
    "What the file holds",
    "Fixing the geometry",
    "The methods' options",
)
FLIPS = ("side", "direction", "bins")


class Flag(NamedTuple):
    task: str
    metavar: str
    help: str
    kind: Any = str  # that the command line reads
    parse: Callable[[str], object] = str  # from a flag's text to the field's value
    allowed: Allowed | None = None
    needs: tuple[str, ...] = ()  # one of these other fields must be given too
    for_info: bool = True  # whether `recon info` takes it, which reconstructs nothing


def option(task: str, metavar: str, help: str, kind: Any = str, default: object = None, **more: Any) -> Any:
    """A field of a dataclass that is also a flag. It is None unless it is given, or else its `default`."""
    return dataclasses.field(default=default, metadata={"flag": Flag(task, metavar, help, kind, **more)})


def flags_of(model: Any) -> dict[str, Flag]:
    return {one.name: one.metadata["flag"] for one in dataclasses.fields(model) if "flag" in one.metadata}


def flag(name: str) -> str:
    """--bin-size for bin_size."""
    return "--" + name.replace("_", "-")


def check_flags(options: object) -> None:
    """Raise unless each of a dataclass's flags has an allowed value, and the others that it needs."""
    for name, declared in flags_of(options).items():
        if (value := getattr(options, name)) is not None and declared.allowed:
            declared.allowed.checked(flag(name), value)
        if value and declared.needs and not any(getattr(options, other) for other in declared.needs):
            raise InputError(f"{flag(name)} needs {flag(declared.needs[0])}.")


def as_path(text: str) -> Path:
    return Path(text).expanduser()


def _number_or_text(text: str) -> float | str:
    with contextlib.suppress(ValueError):
        return float(text.replace(",", "."))
    return text


def _windows(text: str) -> object:
    if not re.fullmatch(r"\d+(\.0*)?([,+ ]+\d+)*", text):
        return text
    numbers = [int(float(part)) for part in re.split("[,+ ]+", text)]
    return numbers if numbers[1:] else numbers[0]


def _are_windows(stated: object) -> bool:
    numbers = stated if isinstance(stated, list | tuple) else [stated]
    return bool(numbers) and all(type(one) is int for one in numbers)


@dataclass(frozen=True)
class Options:
    """docs/formats.md explains each. None leaves it to the file."""

    convention: str | None = option(
        BARE,
        "NAME",
        "The program that made it: paper, skimage, matlab or astra.",
        allowed=one_of("paper", "skimage", "matlab", "astra"),
    )
    layout: str | None = option(BARE, "AXES", "The order of the axes, such as views,slices,bins.")
    bin_size: str | float | None = option(
        BARE, "LENGTH", "The width of a bin, such as 3.3mm, in place of the file's."
    )
    # A smaller arc is most likely in radians.
    arc: float | None = option(
        BARE,
        "DEGREES",
        "The angle covered. By default 360 for paper, else 180.",
        float,
        allowed=number(7, 360, "in degrees,"),
    )
    start: float | None = option(
        BARE,
        "DEGREES",
        "The first view's angle. By default 0.",
        float,
        allowed=number(-720, 720, "an angle in degrees"),
    )
    direction: str | None = option(
        BARE, "ccw|cw", "The direction of rotation. By default ccw.", allowed=one_of("ccw", "cw")
    )
    endpoint: bool | None = option(
        BARE,
        "",
        "Whether the last view ends the arc. By default found from the data.",
        bool,
        allowed=TRUE_OR_FALSE,
    )
    variable: str | None = option(
        BARE, "NAME", "The array or NXtomo entry to take from a file that has several."
    )
    decimal: str | None = option(
        BARE,
        "MARK",
        "A text file's decimal mark, where it is in doubt.",
        allowed=dataclasses.replace(one_of(".", ","), description="'.' or ','"),
    )
    scatter: str | None = option(
        CAMERA,
        "windows|none",
        "Estimate the scatter from the windows beside the photopeak, as --sensitivity does.",
        allowed=one_of("windows", "none"),
    )
    energy_window: int | Sequence[int] | None = option(
        CONTENT,
        "N",
        "The window to take, counted from 1; or several, as in 1,4.",
        parse=_windows,
        allowed=Allowed("a window's number, counted from 1, or a list such as 1,4", str, _are_windows, {}),
    )
    gates: str | None = option(
        CONTENT,
        "sum|keep",
        "What to do with a gated scan's gates. By default sum.",
        allowed=one_of("sum", "keep"),
    )
    dialect: str | None = option(
        CONTENT,
        "NAME",
        "How Interfile's angles are meant: stir, standard or simind.",
        allowed=one_of("stir", "standard", "simind"),
    )
    blank: str | Path | None = option(
        CONTENT, "FILE", "The blank scan of transmission counts.", parse=as_path
    )
    blank_variable: str | None = option(CONTENT, "NAME", "The array to take from the blank scan's file.")
    air: str | float | None = option(
        CONTENT,
        "LEVEL",
        "The level of transmission counts in air, or auto.",
        parse=_number_or_text,
        allowed=positive(1e300) | one_of("auto"),
    )
    centre: str | float | None = option(
        GEOMETRY,
        "BIN",
        "The axis's bin, counted from 0, or auto.",
        parse=_number_or_text,
        allowed=number(noun="a bin's index") | one_of("auto"),
    )
    turn: float | None = option(
        GEOMETRY,
        "DEGREES",
        "Add this to every view's angle.",
        float,
        allowed=number(-360, 360, "an angle in degrees"),
    )
    flip: Sequence[str] = ()
    # These two are for images.
    pixel_size: str | float | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        check_flags(self)
        object.__setattr__(self, "flip", (self.flip,) if isinstance(self.flip, str) else self.flip or ())
        if not all(name in FLIPS for name in self.flip):
            raise InputError(f"--flip must be among {', '.join(FLIPS)}, not {self.flip!r}.")

"""What may be wrong with an input, and for each kind whether it is cured, refused or warned of."""

import contextlib
import enum
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, Literal, TypeVar

from recon.core.errors import DataWarning, InputError
from recon.core.paths import PACKAGE

Value = TypeVar("Value")
Response = Literal["cure", "cure and warn", "refuse", "warn"]


class Doubt(enum.Enum):
    """Each has its response, and its description for the manual.

    We cure what we can. We refuse where we know that the result would be wrong. We warn where we only
    suspect that, or where the user has named a method that does poorly.
    """

    BLANK_VIEWS = "cure and warn", "Some views are blank, as if a head had failed. They are left out."
    FACTORS = "cure", "The attenuation holds the factors exp(±Rμ), and not Rμ. Their logarithm is taken."
    SUBSETS = "cure and warn", "OSEM is asked for more subsets than there are pairs of views. It takes fewer."

    MISSING_DATA = "refuse", "Views are blank and cannot be left out, or a part of a file was never written."
    DETECTOR = (
        "refuse",
        "A pixel is hot or dead, counts have overflowed, or a mask on the detector cuts off slices.",
    )
    TRUNCATED = "refuse", "The object reaches well beyond the detector."
    GEOMETRY = "refuse", "The data fit far better with another axis, arc, direction or placement of the map."
    ORBIT = "refuse", "The collimator's orbit lies inside the body."
    MAP_UNIT = "refuse", "The unit of a map or a CT is not understood, or is unstated and gives no tissue."
    MAP_AS_INTEGRALS = "refuse", "What was given as line integrals of the attenuation cannot be those."
    MAP_INCOMPLETE = "refuse", "A map, a CT or the outline for `--mu` lacks a part of the body."
    PLACE_UNKNOWN = "refuse", "Nothing says where a map, a CT or regions lie in the scan."
    CORRECTED_TWICE = (
        "refuse",
        "The data are corrected already for the attenuation, the scatter or the decay.",
    )
    CALIBRATION = "refuse", "The scatter window is empty, or the time lost to rejected heartbeats is unknown."
    DIVERGED = "refuse", "The iteration of `penalised` or `rdp` has blown up."

    POOR_METHOD = "warn", "The method that you named [does poorly](methods.md#where-they-fail) on these data."
    POOR_DATA = "warn", "There are too few views, bins or counts for any method."
    EDGE = "warn", "The data do not quite vanish at the detector's edge."
    POOR_FIT = "warn", "No activity explains the data well, and no usual mistake accounts for that."
    UNUSUAL = (
        "warn",
        "A value is unusual but possible, such as a map that is stated to be weaker than tissue.",
    )
    AMBIGUOUS = "warn", "A file can be read in two ways, and the likelier was taken."
    NOT_MODELLED = "warn", "A file states an effect of unknown size that we do not model, such as a tilt."
    PARTLY_COVERED = "warn", "A region, a phantom, a row of the detector or a CT's field may be cut off."
    NO_EFFECT = "warn", "An option had no effect."

    def __init__(self, response: Response, description: str) -> None:
        self.response, self.description = response, description


_WARNINGS: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
_CURES: ContextVar[list[str] | None] = ContextVar("cures", default=None)
_IGNORED = ContextVar("ignored", default=False)
_EXAMINED = ContextVar("examined", default=True)


def report(doubt: Doubt, message: str) -> None:
    """Respond to a doubt as its kind demands. The message gets shared, so it must name no file."""
    if doubt.response == "refuse" and not _IGNORED.get():
        raise InputError(f"{message} To go on all the same, give ignore_checks=True (--ignore-checks).")
    if doubt.response != "cure":
        warn(message)
    if "cure" in doubt.response and (cures := _CURES.get()) is not None and message not in cures:
        cures.append(message)


def warn(message: str) -> None:
    """Give a `DataWarning`, unless a caller in this thread captures it."""
    if (found := _WARNINGS.get()) is None:
        warnings.warn(message, DataWarning, stacklevel=_first_level_outside())
    elif message not in found:
        found.append(message)


def _first_level_outside() -> int:
    frame, level = sys._getframe(1), 1
    # Our decorators put frames of contextlib's between ours.
    while frame.f_back and frame.f_code.co_filename.startswith((str(PACKAGE), contextlib.__file__)):
        frame, level = frame.f_back, level + 1
    return level


@contextlib.contextmanager
def _set(variable: ContextVar[Any], value: Value) -> Iterator[Value]:
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


def capture_warnings() -> contextlib.AbstractContextManager[list[str]]:
    """Yields the list that takes the warnings' messages, in place of Python's `warnings`."""
    return _set(_WARNINGS, list[str]())


def capture_cures() -> contextlib.AbstractContextManager[list[str]]:
    """Yields the list that takes a note on each cure."""
    return _set(_CURES, list[str]())


def ignoring_checks(ignore: object = True) -> contextlib.AbstractContextManager[bool]:
    """Within this, a refusal becomes a warning. False leaves it to the caller's caller."""
    if not isinstance(ignore, bool):
        raise InputError(f"ignore_checks must be True or False, not {ignore!r}.")
    return _set(_IGNORED, ignore or _IGNORED.get())


def without_examination() -> contextlib.AbstractContextManager[bool]:
    """Within this, a reconstruction does not search its data for faults, as the caller knows them."""
    return _set(_EXAMINED, False)


def is_examining() -> bool:
    return _EXAMINED.get()


@contextlib.contextmanager
def in_a_study() -> Iterator[list[str]]:
    """A study measures flaws on purpose, so nothing is refused. Yield the list that takes the warnings."""
    with ignoring_checks(), without_examination(), capture_warnings() as messages:
        yield messages

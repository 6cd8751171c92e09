"""Settings that describe themselves. Checks, flags, labels and the config's schema are derived from them.

Nothing heavy may be imported here: `recon --help` needs it.
"""

import dataclasses
import functools
import math
import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeGuard, TypeVar, cast

from recon.core.errors import ConfigError, InputError

Default = TypeVar("Default")

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class Unquoted(str):
    """A number that YAML 1.1 or Snakemake's --config has left as text, such as 1e6."""


def as_written(value: Any) -> Any:
    """A config's value as its author wrote it: 1.0 and 1e6 are floats, 1 is an integer, and "1" is text."""
    if isinstance(value, Mapping):
        return {as_written(key): as_written(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_written, value))
    if isinstance(value, Unquoted):
        return (
            int(value, 16) if "x" in value else int(value) if value.lstrip("+-").isdigit() else float(value)
        )
    if not isinstance(value, str | int | float | None):
        raise ConfigError((), f"must be a number, a text, a list or a map, not a {type(value).__name__}")
    return value


def as_whole(value: Any) -> Any:
    """3 for 3.0. Any other value is returned as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 1e15 else value


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True, eq=False)
class Allowed:
    """The values that a setting may take."""

    description: str  # completes "must be ..."
    kind: type  # of its flag
    admits: Callable[[Any], bool]
    rule: Mapping[str, object]  # the same in JSON Schema
    word_for_none: str | None = None
    limits: tuple[float, float] | None = None  # if it takes any number between two

    @property
    def schema(self) -> dict[str, object]:
        return {**self.rule, "description": self.description}

    def meant(self, value: object) -> object:
        """None for the word that stands for it, and any other value as it is."""
        return None if isinstance(value, str) and value == self.word_for_none else value

    def checked(self, name: str, value: object) -> Any:
        if not self.admits(value):
            raise InputError(f"{name} must be {self.description}, not {value!r}.")
        return self.meant(value)

    def parsed(self, value: object) -> Any:
        """A config's value as it was meant: a text may hold a number, and a choice may be in any case."""
        written = as_written(Unquoted(value) if isinstance(value, str) and NUMBER.fullmatch(value) else value)
        texts = (str(value), str(value).lower()) if isinstance(value, str) or type(value) is int else ()
        for candidate in filter(self.admits, (as_whole(written), *texts)):
            return candidate
        raise ConfigError((), f"must be {self.description}, not {written!r:.60}")

    def __or__(self, other: "Allowed") -> "Allowed":
        if self.schema == other.schema:
            return self
        kinds = {self.kind, other.kind}
        return Allowed(
            f"{self.description}, or {other.description}",
            float if kinds == {int, float} else self.kind if len(kinds) == 1 else str,
            lambda value: self.admits(value) or other.admits(value),
            {"anyOf": [*_alternatives(self), *_alternatives(other)]},
            self.word_for_none or other.word_for_none,
            self.limits or other.limits,
        )

    def or_none(self, word: str) -> "Allowed":
        """None too, which a config may write as this word."""

        def admits(value: object) -> bool:
            return value is None or (isinstance(value, str) and value == word)

        return self | Allowed(word, self.kind, admits, {"enum": [word, None]}, word)


def _alternatives(allowed: Allowed) -> list[object]:
    return cast(list, allowed.rule.get("anyOf", [allowed.rule]))


def _from_to(low: float, high: float) -> str:
    def short(bound: float) -> str:
        return f"{bound:g}".replace("e+0", "e").replace("e+", "e")

    start = f" from {short(low)}" if low > -math.inf else ""
    return f"{start} to {short(high)}" if high < math.inf else start


def _bounds(low: float, high: float) -> dict[str, float]:
    return {key: bound for key, bound in (("minimum", low), ("maximum", high)) if math.isfinite(bound)}


def whole(low: int, high: float = math.inf, noun: str = "a whole number") -> Allowed:
    return Allowed(
        noun + _from_to(low, high),
        int,
        lambda value: isinstance(value, numbers.Integral) and is_number(value) and low <= int(value) <= high,
        {"type": "integer", **_bounds(low, high)},
        limits=(low, high),
    )


def number(low: float = -math.inf, high: float = math.inf, noun: str = "a number") -> Allowed:
    return Allowed(
        noun + _from_to(low, high),
        float,
        lambda value: is_number(value) and low <= value <= high,
        {"type": "number", **_bounds(low, high)},
        limits=(low, high),
    )


def positive(high: float, noun: str = "a positive number") -> Allowed:
    return Allowed(
        noun,
        float,
        lambda value: is_number(value) and 0 < value <= high,
        {"type": "number", "exclusiveMinimum": 0, "maximum": high},
        limits=(0, high),
    )


def text(description: str = "a text", pattern: str = r"[\s\S]*") -> Allowed:
    return Allowed(
        description,
        str,
        lambda value: isinstance(value, str) and bool(re.fullmatch(pattern, value)),
        {"type": "string", "pattern": f"^{pattern}$"},
    )


def map_with(*keys: str) -> Allowed:
    return Allowed(
        "{" + ", ".join(f"{key}: " for key in keys) + "}",
        str,
        lambda value: isinstance(value, Mapping) and set(keys) <= set(value),
        {"type": "object", "required": list(keys)},
    )


def one_of(*choices: str | int) -> Allowed:
    return Allowed(
        f"one of {', '.join(map(str, choices))}" if len(choices) > 1 else str(choices[0]),
        type(choices[0]),
        lambda value: (isinstance(value, str) or is_number(value)) and value in choices,
        {"enum": list(choices)},
    )


# By name, so that NumPy's count too.
TRUE_OR_FALSE = Allowed(
    "true or false", bool, lambda value: type(value).__name__ == "bool", {"type": "boolean"}
)


@dataclass(frozen=True)
class Setting:
    default: object
    allowed: Allowed
    help: str
    label: str | None  # on an axis, if its name will not do
    modality: str | None  # if it acts in one only
    flaw: bool = False  # whether it makes a scan imperfect as it leaves its default

    def acts_in(self, modality: str) -> bool:
        return self.modality in (None, modality)


def setting(
    default: Default,
    allowed: Allowed,
    help: str,
    *,
    label: str | None = None,
    modality: str | None = None,
    flaw: bool = False,
) -> Default:
    """A field of a dataclass."""
    return dataclasses.field(
        default=default, metadata={"setting": Setting(default, allowed, help, label, modality, flaw)}
    )


@functools.cache
def settings_of(kind: Any) -> dict[str, Setting]:
    """The settings among a dataclass's fields."""
    fields = dataclasses.fields(kind)
    return {field.name: field.metadata["setting"] for field in fields if "setting" in field.metadata}


def merged_setting(one: Setting, other: Setting) -> Setting:
    """One setting for two that share a name."""
    modality = one.modality if one.modality == other.modality else None
    return dataclasses.replace(one, allowed=one.allowed | other.allowed, modality=modality)

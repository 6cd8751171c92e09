"""What all models of a config share: how a value is checked, and errors that name the key and the remedy."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar

import pydantic
from pydantic_core import core_schema

from recon.core.errors import ConfigError, under_key
from recon.core.settings import TRUE_OR_FALSE, Allowed, Setting, as_written, number, positive, text

Item = TypeVar("Item")


def rule(allowed: Allowed) -> pydantic.GetPydanticSchema:
    """For `Annotated`: the field takes these values, and the schema file says so."""
    return pydantic.GetPydanticSchema(
        lambda *_: core_schema.no_info_plain_validator_function(allowed.parsed), lambda *_: allowed.schema
    )


def as_list(value: object) -> object:
    """One value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _without_repeats(values: list[Item]) -> list[Item]:
    # By their text, because true equals 1 in Python.
    if len(set(map(repr, values))) < len(values):
        raise ConfigError((), f"must be a list of different values, not {values!r:.60}")
    return values


Several = Annotated[list[Item], pydantic.BeforeValidator(as_list), pydantic.AfterValidator(_without_repeats)]
OneOrMore = Annotated[Several[Item], pydantic.Field(min_length=1)]
NAME = r"[A-Za-z][A-Za-z0-9_-]{0,59}"
Name = Annotated[str, rule(text("a name of letters, digits, _ and - that starts with a letter", NAME))]
Text = Annotated[str, rule(text())]
FilePath = Annotated[str, rule(text("a path", r".+"))]
Number = Annotated[float, rule(number())]
Positive = Annotated[float, rule(positive(1e6))]
Pair = Annotated[list[Number], pydantic.Field(min_length=2, max_length=2)]
Truth = Annotated[bool, rule(TRUE_OR_FALSE)]
AsWritten = Annotated[object, pydantic.AfterValidator(as_written)]

# By pydantic's name for the kind of error. Our own rules word theirs themselves.
_PROBLEMS = {
    "missing": "is missing, and must be given",
    "dict_type": "must be a map from names to entries, not {input!r:.60}",
    "too_short": "must have at least {min_length} value(s), not {actual_length}",
    "too_long": "must have at most {max_length} values, not {actual_length}",
}


def unknown_key(key: object, known: Iterable[str]) -> ConfigError:
    """The error for a key that is not among the known ones, with the nearest of those."""
    close = difflib.get_close_matches(str(key), known := list(known), 1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return ConfigError([str(key)], f"is not a known key{hint}. Allowed: {', '.join(known)}")


def _add_settings(schema: dict[str, Any], model: type["Model"]) -> None:
    schema["properties"] |= {name: one.allowed.schema for name, one in model.settings.items()}
    schema["additionalProperties"] = model.takes_any_key


class Model(pydantic.BaseModel):
    """A map in a config. Each field is a key, and the field's docstring is that key's line in the manual.

    Further keys are in `other_keys`: any of the class's `settings`, or any at all if it `takes_any_key`.
    """

    model_config = pydantic.ConfigDict(
        extra="allow",
        frozen=True,
        defer_build=True,
        use_attribute_docstrings=True,
        json_schema_extra=_add_settings,
    )
    settings: ClassVar[Mapping[str, Setting]] = {}
    takes_any_key: ClassVar[bool] = False

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_other_keys(cls, stated: object) -> object:
        fields = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(stated, Mapping):
            raise ConfigError(
                (), f"must be a map with keys such as {', '.join([*fields, *cls.settings][:4])}"
            )
        checked = dict(stated)
        for key in (key for key in stated if key not in fields):
            if key not in cls.settings and not (cls.takes_any_key and isinstance(key, str)):
                raise unknown_key(key, [*fields, *cls.settings])
            with under_key(key):
                checked[key] = (cls.settings[key].allowed.parsed if key in cls.settings else as_written)(
                    stated[key]
                )
        return checked

    @classmethod
    def of(cls, stated: object) -> Self:
        """Build the model from a config's plain data, or raise a ConfigError for the first mistake."""
        try:
            return cls.model_validate(stated)
        except pydantic.ValidationError as errors:
            first = errors.errors()[0]
        # pydantic's own steps in the path, such as the kind of an entry, are in brackets.
        key_path = [key for key in first["loc"] if not str(key).startswith("[")]
        if isinstance(ours := first.get("ctx", {}).get("error"), ConfigError):
            raise ConfigError((*key_path, *ours.key_path), ours.problem)
        problem = _PROBLEMS.get(first["type"], "cannot be {input!r:.60}")
        raise ConfigError(key_path, problem.format(input=first["input"], **first.get("ctx", {})))

    @property
    def other_keys(self) -> dict[str, Any]:
        return self.model_extra or {}

    def as_stated(self) -> dict[str, Any]:
        """The keys that were given, as plain data from which `of` builds the same model."""
        return self.model_dump(exclude_unset=True, by_alias=True)

    def described(self, brief: bool) -> object:
        """What a job's record holds of it."""
        return self.as_stated()

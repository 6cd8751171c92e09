"""Check a config against its schema, with messages that name the key and what is allowed."""

import difflib
import functools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import yaml

from recon.core.errors import InputError
from recon.core.paths import ROOT

_TEXT_KEYS = (
    "results",
    "scans",
    "reference",
    "caption",
    "question",
    "label",
    "units",
    "file",
    "regions",
    "variable",
    "inputs",
)


def mistake(place: Iterable[Any], problem: str) -> InputError:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    ended = problem if "\n" in problem else problem.rstrip(".") + "."  # a traceback needs no full stop
    return InputError(f"In the config, {key or 'the top level'} {ended}")


def with_numbers(value: Any, place: tuple[Any, ...] = ()) -> Any:
    """YAML 1.1 and Snakemake's --config leave 1e6 as text. Whole numbers become integers."""
    if isinstance(value, Mapping):
        return {key: with_numbers(item, (*place, key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_numbers(item, place) for item in value]
    if place and place[-1] in _TEXT_KEYS:
        return str(value) if type(value) is int else value
    if isinstance(value, str) and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value):
        value = float(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise mistake(place, f"must be finite, not {value}")
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 1e15 else value


@functools.cache
def schema_file() -> dict[str, Any]:
    """Its `$ref`s to the settings of a study are filled in by runs/config_schema.py."""
    text = (ROOT / "workflow/schemas/config.schema.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def as_meant(value: Any, rule: Any) -> Any:
    """Take one value for a list of it, and a choice in any case."""
    if not isinstance(rule, Mapping):
        return value
    if "if" in rule and isinstance(value, Mapping):
        return as_meant(value, rule["then" if set(rule["if"]["required"]) <= set(value) else "else"])
    if "array" in rule.get("type", ()) and value is not None:
        return [as_meant(item, rule.get("items")) for item in (value if isinstance(value, list) else [value])]
    if isinstance(value, Mapping):
        rules = rule.get("properties", {})
        return {
            key: as_meant(item, rules.get(key, rule.get("additionalProperties")))
            for key, item in value.items()
        }
    choices = [choice for option in rule.get("anyOf", [rule]) for choice in option.get("enum", ())]
    return value.lower() if isinstance(value, str) and value.lower() in choices else value


def unknown_key(place: Iterable[Any], key: Any, known: Iterable[str]) -> InputError:
    close = difflib.get_close_matches(str(key), list(known), 1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return mistake((*place, key), f"is not a known key{hint}. Allowed: {', '.join(known)}")


def validate(content: Any, rules: Mapping[str, Any], prefix: tuple[Any, ...] = ()) -> None:
    import jsonschema  # slow, and jobs have no need of it

    errors = jsonschema.Draft202012Validator(rules).iter_errors(content)
    # A misspelt key also shows as a missing one, and is the better thing to report.
    error: Any = min(errors, key=lambda error: error.validator != "additionalProperties", default=None)
    if error is None:
        return
    place, rule = (*prefix, *error.absolute_path), error.schema
    if error.validator == "additionalProperties":
        raise unknown_key(
            place, next(key for key in error.instance if key not in rule["properties"]), rule["properties"]
        )
    if error.validator == "required":
        missing = next(key for key in rule["required"] if key not in error.instance)
        raise mistake((*place, missing), f"is missing. Needed here: {', '.join(rule['required'])}")
    if "description" in rule:
        allowed = rule["description"]
    elif "enum" in rule:
        allowed = "one of " + ", ".join(map(str, rule["enum"]))
    else:
        allowed = f"a map with the keys {', '.join(rule['properties'])}"
    raise mistake(place, f"must be {allowed}, not {str(error.instance)[:60]!r}")


def validated(content: Mapping[str, Any], rules: Mapping[str, Any]) -> dict[str, Any]:
    found = as_meant(with_numbers(content), rules)
    validate(found, rules)
    return found

"""Read configs, merge them into the default, and check the result before any job runs."""

import difflib
import functools
import math
import re
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from recon.core.errors import InputError
from recon.core.home import DEFAULT_CONFIG, HOME
from recon.runs import config_meaning
from recon.runs.config_meaning import mistake
from recon.storage.decoding import read_text

_TEXT_KEYS = ("results", "scans", "reference", "caption", "question", "label", "units")
_OPTIONAL = ("paper", "claims", "geometry_checks", "studies")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value if node not in self.__dict__.setdefault("checked", set()) else ():
            if isinstance(key.value, str) and key.value in seen and key.value != "<<":
                raise yaml.MarkedYAMLError(None, None, f"the key {key.value} appears twice", key.start_mark)
            seen.add(str(key.value))
        self.checked.add(node)
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 010 as eight, 1:30 as ninety and 2026-01-02 as a date.
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
_Loader.add_constructor(
    "tag:yaml.org,2002:int",
    lambda _, node: int(node.value) if re.fullmatch(r"[-+]?\d+(_\d+)*", node.value) else node.value,
)


def read_config(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path, 10e6, words_matter=True).replace("\xa0", " ")
        content = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = str(getattr(error, "problem", error))
        hint = " Indent with spaces, not tabs." if "cannot start any token" in problem else ""
        raise InputError(f"{path}{where} is not valid YAML: {problem}.{hint}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold keys and values, such as 'seed: 1'.")
    if not content:
        return {}
    # A section whose lines are all commented out changes nothing, where the word null removes it.
    blank = [
        key.value for key, value in getattr(yaml.compose(text, _Loader), "value", ()) if value.value == ""
    ]
    return {key: value for key, value in content.items() if value is not None or key not in blank}


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def _with_numbers(value: Any, place: tuple[Any, ...] = ()) -> Any:
    """YAML 1.1 and Snakemake's --config leave 1e6 as text. Whole numbers become integers."""
    if isinstance(value, Mapping):
        return {key: _with_numbers(item, (*place, key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_numbers(item, place) for item in value]
    if place and place[-1] in _TEXT_KEYS:
        return str(value) if type(value) is int else value
    if isinstance(value, str) and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value):
        value = float(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise mistake(place, f"must be finite, not {value}")
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 1e15 else value


@functools.cache
def _schema() -> dict[str, Any]:
    return yaml.load((HOME / "workflow/schemas/config.schema.yaml").read_text(encoding="utf-8"), _Loader)


def unknown_key(place: Iterable[Any], key: Any, known: Iterable[str]) -> InputError:
    close = difflib.get_close_matches(str(key), list(known), 1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return mistake((*place, key), f"is not a known key{hint}. Allowed: {', '.join(known)}")


def _validate(content: Any, schema: Mapping[str, Any], prefix: tuple[Any, ...] = ()) -> None:
    errors = jsonschema.Draft202012Validator(schema).iter_errors(content)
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
    if "enum" in rule:
        allowed = "one of " + ", ".join(map(str, rule["enum"]))
    else:
        allowed = rule.get("description") or f"a map with the keys {', '.join(rule['properties'])}"
    raise mistake(place, f"must be {allowed}, not {str(error.instance)[:60]!r}")


def _validate_varied_values(config: Mapping[str, Any]) -> None:
    settings = _schema()["properties"]["methods"]["additionalProperties"]["properties"]
    settings = {name: rule for name, rule in settings.items() if name != "method"}
    for study, sweeps in config["studies"].items():
        for name, sweep in (sweeps or {}).items():
            for setting, values in (sweep or {}).get("vary", {}).items():
                place = ("studies", study, name, "vary")
                if setting not in settings:
                    raise unknown_key(place, setting, settings)
                _validate(values or [], {"items": settings[setting]}, (*place, setting))


def _following_the_paper(config: dict[str, Any], default: Mapping[str, Any]) -> dict[str, Any]:
    """Shipped sweeps repeat the paper's image sizes and count of angles, and follow a change to those."""
    paper, usual, changes = config["paper"], default["paper"], dict[str, Any]()
    for study, sweeps in default["studies"].items():
        for name, shipped in sweeps.items():
            if not (sweep := (config["studies"].get(study) or {}).get(name)):
                continue
            change, fixed, modality = {}, sweep.get("fixed", {}), shipped["modality"]
            if fixed.get("size") == shipped.get("fixed", {}).get("size") == usual[modality]["size"]:
                change["fixed"] = {"size": paper[modality]["size"]}
            if (counts := shipped["vary"].get("f_angles")) and sweep["vary"].get("f_angles") == counts:
                angles = min(sweep["vary"].get("angles") or [fixed.get("angles", paper["angles"])])
                change["vary"] = {"f_angles": [*(count for count in counts if count < angles), angles]}
            changes = merged(changes, {study: {name: change}})
    return merged(config, {"studies": changes})


def resolve(changes: Mapping[str, Any]) -> dict[str, Any]:
    """The whole config of a run. Resolving it again changes nothing.

    A part that is null keeps its default settings, for when it is a target, and is listed in `omitted`.
    """
    default = _with_numbers(read_config(DEFAULT_CONFIG))
    given = {key: value for key, value in changes.items() if value is not None or key not in default}
    omitted = [key for key in _OPTIONAL if key in changes and key not in given]
    config = _with_numbers(merged(default, given | ({"omitted": omitted} if omitted else {})))
    _validate(config, _schema())
    _validate_varied_values(config)
    config = _following_the_paper(config, default)
    config_meaning.check(config)
    return config


def resolve_snakemakes(config: Mapping[str, Any], files: Iterable[str | Path]) -> dict[str, Any]:
    """Snakemake's own reader cannot tell a blank section from null, so its files are read again."""
    read = functools.reduce(merged, (read_config(Path(file)) for file in files), dict[str, Any]())
    blank = [key for key, value in config.items() if value is None and read.get(key, ()) is not None]
    given = {key: value for key, value in config.items() if key not in blank}
    return resolve(given | {key: read[key] for key in blank if key in read})


def publishable(config: Mapping[str, Any]) -> dict[str, Any]:
    """Without the folder of the scans' table, which may name a patient."""
    return {**config, "scans": Path(config["scans"]).name}


def scientific(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that the tables' numbers depend on."""
    kept = {
        key: value
        for key, value in config.items()
        if key not in ("results", "scans", "verify", "benchmark", "omitted")
    }
    kept["methods"] = {
        name: {key: value for key, value in preset.items() if key != "label"}
        for name, preset in config["methods"].items()
    }
    kept["studies"] = {
        study: {
            name: {
                key: value
                for key, value in sweep.items()
                if key not in ("caption", "question", "figures", "split")
            }
            for name, sweep in (sweeps or {}).items()
            if sweep
        }
        for study, sweeps in config["studies"].items()
    }
    return kept

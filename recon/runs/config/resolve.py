"""Merge a config into the default, and check the result before any job runs."""

import copy
import functools
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from recon.core.paths import DEFAULT_CONFIG
from recon.runs import config_checks
from recon.runs.config.files import merged, paths_in, read_config, with_paths
from recon.runs.config_schema import schema
from recon.storage.cells import NUMBER
from recon.storage.schema import Unquoted, as_meant, as_written, mistake, validate, with_numbers
from recon.studies.plan.ranges import with_ranges_expanded
from recon.studies.plan.sweep import STAGES
from recon.studies.user import entries, process
from recon.studies.user.commands import FOLDER

_OPTIONAL = ("paper", "claims", "geometry_checks", "studies")


def _require_sweep_level(studies: Any) -> None:
    for study, sweeps in studies.items() if isinstance(studies, Mapping) else ():
        settings = ("modality", "phantoms", "methods")
        if isinstance(sweeps, Mapping) and any(isinstance(sweeps.get(key), str | list) for key in settings):
            raise mistake(
                ("studies", study),
                "lacks the level of the sweep. A study holds sweeps, and each has a name: "
                f"studies: {{{study}: {{my_sweep: {{modality: ..., vary: ...}}}}}}",
            )


def _drop_void_places(sweep: dict[str, Any], shipped: Mapping[str, Any]) -> None:
    """A shipped figure lets go of a value that it held, if the user's config has taken that value away."""
    dims = {"phantom": sweep["phantoms"], "stage": sweep.get("stages", STAGES), **sweep.get("vary", {})}
    for name, figure in sweep.get("figures", {}).items():
        held = shipped.get("figures", {}).get(name, {}).get("at", {})
        if figure and held:
            at = figure["at"].items()
            figure["at"] = {
                dim: one for dim, one in at if one in (dims.get(dim) or ()) or held.get(dim) != one
            }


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
            if (counts := shipped.get("vary", {}).get("f_angles")) and sweep.get("vary", {}).get(
                "f_angles"
            ) == counts:
                angles = min(sweep.get("vary", {}).get("angles") or [fixed.get("angles", paper["angles"])])
                change["vary"] = {"f_angles": [*(count for count in counts if count < angles), angles]}
            changes = merged(changes, {study: {name: change}})
            _drop_void_places(sweep, shipped)
    return merged(config, {"studies": changes})


def _section(config: object, *keys: str) -> Mapping[str, Any]:
    """Empty unless it is a map. The config has not been checked yet."""
    for key in keys:
        config = config.get(key) if isinstance(config, Mapping) else None
    return config if isinstance(config, Mapping) else {}


def _is_whole_sweep(entry: object) -> bool:
    return _section(entry).keys() >= {"modality", "phantoms", "methods"}


def _with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """The user's config over the default. What it defines replaces ours, and any other entry changes ours."""
    default = copy.deepcopy(_default())
    for name in _section(given, "methods"):
        if _section(given, "methods", name).keys() & {"method", "function", "command"}:
            default["methods"].pop(name, None)
    for study, sweeps in default["studies"].items():
        for name in list(sweeps):
            entry = _section(given, "studies", study, name)
            for part in (("vary",), ("uncertain",), ("tune", "vary")):
                for key in filter(_section(entry, *part).get, _section(entry, *part)):
                    sweeps[name].get("fixed", {}).pop(key, None)
            if _is_whole_sweep(entry):
                del sweeps[name]
    config = merged(default, given)
    if config["shipped"] is False and _section(config, "studies"):
        for study, ours in default["studies"].items():
            own = {name: one for name, one in _section(config, "studies", study).items() if name not in ours}
            config["studies"][study] = own or None
    return config


@functools.cache
def _default() -> dict[str, Any]:
    # Through JSON, so that no two sweeps share a part, as YAML's aliases have them do.
    return json.loads(json.dumps(with_ranges_expanded(with_numbers(read_config(DEFAULT_CONFIG)))))


def _typed(value: Any, place: tuple[Any, ...] = ()) -> Any:
    """Where a user's arguments may stand, values stay as written until it is known whose they are."""
    if not isinstance(value, Mapping):
        return with_numbers(value, place)
    match place:
        case ("methods" | "measures", _) if entries.is_users(value):
            label = {"label": with_numbers(value["label"], ("label",))} if "label" in value else {}
            return as_written({**value, **label}, place)
        case (
            ("studies", _, _, "fixed" | "vary")
            | ("studies", _, _, "figures", _, "at")
            | ("studies", _, _, "tune", "vary")
        ):
            return as_written(value, place)
    return {
        str(key) if isinstance(key, str) else key: _typed(one, (*place, key)) for key, one in value.items()
    }


def resolve(changes: Mapping[str, Any]) -> dict[str, Any]:
    """The whole config of a run. Resolving it again changes nothing.

    A part that is null keeps its default settings, for when it is a target, and is listed in `omitted`.
    """
    given = {key: value for key, value in changes.items() if value is not None or key not in _default()}
    omitted = [key for key in _OPTIONAL if key in changes and key not in given]
    if given.get("shipped") is False:
        omitted = [key for key in _OPTIONAL if key != "studies" or key in omitted]
    _require_sweep_level(given.get("studies"))
    config = _with_defaults(with_ranges_expanded(given) | ({"omitted": omitted} if omitted else {}))
    config = as_meant(_typed(config), schema())
    validate(config, schema())
    config_checks.limit_cells(config)
    with process.closing():
        config = config_checks.with_checked_settings(config)
        if config["shipped"]:
            config = _following_the_paper(config, _default())
        config_checks.check(config)
    return config


def _as_in_files(value: Any, read: Any) -> Any:
    """Snakemake does not keep whether a number had quotes. Unless a file shows that it had, it is one."""
    if isinstance(value, Mapping):
        stated = read if isinstance(read, Mapping) else {}
        keys = {key: key for key in stated}
        return {keys.get(key, key): _as_in_files(item, stated.get(key)) for key, item in value.items()}
    if isinstance(value, list):
        is_same = isinstance(read, list) and len(read) == len(value)
        return [_as_in_files(item, read[k] if is_same else None) for k, item in enumerate(value)]
    if not isinstance(value, str):
        return value
    return read if read == value else Unquoted(value) if NUMBER.fullmatch(value) else value


def resolve_snakemakes(config: Mapping[str, Any], files: Iterable[str | Path]) -> dict[str, Any]:
    """Snakemake's own reader cannot tell a blank section from null, so its files are read again."""
    read = functools.reduce(merged, (read_config(Path(file)) for file in files), dict[str, Any]())
    blank = [key for key, value in config.items() if value is None and read.get(key, ()) is not None]
    given = {key: _as_in_files(value, read.get(key)) for key, value in config.items() if key not in blank}
    return resolve(merged(given | {key: read[key] for key in blank if key in read}, paths_in(read, str)))


def publishable(config: Mapping[str, Any]) -> dict[str, Any]:
    """Without the folders of the user's files, which may name a patient."""
    found = with_paths(config, lambda path: Path(path).name)
    methods = {
        name: {key: value for key, value in entry.items() if key != FOLDER}
        for name, entry in found["methods"].items()
    }
    return {**found, "methods": methods, "scans": Path(config["scans"]).name}


def scientific(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that the tables' numbers depend on."""
    config = publishable(config)
    settings = {
        key: value
        for key, value in config.items()
        if key not in ("results", "scans", "verify", "benchmark", "omitted", "shipped")
    }
    settings["methods"] = {
        name: {key: value for key, value in preset.items() if key != "label"}
        for name, preset in config["methods"].items()
    }
    settings["studies"] = {
        study: {
            name: {
                key: value
                for key, value in sweep.items()
                if key not in ("caption", "question", "group", "figures", "split")
            }
            for name, sweep in (sweeps or {}).items()
            if sweep
        }
        for study, sweeps in config["studies"].items()
    }
    return settings

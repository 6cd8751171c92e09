"""Merge a user's config into the default, and check the result before any job runs."""

import datetime
import functools
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from recon.core.paths import DEFAULT_CONFIG
from recon.core.settings import NUMBER, Unquoted, as_written
from recon.runs.config.files import merged, paths_in, read_config
from recon.runs.config.model import OPTIONAL_PARTS, Config
from recon.studies.user import process


@functools.cache
def _default_as_json() -> str:
    return json.dumps(as_written(read_config(DEFAULT_CONFIG)))


def _section(config: object, *keys: str) -> Mapping[str, Any]:
    """The map at this path of a config that has not been checked yet. Empty if there is none."""
    for key in keys:
        config = config.get(key) if isinstance(config, Mapping) else None
    return config if isinstance(config, Mapping) else {}


def _with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """The user's config over the default. What it defines replaces ours, and any other entry changes ours."""
    default = json.loads(_default_as_json())
    for name in _section(given, "methods"):
        if _section(given, "methods", name).keys() & {"method", "function", "command"}:
            default["methods"].pop(name, None)
    for study, sweeps in default["studies"].items():
        for name in list(sweeps):
            entry = _section(given, "studies", study, name)
            swept = {
                **_section(entry, "vary"),
                **_section(entry, "uncertain"),
                **_section(entry, "tune", "vary"),
            }
            if "angles" in {
                **swept,
                **_section(entry, "fixed"),
            }:  # They take the place of ours, in figures too.
                sweeps[name] = json.loads(json.dumps(sweeps[name]).replace('"views_per_bin"', '"angles"'))
            for key in filter(swept.get, swept):
                sweeps[name].get("fixed", {}).pop(key, None)
            axes = (figure.get("x") for figure in sweeps[name].get("figures", {}).values())
            for key in _section(entry, "fixed").keys() - {*swept, *axes}:
                sweeps[name].get("vary", {}).pop(key, None)
            if entry.keys() >= {"modality", "phantoms", "methods"}:
                del sweeps[name]
    config = merged(default, given)
    for study, ours in default["studies"].items() if config["shipped"] is False else ():
        if own := _section(config, "studies", study):
            config["studies"][study] = {name: one for name, one in own.items() if name not in ours}
    return config


def _following_the_paper(config: Config) -> Config:
    """Shipped sweeps repeat the paper's image sizes and count of angles, and follow a change to those.

    A shipped figure also lets go of a value that it held, if the user's config has taken that value away.
    """
    default, stated = json.loads(_default_as_json()), config.as_stated()
    for study, sweeps in default["studies"].items():
        for name in sweeps.keys() & config.studies.get(study, {}).keys():
            shipped, entry, changed = (
                sweeps[name],
                config.studies[study][name],
                stated["studies"][study][name],
            )
            usual = default["paper"][shipped["modality"]]["size"]
            if entry.fixed.get("size") == shipped.get("fixed", {}).get("size") == usual:
                changed["fixed"]["size"] = stated["paper"][shipped["modality"]]["size"]
            if (counts := shipped.get("vary", {}).get("f_angles")) and entry.vary.get("f_angles") == counts:
                angles = min(
                    changed["vary"].get("angles") or [entry.fixed.get("angles", stated["paper"]["angles"])]
                )
                changed["vary"]["f_angles"] = [*(count for count in counts if count < angles), angles]
            dims: dict[str, list] = {"phantom": entry.phantoms, "stage": entry.stages, **entry.vary}
            for figure, spec in (changed.get("figures") or {}).items():
                for dim, value in _section(shipped, "figures", figure, "at").items():
                    if spec.get("at", {}).get(dim) == value and value not in dims.get(dim, ()):
                        del spec["at"][dim]
    return Config.of(stated)


def resolve(changes: Mapping[str, Any]) -> Config:
    """The whole config of a run, from the keys that a user gives. Raises a ConfigError for a mistake."""
    default = json.loads(_default_as_json())
    given = {key: value for key, value in changes.items() if value is not None or key not in default}
    omitted = [key for key in OPTIONAL_PARTS if key in changes and key not in given]
    if given.get("shipped") is False:
        omitted = [key for key in OPTIONAL_PARTS if key != "studies" or key in omitted]
    config = Config.of(_with_defaults(given | ({"omitted": omitted} if omitted else {})))
    config = _following_the_paper(config) if config.shipped else config
    with process.closing():
        config.check()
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
        return str(value) if isinstance(value, datetime.date) else value
    return read if read == value else Unquoted(value) if NUMBER.fullmatch(value) else value


def resolve_snakemakes(config: Mapping[str, Any], files: Iterable[str | Path]) -> Config:
    """Resolve the config that Snakemake has read from these files and from its flags.

    Its reader cannot tell a blank section from null, so the files are read again.
    """
    read = functools.reduce(merged, (read_config(Path(file)) for file in files), dict[str, Any]())
    blank = [key for key, value in config.items() if value is None and read.get(key, ()) is not None]
    given = {key: _as_in_files(value, read.get(key)) for key, value in config.items() if key not in blank}
    if isinstance(given.get("style"), str) and "style" in read:  # Its file lies beside the config.
        given["style"] = read["style"]
    return resolve(merged(given | {key: read[key] for key in blank if key in read}, paths_in(read, str)))

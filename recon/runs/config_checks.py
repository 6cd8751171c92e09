"""The mistakes in a config that a schema cannot see: names that do not exist, settings that do not fit."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.methods import METHODS
from recon.phantoms import catalogue
from recon.phantoms.shapes import Phantom
from recon.runs.config_schema import FIXED_RULES, VARIED_RULES, schema
from recon.storage.schema import mistake, unknown_key, validated
from recon.studies.plan import budget
from recon.studies.plan.cell import GIVEN_SETTINGS, MEANT_ALIKE
from recon.studies.plan.checks import check_sweep
from recon.studies.plan.from_config import (
    grid_of,
    is_user_argument,
    settings_under,
    signature_in_sweeps,
    sweep_entries,
    sweeps,
    tuning_measures,
)
from recon.studies.plan.ranges import names_in
from recon.studies.user import entries
from recon.studies.user.commands import FORMATS
from recon.studies.user.signatures import Signature

MOST_CELLS = 1_000_000
_ENTRY_RULES: dict[str, dict[str, Any]] = {
    "volume": {"type": "boolean", "description": "true or false"},
    "timeout": {"type": "number", "exclusiveMinimum": 0, "description": "a number of seconds above 0"},
    "ideal": {
        "anyOf": [{"enum": ["highest", "lowest"]}, {"type": "number"}],
        "description": "highest, lowest or a number",
    },
    "format": {"enum": list(FORMATS)},
    "inputs": {
        "type": "array",
        "items": {"type": "string", "description": "a path"},
        "description": "a list of paths",
    },
}

# The keys of an entry that only some functions have.
_ROLES = {"ideal": ["measure"], "train": ["method"]} | {
    key: ["method", "measure"] for key in ("label", "volume")
}


def limit_cells(config: Mapping[str, Any]) -> None:
    def cells(entry: Mapping[str, Any]) -> int:
        lists = (entry["phantoms"], entry["methods"], *entry.get("vary", {}).values())
        rows = (
            entry.get("samples", budget.USUAL_SAMPLES) * (len(entry["uncertain"]) + 2)
            if entry.get("uncertain")
            else 1
        )
        count = math.prod(len(values or [0]) for values in lists) * rows
        if not entry.get("tune"):
            return count
        # No method has more trials than the whole grid, and most have far fewer.
        trials = len(entry["tune"]["phantoms"]) * math.prod(map(len, grid_of(entry).values()))
        return count + count // len(entry["phantoms"]) // len(entry["methods"]) * trials

    counts = {key: cells(entry) for key, entry in sweep_entries(config).items()}
    if sum(counts.values()) > MOST_CELLS:
        largest = max(counts, key=counts.__getitem__)
        raise mistake(
            ("studies", *largest),
            f"has {counts[largest]:,} cells, and all sweeps together may have {MOST_CELLS:,}. "
            "Vary fewer values",
        )


def _built(config: Mapping[str, Any], name: str, place: tuple[str, ...]) -> Any:
    try:
        return catalogue.build(catalogue.definition(name, config["phantoms"]))
    except InputError as error:
        raise mistake(place, f"cannot be used. {error}") from None


def _check_phantoms(
    config: Mapping[str, Any], names: Iterable[str], spect: bool, place: tuple[str, ...]
) -> None:
    # Random chests are sound as they are drawn, and hundreds of them would take seconds to build.
    for name in (name for name in names if not catalogue.is_random(name, config["phantoms"])):
        phantom = _built(config, name, place)
        if spect and phantom.attenuation is None:
            raise mistake(place, f"names {name}, which has no attenuation. SPECT needs a phantom with one")
        if not (
            any(shape.value for shape in phantom.shapes)
            if isinstance(phantom, Phantom)
            else phantom.image.any()
        ):
            raise mistake(place, f"names {name}, whose values are all zero")
        if place[0] == "paper" and phantom.slices is not None:
            raise mistake(place, f"names {name}, which has several slices. Choose one with `slices`")


def _signature(entry: Mapping[str, Any], place: tuple[str, ...]) -> Signature:
    try:
        if command := entries.command_of(entry):
            command.check()
        return entries.signature(entry)
    except InputError as error:
        raise mistake((*place, entries.kind_key(entry)), f"cannot be used. {error}") from None


def _settings(
    stated: Mapping[str, Any], takers: list[Signature], place: tuple[str, ...], rules: Mapping[str, Any]
) -> dict[str, Any]:
    """Each must be one of our settings, or a keyword of a user's function. Under `vary`, each has a list."""
    arguments, found = {key for one in takers for key in one.named} - {"size"}, dict(stated)
    for key, value in stated.items():
        is_ours, in_sweep = not is_user_argument(key, takers), place[0] == "studies"
        sets_the_scan = in_sweep and key in GIVEN_SETTINGS and key != "phantom"
        if sets_the_scan and key in arguments and key not in MEANT_ALIKE:
            raise mistake(
                (*place, key),
                "would set both the scan of every method and your function's argument. Rename the argument",
            )
        if is_ours and key in rules and (key not in arguments or sets_the_scan):
            rule = {"type": ["array", "null"], "items": rules[key]} if place[-1] == "vary" else rules[key]
            checked = validated(value, rule, (*place, key))
            is_handed_on = key in arguments or (not in_sweep and takers[0].collects_any)
            found[key] = value if is_handed_on and checked == value else checked
        elif is_ours and key not in arguments and in_sweep:
            raise mistake((*place, key), "cannot be varied. Put it under `fixed`")
        elif key not in arguments and not any(one.takes_any for one in takers):
            raise unknown_key(place, key, [*rules, *sorted(arguments)])
        elif not isinstance(key, str):
            raise mistake(place, f"has the key {key!r}, which is no name. Put it in quotes")
    return found


def _require_stated_once(sweep: Mapping[str, Any], place: tuple[str, ...]) -> None:
    for name in sweep.get("fixed", ()):
        for key, values in (
            ("vary", sweep.get("vary")),
            ("uncertain", sweep.get("uncertain")),
            ("tune.vary", grid_of(sweep)),
        ):
            if values and values.get(name):
                raise mistake(
                    (*place, "fixed", name),
                    f"is under `{key}` too. Leave out one of the two, or write `{name}: null` under `{key}`",
                )


def _check_budget(entry: Mapping[str, Any], takers: list[Signature], place: tuple[str, ...]) -> None:
    factors = {name: law for name, law in entry.get("uncertain", {}).items() if law}
    if "samples" in entry and not factors:
        raise mistake((*place, "samples"), "needs `uncertain`, with the settings to draw")
    if (samples := entry.get("samples", 2)) & (samples - 1):
        raise mistake((*place, "samples"), f"must be a power of two, such as {2 ** samples.bit_length()}")
    for name, law in factors.items():
        here, ((kind, (first, second)),) = (*place, "uncertain", name), law.items()
        setting = None if is_user_argument(name, takers) else name
        if not setting or any(name in one.named for one in takers):
            _settings({name: first}, takers, here[:-1], VARIED_RULES)
        if not budget.is_numeric(setting) or name == "realisations":
            raise mistake(here, "cannot be drawn from a range of numbers. Put it under `vary`")
        if clash := {name, budget.SAMPLE} & {key for key, values in entry.get("vary", {}).items() if values}:
            raise mistake(
                (*place, "vary", clash.pop()), "cannot stand beside `uncertain`. Leave out one of them"
            )
        if second <= (first if kind == "uniform" else 0):
            needs = "a `from` below its `to`" if kind == "uniform" else "a standard deviation above 0"
            raise mistake(here, f"needs {needs}, not [{first}, {second}]")
        low, high = budget.bounds(setting)
        if not low <= first <= (second if kind == "uniform" else first) <= high:
            raise mistake(here, f"must lie from {low:g} to {high:g}")


def _checked_training(stated: object, place: tuple[str, ...]) -> dict[str, Any]:
    rules = schema()["$defs"]["train"]
    if not isinstance(stated, Mapping):
        raise mistake(place, f"must be {rules['description']}, not {stated!r}")
    ours = {key: value for key, value in stated.items() if key in rules["properties"]}
    if "phantoms" in ours:
        ours["phantoms"] = names_in(ours["phantoms"], (*place, "phantoms"))
    ours = validated(ours, rules, place)
    trainer = {key: value for key, value in stated.items() if key not in entries.OF_TRAINING}
    _signature(trainer, place)
    settings = _settings(settings_under(trainer), [Signature()], place, FIXED_RULES)
    trainer = {key: value for key, value in trainer.items() if key not in settings}
    _check_entry(trainer, place, "training")
    return trainer | settings | ours


def _check_entry(entry: dict[str, Any], place: tuple[str, ...], role: str) -> None:
    signature = _signature(entry, place)
    ours, stated = entries.entry_keys(entry)
    entry |= _settings(stated, [signature], place, VARIED_RULES if role == "method" else {})
    for key in (key for key in ours if role not in _ROLES.get(key, [role])):
        raise mistake((*place, key), f"is for a {' or a '.join(_ROLES[key])}, and not for a {role}")
    if ours.get("train") is not None:
        entry["train"] = _checked_training(ours["train"], (*place, "train"))
    for key in ours.keys() & _ENTRY_RULES:
        entry[key] = validated(entry[key], _ENTRY_RULES[key], (*place, key))
    if missing := [path for path in entries.declared_inputs(entry) if not Path(path).exists()]:
        raise mistake((*place, "inputs"), f"names {missing[0]}, which does not exist")


def with_checked_settings(config: dict[str, Any]) -> dict[str, Any]:
    """The settings that the schema leaves open, because users' functions add to them."""
    for section in ("methods", "measures"):
        for name, entry in config[section].items():
            if entries.is_users(entry):
                _check_entry(entry, (section, name), section.removesuffix("s"))
    for (study, name), sweep in sweep_entries(config).items():
        named = [
            one if one in config["methods"] or one.lower() not in METHODS else one.lower()
            for one in sweep["methods"]
        ]
        measured = (*sweep.get("measures", config["measures"]), *tuning_measures(sweep))
        used = [config["methods"].get(one, {}) for one in named]
        used += [config["measures"].get(one, {}) for one in measured]
        takers = [entries.signature(one) for one in used if entries.is_users(one)]
        takers += map(signature_in_sweeps, filter(None, map(entries.trainer_in, used)))
        sweep["methods"] = list(dict.fromkeys(named))
        for part, rules in (("vary", VARIED_RULES), ("fixed", FIXED_RULES)):
            if part in sweep:
                sweep[part] = _settings(sweep[part], takers, ("studies", study, name, part), rules)
        if tune := sweep.get("tune"):
            tune["vary"] = _settings(
                tune["vary"], takers, ("studies", study, name, "tune", "vary"), VARIED_RULES
            )
        _require_stated_once(sweep, ("studies", study, name))
        _check_budget(sweep, takers, ("studies", study, name))
    return config


def check(config: Mapping[str, Any]) -> None:
    paper = config["paper"]
    for name in config["phantoms"]:
        _built(config, name, ("phantoms", name))
    for group in ("pet", "spect", "chest"):
        _check_phantoms(config, paper[group]["phantoms"], group != "pet", ("paper", group, "phantoms"))
    if isinstance(paper["f_angles"], int) and paper["f_angles"] > paper["angles"]:
        raise mistake(("paper", "f_angles"), f"must not exceed the {paper['angles']} angles")
    for name, preset in config["methods"].items():
        if not entries.is_users(preset) and preset["method"] not in METHODS:
            raise mistake(("methods", name, "method"), f"must be one of {', '.join(METHODS)}")
    if taken := [name for name in config["measures"] if name.endswith(("_sd", "_se"))]:
        raise mistake(("measures", taken[0]), "ends as the columns of spreads do. Choose another name")
    for (study, name), entry in sweep_entries(config).items():
        place = ("studies", study, name)
        is_spect = entry["modality"] == "spect"
        _check_phantoms(config, entry["phantoms"], is_spect, (*place, "phantoms"))
        if tune := entry.get("tune"):
            _check_phantoms(config, tune["phantoms"], is_spect, (*place, "tune", "phantoms"))
        for method in entry["methods"]:
            if training := entries.training_in(config["methods"].get(method, {})):
                _check_phantoms(
                    config, training["phantoms"], is_spect, ("methods", method, "train", "phantoms")
                )
    planned = sweeps(config).values()
    for sweep in planned:
        check_sweep(config, sweep)
    drawings = [(sweep.study, f"{sweep.name}-{name}") for sweep in planned for name in sweep.figures]
    if twice := [drawing for drawing in drawings if drawings.count(drawing) > 1]:
        raise mistake(
            ("studies", twice[0][0]), f"has two figures that would be named {twice[0][1]}. Rename one"
        )

"""From a config to its sweeps."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from recon.core.frozen import FrozenMap
from recon.core.settings import settings_of
from recon.methods import METHODS
from recon.phantoms.catalogue import build, definition
from recon.smoothing.filter_settings import Filters
from recon.studies import measures
from recon.studies.plan.budget import SAMPLE, USUAL_SAMPLES, Budget
from recon.studies.plan.cell import CELL_SETTINGS, GIVEN_SETTINGS, SETTINGS, Cell
from recon.studies.plan.figure_kinds import BUDGET_FIGURES, USUAL_FIGURES, kind_of
from recon.studies.plan.sweep import STAGES, Stated, Sweep, Trainer, base_settings, meant
from recon.studies.plan.trials import acting_settings
from recon.studies.plan.tuning import Tuning
from recon.studies.user import entries, probing
from recon.studies.user.commands import FORMATS
from recon.studies.user.entries import Arguments, Entry, UserFunction
from recon.studies.user.signatures import Signature


def is_user_argument(key: str, signatures: Iterable[Signature]) -> bool:
    """Whether a key sets an argument of the user's functions, and nothing of ours.

    The paper's filters follow every method, so a function that names one of their settings means its own.
    """
    return key not in SETTINGS or (
        key in settings_of(Filters) and any(key in one.named for one in signatures)
    )


def grid_of(entry: Entry) -> dict[str, list[object]]:
    """The settings that a sweep tunes, with the values to try."""
    return {name: values for name, values in (entry.get("tune") or {}).get("vary", {}).items() if values}


def tuning_measures(entry: Entry) -> list[str]:
    return [entry["tune"].get("measure", "relative_l2")] if entry.get("tune") else []


def _swept(entry: Entry) -> list[str]:
    return [*entry.get("fixed", ()), *entry.get("vary", ()), *entry.get("uncertain", ()), *grid_of(entry)]


def _told(stated: Entry, signature: Signature, is_method: bool) -> list[str]:
    trained = [entries.TRAINED] if entries.training_in(stated) and entries.TRAINED in signature.named else []
    if "function" not in stated:
        return [*entries.TOLD_TO_PROGRAMS, *trained]
    if is_method:
        wanted = {*signature.named, *(["size"] if signature.collects_any else [])}
        return [*(key for key in entries.TOLD if key in wanted), *trained]
    # In `def ssim(image, truth, size=7)`, the size is a window's.
    return [key for key in entries.TOLD_TO_MEASURES if key in {*signature.named} - {*signature.with_value}]


def _own_keys(stated: Entry) -> dict[str, Any]:
    """The keys of its entry that go to the function. The others are settings of ours."""
    signature, others = entries.signature(stated), entries.entry_keys(stated)[1]
    return {
        key: value
        for key, value in others.items()
        if key in signature.named or signature.collects_any or key not in (*CELL_SETTINGS, "iterations")
    }


def _is_stopped(stated: Entry, entry: Entry) -> bool:
    """Any function may return an iterator. One that is handed `iterations` may also count them itself."""
    signature = entries.signature(stated)
    is_handed = "iterations" in (*signature.named, *_own_keys(stated))
    may_iterate = "function" in stated and not is_handed and "iterations" in (*_swept(entry), *stated)
    return signature.is_generator or may_iterate


def _checksum(stated: Entry) -> str:
    return probing.checksum([*entries.own_files(stated), *entries.declared_inputs(stated)])


def _function(stated: Entry, entry: Entry, is_method: bool) -> UserFunction:
    """Its arguments are those of its definition, and then those that the sweep fixes."""
    ours, own, signature = entries.entry_keys(stated)[0], _own_keys(stated), entries.signature(stated)
    swept = [key for key in _swept(entry) if is_user_argument(key, [signature])]
    # A value in the config prevails, unless it is the sweep's true collimator or size.
    given = {*own, *swept} - {"size"}
    takes = [key for key in _told(stated, signature, is_method) if key not in given]
    others = [*own, *swept] if signature.takes_any else []
    names = [key for key in dict.fromkeys((*signature.named, *others)) if key not in (*takes, "size")]
    is_stopped = is_method and _is_stopped(stated, entry)
    arguments = {key: value for key, value in (own | entry.get("fixed", {})).items() if key in names}
    command = entries.command_of(stated)
    return UserFunction(
        stated[entries.kind_key(stated)],
        _checksum(stated),
        tuple(takes),
        tuple(names),
        Arguments({key: one for key, one in arguments.items() if not (is_stopped and key == "iterations")}),
        volume=bool(ours.get("volume")),
        is_stopped=is_stopped,
        timeout=ours.get("timeout"),
        lists_inputs="inputs" in ours,
        folder=command.folder if command else None,
        format=ours.get("format", FORMATS[0]) if command else None,
    )


def signature_in_sweeps(trainer: Entry) -> Signature:
    """Of a sweep's values it gets those that it names, unless they are settings such as OSEM's iterations."""
    return Signature([key for key in entries.signature(trainer).named if key not in SETTINGS])


def settings_under(training: Entry) -> Stated:
    """The keys under `train` that set its scans. One that the function names is its argument."""
    named = entries.signature(training).named
    return {key: value for key, value in training.items() if key in GIVEN_SETTINGS[1:] and key not in named}


def _trainer(stated: Entry, entry: Entry, config: Mapping[str, Any]) -> Trainer:
    training, trainer = stated["train"], entries.trainer_in(stated)
    assert trainer
    ours, others = entries.entry_keys(trainer)
    settings = settings_under(trainer)
    arguments = {key: value for key, value in others.items() if key not in settings}
    named, swept = entries.signature(trainer).named, signature_in_sweeps(trainer).named
    function = UserFunction(
        trainer["function"],
        _checksum(trainer),
        tuple(key for key in entries.TOLD_TO_TRAINERS if key in named and key not in arguments),
        tuple(swept),
        Arguments(arguments),
        timeout=ours.get("timeout"),
        lists_inputs="inputs" in ours,
    )
    phantoms = {name: definition(name, config["phantoms"]) for name in training["phantoms"]}
    resources = {key: training[key] for key in ("runtime", "mem_mb") if key in training}
    return Trainer(function.given(entry.get("fixed", {})), phantoms, meant(settings), resources)


def _preset(stated: Entry, entry: Entry) -> Stated:
    """A function holds our settings, unless its signature claims them. A sweep's options prevail."""
    if not entries.is_users(stated):
        return {key: value for key, value in stated.items() if key != "label"}
    signature, is_stopped = entries.signature(stated), _is_stopped(stated, entry)
    return {
        key: value
        for key, value in entries.entry_keys(stated)[1].items()
        if not is_user_argument(key, [signature])
        if key not in signature.named or (is_stopped and key == "iterations")
        if not (key in _swept(entry) and key not in CELL_SETTINGS and (signature.takes_any or is_stopped))
    }


def _caveats(sweep: Sweep) -> dict[str, str]:
    """What our methods in the sweep model, and a user's function cannot learn of."""
    cells = list(sweep.typical_cells()) if sweep.functions else []
    ours = [cell for cell in cells if isinstance(cell.reconstruction.method, str)]
    background = "scatter" if sweep.modality == "spect" else "randoms"
    blurred = [cell for cell in ours if cell.modelled_collimator]
    stacked = any(
        build(phantom).slices is not None for phantom in {cell.acquisition.phantom for cell in blurred}
    )
    found = {}
    for name, function in sweep.functions.items():
        lacks = []
        if any(cell.assumed_background_fraction for cell in ours) and not function.models("scatter"):
            lacks.append(f"the {background} (add the argument `scatter`)")
        if blurred and not function.models("collimator"):
            lacks.append("the collimator (add the argument `projector` or `collimator`)")
        elif stacked and not function.volume:
            lacks.append("the neighbouring slices, which the collimator blurs together (add `volume: true`)")
        if lacks:
            found[name] = (
                f"Unlike our methods in this sweep, {function.name} is not told of {', or of '.join(lacks)}."
            )
    return found


def is_measure(name: str | None, config: Mapping[str, Any], entry: Mapping[str, Any]) -> bool:
    return bool(
        name and name not in entry.get("vary", ()) and (measures.named(name) or name in config["measures"])
    )


def measures_of(config: Mapping[str, Any], entry: Mapping[str, Any]) -> list[str]:
    drawn = [
        name for figure in entry.get("figures", {}).values() for name in (figure or {}).get("measures", ())
    ]
    drawn += [
        one["x"]
        for one in entry.get("figures", {}).values()
        if one and is_measure(one.get("x"), config, entry)
    ]
    names = [*entry.get("measures", [*measures.USUAL, *config["measures"]]), *drawn]
    errors = [f"{name}_se" for name in names if name not in config["measures"]]
    return list(dict.fromkeys(names + [name for name in errors if name in measures.MEASURES]))


def _in_use(sweep: Sweep, config: Mapping[str, Any]) -> Sweep:
    """Without the config's defaults that no cell uses, so that a change to those reruns nothing."""
    used = {name for name in settings_of(Filters) if "filtered" in sweep.stages}
    used |= {name for method in sweep.methods if method in METHODS for name in METHODS[method].settings}
    used = {name for name in used if SETTINGS[name].acts_in(sweep.modality)}
    is_noisy = "counts" in (*sweep.dims, *(sweep.budget.factors if sweep.budget else ())) or any(
        settings.get("counts") for settings in (sweep.base, *sweep.presets.values())
    )
    if is_noisy or sweep.functions:
        used.add("seed")
    unused = {"seed", *config["filters"], *METHODS["paper"].settings} - used
    return dataclasses.replace(
        sweep, base={key: value for key, value in sweep.base.items() if key not in unused}
    )


def _with_tuning(sweep: Sweep, config: Mapping[str, Any], entry: Entry) -> Sweep:
    if not entry.get("tune"):
        return sweep
    phantoms = {name: definition(name, config["phantoms"]) for name in entry["tune"]["phantoms"]}
    tuning = Tuning(phantoms, tuning_measures(entry)[0], grid_of(entry))
    planned = dataclasses.replace(sweep, tuning=tuning)
    acting = {method: acting_settings(planned, method) for method in sweep.dims["method"]}
    return dataclasses.replace(sweep, tuning=dataclasses.replace(tuning, acting=acting))


def _sweep(config: Mapping[str, Any], study: str, name: str, entry: Mapping[str, Any]) -> Sweep:
    vary = {setting: values for setting, values in entry.get("vary", {}).items() if values}
    factors = FrozenMap({name: law for name, law in entry.get("uncertain", {}).items() if law})
    budget = Budget(factors, entry.get("samples", USUAL_SAMPLES), config["seed"]) if factors else None
    samples = {SAMPLE: list(range(budget.rows))} if budget else {}
    usual = BUDGET_FIGURES if budget else USUAL_FIGURES
    figures = {
        key: {"caption": entry.get("caption", "")} | figure
        for key, figure in entry.get("figures", usual).items()
        if figure
    }
    named = {key: stated for key, stated in config["methods"].items() if key in entry["methods"]}
    functions = {key: _function(one, entry, True) for key, one in named.items() if entries.is_users(one)}
    measured = measures_of(config, entry)
    own_measures = {
        key: config["measures"][key]
        for key in (*measured, *tuning_measures(entry))
        if key in config["measures"]
    }
    takers = [
        entries.signature(one) for one in (*named.values(), *own_measures.values()) if entries.is_users(one)
    ]
    takers += map(signature_in_sweeps, filter(None, map(entries.trainer_in, named.values())))
    draws_time = any("seconds" in (one.get("x"), *one.get("measures", ())) for one in figures.values())
    arguments = [key for key in _swept(entry) if is_user_argument(key, takers)]
    fixed = {
        key: value
        for key, value in entry.get("fixed", {}).items()
        if key not in SETTINGS or key not in arguments
    }
    budget = budget and dataclasses.replace(
        budget, user_arguments=tuple(key for key in factors if key in arguments)
    )
    sweep = Sweep(
        study,
        name,
        entry["modality"],
        {"phantom": entry["phantoms"], "method": entry["methods"], **vary, **samples},
        entry.get("stages", list(STAGES)),
        base_settings(config, entry["modality"]) | meant(fixed),
        {key: _preset(stated, entry) for key, stated in named.items()},
        functions,
        {phantom: definition(phantom, config["phantoms"]) for phantom in entry["phantoms"]},
        # One run gives all the counts of iterations, so they stay in one job.
        entry.get("split", [*[dim for dim in vary if dim != "iterations"][:1], *samples]),
        figures,
        measured,
        {key: _function(stated, entry, False) for key, stated in own_measures.items()},
        entry.get("keep", []),
        budget,
        draws_time or bool(functions and "seconds" in entry.get("measures", ())),
        user_arguments=arguments,
        ideals={
            key: ideal
            for key, one in own_measures.items()
            if (ideal := entries.entry_keys(one)[0].get("ideal")) is not None
        },
        trainers={
            key: _trainer(one, entry, config) for key, one in named.items() if entries.training_in(one)
        },
    )
    sweep = _with_tuning(sweep, config, entry)
    return _in_use(dataclasses.replace(sweep, caveats=_caveats(sweep)), config)


def sweep_entries(config: Mapping[str, Any]) -> dict[tuple[str, str], dict[str, Any]]:
    """By the names of the study and the sweep."""
    studies = config["studies"].items()
    return {
        (study, name): entry for study, listed in studies for name, entry in (listed or {}).items() if entry
    }


def sweeps(config: Mapping[str, Any]) -> dict[tuple[str, str], Sweep]:
    return {key: _sweep(config, *key, entry) for key, entry in sweep_entries(config).items()}


def paper_groups(config: Mapping[str, Any]) -> dict[str, list[Cell]]:
    """The cells of the paper's PET and SPECT figures, and of SPECT in real chests."""
    paper = config["paper"]
    return {
        group: [
            Cell.of(
                base_settings(config, modality)
                | {"method": "paper", "size": paper[modality]["size"]}
                | {"phantom": definition(name, config["phantoms"])}
            )
            for name in paper[group]["phantoms"]
        ]
        for group, modality in (("pet", "pet"), ("spect", "spect"), ("chest", "spect"))
    }


def groups(config: Mapping[str, Any], planned: Mapping[tuple[str, str], Sweep]) -> dict[str, list[Sweep]]:
    """Sweeps of a study with one `group` share a figure of their curves. By the stem of its files."""
    found: dict[tuple[str, str], list[Sweep]] = {}
    for (study, name), sweep in planned.items():
        if (group := config["studies"][study][name].get("group")) and kind_of(
            sweep.first_figure
        ).can_be_grouped:
            found.setdefault((study, group), []).append(sweep)
    return {f"{study}/{some[0].name}-and-others": some for (study, _), some in found.items() if len(some) > 1}

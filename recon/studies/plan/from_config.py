"""From a config's entries to its sweeps."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from recon.core.errors import ConfigError, InputError, under_key
from recon.core.frozen import FrozenMap
from recon.core.settings import settings_of
from recon.methods import METHODS
from recon.phantoms import catalogue
from recon.phantoms.catalogue import Definition
from recon.phantoms.shapes import Phantom
from recon.smoothing.filter_settings import Filters
from recon.studies import measures
from recon.studies.plan import owners
from recon.studies.plan.budget import SAMPLE, Budget
from recon.studies.plan.cell import CELL_SETTINGS, INPUT_SETTINGS, SAME, SCAN_SETTINGS, SETTINGS, Cell
from recon.studies.plan.entries import (
    CodeEntry,
    Preset,
    Studies,
    SweepEntry,
    TrainingEntry,
    TuningEntry,
    expanded,
)
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import Sweep, Trainer, Tuning, Values, meant
from recon.studies.plan.trials import acting_settings
from recon.studies.user.function import name_of, owner_of

Item = TypeVar("Item")


def base_settings(config: Studies, modality: str) -> Values:
    """The paper's data, options and filters, without noise or mistakes."""
    defaults = {name: one.default for name, one in CELL_SETTINGS.items() if one.default != SAME}
    usual = {"modality": modality, "seed": config.seed, "attenuation_strength": int(modality == "spect")}
    return meant(defaults | config.paper.other_keys | config.filters.other_keys | usual)


def phantoms_named(config: Studies, stated: Iterable[str], modality: str) -> dict[str, Definition]:
    """The phantoms of these names and ranges. Raises for one that cannot be scanned."""
    own, found = config.own_phantoms, {}
    for name in expanded(stated):
        if name in found:
            raise ConfigError(["phantoms"], f"names {name} twice")
        try:
            found[name] = catalogue.definition(name, own)
            # Random chests are sound as they are drawn, and hundreds of them would take seconds to build.
            phantom = None if catalogue.is_random(name, own) else catalogue.build(found[name])
        except InputError as error:
            raise ConfigError(["phantoms"], f"cannot be used. {error}") from None
        if phantom and modality == "spect" and phantom.attenuation is None:
            raise ConfigError(
                ["phantoms"], f"names {name}, which has no attenuation. SPECT needs a phantom with one"
            )
        if phantom and not (
            any(shape.value for shape in phantom.shapes)
            if isinstance(phantom, Phantom)
            else phantom.image.any()
        ):
            raise ConfigError(["phantoms"], f"names {name}, whose values are all zero")
    return found


def paper_cells(config: Studies) -> dict[str, list[Cell]]:
    """The cells of the paper's PET and SPECT figures, and of SPECT in real chests."""
    found = {}
    for group, names in config.paper.groups.items():
        modality, images = ("pet", config.paper.pet) if group == "pet" else ("spect", config.paper.spect)
        with under_key("paper", group):
            phantoms = phantoms_named(config, names, modality).values()
            for one in phantoms:
                if catalogue.build(one).slices is not None:
                    raise ConfigError(
                        ["phantoms"], f"names {one.name}, which has several slices. Choose one with `slices`"
                    )
        settings = base_settings(config, modality) | {"method": "paper", "size": images.size}
        found[group] = [Cell.of(settings | {"phantom": one}) for one in phantoms]
    return found


def _method_names(config: Studies, entry: SweepEntry) -> list[str]:
    """One of ours may be named in any case."""
    known = [*METHODS, *config.methods]
    names = [name if name in known else name.lower() for name in entry.methods]
    for name in entry.methods:
        if name not in known and name.lower() not in METHODS:
            raise ConfigError(["methods"], f"names {name}. Allowed: {', '.join(known)}")
    return list(dict.fromkeys(names))


def _measure_names(config: Studies, entry: SweepEntry) -> list[str]:
    """Those that it lists, those that its figures draw, and the standard errors that come with some."""
    figures = (entry.figures or {}).values()
    names = [
        *(entry.measures or [*measures.USUAL, *config.measures]),
        *(name for one in figures for name in one.measures),
    ]
    along = (one.x for one in figures if one.x and one.x not in entry.vary)
    names += [name for name in along if measures.named(name) or name in config.measures]
    errors = [f"{name}_se" for name in names if name not in config.measures]
    return list(dict.fromkeys(names + [name for name in errors if name in measures.MEASURES]))


def _trainer(config: Studies, method: str, training: TrainingEntry, entry: SweepEntry) -> Trainer:
    with under_key("methods", method, "train"):  # In SPECT, they need an attenuation.
        phantoms = phantoms_named(config, training.phantoms, entry.modality)
    return Trainer(
        function=owners.function_in_sweep(method, training, entry.keys),
        phantoms=phantoms,
        settings=meant(owners.held_settings(training)),
        resources=training.model_dump(include={"runtime", "mem_mb"}, exclude_none=True),
    )


def _preset(name: str, defined: Preset | CodeEntry | None, entry: SweepEntry, fixed: Values) -> Values:
    """The settings that a method holds: those of its entry, and those that the sweep fixes for it alone."""
    held = {"method": defined.method, **defined.other_keys} if isinstance(defined, Preset) else {}
    if isinstance(defined, CodeEntry):  # The sweep's count prevails over this one, as over an argument.
        held = {
            key: one
            for key, one in owners.held_settings(defined).items()
            if key != "iterations" or key not in entry.keys
        }
    return held | {name_of(key): value for key, value in fixed.items() if owner_of(key) == name}


def _caveats(sweep: Sweep, keys: Iterable[str]) -> dict[str, str]:
    """For each key that gives one method other data, and each function that lacks what our methods model."""
    cells = sweep.typical_cells() if sweep.functions else []
    ours = [cell for cell in cells if isinstance(cell.reconstruction.method, str)]
    background = "scatter" if sweep.modality == "spect" else "randoms"
    blurred = {cell.acquisition.phantom for cell in ours if cell.modelled_collimator}
    found = {
        key: f"{key} gives {owner_of(key)} other data than the other methods get."
        for key in keys
        if owner_of(key) in sweep.dims["method"]
        and sweep.setting_of(key) in SCAN_SETTINGS
        and len(sweep.dims["method"]) > 1
    }
    for name, function in sweep.functions.items():
        lacks = []
        if any(cell.assumed_background_fraction for cell in ours) and not function.accepts(
            "scatter", "scatter_fraction"
        ):
            lacks.append(f"the {background} (add the argument `scatter`)")
        if blurred and not function.accepts("collimator", "projector"):
            lacks.append("the collimator (add the argument `projector` or `collimator`)")
        elif not function.volume and any(catalogue.build(one).slices is not None for one in blurred):
            lacks.append("the neighbouring slices, which the collimator blurs together (add `volume: true`)")
        if lacks:
            found[name] = (
                f"Unlike our methods in this sweep, {function.name} is not told of {', or of '.join(lacks)}."
            )
    return found


def _without_unused_defaults(sweep: Sweep) -> Sweep:
    """So that a change to a default of the config that no cell uses reruns nothing."""
    used = {name for name in settings_of(Filters) if "filtered" in sweep.stages}
    used |= {name for method in sweep.methods for name in METHODS[method].settings}
    used = {name for name in used if SETTINGS[name].acts_in(sweep.modality)}
    used |= {"seed"} if sweep.is_noisy or sweep.functions or sweep.states("map_noise") else set()
    unused = {"seed", *settings_of(Filters), *METHODS["paper"].settings} - used
    return replace(sweep, base={key: value for key, value in sweep.base.items() if key not in unused})


def _checked_values(entry: SweepEntry, routes: owners.Owners) -> dict[str, list[object]]:
    """The values of each of its keys: one if it is fixed, and none if it is drawn."""
    found = {}
    for key, section in entry.keys.items():
        with under_key(*section):
            routes.check(key)
            if name_of(key) == "realisations" and section != ("fixed",) and not routes.is_user_argument(key):
                raise ConfigError([key], "cannot be varied. Put it under `fixed`")
            with under_key(key):
                stated = [entry.fixed[key]] if key in entry.fixed else (entry.vary | entry.grid).get(key, [])
                found[key] = [routes.value(key, one) for one in stated]
    return found


def _held_in_tuning(entry: TuningEntry, sweep: Sweep) -> Values:
    found = {}
    for key, value in entry.fixed.items():
        with under_key("fixed", key):
            if (name := key.removeprefix(f"{owners.SCAN}.")) not in INPUT_SETTINGS or name in entry.vary:
                raise ConfigError((), "must be a setting of the scan or of the map, which is not tuned")
            if name == "angles" and sweep.states("views_per_bin"):
                raise ConfigError((), "follows from `views_per_bin`. Fix that in its place")
            for method in (method for method, one in sweep.trainers.items() if name not in one.settings):
                raise ConfigError(
                    (),
                    f"would give {method} other weights in tuning. Add {name} under its `train`",
                )
            found[name] = SETTINGS[name].allowed.parsed(value)
    return meant(found)


def planned_sweep(config: Studies, study: str, name: str) -> Sweep:
    """Plan one sweep. The paths of its errors start at the sweep's entry."""
    entry = config.studies[study][name]
    methods, measured = _method_names(config, entry), _measure_names(config, entry)
    defined = {method: config.methods.get(method) for method in methods}
    own_methods = {key: one for key, one in defined.items() if isinstance(one, CodeEntry)}
    judged_by = (*measured, *([entry.tune.measure] if entry.tune else []))
    own_measures = {key: config.measures[key] for key in judged_by if key in config.measures}
    functions = {key: owners.function_in_sweep(key, one, entry.keys) for key, one in own_methods.items()}
    measure_functions = {
        key: owners.function_in_sweep(key, one, entry.keys) for key, one in own_measures.items()
    }
    trainers = {
        key: _trainer(config, key, one.options.train, entry)
        for key, one in own_methods.items()
        if one.options.train
    }
    routes = owners.Owners(
        {key: one.method if one else key for key, one in defined.items() if not isinstance(one, CodeEntry)},
        [
            *functions.items(),
            *measure_functions.items(),
            *((key, one.function) for key, one in trainers.items()),
        ],
    )
    values = _checked_values(entry, routes)
    arguments = list(filter(routes.is_user_argument, values))

    def dim(key: str) -> str:
        """From here on, `scan.radius` is plain `radius`, which no function gets."""
        return key if owners.SCAN in methods else re.sub(rf"^{owners.SCAN}\.", "", key)

    def by_dim(stated: Mapping[str, Item]) -> dict[str, Item]:
        return {dim(key): one for key, one in stated.items()}

    def with_dims(figure: FigureSpec) -> FigureSpec:
        named = {key: dim(getattr(figure, key)) for key in figure.model_fields_set & {"x", "y", "along"}}
        held = {
            "at": by_dim(figure.at),
            "best": list(map(dim, figure.best)),
            "caption": figure.caption or entry.caption,
        }
        return figure.model_copy(update=named | held)

    for key in values:
        if dim(key) != key and dim(key) in values:
            raise ConfigError((*entry.keys[key], key), f"is stated twice, also as {dim(key)}")
    fixed = {key: values[key][0] for key in entry.fixed}
    settings = {dim(key): value for key, value in fixed.items() if key not in arguments}
    vary = by_dim({key: values[key] for key in entry.vary})
    factors = FrozenMap(by_dim({key: one.as_stated() for key, one in entry.uncertain.items()}))
    budget = Budget(factors, entry.samples, config.seed, tuple(key for key in factors if key in arguments))
    samples = {SAMPLE: list(range(budget.rows))} if factors else {}
    usual = {"budget": FigureSpec(kind="budget")} if factors else {"error": FigureSpec(kind="curves")}
    figures = {
        key: with_dims(one) for key, one in (usual if entry.figures is None else entry.figures).items()
    }
    presets = {key: _preset(key, one, entry, settings) for key, one in defined.items()}
    # Line integrals have no pixels. Its cells without noise get a map too, or they would differ in two ways.
    if "map_noise" in map(name_of, (*values, *(key for held in presets.values() for key in held))):
        settings = {"method_attenuation": "map"} | settings
    # One run gives all the counts of iterations, so they stay in one job.
    first = [key for key in vary if name_of(key) != "iterations"][:1]
    sweep = Sweep(
        study=study,
        name=name,
        modality=entry.modality,
        dims={"phantom": expanded(entry.phantoms), "method": methods, **vary, **samples},
        phantoms=phantoms_named(config, entry.phantoms, entry.modality),
        # A fixed argument is among these, so that a study's table can show it.
        base=base_settings(config, entry.modality)
        | meant(settings)
        | {key: fixed[key] for key in fixed if dim(key) not in SETTINGS},
        stages=entry.stages,
        measures=measured,
        keep=entry.keep,
        split=[*first, *samples] if entry.split is None else list(map(dim, entry.split)),
        figures=figures,
        budget=budget if factors else None,
        is_timed=any("seconds" in (one.x, *one.measures) for one in figures.values())
        or bool(functions and "seconds" in (entry.measures or ())),
        user_arguments=arguments,
        presets={key: held for key, held in presets.items() if held or key in functions},
        functions={key: one.with_values(fixed) for key, one in functions.items()},
        trainers={
            key: replace(one, function=one.function.with_values(fixed)) for key, one in trainers.items()
        },
        measure_functions={key: one.with_values(fixed) for key, one in measure_functions.items()},
        ideals={key: one.options.ideal for key, one in own_measures.items() if one.options.ideal is not None},
    )
    if entry.tune:
        with under_key("tune"):
            phantoms = phantoms_named(config, entry.tune.phantoms, entry.modality)
            held = _held_in_tuning(entry.tune, sweep)
        tuning = Tuning(phantoms, entry.tune.measure, by_dim({key: values[key] for key in entry.grid}), held)
        acting = {method: acting_settings(sweep, tuning, method) for method in methods}
        sweep = replace(sweep, tuning=replace(tuning, acting=acting))
    return _without_unused_defaults(replace(sweep, caveats=_caveats(sweep, entry.keys)))


def figure_groups(config: Studies, sweeps: Iterable[Sweep]) -> dict[str, list[Sweep]]:
    """The sweeps of a study that share a figure of their curves, by the stem of its files."""
    found: dict[tuple[str, str], list[Sweep]] = {}
    for sweep in sweeps:
        group = config.studies[sweep.study][sweep.name].group
        if group and sweep.first_figure.declared.can_be_grouped:
            found.setdefault((sweep.study, group), []).append(sweep)
    return {f"{study}/{some[0].name}-and-others": some for (study, _), some in found.items() if len(some) > 1}

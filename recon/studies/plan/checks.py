"""The mistakes in a planned sweep: cells that cannot run, and measures and figures that do not fit."""

import contextlib
import functools
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from recon.core.errors import InputError
from recon.core.geometry import takes_half_turn
from recon.core.limits import MIN_VIEWS
from recon.methods import METHODS, names_where
from recon.methods.declaration import Method
from recon.phantoms.catalogue import Definition
from recon.storage.schema import mistake
from recon.studies.measures import MEASURES, RECOVERY
from recon.studies.plan import columns
from recon.studies.plan.cell import SCAN_SETTINGS, SETTINGS, Acquisition, Cell
from recon.studies.plan.figure_kinds import KINDS, FigureSpec, kind_of
from recon.studies.plan.sweep import Sweep, index_of, text_of
from recon.studies.plan.trainings import trainings
from recon.studies.plan.trials import trials
from recon.studies.user.entries import TRAINED, UserFunction


@functools.lru_cache(maxsize=64)  # Neighbouring cells share their scan.
def _check_orbit(scan: Acquisition, method: Method, place: tuple[str, ...]) -> None:
    def takes(one: Method, **changes: Any) -> bool:
        with contextlib.suppress(InputError, KeyError):
            one.angles[scan.modality].require(replace(scan, **changes).theta)
            return True
        return False

    if not takes(method):
        needs = method.angles[scan.modality]
        key = "missing_views" if scan.missing_views and takes(method, missing_views=0) else "arc"
        must = "must be 360" if key == "arc" and needs.full_turn else f"must leave {needs.value}"
        value = f"{stated:g}" if isinstance(stated := getattr(scan, key), float) else stated
        raise mistake((*place, key), f"{must} for {method.name}. For {value}, use {names_where(takes)}")


def _check_scan(cell: Cell, place: tuple[str, ...]) -> None:
    scan = cell.acquisition
    if scan.angles - scan.missing_views < MIN_VIEWS:
        raise mistake(
            (*place, "missing_views"), f"must leave at least {MIN_VIEWS} of the {scan.angles} views"
        )
    for name, value in (vars(scan) | vars(cell.assumptions)).items():
        if (
            (one := SETTINGS.get(name))
            and not one.acts_in(scan.modality)
            and value not in (None, 0, one.default)
        ):
            raise mistake((*place, name), f"is for {str(one.modality).upper()} only")
    if (
        cell.assumptions.method_attenuation == "line_integrals"
        and not takes_half_turn(scan.theta)
        and scan.modality == "spect"
    ):
        raise mistake(
            (*place, "method_attenuation"), "must be map, as these views' line integrals determine none"
        )


def _check_cell(cell: Cell, place: tuple[str, ...]) -> None:
    scan, how, method = cell.acquisition, cell.reconstruction, cell.reconstruction.declared
    if scan.modality not in method.angles:
        raise mistake(
            (*place, "methods"),
            f"names {method.name}, which is for {' and '.join(method.angles).upper()} only",
        )
    _check_scan(cell, place)
    _check_orbit(scan, cell.method_that_runs, place)
    # A user's argument may share a name with one of these, so they are checked only where they act.
    for name in ("degree", "denoise"):
        value, allowed = getattr(how, name), SETTINGS[name].allowed
        if value is not None and not allowed.admits(value):
            raise mistake((*place, name), f"must be {allowed.description} for {method.name}, not {value!r}")
    for name, value in how.options.items():
        if not (allowed := method.settings[name].allowed).admits(value):
            raise mistake((*place, name), f"must be {allowed.description} for {method.name}, not {value!r}")
    if (how.options.get("f_angles") or 0) > scan.angles:
        raise mistake((*place, "f_angles"), f"must not exceed the {scan.angles} angles")
    if isinstance(how.method, UserFunction) and how.denoise == "auto":
        raise mistake((*place, "denoise"), "must be a FWHM for a function of yours, not auto")


def _check_arguments(sweep: Sweep, place: tuple[str, ...]) -> None:
    swept = [*sweep.vary, *(sweep.budget.factors if sweep.budget else ()), "size"]
    for name, function in sweep.functions.items():
        if function.is_stopped and "iterations" not in (
            *swept,
            *sweep.tuned,
            *sweep.base,
            *sweep.presets[name],
        ):
            raise mistake(place, f"gives no iterations at which to stop {function.name}. Fix or vary them")
    for function in (*sweep.functions.values(), *sweep.measure_functions.values()):
        needed = [
            key for key in function.signature.required if key != "iterations" or not function.is_stopped
        ]
        tuned = sweep.tuned if function in sweep.functions.values() else ()
        if missing := [
            key for key in needed if key not in (*function.arguments, *function.takes, *swept, *tuned)
        ]:
            remedy = "Add `train` to its entry" if missing[0] == TRAINED else "Fix or vary it"
            raise mistake(place, f"gives no {missing[0]} to {function.name}. {remedy}")


def _check_names(sweep: Sweep, place: tuple[str, ...]) -> None:
    """Each varied argument and each measure needs a dim or a column of its own."""
    if taken := [name for name in sweep.measures if name in columns.in_store(sweep)]:
        raise mistake(("measures", taken[0]), "has the name of a dim or an array of ours. Choose another")
    in_store = {*columns.in_store(sweep), *sweep.measures, *(f"{name}_sd" for name in sweep.measures)}
    grid = sweep.tuning.grid if sweep.tuning else {}
    for key, names, ours in (
        (("vary",), sweep.vary, in_store | columns.in_tables(sweep)),
        (("uncertain",), sweep.budget.factors if sweep.budget else (), in_store),
        (("tune", "vary"), grid, {*in_store, *columns.OF_TUNINGS}),
    ):
        for name in names:
            here = (*place, *key, name)
            if name in ours:
                raise mistake(
                    here, "has the name of a dim, a measure or a column of ours. Rename that argument"
                )
            texts = Counter(map(text_of, (sweep.dims | grid).get(name, ())))
            if twice := [text for text, count in texts.items() if count > 1]:
                raise mistake(here, f"has two values that a table would both show as {twice[0]}")


def _check_measures(
    config: Mapping[str, Any], sweep: Sweep, place: tuple[str, ...], key: str = "measures"
) -> None:
    phantoms = sweep.phantoms.values()
    known = [*MEASURES, *config["measures"]]
    known += dict.fromkeys(RECOVERY + region for phantom in phantoms for region in phantom.regions)
    if unknown := [name for name in sweep.measures if name not in known]:
        raise mistake((*place, key), f"names {unknown[0]}. Allowed: {', '.join(known)}")
    for name in (name for name in sweep.measures if name in MEASURES and name not in config["measures"]):
        for phantom in phantoms if MEASURES[name].needs_lesion else ():
            if phantom.lesion not in phantom.regions:
                raise mistake(
                    (*place, key),
                    f"needs a lesion, which {phantom.name} lacks. Give a shape `region: lesion`, or name "
                    f"one of its regions ({', '.join(phantom.regions) or 'it has none'}) in its key `lesion`",
                )
        if sweep.realisations < (least := MEASURES[name].least_realisations):
            raise mistake((*place[:3], "fixed", "realisations"), f"must be at least {least} for {name}")


def _check_needs(sweep: Sweep, figure: FigureSpec, place: tuple[str, ...]) -> None:
    """What a figure of its kind needs of the sweep."""
    kind = kind_of(figure)
    for key in kind.varied:
        if figure.get(key) not in sweep.vary:
            raise mistake((*place, key), f"must be one of the varied settings: {', '.join(sweep.vary)}")
    drawn = [name for name in (kind.x_measure, *kind.measures) if name]
    if figure.get("best") or (kind.draws_error and not figure.get("measures")):
        drawn.append("relative_l2")
    if missing := [name for name in drawn if name not in sweep.measures]:
        raise mistake(place, f"needs {missing[0]} among the sweep's measures")
    if (start := kind.measures_from) and not any(
        name.startswith(start) for name in figure.get("measures", sweep.measures)
    ):
        raise mistake(place, f"needs measures whose names start with {start}")
    if kind.x_among and figure["x"] not in kind.x_among:
        raise mistake((*place, "x"), f"must be {' or '.join(kind.x_among)}")
    if kind.over_phantoms and len(sweep.phantoms) < 2:
        raise mistake(place, "needs several phantoms")
    if kind.over_phantoms and "phantom" in (*figure.get("at", ()), *figure.get("best", ())):
        raise mistake(place, "shows all the phantoms, so it cannot hold one")
    if kind.needs_budget and not sweep.budget:
        raise mistake(place, "needs `uncertain`")
    if kind.images and sweep.budget:
        raise mistake(place, "cannot show images of a sweep with `uncertain`")
    if sweep.realisations < kind.least_realisations:
        raise mistake(place, f"needs at least {kind.least_realisations} realisations")


def _check_figure(sweep: Sweep, figure: FigureSpec, place: tuple[str, ...]) -> None:
    _check_needs(sweep, figure, place)
    dims, kind = sweep.without_samples().dims_and_stage, kind_of(figure)
    against_measure = kind.x_may_be_measure and figure.get("x") in sweep.measures
    if "along" in figure and not against_measure:
        raise mistake((*place, "along"), "is for curves whose x is a measure")
    if against_measure and not sweep.vary:
        raise mistake((*place, "x"), "is a measure, so the sweep must vary a setting along which to draw")
    for key in figure:
        if key not in kind.keys and (takers := [name for name, other in KINDS.items() if key in other.keys]):
            raise mistake((*place, key), f"is only for the kinds {', '.join(takers)}")
    for key, scale in (("xlim", "xscale"), ("ylim", "yscale"), ("grey", "")):
        low, high = cast(list[float], figure.get(key, (1, 2)))
        is_log = figure.get(scale) == "log" if scale in figure else kind.log_axes
        if low >= high or (low <= 0 and is_log):
            raise mistake((*place, key), "must rise, and on a log scale must start above 0")
    along = (
        dims.get(figure.get("x") or ["phantom", *sweep.vary][-1], ()) if figure.get("xscale") == "log" else ()
    )
    if lost := [value for value in along if isinstance(value, int | float) and value <= 0]:
        raise mistake((*place, "xscale"), f"cannot be log, which has no place for {lost[0]}")
    for key in ("along" if against_measure else "x", "y", "best", "at"):
        named: Any = figure.get(key, ())
        for dim in [named] if isinstance(named, str) else named:
            if dim not in dims or (dim in ("method", "stage") and key != "at"):
                raise mistake((*place, key), f"names {dim}. Allowed: {', '.join(['phantom', *sweep.vary])}")
            if key in ("best", "at") and dim in (figure.get("x"), figure.get("y")):
                raise mistake((*place, key), f"names {dim}, which is an axis of the figure")
    for dim, value in figure.get("at", {}).items():
        if index_of(value, dims[dim]) is None:
            raise mistake(
                (*place, "at", dim), f"must be one of {', '.join(map(str, dims[dim]))}, not {value}"
            )


def _check_tuning(config: Mapping[str, Any], sweep: Sweep, place: tuple[str, ...]) -> None:
    tuning, here = sweep.tuning, (*place, "tune")
    assert tuning
    if sweep.budget:
        raise mistake(
            here, "cannot stand beside `uncertain`. Tune in a sweep of its own, and fix what it chose"
        )
    if which := _also_judged(tuning.phantoms, sweep):
        raise mistake(
            (*here, "phantoms"), f"names {which}, on which the methods are also judged. Tune on others"
        )
    for name in tuning.grid:
        if name in sweep.vary:
            raise mistake((*here, "vary", name), "is varied by the sweep too. Leave out one of the two")
        if name in (*SCAN_SETTINGS, "size"):
            raise mistake(
                (*here, "vary", name), "changes the scan or its truth, not the method. Put it under `vary`"
            )
    if not any(tuning.acting.values()):
        raise mistake((*here, "vary"), "has no setting that any of the methods takes")
    for trial in trials(sweep).values():
        _check_measures(config, trial, here, "measure")
        for cell in _on_one_phantom(trial).typical_cells():
            _check_cell(cell, place)


def _unnamed(phantom: Definition) -> Definition:
    """A file is known by its checksum, so that a copy is the same phantom."""
    kept = {key: value for key, value in phantom.items() if key not in ("name", "file", "regions")}
    absorber = {"attenuation": _unnamed(Definition(kept["attenuation"]))} if "attenuation" in kept else {}
    return Definition(kept | absorber)


def _also_judged(phantoms: Mapping[str, Definition], sweep: Sweep) -> str | None:
    """Words for the first of these that is among the sweep's own, under any name."""
    judged = {_unnamed(phantom): name for name, phantom in sweep.phantoms.items()}
    for name, phantom in phantoms.items():
        if same := judged.get(_unnamed(phantom)):
            return name if same == name else f"{name}, which is {same}"
    return None


def _check_training(sweep: Sweep, method: str, place: tuple[str, ...]) -> None:
    if sweep.budget:
        raise mistake(
            (*place, "uncertain"),
            f"gives each sample a scan of its own, so {method} has no one condition to be "
            "trained in. Use `vary`",
        )
    if which := _also_judged(sweep.trainers[method].phantoms, sweep):
        raise mistake(
            ("methods", method, "train", "phantoms"),
            f"names {which}, on which the method is also judged in {sweep.study}.{sweep.name}. "
            "Train on others",
        )
    if TRAINED not in (trained := sweep.functions[method]).takes:
        raise mistake(
            ("methods", method, "train"),
            f"would be in vain. To get the folder, {trained.name} needs an argument `{TRAINED}`, to which "
            "the config gives no value",
        )
    function = sweep.trainers[method].function
    swept = [key for key in (*sweep.vary, *sweep.tuned) if key in function.parameters]
    for key in function.signature.required:
        if key not in (*function.arguments, *function.takes, *swept):
            raise mistake(("methods", method, "train"), f"gives no {key} to {function.name}. Add that key")
    for training in trainings(sweep).values() if sweep.trainers[method].settings else ():
        _check_scan(next(training.scans.cells())[1], ("methods", method, "train"))


def _on_one_phantom(sweep: Sweep) -> Sweep:
    """What is checked of a cell is the same for all phantoms."""
    return replace(sweep, dims=sweep.dims | {"phantom": sweep.dims["phantom"][:1]})


def check_sweep(config: Mapping[str, Any], sweep: Sweep) -> None:
    place = ("studies", sweep.study, sweep.name)
    known = [*METHODS, *config["methods"]]
    if unknown := [name for name in sweep.dims["method"] if name not in known]:
        raise mistake((*place, "methods"), f"names {unknown[0]}. Allowed: {', '.join(known)}")
    if unknown := [dim for dim in sweep.split if dim not in sweep.dims]:
        raise mistake((*place, "split"), f"names {unknown[0]}. Allowed: {', '.join(sweep.dims)}")
    _check_measures(config, sweep, place)
    for method in sweep.trainers:
        _check_training(sweep, method, place)
    _check_arguments(sweep, place)
    _check_names(sweep, place)
    if sweep.tuning:
        _check_tuning(config, sweep, place)
    for cell in _on_one_phantom(sweep).typical_cells():
        _check_cell(cell, place)
    for name, figure in sweep.figures.items():
        _check_figure(sweep, figure, (*place, "figures", name))

"""The mistakes in a planned sweep: cells that cannot run, and measures and figures that do not fit.

The paths of the errors start at the sweep's entry.
"""

import functools
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from recon.core.errors import ConfigError, under_key
from recon.core.geometry import takes_half_turn
from recon.core.limits import MAX_VIEWS, MIN_VIEWS
from recon.methods import names_where
from recon.methods.declaration import Method
from recon.phantoms.catalogue import Definition
from recon.studies.measures import MEASURES, RECOVERY
from recon.studies.plan import questions
from recon.studies.plan.cell import SCAN_SETTINGS, SETTINGS, Acquisition, Cell
from recon.studies.plan.figure_kinds import KINDS, FigureSpec
from recon.studies.plan.sweep import Sweep, Tuning, index_of, text_of
from recon.studies.plan.trainings import trainings
from recon.studies.plan.trials import trials
from recon.studies.user.function import TRAINED, UserFunction


@functools.lru_cache(maxsize=64)  # Neighbouring cells share their scan.
def _check_orbit(scan: Acquisition, method: Method) -> None:
    def takes(one: Method, orbit: Acquisition = scan) -> bool:
        return scan.modality in one.angles and one.angles[scan.modality].allow(orbit.theta)

    if not takes(method):
        needs = method.angles[scan.modality]
        key = "missing_views" if takes(method, replace(scan, missing_views=0)) else "arc"
        must = "must be 360" if key == "arc" and needs.full_turn else f"must leave {needs.value}"
        raise ConfigError(
            [key], f"{must} for {method.name}. For {getattr(scan, key):g}, use {names_where(takes)}"
        )


def _check_scan(cell: Cell) -> None:
    scan = cell.acquisition
    if scan.views_per_bin and not MIN_VIEWS <= scan.angles <= MAX_VIEWS:
        remedy = f"They must be from {MIN_VIEWS} to {MAX_VIEWS}"
        raise ConfigError(["views_per_bin"], f"gives {scan.angles} views at {scan.bins} bins. {remedy}")
    if scan.angles - scan.missing_views < MIN_VIEWS:
        raise ConfigError(["missing_views"], f"must leave at least {MIN_VIEWS} of the {scan.angles} views")
    for name, value in (vars(scan) | vars(cell.assumptions)).items():
        if (
            (one := SETTINGS.get(name))
            and not one.acts_in(scan.modality)
            and value not in (None, 0, one.default)
        ):
            raise ConfigError([name], f"is for {str(one.modality).upper()} only")
    if cell.map_errors.map_noise and cell.assumptions.method_attenuation != "map":
        raise ConfigError(["map_noise"], "needs `method_attenuation: map`, as line integrals have no pixels")
    is_spect = scan.modality == "spect"
    if (
        cell.assumptions.method_attenuation == "line_integrals"
        and is_spect
        and not takes_half_turn(scan.theta)
    ):
        raise ConfigError(
            ["method_attenuation"], "must be map, as these views' line integrals determine none"
        )


def _check_cells(sweep: Sweep) -> None:
    """What is checked of a cell is the same for all phantoms, so this takes the first."""
    for cell in replace(sweep, dims=sweep.dims | {"phantom": sweep.dims["phantom"][:1]}).typical_cells():
        scan, how, method = cell.acquisition, cell.reconstruction, cell.reconstruction.declared
        if scan.modality not in method.angles:
            modalities = " and ".join(method.angles).upper()
            raise ConfigError(["methods"], f"names {method.name}, which is for {modalities} only")
        _check_scan(cell)
        _check_orbit(scan, cell.method_that_runs)
        # A user's argument may share a name with one of these, so they are checked only where they act.
        for name, value in {"degree": how.degree, "denoise": how.denoise, **how.options}.items():
            if not (allowed := (SETTINGS | method.settings)[name].allowed).admits(value):
                raise ConfigError([name], f"must be {allowed.description} for {method.name}, not {value!r}")
        if (how.options.get("f_angles") or 0) > scan.angles:
            raise ConfigError(["f_angles"], f"must not exceed the {scan.angles} angles")
        if isinstance(how.method, UserFunction) and how.denoise == "auto":
            raise ConfigError(["denoise"], "must be a FWHM for a function of yours, not auto")


def _check_arguments(sweep: Sweep) -> None:
    """Each function must get all that it needs."""
    swept = (*sweep.vary, *sweep.factors, *sweep.tuned, *sweep.base)
    for name, function in sweep.functions.items():
        if function.is_stopped and {"iterations", f"{name}.iterations"}.isdisjoint(
            (*swept, *sweep.presets[name])
        ):
            raise ConfigError((), f"gives no iterations at which to stop {function.name}. Fix or vary them")
    measures = [one for trial in (sweep, *trials(sweep).values()) for one in trial.measure_functions.values()]
    for function in (
        *sweep.functions.values(),
        *measures,
        *(one.function for one in sweep.trainers.values()),
    ):
        for name in (name for name in function.signature.required if not function.accepts(name)):
            remedy = (
                "Add `train` to its entry"
                if name == TRAINED
                else "Add that key to its entry, or fix or vary it"
            )
            raise ConfigError((), f"gives no {name} to {function.name}. {remedy}")


def _check_names(sweep: Sweep) -> None:
    """Each varied argument and each measure needs a dim or a column of its own."""
    compares = len(sweep.dims["method"]) > 1 and (sweep.realisations > 1 or sweep.budget)
    # The names that its store and its tables may use, each with whether this sweep does.
    in_store = {
        "sweep modality phantom method stage realisation measure image sinogram shown warnings key": True,
        "truth attenuation_map method_attenuation_map slice x1 x2 theta rho": sweep.keep,
        "slice_index x1_index x2_index theta_index rho_index": sweep.keep,
        "attenuation scatter value_per_count": "sinograms" in sweep.keep,
    }
    in_tables = {
        "minus difference low_95 high_95 realisations": compares,
        "sample factor mean sd first_order first_order_low_95 first_order_high_95": sweep.budget,
        "total_order total_order_low_95 total_order_high_95": sweep.budget,
        "at_edge settings_at_edge failed": sweep.tuning,
        "phantoms mean low_95 high_95 difference difference_low_95 difference_high_95 p": len(sweep.phantoms)
        > 1,
    }
    stored, tabled = (" ".join(filter(names.get, names)).split() for names in (in_store, in_tables))
    for name in sweep.measures:
        if name in stored:
            raise ConfigError(
                ["measures"], f"has {name}, the name of a dim or an array of ours. Choose another"
            )
    taken = {*stored, *tabled, *sweep.measures, *(f"{name}_sd" for name in sweep.measures)}
    functions = (
        sweep.functions | sweep.measure_functions | {key: one.function for key, one in sweep.trainers.items()}
    )
    for key in (key for key in (*sweep.vary, *sweep.factors, *sweep.tuned) if key in taken):
        owner = next((name for name, one in functions.items() if key in one.parameters), "METHOD")
        raise ConfigError([key], f"is the name of a dim, a measure or a column of ours. Write {owner}.{key}")
    for key, values in (sweep.dims | (sweep.tuning.grid if sweep.tuning else {})).items():
        for text in (text for text, count in Counter(map(text_of, values)).items() if count > 1):
            raise ConfigError([key], f"has two values that a table would both show as {text}")


def _check_measures(sweep: Sweep, own: Collection[str]) -> None:
    """`own` are the names of the config's measures."""
    phantoms = sweep.phantoms.values()
    known = [*MEASURES, *own, *dict.fromkeys(RECOVERY + region for one in phantoms for region in one.regions)]
    for name in sweep.measures:
        if name not in known:
            raise ConfigError((), f"names {name}. Allowed: {', '.join(known)}")
    for name in (name for name in sweep.measures if name in MEASURES and name not in own):
        for phantom in (
            one for one in phantoms if MEASURES[name].needs_lesion and one.lesion not in one.regions
        ):
            raise ConfigError(
                (),
                f"needs a lesion, which {phantom.name} lacks. Give a shape `region: lesion`, or name "
                f"one of its regions ({', '.join(phantom.regions) or 'it has none'}) in its key `lesion`",
            )
        if sweep.realisations < (least := MEASURES[name].least_realisations):
            raise ConfigError((), f"has {name}, for which fixed.realisations must be at least {least}")


def _check_budget(sweep: Sweep) -> None:
    for key, law in sweep.budget.factors.items() if sweep.budget else ():
        if not (limits := sweep.budget and sweep.budget.allowed(key).limits):
            raise ConfigError(
                ("uncertain", key), "cannot be drawn from a range of numbers. Put it under `vary`"
            )
        if not all(limits[0] <= end <= limits[1] for end in law.get("uniform") or law["normal"][:1]):
            raise ConfigError(("uncertain", key), f"must lie from {limits[0]:g} to {limits[1]:g}")


def check_figure(sweep: Sweep, figure: FigureSpec) -> None:
    """Raise a ConfigError if the sweep cannot give this figure."""
    dims, kind = sweep.without_samples().dims_and_stage, figure.declared
    for key in kind.varied:
        if getattr(figure, key) not in sweep.vary:
            raise ConfigError([key], f"must be one of the varied settings: {', '.join(sweep.vary)}")
    for key in figure.model_fields_set - set(kind.keys):
        if takers := [name for name, other in KINDS.items() if key in other.keys]:
            raise ConfigError([key], f"is only for the kinds {', '.join(takers)}")
    drawn = [
        questions.x_measure(sweep, figure),
        *questions.measures_of(sweep, figure),
        "relative_l2" if figure.best or (kind.draws_error and not figure.measures) else None,
    ]
    missing = [name for name in drawn if name and name not in sweep.measures]
    against_measure = kind.x_may_be_measure and figure.x in sweep.measures
    start = kind.measures_from or ""
    along = dims.get(figure.x or ["phantom", *sweep.vary][-1], ())
    unplaced = [value for value in along if isinstance(value, int | float) and value <= 0]
    mistakes = {
        f"needs {', '.join(missing)} among the sweep's measures": missing,
        f"needs measures whose names start with {start}": not any(
            name.startswith(start) for name in figure.measures or sweep.measures
        ),
        f"needs an x that is {' or '.join(kind.x_among)}": kind.x_among and figure.x not in kind.x_among,
        "needs several phantoms": kind.over_phantoms and len(sweep.phantoms) < 2,
        "shows all the phantoms, so it cannot hold one": kind.over_phantoms
        and "phantom" in (*figure.at, *figure.best),
        "needs `uncertain`": kind.needs_budget and not sweep.budget,
        "cannot show images of a sweep with `uncertain`": kind.images and sweep.budget,
        f"needs at least {kind.least_realisations} realisations": sweep.realisations
        < kind.least_realisations,
        "has `along`, which is for curves whose x is a measure": figure.along and not against_measure,
        "has a measure as x, so the sweep must vary a setting along which to draw": against_measure
        and not sweep.vary,
        f"has a log xscale, which has no place for {unplaced[:1]}": figure.xscale == "log" and unplaced,
    }
    for problem in filter(mistakes.get, mistakes):
        raise ConfigError((), problem)
    for key, limits, scale in (
        ("xlim", figure.xlim, figure.xscale),
        ("ylim", figure.ylim, figure.yscale),
        ("grey", figure.grey, None),
    ):
        is_log = scale == "log" if scale else kind.log_axes
        if limits and (limits[0] >= limits[1] or (limits[0] <= 0 and is_log)):
            raise ConfigError([key], "must rise, and on a log scale must start above 0")
    across = ("along", [figure.along]) if against_measure else ("x", [figure.x])
    for key, named in (across, ("y", [figure.y]), ("best", [*figure.best]), ("at", [*figure.at])):
        for dim in filter(None, named):
            if dim not in dims or (dim in ("method", "stage") and key != "at"):
                raise ConfigError([key], f"names {dim}. Allowed: {', '.join(['phantom', *sweep.vary])}")
            if key in ("best", "at") and dim in (figure.x, figure.y):
                raise ConfigError([key], f"names {dim}, which is an axis of the figure")
            if key == "at" and index_of(figure.at[dim], dims[dim]) is None:
                raise ConfigError(
                    (key, dim), f"must be one of {', '.join(map(str, dims[dim]))}, not {figure.at[dim]}"
                )


def _unnamed(phantom: Definition) -> Definition:
    """A file is known by its checksum, so that a copy is the same phantom."""
    kept = {key: value for key, value in phantom.items() if key not in ("name", "file", "regions", "is_own")}
    absorber = {"attenuation": _unnamed(Definition(kept["attenuation"]))} if "attenuation" in kept else {}
    return Definition(kept | absorber)


def _require_not_judged(phantoms: Mapping[str, Definition], sweep: Sweep, verb: str) -> None:
    """Raise if one of these is among the sweep's own phantoms, under any name."""
    judged = {_unnamed(phantom): name for name, phantom in sweep.phantoms.items()}
    for name, phantom in phantoms.items():
        if same := judged.get(_unnamed(phantom)):
            which = name if same == name else f"{name}, which is {same}"
            raise ConfigError(
                ["phantoms"], f"names {which}, on which the methods are also judged. {verb} on others"
            )


def _check_tuning(sweep: Sweep, tuning: Tuning, own_measures: Collection[str]) -> None:
    _require_not_judged(tuning.phantoms, sweep, "Tune")
    for key in tuning.grid:
        if sweep.setting_of(key) in (*SCAN_SETTINGS, "size"):
            raise ConfigError(
                ("vary", key), "changes the scan or its truth, not the method. Put it under `vary`"
            )
    if not any(tuning.acting.values()):
        raise ConfigError(["vary"], "has no setting that any of the methods takes")
    if tuning.measure in own_measures and tuning.measure not in sweep.ideals:
        raise ConfigError(
            ["measure"],
            f"is {tuning.measure}, and nothing says which of its values is best. Add `ideal: highest`, "
            "`ideal: lowest` or a number such as `ideal: 1` to that measure's entry",
        )
    with under_key("measure"):
        _check_measures(next(iter(trials(sweep).values())), own_measures)


def _check_training(sweep: Sweep, method: str) -> None:
    if sweep.budget:
        raise ConfigError(
            (), "needs one condition to train in, but `uncertain` gives each sample its own. Use `vary`"
        )
    _require_not_judged(sweep.trainers[method].phantoms, sweep, "Train")
    if TRAINED not in (trained := sweep.functions[method]).takes:
        needs = f"needs an argument `{TRAINED}`, to which the config gives no value"
        raise ConfigError((), f"would be in vain. To get the folder, {trained.name} {needs}")
    for training in trainings(sweep).values() if sweep.trainers[method].settings else ():
        _check_scan(next(training.scans.cells())[1])


def check_sweep(sweep: Sweep, own_measures: Collection[str]) -> None:
    """Raise a ConfigError for the first mistake. `own_measures` are the names of the config's measures."""
    for dim in sweep.split:
        if dim not in sweep.dims:
            raise ConfigError(["split"], f"names {dim}. Allowed: {', '.join(sweep.dims)}")
    with under_key("measures"):
        _check_measures(sweep, own_measures)
    _check_budget(sweep)
    for method in sweep.trainers:
        with under_key("methods", method, "train"):
            _check_training(sweep, method)
    _check_arguments(sweep)
    _check_names(sweep)
    if sweep.tuning:
        with under_key("tune"):
            _check_tuning(sweep, sweep.tuning, own_measures)
    for one in (sweep, *trials(sweep).values()):
        _check_cells(one)
    for name, figure in sweep.figures.items():
        with under_key("figures", name):
            check_figure(sweep, figure)

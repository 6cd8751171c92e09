"""The mistakes in a config that a schema cannot see: names that do not exist, settings that do not fit."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from recon.core.errors import InputError
from recon.core.settings import settings_of
from recon.methods import METHODS, names_where
from recon.phantoms import catalogue
from recon.phantoms.shapes import Phantom
from recon.runs.config_schema import FIXED_RULES, VARIED_RULES
from recon.storage.schema import as_meant, mistake, unknown_key, validate
from recon.studies import user_code
from recon.studies.cell import SCAN_SETTINGS, SETTINGS, Assumptions, Cell
from recon.studies.measures import MEASURES, RECOVERY
from recon.studies.plan import FigureSpec, Sweep, sweep_entries, sweeps
from recon.studies.user_code import UserFunction

MOST_CELLS = 1_000_000
_COLUMNS = (
    "sweep",
    "modality",
    "phantom",
    "method",
    "stage",
    "realisation",
    "measure",
    "image",
    "sinogram",
    "shown",
)
_DRAWN = {
    "heat_map": ("relative_l2",),
    "convergence": ("relative_l2",),
    "trade_off": ("roughness", "hot_contrast", "cold_contrast"),
}
_FIGURE_NEEDS = {"heat_map": ("x", "y"), "convergence": ("x",), "trade_off": ("x",)}


def limit_cells(config: Mapping[str, Any]) -> None:
    counts = {
        key: math.prod(
            len(values or [0])
            for values in (entry["phantoms"], entry["methods"], *entry.get("vary", {}).values())
        )
        for key, entry in sweep_entries(config).items()
    }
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
    for name in names:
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


def _keywords(config: Mapping[str, Any], section: str, name: str) -> tuple[dict[str, bool], bool]:
    entry = config[section].get(name, {})
    try:
        return user_code.keywords(entry["function"]) if "function" in entry else ({}, False)
    except InputError as error:
        raise mistake((section, name, "function"), f"cannot be used. {error}") from None


def _settings(
    stated: Mapping[str, Any], takers: list[Any], place: tuple[str, ...], ours: Mapping[str, Any]
) -> dict[str, Any]:
    """Each must be one of our settings, or a keyword of a user's function. Under `vary`, each has a list."""
    theirs, found = {key for named, _ in takers for key in named} - {"size"}, dict(stated)
    for key, value in stated.items():
        if key in ours and (key not in theirs or key in (*SCAN_SETTINGS, *settings_of(Assumptions))):
            rule = {"type": ["array", "null"], "items": ours[key]} if place[-1] == "vary" else ours[key]
            found[key] = as_meant(value, rule)
            validate(found[key], rule, (*place, key))
        elif key not in theirs and not any(takes_any for _, takes_any in takers):
            raise unknown_key(place, key, [*ours, *sorted(theirs)])
        elif key in (*_COLUMNS, *MEASURES) and place[-1] == "vary":
            raise mistake((*place, key), "has the name of one of the table's columns. Rename that argument")
    return found


def with_checked_settings(config: dict[str, Any]) -> dict[str, Any]:
    """The settings that the schema leaves open, because users' functions add to them."""
    for section in ("methods", "measures"):
        for name, entry in config[section].items():
            if "function" in entry:
                stated = {key: value for key, value in entry.items() if key not in ("function", "label")}
                ours = VARIED_RULES if section == "methods" else {}
                entry |= _settings(stated, [_keywords(config, section, name)], (section, name), ours)
    for (study, name), sweep in sweep_entries(config).items():
        named = [
            one if one in config["methods"] or one.lower() not in METHODS else one.lower()
            for one in sweep["methods"]
        ]
        takers = [_keywords(config, "methods", one) for one in named]
        takers += [_keywords(config, "measures", one) for one in sweep.get("measures", config["measures"])]
        sweep["methods"] = list(dict.fromkeys(named))
        for part, rules in (("vary", VARIED_RULES), ("fixed", FIXED_RULES)):
            if part in sweep:
                sweep[part] = _settings(sweep[part], takers, ("studies", study, name, part), rules)
    return config


def _check_cell(cell: Cell, place: tuple[str, ...]) -> None:
    scan, how, method = cell.acquisition, cell.reconstruction, cell.reconstruction.declared
    if scan.modality not in method.angles:
        raise mistake(
            (*place, "methods"),
            f"names {method.name}, which is for {' and '.join(method.angles).upper()} only",
        )
    if scan.arc != 360 and method.angles[scan.modality].full_turn:
        others = names_where(
            lambda one: scan.modality in one.angles and not one.angles[scan.modality].full_turn
        )
        raise mistake((*place, "arc"), f"must be 360 for {method.name}. For {scan.arc:g}, use {others}")
    for name, value in (vars(scan) | vars(cell.assumptions)).items():
        if (
            (one := SETTINGS.get(name))
            and not one.acts_in(scan.modality)
            and value not in (None, 0, one.default)
        ):
            raise mistake((*place, name), f"is for {str(one.modality).upper()} only")
    for name, value in how.options.items():
        if not (allowed := method.settings[name].allowed).admits(value):
            raise mistake((*place, name), f"must be {allowed.description} for {method.name}, not {value!r}")
    if (how.options.get("f_angles") or 0) > scan.angles:
        raise mistake((*place, "f_angles"), f"must not exceed the {scan.angles} angles")
    if isinstance(how.method, UserFunction) and how.denoise == "auto":
        raise mistake((*place, "denoise"), "must be a FWHM for a function of yours, not auto")


def _check_arguments(sweep: Sweep, place: tuple[str, ...]) -> None:
    for function in (*sweep.functions.values(), *sweep.measure_functions.values()):
        needed = [key for key, must in user_code.keywords(function.reference)[0].items() if must]
        if missing := [key for key in needed if key not in (*function.arguments, *sweep.vary, "size")]:
            raise mistake(place, f"gives no {missing[0]} to {function.name}. Fix or vary it")


def _check_measures(config: Mapping[str, Any], sweep: Sweep, place: tuple[str, ...]) -> None:
    phantoms = sweep.phantoms.values()
    known = [*MEASURES, *config["measures"]]
    known += dict.fromkeys(RECOVERY + region for phantom in phantoms for region in phantom.regions)
    labelled = any("regions" in phantom for phantom in phantoms)
    known += [name for name in sweep.measures if labelled and re.fullmatch(rf"{RECOVERY}region_\d+", name)]
    if unknown := [name for name in sweep.measures if name not in known]:
        raise mistake((*place, "measures"), f"names {unknown[0]}. Allowed: {', '.join(known)}")
    for name in filter(MEASURES.__contains__, sweep.measures):
        lacking = [phantom.name for phantom in phantoms if "lesion" not in phantom.regions]
        if MEASURES[name].needs_lesion and lacking:
            raise mistake(
                (*place, "measures"), f"needs a shape with `region: lesion`, which {lacking[0]} lacks"
            )
        if sweep.realisations < (least := MEASURES[name].least_realisations):
            raise mistake((*place, "fixed", "realisations"), f"must be at least {least} for {name}")


def _check_figure(sweep: Sweep, figure: FigureSpec, place: tuple[str, ...]) -> None:
    dims = sweep.dims_and_stage
    for key in _FIGURE_NEEDS.get(figure["kind"], ()):
        if figure.get(key) not in sweep.vary:
            raise mistake((*place, key), f"must be one of the varied settings: {', '.join(sweep.vary)}")
    drawn = ("relative_l2",) if figure.get("best") else _DRAWN.get(figure["kind"], ())
    if missing := [name for name in drawn if name not in sweep.measures]:
        raise mistake(place, f"needs {missing[0]} among the sweep's measures")
    counts = {"angles", "bins"}
    if figure["kind"] == "convergence" and not (figure["x"] in counts and counts <= set(sweep.vary)):
        raise mistake(place, "needs both angles and bins to be varied, and one of them as x")
    for key in ("x", "y", "best", "at"):
        named: Any = figure.get(key, ())
        for dim in [named] if isinstance(named, str) else named:
            if dim not in dims or (dim in ("method", "stage") and key != "at"):
                raise mistake((*place, key), f"names {dim}. Allowed: {', '.join(['phantom', *sweep.vary])}")
            if key in ("best", "at") and dim in (figure.get("x"), figure.get("y")):
                raise mistake((*place, key), f"names {dim}, which is an axis of the figure")
    for dim, value in figure.get("at", {}).items():
        if value not in dims[dim]:
            raise mistake(
                (*place, "at", dim), f"must be one of {', '.join(map(str, dims[dim]))}, not {value}"
            )


def _check_sweep(config: Mapping[str, Any], sweep: Sweep) -> None:
    place = ("studies", sweep.study, sweep.name)
    known = [*METHODS, *config["methods"]]
    if unknown := [name for name in sweep.dims["method"] if name not in known]:
        raise mistake((*place, "methods"), f"names {unknown[0]}. Allowed: {', '.join(known)}")
    if unknown := [dim for dim in sweep.split if dim not in sweep.dims]:
        raise mistake((*place, "split"), f"names {unknown[0]}. Allowed: {', '.join(sweep.dims)}")
    _check_measures(config, sweep, place)
    _check_arguments(sweep, place)
    for _, cell in sweep.cells():
        _check_cell(cell, place)
    for name, figure in sweep.figures.items():
        _check_figure(sweep, figure, (*place, "figures", name))


def check(config: Mapping[str, Any]) -> None:
    paper = config["paper"]
    for name in config["phantoms"]:
        _built(config, name, ("phantoms", name))
    for group in ("pet", "spect", "chest"):
        _check_phantoms(config, paper[group]["phantoms"], group != "pet", ("paper", group, "phantoms"))
    if isinstance(paper["f_angles"], int) and paper["f_angles"] > paper["angles"]:
        raise mistake(("paper", "f_angles"), f"must not exceed the {paper['angles']} angles")
    for name, preset in config["methods"].items():
        if name in METHODS or ("function" not in preset and preset["method"] not in METHODS):
            raise mistake(
                ("methods", name), f"must have a new name, and as its method one of {', '.join(METHODS)}"
            )
    settings = (*_COLUMNS, *MEASURES, *SETTINGS)
    if taken := [name for name in config["measures"] if name in settings or name.endswith(("_sd", "_se"))]:
        raise mistake(
            ("measures", taken[0]), "has the name of one of our measures or columns. Choose another"
        )
    for (study, name), entry in sweep_entries(config).items():
        place = ("studies", study, name)
        _check_phantoms(config, entry["phantoms"], entry["modality"] == "spect", (*place, "phantoms"))
    planned = sweeps(config).values()
    for sweep in planned:
        _check_sweep(config, sweep)
    drawings = [(sweep.study, f"{sweep.name}-{name}") for sweep in planned for name in sweep.figures]
    if twice := [drawing for drawing in drawings if drawings.count(drawing) > 1]:
        raise mistake(
            ("studies", twice[0][0]), f"has two figures that would be named {twice[0][1]}. Rename one"
        )

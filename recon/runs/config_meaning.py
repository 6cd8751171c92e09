"""The mistakes in a config that a schema cannot see: names that do not exist, settings that do not fit."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from recon.core.errors import InputError
from recon.core.home import HOME
from recon.methods import METHODS
from recon.phantoms import catalogue
from recon.phantoms.shapes import Phantom
from recon.studies.plan import Sweep, sweeps

_FIGURE_NEEDS = {"heat_map": ("x", "y"), "convergence": ("x",), "trade_off": ("x",)}


def mistake(place: Iterable[Any], problem: str) -> InputError:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    return InputError(f"In the config, {key or 'the top level'} {problem.rstrip('.')}.")


def _taken_names() -> set[str]:
    """A study is a target with a table, so it cannot be named as one of the workflow's rules or tables."""
    files = (HOME / "Snakefile", *HOME.glob("workflow/rules/*.smk"))
    text = "\n".join(file.read_text(encoding="utf-8") for file in files)
    return {"all", *re.findall(r'(?m)(?:^rule |^use rule \w+ as |\btable\("|TABLES \+ "/)(\w+)', text)}


def _built(config: Mapping[str, Any], name: str, place: tuple[str, ...]) -> Phantom:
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
        if not any(shape.value for shape in phantom.shapes):
            raise mistake(place, f"names {name}, whose values are all zero")


def _check_cell(cell: Mapping[str, Any], place: tuple[str, ...]) -> None:
    if (cell["modality"], cell["method"]) == ("pet", "chang"):
        raise mistake((*place, "methods"), "names chang, which is for SPECT only")
    if cell["modality"] == "spect" and cell["arc"] != 360 and cell["method"] != "osem":
        raise mistake((*place, "arc"), "must be 360 for analytic SPECT. Only osem takes 180")
    if cell["method"] == "paper" and (cell["f_angles"] or 0) > cell["angles"]:
        raise mistake((*place, "f_angles"), f"must not exceed the {cell['angles']} angles")


def _check_figure(sweep: Sweep, figure: Mapping[str, Any], place: tuple[str, ...]) -> None:
    dims = sweep.dims_and_stage
    for key in _FIGURE_NEEDS.get(figure["kind"], ()):
        if figure.get(key) not in sweep.vary:
            raise mistake((*place, key), f"must be one of the varied settings: {', '.join(sweep.vary)}")
    counts = {"angles", "bins"}
    if figure["kind"] == "convergence" and not (figure["x"] in counts and counts <= set(sweep.vary)):
        raise mistake(place, "needs both angles and bins to be varied, and one of them as x")
    for key in ("x", "y", "best", "at"):
        named = figure.get(key, ())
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
    _check_phantoms(config, sweep.dims["phantom"], sweep.modality == "spect", (*place, "phantoms"))
    known = [*METHODS, *config["methods"]]
    if unknown := [name for name in sweep.dims["method"] if name not in known]:
        raise mistake((*place, "methods"), f"names {unknown[0]}. Allowed: {', '.join(known)}")
    if unknown := [dim for dim in sweep.split if dim not in sweep.dims]:
        raise mistake((*place, "split"), f"names {unknown[0]}. Allowed: {', '.join(sweep.dims)}")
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
        if name in METHODS or preset["method"] not in METHODS:
            raise mistake(
                ("methods", name), f"must have a new name, and as its method one of {', '.join(METHODS)}"
            )
    if taken := [name for name in config["studies"] if name in _taken_names()]:
        raise mistake(("studies", taken[0]), "has the name of another target. Choose a different one")
    for sweep in sweeps(config).values():
        _check_sweep(config, sweep)

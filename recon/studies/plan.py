"""What a config's sweeps ask for: their cells, and how those are cut into jobs. Nothing is computed here."""

import dataclasses
import itertools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Required, TypedDict
from urllib.parse import quote

from recon.core.frozen import FrozenMap
from recon.core.settings import settings_of
from recon.methods import METHODS
from recon.phantoms.catalogue import Definition, definition
from recon.smoothing.filter_settings import Filters
from recon.studies import measures, user_code
from recon.studies.cell import CELL_SETTINGS, SAME, SETTINGS, Acquisition, Cell
from recon.studies.user_code import UserFunction

STAGES = ("unfiltered", "filtered")
Settings = dict[str, object]  # by name, as a config states them
Labels = Mapping[str, Any]  # a value along each of a sweep's dims


class FigureSpec(TypedDict, total=False):
    kind: Required[str]
    x: str
    y: str
    measures: list[str]
    at: dict[str, Any]
    ranked: bool
    best: list[str]
    caption: str


def meant(settings: Mapping[str, object]) -> Settings:
    """With None for the words that stand for it, such as `counts: none`."""
    return {
        name: SETTINGS[name].allowed.meant(value) if name in SETTINGS else value
        for name, value in settings.items()
    }


def base_settings(config: Mapping[str, Any], modality: str) -> Settings:
    """The paper's data, options and filters, without noise or mistakes."""
    defaults = {name: one.default for name, one in CELL_SETTINGS.items() if one.default != SAME}
    paper = {name: value for name, value in config["paper"].items() if name in SETTINGS}
    usual = {"modality": modality, "seed": config["seed"], "attenuation_strength": int(modality == "spect")}
    return meant(defaults | paper | config["filters"] | usual)


def text_of(value: object) -> str:
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class Sweep:
    study: str
    name: str
    modality: str
    dims: dict[str, list[Any]]  # phantom, method, and each varied setting
    stages: list[str]
    base: Settings
    presets: dict[str, Settings]  # what each of the config's methods holds
    functions: dict[str, UserFunction]  # of those that are the user's
    phantoms: dict[str, Definition]
    split: list[str]
    figures: dict[str, FigureSpec]
    measures: list[str]
    measure_functions: dict[str, UserFunction]
    keep: list[str]

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self.without_figures()))

    @classmethod
    def from_json(cls, text: str) -> "Sweep":
        plain = json.loads(text)
        for name in ("functions", "measure_functions"):
            plain[name] = {key: UserFunction.from_plain(entry) for key, entry in plain[name].items()}
        return cls(
            **plain | {"phantoms": {key: Definition(entry) for key, entry in plain["phantoms"].items()}}
        )

    @property
    def vary(self) -> list[str]:
        return list(self.dims)[2:]

    @property
    def dims_and_stage(self) -> dict[str, list[Any]]:
        return {**self.dims, "stage": self.stages}

    @property
    def realisations(self) -> int:
        return int(str(self.base["realisations"]))

    @property
    def methods(self) -> list[str]:
        """Those of ours that it runs."""
        named = [name for name in self.dims["method"] if name not in self.functions]
        return sorted({str(self.presets.get(name, {}).get("method", name)) for name in named})

    @property
    def first_figure(self) -> FigureSpec:
        return next(iter(self.figures.values()), FigureSpec(kind="curves"))

    @property
    def reads_files(self) -> bool:
        return any(phantom.reads_files for phantom in self.phantoms.values())

    def place(self, labels: Labels) -> tuple[int, ...]:
        return tuple(values.index(labels[dim]) for dim, values in self.dims.items())

    def without_figures(self) -> "Sweep":
        """For a job that measures, which a changed figure must not rerun."""
        return dataclasses.replace(self, figures={})

    def cell(self, labels: Labels) -> Cell:
        """A named method's settings prevail, so that it is the same all along a sweep."""
        name, varied = labels["method"], {dim: labels[dim] for dim in self.vary}
        stated = meant({"method": name} | varied | self.presets.get(name, {}))
        settings: dict[str, Any] = self.base | stated | {"phantom": self.phantoms[labels["phantom"]]}
        if function := self.functions.get(name):
            settings["method"] = function.given(varied)
            if "denoise" in function.parameters:
                settings["denoise"] = None
        elif settings.get("f_angles") and "f_angles" not in stated:  # the paper's, meant for its angles
            settings["f_angles"] = min(settings["f_angles"], settings["angles"])
        return Cell.of(settings)

    def measures_at(self, labels: Labels) -> dict[str, str | UserFunction]:
        """By name: ours by that name again, and the user's with their arguments."""
        varied, functions = {dim: labels[dim] for dim in self.vary}, self.measure_functions
        return {name: functions[name].given(varied) if name in functions else name for name in self.measures}

    def cells(self) -> Iterator[tuple[Labels, Cell]]:
        """Ordered so that cells which share data, and then an image, follow one another."""
        data, filters = ("phantom", *settings_of(Acquisition)), settings_of(Filters)
        order = sorted(self.dims, key=lambda dim: (dim not in data) + (dim in filters))
        for values in itertools.product(*(self.dims[dim] for dim in order)):
            labels = dict(zip(order, values, strict=True))
            yield labels, self.cell(labels)

    def parts(self) -> dict[str, "Sweep"]:
        """Each job's name, and its smaller sweep."""
        found = {}
        for values in itertools.product(*(self.dims[dim] for dim in self.split)):
            chosen = dict(zip(self.split, values, strict=True))
            dims = self.dims | {dim: [value] for dim, value in chosen.items()}
            name = "+".join(f"{dim}={quote(text_of(value), safe='')}" for dim, value in chosen.items())
            found[name or "whole"] = dataclasses.replace(
                self,
                dims=dims,
                presets={key: self.presets[key] for key in dims["method"] if key in self.presets},
                functions={key: self.functions[key] for key in dims["method"] if key in self.functions},
                phantoms={key: self.phantoms[key] for key in dims["phantom"]},
                figures={},
            )
        return found


def _function(stated: Mapping[str, Any], entry: Mapping[str, Any]) -> UserFunction:
    """Its arguments are those of its definition, and then those that the sweep fixes."""
    reference, fixed = stated["function"], entry.get("fixed", {})
    named, takes_any = user_code.keywords(reference)
    others = [key for key in (*stated, *fixed, *entry.get("vary", ())) if key not in SETTINGS]
    names = [
        key for key in (*named, *(others if takes_any else ())) if key not in ("size", "function", "label")
    ]
    return UserFunction(
        reference,
        user_code.checksum(reference),
        "size" in named or takes_any,
        tuple(dict.fromkeys(names)),
        FrozenMap({key: value for key, value in {**stated, **fixed}.items() if key in names}),
    )


def _preset(stated: Mapping[str, object], function: UserFunction | None) -> Settings:
    others = ("label", "function", *(function.parameters if function else ()))
    return {key: value for key, value in stated.items() if key not in others}


def measures_of(config: Mapping[str, Any], entry: Mapping[str, Any]) -> list[str]:
    drawn = [
        name for figure in entry.get("figures", {}).values() for name in (figure or {}).get("measures", ())
    ]
    names = [*entry.get("measures", [*measures.USUAL, *config["measures"]]), *drawn]
    return list(dict.fromkeys(names + [f"{name}_se" for name in names if f"{name}_se" in measures.MEASURES]))


def _in_use(sweep: Sweep, config: Mapping[str, Any]) -> Sweep:
    """Without the config's defaults that no cell uses, so that a change to those reruns nothing."""
    used = {name for name in settings_of(Filters) if "filtered" in sweep.stages}
    used |= {name for method in sweep.methods if method in METHODS for name in METHODS[method].settings}
    used = {name for name in used if SETTINGS[name].acts_in(sweep.modality)}
    if "counts" in sweep.dims or any(
        settings.get("counts") for settings in (sweep.base, *sweep.presets.values())
    ):
        used.add("seed")
    unused = {"seed", *config["filters"], *METHODS["paper"].settings} - used
    return dataclasses.replace(
        sweep, base={key: value for key, value in sweep.base.items() if key not in unused}
    )


def _sweep(config: Mapping[str, Any], study: str, name: str, entry: Mapping[str, Any]) -> Sweep:
    vary = {setting: values for setting, values in entry.get("vary", {}).items() if values}
    figures = {
        key: {"caption": entry.get("caption", "")} | figure
        for key, figure in entry.get("figures", {"error": {"kind": "curves"}}).items()
        if figure
    }
    named = {key: stated for key, stated in config["methods"].items() if key in entry["methods"]}
    functions = {key: _function(stated, entry) for key, stated in named.items() if "function" in stated}
    measured = measures_of(config, entry)
    sweep = Sweep(
        study,
        name,
        entry["modality"],
        {"phantom": entry["phantoms"], "method": entry["methods"], **vary},
        entry.get("stages", list(STAGES)),
        base_settings(config, entry["modality"]) | meant(entry.get("fixed", {})),
        {key: _preset(stated, functions.get(key)) for key, stated in named.items()},
        functions,
        {phantom: definition(phantom, config["phantoms"]) for phantom in entry["phantoms"]},
        entry.get("split", list(vary)[:1]),
        figures,
        measured,
        {key: _function(config["measures"][key], entry) for key in measured if key in config["measures"]},
        entry.get("keep", []),
    )
    return _in_use(sweep, config)


def sweep_entries(config: Mapping[str, Any]) -> dict[tuple[str, str], dict[str, Any]]:
    """By the names of the study and the sweep."""
    studies = config["studies"].items()
    return {
        (study, name): entry for study, entries in studies for name, entry in (entries or {}).items() if entry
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

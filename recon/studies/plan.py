"""What a config's sweeps ask for: their cells, and how those are cut into jobs. Nothing is computed here."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any
from urllib.parse import quote

from recon.methods import DENOISED_BY_WEIGHTED, WITH_COLLIMATOR
from recon.phantoms.catalogue import definition
from recon.smoothing.filter_settings import USED_BY, Filters
from recon.storage.schema import known_settings
from recon.studies import user_code

STAGES = ("unfiltered", "filtered")
MEASURES = (
    "relative_l2", "max_error", "psnr", "ssim", "ringing", "bias", "roughness", "hot_contrast",
    "cold_contrast", "seconds", "total",
)  # fmt: skip
LESION_MEASURES = ("lesion_contrast", "detectability")  # they need a second image, without the lesion
OF_ALL_REALISATIONS = ("seconds", "detectability", "detectability_se")
RECOVERY = "recovery_"  # and then a region's name
OWN = "own function"  # as a cell's method
DATA_SETTINGS = (
    "modality",
    "phantom",
    "angles",
    "bins",
    "arc",
    "bin_average",
    "attenuation_strength",
    "centre_shift",
    "collimator",
    "radius",
    "scatter_fraction",
)
SCAN_SETTINGS = (*DATA_SETTINGS, "counts", "realisations", "seed")
FILTER_SETTINGS = tuple(entry.name for entry in fields(Filters))
PAPER_OPTIONS = ("f_angles", "gauss_panels", "difference_step")
_DEFAULTS = {
    "arc": 360, "bin_average": False, "counts": None, "realisations": 1, "map_scale": 1, "map_shift": 0,
    "centre_shift": 0, "size": None, "degree": 3, "denoise": None,
}  # fmt: skip
_WORDS_FOR_NONE = ("all", "none", "bins")

Cell = dict[str, Any]  # every setting of one reconstruction, with its phantom's definition


def base_settings(config: Mapping[str, Any], modality: str) -> Cell:
    """The paper's data, options and filters, without noise or mistakes."""
    paper = {key: config["paper"][key] for key in ("angles", "bins", *PAPER_OPTIONS)}
    own = {"modality": modality, "seed": config["seed"], "attenuation_strength": int(modality == "spect")}
    return plain({**_DEFAULTS, **paper, **config["filters"], **own})


def plain(settings: Mapping[str, Any]) -> Cell:
    return {
        key: None if isinstance(value, str) and value in _WORDS_FOR_NONE else value
        for key, value in settings.items()
    }


def text_of(value: Any) -> str:
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _called(spec: Mapping[str, Any], labels: Mapping[str, Any]) -> dict[str, Any]:
    """An own function with the arguments of one cell."""
    varied = {
        key: labels[key] for key in spec["parameters"] if key in labels and key not in ("phantom", "method")
    }
    return {**spec, "arguments": spec["arguments"] | varied}


@dataclass(frozen=True)
class Sweep:
    """Plain data, so that Snakemake can tell when a job's share of it has changed."""

    study: str
    name: str
    modality: str
    dims: dict[str, list[Any]]  # phantom, method, and each varied setting
    stages: list[str]
    base: Cell
    presets: dict[str, Cell]
    phantoms: dict[str, Any]
    split: list[str]
    figures: dict[str, dict[str, Any]]
    measures: list[str] = field(default_factory=lambda: list(MEASURES))
    keep: list[str] = field(default_factory=list)
    own_measures: dict[str, Any] = field(default_factory=dict)

    @property
    def vary(self) -> list[str]:
        return list(self.dims)[2:]

    @property
    def dims_and_stage(self) -> dict[str, list[Any]]:
        return {**self.dims, "stage": self.stages}

    def place(self, labels: Mapping[str, Any]) -> tuple[int, ...]:
        return tuple(values.index(labels[dim]) for dim, values in self.dims.items())

    def without_figures(self) -> dict[str, Any]:
        """Its arguments for a job that measures, which a changed figure must not rerun."""
        return vars(self) | {"figures": {}}

    def cell(self, labels: Mapping[str, Any]) -> Cell:
        """A named method's own settings prevail, so that it is the same all along a sweep."""
        varied = plain({dim: labels[dim] for dim in self.vary})
        preset = self.presets.get(labels["method"], {"method": labels["method"]})
        cell = {**self.base, **varied, **plain(preset), "phantom": self.phantoms[labels["phantom"]]}
        if "own_method" in preset:
            cell["own_method"] = _called(preset["own_method"], labels)
            taken = preset["own_method"]["parameters"]
            cell |= {key: _DEFAULTS[key] for key in ("denoise",) if key in taken}
        if self.own_measures:
            cell["own_measures"] = {name: _called(spec, labels) for name, spec in self.own_measures.items()}
        if regions := [
            name.removeprefix(RECOVERY)
            for name in self.measures
            if name.startswith(RECOVERY) and name not in self.own_measures
        ]:
            cell["recovered_regions"] = regions
        if set(LESION_MEASURES) & set(self.measures):
            cell["lesion_measures"] = True
        if cell.get("f_angles") and "f_angles" not in {
            *varied,
            *preset,
        }:  # the paper's, meant for its own angles
            cell["f_angles"] = min(cell["f_angles"], cell["angles"])
        return cell

    def cells(self) -> Iterator[tuple[dict[str, Any], Cell]]:
        """Ordered so that cells which share data, and then an image, follow one another."""
        order = sorted(self.dims, key=lambda dim: (dim not in DATA_SETTINGS) + (dim in FILTER_SETTINGS))
        for values in itertools.product(*(self.dims[dim] for dim in order)):
            labels = dict(zip(order, values, strict=True))
            yield labels, self.cell(labels)

    def parts(self) -> dict[str, dict[str, Any]]:
        """Each job's name, and the arguments of its smaller sweep."""
        found = {}
        for values in itertools.product(*(self.dims[dim] for dim in self.split)):
            chosen = dict(zip(self.split, values, strict=True))
            dims = self.dims | {dim: [value] for dim, value in chosen.items()}
            name = (
                "+".join(f"{dim}={quote(text_of(value), safe='')}" for dim, value in chosen.items())
                or "whole"
            )
            found[name] = self.without_figures() | {
                "dims": dims,
                "presets": {key: self.presets[key] for key in dims["method"] if key in self.presets},
                "phantoms": {key: self.phantoms[key] for key in dims["phantom"]},
            }
        return found


def _own_function(definition: Mapping[str, Any], entry: Mapping[str, Any]) -> dict[str, Any]:
    """Its arguments are those of its definition, and then those that the sweep fixes."""
    reference, fixed = definition["function"], entry.get("fixed", {})
    named, takes_any = user_code.keywords(reference)
    others = [key for key in (*definition, *fixed, *entry.get("vary", ())) if key not in known_settings()]
    names = [
        key for key in (*named, *(others if takes_any else ())) if key not in ("size", "function", "label")
    ]
    return {
        "function": reference,
        "checksum": user_code.checksum(reference),
        "takes_size": "size" in named or takes_any,
        "parameters": list(dict.fromkeys(names)),
        "arguments": {key: value for key, value in {**definition, **fixed}.items() if key in names},
    }


def _preset(definition: Mapping[str, Any], entry: Mapping[str, Any]) -> Cell:
    held = {key: value for key, value in definition.items() if key not in ("label", "function")}
    if "function" not in definition:
        return held
    spec = _own_function(definition, entry)
    return {key: held[key] for key in held if key not in spec["parameters"]} | {
        "method": OWN,
        "own_method": spec,
    }


def _measures(config: Mapping[str, Any], entry: Mapping[str, Any], figures: Mapping[str, Any]) -> list[str]:
    drawn = [name for figure in figures.values() for name in figure.get("measures", ())]
    names = [*entry.get("measures", [*MEASURES, *config["measures"]]), *drawn]
    return list(dict.fromkeys(names + ["detectability_se"] * ("detectability" in names)))


def _in_use(base: Cell, stages: list[str], stated: list[Cell]) -> Cell:
    """Without the defaults that no cell uses, so that a change to those reruns nothing."""
    unused = set(FILTER_SETTINGS) - set(USED_BY[base["modality"]] if "filtered" in stages else ())
    unused |= set() if any(settings.get("counts") for settings in (base, *stated)) else {"seed"}
    paper = base["modality"] == "spect" and any(settings.get("method") == "paper" for settings in stated)
    return {
        key: value for key, value in base.items() if key not in unused and (paper or key not in PAPER_OPTIONS)
    }


def _sweep(config: Mapping[str, Any], study: str, name: str, entry: Mapping[str, Any]) -> Sweep:
    vary = {setting: values for setting, values in entry.get("vary", {}).items() if values}
    figures = {
        key: figure for key, figure in entry.get("figures", {"error": {"kind": "curves"}}).items() if figure
    }
    figures = {key: {"caption": entry.get("caption", "")} | figure for key, figure in figures.items()}
    presets = {
        key: _preset(held, entry) for key, held in config["methods"].items() if key in entry["methods"]
    }
    stages, measures = entry.get("stages", list(STAGES)), _measures(config, entry, figures)
    stated = [vary, *presets.values(), *({"method": method} for method in entry["methods"])]

    def known(phantom: str) -> Any:
        try:
            return definition(phantom, config["phantoms"])
        except ValueError:  # reported, with its key, when the config is checked
            return None

    return Sweep(
        study,
        name,
        entry["modality"],
        {"phantom": entry["phantoms"], "method": entry["methods"], **vary},
        stages,
        _in_use(base_settings(config, entry["modality"]) | plain(entry.get("fixed", {})), stages, stated),
        presets,
        {phantom: known(phantom) for phantom in entry["phantoms"]},
        entry.get("split", list(vary)[:1]),
        figures,
        measures,
        entry.get("keep", []),
        {key: _own_function(config["measures"][key], entry) for key in measures if key in config["measures"]},
    )


def sweeps(config: Mapping[str, Any]) -> dict[tuple[str, str], Sweep]:
    return {
        (study, name): _sweep(config, study, name, entry)
        for study, entries in config["studies"].items()
        for name, entry in (entries or {}).items()
        if entry
    }


def paper_groups(config: Mapping[str, Any]) -> dict[str, list[Cell]]:
    """The cells of the paper's PET and SPECT figures, and of SPECT in real chests."""
    paper = config["paper"]
    return {
        group: [
            _in_use(base_settings(config, modality), list(STAGES), [{"method": "paper"}])
            | {"method": "paper", "size": paper[modality]["size"]}
            | {"phantom": definition(name, config["phantoms"])}
            for name in paper[group]["phantoms"]
        ]
        for group, modality in (("pet", "pet"), ("spect", "spect"), ("chest", "spect"))
    }


def assumed(cell: Cell, setting: str) -> Any:
    """What the method is told of a setting of the camera: by default the truth."""
    given = cell.get(f"method_{setting}", "same")
    return cell.get(setting) if given == "same" else given


def modelled_collimator(cell: Cell) -> Any:
    """None if the method is told of none, or cannot model one."""
    on_weighted = cell["method"] in DENOISED_BY_WEIGHTED and cell["denoise"] == "auto"
    return assumed(cell, "collimator") if cell["method"] in WITH_COLLIMATOR or on_weighted else None

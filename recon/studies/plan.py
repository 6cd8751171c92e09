"""What a config's sweeps ask for: their cells, and how those are cut into jobs. Nothing is computed here."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from recon.phantoms.catalogue import definition
from recon.smoothing.filter_settings import Filters

STAGES = ("unfiltered", "filtered")
MEASURES = (
    "relative_l2", "max_error", "psnr", "ssim", "ringing", "bias", "roughness", "hot_contrast",
    "cold_contrast", "seconds",
)  # fmt: skip
DATA_SETTINGS = (
    "modality",
    "phantom",
    "angles",
    "bins",
    "arc",
    "bin_average",
    "attenuation_strength",
    "centre_shift",
)
FILTER_SETTINGS = tuple(field.name for field in fields(Filters))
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

    @property
    def vary(self) -> list[str]:
        return list(self.dims)[2:]

    @property
    def dims_and_stage(self) -> dict[str, list[Any]]:
        return {**self.dims, "stage": self.stages}

    def without_figures(self) -> dict[str, Any]:
        """Its arguments for a job that measures, which a changed figure must not rerun."""
        return vars(self) | {"figures": {}}

    def cell(self, labels: Mapping[str, Any]) -> Cell:
        """A named method's own settings prevail, so that it is the same all along a sweep."""
        varied = plain({dim: labels[dim] for dim in self.vary})
        preset = self.presets.get(labels["method"], {"method": labels["method"]})
        cell = {**self.base, **varied, **plain(preset), "phantom": self.phantoms[labels["phantom"]]}
        if cell["f_angles"] and "f_angles" not in {*varied, *preset}:  # the paper's, meant for its own angles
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
            name = "+".join(f"{dim}={text_of(value)}" for dim, value in chosen.items()) or "whole"
            found[name] = self.without_figures() | {
                "dims": dims,
                "presets": {key: self.presets[key] for key in dims["method"] if key in self.presets},
                "phantoms": {key: self.phantoms[key] for key in dims["phantom"]},
            }
        return found


def _sweep(config: Mapping[str, Any], study: str, name: str, entry: Mapping[str, Any]) -> Sweep:
    vary = {setting: values for setting, values in entry["vary"].items() if values}
    default = {"kind": "curves"}
    figures = {key: figure for key, figure in entry.get("figures", {"error": default}).items() if figure}
    figures = {key: {"caption": entry.get("caption", "")} | figure for key, figure in figures.items()}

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
        entry.get("stages", list(STAGES)),
        base_settings(config, entry["modality"]) | plain(entry.get("fixed", {})),
        {
            key: {setting: value for setting, value in preset.items() if setting != "label"}
            for key, preset in config["methods"].items()
            if key in entry["methods"]
        },
        {phantom: known(phantom) for phantom in entry["phantoms"]},
        entry.get("split", list(vary)[:1]),
        figures,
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
            base_settings(config, modality)
            | {"method": "paper", "size": paper[modality]["size"]}
            | {"phantom": definition(name, config["phantoms"])}
            for name in paper[group]["phantoms"]
        ]
        for group, modality in (("pet", "pet"), ("spect", "spect"), ("chest", "spect"))
    }

"""What a sweep asks for: its cells, and how those are cut into jobs. Nothing is computed here."""

import dataclasses
import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import yaml

from recon.core.frozen import FrozenMap
from recon.core.settings import settings_of
from recon.phantoms.catalogue import Definition
from recon.smoothing.filter_settings import Filters
from recon.storage.schema import as_whole
from recon.studies.measures import MEASURES, named
from recon.studies.plan.budget import SAMPLE, Budget
from recon.studies.plan.cell import CELL_SETTINGS, GIVEN_SETTINGS, SAME, SETTINGS, Acquisition, Cell
from recon.studies.plan.figure_kinds import USUAL_FIGURES, FigureSpec
from recon.studies.plan.tuning import Tuning, is_at_edge
from recon.studies.user.entries import Trained, UserFunction

STAGES = ("unfiltered", "filtered")
MOST_PHANTOMS_APART = 4
_ROWS_IN_A_JOB, _MOST_SAMPLE_JOBS = 400, 64
Stated = dict[str, object]  # settings by name, as a config states them
Labels = Mapping[str, Any]  # a value along each of a sweep's dims


def meant(settings: Mapping[str, object]) -> Stated:
    """With None for the words that stand for it, such as `counts: none`, and with 3 for 3.0."""
    return {
        name: SETTINGS[name].allowed.meant(as_whole(value)) if name in SETTINGS else value
        for name, value in settings.items()
    }


def base_settings(config: Mapping[str, Any], modality: str) -> Stated:
    """The paper's data, options and filters, without noise or mistakes."""
    defaults = {name: one.default for name, one in CELL_SETTINGS.items() if one.default != SAME}
    paper = {name: value for name, value in config["paper"].items() if name in SETTINGS}
    usual = {"modality": modality, "seed": config["seed"], "attenuation_strength": int(modality == "spect")}
    return meant(defaults | paper | config["filters"] | usual)


def text_of(value: object) -> str:
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def locator(dims: Mapping[str, Sequence[object]]) -> Callable[[Labels], tuple[int, ...]]:
    """A function that gives the index of a cell's labels along each of these dims, without a search."""
    indices = {dim: {repr(value): k for k, value in enumerate(values)} for dim, values in dims.items()}
    return lambda labels: tuple(index[repr(labels[dim])] for dim, index in indices.items())


def index_of(value: object, values: Sequence[object]) -> int | None:
    """Here 1 stands for 1.0, but never for true."""
    same = (k for k, one in enumerate(values) if repr(as_whole(one)) == repr(as_whole(value)))
    return next(same, None)


def _job_name(values: Mapping[str, object]) -> str:
    return "+".join(f"{dim}={quote(text_of(value), safe='')}" for dim, value in values.items())


def _without_folders(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """For `dataclasses.asdict`. A store gets shared, and a folder's name may tell who its owner is."""

    def named(phantom: Mapping[str, Any]) -> dict[str, Any]:
        paths = {key: Path(phantom[key]).name for key in ("file", "regions") if key in phantom}
        absorber = {"attenuation": named(phantom["attenuation"])} if "attenuation" in phantom else {}
        return {**phantom, **paths, **absorber}

    found = dict(fields)
    if "phantoms" in found:
        found["phantoms"] = {name: named(phantom) for name, phantom in found["phantoms"].items()}
    if "reference" in found:
        found = vars(UserFunction(**found).without_folders())
    return found


@dataclass(frozen=True)
class Trainer:
    """What trains a user's method, on which scans, and what that asks of a cluster."""

    function: UserFunction
    phantoms: dict[str, Definition]
    settings: Stated  # those in which its scans differ from the sweep's
    resources: dict[str, int]

    def described(self, brief: bool) -> object:
        """Its resources change no number."""
        return {"function": self.function, "phantoms": self.phantoms, **self.settings}


@dataclass(frozen=True)
class Sweep:
    study: str
    name: str
    modality: str
    dims: dict[str, list[Any]]  # phantom, method, and each varied setting
    stages: list[str]
    base: Stated
    presets: dict[str, Stated]  # what each of the config's methods holds
    functions: dict[str, UserFunction]  # of those that are the user's
    phantoms: dict[str, Definition]
    split: list[str]
    figures: dict[str, FigureSpec]
    measures: list[str]
    measure_functions: dict[str, UserFunction]
    keep: list[str]
    budget: Budget | None = None
    is_timed: bool = False  # whether the seconds are compared, so that each cell must have its own
    # For each method that is at a disadvantage, the reason.
    caveats: dict[str, str] = dataclasses.field(default_factory=dict)
    # The keys that it fixes, varies or tunes for the user's functions, and for nothing of ours.
    user_arguments: list[str] = dataclasses.field(default_factory=list)
    tuning: Tuning | None = None
    # Of the user's measures that state one: highest, lowest, or a number.
    ideals: dict[str, str | float] = dataclasses.field(default_factory=dict)
    trainers: dict[str, Trainer] = dataclasses.field(default_factory=dict)  # by method
    # By `training_at`. It is empty until the trainings have run.
    trained: dict[str, Trained] = dataclasses.field(default_factory=dict)

    def to_json(self) -> str:
        shared = dataclasses.replace(self, figures={}, trained={})
        plain = dataclasses.asdict(shared, dict_factory=_without_folders)
        # JSON makes text of a map's keys, which YAML does not.
        is_exact = json.loads(json.dumps(self.dims)) == self.dims
        return json.dumps(plain if is_exact else plain | {"dims": yaml.safe_dump(self.dims, sort_keys=False)})

    @classmethod
    def from_json(cls, text: str) -> "Sweep":
        plain = json.loads(text)
        if isinstance(plain["dims"], str):
            plain["dims"] = yaml.safe_load(plain["dims"])
        for name in ("functions", "measure_functions"):
            plain[name] = {key: UserFunction.from_plain(entry) for key, entry in plain[name].items()}
        if "user_arguments" not in plain:  # as in the stores of 0.3.0 and before
            plain["user_arguments"] = plain.pop("theirs", []) + [
                dim for dim in list(plain["dims"])[2:] if dim not in SETTINGS
            ]
        if budget := plain["budget"]:
            arguments = tuple(key for key in budget["factors"] if key in plain["user_arguments"])
            plain["budget"] = Budget(
                FrozenMap(budget["factors"]), budget["samples"], budget["seed"], arguments
            )
        for part in filter(None, (plain, plain.get("tuning"), *plain.setdefault("trainers", {}).values())):
            part["phantoms"] = {key: Definition(entry) for key, entry in part["phantoms"].items()}
        for name, one in plain["trainers"].items():
            plain["trainers"][name] = Trainer(**one | {"function": UserFunction.from_plain(one["function"])})
        return cls(**plain | {"tuning": plain.get("tuning") and Tuning(**plain["tuning"])})

    @property
    def vary(self) -> list[str]:
        return [dim for dim in list(self.dims)[2:] if not (self.budget and dim == SAMPLE)]

    def held_at(self, at: Labels) -> dict[str, list[int]]:
        """For xarray's `isel`, from the values at which a figure holds some dims."""
        return {dim: [index_of(value, self.dims_and_stage[dim]) or 0] for dim, value in at.items()}

    def _varied(self, labels: Labels) -> Stated:
        drawn = self.budget.settings(labels[SAMPLE]) if self.budget and SAMPLE in labels else {}
        factors = (
            {name: labels[name] for name in self.budget.factors if name in labels} if self.budget else {}
        )
        return {dim: labels[dim] for dim in self.vary} | drawn | factors

    def conditions(self) -> Iterator[Labels]:
        """Each method at each combination of the varied settings. That is what is tuned."""
        dims = ["method", *self.vary]
        for values in itertools.product(*(self.dims[dim] for dim in dims)):
            yield dict(zip(dims, values, strict=True))

    def key_of(self, labels: Labels) -> str:
        return json.dumps([text_of(labels[dim]) for dim in ("method", *self.vary)])

    def tuned_at(self, labels: Labels) -> Stated:
        return self.tuning.values(labels["method"], self.key_of(labels)) if self.tuning else {}

    def for_training_at(self, labels: Labels) -> Stated:
        """The varied and the tuned settings that change a method's training: its data, or an argument."""
        trainer = self.trainers[labels["method"]]
        held, arguments = self.presets[labels["method"]] | trainer.settings, trainer.function.parameters
        return {
            name: value
            for name, value in (self._varied(labels) | self.tuned_at(labels)).items()
            if name in arguments or (name in GIVEN_SETTINGS and name not in held)
        }

    def training_at(self, labels: Labels) -> str:
        """Its name, such as method=net+counts=100000."""
        return _job_name({"method": labels["method"]} | self.for_training_at(labels))

    def edges_at(self, labels: Labels) -> list[str]:
        """The tuned settings whose best value lies at the edge of their grid."""
        if not self.tuning:
            return []
        function = self.functions.get(labels["method"])
        arguments = set(function.parameters if function else ()) - {"iterations", "subsets"}
        tuned = self.tuned_at(labels).items()
        return [
            name
            for name, value in tuned
            if is_at_edge(value, self.tuning.grid[name], None if name in arguments else name)
        ]

    @property
    def tuned(self) -> list[str]:
        return list(self.tuning.grid) if self.tuning else []

    def ideal(self, measure: str) -> float:
        """It is infinite if an extreme is best. Of a user's measure that is the lowest, by default."""
        if measure not in self.measure_functions and (ours := named(measure)):
            return ours.ideal
        stated = self.ideals.get(measure, "lowest")
        return {"highest": math.inf, "lowest": -math.inf}[stated] if isinstance(stated, str) else stated

    def has_spread(self, measure: str) -> bool:
        """Over the realisations, or over the samples of a budget."""
        ours = measure in MEASURES and measure not in self.measure_functions
        return not ours or MEASURES[measure].per_realisation or bool(self.budget and measure != "seconds")

    def without_samples(self) -> "Sweep":
        dims = {dim: values for dim, values in self.dims.items() if dim in ("phantom", "method", *self.vary)}
        return dataclasses.replace(self, dims=dims)

    def typical_cells(self) -> Iterator[Cell]:
        """All cells; of an uncertainty budget, those at the ends of its factors' ranges."""
        for labels in self.without_samples().places():
            for factors in self.budget.extremes() if self.budget else [{}]:
                yield self.cell({**labels, **factors})

    @property
    def dims_and_stage(self) -> dict[str, list[Any]]:
        return {**self.dims, "stage": self.stages}

    @property
    def realisations(self) -> int:
        return int(str(self.base["realisations"]))

    @property
    def methods(self) -> list[str]:
        """Those of ours that it runs."""
        ours = [name for name in self.dims["method"] if name not in self.functions]
        return sorted({str(self.presets.get(name, {}).get("method", name)) for name in ours})

    @property
    def first_figure(self) -> FigureSpec:
        return next(iter((self.figures or USUAL_FIGURES).values()))

    @property
    def reads_files(self) -> bool:
        return any(phantom.reads_files for phantom in self.phantoms.values())

    @property
    def is_population(self) -> bool:
        """Whether its phantoms are too many to be shown, and judged, one by one."""
        return len(self.phantoms) > MOST_PHANTOMS_APART

    def without_figures(self) -> "Sweep":
        """For a job that measures, which a changed figure must not rerun."""
        return dataclasses.replace(self, figures={})

    def cell(self, labels: Labels) -> Cell:
        """A named method's settings prevail, so that it is the same all along a sweep."""
        name, varied = labels["method"], self._varied(labels) | self.tuned_at(labels)
        ours = {key: value for key, value in varied.items() if key not in self.user_arguments}
        stated = meant({"method": name} | ours | self.presets.get(name, {}))
        settings: dict[str, Any] = self.base | stated | {"phantom": self.phantoms[labels["phantom"]]}
        settings["coupled"] = bool(self.budget)  # or a factor would be blamed for the noise that it redraws
        if function := self.functions.get(name):
            if function.is_stopped:  # cells that differ in this alone share a run
                settings["iterations"] = as_whole(varied.pop("iterations", settings.get("iterations")))
            settings["method"] = function.given(varied)
            if name in self.trainers:
                training = self.training_at(labels)
                trained = self.trained.get(training, Trained("", training))
                settings["method"] = dataclasses.replace(settings["method"], trained=trained)
            if "denoise" in function.parameters and "denoise" not in self.presets[name]:
                settings["denoise"] = None
        elif settings.get("f_angles") and "f_angles" not in stated:  # the paper's, meant for its angles
            settings["f_angles"] = min(settings["f_angles"], settings["angles"])
        return Cell.of(settings)

    def measures_at(self, labels: Labels) -> dict[str, str | UserFunction]:
        """By name: ours by that name again, and the user's with their arguments."""
        varied, functions = self._varied(labels), self.measure_functions
        return {name: functions[name].given(varied) if name in functions else name for name in self.measures}

    def places(self) -> Iterator[Labels]:
        """Ordered so that cells which share data, and then an image, follow one another."""
        data, filters = ("phantom", SAMPLE, *settings_of(Acquisition)), settings_of(Filters)
        order = sorted(self.dims, key=lambda dim: (dim not in data, dim in filters))
        for values in itertools.product(*(self.dims[dim] for dim in order)):
            yield dict(zip(order, values, strict=True))

    def cells(self) -> Iterator[tuple[Labels, Cell]]:
        return ((labels, self.cell(labels)) for labels in self.places())

    def _pieces(self, dim: str) -> dict[str, list[Any]]:
        """The name and the values of each piece that a dim is split into."""
        values = self.dims[dim]
        if not (self.budget and dim == SAMPLE):
            return {text_of(value): [value] for value in values}
        step = math.ceil(len(values) / min(max(len(values) // _ROWS_IN_A_JOB, 2), _MOST_SAMPLE_JOBS))
        runs = (values[first : first + step] for first in range(0, len(values), step))
        return {f"{run[0]}-{run[-1]}": run for run in runs}

    def parts(self) -> dict[str, "Sweep"]:
        """Each job's name, and its smaller sweep."""
        found = {}
        for pieces in itertools.product(*(self._pieces(dim).items() for dim in self.split)):
            chosen = dict(zip(self.split, pieces, strict=True))
            dims = self.dims | {dim: values for dim, (_, values) in chosen.items()}
            name = _job_name({dim: text for dim, (text, _) in chosen.items()})
            found[name or "whole"] = dataclasses.replace(
                self,
                dims=dims,
                presets={key: self.presets[key] for key in dims["method"] if key in self.presets},
                functions={key: self.functions[key] for key in dims["method"] if key in self.functions},
                trainers={key: self.trainers[key] for key in dims["method"] if key in self.trainers},
                phantoms={key: self.phantoms[key] for key in dims["phantom"]},
                figures={},
                caveats={},
            )
        return found

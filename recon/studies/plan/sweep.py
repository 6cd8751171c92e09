"""A planned sweep: its cells, their keys, and how they are cut into jobs. Nothing is computed here.

A sweep has a *dim* for the phantoms, one for the methods and one for each varied setting. A value along each
makes up a cell's *coordinates*. A *condition* is one method at one combination of the varied settings.
"""

import dataclasses
import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import quote

import yaml

from recon.core.frozen import FrozenMap, frozen
from recon.core.paths import without_folders
from recon.core.settings import as_whole, settings_of
from recon.phantoms.catalogue import Definition
from recon.provenance.checksums import digest
from recon.smoothing.filter_settings import Filters
from recon.studies.measures import MEASURES, named
from recon.studies.plan.budget import SAMPLE, Budget, allowed_for
from recon.studies.plan.cell import INPUT_SETTINGS, SETTINGS, STAGES, Acquisition, Cell
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.user.function import Trained, UserFunction, name_of, owner_of

MOST_PHANTOMS_APART = 4  # More are shown and judged as a population.
KEY_LENGTH = 16
_ROWS_IN_A_JOB, _MOST_SAMPLE_JOBS = 400, 64
_LONGEST_NAME = 120  # of a job's files. File systems allow 255 bytes, and we add endings.

Values = dict[str, object]  # of settings and arguments, by their keys
Coordinates = Mapping[str, Any]


def meant(values: Mapping[str, object]) -> Values:
    """With None for the words that stand for it, such as `counts: none`, and with 3 for 3.0."""
    return {
        name: SETTINGS[name].allowed.meant(as_whole(value)) if name in SETTINGS else value
        for name, value in values.items()
    }


def text_of(value: object) -> str:
    """A value as a config has it, with true and none in lower case."""
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def every_combination(dims: Mapping[str, Sequence[object]]) -> Iterator[dict[str, Any]]:
    """Each way to take one value along every dim. The last dim changes fastest."""
    return (dict(zip(dims, values, strict=True)) for values in itertools.product(*dims.values()))


def locator(dims: Mapping[str, Sequence[object]]) -> Callable[[Coordinates], tuple[int, ...]]:
    """A function that gives the index of a cell's coordinates along each of these dims, without a search."""
    indices = {dim: {repr(value): k for k, value in enumerate(values)} for dim, values in dims.items()}
    return lambda at: tuple(index[repr(at[dim])] for dim, index in indices.items())


def index_of(value: object, values: Sequence[object]) -> int | None:
    """Where a value is among others. Here 1 stands for 1.0, but never for true."""
    return next((k for k, one in enumerate(values) if repr(as_whole(one)) == repr(as_whole(value))), None)


def job_name(values: Mapping[str, object]) -> str:
    """A name that any file system takes, such as counts=1000+arc=180. A long one ends in a digest."""
    name = "+".join(f"{quote(dim)}={quote(text_of(value), safe='')}" for dim, value in values.items())
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - KEY_LENGTH]}~{key_of(name)}"


def key_of(description: object) -> str:
    """A short digest of plain data. It starts with a letter, so that no program reads it as a number."""
    return "k" + digest(description, ordered=False)[: KEY_LENGTH - 1]


@dataclass(frozen=True)
class Trainer:
    """What trains a user's method, on which scans, and what that asks of a cluster."""

    function: UserFunction
    phantoms: dict[str, Definition]
    settings: Values  # those in which its scans differ from the sweep's
    resources: dict[str, int]

    def described(self, brief: bool) -> object:
        """What decides its result, which its resources do not."""
        return {"function": self.function, "phantoms": self.phantoms, **self.settings}


@dataclass(frozen=True)
class Tuning:
    """On which phantoms a sweep's methods are tuned, by which measure, and over which grid of settings."""

    phantoms: dict[str, Definition]
    measure: str
    grid: dict[str, list[object]]
    fixed: Values = field(default_factory=dict)  # the settings in which the trials differ from the sweep
    acting: dict[str, list[str]] = field(default_factory=dict)  # for each method, the settings that change it
    # These two are by `Sweep.condition_at`, and empty until the trials have run.
    chosen: dict[str, dict[str, int]] = field(default_factory=dict)  # each best value's index in the grid
    failed: dict[str, list[str]] = field(default_factory=dict)  # words for the trials that gave no measure


def _shared(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """For `dataclasses.asdict`: the fields without the user's folders."""
    found = {name: without_folders(one) if name == "base" else one for name, one in fields}
    if "phantoms" in found:
        found["phantoms"] = {
            name: Definition(one).without_folders() for name, one in found["phantoms"].items()
        }
    return vars(UserFunction(**found).without_folders()) if "reference" in found else found


def _function_from(stored: Mapping[str, Any]) -> UserFunction:
    known = {one.name for one in dataclasses.fields(UserFunction)}
    fields: dict[str, Any] = {name: frozen(value) for name, value in stored.items() if name in known}
    return UserFunction(**fields)


@dataclass(frozen=True, kw_only=True)
class Sweep:
    study: str
    name: str
    modality: str
    dims: dict[str, list[Any]]  # phantom, method, and each varied setting
    phantoms: dict[str, Definition]
    base: Values  # what is fixed for all methods
    stages: list[str] = field(default_factory=lambda: [STAGES[0]])
    measures: list[str] = field(default_factory=list)
    keep: list[str] = field(default_factory=list)
    split: list[str] = field(default_factory=list)
    figures: dict[str, FigureSpec] = field(default_factory=dict)
    budget: Budget | None = None
    tuning: Tuning | None = None
    is_timed: bool = False  # whether the seconds are compared, so that each cell must have its own
    user_arguments: list[str] = field(default_factory=list)  # its keys that set nothing of ours
    # These are by method.
    presets: dict[str, Values] = field(default_factory=dict)  # the settings that it holds
    functions: dict[str, UserFunction] = field(default_factory=dict)  # if it is the user's
    trainers: dict[str, Trainer] = field(default_factory=dict)
    caveats: dict[str, str] = field(default_factory=dict)  # why it is at a disadvantage
    # These are by the user's measures. An ideal is highest, lowest or a number.
    measure_functions: dict[str, UserFunction] = field(default_factory=dict)
    ideals: dict[str, str | float] = field(default_factory=dict)
    # By `training_at`. It is empty until the trainings have run.
    trained: dict[str, Trained] = field(default_factory=dict)

    def to_json(self) -> str:
        """For the attributes of its store."""
        plain = dataclasses.asdict(replace(self, figures={}, trained={}), dict_factory=_shared)
        # JSON makes text of a map's keys, which YAML does not.
        is_exact = json.loads(json.dumps(self.dims)) == self.dims
        return json.dumps(plain if is_exact else plain | {"dims": yaml.safe_dump(self.dims, sort_keys=False)})

    @classmethod
    def from_json(cls, text: str) -> "Sweep":
        """From the attributes of a store of any release."""
        plain = json.loads(text)
        if isinstance(plain["dims"], str):
            plain["dims"] = yaml.safe_load(plain["dims"])
        for name in ("functions", "measure_functions"):
            plain[name] = {key: _function_from(one) for key, one in plain[name].items()}
        # Until 0.3.0, a store listed only the arguments that were named like a setting.
        arguments = [
            *plain.pop("theirs", []),
            *(dim for dim in list(plain["dims"])[2:] if dim not in SETTINGS),
        ]
        arguments = plain.setdefault("user_arguments", arguments)
        if budget := plain["budget"]:
            factors = FrozenMap(budget["factors"])
            own = tuple(key for key in factors if key in arguments or name_of(key) not in SETTINGS)
            plain["budget"] = Budget(factors, budget["samples"], budget["seed"], own)
        for part in filter(None, (plain, plain.get("tuning"), *plain.setdefault("trainers", {}).values())):
            part["phantoms"] = {key: Definition(entry) for key, entry in part["phantoms"].items()}
        for name, one in plain["trainers"].items():
            plain["trainers"][name] = Trainer(**one | {"function": _function_from(one["function"])})
        return cls(**plain | {"tuning": plain.get("tuning") and Tuning(**plain["tuning"])})

    @property
    def vary(self) -> list[str]:
        return [dim for dim in list(self.dims)[2:] if not (self.budget and dim == SAMPLE)]

    @property
    def tuned(self) -> list[str]:
        return list(self.tuning.grid) if self.tuning else []

    @property
    def factors(self) -> list[str]:
        return list(self.budget.factors) if self.budget else []

    @property
    def dims_and_stage(self) -> dict[str, list[Any]]:
        return {**self.dims, "stage": self.stages}

    @property
    def realisations(self) -> int:
        return int(str(self.base["realisations"]))

    @property
    def methods(self) -> list[str]:
        """Those of our methods that it runs."""
        ours = [name for name in self.dims["method"] if name not in self.functions]
        return sorted({str(self.presets.get(name, {}).get("method", name)) for name in ours})

    @property
    def first_figure(self) -> FigureSpec:
        return next(iter(self.figures.values()), None) or FigureSpec(
            kind="budget" if self.budget else "curves"
        )

    @property
    def is_population(self) -> bool:
        """Whether its phantoms are too many to be shown, and judged, one by one."""
        return len(self.phantoms) > MOST_PHANTOMS_APART

    @property
    def is_noisy(self) -> bool:
        """Whether any of its cells has counting noise."""
        return self.states("counts")

    @property
    def tables(self) -> list[str]:
        """The endings of the names of its tables. It has only those that it can fill."""
        is_repeated = (self.realisations > 1 or self.budget) and any(map(self.has_spread, self.measures))
        kinds = {
            "": True,
            ".differences": is_repeated and len(self.dims["method"]) > 1,
            ".summary": len(self.phantoms) > 1,
            ".indices": self.budget,
        }
        return [kind for kind, is_filled in kinds.items() if is_filled]

    def states(self, setting: str) -> bool:
        """Whether it varies, draws or tunes this setting, or any method has a value other than 0 or none."""
        is_swept = setting in map(self.setting_of, (*self.vary, *self.factors, *self.tuned))
        return is_swept or any(values.get(setting) for values in (self.base, *self.presets.values()))

    def setting_of(self, key: str) -> str | None:
        """The setting of ours that a key such as `osem.iterations` sets. None for a user's argument."""
        return None if key in self.user_arguments or name_of(key) not in SETTINGS else name_of(key)

    def ideal(self, measure: str) -> float:
        """The best value: infinite if an extreme is best, and NaN for a user's measure that states none."""
        if measure not in self.measure_functions and (ours := named(measure)):
            return ours.ideal
        stated = self.ideals.get(measure, math.nan)
        return {"highest": math.inf, "lowest": -math.inf}[stated] if isinstance(stated, str) else stated

    def order_in_theory(self, spec: FigureSpec, method: str, phantom: str) -> float | None:
        """The one that a figure states. At a phantom's edges it is at most a half."""
        stated, has_edges = (
            spec.orders.get(method),
            phantom in self.phantoms and not self.phantoms[phantom].is_smooth,
        )
        return min(stated or 0.5, 0.5) if spec.orders and has_edges else stated

    def has_spread(self, measure: str) -> bool:
        """Whether the measure differs between realisations, or between the samples of a budget."""
        ours = measure in MEASURES and measure not in self.measure_functions
        return not ours or MEASURES[measure].per_realisation or bool(self.budget and measure != "seconds")

    def held_at(self, at: Coordinates) -> dict[str, list[int]]:
        """For xarray's `isel`, from the values at which a figure holds some dims."""
        return {dim: [index_of(value, self.dims_and_stage[dim]) or 0] for dim, value in at.items()}

    def conditions(self) -> Iterator[Coordinates]:
        return every_combination({dim: self.dims[dim] for dim in ("method", *self.vary)})

    def condition_at(self, at: Coordinates) -> str:
        """A text that stands for the condition of these coordinates."""
        return json.dumps([text_of(at[dim]) for dim in ("method", *self.vary)])

    def tuned_at(self, at: Coordinates) -> Values:
        """The values that tuning chose. Until it has, the last ones stand in, as they usually cost most."""
        if not (tuning := self.tuning):
            return {}
        last = dict.fromkeys(tuning.acting.get(at["method"], ()), -1)
        return {key: tuning.grid[key][k] for key, k in tuning.chosen.get(self.condition_at(at), last).items()}

    def failed_at(self, at: Coordinates) -> list[str]:
        """Words for each trial of this condition that failed."""
        return self.tuning.failed.get(self.condition_at(at), []) if self.tuning else []

    def edges_at(self, at: Coordinates) -> list[str]:
        """The tuned settings whose best value lies at the edge of their grid.

        There are none where a trial has failed, since that one might have been better.
        """
        if not self.tuning or self.failed_at(at):
            return []
        grid = self.tuning.grid
        return [key for key, value in self.tuned_at(at).items() if self.is_at_edge(key, value, grid[key])]

    def is_at_edge(self, key: str, value: object, tried: Sequence[object]) -> bool:
        """Whether a better number may lie beyond those tried. None does beyond a setting's own limit."""
        numbers = [one for one in tried if isinstance(one, int | float) and not isinstance(one, bool)]
        limits = allowed_for(self.setting_of(key)).limits
        is_end = len(numbers) > 1 and not isinstance(value, bool) and value in (min(numbers), max(numbers))
        return is_end and limits is not None and value not in limits

    def values_at(self, at: Coordinates) -> Values:
        """The values of all that is varied, drawn or tuned."""
        drawn = self.budget.settings(at[SAMPLE]) if self.budget and SAMPLE in at else {}
        return {key: at[key] for key in (*self.vary, *self.factors) if key in at} | drawn | self.tuned_at(at)

    def training_values_at(self, at: Coordinates) -> Values:
        """Those of `values_at` that change a method's training: its data, or an argument."""
        trainer = self.trainers[at["method"]]
        held = {*self.presets[at["method"]], *trainer.settings}
        return {
            key: value
            for key, value in self.values_at(at).items()
            if key in trainer.function.parameters
            or (
                self.setting_of(key) in INPUT_SETTINGS
                and name_of(key) not in held
                and owner_of(key) in ("", at["method"])
            )
        }

    def training_at(self, at: Coordinates) -> str:
        """The name that a method's training has within this sweep, such as method=net+counts=100000."""
        return job_name({"method": at["method"]} | self.training_values_at(at))

    def cell(self, at: Coordinates) -> Cell:
        """A method's preset prevails over the sweep's values, and a value for that method alone over both."""
        name, values = at["method"], self.values_at(at)
        shared, own = (
            {
                name_of(key): value
                for key, value in values.items()
                if self.setting_of(key) and owner_of(key) == owner
            }
            for owner in ("", name)
        )
        held = self.presets.get(name, {}) | own
        stated = meant({"method": name} | shared | held)
        settings: dict[str, Any] = self.base | stated | {"phantom": self.phantoms[at["phantom"]]}
        settings["coupled"] = bool(self.budget)  # or a factor would be blamed for the noise that it redraws
        if function := self.functions.get(name):
            training = self.training_at(at) if name in self.trainers else None
            trained = self.trained.get(training, Trained("", training)) if training else None
            settings["method"] = replace(function.with_values(values), trained=trained)
            if function.accepts("denoise") and "denoise" not in held:  # It does that itself.
                settings["denoise"] = None
        elif settings.get("f_angles") and "f_angles" not in stated:  # the paper's, meant for its angles
            settings["f_angles"] = min(settings["f_angles"], Cell.of(settings).acquisition.angles)
        return Cell.of(settings)

    def measures_at(self, at: Coordinates) -> dict[str, str | UserFunction]:
        """By name: ours by that name again, and the user's with their arguments."""
        # A measure that followed a tuned argument would judge each method by another standard.
        values = {key: value for key, value in self.values_at(at).items() if key not in self.tuned}
        functions = self.measure_functions
        return {
            name: functions[name].with_values(values) if name in functions else name for name in self.measures
        }

    def key_at(self, at: Coordinates) -> str:
        """The key of a cell's row: a digest of all that the config says of its images.

        A later run finds the row by it, whatever the sweep is then called and whichever settings it varies.
        Code, the content of files and what tuning chose are no part of it, so a change to those shows as a
        drift.
        """
        at = {dim: at[dim] for dim in ("phantom", "method", *self.vary, "stage")}
        cell = (replace(self, tuning=None) if self.tuning else self).cell(at).at(at["stage"])
        method, trainer = cell.reconstruction.method, self.trainers.get(at["method"])
        functions = [method] if isinstance(method, UserFunction) else []
        functions += [trainer.function.with_values(at)] if trainer else []
        measures = [one.with_values(at) for one in self.measure_functions.values() if one.parameters]
        parts: list[object] = [
            self.modality,
            at["stage"],
            cell.acquisition.phantom.identity,
            cell.unusual_settings(),
        ]
        # A store has a path's folders only if the path is varied.
        for one in (*functions, *measures):
            parts.append([one.entry_digest, repr(sorted(without_folders(one.arguments).items()))])
        parts += [one for one in at.values() if isinstance(one, str) and without_folders(one) != one]
        parts += [] if functions else [method]
        parts += [one.identity for one in trainer.phantoms.values()] if trainer else []
        if (tuning := self.tuning) and (acting := tuning.acting.get(at["method"])):
            parts += [
                tuning.measure,
                self.ideals.get(tuning.measure),
                [one.identity for one in tuning.phantoms.values()],
            ]
            parts += [[name_of(key), repr(tuning.grid[key])] for key in acting]
            parts += [tuning.fixed] if tuning.fixed else []
        if budget := self.budget:  # The order of the factors decides their samples.
            parts += [vars(budget), list(budget.factors), self.realisations]
        return key_of(parts)

    def places(self) -> Iterator[Coordinates]:
        """The coordinates of all cells. Those that share data, and then an image, follow one another."""
        data, filters = ("phantom", SAMPLE, *settings_of(Acquisition)), settings_of(Filters)
        order = sorted(self.dims, key=lambda dim: (dim not in data, dim in filters))
        return every_combination({dim: self.dims[dim] for dim in order})

    def cells(self) -> Iterator[tuple[Coordinates, Cell]]:
        return ((at, self.cell(at)) for at in self.places())

    def without_samples(self) -> "Sweep":
        """The sweep without a budget's dim of samples."""
        return replace(self, dims={dim: self.dims[dim] for dim in ("phantom", "method", *self.vary)})

    def typical_cells(self) -> Iterator[Cell]:
        """All cells; of an uncertainty budget, those at the ends of its factors' ranges."""
        ends = self.budget.extremes() if self.budget else [{}]
        return (self.cell({**at, **factors}) for at in self.without_samples().places() for factors in ends)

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
        pieces, found = {dim: self._pieces(dim) for dim in self.split}, {}
        for names in every_combination({dim: list(by_name) for dim, by_name in pieces.items()}):
            dims = self.dims | {dim: pieces[dim][name] for dim, name in names.items()}
            found[job_name(names) or "whole"] = replace(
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

"""The keys by which a config defines its methods, measures and sweeps."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from recon.core.errors import ConfigError
from recon.core.limits import MAX_SIZE, MIN_SIZE
from recon.core.models import (
    NAME,
    AsWritten,
    FilePath,
    Model,
    Name,
    OneOrMore,
    Pair,
    Several,
    Text,
    Truth,
    rule,
)
from recon.core.settings import number, one_of, positive, settings_of, text, whole
from recon.methods import METHODS
from recon.phantoms.entries import Phantoms
from recon.smoothing.filter_settings import Filters
from recon.studies.plan.cell import SETTINGS, STAGES
from recon.studies.plan.figure_kinds import ANSWERS, FigureSpec, Key
from recon.studies.user.commands import FOLDER, FORMATS
from recon.studies.user.function import UserFunction

_RANGE = r"([A-Za-z][A-Za-z0-9_-]{0,50}?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9})"
_NAME_OR_RANGE = text("a name, or a range such as textured_300..331", f"(?:{NAME}|{_RANGE})")
_REFERENCE = text("own.py:name, or module:name", r".+:[A-Za-z_]\w*(\.[A-Za-z_]\w*)*")

Label = Annotated[str, rule(text("a short text", r"[\s\S]{1,200}"))]
PhantomNames = OneOrMore[Annotated[str, rule(_NAME_OR_RANGE)]]
# A null takes a shipped sweep's key away.
WithoutNulls = BeforeValidator(
    lambda stated: (
        {key: one for key, one in stated.items() if one is not None}
        if isinstance(stated, Mapping)
        else stated
    )
)
Varied = Annotated[dict[Key, OneOrMore[AsWritten]], WithoutNulls]


def _name_range(stated: str) -> tuple[str, range]:
    """The pattern and the numbers of a range such as textured_300..331. A single name is a range of one."""
    if not (found := re.fullmatch(_RANGE, stated)):
        return stated, range(1)
    family, first, last = found.groups()
    if int(last) < int(first):
        raise ConfigError(["phantoms"], f"has {stated}, but a range must rise, as textured_300..331 does")
    return f"{family}{{:0{len(first) if first[0] == '0' else 1}d}}", range(int(first), int(last) + 1)


def count_of(phantoms: Iterable[str]) -> int:
    """How many phantoms these names and ranges stand for, without listing them."""
    return sum(len(numbers) for _, numbers in map(_name_range, phantoms))


def expanded(phantoms: Iterable[str]) -> list[str]:
    """The name of each phantom that these names and ranges stand for."""
    return [pattern.format(number) for pattern, numbers in map(_name_range, phantoms) for number in numbers]


class Preset(Model):
    """One of our methods, with some settings held."""

    settings = {name: one for name, one in SETTINGS.items() if name != "realisations"}
    method: Annotated[str, rule(one_of(*METHODS))]
    label: Label | None = None


class CodeEntry(Model):
    """A user's function or program. Its other keys are its `options` and its arguments."""

    takes_any_key = True
    option_names: ClassVar[tuple[str, ...]] = ("timeout", "inputs")

    @property
    def code(self) -> UserFunction:
        """What it names, without any argument."""
        raise NotImplementedError

    @cached_property
    def options(self) -> "Options":
        """Only the signature tells whether a key such as `timeout` is the function's, so this loads it."""
        names = set(self.option_names) - set(self.code.signature.named)
        return Options.of({key: one for key, one in self.other_keys.items() if key in names})

    @property
    def values(self) -> dict[str, Any]:
        """Its keys that are no options: the function's arguments, and any settings of ours."""
        return {key: one for key, one in self.other_keys.items() if key not in self.options.model_fields_set}


class FunctionEntry(CodeEntry):
    function: Annotated[str, rule(_REFERENCE)]

    @property
    def code(self) -> UserFunction:
        return UserFunction(self.function)


class TrainingEntry(FunctionEntry):
    phantoms: PhantomNames
    runtime: Annotated[int, rule(whole(1, noun="a whole number of minutes"))] | None = None
    mem_mb: Annotated[int, rule(whole(1, noun="a whole number of megabytes"))] | None = None


class MeasureEntry(FunctionEntry):
    option_names = ("timeout", "inputs", "volume", "ideal")
    label: Label | None = None


class MethodFunction(FunctionEntry):
    option_names = ("timeout", "inputs", "volume", "train")
    label: Label | None = None


class MethodProgram(CodeEntry):
    option_names = (*MethodFunction.option_names, "format")
    command: Annotated[str, rule(text('a text in quotes, such as "./program {input} {output}"'))]
    folder: Annotated[FilePath, Field(alias=FOLDER)] = "."
    label: Label | None = None

    @property
    def code(self) -> UserFunction:
        return UserFunction(self.command, self.folder)


class Options(Model):
    """The keys of a function's or a program's entry that are ours, unless its signature names them."""

    volume: Truth = False
    """With `true`, it gets all slices of a phantom at once, along a first dim `slice`, and returns them all.
    """
    timeout: Annotated[float, rule(positive(1e9, "a number of seconds above 0"))] | None = None
    """The seconds that one call may take, with all its iterations."""
    inputs: Several[FilePath] = []
    """Files and folders that it [depends on](reruns.md#your-functions), relative to the config."""
    train: TrainingEntry | None = None
    """Of a method: how it is [trained](#a-learned-method)."""
    ideal: Annotated[str | float, rule(one_of("highest", "lowest") | number())] | None = None
    """Of a [measure](#a-measure): its best value, which is `highest`, `lowest` or a number."""
    format: Annotated[str, rule(one_of(*FORMATS))] = FORMATS[0]
    """Of a [program](#a-program): `npz` or `mat`."""


def _kind_of_method(entry: object) -> str:
    keys = entry.model_fields_set if isinstance(entry, Model) else entry if isinstance(entry, Mapping) else ()
    # A function may have an argument named `command`, and either may have one named `method`.
    return next((f"[{key}]" for key in ("function", "command") if key in keys), "[method]")


class TuningEntry(Model):
    phantoms: PhantomNames
    measure: Name = "relative_l2"
    vary: Varied
    fixed: Annotated[dict[Key, AsWritten], WithoutNulls] = {}


class Distribution(Model):
    normal: Pair | None = None
    uniform: Pair | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.normal) == bool(self.uniform):
            raise ConfigError((), "must be {normal: [mean, standard deviation]} or {uniform: [from, to]}")
        if self.normal and self.normal[1] <= 0:
            raise ConfigError((), f"needs a standard deviation above 0, not {self.normal}")
        if self.uniform and self.uniform[1] <= self.uniform[0]:
            raise ConfigError((), f"needs a `from` below its `to`, not {self.uniform}")
        return self


class SweepEntry(Model):
    modality: Annotated[str, rule(one_of("pet", "spect"))]
    """`pet` or `spect`."""
    phantoms: PhantomNames
    """Names of [phantoms](phantoms.md), or ranges of them such as `textured_300..331`."""
    methods: OneOrMore[Name]
    """Names of [methods](methods.md), presets or your own functions."""
    stages: OneOrMore[Annotated[str, rule(one_of(*STAGES))]] = list(STAGES)
    """`unfiltered`, `filtered` (by the paper's filters), or by default both."""
    measures: OneOrMore[Name] | None = None
    """Names of [measures](#measures). By default the usual ones and your own."""
    keep: Several[Annotated[str, rule(one_of("images", "sinograms"))]] = []
    """`images`, `sinograms` or both, to store those with the `truth`, the true `attenuation_map`, and the
    `method_attenuation_map` that the methods were given. With the sinograms come their
    [`attenuation`, `scatter` and `value_per_count`](own.md#the-training-data)."""
    vary: Varied = {}
    """[Settings](#settings), each with a list of values."""
    fixed: dict[Key, AsWritten] = {}
    """Settings, each with one value."""
    tune: TuningEntry | None = None
    """The `phantoms`, the `measure` and the settings to `vary`, by which each method is [tuned](#tuning);
    and any that are `fixed` for that."""
    uncertain: Annotated[dict[Key, Distribution], WithoutNulls] = {}
    """Settings, each with a distribution, for an [uncertainty budget](#uncertainty-budgets)."""
    samples: Annotated[int, rule(whole(2))] = 64
    """The size of that budget, a power of two."""
    split: Several[Key] | None = None
    """The dims by which the sweep is cut into jobs; `[]` makes one job. By default the first varied setting
    other than `iterations`."""
    question: Text = ""
    """Its heading in the report."""
    answer: Annotated[str, rule(one_of(*ANSWERS))] | None = None
    """The [kind of answer](#answers) that the report gives."""
    caption: Text = ""
    """The caption of its figures."""
    group: Text = ""
    """A heading. Sweeps of a study that have the same one stand together in the report, and their curves
    share a figure."""
    figures: Annotated[dict[Name, FigureSpec], WithoutNulls] | None = None
    """[Figures](figures.md), by name."""

    @property
    def grid(self) -> dict[str, list[object]]:
        """The settings that it tunes, with the values to try."""
        return self.tune.vary if self.tune else {}

    @property
    def keys(self) -> dict[str, tuple[str, ...]]:
        """Each setting or argument that it gives values to, with the path of the section that does."""
        sections: dict[tuple[str, ...], Mapping[str, object]] = {
            ("fixed",): self.fixed,
            ("vary",): self.vary,
            ("uncertain",): self.uncertain,
        }
        return {
            key: path for path, stated in (sections | {("tune", "vary"): self.grid}).items() for key in stated
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        for stated, path in ((self.fixed, "fixed"), (self.vary, "vary")):
            for key in (key for key in stated if self.keys[key] != (path,)):
                other = ".".join(self.keys[key])
                remedy = f"Leave out one of the two, or write `{key}: null` under `{other}`"
                raise ConfigError((path, key), f"is under `{other}` too. {remedy}")
        if {"angles", "views_per_bin"} <= self.keys.keys():
            raise ConfigError(
                (*self.keys["angles"], "angles"), "follows from `views_per_bin`. Leave out one of the two"
            )
        if "samples" in self.model_fields_set and not self.uncertain:
            raise ConfigError(["samples"], "needs `uncertain`, with the settings to draw")
        if self.samples & (self.samples - 1):
            raise ConfigError(
                ["samples"], f"must be a power of two, such as {2 ** self.samples.bit_length()}"
            )
        if self.tune and self.uncertain:
            remedy = "Tune in a sweep of its own, and fix what it chose"
            raise ConfigError(["tune"], f"cannot stand beside `uncertain`. {remedy}")
        return self


def _require_sweeps(study: object) -> object:
    if isinstance(study, Mapping) and isinstance(study.get("modality", study.get("methods")), str | list):
        raise ConfigError(
            (),
            "lacks the level of the sweep. A study holds sweeps, and each has a name: "
            "studies: {my_study: {my_sweep: {modality: ..., vary: ...}}}",
        )
    return {} if study is None else study


class PaperPhantoms(Model):
    phantoms: OneOrMore[Name]


class PaperImages(PaperPhantoms):
    size: Annotated[int, rule(whole(MIN_SIZE, MAX_SIZE))]


class Paper(Model):
    settings = {name: SETTINGS[name] for name in ("angles", "bins", *METHODS["paper"].settings)}
    pet: PaperImages
    spect: PaperImages
    chest: PaperPhantoms

    @property
    def groups(self) -> dict[str, list[str]]:
        """The phantoms of its PET and SPECT figures, and of SPECT in real chests."""
        return {"pet": self.pet.phantoms, "spect": self.spect.phantoms, "chest": self.chest.phantoms}


class FilterEntry(Model):
    settings = settings_of(Filters)


class Studies(Phantoms):
    """The part of a config from which sweeps are planned."""

    seed: Annotated[int, rule(SETTINGS["seed"].allowed)]
    """The seed of all noise."""
    paper: Paper
    """The paper's `angles` and `bins`; `size` and `phantoms` under `pet` and `spect`; `phantoms` under
    `chest`; and the `paper` method's [options](methods.md#options)."""
    filters: FilterEntry
    """The settings of [the paper's filters](phantoms.md#where-the-paper-is-silent)."""
    methods: dict[
        Name,
        Annotated[
            Annotated[Preset, Tag("[method]")]
            | Annotated[MethodFunction, Tag("[function]")]
            | Annotated[MethodProgram, Tag("[command]")],
            Discriminator(_kind_of_method),
        ],
    ]
    """[Presets](studies.md#presets) of our methods, and [your own methods](own.md#a-method), by name."""
    measures: dict[Name, MeasureEntry]
    """[Your own measures](own.md#a-measure), by name."""
    studies: dict[Name, Annotated[dict[Name, SweepEntry], WithoutNulls, BeforeValidator(_require_sweeps)]]
    """[Studies](studies.md) by name, each with its sweeps."""

    def code_entries(self) -> Iterator[tuple[tuple[str, ...], CodeEntry]]:
        """The user's methods, each followed by its training, and measures. Each comes with its key path."""
        for section, entries in (("methods", self.methods), ("measures", self.measures)):
            for name, entry in entries.items():
                if isinstance(entry, CodeEntry):
                    yield (section, name), entry
                    yield from (
                        [((section, name, "train"), entry.options.train)] if entry.options.train else []
                    )

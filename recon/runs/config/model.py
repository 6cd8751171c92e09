"""A whole config. Its models give the checks, the schema file and the manual's tables of keys."""

from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from recon.core.errors import ConfigError, InputError, under_key
from recon.core.models import FilePath, Model, OneOrMore, Positive, Several, Truth, rule
from recon.core.paths import SHIPPED_REFERENCE, without_folders
from recon.core.settings import number, one_of, text, whole
from recon.methods import METHODS
from recon.phantoms import catalogue
from recon.runs.config.files import with_paths
from recon.runs.config.style import Style, style_of
from recon.studies.plan import from_config, owners
from recon.studies.plan.cell import CELL_SETTINGS, SETTINGS
from recon.studies.plan.checks import check_sweep
from recon.studies.plan.entries import CodeEntry, Studies
from recon.studies.plan.limits import require_limits
from recon.studies.plan.questions import kind_of_answer
from recon.studies.plan.sweep import Sweep
from recon.studies.user.commands import FOLDER

OPTIONAL_PARTS = ("paper", "claims", "geometry_checks", "studies")
Count = Annotated[int, rule(whole(1, 10000))]
Tolerance = Annotated[float, rule(number(0))]
_OF_THE_RUN = ("results", "scans", "style", "verify", "benchmark", "omitted", "shipped")
_OF_THE_REPORT = ("caption", "question", "answer", "group", "figures", "split")


class Claims(Model):
    attenuation_strengths: OneOrMore[Annotated[float, rule(SETTINGS["attenuation_strength"].allowed)]]
    spectral_order: Positive
    error_ratio: Positive
    ringing_ratio: Positive
    activity_kept: Positive
    accurate_error: Positive


class GeometryChecks(Model):
    settings = {name: SETTINGS[name] for name in ("angles", "bins")}
    phantoms: Count
    counts: OneOrMore[Annotated[float, rule(number(1e3, 1e15))]]


class Verify(Model):
    reference: FilePath
    relative: Tolerance
    absolute: Tolerance

    @property
    def folder(self) -> Path:
        """Where the reference tables are."""
        return SHIPPED_REFERENCE if self.reference == "shipped" else Path(self.reference).expanduser()


class Benchmark(Model):
    rounds: Count
    threads: Count


def _check_entry(entry: CodeEntry) -> None:
    """Load a user's function, or find their program, and check the entry's keys against it."""
    try:
        if entry.code.command:
            entry.code.command.check()
        _ = entry.code.signature
    except InputError as error:
        raise ConfigError(
            ["command" if entry.code.command else "function"], f"cannot be used. {error}"
        ) from None
    owners.held_settings(entry)
    for path in entry.options.inputs:
        if not Path(path).exists():
            raise ConfigError(["inputs"], f"names {path}, which does not exist")


class Config(Studies):
    shipped: Truth
    """With `false`, the run has your studies and scans alone: none of our paper, claims, geometry checks or
    studies."""
    results: Annotated[str, rule(text("a folder's path, without braces", r"[^{}\n]+"))]
    """The folder for outputs."""
    scans: FilePath
    """[The table of your scans](scans.md#many-scans)."""
    style: Annotated[Style, BeforeValidator(lambda stated: style_of(stated), str | Style)] = {}
    """The [style of all figures](figures.md#style): a Matplotlib style file, or a map of its settings."""
    claims: Claims
    """The limits that [the paper's claims](studies.md#claims) must meet."""
    geometry_checks: GeometryChecks
    """How many `phantoms` that study draws, and their `counts`, `angles` and `bins`."""
    verify: Verify
    """[The `reference`](workflow.md#verification), and the tolerances `relative` and `absolute`."""
    benchmark: Benchmark
    """The `rounds` and `threads` of [the benchmark](speed.md)."""
    # The parts that were set to null. They keep their default settings, for when they are a target.
    omitted: Several[Annotated[str, rule(one_of(*OPTIONAL_PARTS))]] = []

    @cached_property
    def sweeps(self) -> dict[tuple[str, str], Sweep]:
        """Each sweep, planned and checked, by its study's name and its own."""
        found = {}
        for study, entries in self.studies.items():
            for name in entries:
                with under_key("studies", study, name):
                    found[study, name] = sweep = from_config.planned_sweep(self, study, name)
                    check_sweep(sweep, self.measures)
                    kind_of_answer(sweep, sweep.first_figure, entries[name].answer)
        return found

    def check(self) -> None:
        """Raise for the mistakes that show only once the user's files are read and the sweeps are planned."""
        for method in METHODS.values():
            for name in set(method.settings) & {*CELL_SETTINGS, "modality", "phantom", "method", "label"}:
                raise InputError(
                    f"In methods/{method.name}.py, rename the option {name}: sweeps have a setting of that "
                    "name."
                )
        for key_path, entry in self.code_entries():
            with under_key(*key_path):
                _check_entry(entry)
        require_limits(self)
        for name in self.phantoms:
            try:
                catalogue.build(catalogue.definition(name, self.own_phantoms))
            except InputError as error:
                raise ConfigError(("phantoms", name), f"cannot be used. {error}") from None
        from_config.paper_cells(self)
        angles, f_angles = self.paper.other_keys["angles"], self.paper.other_keys["f_angles"]
        if isinstance(f_angles, int) and f_angles > angles:
            raise ConfigError(("paper", "f_angles"), f"must not exceed the {angles} angles")
        for name in self.measures:
            if name.endswith(("_sd", "_se")):
                raise ConfigError(
                    ("measures", name), "ends as the columns of spreads do. Choose another name"
                )
        stems = Counter(
            (one.study, f"{one.name}-{name}") for one in self.sweeps.values() for name in one.figures
        )
        for study, stem in (key for key, count in stems.items() if count > 1):
            raise ConfigError(("studies", study), f"has two figures that would be named {stem}. Rename one")

    def publishable(self) -> dict[str, Any]:
        """As plain data, without the folders of the user's files, which may name a patient."""
        found = without_folders(with_paths(self.as_stated(), lambda path: Path(path).name))
        for entry in found["methods"].values():
            entry.pop(FOLDER, None)
        return found | {key: Path(found[key]).name for key in ("scans", "results")}

    def scientific(self) -> dict[str, Any]:
        """The part of that which the tables' numbers depend on."""

        def without(entry: dict[str, Any], *keys: str) -> dict[str, Any]:
            return {key: value for key, value in entry.items() if key not in keys}

        found = without(self.publishable(), *_OF_THE_RUN)
        found["methods"] = {name: without(entry, "label") for name, entry in found["methods"].items()}
        found["studies"] = {
            study: {name: without(entry, *_OF_THE_REPORT) for name, entry in entries.items()}
            for study, entries in found["studies"].items()
        }
        return found

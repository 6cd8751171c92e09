"""What a finished run has to show: its tables, and each sweep's question with its answer."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from recon.runs.config.model import Config
from recon.storage import tables
from recon.studies import measures
from recon.studies.analyse import answers, conditions, datasets, labels, tuned
from recon.studies.analyse.question import Answer
from recon.studies.plan import questions
from recon.studies.plan.cell import SETTINGS
from recon.studies.plan.entries import SweepEntry
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.from_config import figure_groups
from recon.studies.plan.sweep import Sweep

_PART_OF = {"paper_errors": "paper", "claim_cases": "claims"}


@dataclass(frozen=True)
class Shown:
    """A sweep, as the report shows it."""

    sweep: Sweep
    entry: SweepEntry
    results: xr.Dataset

    @property
    def wording(self) -> labels.Wording:
        return labels.wording_in(self.results)

    @property
    def stem(self) -> str:
        return f"{self.sweep.study}/{self.sweep.name}"

    @property
    def question(self) -> str:
        """Its own, or one that names what it varies."""
        varied = " and ".join(labels.brief(dim, self.wording) for dim in self.sweep.vary) or "phantom"
        usual = "Which uncertainty matters?" if self.sweep.budget else f"How do the methods do, by {varied}?"
        return self.entry.question or usual

    @cached_property
    def answer(self) -> Answer:
        return answers.answer(self.results, self.sweep.first_figure, self.entry.answer)

    @cached_property
    def scan(self) -> str:
        return conditions.of_scan(self.sweep, self.wording)

    @property
    def methods(self) -> str:
        return conditions.of_methods(self.sweep, self.wording)

    @property
    def terms(self) -> dict[str, str]:
        """The measures and the setting of which its answer speaks, each with its definition."""
        sweep, spec = self.sweep, self.sweep.first_figure
        names = filter(None, (questions.measures_of(sweep, spec)[0], questions.x_measure(sweep, spec)))
        ours = {name: measures.named(name) for name in names if name not in sweep.measure_functions}
        found = {name: one.definition for name, one in ours.items() if one}
        for key in (questions.x_of(sweep, spec), *sweep.factors):
            if (name := sweep.setting_of(key)) and name not in ("angles", "bins", "views_per_bin", "seed"):
                found[name] = SETTINGS[name].help
        # The definitions are the manual's, and so in Markdown.
        return {labels.brief(name): re.sub(r"\]\(.*?\)|[`\[]", "", text) for name, text in found.items()}

    @property
    def caveats(self) -> list[str]:
        """On its fairness."""
        return [
            *self.sweep.caveats.values(),
            *tuned.limits_of_tuning(datasets.sweep_of(self.results), self.wording),
        ]

    @property
    def choices(self) -> pd.DataFrame:
        """What tuning chose: a row for each method, and a column for each condition."""
        sweep, wording, found = datasets.sweep_of(self.results), self.wording, dict[str, dict[str, str]]()
        for place in sweep.conditions():
            settings = [
                labels.place(name, value, wording) + ("\N{DAGGER}" if name in sweep.edges_at(place) else "")
                for name, value in sweep.tuned_at(place).items()
            ]
            condition = ", ".join(labels.place(dim, place[dim], wording) for dim in sweep.vary) or "settings"
            failed = f" ({len(sweep.failed_at(place))} failed)" if sweep.failed_at(place) else ""
            found.setdefault(condition, {})[place["method"]] = (", ".join(settings) or "not tuned") + failed
        return (
            pd.DataFrame(found)
            .rename(index=lambda name: labels.method(name, wording))
            .reset_index(names="method")
        )

    @property
    def warning(self) -> tuple[int, str]:
        """How many cells gave one, and the most common."""
        warnings = datasets.warnings_in(datasets.as_repeats(self.results))
        count = len({place[:-1] for places in warnings.values() for place in places})
        return count, max(warnings, key=lambda message: len(warnings[message]), default="")

    def caption(self, spec: FigureSpec) -> str:
        """With what the error bars are, which depends on the sweep."""
        sweep, over = self.sweep, ""
        if spec.kind in ("curves", "bars", "recovery") and not questions.x_measure(sweep, spec):
            is_mean = sweep.is_population and "phantom" not in spec.at
            if is_mean and (spec.kind != "curves" or questions.x_of(sweep, spec) != "phantom"):
                over = f"{len(sweep.phantoms)} phantoms"
            elif sweep.realisations > 1:
                errors = (
                    ", or standard errors for the detectability" if "detectability" in spec.measures else ""
                )
                over = f"{sweep.realisations} realisations{errors}"
        return f"{spec.caption} {over and f'Error bars are standard deviations over the {over}.'}".strip()


class Section(NamedTuple):
    """The sweeps of a study that answer one question."""

    study: str
    heading: str
    sweeps: list[Shown]
    shared: str | None  # the stem of a figure of their curves


@dataclass(frozen=True)
class Contents:
    config: Config

    @property
    def folder(self) -> Path:
        return Path(self.config.results)

    def has(self, part: str) -> bool:
        return part not in self.config.omitted

    def table(self, name: str) -> pd.DataFrame | None:
        """None if the config leaves its part out."""
        wanted = self.has(_PART_OF.get(name, name))
        return tables.read_csv(self.folder / "tables" / f"{name}.csv") if wanted else None

    @cached_property
    def sweeps(self) -> dict[tuple[str, str], Shown]:
        return {
            (study, name): Shown(
                sweep,
                self.config.studies[study][name],
                datasets.every_measure_at(self.folder / "sweeps" / study / f"{name}.zarr"),
            )
            for (study, name), sweep in (self.config.sweeps if self.has("studies") else {}).items()
        }

    @cached_property
    def sections(self) -> list[Section]:
        groups: dict[tuple[str, str, bool], list[Shown]] = {}
        for (study, name), one in self.sweeps.items():
            groups.setdefault((study, one.entry.group or name, bool(one.entry.group)), []).append(one)
        shared = figure_groups(self.config, self.config.sweeps.values()).items()
        return [
            Section(
                study,
                group if some[1:] else some[0].question,
                some,
                next((stem for stem, drawn in shared if drawn[0] in (one.sweep for one in some)), None),
            )
            for (study, group, _), some in groups.items()
        ]

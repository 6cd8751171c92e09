"""The tables and datasets of a finished run. A part that the config leaves out has no table here."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from recon.runs.config.model import Config
from recon.storage import tables
from recon.studies.analyse import answers, labels
from recon.studies.analyse.datasets import every_measure_at, measures_at
from recon.studies.analyse.question import Answer
from recon.studies.plan.sweep import Sweep

_PART_OF = {"paper_errors": "paper", "claim_cases": "claims"}


@dataclass(frozen=True)
class Contents:
    config: Config

    @property
    def folder(self) -> Path:
        return Path(self.config.results)

    def has(self, part: str) -> bool:
        return part not in self.config.omitted

    def table(self, name: str) -> pd.DataFrame | None:
        wanted = self.has(_PART_OF.get(name, name))
        return tables.read_csv(self.folder / "tables" / f"{name}.csv") if wanted else None

    @cached_property
    def sweeps(self) -> dict[tuple[str, str], Sweep]:
        return self.config.sweeps if self.has("studies") else {}

    def dataset(self, sweep: Sweep) -> xr.Dataset:
        return measures_at(self.folder / "sweeps" / sweep.study / f"{sweep.name}.zarr")

    def wording(self, sweep: Sweep) -> labels.Wording:
        return labels.wording_of(self.config, sweep)

    def answer(self, sweep: Sweep) -> Answer:
        whole = every_measure_at(self.folder / "sweeps" / sweep.study / f"{sweep.name}.zarr")
        return answers.answer(
            whole,
            sweep.first_figure,
            self.wording(sweep),
            self.config.studies[sweep.study][sweep.name].answer,
        )

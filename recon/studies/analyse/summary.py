"""What one of a sweep's figures shows, as numbers. The figure and the report's answer both start here."""

import functools
from dataclasses import dataclass
from typing import cast

import numpy as np
import xarray as xr

from recon.studies.analyse import datasets, labels
from recon.studies.plan import questions
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import Sweep, meant

# These variables are 1 where a cell gave a warning, and where its tuning ended at the edge of the grid.
WARNED, AT_EDGE = "_warned", "_at_edge"


@dataclass(frozen=True)
class View:
    """A sweep's results, with the settings of one figure."""

    whole: xr.Dataset  # with a budget's samples
    spec: FigureSpec

    @functools.cached_property
    def dataset(self) -> xr.Dataset:
        return datasets.as_repeats(self.whole[datasets.sweep_of(self.whole).measures].reset_coords(drop=True))

    @functools.cached_property
    def sweep(self) -> Sweep:
        return datasets.sweep_of(self.dataset)

    @functools.cached_property
    def wording(self) -> labels.Wording:
        return labels.wording_in(self.whole)

    @property
    def x(self) -> str:
        return questions.x_of(self.sweep, self.spec)

    @property
    def measures(self) -> list[str]:
        return questions.measures_of(self.sweep, self.spec)

    def method_label(self, name: str) -> str:
        is_best = self.spec.best and not set(self.spec.best) & set(self.sweep.presets.get(name, ()))
        label = labels.method(name, self.wording) + (", at its best" if is_best else "")
        return f"{label} (told less)" if name in self.sweep.caveats else label

    def summarised(self, along: list[str]) -> xr.Dataset:
        """Means and spreads over realisations, at the figure's fixed values and the best of its `best` dims.

        Along the dims of `along`, a method has values only where it ran.
        """
        sweep, (table, spread) = self.sweep, datasets.mean_and_spread(self.dataset)
        table = table.assign(
            {f"{name}_sd": table[name] * 0 if spread is None else spread[name] for name in table}
        )
        table = table.assign(
            {f"{name}_sd": table[f"{name}_se"] for name in self.dataset if f"{name}_se" in table}
        )
        table[WARNED] = (datasets.warnings_by_cell(self.dataset) != "").astype(float)
        table[AT_EDGE] = datasets.by_condition(sweep, Sweep.edges_at).astype(bool) + 0 * table[WARNED]
        table = _where_it_ran(table, sweep, along).isel(sweep.held_at(self.spec.at))
        if best := self.spec.best:
            table = table.isel(cast(dict, table["relative_l2"].fillna(np.inf).argmin(best))).drop_vars(best)
        return table


def _where_it_ran(table: xr.Dataset, sweep: Sweep, along: list[str]) -> xr.Dataset:
    """A method that holds a setting ran at that value alone, whatever the sweep's axis says."""
    for dim in set(along) & set(sweep.vary):
        swept = [meant({dim: value})[dim] for value in sweep.dims[dim]]
        held = [meant(sweep.presets.get(name, {})) for name in sweep.dims["method"]]
        ran = [[preset.get(dim, value) == value for value in swept] for preset in held]
        table = table.where(xr.DataArray(ran, dims=("method", dim)))
    return table


def mean_over_phantoms(table: xr.Dataset) -> xr.Dataset:
    """In place of many phantoms. Spreads become those over the phantoms."""
    means, name = table.mean("phantom", skipna=False), f"mean of {table.sizes['phantom']} phantoms"
    spreads = {
        f"{one}_sd": table[one].std("phantom", ddof=1, skipna=False) for one in table if f"{one}_sd" in table
    }
    marks = {mark: table[mark].max("phantom") for mark in (WARNED, AT_EDGE) if mark in table}
    return means.assign(spreads | marks).expand_dims(phantom=[name])

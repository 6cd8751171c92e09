"""What one of a sweep's figures shows, as numbers."""

from typing import cast

import numpy as np
import xarray as xr

from recon.studies.analyse import datasets, labels
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import Sweep, meant

WARNED = "_warned"  # 1 where the method gave a warning


def _where_it_ran(table: xr.Dataset, sweep: Sweep, along: list[str]) -> xr.Dataset:
    """A method that holds a setting ran at that value alone, whatever the sweep's axis says."""
    for dim in set(along) & set(sweep.vary):
        swept = [meant({dim: value})[dim] for value in sweep.dims[dim]]
        held = [meant(sweep.presets.get(name, {})) for name in sweep.dims["method"]]
        ran = [[preset.get(dim, value) == value for value in swept] for preset in held]
        table = table.where(xr.DataArray(ran, dims=("method", dim)))
    return table


def summarised(dataset: xr.Dataset, spec: FigureSpec, along: list[str]) -> xr.Dataset:
    """Means and spreads over realisations, at the figure's fixed values and the best of its `best` dims.

    Along the dims of `along`, a method has values only where it ran.
    """
    sweep, (table, spread) = datasets.sweep_of(dataset), datasets.mean_and_spread(dataset)
    table = table.assign(
        {f"{name}_sd": table[name] * 0 if spread is None else spread[name] for name in table}
    )
    table = table.assign({f"{name}_sd": table[f"{name}_se"] for name in dataset if f"{name}_se" in table})
    table[WARNED] = (datasets.warnings_by_cell(dataset) != "").astype(float)
    table = _where_it_ran(table, sweep, along).isel(sweep.held_at(spec.at))
    if best := spec.best:
        table = table.isel(cast(dict, table["relative_l2"].fillna(np.inf).argmin(best))).drop_vars(best)
    return table


def method_label(name: str, sweep: Sweep, spec: FigureSpec, wording: labels.Wording) -> str:
    tuned = spec.best and not set(spec.best) & set(sweep.presets.get(name, ()))
    label = labels.method(name, wording)
    if tuned:
        label += ", at its best"
    if any(sweep.edges_at(place) for place in sweep.conditions() if place["method"] == name):
        label += " (tuned to an edge)"
    return f"{label} (told less)" if name in sweep.caveats else label


def mean_over_phantoms(table: xr.Dataset) -> xr.Dataset:
    """In place of many phantoms. Spreads become those over the phantoms."""
    means, name = table.mean("phantom", skipna=False), f"mean of {table.sizes['phantom']} phantoms"
    spreads = {
        f"{one}_sd": table[one].std("phantom", ddof=1, skipna=False) for one in table if f"{one}_sd" in table
    }
    warned = {WARNED: table[WARNED].max("phantom")} if WARNED in table else {}
    return means.assign(spreads | warned).expand_dims(phantom=[name])

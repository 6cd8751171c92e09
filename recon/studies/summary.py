"""What one of a sweep's figures shows, as numbers, as a short table and as a sentence."""

from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr

from recon.core.settings import settings_of
from recon.smoothing.filter_settings import Filters
from recon.studies import datasets, labels
from recon.studies.plan import FigureSpec, Sweep, meant

_MOST_COLUMNS = 7


def x_of(sweep: Sweep, spec: FigureSpec) -> str:
    free = [
        dim for dim in ("phantom", *sweep.vary) if dim not in (*spec.get("at", ()), *spec.get("best", ()))
    ]
    return spec.get("x") or (free or ["phantom"])[-1]


def measures_of(dataset: xr.Dataset, spec: FigureSpec) -> list[str]:
    return spec.get("measures") or (
        list(map(str, dataset))
        if spec["kind"] == "recovery"
        else ["relative_l2" if "relative_l2" in dataset else str(next(iter(dataset)))]
    )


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
    table, every = _where_it_ran(table, sweep, along), sweep.dims_and_stage
    table = table.isel({dim: [every[dim].index(value)] for dim, value in spec.get("at", {}).items()})
    if best := spec.get("best"):
        table = table.isel(cast(dict, table["relative_l2"].fillna(np.inf).argmin(best))).drop_vars(best)
    return table


def method_label(name: str, sweep: Sweep, spec: FigureSpec, given: Mapping[str, str]) -> str:
    tuned = spec.get("best") and not set(spec["best"]) & set(sweep.presets.get(name, ()))
    return labels.method(name, given) + (", at its best" if tuned else "")


class Extract(NamedTuple):
    table: pd.DataFrame  # a row for each method
    title: str
    sentence: str


def _sentence(values: pd.DataFrame, measure: str, held: str) -> str:
    """`values` has a row for each method and a column for each case."""
    values = values.dropna(how="all")
    if values.empty:
        return ""
    name, cases = labels.quantity(measure) + held, values.stack().dropna()
    (low, at_low), (high, at_high) = cases.idxmin(), cases.idxmax()
    if cases.min() == cases.max():
        return f"The {name} is {labels.measured(cases.min())}."
    text = (
        f"The {name} runs from {labels.measured(cases.min())} ({low}{at_low and '; '}{at_low}) "
        f"to {labels.measured(cases.max())} ({high}{at_high and '; '}{at_high})."
    )
    compared = values.loc[:, values.count() > 1]
    if measure != "relative_l2" or compared.empty:
        return text
    wins = compared.idxmin().value_counts()
    if compared.shape[1] == 1 or wins.iloc[0] < 2:
        return text
    share = "each of the" if wins.iloc[0] == compared.shape[1] else f"{wins.iloc[0]} of the"
    return f"{text} It is least for {wins.index[0]} in {share} {compared.shape[1]} cases of the table."


def extract(dataset: xr.Dataset, spec: FigureSpec, given: Mapping[str, str]) -> Extract:
    """The methods side by side along the figure's x. Each of its other dims is held at one value."""
    sweep, measures = datasets.sweep_of(dataset), measures_of(dataset, spec)
    x, by_measure = x_of(sweep, spec), spec["kind"] in ("bars", "recovery") and len(measures) > 1
    table = summarised(dataset, spec, [] if by_measure else [x])
    others = [str(dim) for dim in table[measures[0]].dims if dim != "method" and (dim != x or by_measure)]
    filtering = bool(set(sweep.vary) & set(settings_of(Filters)))
    table = table.isel(
        {dim: 0 if dim == "phantom" or (dim == "stage" and not filtering) else -1 for dim in others}
    )
    held = [labels.place(dim, table[dim].item()) for dim in others if dim != "stage" or sweep.stages[1:]]
    rows = [method_label(name, sweep, spec, given) for name in table["method"].values.tolist()]
    if by_measure:
        shown = pd.DataFrame({labels.quantity(name): table[name].values for name in measures}, rows)
        title, told = "Measures", shown.iloc[:, :1].set_axis([""], axis=1)
    else:
        columns = np.unique(np.linspace(0, table.sizes[x] - 1, min(table.sizes[x], _MOST_COLUMNS)).round())
        part = table[measures[0]].isel({x: columns.astype(int)}).transpose("method", x)
        at = part[x].values.tolist()
        told = pd.DataFrame(part.values, rows, [labels.place(x, value) for value in at])
        shown = told.set_axis([(labels.phantom if x == "phantom" else labels.value)(v) for v in at], axis=1)
        title = f"The {labels.quantity(measures[0])}, by {labels.quantity(x)}"
    shown = shown.dropna(how="all").map(lambda number: "" if np.isnan(number) else labels.measured(number))
    where = f" ({'; '.join(held)})" if held else ""
    return Extract(
        shown.rename_axis("method").reset_index(), f"{title}{where}.", _sentence(told, measures[0], where)
    )

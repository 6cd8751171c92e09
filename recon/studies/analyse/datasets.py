"""A sweep's results: a dataset with a dim for each swept setting, and its tidy table."""

import functools
import json
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from operator import contains
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from recon.core.errors import InputError
from recon.formats import store
from recon.studies.analyse import orders
from recon.studies.measures import DIVERGED, MEASURES
from recon.studies.plan.budget import SAMPLE
from recon.studies.plan.sweep import Coordinates, Sweep, every_combination, text_of

_PLAN, _WARNINGS = "settings", "warnings"
Warned = dict[str, list[tuple[int, ...]]]  # for each message, the places along the dims and the stage


def labels_of(values: list[Any]) -> list[Any]:
    """Numbers if all are, and one array can hold them exactly. Otherwise text."""
    if all(type(value) in (int, float) for value in values):
        array = np.array(values)
        if array.dtype.kind in "if" and array.tolist() == values:
            return values
    return [text_of(value) for value in values]


def with_users_values(frame: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    """For a table that is saved: a user's arguments as the config has them, and not rounded."""
    texts = {
        dim: dict(zip(labels_of(sweep.dims[dim]), map(text_of, sweep.dims[dim]), strict=True))
        for dim in sweep.vary
        if dim in sweep.user_arguments
    }
    frame = frame.copy()
    for dim in texts.keys() & set(frame):
        frame[dim] = frame[dim].map(texts[dim])
    return frame


def empty(sweep: Sweep) -> xr.Dataset:
    coords = {dim: labels_of(values) for dim, values in sweep.dims.items()}
    coords |= {"stage": sweep.stages, "realisation": list(range(sweep.realisations))}
    shape = [len(values) for values in coords.values()]
    units = {name: one.unit for name, one in MEASURES.items() if name not in sweep.measure_functions}
    variables = {
        name: (
            list(coords),
            np.full(shape, np.nan),
            {"units": units.get(name, "1")},
        )
        for name in sweep.measures
    }
    drawn = [sweep.budget.settings(row) for row in sweep.dims[SAMPLE]] if sweep.budget else [{}]
    factors = {name: (SAMPLE, [row[name] for row in drawn]) for name in drawn[0]}
    attrs = {_PLAN: sweep.to_json()}
    if sweep.tuning and sweep.tuning.chosen:
        attrs["tuned"] = json.dumps([{**place, **sweep.tuned_at(place)} for place in sweep.conditions()])
    return xr.Dataset(variables, coords | factors, attrs)


@functools.lru_cache(maxsize=8)
def _planned(text: str) -> Sweep:
    return Sweep.from_json(text)


def sweep_of(dataset: xr.Dataset) -> Sweep:
    return _planned(dataset.attrs[_PLAN])


def row_keys(dataset: xr.Dataset) -> xr.DataArray:
    """The key of each row of its table, along the sweep's dims and `stage`. A budget's samples share one."""
    sweep = sweep_of(dataset).without_samples()
    dims, keys = sweep.dims_and_stage, _keys(sweep.to_json())
    return xr.DataArray(
        np.reshape(keys, list(map(len, dims.values()))), {dim: dataset[dim] for dim in dims}, list(dims)
    )


@functools.lru_cache(maxsize=8)
def _keys(text: str) -> np.ndarray:
    sweep = _planned(text)
    return np.array(list(map(sweep.key_at, every_combination(sweep.dims_and_stage))), object)


def set_warnings(dataset: xr.Dataset, warned: Warned) -> None:
    dataset.attrs[_WARNINGS] = json.dumps(warned)


def warnings_in(dataset: xr.Dataset) -> Warned:
    found = json.loads(dataset.attrs.get(_WARNINGS, "{}"))
    return {message: list(map(tuple, places)) for message, places in found.items()}


def warnings_by_cell(dataset: xr.Dataset) -> xr.DataArray:
    """As text, with the sweep's dims and `stage`."""
    dims = sweep_of(dataset).dims_and_stage
    texts = np.full([len(values) for values in dims.values()], "", object)
    for message, places in warnings_in(dataset).items():
        for place in set(places):
            texts[place] = f"{texts[place]} {message}".lstrip()
    return xr.DataArray(texts, {dim: dataset[dim] for dim in dims}, list(dims))


def diverged(dataset: xr.Dataset) -> dict[str, str]:
    """For each method whose image has diverged somewhere, words such as "2 of 6 cells"."""
    dims = sweep_of(dataset).dims
    cells = {place[:-1] for place in warnings_in(dataset).get(DIVERGED, ())}
    each = math.prod(map(len, dims.values())) // len(dims["method"])
    counts = sorted(Counter(place[1] for place in cells).items())
    return {dims["method"][k]: f"{count} of {each} cells" if each > 1 else "its cell" for k, count in counts}


def on_divergence(dataset: xr.Dataset) -> list[str]:
    return [
        f"The image by {method} has diverged in {share}, whose measures are empty."
        for method, share in diverged(dataset).items()
    ]


def every_measure_at(path: str | Path) -> xr.Dataset:
    """Without the images and sinograms that the store may keep."""
    dataset = store.open_dataset(path)
    return dataset[sweep_of(dataset).measures].reset_coords(drop=True).load()


def as_selected(results: xr.Dataset) -> xr.Dataset:
    """A user's selection from a sweep's results, as the results of the sweep that has only those cells."""
    if not isinstance(results, xr.Dataset) or _PLAN not in results.attrs:
        raise InputError("The results must be a sweep's Dataset, from recon.sweep or xarray.open_zarr.")
    sweep, taken = sweep_of(results), {}
    for dim, values in (sweep.dims_and_stage | {"realisation": list(range(sweep.realisations))}).items():
        every = labels_of(values)
        if dim not in results.coords or not set(results[dim].values.flat) <= set(every):
            raise InputError(
                f"The results have lost their coordinate {dim}. Select from them with `sel` alone."
            )
        results = results if dim in results.dims else results.expand_dims(dim)
        taken[dim] = [every.index(label) for label in results[dim].values.tolist()]
    dims = {dim: [values[k] for k in taken[dim]] for dim, values in sweep.dims.items()}
    selected = replace(
        sweep,
        dims=dims,
        stages=results["stage"].values.tolist(),
        phantoms={name: sweep.phantoms[name] for name in dims["phantom"]},
        measures=[name for name in sweep.measures if name in results],
    )
    found = results.transpose(*taken, ...).assign_attrs({_PLAN: selected.to_json()})
    indices = list(taken.values())
    warned = {
        message: [tuple(map(list.index, indices, at)) for at in places if all(map(contains, indices, at))]
        for message, places in warnings_in(results).items()
    }
    set_warnings(found, warned)
    return found


def as_repeats(dataset: xr.Dataset) -> xr.Dataset:
    """In an uncertainty budget, the independent samples take the place of the realisations."""
    sweep = sweep_of(dataset)
    if not sweep.budget or SAMPLE not in dataset.dims:
        return dataset
    rows = sweep.budget.is_independent(dataset[SAMPLE].values)
    found = dataset.reset_coords(drop=True).isel({SAMPLE: rows}).mean("realisation", skipna=False)
    found = found.rename({SAMPLE: "realisation"}).transpose(..., "realisation")
    found.attrs[_PLAN] = sweep.without_samples().to_json()
    warned = warnings_in(dataset).items()
    set_warnings(
        found, {message: [(*place[:-2], place[-1]) for place in places] for message, places in warned}
    )
    return found


def mean_and_spread(dataset: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset | None]:
    spread = dataset.std("realisation", ddof=1, skipna=False) if dataset.sizes["realisation"] > 1 else None
    return dataset.mean("realisation", skipna=False), spread


def _with_orders(table: xr.Dataset, along: str) -> xr.Dataset:
    """Each point's order from the count before it; and that of its whole curve."""
    errors = table["relative_l2"].sortby(along)
    counts = errors[along].values
    local = xr.apply_ufunc(
        lambda curve: np.append(np.nan, orders.local_orders(counts, curve, along)),
        errors,
        input_core_dims=[[along]],
        output_core_dims=[[along]],
        vectorize=True,
    )
    kind, order = xr.apply_ufunc(
        lambda curve: orders.convergence(counts, curve, along)[:2],
        errors,
        input_core_dims=[[along]],
        output_core_dims=[[], []],
        output_dtypes=[object, float],
        vectorize=True,
    )
    return table.assign(
        {f"local_order_in_{along}": local, f"order_in_{along}": order, f"convergence_in_{along}": kind}
    )


def by_condition(sweep: Sweep, function: Callable[[Sweep, Coordinates], object]) -> xr.DataArray:
    """The function's value for each method, at each combination of the varied settings."""
    dims = ["method", *sweep.vary]
    values = np.fromiter((function(sweep, place) for place in sweep.conditions()), object)
    return xr.DataArray(values.reshape([len(sweep.dims[dim]) for dim in dims]), dims=dims)


def _note_on_tuning(sweep: Sweep, place: Coordinates) -> str:
    edges = [f"The tuned value of {name} lies at the edge of its grid." for name in sweep.edges_at(place)]
    failed = len(sweep.failed_at(place))
    return f"In tuning, {failed} of its settings failed." if failed else " ".join(edges)


def _tuned_value(name: str, sweep: Sweep, place: Coordinates) -> object:
    return _shown(sweep.tuned_at(place).get(name))


def _columns(sweep: Sweep) -> list[str]:
    """The settings that its table shows."""
    follow = ["bins", "views_per_bin", "angles"] if sweep.states("views_per_bin") else []
    return list(dict.fromkeys([*sweep.vary, *follow, *sweep.tuned]))


def _setting_of_scan(name: str, sweep: Sweep, place: Coordinates) -> object:
    return getattr(sweep.cell({**place, "phantom": sweep.dims["phantom"][0]}).acquisition, name)


def tidy(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each cell and stage: means over the realisations, and their standard deviations."""
    sweep, (table, spread) = sweep_of(dataset), mean_and_spread(dataset)
    if spread is not None:
        table = table.assign(
            {f"{name}_sd": spread[name] for name in sweep.measures if sweep.has_spread(name)}
        )
    for along in orders.COUNTS:
        if along in sweep.vary and "relative_l2" in table:
            table = _with_orders(table, along)
    caveats = xr.DataArray([sweep.caveats.get(name, "") for name in sweep.dims["method"]], dims="method")
    notes = (caveats.astype(object) + " " + by_condition(sweep, _note_on_tuning)).str.strip()
    if (notes != "").any() or warnings_in(dataset):
        table[_WARNINGS] = (warnings_by_cell(dataset) + " " + notes).str.strip()
    for name in (name for name in _columns(sweep) if name not in sweep.vary):
        value = _tuned_value if name in sweep.tuned else _setting_of_scan
        table[name] = by_condition(sweep, functools.partial(value, name))
    frame = table.assign(key=row_keys(dataset)).to_dataframe([*sweep.dims, "stage"]).reset_index()
    first = ["phantom", "method", *_columns(sweep)]
    frame = frame[first + [name for name in frame if name not in first]]
    frame.insert(0, "modality", sweep.modality)
    frame.insert(0, "sweep", sweep.name)
    return frame


def _shown(value: Any) -> Any:
    return text_of(value) if isinstance(value, dict | list) else value


def study_table(datasets: list[xr.Dataset]) -> pd.DataFrame:
    """A setting that only some sweeps vary is shown for the others too, where they have it."""
    sweeps, frames = [sweep_of(dataset) for dataset in datasets], []
    settings = list(dict.fromkeys(setting for sweep in sweeps for setting in _columns(sweep)))
    for sweep, dataset in zip(sweeps, datasets, strict=True):
        frame = with_users_values(tidy(dataset), sweep).astype(dict.fromkeys(sweep.vary, object))
        for setting in settings:
            held = frame["method"].map(
                {name: _shown(preset.get(setting)) for name, preset in sweep.presets.items()}
            )
            swept = (
                frame[setting]
                if setting in _columns(sweep)
                else pd.Series(_shown(sweep.base.get(setting)), frame.index, object)
            )
            frame[setting] = held.astype(object).where(held.notna(), swept)
        frames.append(frame.drop_duplicates(["phantom", "method", *settings, "stage"]))
    table = pd.concat(frames, ignore_index=True)
    first = ["sweep", "modality", "phantom", "method", *settings, "stage"]
    return table[
        first
        + sorted(
            (column for column in table if column not in first),
            key=lambda name: (name == "key", name == _WARNINGS),
        )
    ]

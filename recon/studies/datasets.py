"""A sweep's results: a dataset with a dim for each swept setting, and its tidy table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from recon.formats import store
from recon.studies.measures import MEASURES, per_realisation
from recon.studies.orders import fitted_order, other_count
from recon.studies.plan import Sweep, text_of

_PLAN = "settings"


def labels_of(values: list[Any]) -> list[Any]:
    """Numbers if all are, and else text."""
    return (
        values
        if all(type(value) in (int, float) for value in values)
        else [text_of(value) for value in values]
    )


def empty(sweep: Sweep) -> xr.Dataset:
    coords = {dim: labels_of(values) for dim, values in sweep.dims.items()}
    coords |= {"stage": sweep.stages, "realisation": list(range(sweep.realisations))}
    shape = [len(values) for values in coords.values()]
    variables = {
        name: (
            list(coords),
            np.full(shape, np.nan),
            {"units": MEASURES[name].unit if name in MEASURES else "1"},
        )
        for name in sweep.measures
    }
    return xr.Dataset(variables, coords, {_PLAN: sweep.to_json()})


def sweep_of(dataset: xr.Dataset) -> Sweep:
    return Sweep.from_json(dataset.attrs[_PLAN])


def measures_at(path: str | Path) -> xr.Dataset:
    """Without the images and sinograms that the store may keep."""
    dataset = store.open_dataset(path)
    return dataset[sweep_of(dataset).measures].reset_coords(drop=True).load()


def mean_and_spread(dataset: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset | None]:
    spread = dataset.std("realisation", ddof=1, skipna=False) if dataset.sizes["realisation"] > 1 else None
    return dataset.mean("realisation", skipna=False), spread


def tidy(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each cell and stage: means over the realisations, and their standard deviations."""
    sweep, (table, spread) = sweep_of(dataset), mean_and_spread(dataset)
    if spread is not None:
        table = table.assign({f"{name}_sd": spread[name] for name in sweep.measures if per_realisation(name)})
    if {"angles", "bins"} <= set(sweep.vary) and "relative_l2" in table:
        for along in ("bins", "angles"):
            table[f"order_in_{along}"] = xr.apply_ufunc(
                lambda errors, along=along: fitted_order(
                    errors, table[along].values, table[other_count(along)].values
                )[0],
                table["relative_l2"],
                input_core_dims=[[along, other_count(along)]],
                vectorize=True,
            )
    frame = table.to_dataframe([*sweep.dims, "stage"]).reset_index()
    frame.insert(0, "modality", sweep.modality)
    frame.insert(0, "sweep", sweep.name)
    return frame


def _shown(value: Any) -> Any:
    return text_of(value) if isinstance(value, dict | list) else value


def study_table(datasets: list[xr.Dataset]) -> pd.DataFrame:
    """A setting that only some sweeps vary is shown for the others too, where they have it."""
    sweeps, frames = [sweep_of(dataset) for dataset in datasets], []
    settings = list(dict.fromkeys(setting for sweep in sweeps for setting in sweep.vary))
    for sweep, dataset in zip(sweeps, datasets, strict=True):
        frame = tidy(dataset).astype(dict.fromkeys(sweep.vary, object))
        for setting in settings:
            held = frame["method"].map(
                {name: _shown(preset.get(setting)) for name, preset in sweep.presets.items()}
            )
            swept = (
                frame[setting]
                if setting in sweep.vary
                else pd.Series(_shown(sweep.base.get(setting)), frame.index, object)
            )
            frame[setting] = held.astype(object).where(held.notna(), swept)
        frames.append(frame.drop_duplicates(["phantom", "method", *settings, "stage"]))
    table = pd.concat(frames, ignore_index=True)
    first = ["sweep", "modality", "phantom", "method", *settings, "stage"]
    return table[first + [column for column in table if column not in first]]

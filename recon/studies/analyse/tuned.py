"""Choose each method's best settings from its trials."""

import itertools
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from recon.studies.analyse import statistics
from recon.studies.plan.columns import OF_TUNINGS
from recon.studies.plan.sweep import Sweep, text_of
from recon.studies.plan.trials import stage_of
from recon.studies.plan.tuning import Chosen


def _shortfalls(trial: xr.Dataset, sweep: Sweep) -> np.ndarray:
    """[condition, setting], as a mean over the phantoms. It is infinite if any of them has diverged."""
    assert sweep.tuning
    values = trial[sweep.tuning.measure].mean("realisation", skipna=False).isel({"method": 0, "stage": 0})
    each = statistics.shortfall(values.values, sweep.ideal(sweep.tuning.measure))
    conditions = int(np.prod([len(sweep.dims[dim]) for dim in sweep.vary]))
    return np.where(np.isposinf(each).any(axis=0), np.inf, each.mean(axis=0)).reshape(conditions, -1)


def _never_iterates(sweep: Sweep, method: str, shortfalls: np.ndarray) -> bool:
    """Only its calls can show that a function returns one image, and no iterator."""
    assert sweep.tuning
    names, function = sweep.tuning.acting[method], sweep.functions.get(method)
    if (
        not function
        or not function.is_stopped
        or function.signature.wraps_generator
        or "iterations" not in names
    ):
        return False
    grid = shortfalls.reshape(-1, *(len(sweep.tuning.grid[name]) for name in names))
    first, *later = np.moveaxis(grid, 1 + names.index("iterations"), 0)
    return bool(later) and all(np.array_equal(first, one) for one in later)


def choose(sweep: Sweep, trials: Mapping[str, xr.Dataset]) -> tuple[Chosen, list[str]]:
    """Of equally good settings, the first. And a sentence for each method that had no usable one."""
    assert sweep.tuning
    chosen: Chosen = {}
    lost = []
    for method, trial in trials.items():
        names, shortfalls = sweep.tuning.acting[method], _shortfalls(trial, sweep)
        grid = list(itertools.product(*(range(len(sweep.tuning.grid[name])) for name in names)))
        places = (place for place in sweep.conditions() if place["method"] == method)
        for place, row in zip(places, shortfalls, strict=True):
            chosen[sweep.key_of(place)] = dict(zip(names, grid[row.argmin()], strict=True))
            if _never_iterates(sweep, method, shortfalls):
                del chosen[sweep.key_of(place)]["iterations"]
        if np.isposinf(shortfalls).all(axis=1).any():
            lost.append(f"No setting gave {method} a measure in some condition, so it takes the first.")
    return chosen, lost


def with_choices(sweep: Sweep, chosen: Chosen) -> Sweep:
    return replace(sweep, tuning=sweep.tuning and replace(sweep.tuning, chosen=chosen))


def as_chosen_in(sweep: Sweep, files: list[str]) -> Sweep:
    """A sweep that is not tuned has no file of choices."""
    return with_choices(sweep, json.loads(Path(files[0]).read_text(encoding="utf-8"))) if files else sweep


def table(sweep: Sweep) -> pd.DataFrame:
    """A row for each method and condition. A setting that a method does not take is empty."""
    assert sweep.tuning
    rows = []
    for place in sweep.conditions():
        values, edges = sweep.tuned_at(place), sweep.edges_at(place)
        row = {dim: _cell(value) for dim, value in place.items()}
        row |= {name: _cell(values[name]) if name in values else "" for name in sweep.tuning.grid}
        marks = zip(OF_TUNINGS, (text_of(bool(edges)), " ".join(edges)), strict=True)
        rows.append(row | {"stage": stage_of(sweep)} | dict(marks))
    return pd.DataFrame(rows, dtype=object)


def _cell(value: object) -> object:
    return value if type(value) in (int, float) else text_of(value)

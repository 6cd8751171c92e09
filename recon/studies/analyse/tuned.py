"""Choose each method's best settings from its trials, and say what limits that choice."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from recon.storage.atomic import write_text
from recon.studies.analyse import datasets, labels, statistics
from recon.studies.measures import FAILED
from recon.studies.plan.sweep import Sweep, every_combination, key_of, text_of
from recon.studies.plan.trials import stage_of
from recon.studies.user.function import name_of


def _never_iterates(sweep: Sweep, method: str, shortfalls: xr.DataArray) -> list[str]:
    """The key of its iterations, if the trials show that a function returns one image and no iterator."""
    function = sweep.functions.get(method)
    if not function or not function.is_stopped or function.signature.wraps_generator:
        return []
    counts = (
        str(dim) for dim in shortfalls.dims if name_of(str(dim)) == "iterations" and shortfalls.sizes[dim] > 1
    )
    return [dim for dim in counts if (shortfalls == shortfalls.isel({dim: 0})).all()]


def choose(sweep: Sweep, trials: Mapping[str, xr.Dataset]) -> Sweep:
    """The sweep with each condition's best settings, or the first of equally good ones, and its failed
    trials.
    """
    tuning = sweep.tuning
    assert tuning
    chosen, failed = {}, dict[str, list[str]]()
    for method, trial in trials.items():
        keys, dims = tuning.acting[method], datasets.sweep_of(trial).dims
        values = trial[tuning.measure].mean("realisation", skipna=False).isel({"method": 0, "stage": 0})
        # A setting loses if it has no measure on any one phantom.
        shortfalls = values.copy(data=statistics.shortfall(values.values, sweep.ideal(tuning.measure))).mean(
            "phantom"
        )
        idle = _never_iterates(sweep, method, shortfalls)
        grid = list(every_combination({key: range(len(tuning.grid[key])) for key in keys}))
        conditions = (one for one in sweep.conditions() if one["method"] == method)
        for condition, row in zip(conditions, shortfalls.values.reshape(-1, len(grid)), strict=True):
            best = {key: k for key, k in grid[row.argmin()].items() if key not in idle}
            chosen[sweep.condition_at(condition)] = best
            if np.isposinf(row).all():
                failed[sweep.condition_at(condition)] = ["no setting gave a measure, so the first is taken"]
        for message, places in datasets.warnings_in(trial).items():
            for place in places if message.startswith(FAILED) else ():
                at = {dim: dims[dim][k] for dim, k in zip(dims, place, strict=False)}
                setting = ", ".join(f"{key}={text_of(at[key])}" for key in keys)
                failed.setdefault(sweep.condition_at(at), []).append(
                    f"{setting}: {message.removeprefix(FAILED)}"
                )
    failed = {condition: list(dict.fromkeys(words)) for condition, words in failed.items()}
    return replace(sweep, tuning=replace(tuning, chosen=chosen, failed=failed))


def save_choices(sweep: Sweep, path: str) -> None:
    """Write the file that `as_chosen_in` reads."""
    write_text(
        path, json.dumps(sweep.tuning and {"chosen": sweep.tuning.chosen, "failed": sweep.tuning.failed})
    )


def as_chosen_in(sweep: Sweep, files: list[str]) -> Sweep:
    """The sweep with the choices in its file. A sweep that is not tuned has no such file."""
    if not files:
        return sweep
    return replace(
        sweep, tuning=sweep.tuning and replace(sweep.tuning, **json.loads(Path(files[0]).read_bytes()))
    )


def _cell(value: object) -> object:
    return value if type(value) in (int, float) else text_of(value)


def table(sweep: Sweep) -> pd.DataFrame:
    """A row for each method and condition. A setting that a method does not take is empty."""
    rows = []
    for condition in sweep.conditions():
        values, edges = sweep.tuned_at(condition), sweep.edges_at(condition)
        at = {**condition, "phantom": min(sweep.phantoms), "stage": stage_of(sweep)}
        rows.append(
            {dim: _cell(value) for dim, value in condition.items()}
            | {key: _cell(values[key]) if key in values else "" for key in sweep.tuned}
            | {"stage": at["stage"], "at_edge": text_of(bool(edges)), "settings_at_edge": " ".join(edges)}
            | {"failed": "; ".join(sweep.failed_at(condition)), "key": key_of([sweep.key_at(at), "tuned"])}
        )
    return pd.DataFrame(rows, dtype=object)


def limits_of_tuning(sweep: Sweep, wording: labels.Wording) -> list[str]:
    """Sentences on failed trials, on values at the edge of their grid, and on the methods that were not
    tuned.
    """
    sentences, untuned = [], []
    for method in sweep.dims["method"] if sweep.tuning else ():
        conditions, name = (
            [one for one in sweep.conditions() if one["method"] == method],
            labels.method(method, wording),
        )
        if failed := [words for one in conditions for words in sweep.failed_at(one)]:
            sentences.append(
                f"For {name}, {len(failed)} of the settings failed in tuning, so it may do better "
                f"({failed[0]})."
            )
        if at_edge := [one for one in conditions if sweep.edges_at(one)]:
            keys = dict.fromkeys(labels.brief(key, wording) for one in at_edge for key in sweep.edges_at(one))
            places = (
                ", ".join(labels.place(dim, one[dim], wording) for dim in sweep.vary) for one in at_edge
            )
            where = f" (at {'; '.join(places)})" if at_edge != conditions else ""
            sentences.append(
                f"For {name}{where}, the best {labels.listed(keys)} lay at the edge of the grid, "
                "so it may do better."
            )
        # Automatic denoising chooses its own smoothing.
        is_automatic = method in sweep.trainers or sweep.presets.get(method, {}).get("denoise") == "auto"
        untuned += [] if is_automatic or any(map(sweep.tuned_at, conditions)) else [name]
    if untuned:
        sentences.append(
            f"The grid has no setting for {labels.listed(untuned, 'or')}, so it favours the others."
        )
    return sentences

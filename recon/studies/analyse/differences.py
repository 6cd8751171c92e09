"""Differences between methods, paired over the realisations: both saw the same noise."""

import itertools

import pandas as pd
import xarray as xr

from recon.studies.analyse import datasets, statistics
from recon.studies.plan import columns

_COLUMNS = ["method", *columns.OF_DIFFERENCES]


def paired(dataset: xr.Dataset) -> pd.DataFrame:
    """The mean difference of each pair of methods in each cell, with Student's 95% interval."""
    sweep, count = datasets.sweep_of(dataset), dataset.sizes["realisation"]
    keys = [dim for dim in sweep.dims_and_stage if dim != "method"]
    names = [name for name in dataset if sweep.has_spread(str(name))]
    frames = []
    for one, other in itertools.combinations(sweep.dims["method"], 2) if count > 1 and names else ():
        first, second = (dataset[names].sel({"method": name}, drop=True) for name in (one, other))
        mean, margin, _ = xr.apply_ufunc(
            statistics.student,
            (first - second).to_dataarray("measure"),
            input_core_dims=[["realisation"]],
            output_core_dims=[[], [], []],
        )
        found = xr.Dataset({"difference": mean, "low_95": mean - margin, "high_95": mean + margin})
        frame = found.to_dataframe([*keys, "measure"]).reset_index().dropna(subset="difference")
        frames.append(frame.assign(method=one, minus=other, realisations=count))
    if not frames:
        return pd.DataFrame(columns=keys + _COLUMNS)
    return datasets.with_users_values(pd.concat(frames)[keys + _COLUMNS], sweep)

"""Differences between methods, paired over the realisations: both saw the same noise."""

import itertools

import pandas as pd
import scipy
import xarray as xr

from recon.studies import datasets
from recon.studies.measures import per_realisation

_COLUMNS = ["method", "minus", "measure", "difference", "low_95", "high_95", "realisations"]


def paired(dataset: xr.Dataset) -> pd.DataFrame:
    """The mean difference of each pair of methods in each cell, with Student's 95% interval."""
    sweep, count = datasets.sweep_of(dataset), dataset.sizes["realisation"]
    keys = [dim for dim in sweep.dims_and_stage if dim != "method"]
    names = [name for name in dataset if per_realisation(str(name))]
    frames = []
    for one, other in itertools.combinations(sweep.dims["method"], 2) if count > 1 and names else ():
        first, second = (dataset[names].sel({"method": name}, drop=True) for name in (one, other))
        change = (first - second).to_dataarray("measure")
        mean = change.mean("realisation", skipna=False)
        margin = (
            change.std("realisation", ddof=1, skipna=False)
            / count**0.5
            * scipy.special.stdtrit(count - 1, 0.975)
        )
        found = xr.Dataset({"difference": mean, "low_95": mean - margin, "high_95": mean + margin})
        frame = found.to_dataframe([*keys, "measure"]).reset_index().dropna(subset="difference")
        frames.append(frame.assign(method=one, minus=other, realisations=count))
    return pd.concat(frames)[keys + _COLUMNS] if frames else pd.DataFrame(columns=keys + _COLUMNS)

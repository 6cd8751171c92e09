"""Measure every cell of a sweep."""

import numpy as np
import xarray as xr

from recon.studies import datasets
from recon.studies.cache import Cache
from recon.studies.plan import MEASURES, Sweep


def run_sweep(sweep: Sweep, cache: Cache) -> xr.Dataset:
    dataset = datasets.empty(sweep)
    arrays = {name: dataset[name].values for name in MEASURES}
    for labels, cell in sweep.cells():
        place = tuple(values.index(labels[dim]) for dim, values in sweep.dims.items())
        for index, measures in enumerate(cache.measure(cell, sweep.stages).values()):
            for name, array in arrays.items():
                # A cell without noise has one realisation, which stands for all.
                array[(*place, index)] = np.array([measured[name] for measured in measures])
    return dataset

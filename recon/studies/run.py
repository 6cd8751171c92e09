"""Measure every cell of a sweep, and store the result."""

from pathlib import Path

import numpy as np

from recon.core.errors import InputError
from recon.studies import datasets, scans
from recon.studies.cache import Cache
from recon.studies.plan import Sweep, text_of
from recon.studies.sweep_store import writing


def run_sweep(sweep: Sweep, cache: Cache, path: str | Path) -> None:
    dataset = datasets.empty(sweep)
    arrays = {str(name): dataset[name].values for name in dataset}
    with writing(sweep, dataset, path) as kept:
        for labels, cell in sweep.cells():
            try:
                for index, (stage, measures) in enumerate(cache.measure(cell, sweep.stages).items()):
                    for name, array in arrays.items():
                        # A cell without noise has one realisation, which stands for all.
                        array[(*sweep.place(labels), index)] = np.array([row[name] for row in measures])
                    if "image" in kept:
                        kept["image"].put(labels | {"stage": stage}, cache.images(cell, stage))
                if "sinogram" in kept:
                    kept["sinogram"].put(labels, scans.data_of(cell).values)
            except InputError as error:
                where = ", ".join(f"{dim}={text_of(labels[dim])}" for dim in sweep.dims)
                raise InputError(f"In {sweep.study}.{sweep.name}, at {where}: {error}") from None

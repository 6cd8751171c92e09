"""Measure every cell of a sweep, and store the result."""

from pathlib import Path

from recon.core.errors import InputError
from recon.studies import datasets, simulation
from recon.studies.cache import Cache
from recon.studies.plan import Sweep, text_of
from recon.studies.sweep_store import writing


def run_sweep(sweep: Sweep, cache: Cache, path: str | Path) -> None:
    dataset = datasets.empty(sweep)
    arrays = {str(name): dataset[name].values for name in dataset}
    with writing(sweep, dataset, path, packed=True) as stored:
        for labels, cell in sweep.cells():
            try:
                for index, stage in enumerate(sweep.stages):
                    for name, values in cache.measure(cell.at(stage), sweep.measures_at(labels)).items():
                        # A cell without noise has one realisation, which stands for all.
                        arrays[name][(*sweep.place(labels), index)] = values
                    if "image" in stored:
                        stored["image"].put({**labels, "stage": stage}, cache.images(cell.at(stage)))
                if "sinogram" in stored:
                    stored["sinogram"].put(labels, simulation.data_of(cell.acquisition, cell.noise).values)
            except InputError as error:
                where = ", ".join(f"{dim}={text_of(labels[dim])}" for dim in sweep.dims)
                raise InputError(f"In {sweep.study}.{sweep.name}, at {where}: {error}") from None

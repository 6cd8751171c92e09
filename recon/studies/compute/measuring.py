"""Measure every cell of a sweep, and store the result."""

from pathlib import Path

import numpy as np

from recon.core.errors import InputError
from recon.studies.analyse import datasets
from recon.studies.compute import experiment, simulation
from recon.studies.compute.cache import Cache, CellError
from recon.studies.compute.sweep_store import writing
from recon.studies.compute.told import Told
from recon.studies.plan.cell import Cell
from recon.studies.plan.sweep import Sweep, locator, text_of
from recon.studies.user.entries import UserFunction


def run_sweep(sweep: Sweep, cache: Cache, path: str | Path, may_fail: bool = False) -> list[dict[str, str]]:
    """Returns the labels of the cells that it took from earlier runs."""
    places = [
        ({**labels, "stage": stage}, cell.at(stage))
        for labels, cell in sweep.cells()
        for stage in sweep.stages
    ]
    # Two places may have one cell, and differ in the arguments of a user's measure.
    wanted: dict[Cell, dict[str, str | UserFunction]] = {}
    for labels, cell in places:
        wanted.setdefault(cell, {}).update({repr(one): one for one in sweep.measures_at(labels).values()})
    try:
        found = cache.measure(wanted, "images" in sweep.keep, sweep.is_timed, may_fail)
    except CellError as error:
        labels = next(labels for labels, cell in places if cell == error.cell)
        where = ", ".join(f"{dim}={text_of(labels[dim])}" for dim in sweep.dims)
        raise InputError(f"In {sweep.study}.{sweep.name}, at {where}: {error}") from None

    dataset = datasets.empty(sweep)
    arrays, warned = {str(name): dataset[name].values for name in dataset}, datasets.Warned()
    place_of = locator(sweep.dims_and_stage)
    with writing(sweep, dataset, path, packed=True) as stored:
        for labels, cell in places:
            place = place_of(labels)
            for name, measure in sweep.measures_at(labels).items():
                # A cell without noise has one realisation, which stands for all.
                arrays[name][place] = found[cell].values[repr(measure)]
                if reason := found[cell].reasons.get(repr(measure)):
                    warned.setdefault(f"{name} is empty, because {reason}.", []).append(place)
            for message in found[cell].warnings:
                warned.setdefault(message, []).append(place)
            for name, array in stored.items():
                if array.lacks(labels):
                    array.put(labels, _kept(name, cell, cache, sweep))
        datasets.set_warnings(dataset, warned)
    reused = (labels for labels, cell in places if cell in cache.from_earlier)
    return [{dim: text_of(value) for dim, value in labels.items()} for labels in reused]


def _kept(name: str, cell: Cell, cache: Cache, sweep: Sweep) -> np.ndarray:
    """With a first dim of realisations."""
    scan = cell.acquisition
    if name == "sinogram":
        return simulation.data_of(scan, cell.noise).values
    if name == "image":
        images = cache.images(cell, sweep.is_timed)
        return experiment.outcome(cell).values if images is None else images
    truth = experiment.truth_of(cell)[0].values
    if name == "truth":
        return truth[None]
    if name == "attenuation_map":
        absorber = simulation.absorber_of(scan)
        image = simulation.on_image_grid(scan, absorber, cell.size) if absorber else None
    else:
        image = Told(cell, simulation.data_of(scan, cell.noise)).attenuation_map
    mu = 0 if image is None else image.values
    return np.broadcast_to(mu, truth.shape)[None]

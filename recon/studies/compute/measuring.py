"""Measure every cell of a sweep, into a store or into memory."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.studies.analyse import datasets
from recon.studies.compute import experiment, simulation, sweep_store
from recon.studies.compute.cells import CellError, Cells, Progress, unseen
from recon.studies.compute.sweep_store import StoredArray
from recon.studies.compute.told import Told
from recon.studies.plan.cell import Cell
from recon.studies.plan.sweep import Labels, Sweep, locator, text_of
from recon.studies.user.entries import UserFunction


def _places(sweep: Sweep) -> list[tuple[Labels, Cell]]:
    return [
        ({**labels, "stage": stage}, cell.at(stage))
        for labels, cell in sweep.cells()
        for stage in sweep.stages
    ]


def measures_of(sweep: Sweep, cells: Cells, may_fail: bool = False) -> xr.Dataset:
    places = _places(sweep)
    # Two places may have one cell, and differ in the arguments of a user's measure.
    wanted: dict[Cell, dict[str, str | UserFunction]] = {}
    for labels, cell in places:
        wanted.setdefault(cell, {}).update({repr(one): one for one in sweep.measures_at(labels).values()})
    try:
        found = cells.measure(wanted, "images" in sweep.keep, sweep.is_timed, may_fail)
    except CellError as error:
        labels = next(labels for labels, cell in places if cell == error.cell)
        where = ", ".join(f"{dim}={text_of(labels[dim])}" for dim in sweep.dims)
        raise InputError(f"In {sweep.study}.{sweep.name}, at {where}: {error}") from error.__cause__

    dataset = datasets.empty(sweep)
    arrays, warned = {str(name): dataset[name].values for name in dataset}, datasets.Warned()
    place_of = locator(sweep.dims_and_stage)
    for labels, cell in places:
        place = place_of(labels)
        for name, measure in sweep.measures_at(labels).items():
            # A cell without noise has one realisation, which stands for all.
            arrays[name][place] = found[cell].values[repr(measure)]
            if reason := found[cell].reasons.get(repr(measure)):
                warned.setdefault(f"{name} is empty, because {reason}.", []).append(place)
        for message in found[cell].warnings:
            warned.setdefault(message, []).append(place)
    datasets.set_warnings(dataset, warned)
    return dataset


def _kept(name: str, cell: Cell, cells: Cells, sweep: Sweep) -> np.ndarray:
    """With a first dim of realisations. An array that a method would get as None is zero."""
    scan = cell.acquisition
    if name == "image":
        images = cells.images(cell, sweep.is_timed)
        return experiment.outcome(cell).values if images is None else images
    if name == "truth":
        return experiment.truth_of(cell)[0].values[None]
    told = Told(cell, simulation.data_of(scan, cell.noise))
    if name == "sinogram":
        return told.data.values
    if name == "value_per_count":
        return np.array([told.value_per_count or np.nan])
    if name in ("attenuation", "scatter"):
        array, like = told.scatter if name == "scatter" else told.line_integrals, told.data[0]
    elif name == "method_attenuation_map":
        array, like = told.attenuation_map, experiment.truth_of(cell)[0]
    else:
        absorber, like = simulation.absorber_of(scan), experiment.truth_of(cell)[0]
        array = simulation.on_image_grid(scan, absorber, cell.size) if absorber else None
    return np.broadcast_to(0 if array is None else array.values, like.shape)[None]


def _fill(stored: Mapping[str, StoredArray], sweep: Sweep, cells: Cells, progress: Progress) -> None:
    places = _places(sweep) if stored else []
    for done, (labels, cell) in enumerate(places, 1):
        for name, array in stored.items():
            if array.lacks(labels):
                array.put(labels, _kept(name, cell, cells, sweep))
        progress(done, len(places))


def run_sweep(sweep: Sweep, cells: Cells, path: str | Path, may_fail: bool = False) -> list[dict[str, str]]:
    """Write a job's store. Returns the labels of the cells that it took from earlier runs."""
    with sweep_store.writing(sweep, measures_of(sweep, cells, may_fail), path, packed=True) as stored:
        _fill(stored, sweep, cells, unseen)
    reused = (labels for labels, cell in _places(sweep) if cell in cells.from_earlier)
    return [{dim: text_of(value) for dim, value in labels.items()} for labels in reused]


def with_arrays(measures: xr.Dataset, sweep: Sweep, cells: Cells, progress: Progress) -> xr.Dataset:
    """In memory, the dataset that the sweep's store would hold."""
    dataset, stored = sweep_store.in_memory(sweep, measures)
    _fill(stored, sweep, cells, progress)
    return dataset

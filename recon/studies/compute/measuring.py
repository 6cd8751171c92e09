"""Measure every cell of a sweep, into a store or into memory."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.studies.analyse import datasets
from recon.studies.compute import experiment, simulation, sweep_store
from recon.studies.compute.cells import CellError, Cells, Progress, key_of_measure, unseen
from recon.studies.compute.method_inputs import MethodInputs
from recon.studies.plan.cell import Cell
from recon.studies.plan.sweep import Coordinates, Sweep, locator, text_of
from recon.studies.user.function import UserFunction


def _places(sweep: Sweep) -> list[tuple[Coordinates, Cell]]:
    return [({**at, "stage": stage}, cell.at(stage)) for at, cell in sweep.cells() for stage in sweep.stages]


def measures_of(sweep: Sweep, cells: Cells, may_fail: bool = False) -> xr.Dataset:
    places = _places(sweep)
    # Two places may have one cell, and differ in the arguments of a user's measure.
    wanted: dict[Cell, dict[str, str | UserFunction]] = {}
    for at, cell in places:
        wanted.setdefault(cell, {}).update(
            {key_of_measure(one): one for one in sweep.measures_at(at).values()}
        )
    try:
        found = cells.measure(wanted, "images" in sweep.keep, sweep.is_timed, may_fail)
    except CellError as error:
        at = next(at for at, cell in places if cell == error.cell)
        where = ", ".join(f"{dim}={text_of(at[dim])}" for dim in sweep.dims)
        raise InputError(f"In {sweep.study}.{sweep.name}, at {where}: {error}") from error.__cause__

    dataset = datasets.empty(sweep)
    arrays, warned = {str(name): dataset[name].values for name in dataset}, datasets.Warned()
    place_of = locator(sweep.dims_and_stage)
    for at, cell in places:
        place = place_of(at)
        for name, measure in sweep.measures_at(at).items():
            key = key_of_measure(measure)
            # A cell without noise has one realisation, which stands for all.
            arrays[name][place] = found[cell]["measures"][key]
            if reason := found[cell]["reasons"].get(key):
                warned.setdefault(f"{name} is empty, because {reason}.", []).append(place)
        for message in found[cell]["warnings"]:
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
    inputs = MethodInputs(cell, simulation.data_of(scan, cell.noise))
    if name == "sinogram":
        return inputs.data.values
    if name == "value_per_count":
        return np.array([inputs.value_per_count or np.nan])
    if name in ("attenuation", "scatter"):
        array, like = inputs.scatter if name == "scatter" else inputs.line_integrals, inputs.data[0]
    elif name == "method_attenuation_map":
        array, like = inputs.attenuation_map, experiment.truth_of(cell)[0]
    else:
        absorber, like = simulation.absorber_of(scan), experiment.truth_of(cell)[0]
        array = simulation.on_image_grid(scan, absorber, cell.size) if absorber else None
    return np.broadcast_to(0 if array is None else array.values, like.shape)[None]


def _fill(
    stored: Mapping[str, sweep_store.StoredArray], sweep: Sweep, cells: Cells, progress: Progress
) -> None:
    places = _places(sweep) if stored else []
    for done, (at, cell) in enumerate(places, 1):
        for name, array in stored.items():
            if array.lacks(at):
                array.put(at, _kept(name, cell, cells, sweep))
        progress(done, len(places))


def run_sweep(
    sweep: Sweep,
    cells: Cells,
    path: str | Path,
    may_fail: bool = False,
    prepared_earlier: Collection[str] = (),
) -> dict[str, bool]:
    """Write a job's store. Returns the key of each row, with whether it owes anything to an earlier run.

    So do all rows of the methods that were `prepared_earlier`, by a training or by tuning.
    """
    measures = measures_of(sweep, cells, may_fail)
    with sweep_store.writing(sweep, measures, path, packed=True) as stored:
        _fill(stored, sweep, cells, unseen)
    keys, index = datasets.row_keys(measures).values, locator(sweep.without_samples().dims_and_stage)
    reused = {
        keys[index(at)]
        for at, cell in _places(sweep)
        if cell in cells.from_earlier or at["method"] in prepared_earlier
    }
    return {key: key in reused for key in keys.flat}


def with_arrays(measures: xr.Dataset, sweep: Sweep, cells: Cells, progress: Progress) -> xr.Dataset:
    """In memory, the dataset that the sweep's store would hold."""
    dataset, stored = sweep_store.in_memory(sweep, measures)
    _fill(stored, sweep, cells, progress)
    return dataset

"""The dataset of a sweep without methods, and the training of a user's method on it."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.provenance.checksums import TRAINED
from recon.studies.analyse import datasets
from recon.studies.compute import measuring, simulation, user_calls
from recon.studies.compute.cells import Cells, Progress, unseen
from recon.studies.compute.method_inputs import MethodInputs
from recon.studies.plan.sweep import Sweep
from recon.studies.plan.trainings import Training


def link_trainings(sweep: Sweep, folder: Path) -> None:
    """Make a link in the sweep's folder to each of its trainings, named after the condition."""
    for name, trained in sweep.trained.items():
        link = folder / f"{name}{TRAINED}"
        if link.exists() and not link.is_symlink():  # The trainings of 0.3.0 lay here.
            link.rename(link.with_suffix(".earlier"))
        link.unlink(missing_ok=True)
        link.symlink_to(os.path.relpath(trained.folder, folder))


def dataset_of(scans: Sweep, progress: Progress = unseen) -> xr.Dataset:
    data = measuring.with_arrays(datasets.empty(scans), scans, Cells(), progress)
    data = data.isel(method=0, stage=0, drop=True)
    if "radius" in data.dims:
        return data
    # A projector with a collimator needs this coordinate.
    radii = {labels["phantom"]: simulation.orbit_radius(cell.acquisition) for labels, cell in scans.cells()}
    each = np.array([radii[name] for name in scans.dims["phantom"]])
    return data.assign_coords(radius=("phantom", each) if np.ptp(each) else each[0])


def train(training: Training, folder: Path, progress: Progress = unseen) -> None:
    """Have the user's function fill this folder, which may hold the checkpoints of an earlier try."""
    function, data = training.function, dataset_of(training.scans, progress)
    cell = next(training.scans.cells())[1]
    inputs = MethodInputs(cell, simulation.data_of(cell.acquisition, cell.noise))
    folder.mkdir(parents=True, exist_ok=True)
    user_calls.train(function, inputs, data, folder)
    if not any(file.is_file() for file in folder.rglob("*")):
        raise InputError(
            f"{function.name} wrote no file into the folder that is its second argument. "
            "Only what it saves there reaches the method."
        )

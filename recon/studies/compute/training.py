"""The dataset of a sweep without methods, and the training of a user's method on it."""

import itertools
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.errors import InputError
from recon.provenance.checksums import TRAINED
from recon.studies.analyse import datasets
from recon.studies.compute import measuring, simulation, user_calls
from recon.studies.compute.cells import Cells, Progress, unseen
from recon.studies.compute.method_inputs import MethodInputs
from recon.studies.plan.sweep import Sweep
from recon.studies.plan.trainings import Training

# At 24 x 25, random chests stayed below 0.1 down to 1e3 counts, and one body with a moved lesion gave 0.36.
_ALIKE = 0.2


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


def _correlation_of_noise(scans: Sweep) -> float:
    """The mean over pairs of the first few phantoms. With one seed, alike phantoms draw alike noise."""
    cells, draws = [cell for _, cell in itertools.islice(scans.cells(), 8)], []
    if len(cells) < 2 or not cells[0].noise.counts:
        return 0
    for cell in cells:
        noisy, clean = (
            simulation.data_of(cell.acquisition, noise).values[0].ravel()
            for noise in (cell.noise, replace(cell.noise, counts=None))
        )
        draws.append((noisy - clean) / np.sqrt(np.maximum(clean, 1e-6 * clean.max())))
    return float(np.corrcoef(draws)[np.triu_indices(len(draws), 1)].mean())


def train(training: Training, folder: Path, progress: Progress = unseen) -> None:
    """Have the user's function fill this folder, which may hold the checkpoints of an earlier try."""
    function, data = training.function, dataset_of(training.scans, progress)
    if not training.has_own_seed and (correlation := _correlation_of_noise(training.scans)) > _ALIKE:
        doubts.warn(
            f"The phantoms of {function.name} are so alike that they draw much the same noise (with a "
            f"correlation of {correlation:.2f}), and the judged ones may too. A network could learn that "
            "noise: under `train`, set a `seed` other than the sweep's, and several `realisations`."
        )
    cell = next(training.scans.cells())[1]
    inputs = MethodInputs(cell, simulation.data_of(cell.acquisition, cell.noise))
    folder.mkdir(parents=True, exist_ok=True)
    user_calls.train(function, inputs, data, folder)
    if not any(file.is_file() for file in folder.rglob("*")):
        raise InputError(
            f"{function.name} wrote no file into the folder that is its second argument. "
            "Only what it saves there reaches the method."
        )

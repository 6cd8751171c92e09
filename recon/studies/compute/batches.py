"""Reconstruct the cells of a study, with as few runs of the methods as will do."""

import functools
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.frozen import FrozenMap
from recon.solver.job import Job
from recon.solver.scan_data import checked_scan
from recon.solver.settings import checked_settings
from recon.studies.compute import simulation, user_calls
from recon.studies.compute.method_inputs import MethodInputs
from recon.studies.plan.cell import Cell
from recon.studies.user.function import UserFunction

IMAGES_AT_ONCE, VALUES_AT_ONCE = 16, 1e6  # a batch is full at either


class Images(NamedTuple):
    values: np.ndarray  # [realisation, (slice,) x2, x1]
    seconds: float  # for one realisation
    warnings: list[str]


def iterations_of(cell: Cell) -> int:
    """0 unless its image is one of a sequence that a single run yields."""
    how = cell.reconstruction
    yields = isinstance(how.method, UserFunction) or (
        hasattr(how.declared.module, "iterates") and not how.denoise
    )
    return how.options.get("iterations", 0) if yields else 0


def with_iterations(cell: Cell, count: int) -> Cell:
    how = cell.reconstruction
    if not iterations_of(cell):
        return cell
    return replace(cell, reconstruction=replace(how, options=FrozenMap(how.options, iterations=count)))


def batch_key(cell: Cell) -> Hashable:
    """The same for cells whose sinograms one call of the method can take together."""
    scan = cell.acquisition
    if isinstance(cell.reconstruction.method, UserFunction):
        return cell
    return scan.modality, simulation.geometry_of(scan), cell.modelled_collimator, cell.reconstruction


@functools.cache
def _load_kernels(modality: str, method: str, automatic: bool) -> None:
    """So that the first cell's time is not the compiler's."""
    data = np.random.default_rng(0).uniform(size=(16, 16))
    with doubts.in_a_study():
        scan = checked_scan(modality, data, 0 * data)
        Job(scan, checked_settings(scan, method=method, denoise="auto" if automatic else None)).image()


def _by_function(
    function: UserFunction, inputs: MethodInputs, stops: Sequence[int], is_timed: bool
) -> list[Images]:
    images, seconds, said = user_calls.reconstruct(function, inputs, stops, is_timed)
    return [
        Images(values, float(one) / len(values), said) for values, one in zip(images, seconds, strict=True)
    ]


def _job(inputs: MethodInputs) -> tuple[Job, list[str]]:
    how, modality = inputs.cell.reconstruction, inputs.cell.acquisition.modality
    _load_kernels(modality, str(how.method), how.denoise == "auto")
    with doubts.in_a_study() as said:
        scan = checked_scan(modality, inputs.data, inputs.attenuation, inputs.scatter, inputs.collimator)
        return Job(scan, checked_settings(scan, **vars(how))), said


def _solved(jobs: Sequence[tuple[Job, list[str]]], stops: Sequence[int]) -> list[list[Images]]:
    """For each job, and each stop."""
    whole = Job.joined([job for job, _ in jobs]) if len(jobs) > 1 else jobs[0][0]
    start = time.perf_counter()
    with doubts.in_a_study() as said:
        found = (
            whole.iterates(stops) if len(stops) > 1 else [(whole.image().values, time.perf_counter() - start)]
        )
    if said and len(jobs) > 1:  # Alone, each shows whether the warning is its own.
        return [images for job in jobs for images in _solved([job], stops)]
    size, counts = whole.grid.size, [len(job.sinogram.array) for job, _ in jobs]
    shape = (-1, *jobs[0][0].sinogram.array.shape[1:-2], size, size)
    parts = [(np.split(values.reshape(shape), np.cumsum(counts)[:-1]), seconds) for values, seconds in found]
    return [
        [Images(values[k], seconds / sum(counts), before + said) for values, seconds in parts]
        for k, (_, before) in enumerate(jobs)
    ]


def reconstructed(
    cells: Sequence[Cell], stops: Sequence[int], data_of: Callable[[Cell], xr.DataArray], is_timed: bool
) -> list[list[Images]]:
    """For each of these cells, which have one `batch_key`, and each of the rising counts of iterations."""
    inputs, method = [MethodInputs(cell, data_of(cell)) for cell in cells], cells[0].reconstruction.method
    if isinstance(method, UserFunction):
        return [_by_function(method, one, stops, is_timed) for one in inputs]
    jobs = list(map(_job, inputs))
    found: dict[int, list[Images]] = {}
    for first, (job, _) in enumerate(jobs):
        if first not in found:
            alike = [k for k in range(first, len(jobs)) if k not in found and jobs[k][0].is_like(job)]
            found |= zip(alike, _solved([jobs[k] for k in alike], stops), strict=True)
    return [found[k] for k in range(len(jobs))]

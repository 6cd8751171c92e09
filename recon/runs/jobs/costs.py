"""The processor time and memory that jobs are expected to use."""

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from recon.core.geometry import is_full_turn
from recon.methods.declaration import Cost, Workload
from recon.runs.schedulers import submitted
from recon.studies.measures import MEASURES
from recon.studies.plan.budget import SAMPLE
from recon.studies.plan.cell import Acquisition, Cell
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import Sweep
from recon.studies.plan.trainings import Training
from recon.studies.plan.trials import trials

# The job's Python and two of Snakemake's; and compiling the kernels once.
_START_MB, _START_MINUTES = 1000, 3
_MEMORY_MARGIN, _TIME_MARGIN = 1.5, 4


def request_for(
    cost: Callable[[Any], Cost] = lambda wildcards: Cost(),
    stated: Callable[[Any], Mapping[str, int]] = lambda wildcards: {},
) -> dict[str, Callable[..., int]]:
    """For a rule's `resources:`. By default, those of a job that does little more than start.

    What the config has `stated` prevails over the cost.
    """

    def mem_mb(wildcards: Any, attempt: int) -> int:
        expected = math.ceil(_START_MB + _MEMORY_MARGIN * cost(wildcards).megabytes)
        return stated(wildcards).get("mem_mb", expected) * 2 ** (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        expected = math.ceil(_START_MINUTES + _TIME_MARGIN * cost(wildcards).seconds / 60)
        doublings = attempt - 1 if attempt > 1 and submitted.may_lack_time() else 0
        return stated(wildcards).get("runtime", expected) * 2**doublings

    return {"mem_mb": mem_mb, "runtime": runtime}


_DENOISED_SPECT = 45  # nanoseconds for one view and pixel
_USERS_PROCESS = 200  # megabytes of a Python that has imported xarray and our kernels
_TRAINING = Cost(megabytes=2000, seconds=900)  # a guess, for a small network


def _slices(scan: Acquisition) -> int:
    """A file's slices are not known until it is read, so a retry must allow for them."""
    return scan.phantom["slices"]["count"] if scan.phantom.shapes and "slices" in scan.phantom else 1


def _images(cell: Cell) -> int:
    return _slices(cell.acquisition) * cell.noise.realisations


def _simulation(scan: Acquisition) -> Cost:
    rays, shapes = scan.angles * scan.bins, scan.phantom.shapes
    exact = rays * _slices(scan) * (8 if scan.bin_average else 1) * len(shapes)
    if scan.collimator or not shapes:  # projected from a grid twice as fine along each axis
        voxels = 8 * scan.bins**2 * _slices(scan)
        return Cost(voxels * 150e-6, voxels * (scan.angles * 4e-9 + 2e-6) + exact * 1e-7)
    smooth = any(shape.get("kind") in ("bump", "gaussian") for shape in shapes)
    each = 2e-8 * (30 if scan.detector_blur else 1) if scan.modality == "pet" else 1e-6 if smooth else 1e-7
    return Cost(rays * 150e-6, exact * each)


def _reconstruction(cell: Cell) -> Cost:
    scan, how, method = cell.acquisition, cell.reconstruction, cell.reconstruction.declared
    pixels = max(cell.size, scan.bins) ** 2
    is_blurred, is_whole = bool(cell.modelled_collimator), is_full_turn(scan.theta)
    work = Workload(scan.modality, scan.angles, scan.bins, pixels, _images(cell), is_blurred, is_whole)
    if method.yields_to_weighted(scan.modality, how.denoise):
        return work.cost(_DENOISED_SPECT, lanes=4)
    once = method.cost(work, method.options(**how.options))
    # Automatic denoising reconstructs the noise too.
    return Cost(
        once.megabytes, once.seconds * (2 if how.denoise == "auto" and method.auto_denoising != "none" else 1)
    )


def of_cells(cells: Iterable[Cell], images_of_each: int = 1) -> Cost:
    """The cost of one job that measures these. They share data and images, as they do when it runs."""
    distinct = set(cells)
    images = map(_reconstruction, {cell.before_smoothing() for cell in distinct})
    steps = [
        *map(_simulation, {cell.acquisition for cell in distinct}),
        *(Cost(images_of_each * cost.megabytes, images_of_each * cost.seconds) for cost in images),
        *(Cost(0, 0.01 + _images(cell) * (1e-3 + cell.size**2 * 3e-7)) for cell in distinct),
    ]
    return Cost(max(cost.megabytes for cost in steps), math.fsum(cost.seconds for cost in steps))


def of_sweep(sweep: Sweep) -> Cost:
    images = max(MEASURES[name].images if name in MEASURES else 1 for name in sweep.measures)
    typical = of_cells(sweep.typical_cells(), images)
    processes = {one.place for one in (*sweep.functions.values(), *sweep.measure_functions.values())}
    megabytes = typical.megabytes + _USERS_PROCESS * len(processes)
    return Cost(megabytes, typical.seconds * (len(sweep.dims[SAMPLE]) / 2 if sweep.budget else 1))


def of_training(training: Training) -> Cost:
    """The job and the user's process each hold the data, and a copy on its way between them."""
    cells = list(training.scans.typical_cells())
    values = sum(
        (_images(cell) + 2 * _slices(cell.acquisition)) * cell.acquisition.angles * cell.acquisition.bins
        + 3 * _slices(cell.acquisition) * cell.size**2
        for cell in cells
    )
    seconds = math.fsum(_simulation(cell.acquisition).seconds for cell in cells)
    return Cost(_TRAINING.megabytes + 4 * 8e-6 * values, _TRAINING.seconds + seconds)


def of_geometry_trials(rays: int, chests: int) -> Cost:
    return Cost(rays * 300e-6, chests * (6 + rays * 1e-4))


def of_claims(groups: Mapping[str, list[Cell]], strengths: int) -> Cost:
    """Each cell is measured in a few ways, and one claim takes 1025 bins whatever the config says."""
    once = of_cells(cell for cells in groups.values() for cell in cells)
    return Cost(once.megabytes + 50, once.seconds * (3 + strengths / 2) + 10)


def of_images(sweep: Sweep, figure: FigureSpec) -> Cost:
    cells = sweep.typical_cells()
    return of_cells(
        cell.changed(realisations=1) if figure.declared.images == "one" else cell for cell in cells
    )


def of_merging(sweep: Sweep, parts: int) -> Cost:
    """It holds the measures, and their differences between methods. Kept images only pass through."""
    cells = math.prod(map(len, sweep.dims_and_stage.values()))
    rows, repeats = cells * len(sweep.measures), sweep.realisations
    sides = [
        value for name in ("bins", "size", "angles") for value in sweep.dims.get(name, [sweep.base[name]])
    ]
    pixels = max(value for value in sides if isinstance(value, int)) ** 2
    kept = len(sweep.keep) * cells * repeats * (0.01 + pixels * 2e-7)
    pairs = rows * len(sweep.dims["method"]) / 2
    return Cost(100 + rows * repeats * 50e-6 + pairs * 1e-3, parts * 0.2 + (rows + pairs) * 2e-4 + kept)


def one_after_another(costs: Iterable[Cost]) -> Cost:
    megabytes, seconds = zip(*costs, strict=True)
    return Cost(max(megabytes), sum(seconds))


def of_finishing(sweep: Sweep) -> Cost:
    """The job that merges its parts, and draws its figures."""
    galleries = (of_images(sweep, one) for one in sweep.figures.values() if one.declared.images)
    merging = of_merging(sweep, len(sweep.parts()))
    return one_after_another([merging, *galleries, Cost(0, 5 * len(sweep.figures))])


def of_study_table(sweeps: Iterable[Sweep]) -> Cost:
    """It holds the measures of all these sweeps at once."""
    return Cost(*map(sum, zip(*(of_merging(sweep, 0) for sweep in sweeps), strict=True)))


def of_choosing(sweep: Sweep) -> Cost:
    return one_after_another(of_merging(trial, len(trial.parts())) for trial in trials(sweep).values())


def of_scan(files: Iterable[str]) -> Cost:
    """From the files' size, which is known without reading them. They may be compressed, or 16-bit."""
    parts = [part for file in map(Path, files) for part in (file, *file.rglob("*")) if part.is_file()]
    megabytes = sum(part.stat().st_size for part in parts) / 1e6
    return Cost(400 + 20 * megabytes, 40 + 4 * megabytes)

"""The processor time and memory that jobs are expected to use. docs/cluster.md has the measurements."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from recon.methods import DENOISED_BY_WEIGHTED
from recon.studies.plan import (
    DATA_SETTINGS,
    FILTER_SETTINGS,
    OWN,
    PAPER_OPTIONS,
    Cell,
    Sweep,
    modelled_collimator,
)

# Nanoseconds for one view and pixel of one image, in float64. OSEM's are for each pass over the data.
_PET = {"paper": 5, "osem": 0.6, "penalised": 70, OWN: 50}
_SPECT = {"paper": 22, "spline": 4, "chang": 3, "weighted": 20, "osem": 1.1, "penalised": 120, OWN: 50}
_FILTERED_BACK_PROJECTION, _DENOISED_SPECT = 0.8, 45
_IN_FOURS = ("weighted", "osem", "penalised", "chang")  # for these, one image costs as much as four
_TAKEN_BY = {"iterations": ("osem",), "subsets": ("osem",), "window": ("fbp", "chang")} | dict.fromkeys(
    PAPER_OPTIONS, ("paper",)
)


class Cost(NamedTuple):
    megabytes: float = 0  # beyond Python and its libraries
    seconds: float = 0


def _slices(cell: Cell) -> int:
    """Of a phantom of shapes. A file's are not known until it is read, so a retry must allow for them."""
    phantom = cell["phantom"]
    return phantom["slices"]["count"] if "shapes" in phantom and "slices" in phantom else 1


def _images(cell: Cell) -> int:
    return _slices(cell) * (cell["realisations"] if cell["counts"] else 1)


def _simulation(cell: Cell) -> Cost:
    rays, shapes = cell["angles"] * cell["bins"], cell["phantom"].get("shapes", ())
    exact = rays * _slices(cell) * (8 if cell["bin_average"] else 1) * len(shapes)
    if cell.get("collimator") or not shapes:  # projected from a grid twice as fine along each axis
        voxels = 8 * cell["bins"] ** 2 * _slices(cell)
        return Cost(voxels * 150e-6, voxels * (cell["angles"] * 4e-9 + 2e-6) + exact * 1e-7)
    smooth = any(shape.get("kind") == "bump" for shape in shapes)
    each = 1e-7 if cell["modality"] == "pet" else 8e-6 if smooth else 5e-7
    return Cost(rays * 150e-6, exact * each)


def _reconstruction(cell: Cell) -> Cost:
    method, spect, images = cell["method"], cell["modality"] == "spect", _images(cell)
    pixels, rays = max(cell["size"] or 0, cell["bins"]) ** 2, cell["angles"] * cell["bins"]
    each = (_SPECT if spect else _PET).get(method, _FILTERED_BACK_PROJECTION)
    each *= 2 * cell.get("iterations", 4) + 1 if method == "osem" else 1
    worked = 4 * math.ceil(images / 4) if method in _IN_FOURS else images
    if cell["denoise"] == "auto" and method != "penalised":
        on_weighted = spect and method in DENOISED_BY_WEIGHTED
        each, worked = (_DENOISED_SPECT, 4 * math.ceil(images / 4)) if on_weighted else (2 * each, worked)
    each *= 3 if modelled_collimator(cell) else 1
    seconds = worked * pixels * (each * cell["angles"] + (9000 if method == "penalised" else 300)) * 1e-9
    megabytes = (pixels + rays) * (200 + 40 * images) / 1e6 + min((pixels + rays) * images * 3e-4, 150)
    if method == "paper" and spect:  # F is tabulated at four or more points a bin
        table = max(4 * cell["bins"], min(16 * cell["bins"], 512)) ** 2
        seconds += table * (cell.get("f_angles") or cell["angles"]) * _PET["paper"] * 1e-9
        megabytes += table * 80e-6
    twice = 2 if cell.get("lesion_measures") else 1
    return Cost(twice * megabytes, twice * seconds)


def _measuring(cell: Cell) -> Cost:
    return Cost(0, 0.01 + _images(cell) * (1e-3 + (cell["size"] or cell["bins"]) ** 2 * 3e-7))


def _key(cell: Cell, names: Iterable[str]) -> str:
    return str([cell["phantom"]["name"], *(cell.get(name) for name in names if name != "phantom")])


def of_cells(cells: Iterable[Cell]) -> Cost:
    """Of one job that measures these. They share data and images, as they do when it runs."""
    steps: dict[tuple[Any, str], Cost] = {}
    for cell in cells:
        used = [name for name in cell if cell["method"] in _TAKEN_BY.get(name, (cell["method"],))]
        afterwards = {*FILTER_SETTINGS, *(() if cell["size"] or cell["denoise"] == "auto" else ("denoise",))}
        for step, names in (
            (_simulation, DATA_SETTINGS),
            (_reconstruction, [name for name in used if name not in afterwards]),
            (_measuring, used),
        ):
            if (key := (step, _key(cell, names))) not in steps:
                steps[key] = step(cell)
    return Cost(max(cost.megabytes for cost in steps.values()), sum(cost.seconds for cost in steps.values()))


def of_geometry_trials(checks: Mapping[str, Any], chests: int) -> Cost:
    rays = checks["angles"] * checks["bins"]
    return Cost(rays * 300e-6, chests * (6 + rays * 1e-4))


def of_claims(groups: Mapping[str, list[Cell]], strengths: int) -> Cost:
    """Each cell is measured in a few ways, and one claim takes 1025 bins whatever the config says."""
    once = of_cells(cell for cells in groups.values() for cell in cells)
    return Cost(once.megabytes + 50, once.seconds * (3 + strengths / 2) + 10)


def of_gallery(sweep: Sweep) -> Cost:
    return of_cells(cell | {"realisations": 1} for _, cell in sweep.cells())


def of_merging(sweep: Sweep, parts: int) -> Cost:
    """It holds the measures, and their differences between methods. Kept images only pass through."""
    cells = math.prod(map(len, sweep.dims_and_stage.values()))
    rows, repeats = cells * len(sweep.measures), sweep.base["realisations"]
    sides = [
        value for name in ("bins", "size", "angles") for value in sweep.dims.get(name, [sweep.base[name]])
    ]
    pixels = max(value for value in sides if isinstance(value, int)) ** 2
    kept = len(sweep.keep) * cells * repeats * (0.01 + pixels * 2e-7)
    pairs = rows * len(sweep.dims["method"]) / 2
    return Cost(100 + rows * repeats * 50e-6 + pairs * 1e-3, parts * 0.2 + (rows + pairs) * 2e-4 + kept)


def of_scan(files: Iterable[str]) -> Cost:
    """From the files' size, which is known without reading them. They may be compressed, or 16-bit."""
    parts = [part for file in map(Path, files) for part in (file, *file.rglob("*")) if part.is_file()]
    megabytes = sum(part.stat().st_size for part in parts) / 1e6
    return Cost(400 + 20 * megabytes, 40 + 4 * megabytes)

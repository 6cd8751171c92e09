"""Run a method over a batch of sinograms, block by block, and label its images."""

import copy
import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar

import numpy as np
import xarray as xr

from recon._version import __version__
from recon.core import inputs
from recon.core.geometry import Grid, angular_order
from recon.core.inputs import IMAGE, Sinogram, is_corrected
from recon.core.measured import measured_rows, runs_of
from recon.core.resample import pixel_means, without_undershoot
from recon.core.threads import run_all, without_blas_threads
from recon.core.units import image_units
from recon.methods.problem import Problem
from recon.operators.attenuation import Attenuation
from recon.operators.noise import relative_noise
from recon.smoothing.denoise import CLEAN_BELOW, SMOOTH_BELOW, Choice, Slab, automatic, smoothed
from recon.solver import blocks, detector_checks, soundness
from recon.solver.blocks import Block
from recon.solver.scan_data import ScanData
from recon.solver.settings import Settings

_COPIED_BYTES = 4e6
_SAMPLED_VALUES = 4e6
# Called with (slices done, slices in all). The command line sets it.
progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)


class Job:
    def __init__(self, scan: ScanData, settings: Settings) -> None:
        scan = (
            dataclasses.replace(scan, thickness=scan.sinogram.thickness)
            if settings.method.joins_slices
            else scan
        )
        corrects = scan.modality == "pet" or settings.method.corrects_spect
        self.scan, self.settings = scan if corrects else dataclasses.replace(scan, attenuation=None), settings
        self.grid = Grid.across(scan.sinogram.geometry.radius, settings.size)
        self._reach = self.scan.attenuation.reach() if self.scan.attenuation else 0
        self.edge = detector_checks.check_edges(scan)
        self.is_doubted = soundness.warn_of_conditions(self.scan, settings) or bool(self.edge)

    @property
    def sinogram(self) -> Sinogram:
        return self.scan.sinogram

    @property
    def takes_means(self) -> bool:
        """True if each pixel gets the mean over its area, and False if the method gives its value."""
        return self.settings.is_chosen and self.grid.size < self.sinogram.geometry.bins

    @classmethod
    def joined(cls, jobs: Sequence["Job"]) -> "Job":
        """Jobs that are alike but for their values, as one, which fills the processor's vectors."""
        job, first = copy.copy(jobs[0]), jobs[0]
        values = np.concatenate([one.sinogram.values for one in jobs])
        slices = first.sinogram.batch.get("slice", 1)
        axes = {dim: inputs.axis(first.sinogram.array, dim) for dim in inputs.SINOGRAM}
        array = xr.DataArray(values.reshape(-1, slices, *values.shape[1:]), axes, ("job", "slice", *axes))
        maps = [one.scan.attenuation for one in jobs if one.scan.attenuation]
        scatter = [one.scan.scatter for one in jobs if one.scan.scatter is not None]
        job.scan = dataclasses.replace(
            first.scan,
            sinogram=Sinogram(array, values, first.sinogram.geometry),
            attenuation=Attenuation.joined(maps) if maps else None,
            scatter=np.concatenate(scatter) if scatter else None,
        )
        return job

    def is_like(self, other: "Job") -> bool:
        """Whether two jobs with the same settings can be joined."""

        def kind(job: Job) -> tuple[object, ...]:
            axes = [inputs.axis(job.sinogram.array, dim).values for dim in inputs.SINOGRAM]
            mu, blur = job.scan.attenuation, job.scan.blur
            axes += [*((mu and mu.axes) or ()), *([blur.radius] if blur else [])]
            # A map that reaches beyond the detector widens the field.
            is_wider = job._reach > job.grid.radius + job.sinogram.geometry.spacing
            return (
                [axis.tobytes() for axis in axes],
                job.sinogram.batch.get("slice"),
                job.settings.method,
                job.scan.scatter is None,
                job.scan.thickness,
                mu and (mu.scale, mu.values.dtype),
                blur and (blur.sigma0, blur.slope, blur.intrinsic, blur.thickness),
                is_wider and (job._reach, bool(job.edge)),
            )

        return kind(self) == kind(other)

    def part(self, items: slice) -> "Job":
        """For one volume of the batch."""
        job, scan, values = copy.copy(self), self.scan, self.sinogram.values[items]
        labelled = xr.DataArray(values, dims=("slice", *inputs.SINOGRAM))
        if self.sinogram.neighbours == 1 and not scan.blur:
            labelled = labelled.rename(slice="item")
        job.scan = dataclasses.replace(
            scan,
            sinogram=Sinogram(labelled, values, self.sinogram.geometry),
            attenuation=scan.attenuation and scan.attenuation.select(items, self.sinogram.dtype),
            scatter=None if scan.scatter is None else scan.scatter[items],
        )
        return job

    def blocks(self) -> Iterator[Block]:
        """Where slices help one another, those that were not measured are left out."""
        values, slices = self.sinogram.values, self.sinogram.batch.get("slice", 1)
        coupled = slices > 1 and (self.settings.denoise == "auto" or self.scan.blur or self.scan.thickness)
        if not coupled or (rows := measured_rows(values.reshape(-1, slices, *values.shape[1:]))).all():
            yield from self._blocks()
            return
        for volume, run in itertools.product(range(0, len(values), slices), runs_of(rows)):
            first = volume + run.start
            yield from (block.moved(first) for block in self.part(slice(first, volume + run.stop))._blocks())

    def _blocks(self) -> Iterator[Block]:
        noise = self._noise if self.settings.denoise == "auto" else None
        if self.scan.is_one_volume:
            return blocks.volumes(len(self.sinogram.values), self.sinogram.batch["slice"], 1, noise)
        size = math.ceil(self.grid.size * max(self._reach / self.grid.radius, 1))
        return blocks.fitting_blocks(self.sinogram, size, noise)

    def _noise(self, items: slice) -> float:
        """The noise of one volume. A sample of its slices will do."""
        values, scatter = self.sinogram.values, self.scan.scatter
        some = slice(items.start, items.stop, math.ceil(values[items].size / _SAMPLED_VALUES))
        data = values[some].astype(self.sinogram.dtype)
        if scatter is not None and "scatter" not in self.settings.method.models:
            data -= scatter[some]
        return relative_noise(data[:, angular_order(self.sinogram.geometry.theta)])

    def problem(self, items: slice) -> tuple[Problem, slice]:
        """For these items, in a field that holds the whole map; and where the detector's lies in that."""
        grid = None if self.takes_means else self.grid
        return self.scan.problem(items, grid, self.settings.degree).widened(self._reach, bool(self.edge))

    @without_blas_threads()
    def solve(self, problem: Problem, slabs: list[Slab]) -> tuple[np.ndarray, list[Choice]]:
        method, denoise = self.settings.method, self.settings.denoise

        def run(problem: Problem) -> np.ndarray:
            return method.module.reconstruct(problem, self.settings.options)

        problem = problem if "scatter" in method.models else problem.without_scatter()
        if denoise != "auto":
            return smoothed(problem, run, denoise) if denoise else run(problem), []
        if method.auto_denoising == "none":
            return run(problem), [Choice(slab.noise, "none: the method's prior smooths") for slab in slabs]
        clean_below = SMOOTH_BELOW if method.yields_to_weighted(problem.modality, denoise) else CLEAN_BELOW
        return automatic(problem, run, method.name == "weighted", slabs, clean_below)

    def iterates(self, stops: Sequence[int]) -> list[tuple[np.ndarray, float]]:
        """The images after each of these counts of iterations, with the seconds until then, from one run."""
        shape, module = (
            (len(self.sinogram.values), self.grid.size, self.grid.size),
            self.settings.method.module,
        )
        images, seconds = np.zeros((len(stops), *shape), self.sinogram.dtype), np.zeros(len(stops))
        for block in self.blocks():
            start, (problem, field) = time.perf_counter(), self.problem(block.items)
            with without_blas_threads():
                for count, found in enumerate(module.iterates(problem, self.settings.options), 1):
                    if count in stops:
                        images[stops.index(count), block.results] = found[:, field, field] * self.grid.disc
                        seconds[stops.index(count)] += time.perf_counter() - start
        return list(zip(images, seconds.tolist(), strict=True))

    def _means(self, images: np.ndarray) -> np.ndarray:
        native = self.sinogram.geometry.native_grid
        means = pixel_means(images * native.disc, native.points, self.grid.points)
        return without_undershoot(means) if images.min() >= 0 else means

    def image(self) -> xr.DataArray:
        count, size = len(self.sinogram.values), self.grid.size
        images, choices = np.zeros((count, size, size), self.sinogram.dtype), []
        for block in self.blocks():
            problem, field = self.problem(block.items)
            found, chosen = self.solve(problem, block.slabs)
            found = found[block.core, field, field]
            _copy_disc(self._means(found) if self.takes_means else found, self.grid, images[block.results])
            choices += chosen
            if report := progress.get():
                report(block.results.stop, count)
        attrs = _attributes(self.settings, self.scan, choices)
        attrs |= {"pixel_values": "means over the pixels"} if self.takes_means else {}
        return _labelled(images, self.sinogram, self.grid, attrs)


def _copy_disc(images: np.ndarray, grid: Grid, out: np.ndarray) -> None:
    """On threads, since the first write to fresh memory takes a fifth of a large PET stack's time."""
    disc, step = grid.disc.astype(images.dtype), math.ceil(_COPIED_BYTES / out[0].nbytes)

    def copy_from(first: int) -> None:
        np.multiply(images[first : first + step], disc, out=out[first : first + step])

    run_all(copy_from, range(0, len(out), step))


def _denoising(denoise: float | str | None, choices: list[Choice]) -> dict[str, object]:
    if denoise != "auto":
        return {"denoise": "fixed", "denoise_fwhm": denoise} if denoise else {"denoise": "none"}
    noisy = [choice.noise for choice in choices if choice.noise >= CLEAN_BELOW]
    return {
        "denoise": "auto",
        "denoise_action": max(choices, key=lambda choice: choice.noise).action,
        "denoise_relative_noise": float(np.median(noisy or [choice.noise for choice in choices])),
    }


def _attributes(settings: Settings, scan: ScanData, choices: list[Choice]) -> dict[str, object]:
    """They say what was done."""
    method, sinogram = settings.method, scan.sinogram
    found: dict[str, object] = {
        "units": image_units(sinogram.array.attrs.get("units"), sinogram.length_unit),
        "modality": scan.modality,
        "method": method.name,
    }
    if settings.reason:
        found["method_chosen_because"] = settings.reason
    if settings.asked_for:
        found["method_asked_for"] = settings.asked_for.name
    if method.degrees[1:]:
        found["degree"] = settings.degree
    found |= {
        key: value
        for key, value in vars(settings.options).items()
        if value is not None
        and value is not False
        and key in method.settings
        and method.settings[key].acts_in(scan.modality)
    }
    before = is_corrected(sinogram.array, "attenuation")
    why_not = "the data were corrected already" if before else "the image is uncorrected"
    found["attenuation_correction"] = "applied" if scan.attenuation else f"none: {why_not}"
    if scan.blur:
        found["collimator"] = f"{scan.blur} ({sinogram.length_unit or 'in the unit of rho'})"
    if scan.scatter is not None:
        found["scatter_correction"] = "modelled" if "scatter" in method.models else "subtracted"
    return found | _denoising(settings.denoise, choices) | {"recon_version": __version__}


def _labelled(images: np.ndarray, sinogram: Sinogram, grid: Grid, attrs: dict[str, object]) -> xr.DataArray:
    batch = sinogram.batch
    unit = {"units": sinogram.length_unit} if sinogram.length_unit else {}
    coords = {
        name: coord
        for name, coord in sinogram.array.coords.variables.items()
        if set(coord.dims) <= set(batch) and name not in (*IMAGE, "image", "radius", "value_per_count")
    } | {dim: xr.Variable(dim, grid.points, unit) for dim in IMAGE}
    values = images.reshape(*batch.values(), grid.size, grid.size)
    return xr.DataArray(values, coords, (*batch, *IMAGE), "image", attrs)

"""Run a method over a batch of sinograms, block by block."""

import copy
import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar

import numpy as np
import xarray as xr

from recon.core import doubts, inputs
from recon.core.errors import InputError
from recon.core.geometry import Grid, angular_order
from recon.core.inputs import Sinogram
from recon.core.measured import measured_rows, runs_of
from recon.core.threads import without_blas_threads
from recon.methods import that_runs
from recon.methods.problem import Problem
from recon.operators.attenuation import Attenuation, check_attenuation
from recon.operators.noise import relative_noise
from recon.smoothing.denoise import Choice, Slab, automatic
from recon.smoothing.gaussian import smoothed
from recon.solver import blocks, labelling, soundness
from recon.solver.blocks import Block
from recon.solver.checks import Settings

_SAMPLED_VALUES = 4e6
# Called with (slices done, slices in all). The command line sets it.
progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)


class Job:
    def __init__(self, sinogram: Sinogram, settings: Settings, attenuation: object) -> None:
        self.sinogram, self.settings = sinogram, settings
        self.grid = Grid.across(sinogram.geometry.radius, settings.size)
        corrects = settings.modality == "pet" or settings.method.corrects_spect
        if settings.modality == "spect" and corrects and attenuation is None:
            raise InputError('SPECT needs an attenuation. For an uncorrected image, use method="fbp".')
        checked = None if attenuation is None else check_attenuation(attenuation, sinogram)
        self.attenuation = checked if corrects else None
        mu = self.attenuation.values if self.attenuation else None
        for effect, applied in (("attenuation", mu), ("scatter", settings.scatter)):
            if applied is not None and inputs.is_corrected(sinogram.array, effect) and applied.any():
                doubts.warn(
                    f"The file says that its data are corrected for {effect}, which is now done twice."
                )
        self._reach = self.attenuation.reach() if self.attenuation else 0
        has_rim = settings.modality == "pet" and self.attenuation is not None
        self._truncated = inputs.warn_if_truncated(sinogram, settings.scatter, has_rim)
        self._is_doubted = (
            soundness.warn_of_conditions(sinogram, settings, self.attenuation) or self._truncated
        )

    @classmethod
    def joined(cls, jobs: Sequence["Job"]) -> "Job":
        """Jobs that are alike but for their values, as one, which fills the processor's vectors."""
        job, first = copy.copy(jobs[0]), jobs[0]
        values = np.concatenate([one.sinogram.values for one in jobs])
        slices = first.sinogram.batch.get("slice", 1)
        axes = {dim: inputs.axis(first.sinogram.array, dim) for dim in inputs.SINOGRAM}
        array = xr.DataArray(values.reshape(-1, slices, *values.shape[1:]), axes, ("job", "slice", *axes))
        job.sinogram = Sinogram(array, values, first.sinogram.geometry)
        job._is_doubted = all(one._is_doubted for one in jobs)
        if first.attenuation:
            job.attenuation = Attenuation.joined([one.attenuation for one in jobs if one.attenuation])
        if first.settings.scatter is not None:
            scatter = np.concatenate([one.settings.scatter for one in jobs])
            job.settings = dataclasses.replace(first.settings, scatter=scatter)
        return job

    def is_like(self, other: "Job") -> bool:
        """Whether two jobs with the same settings can be joined."""

        def kind(job: Job) -> tuple[object, ...]:
            axes = [inputs.axis(job.sinogram.array, dim).values for dim in inputs.SINOGRAM]
            mu, blur = job.attenuation, job.settings.blur
            axes += [*((mu and mu.axes) or ()), *([blur.radius] if blur else [])]
            # A map that reaches beyond the detector widens the field.
            is_wider = job._reach > job.grid.radius + job.sinogram.geometry.spacing
            return (
                [axis.tobytes() for axis in axes],
                job.sinogram.batch.get("slice"),
                job.settings.scatter is None,
                mu and (mu.scale, mu.values.dtype),
                blur and (blur.sigma0, blur.slope, blur.intrinsic, blur.thickness),
                is_wider and (job._reach, job._truncated),
            )

        return kind(self) == kind(other)

    def part(self, items: slice) -> "Job":
        """For one volume of the batch."""
        job, values, scatter = copy.copy(self), self.sinogram.values[items], self.settings.scatter
        job.sinogram = Sinogram(
            xr.DataArray(values, dims=("slice", *inputs.SINOGRAM)), values, self.sinogram.geometry
        )
        job.attenuation = self.attenuation and self.attenuation.select(items, self.sinogram.dtype)
        job.settings = dataclasses.replace(self.settings, scatter=None if scatter is None else scatter[items])
        return job

    def blocks(self) -> Iterator[Block]:
        """Where slices help one another, those that were not measured are left out."""
        values, slices = self.sinogram.values, self.sinogram.batch.get("slice", 1)
        coupled = slices > 1 and (self.settings.denoise == "auto" or self.settings.blur)
        if not coupled or (rows := measured_rows(values.reshape(-1, slices, *values.shape[1:]))).all():
            yield from self._blocks()
            return
        for volume, run in itertools.product(range(0, len(values), slices), runs_of(rows)):
            first = volume + run.start
            yield from (block.moved(first) for block in self.part(slice(first, volume + run.stop))._blocks())

    def _blocks(self) -> Iterator[Block]:
        noise = self._noise if self.settings.denoise == "auto" else None
        if self.settings.blur and self.settings.blur.thickness:  # such slices cannot be taken apart
            return blocks.volumes(len(self.sinogram.values), self.sinogram.batch["slice"], 1, noise)
        size = math.ceil(self.grid.size * max(self._reach / self.grid.radius, 1))
        return blocks.fitting_blocks(self.sinogram, size, noise)

    def _noise(self, items: slice) -> float:
        """The noise of one volume. A sample of its slices will do."""
        values, scatter = self.sinogram.values, self.settings.scatter
        some = slice(items.start, items.stop, math.ceil(values[items].size / _SAMPLED_VALUES))
        data = values[some].astype(self.sinogram.dtype)
        if scatter is not None and "scatter" not in self.settings.method.models:
            data -= scatter[some]
        return relative_noise(data[:, angular_order(self.sinogram.geometry.theta)])

    def problem(self, items: slice) -> tuple[Problem, slice]:
        """For these items, in a field that holds the whole map; and where our grid lies in that."""
        settings, dtype = self.settings, self.sinogram.dtype
        return Problem(
            settings.modality,
            self.sinogram.values[items].astype(dtype, copy=False),
            self.attenuation and self.attenuation.select(items, dtype),
            self.sinogram.geometry,
            self.grid,
            settings.degree,
            settings.blur,
            None if settings.scatter is None else settings.scatter[items].astype(dtype),
        ).widened(self._reach, self._truncated)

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
        return automatic(problem, run, method.yields_to_weighted(problem.modality, denoise), slabs)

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

    def image(self) -> xr.DataArray:
        count, size = len(self.sinogram.values), self.grid.size
        images, disc, choices = np.zeros((count, size, size), self.sinogram.dtype), self.grid.disc, []
        for block in self.blocks():
            problem, field = self.problem(block.items)
            found, chosen = self.solve(problem, block.slabs)
            np.multiply(found[block.core, field, field], disc, out=images[block.results])
            choices += chosen
            if report := progress.get():
                report(block.results.stop, count)
        if not self._is_doubted:
            ran = that_runs(self.settings.method, self.settings.modality, self.settings.denoise)
            soundness.warn_of_negative_image(images, self.sinogram, ran.name)
        attrs = labelling.attributes(self.settings, self.sinogram, bool(self.attenuation), choices)
        return labelling.labelled(images, self.sinogram, self.grid, attrs)

"""Run a method over a batch of sinograms, block by block."""

import copy
import dataclasses
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar

import numpy as np
import xarray as xr

from recon.core import inputs
from recon.core.errors import InputError
from recon.core.geometry import Grid, angular_order
from recon.core.inputs import Sinogram
from recon.core.threads import without_blas_threads
from recon.methods.problem import Problem
from recon.operators.attenuation import check_attenuation
from recon.operators.noise import relative_noise
from recon.smoothing.denoise import Choice, Slab, automatic
from recon.smoothing.gaussian import smoothed
from recon.solver import blocks, labelling
from recon.solver.checks import Settings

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
        self._reach = self.attenuation.reach() if self.attenuation else 0
        inputs.warn_if_truncated(sinogram)

    def part(self, items: slice) -> "Job":
        """For one volume of the batch."""
        job, values, scatter = copy.copy(self), self.sinogram.values[items], self.settings.scatter
        job.sinogram = Sinogram(
            xr.DataArray(values, dims=("slice", *inputs.SINOGRAM)), values, self.sinogram.geometry
        )
        job.attenuation = self.attenuation and self.attenuation.select(items, self.sinogram.dtype)
        job.settings = dataclasses.replace(self.settings, scatter=None if scatter is None else scatter[items])
        return job

    def blocks(self) -> Iterator[blocks.Block]:
        if self.settings.blur and self.settings.blur.thickness:
            return blocks.volumes(self.sinogram)
        size = math.ceil(self.grid.size * max(self._reach / self.grid.radius, 1))
        return blocks.fitting_blocks(self.sinogram, size, self.settings.denoise == "auto")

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
        ).widened(self._reach)

    @without_blas_threads()
    def solve(self, problem: Problem, slabs: list[Slab]) -> tuple[np.ndarray, list[Choice]]:
        method, denoise = self.settings.method, self.settings.denoise

        def run(problem: Problem) -> np.ndarray:
            return method.module.reconstruct(problem, self.settings.options)

        problem = problem if "scatter" in method.models else problem.without_scatter()
        if denoise != "auto":
            return smoothed(problem, run, denoise) if denoise else run(problem), []
        if method.auto_denoising == "none":
            noise = relative_noise(problem.data[:, angular_order(problem.geometry.theta)])
            return run(problem), [Choice(noise, "none: the method's prior smooths")]
        return automatic(problem, run, method.yields_to_weighted(problem.modality, denoise), slabs)

    def image(self) -> xr.DataArray:
        count, size = len(self.sinogram.values), self.grid.size
        images, disc, choices = np.empty((count, size, size), self.sinogram.dtype), self.grid.disc, []
        for block in self.blocks():
            problem, field = self.problem(block.items)
            found, chosen = self.solve(problem, block.slabs)
            np.multiply(found[block.core, field, field], disc, out=images[block.results])
            choices += chosen
            if report := progress.get():
                report(block.results.stop, count)
        attrs = labelling.attributes(self.settings, self.sinogram, bool(self.attenuation), choices)
        return labelling.labelled(images, self.sinogram, self.grid, attrs)

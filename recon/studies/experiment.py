"""One cell of a study: reconstruct its scan, and measure the image."""

import functools
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from recon import simulate
from recon.core.errors import DataWarning
from recon.core.geometry import Grid
from recon.operators.gaussian import gaussian
from recon.phantoms.catalogue import Definition, build
from recon.smoothing.gaussian import FWHM
from recon.smoothing.paper_filters import filtered
from recon.solver.checks import checked
from recon.solver.job import Job
from recon.studies import measures, observer, simulation, user_calls
from recon.studies.cell import Cell
from recon.studies.ground_truth import GroundTruth
from recon.studies.user_code import UserFunction


@functools.lru_cache(maxsize=2)
def _truth(definition: Definition, size: int) -> tuple[xr.DataArray, GroundTruth]:
    phantom = build(definition)
    truth = simulate.image(phantom, size)
    return truth, GroundTruth(phantom, truth.values)


@functools.cache
def _load_kernels(modality: str, method: str, automatic: bool) -> None:
    """So that the first cell's time is not the compiler's."""
    data = np.random.default_rng(0).uniform(size=(16, 16))
    Job(*checked(modality, data, method=method, denoise="auto" if automatic else None), 0 * data).image()


def _smoothed(images: xr.DataArray, fwhm: float | str | None) -> xr.DataArray:
    if isinstance(fwhm, str) or not fwhm:
        return images
    grid = Grid.across(float(images["x1"][-1]), images.sizes["x1"])
    return images.copy(data=gaussian(images.values, fwhm / FWHM / grid.spacing) * grid.disc)


def _by_users_function(
    cell: Cell, function: UserFunction, data: xr.DataArray, attenuation: xr.DataArray | None
) -> xr.DataArray:
    truth = _truth(cell.acquisition.phantom, cell.size)[0]
    values = user_calls.reconstruct(function, data, attenuation, cell.size)
    images = truth.expand_dims(realisation=data["realisation"].values).copy(data=values)
    return _smoothed(images, cell.reconstruction.denoise) * Grid.across(1, cell.size).disc


class Timed(NamedTuple):
    images: xr.DataArray  # with a first dim `realisation`
    seconds: float  # for one


@functools.lru_cache(maxsize=2)  # neighbouring cells share their reconstruction
def _reconstruction(cell: Cell, lesion_absent: bool) -> Timed:
    scan, how, fraction = cell.acquisition, cell.reconstruction, cell.assumed_scatter_fraction
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # a study makes its mistakes on purpose
        data = (simulation.data_without_lesion if lesion_absent else simulation.data_of)(scan, cell.noise)
        attenuation = simulation.attenuation_of(cell)
        if isinstance(how.method, UserFunction):
            start = time.perf_counter()
            images = _by_users_function(cell, how.method, data, attenuation)
        else:
            scatter = simulation.scatter_of(scan, fraction) if fraction else None
            _load_kernels(scan.modality, how.method, how.denoise == "auto")
            start = time.perf_counter()
            given = checked(
                scan.modality, data, **vars(how), collimator=cell.modelled_collimator, scatter=scatter
            )
            images = Job(*given, attenuation).image()
    return Timed(images, (time.perf_counter() - start) / len(images))


def _images(cell: Cell, lesion_absent: bool = False) -> Timed:
    shared = cell.before_smoothing()
    images, seconds = _reconstruction(shared, lesion_absent)
    images = images if shared.reconstruction.denoise else _smoothed(images, cell.reconstruction.denoise)
    return Timed(
        filtered(images, cell.acquisition.modality, cell.filters) if cell.filters else images, seconds
    )


@dataclass(frozen=True)
class Outcome:
    """What a cell's measures are taken from. Each part is computed when it is first needed."""

    cell: Cell

    @functools.cached_property
    def _timed(self) -> Timed:
        return _images(self.cell)

    @property
    def images(self) -> xr.DataArray:
        return self._timed.images

    @property
    def seconds(self) -> float:
        return self._timed.seconds

    @property
    def truth(self) -> xr.DataArray:
        return _truth(self.cell.acquisition.phantom, self.cell.size)[0]

    @property
    def ground_truth(self) -> GroundTruth:
        return _truth(self.cell.acquisition.phantom, self.cell.size)[1]

    @functools.cached_property
    def lesion_measures(self) -> list[dict[str, float]]:
        healthy = simulate.image(build(self.cell.acquisition.phantom.without("lesion")), self.cell.size)
        absent = _images(self.cell, lesion_absent=True).images
        return observer.lesion_measures(self.images.values, absent.values, (self.truth - healthy).values)

    def measured(self, measure: str | UserFunction) -> Sequence[float]:
        """For each realisation, or one value for all."""
        if isinstance(measure, UserFunction):
            return [
                user_calls.measure(measure, image.drop_vars("realisation"), self.truth)
                for image in self.images
            ]
        ours = measures.named(measure)
        assert ours
        return ours.function(self)

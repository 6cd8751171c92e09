"""The inputs that a method gets beside the data. Ours and the user's take them from here alone."""

import cmath
import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
import xarray as xr

from recon import simulate
from recon.core.geometry import Grid
from recon.core.inputs import IMAGE, SINOGRAM, check_sinogram
from recon.core.recent import recent
from recon.methods.problem import Problem
from recon.operators.attenuation import check_attenuation
from recon.phantoms.voxels import AnyPhantom, averaged
from recon.studies.compute import simulation
from recon.studies.plan.cell import Acquisition, Cell, Collimator, MapErrors

_FINER = 5


def _before_turning(scan: Acquisition, errors: MapErrors) -> AnyPhantom | None:
    """The attenuation that has all these errors once it is turned about the axis."""
    shift = complex(errors.map_shift, errors.map_shift_x2) * cmath.rect(1, -math.radians(errors.map_rotation))
    absorber = simulation.absorber_of(scan)
    return absorber and absorber.scaled(errors.map_scale).shifted(shift.real, shift.imag)


@recent(8)
def _line_integrals(scan: Acquisition, errors: MapErrors) -> xr.DataArray | None:
    """The exact ones of the attenuation with these errors."""
    if (absorber := _before_turning(scan, errors)) is None:
        return None
    theta, rho = simulation.axes_of(scan)
    integrals = simulate.sinogram(
        absorber, theta - math.radians(errors.map_rotation), rho, None, scan.bin_average
    )
    return integrals.assign_coords(theta=integrals["theta"].copy(data=theta)).drop_vars(
        "slice", errors="ignore"
    )


@recent(2)
def _map(scan: Acquisition, errors: MapErrors, seed: int | None) -> xr.DataArray | None:
    """The attenuation with these errors, with a pixel for each bin."""
    if (absorber := _before_turning(scan, errors)) is None:
        return None
    size = round((scan.bins - 1) / scan.detector_width) + 1
    image = simulate.image(absorber, size).drop_vars("slice", errors="ignore")
    if errors.map_rotation:  # On a finer grid, so that the turn adds no blur of its own.
        fine = simulate.image(absorber, _FINER * (size - 1) + 1)
        turned = scipy.ndimage.rotate(fine.values, -errors.map_rotation, (-2, -1), reshape=False, order=1)
        image = image.copy(data=averaged(fine.copy(data=turned), image["x1"].values))
    if errors.map_noise:
        rng = np.random.default_rng([simulation.seed_of(scan, seed or 0), 0, 2])
        image = image.copy(data=image.values * rng.normal(1, errors.map_noise, image.shape).clip(0))
    return image


@dataclass(frozen=True, eq=False)
class MethodInputs:
    cell: Cell
    data: xr.DataArray  # with a first dim `realisation`

    @property
    def _exact_integrals(self) -> xr.DataArray | None:
        scan = replace(self.cell.acquisition, centre_shift=0, scatter_fraction=None, randoms_fraction=0)
        unscaled = _line_integrals(scan, replace(self.cell.map_errors, map_scale=1))  # Cells share these.
        return (
            None if unscaled is None else unscaled.copy(data=self.cell.map_errors.map_scale * unscaled.values)
        )

    @property
    def attenuation(self) -> xr.DataArray | None:
        """For a reconstruction, or a projector."""
        return (
            _map(self.cell.acquisition, self.cell.map_errors, self.cell.map_seed)
            if self.cell.is_given_a_map
            else self._exact_integrals
        )

    def _problem(self, given: xr.DataArray) -> tuple[Problem, xr.DataArray]:
        """With one realisation of the data."""
        one = self.data.isel(realisation=0, drop=True)
        sinogram = check_sinogram(one)
        grid, mu = Grid.across(sinogram.geometry.radius, self.cell.size), check_attenuation(given, sinogram)
        mu = mu.select(slice(None), sinogram.dtype)
        return Problem("spect", sinogram.values, mu, sinogram.geometry, grid), one

    @functools.cached_property
    def line_integrals(self) -> xr.DataArray | None:
        """If the sweep gives a map, they are that map's, so that no method knows more than another."""
        if self.cell.assumptions.method_attenuation != "map" or (given := self.attenuation) is None:
            return self._exact_integrals
        problem, one = self._problem(given)
        values = problem.widened(problem.attenuation.reach() if problem.attenuation else 0)[
            0
        ].line_integrals()
        beyond = (values.shape[-1] - one.sizes["rho"]) // 2
        values = values[..., beyond : beyond + one.sizes["rho"]].reshape(one.shape)
        return xr.DataArray(
            values, {dim: one[dim].variable for dim in SINOGRAM}, one.dims, attrs={"units": "1"}
        )

    @property
    def attenuation_map(self) -> xr.DataArray | None:
        """On the image's grid: the one that `osem` works with."""
        scan, is_stated = self.cell.acquisition, self.cell.assumptions.method_attenuation
        given = (
            self.attenuation
            if is_stated or scan.is_complete
            else _map(scan, self.cell.map_errors, self.cell.map_seed)
        )
        if given is None:
            return None
        problem, one = self._problem(given)
        grid, unit = problem.grid, one["rho"].attrs.get("units")
        values = (problem.steady_map_on(grid) * grid.disc).reshape(*one.shape[:-2], grid.size, grid.size)
        coords = {dim: one[dim].variable for dim in one.dims if dim not in SINOGRAM}
        coords |= {dim: xr.Variable(dim, grid.points, one["rho"].attrs) for dim in IMAGE}
        return xr.DataArray(values, coords, list(coords), attrs={"units": f"1/{unit or 'length'}"})

    @property
    def scatter(self) -> xr.DataArray | None:
        """Or, in PET, the randoms."""
        fraction = self.cell.assumed_background_fraction
        return simulation.background_of(self.cell.acquisition, fraction) if fraction else None

    @property
    def collimator(self) -> Collimator:
        return self.cell.modelled_collimator

    @property
    def value_per_count(self) -> float | None:
        return self.data.attrs.get("value_per_count")

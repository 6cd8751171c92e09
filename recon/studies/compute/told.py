"""What a method is told of a scan. Ours and the user's take it from here alone."""

from dataclasses import dataclass, replace

import xarray as xr

from recon import simulate
from recon.core.geometry import Grid, even_orbit
from recon.core.inputs import IMAGE, SINOGRAM, check_sinogram
from recon.core.recent import recent
from recon.methods.problem import Problem
from recon.operators.attenuation import check_attenuation
from recon.phantoms.voxels import AnyPhantom
from recon.studies.compute import simulation
from recon.studies.plan.cell import Acquisition, Cell, Collimator


def _believed(scan: Acquisition, scale: float, *shift: float) -> AnyPhantom | None:
    absorber = simulation.absorber_of(scan)
    return absorber and absorber.scaled(scale).shifted(*shift)


@recent(8)
def _line_integrals(scan: Acquisition, *shift: float) -> xr.DataArray | None:
    if (absorber := _believed(scan, 1, *shift)) is None:
        return None
    integrals = simulate.sinogram(absorber, *simulation.axes_of(scan), None, scan.bin_average)
    return integrals.drop_vars("slice", errors="ignore")


@recent(2)
def _map(scan: Acquisition, *errors: float) -> xr.DataArray | None:
    if not (mu := _believed(scan, *errors)):
        return None
    size = round((scan.bins - 1) / scan.detector_width) + 1
    return simulate.image(mu, size).drop_vars("slice", errors="ignore")


@dataclass(frozen=True, eq=False)
class Told:
    cell: Cell
    data: xr.DataArray  # with a first dim `realisation`

    @property
    def _errors(self) -> tuple[float, float, float]:
        told = self.cell.assumptions
        return told.map_scale, told.map_shift, told.map_shift_x2

    @property
    def line_integrals(self) -> xr.DataArray | None:
        scan = replace(self.cell.acquisition, centre_shift=0, scatter_fraction=None, randoms_fraction=0)
        scale, *shift = self._errors
        unscaled = _line_integrals(scan, *shift)
        return None if unscaled is None else unscaled.copy(data=scale * unscaled.values)

    @property
    def _map_in_full(self) -> xr.DataArray | None:
        """As a CT would give it, where the scan's own lines do not determine the attenuation."""
        scan = self.cell.acquisition
        return None if scan.detector_width == 1 and even_orbit(scan.theta) else _map(scan, *self._errors)

    @property
    def attenuation(self) -> xr.DataArray | None:
        """For a reconstruction, or a projector."""
        spect = self.cell.acquisition.modality == "spect"
        return self._map_in_full if spect and self._map_in_full is not None else self.line_integrals

    @property
    def attenuation_map(self) -> xr.DataArray | None:
        """On the image's grid: the one that `osem` works with."""
        given = self.line_integrals if self._map_in_full is None else self._map_in_full
        if given is None:
            return None
        one = self.data.isel(realisation=0, drop=True)
        sinogram = check_sinogram(one)
        grid, mu = Grid.across(sinogram.geometry.radius, self.cell.size), check_attenuation(given, sinogram)
        problem = Problem(
            "spect", sinogram.values, mu.select(slice(None), sinogram.dtype), sinogram.geometry, grid
        )
        values = (problem.steady_map_on(grid) * grid.disc).reshape(*one.shape[:-2], grid.size, grid.size)
        coords = {dim: one[dim].variable for dim in one.dims if dim not in SINOGRAM}
        coords |= {dim: xr.Variable(dim, grid.points, one["rho"].attrs) for dim in IMAGE}
        return xr.DataArray(
            values, coords, list(coords), attrs={"units": f"1/{sinogram.length_unit or 'length'}"}
        )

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

"""What every method is given."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from recon.core.geometry import Geometry, Grid, Orbit, require_orbit
from recon.core.threads import run_all
from recon.kernels.vectors import VECTOR_BYTES
from recon.operators.gaussian import gaussian
from recon.operators.lanes import slice_blocks

if TYPE_CHECKING:  # They load xarray, which planning a run does not need.
    from recon.operators.attenuation import Attenuation
    from recon.operators.collimator import Blur

_STEADY_SIGMA = 1.3  # over the number of views, in radii. Tuned on two chests, at 8 to 64 views.


@dataclass(frozen=True, eq=False)
class Problem:
    """Sinograms [slice, theta, rho], to become images [slice, x2, x1] of the same precision on `grid`."""

    modality: str
    data: np.ndarray
    attenuation: Attenuation | None
    geometry: Geometry
    grid: Grid
    degree: int = 3
    blur: Blur | None = None
    scatter: np.ndarray | None = None  # expected, among the data
    unmeasured: int = 0  # bins at either end that hold zeros in place of data
    thickness: float | None = None  # of its slices, if the method joins them

    @property
    def is_one_volume(self) -> bool:
        """Whether its slices are joined, by the method or by the blur, and so cannot be taken apart."""
        return bool(self.thickness or (self.blur and self.blur.thickness))

    def blocks(self) -> list[slice]:
        return (
            [slice(0, len(self.data))]
            if self.is_one_volume
            else slice_blocks(len(self.data), self.data.dtype)
        )

    def in_blocks(
        self, work: Callable[[slice], np.ndarray], shape: tuple[int, ...], images_held: int
    ) -> np.ndarray:
        """An array [slice, *shape] from `work` on each block, in as many threads as the memory allows."""
        out = np.empty((len(self.data), *shape), self.data.dtype)

        def fill(block: slice) -> None:
            out[block] = work(block)

        run_all(fill, self.blocks(), images_held * self.geometry.bins**2 * VECTOR_BYTES)
        return out

    def without_scatter(self) -> Problem:
        return self if self.scatter is None else replace(self, data=self.data - self.scatter, scatter=None)

    @property
    def refinement(self) -> int:
        """By how much to divide the pixels so that none is larger than a bin."""
        return math.ceil(self.grid.spacing / self.geometry.spacing - 1e-9)

    def _scatter(self, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray | None:
        return None if self.scatter is None else change(self.scatter)

    def part(self, slices: slice) -> Problem:
        attenuation = self.attenuation and self.attenuation.select(slices, self.data.dtype)
        return replace(
            self, data=self.data[slices], attenuation=attenuation, scatter=self._scatter(lambda s: s[slices])
        )

    def repeated(self, times: int) -> Problem:
        attenuation = self.attenuation and replace(
            self.attenuation, index=np.tile(self.attenuation.index, times)
        )
        return replace(
            self,
            data=np.tile(self.data, (times, 1, 1)),
            attenuation=attenuation,
            scatter=self._scatter(lambda s: np.tile(s, (times, 1, 1))),
        )

    def orbit(self) -> Orbit:
        return require_orbit(self.geometry.theta, full_turn=self.modality == "spect")

    def in_orbit(self) -> Problem:
        """With the views in order, as the analytic methods need them."""
        orbit = self.orbit()
        attenuation = self.attenuation and self.attenuation.in_views(orbit)
        geometry = self.geometry.with_views(orbit.theta)
        return replace(self, geometry=geometry, data=orbit.views_of(self.data), attenuation=attenuation)

    def line_integrals(self) -> np.ndarray:
        if self.attenuation is None:
            return np.zeros_like(self.data)
        return self.attenuation.line_integrals(self.geometry, self.grid.refined(self.refinement))

    def map_on(self, grid: Grid) -> np.ndarray:
        if self.attenuation is None:
            return np.zeros((len(self.data), grid.size, grid.size), self.data.dtype)
        return self.attenuation.on(self.geometry, grid, self.degree)

    def steady_map_on(self, grid: Grid) -> np.ndarray:
        """A map that is recovered from few views has streaks, which would be exponentiated."""
        mu = self.map_on(grid)
        if self.attenuation is None or self.attenuation.axes or not self.geometry.is_sparse:
            return mu
        sigma = _STEADY_SIGMA * grid.radius / self.geometry.theta.size
        return np.maximum(gaussian(mu * grid.disc, sigma / grid.spacing), 0) * grid.disc

    def corrected_pet_data(self) -> np.ndarray:
        """A pair of photons crosses the whole line, so its attenuation is one factor."""
        return self.data if self.attenuation is None else self.data * np.exp(self.line_integrals())

    def widened(self, radius: float, truncated: bool = False) -> tuple[Problem, slice]:
        """In a field of at least this radius; and where the old image lies.

        The new bins are empty, which is known to be right unless the data are `truncated`.
        """
        geometry, grid = self.geometry, self.grid
        if radius <= grid.radius + geometry.spacing:
            return self, slice(None)
        bins = math.ceil((radius - grid.radius) / geometry.spacing) + 2
        pixels = math.ceil(bins * geometry.spacing / grid.spacing - 1e-9)
        geometry = replace(geometry, bins=geometry.bins + 2 * bins)
        grid = Grid(grid.size + 2 * pixels, grid.spacing, geometry.radius)
        data = np.pad(self.data, ((0, 0), (0, 0), (bins, bins)))
        scatter = self._scatter(lambda s: np.pad(s, ((0, 0), (0, 0), (bins, bins))))
        wide = replace(
            self, data=data, geometry=geometry, grid=grid, scatter=scatter, unmeasured=bins * truncated
        )
        return wide, slice(pixels, -pixels)

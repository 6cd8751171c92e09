"""Project voxel images, with or without attenuation, and back-project by the exact adjoint."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from recon import kernels
from recon.core.geometry import Geometry, Grid
from recon.kernels.sizes import STEP
from recon.kernels.vectors import lane_count
from recon.operators.bands import Bands, Batch, Directions, batches
from recon.operators.lanes import Block, scratch
from recon.operators.linear import Operator

ViewIndex = slice | np.ndarray
ALL = slice(None)
_WAYS = (1, -1)  # in which the bins of a view, and of its opposite, run along the rays


def _whole_vectors(count: int, dtype: np.dtype) -> int:
    return -(-count // lane_count(dtype)) * lane_count(dtype)


def _rays(block: Block, batch: Batch, count: int, sides: int, dtype: np.dtype) -> kernels.projector.Rays:
    shape = (len(batch.paths), _whole_vectors(count, dtype), *block.lanes)
    sums, transmissions = scratch("sums", (sides, *shape), dtype), scratch("transmissions", shape, dtype, 1)
    return kernels.projector.Rays(sums[0], sums[1] if sides == 2 else sums[0, :0], transmissions)


def _row(block: Block, batch: Batch, rays: int, size: int, dtype: np.dtype) -> kernels.projector.Row:
    """The margins hold the rays beyond the detector's ends that the pixels there would look for."""
    length, lanes = _whole_vectors(max(rays, size + 4), dtype), lane_count(dtype)
    margin = _whole_vectors(math.ceil(2 / batch.apart[0]) + 3 * lanes, dtype)
    shares = scratch("shares", (1, _whole_vectors(rays, dtype) + 2 * margin, *block.lanes), dtype)
    before = scratch("before", (length,), np.dtype(f"i{dtype.itemsize}"))
    weights = scratch("weights", (3, length), dtype)
    return kernels.projector.Row(before, weights[0], weights[1], weights[2], shares)


def ray_sums(
    images: np.ndarray,
    bands: Bands,
    parts: list[Batch],
    rays: int,
    kernel: Callable | None = None,
) -> np.ndarray:
    """[slice, view, ray]: sums over the rows, by default `project`'s."""
    out = np.empty((len(images), sum(batch.places.size for batch in parts), rays), images.dtype)

    def visit(block: Block, batch: Batch, rows: Iterator[kernels.projector.Band]) -> None:
        # Without attenuation, opposite views see the same.
        state = _rays(block, batch, rays, len(batch.places) if bands.attenuates else 1, images.dtype)
        work = _row(block, batch, rays, images.shape[-1], images.dtype)
        for band in rows:
            (kernel or kernels.projector.project)(band, state, work)
        sides = (state.sums, state.opposite if bands.attenuates else state.sums)
        for places, sums, way in zip(batch.places, sides, _WAYS, strict=False):
            out[block.slices, places] = block.as_stack(sums[:, :rays])[..., ::way]

    bands.read(images, parts, visit)
    return out


class _Layout:
    """Where the rays of a scan cross a grid."""

    def __init__(self, geometry: Geometry, grid: Grid) -> None:
        self._bins, (self._transposed, columns, drift, step) = geometry.bins, Directions.of(geometry.theta)
        first, apart = geometry.rho[0] / grid.spacing, geometry.spacing / grid.spacing
        self.paths = np.stack([first * columns, apart * columns, drift, step * grid.spacing], axis=1)
        self.lengths = np.abs(self.paths[None, :, STEP, None])
        self._batches: dict[str | bytes, list[Batch]] = {}
        self.opposites = None if geometry.offset else opposite_views(geometry.theta)

    def _sides(self, views: np.ndarray) -> np.ndarray:
        """[side, view]: places among these views. There are two sides if each has its opposite among them."""
        if self.opposites is not None and np.unique(views).size == views.size:
            place_of = np.full(len(self.paths), -1)
            place_of[views] = np.arange(views.size)
            if (others := place_of[self.opposites[views]]).min() >= 0:
                firsts = np.flatnonzero(views < self.opposites[views])
                return np.stack([firsts, others[firsts]])
        return np.arange(views.size)[None]

    def batches(self, views: ViewIndex) -> list[Batch]:
        key = str(views) if isinstance(views, slice) else views.tobytes()
        if key not in self._batches:
            sides = self._sides(np.arange(len(self.paths))[views])
            self._batches[key] = batches(self._transposed[views], self.paths[views], self._bins, sides)
        return self._batches[key]


def opposite_views(theta: np.ndarray) -> np.ndarray | None:
    """For each view, the one half a turn on, if the second half of the views repeats the first so."""
    half = theta.size // 2
    if theta.size % 2 or np.abs(theta[half:] - theta[:half] - math.pi).max() >= 1e-6:
        return None
    return np.roll(np.arange(theta.size), half)


class Projector(Operator):
    """A: images [slice, x2, x1] that vanish outside the disc -> sinograms [slice, theta, rho].

    `mu` holds SPECT's maps, on the same grid and in the images' precision. `factors` multiply the
    sinograms, as PET's attenuation does.
    """

    joins_slices = False

    def __init__(
        self, geometry: Geometry, grid: Grid, mu: np.ndarray | None = None, factors: np.ndarray | None = None
    ) -> None:
        self.geometry, self.grid, self._layout = geometry, grid, _Layout(geometry, grid)
        self._bands, self._factors = Bands(grid, mu), self._layout.lengths
        if factors is not None:
            self._factors = self._factors.astype(factors.dtype) * factors
        if mu is not None:
            self._factors = self._factors.astype(mu.dtype) * self._whole_transmission(mu)

    def _whole_transmission(self, mu: np.ndarray) -> np.ndarray:
        """This is for rays that run towards their detector. On the way, the kernels undo what lies behind."""
        layout = self._layout
        found = np.ones((len(mu), self.geometry.theta.size, self.geometry.bins), mu.dtype)
        if (views := np.flatnonzero(layout.paths[:, STEP] < 0)).size:
            sums = ray_sums(mu, Bands(self.grid), layout.batches(views), self.geometry.bins)
            found[:, views] = np.exp(-sums * layout.lengths[:, views].astype(mu.dtype))
        return found

    def _scaled(self, data: np.ndarray, views: ViewIndex) -> np.ndarray:
        return data * self._factors[:, views].astype(data.dtype, copy=False)

    def forward(self, images: np.ndarray, views: ViewIndex = ALL) -> np.ndarray:
        sums = ray_sums(images, self._bands, self._layout.batches(views), self.geometry.bins)
        return self._scaled(sums, views)

    def adjoint(self, data: np.ndarray, views: ViewIndex = ALL) -> np.ndarray:
        """`data` hold these views only."""
        data, bins, attenuates = self._scaled(data, views), self.geometry.bins, self._bands.attenuates

        def visit(block: Block, batch: Batch, rows: Iterator[kernels.projector.Band]) -> None:
            state = _rays(block, batch, bins, len(batch.places) if attenuates else 1, data.dtype)
            sides = (state.sums, state.opposite if attenuates else state.sums)
            for places, sums, way in zip(batch.places, sides, _WAYS, strict=False):
                block.as_stack(sums[:, :bins])[:] += data[block.slices, places, ::way]
            work = _row(block, batch, bins, self.grid.size, data.dtype)
            for band in rows:
                kernels.projector.back_project(band, state, work)

        return self._bands.write(data, self._layout.batches(views), visit)


def project(images: np.ndarray, mu: np.ndarray | None, geometry: Geometry, grid: Grid) -> np.ndarray:
    maps = None if mu is None else mu.astype(images.dtype, copy=False)
    return Projector(geometry, grid, maps).forward(images)


def radon_transform(images: np.ndarray, geometry: Geometry, grid: Grid) -> np.ndarray:
    """Line integrals of maps that vanish outside the disc; to fourth order, as errors are exponentiated."""
    layout = _Layout(geometry, grid)
    bands, parts = Bands(grid), layout.batches(ALL)
    traced = ray_sums(images, bands, parts, geometry.bins, kernels.projector.line_integrals)
    return traced * layout.lengths.astype(images.dtype)


def mean_transmission(mu: np.ndarray, theta: np.ndarray, grid: Grid, weights: np.ndarray) -> np.ndarray:
    """The share of each pixel's photons that reaches the detector, averaged over the weighted views."""
    # One ray a pixel, so that every view reaches every pixel.
    rays = Geometry(theta, grid.size + 2, grid.spacing)
    ones = np.ones((len(mu), theta.size, rays.bins), mu.dtype) * weights[:, None].astype(mu.dtype)
    attenuated, unattenuated = (
        Projector(rays, grid, mu).adjoint(ones),
        Projector(rays, grid).adjoint(ones[:1]),
    )
    return np.divide(attenuated, unattenuated, np.ones_like(attenuated), where=grid.disc)

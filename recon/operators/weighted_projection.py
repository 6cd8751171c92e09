"""Back-projection with the weights of `kernels.weighted`, and its adjoint."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy

from recon import kernels
from recon.core.geometry import Grid
from recon.kernels.sizes import STEP
from recon.kernels.vectors import lane_count
from recon.operators.bands import Bands, Batch, Directions, batches
from recon.operators.lanes import Block, scratch
from recon.operators.linear import Operator
from recon.operators.projection import ray_sums

_TICKS = 2**18  # in half a turn; views that round to the same tick share their rays


class WeightedBackProjector(Operator):
    """From tables [slice, view, point], whose points lie `step` apart about rho = 0, to images.

    The matrix `views` takes the tables' views to the angles `theta`.
    """

    def __init__(
        self,
        theta: np.ndarray,
        views: scipy.sparse.sparray,
        grid: Grid,
        mu: np.ndarray,
        step: float,
        novikov: bool,
    ) -> None:
        self._bands, pitch = Bands(grid, mu), grid.spacing / step
        reach = self._bands.reach
        self.half = math.ceil(reach * pitch) + 2
        self.points = np.arange(-self.half, self.half + 1) * step
        self._novikov, self._rays = novikov, 2 * math.floor(reach * math.sqrt(2)) + 1

        ticks = np.rint(theta / math.pi * _TICKS) % _TICKS
        _, first, pair = np.unique(ticks, return_index=True, return_inverse=True)
        transposed, columns, drift, steps = Directions.of(theta[first])
        side = (steps[pair] < 0) ^ (np.cos(theta - theta[first][pair]) < 0)
        in_pairs = (np.ones(theta.size), (2 * pair + side, np.arange(theta.size)))
        self._mixing = (scipy.sparse.csr_array(in_pairs, (2 * first.size, theta.size)) @ views).astype(
            mu.dtype
        )
        self._pitches = np.outer(pitch / columns * np.sign(steps), [1, -1])

        start = np.full(first.size, -(self._rays - 1) / 2)
        paths = np.stack([start, np.ones(first.size), drift, np.abs(steps) * grid.spacing], axis=1)
        self._batches = batches(transposed, paths, 2 * self._rays, np.arange(first.size)[None])
        self._mixings = {id(batch): self._mixing[_both_sides(batch)] for batch in self._batches}
        sums = ray_sums(mu, Bands(grid), self._batches, self._rays)
        self._roots = np.exp(sums * (paths[:, STEP, None] / -2).astype(mu.dtype))

    def _pairs(self, block: Block, batch: Batch) -> tuple[kernels.weighted.Pairs, np.ndarray | int]:
        """Without values yet, and the factor that the kernels leave out of those."""
        dtype = self._roots.dtype
        rays = (self._rays + lane_count(dtype), *block.lanes)
        roots = scratch("roots", (len(batch.paths), *rays), dtype, 1)
        block.as_stack(roots[:, : self._rays])[:] = self._roots[block.slices, batch.places[0]]
        values = scratch("values", (len(roots), 2, *rays), dtype)
        left_out = 1 if self._novikov else 1 / roots[:, None]
        return kernels.weighted.Pairs(values, roots, self._novikov), left_out

    def _look_along(self, tables: np.ndarray, batch: Batch, transpose: bool, values: np.ndarray) -> None:
        pitches, values = self._pitches[batch.places[0]].ravel(), values.reshape(-1, *values.shape[2:])
        kernels.weighted.look_along(tables, pitches, self._rays, transpose, values)

    def _tables(self, block: Block, batch: Batch) -> np.ndarray:
        return scratch("tables", (2 * len(batch.paths), self.points.size, *block.lanes), self._roots.dtype)

    def forward(self, tables: np.ndarray) -> np.ndarray:
        def visit(block: Block, batch: Batch, bands: Iterator[kernels.projector.Band]) -> None:
            mixed = self._tables(block, batch)
            for target, one in zip(block.as_stack(mixed), tables[block.slices], strict=True):
                target[:] = self._mixings[id(batch)] @ one
            pairs, gain = self._pairs(block, batch)
            self._look_along(mixed, batch, False, pairs.values)
            pairs.values[:] *= gain
            shares = scratch(
                "shares", (self._rays + 3 * lane_count(tables.dtype), *block.lanes), tables.dtype
            )
            for band in bands:
                kernels.weighted.spread(band, pairs, shares)

        return self._bands.write(tables, self._batches, visit)

    def adjoint(self, images: np.ndarray) -> np.ndarray:
        mixed = np.empty((len(images), self._mixing.shape[0], self.points.size), images.dtype)

        def visit(block: Block, batch: Batch, bands: Iterator[kernels.projector.Band]) -> None:
            pairs, gain = self._pairs(block, batch)
            for band in bands:
                kernels.weighted.collect(band, pairs)
            tables = self._tables(block, batch)
            self._look_along(tables, batch, True, pairs.values * gain)
            mixed[block.slices, _both_sides(batch)] = block.as_stack(tables)

        self._bands.read(images, self._batches, visit)
        return np.array([self._mixing.T @ tables for tables in mixed])


def _both_sides(batch: Batch) -> np.ndarray:
    return (2 * batch.places[0, :, None] + [0, 1]).ravel()

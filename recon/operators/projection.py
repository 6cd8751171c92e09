"""Project voxel images, with or without attenuation, and back-project by the exact adjoint."""

import math
from collections.abc import Callable

import numpy as np

from recon.core.geometry import Geometry, Grid
from recon.core.threads import run_all
from recon.kernels import projector
from recon.kernels.projector import BORDER, Rays
from recon.kernels.simd import VECTOR_BYTES, lane_count, vectors

ViewIndex = slice | np.ndarray
ALL = slice(None)


def slice_blocks(count: int, dtype: np.dtype) -> list[slice]:
    """Runs of slices that are projected together, at the cost of one."""
    width = lane_count(dtype)
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


def to_lanes(stack: np.ndarray, border: int = 0) -> np.ndarray:
    count, rows, columns = stack.shape
    lanes = vectors((rows + 2 * border, columns + 2 * border), stack.dtype)
    lanes[border : border + rows, border : border + columns, :count] = np.moveaxis(stack, 0, -1)
    return lanes


def maps_in_lanes(mu: np.ndarray, grid: Grid) -> dict[int, np.ndarray]:
    """Per pixel, by the first slice of each block."""
    return {
        block.start: to_lanes(mu[block] * mu.dtype.type(grid.spacing), BORDER)
        for block in slice_blocks(len(mu), mu.dtype)
    }


def by_blocks(
    work: Callable[[slice], np.ndarray], like: np.ndarray, shape: tuple[int, int], grid: Grid
) -> np.ndarray:
    """A stack of this shape, from the lanes that `work` gives for each block of the slices of `like`."""
    blocks = slice_blocks(len(like), like.dtype)
    if len(blocks) == 1:  # left with the slices innermost, so that the next projection need not reorder it
        return np.moveaxis(work(blocks[0])[..., : len(like)], -1, 0)
    out = np.empty((len(like), *shape), like.dtype)

    def fill(block: slice) -> None:
        out[block] = np.moveaxis(work(block)[..., : block.stop - block.start], -1, 0)

    run_all(fill, blocks, 2 * grid.size**2 * VECTOR_BYTES)
    return out


def _rays(theta: np.ndarray, geometry: Geometry, grid: Grid) -> Rays:
    return Rays(np.array(theta), geometry.rho / grid.spacing, grid.radius / grid.spacing + 2)


class Projector:
    """A: images [slice, x2, x1] that vanish outside the disc -> sinograms [slice, theta, rho].

    `mu` holds SPECT's maps, on the same grid and in the images' precision. `factors` multiply the
    sinograms, as PET's attenuation does.
    """

    joins_slices = False

    def __init__(
        self, geometry: Geometry, grid: Grid, mu: np.ndarray | None = None, factors: np.ndarray | None = None
    ) -> None:
        self.geometry, self.grid, self._factors = geometry, grid, factors
        self._maps = {} if mu is None else maps_in_lanes(mu, grid)

    def _trace(
        self, block: slice, image: np.ndarray, views: ViewIndex, adjoint: bool, sinogram: np.ndarray
    ) -> None:
        mu = self._maps[block.start] if self._maps else vectors((1, 1), image.dtype)
        projector.trace(
            image, mu, _rays(self.geometry.theta[views], self.geometry, self.grid), adjoint, sinogram
        )

    def _scaled(self, data: np.ndarray, views: ViewIndex) -> np.ndarray:
        data = data * data.dtype.type(self.grid.spacing)
        return data if self._factors is None else data * self._factors[:, views]

    def forward(self, images: np.ndarray, views: ViewIndex = ALL) -> np.ndarray:
        shape = (self.geometry.theta[views].size, self.geometry.bins)

        def work(block: slice) -> np.ndarray:
            sinogram = vectors(shape, images.dtype)
            self._trace(block, to_lanes(images[block], BORDER), views, False, sinogram)
            return sinogram

        return self._scaled(by_blocks(work, images, shape, self.grid), views)

    def adjoint(self, data: np.ndarray, views: ViewIndex = ALL) -> np.ndarray:
        """`data` hold these views only."""
        data, size = self._scaled(data, views), self.grid.size

        def work(block: slice) -> np.ndarray:
            image = vectors((size + 2 * BORDER,) * 2, data.dtype)
            self._trace(block, image, views, True, to_lanes(data[block]))
            return image[BORDER:-BORDER, BORDER:-BORDER]

        return by_blocks(work, data, (size, size), self.grid)


def project(images: np.ndarray, mu: np.ndarray | None, geometry: Geometry, grid: Grid) -> np.ndarray:
    return Projector(geometry, grid, None if mu is None else mu.astype(images.dtype, copy=False)).forward(
        images
    )


def radon_transform(images: np.ndarray, geometry: Geometry, grid: Grid) -> np.ndarray:
    """Line integrals to fourth order, for attenuation maps: their errors are exponentiated."""
    theta, half = geometry.theta, geometry.theta.size // 2
    mirror = (
        2 * half == theta.size and not geometry.offset and np.allclose(theta[half:] - theta[:half], math.pi)
    )
    rays = _rays(theta[:half] if mirror else theta, geometry, grid)

    def work(block: slice) -> np.ndarray:
        sinogram = vectors((rays.theta.size, geometry.bins), images.dtype)
        projector.line_integrals(to_lanes(images[block], BORDER), rays, sinogram)
        return sinogram * grid.spacing

    traced = by_blocks(work, images, (rays.theta.size, geometry.bins), grid)
    return np.ascontiguousarray(np.concatenate([traced, traced[..., ::-1]], axis=1) if mirror else traced)


def mean_transmission(mu: np.ndarray, theta: np.ndarray, grid: Grid) -> np.ndarray:
    """The share of each pixel's photons that reaches the detector, averaged over the views."""
    # One ray a pixel, so that every view reaches every pixel.
    rays = Geometry(theta, grid.size + 2, grid.spacing)
    ones = np.ones((len(mu), theta.size, rays.bins), mu.dtype)
    attenuated, unattenuated = (
        Projector(rays, grid, mu).adjoint(ones),
        Projector(rays, grid).adjoint(ones[:1]),
    )
    return np.divide(attenuated, unattenuated, np.ones_like(attenuated), where=grid.disc)

"""Project voxel images, with or without attenuation, and back-project by the exact adjoint."""

import math

import numpy as np

from recon.geometry import Geometry, Grid
from recon.kernels import projector
from recon.kernels.projector import BORDER
from recon.kernels.simd import VECTOR_BYTES, lane_count, vectors
from recon.threads import run_all


def lane_blocks(count: int, dtype: np.dtype) -> list[slice]:
    width = lane_count(dtype)
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


def to_lanes(stack: np.ndarray, border: int = 0) -> np.ndarray:
    """Up to one vector of slices, moved to the last axis."""
    count, rows, columns = stack.shape
    lanes = vectors((rows + 2 * border, columns + 2 * border), stack.dtype)
    lanes[border : border + rows, border : border + columns, :count] = np.moveaxis(stack, 0, -1)
    return lanes


def from_lanes(lanes: np.ndarray, block: slice, border: int = 0) -> np.ndarray:
    inner = lanes[border : lanes.shape[0] - border, border : lanes.shape[1] - border]
    return np.moveaxis(inner[..., : block.stop - block.start], -1, 0)


def _reach(grid: Grid) -> float:
    return grid.radius / grid.spacing + 2


class LaneProjector:
    """The attenuated Radon transform of one vector of slices, whose images vanish outside the disc."""

    def __init__(self, geometry: Geometry, grid: Grid, mu: np.ndarray | None, dtype: np.dtype) -> None:
        self.grid, self.dtype = grid, dtype
        self.theta, self.rho = geometry.theta, geometry.rho / grid.spacing
        self.attenuated = mu is not None
        self.mu = (
            vectors((1, 1), dtype) if mu is None else to_lanes((mu * grid.spacing).astype(dtype), BORDER)
        )

    def forward(self, image: np.ndarray, views: slice | np.ndarray = slice(None)) -> np.ndarray:
        sinogram = vectors((self.theta[views].size, self.rho.size), self.dtype)
        self._trace(image, False, views, sinogram)
        return sinogram * self.dtype.type(self.grid.spacing)

    def adjoint(self, sinogram: np.ndarray, views: slice | np.ndarray = slice(None)) -> np.ndarray:
        image = vectors((self.grid.size + 2 * BORDER,) * 2, self.dtype)
        self._trace(image, True, views, np.ascontiguousarray(sinogram * self.dtype.type(self.grid.spacing)))
        return image

    def _trace(
        self, image: np.ndarray, adjoint: bool, views: slice | np.ndarray, sinogram: np.ndarray
    ) -> None:
        theta = np.array(self.theta[views])
        projector.trace(
            image, self.mu, self.attenuated, adjoint, theta, self.rho, _reach(self.grid), sinogram
        )


def project(images: np.ndarray, mu: np.ndarray | None, geometry: Geometry, grid: Grid) -> np.ndarray:
    """Sinograms of images, attenuated by the maps `mu` on the same grid."""
    out = np.empty((len(images), geometry.theta.size, geometry.bins), images.dtype)

    def work(block: slice) -> None:
        operator = LaneProjector(geometry, grid, None if mu is None else mu[block], images.dtype)
        out[block] = from_lanes(operator.forward(to_lanes(images[block], BORDER)), block)

    run_all(work, lane_blocks(len(images), images.dtype), 2 * grid.size**2 * VECTOR_BYTES)
    return out


def backproject(data: np.ndarray, mu: np.ndarray | None, geometry: Geometry, grid: Grid) -> np.ndarray:
    """The adjoint of `project`."""
    out = np.empty((len(data), grid.size, grid.size), data.dtype)

    def work(block: slice) -> None:
        operator = LaneProjector(geometry, grid, None if mu is None else mu[block], data.dtype)
        out[block] = from_lanes(operator.adjoint(to_lanes(data[block])), block, BORDER)

    run_all(work, lane_blocks(len(data), data.dtype), 2 * grid.size**2 * VECTOR_BYTES)
    return out


def radon_transform(images: np.ndarray, geometry: Geometry, grid: Grid) -> np.ndarray:
    """Line integrals to fourth order, for attenuation maps: their errors are exponentiated."""
    theta, half = geometry.theta, geometry.theta.size // 2
    mirror = (
        2 * half == theta.size and not geometry.offset and np.allclose(theta[half:] - theta[:half], math.pi)
    )
    traced = np.array(theta[:half] if mirror else theta)
    out = np.empty((len(images), theta.size, geometry.bins), images.dtype)

    def work(block: slice) -> None:
        sinogram = vectors((traced.size, geometry.bins), images.dtype)
        rho = geometry.rho / grid.spacing
        projector.line_integrals(to_lanes(images[block], BORDER), traced, rho, _reach(grid), sinogram)
        out[block, : traced.size] = from_lanes(sinogram, block) * grid.spacing
        if mirror:
            out[block, half:] = out[block, :half, ::-1]

    run_all(work, lane_blocks(len(images), images.dtype), grid.size**2 * VECTOR_BYTES)
    return out


def mean_transmission(mu: np.ndarray, theta: np.ndarray, grid: Grid) -> np.ndarray:
    """The share of each pixel's photons that reaches the detector, averaged over the views."""
    # One ray a pixel, so that every view reaches every pixel.
    rays = Geometry(theta, grid.size + 2, grid.spacing)
    ones = np.ones((len(mu), theta.size, rays.bins), mu.dtype)
    attenuated, unattenuated = backproject(ones, mu, rays, grid), backproject(ones[:1], None, rays, grid)
    return np.divide(attenuated, unattenuated, np.ones_like(attenuated), where=grid.disc)

"""Take images through the projectors' kernels in bands of rows, so that memory does not grow with the size.

A ray crosses the rows or the columns, whichever it meets more squarely; columns are the rows of the
transposed image. A kernel takes one block of slices, one batch of views and one band at a time.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from recon.core.threads import in_order
from recon.kernels.lanes import gather_images, scatter_images
from recon.kernels.projector import BORDER, Band
from recon.kernels.simd import VECTOR_BYTES, lane_count, vectors

_BAND_BYTES = 4e6  # also of a batch's rays
_WORTH_A_THREAD = 2e5  # crossings


def slice_blocks(count: int, dtype: np.dtype) -> list[slice]:
    """Runs of slices that are projected together, at the cost of one."""
    width = lane_count(dtype)
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


def to_lanes(stack: np.ndarray) -> np.ndarray:
    lanes = vectors(stack.shape[1:], stack.dtype)
    lanes[..., : len(stack)] = stack.transpose(*range(1, stack.ndim), 0)
    return lanes


def from_lanes(lanes: np.ndarray, block: slice) -> np.ndarray:
    return lanes[..., : block.stop - block.start].transpose(-1, *range(lanes.ndim - 1))


class Batch(NamedTuple):
    places: np.ndarray  # among the views that were asked for
    transposed: bool
    paths: np.ndarray


class Directions(NamedTuple):
    """How each view's rays cross the image."""

    transposed: np.ndarray
    columns: np.ndarray  # the move along a row, for a pixel's move in rho
    drift: np.ndarray
    step: np.ndarray  # in pixels, and negative if the detector lies beyond the last row

    @classmethod
    def of(cls, theta: np.ndarray) -> "Directions":
        cos, sin = np.cos(theta), np.sin(theta)
        # Rounding must not decide for a diagonal view.
        transposed = np.abs(cos) >= np.abs(sin) - 1e-6
        major, minor = np.where(transposed, cos, sin), np.where(transposed, sin, cos)
        return cls(transposed, np.where(transposed, 1, -1) / major, minor / major, -1 / major)


def batches(transposed: np.ndarray, paths: np.ndarray, rays: int) -> list[Batch]:
    most = math.ceil(_BAND_BYTES / (rays * VECTOR_BYTES))
    return [
        Batch(places[first : first + most], turned, paths[places[first : first + most]])
        for turned in (False, True)
        for places in [np.flatnonzero(transposed == turned)]
        for first in range(0, places.size, most)
    ]


Visit = Callable[[slice, Batch, Iterator[Band]], None]


class Bands:
    """Of images of this size that vanish beyond `reach` pixels from the centre, and of their maps."""

    def __init__(self, size: int, reach: float, mu: np.ndarray | None = None) -> None:
        self._size, self._reach = size, float(reach)
        self._mu = None if mu is None else np.require(mu, requirements=("C", "W"))
        height = math.ceil(_BAND_BYTES / (size * VECTOR_BYTES))
        self._rows = [range(first, min(first + height, size)) for first in range(0, size, height)]
        self._kept_maps: dict[tuple[int, bool], np.ndarray] = {}

    def _walks(self, count: int, transposed: bool, rows: range, margin: int = 0) -> np.ndarray:
        down, across = (1, self._size) if transposed else (self._size, 1)
        start = rows.start * down - margin * across
        return np.array([(start + lane * self._size**2, down, across) for lane in range(count)])

    def _empty(self, rows: int, dtype: np.dtype) -> np.ndarray:
        return vectors((rows, self._size + 2 * BORDER), dtype)

    def _gathered(self, stack: np.ndarray, transposed: bool, rows: range) -> np.ndarray:
        lanes = self._empty(len(rows), stack.dtype)
        gather_images(stack.reshape(-1), self._walks(len(stack), transposed, rows), BORDER, lanes)
        return lanes

    def _band(self, image: np.ndarray, block: slice, batch: Batch, rows: range) -> Band:
        key = (block.start, batch.transposed)
        mu = image[:0] if self._mu is None else self._kept_maps.get(key)
        if mu is None and self._mu is not None:
            mu = self._gathered(self._mu[block], batch.transposed, rows)
            if len(self._rows) == 1:
                self._kept_maps[key] = mu
        return Band(image, mu, rows.start, batch.paths, self._reach)

    def _each(
        self, work: Callable[[tuple[slice, Batch]], np.ndarray | None], like: np.ndarray, parts: list[Batch]
    ) -> Iterator[tuple[slice, np.ndarray | None]]:
        tasks = [(block, batch) for block in slice_blocks(len(like), like.dtype) for batch in parts]
        large = len(parts[0].paths) * self._size**2 >= _WORTH_A_THREAD
        results = in_order(work, tasks, 8 * _BAND_BYTES) if large else map(work, tasks)
        return zip((block for block, _ in tasks), results, strict=True)

    def read(self, images: np.ndarray, parts: list[Batch], visit: Visit) -> None:
        """Give `visit` the images' bands, for each block and batch."""
        images = np.require(images, requirements=("C", "W"))

        def work(task: tuple[slice, Batch]) -> None:
            block, batch = task
            bands = (
                self._band(self._gathered(images[block], batch.transposed, rows), block, batch, rows)
                for rows in self._rows
            )
            visit(block, batch, bands)

        list(self._each(work, images, parts))

    def write(self, like: np.ndarray, parts: list[Batch], visit: Visit) -> np.ndarray:
        """Give `visit` empty bands to fill. Returns their sum: an image for each slice of `like`."""
        square = (self._size, self._size)

        def work(task: tuple[slice, Batch]) -> np.ndarray:
            block, batch = task
            share = np.zeros((block.stop - block.start, *square), like.dtype)

            def bands() -> Iterator[Band]:
                for rows in self._rows:
                    lanes = self._empty(len(rows), like.dtype)
                    yield self._band(lanes, block, batch, rows)
                    walks = self._walks(len(share), batch.transposed, rows, BORDER)
                    scatter_images(lanes, walks, np.full(len(rows), BORDER), share.reshape(-1))

            visit(block, batch, bands())
            return share

        images = np.zeros((len(like), *square), like.dtype)
        for block, share in self._each(work, like, parts):
            images[block] += share
        return images

"""Take images through the projectors' kernels in bands of rows, so that memory does not grow with the size.

A ray crosses the rows or the columns, whichever it meets more squarely; columns are the rows of the
transposed image. A kernel takes one block of slices, one batch of views and one band at a time.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from recon import kernels
from recon.core.geometry import Grid
from recon.core.threads import WORK_BYTES, in_order
from recon.kernels.sizes import APART, BORDER, GENTLE, WIDE_BORDER
from recon.kernels.vectors import VECTOR_BYTES, aligned
from recon.operators.lanes import Block, blocks, scratch

_BAND_BYTES = 4e6  # also of a batch's rays
_WORTH_A_THREAD = 2e5  # crossings
_WORTH_A_THREAD_ALONE = 2e6  # the same for one slice alone


class Batch(NamedTuple):
    places: np.ndarray  # [side, view], among the views that were asked for; a second side is the opposite one
    transposed: bool
    paths: np.ndarray
    apart: tuple[float, float]  # the least and the largest distance between rays, in columns

    @property
    def fits_a_vector(self) -> bool:
        """Whether a vector of neighbouring rays spans at most two of pixels, and the reverse."""
        return self.apart[0] >= 0.5 and self.apart[1] <= 2


class Directions(NamedTuple):
    """How each view's rays cross the image."""

    transposed: np.ndarray
    columns: np.ndarray  # the move along a row, for a pixel's move in rho
    drift: np.ndarray
    step: np.ndarray  # in pixels, and negative if the detector lies beyond the last row

    @classmethod
    def of(cls, theta: np.ndarray) -> Directions:
        cos, sin = np.cos(theta), np.sin(theta)
        # Rounding must not decide for a diagonal view, so one diagonal takes columns and the other rows.
        transposed = np.abs(cos) >= np.abs(sin) - 1e-6 * np.sign(cos * sin)
        major, minor = np.where(transposed, cos, sin), np.where(transposed, sin, cos)
        return cls(transposed, np.where(transposed, 1, -1) / major, minor / major, -1 / major)


def batches(transposed: np.ndarray, paths: np.ndarray, rays: int, places: np.ndarray) -> list[Batch]:
    """The views that `places` [side, view] names. The first side gives their rays."""
    most, found = math.ceil(_BAND_BYTES / (rays * VECTOR_BYTES)), []
    for turned in (False, True):
        alike = places[:, transposed[places[0]] == turned]
        for first in range(0, alike.shape[1], most):
            some = alike[:, first : first + most]
            apart = np.abs(paths[some[0], APART])
            found.append(Batch(some, turned, paths[some[0]], (float(apart.min()), float(apart.max()))))
    return found


def _flat(stack: np.ndarray) -> tuple[np.ndarray, tuple[int, int, int]]:
    """And its strides. Slices that lie innermost stay so, because then they move as whole vectors."""
    count, size, innermost = len(stack), stack.shape[1], stack.strides[0] < stack.strides[2]
    flat = (stack.transpose(1, 2, 0) if innermost else stack).ravel()
    strides = (1, count * size, count) if innermost else (size * size, size, 1)
    return flat if flat.flags.writeable else flat.copy(), strides


@functools.lru_cache(maxsize=256)
def _walks(count: int, strides: tuple[int, int, int], transposed: bool, row: int, column: int) -> np.ndarray:
    lane, down, across = (strides[0], strides[2], strides[1]) if transposed else strides
    return np.array([(k * lane + row * down + column * across, down, across) for k in range(count)])


Task = tuple[Block, Batch]
Visit = Callable[[Block, Batch, Iterator["kernels.projector.Band"]], None]


def _border(block: Block) -> int:
    return BORDER if block.lanes else WIDE_BORDER


def _with_lanes(band: np.ndarray) -> np.ndarray:
    return band.reshape(*band.shape[:2], -1)


class Bands:
    """The bands of images, and those of their maps. Both count as zero from a pixel beyond the disc."""

    def __init__(self, grid: Grid, mu: np.ndarray | None = None) -> None:
        self._size, self._mu, self.attenuates = grid.size, mu, mu is not None
        # It is each slice's own, so that no result depends on the slices beside it.
        densest = np.zeros(0) if mu is None else np.abs(mu).max(axis=(1, 2))
        self._gentle: list[bool] = (densest * grid.spacing * math.sqrt(2) <= GENTLE).tolist()
        height, middle = math.ceil(_BAND_BYTES / (grid.size * VECTOR_BYTES)), (grid.size - 1) / 2
        self._rows = [range(first, min(first + height, grid.size)) for first in range(0, grid.size, height)]
        self.reach = grid.radius / grid.spacing + 1  # in pixels
        squares = self.reach**2 - (np.arange(grid.size) - middle) ** 2
        self._halves = np.where(squares > 0, np.minimum(np.sqrt(np.abs(squares)), middle + 0.5), -1)
        self._spans = np.ceil(middle - self._halves).astype(np.int64)
        self._cached_maps: dict[tuple[Block, bool], np.ndarray] = {}

    def _empty(self, use: str, rows: range, block: Block, dtype: np.dtype) -> np.ndarray:
        return scratch(use, (len(rows), self._size + 2 * _border(block), *block.lanes), dtype)

    def _gathered(self, stack: np.ndarray, block: Block, batch: Batch, use: str) -> Iterator[np.ndarray]:
        flat, strides = _flat(stack[block.slices])
        for rows in self._rows:
            band = self._empty(use, rows, block, stack.dtype)
            walks = _walks(block.end - block.first, strides, batch.transposed, rows.start, 0)
            kernels.lanes.gather_images(
                flat, walks, self._spans[rows.start :], _border(block), _with_lanes(band)
            )
            yield band

    def _filled(self, images: np.ndarray, block: Block, batch: Batch) -> Iterator[np.ndarray]:
        """Empty bands. Each is added to the block's images when the next is asked for."""
        (flat, strides), spans = _flat(images), self._spans + _border(block)
        for rows in self._rows:
            yield (band := self._empty("image", rows, block, images.dtype))
            walks = _walks(len(images), strides, batch.transposed, rows.start, -_border(block))
            kernels.lanes.scatter_images(_with_lanes(band), walks, spans[rows.start :], flat)

    def _with_maps(
        self, images: Iterator[np.ndarray], block: Block, batch: Batch
    ) -> Iterator[kernels.projector.Band]:
        key, gentle = (block, batch.transposed), not self._gentle or self._gentle[block.first]
        maps = iter(()) if self._mu is None else self._gathered(self._mu, block, batch, "map")
        for image, rows in zip(images, self._rows, strict=True):
            mu = self._cached_maps[key] if key in self._cached_maps else next(maps, image[:0])
            if len(self._rows) == 1 and len(mu) and key not in self._cached_maps:
                cached = aligned(mu.shape, mu.dtype)
                cached[:] = mu
                self._cached_maps[key] = cached  # only now, because another thread may take it at once
            halves = self._halves[rows.start : rows.stop]
            yield kernels.projector.Band(image, mu, rows.start, batch.paths, halves, gentle)

    def _plan(self, stack: np.ndarray, parts: list[Batch]) -> tuple[list[Block], bool]:
        """The blocks, and whether their work is worth threads."""
        kinds = self._gentle or [True] * len(stack)
        found = blocks(kinds, stack.dtype, all(batch.fits_a_vector for batch in parts))
        least = _WORTH_A_THREAD if found[0].lanes else _WORTH_A_THREAD_ALONE
        return found, len(parts[0].paths) * self._size**2 >= least

    def read(self, images: np.ndarray, parts: list[Batch], visit: Visit) -> None:
        """Give `visit` the images' bands, for each block and batch."""

        def work(task: Task) -> None:
            visit(*task, self._with_maps(self._gathered(images, *task, "image"), *task))

        found, threaded = self._plan(images, parts)
        tasks = list(itertools.product(found, parts))
        list(in_order(work, tasks, 8 * _BAND_BYTES) if threaded else map(work, tasks))

    def write(self, like: np.ndarray, parts: list[Batch], visit: Visit) -> np.ndarray:
        """Give `visit` empty bands to fill. Returns their sum: an image for each slice of `like`."""

        def share_of(task: tuple[Block, list[Batch]]) -> np.ndarray:
            block, group = task
            share = np.zeros((self._size, self._size, block.end - block.first), like.dtype).transpose(2, 0, 1)
            for batch in group:
                visit(block, batch, self._with_maps(self._filled(share, block, batch), block, batch))
            return share

        found, threaded = self._plan(like, parts)
        task_bytes = 8 * _BAND_BYTES + 3 * self._size**2 * (found[0].end - found[0].first) * like.itemsize
        # Each group of batches needs an image. Memory sets their number: no sum may depend on the cores.
        count = min(len(parts), max(int(WORK_BYTES // task_bytes), 1)) if threaded else 1
        tasks = list(itertools.product(found, (parts[first::count] for first in range(count))))
        shares = in_order(share_of, tasks, task_bytes) if threaded else map(share_of, tasks)
        sums: dict[Block, np.ndarray] = {}
        for (block, _), share in zip(tasks, shares, strict=True):
            if block in sums:
                sums[block] += share
            else:
                sums[block] = share
        return sums[found[0]] if len(sums) == 1 else np.concatenate(list(sums.values()))

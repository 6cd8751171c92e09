"""Put slices in the lanes of the processor's vectors, and take them out again."""

import itertools
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recon.kernels.vectors import aligned, lane_count

_ALONE = 2.5  # what a slice costs alone, over its share of a full block
_scratch = threading.local()


def slice_blocks(count: int, dtype: np.dtype) -> list[slice]:
    """Runs of slices that fill a vector."""
    width = lane_count(dtype)
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


def scratch(use: str, shape: tuple[int, ...], dtype: np.dtype, value: float = 0) -> np.ndarray:
    """An array of one value, which holds until this thread next asks for one for the same use.

    For a small image, fresh memory would cost more than the projection.
    """
    cache, key = vars(_scratch).setdefault("arrays", {}), (use, shape, dtype)
    if (array := cache.get(key)) is None:
        array = aligned(shape, dtype)
        if len(cache) >= 48:
            cache.clear()
        if array.nbytes <= 2**20:
            cache[key] = array
    array.fill(value)
    return array


class Block(NamedTuple):
    """Slices that go through a kernel together. Its arrays have a last axis of lanes, but for one alone."""

    first: int
    end: int
    lanes: tuple[int, ...]  # the shape of that axis

    @property
    def slices(self) -> slice:
        return slice(self.first, self.end)

    def as_stack(self, array: np.ndarray) -> np.ndarray:
        """A view of a kernel's array, with the slices first."""
        if not self.lanes:
            return array[None]
        return array[..., : self.end - self.first].transpose(-1, *range(array.ndim - 1))


def blocks(kinds: Sequence[bool], dtype: np.dtype, may_go_alone: bool) -> list[Block]:
    """Of neighbouring slices of one kind. A few go one by one, which is quicker than idle lanes."""
    found, width, first = [], lane_count(dtype), 0
    for _, run in itertools.groupby(kinds):
        last = first + len(list(run))
        for start in range(first, last, width):
            end = min(start + width, last)
            if may_go_alone and _ALONE * (end - start) <= width:
                found += [Block(k, k + 1, ()) for k in range(start, end)]
            else:
                found.append(Block(start, end, (width,)))
        first = last
    return found

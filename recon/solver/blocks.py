"""Cut a batch of sinograms into blocks that fit the work memory."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from recon.core.inputs import Sinogram
from recon.smoothing.denoise import HALO, Slab

_BLOCK_BYTES = 120e6


class Block(NamedTuple):
    """Items of the batch that are worked on at once."""

    items: slice
    results: slice  # of the batch: without the neighbours that only help
    slabs: list[Slab]

    @property
    def core(self) -> slice:
        """The results, among the items."""
        return slice(self.results.start - self.items.start, self.results.stop - self.items.start)

    def moved(self, by: int) -> "Block":
        items, results = (slice(one.start + by, one.stop + by) for one in (self.items, self.results))
        return Block(items, results, self.slabs)


Noise = Callable[[slice], float]  # the relative noise of these items


def fitting_blocks(sinogram: Sinogram, size: int, noise: Noise | None) -> Iterator[Block]:
    """With `noise`, for denoising: a volume that does not fit is cut into parts that overlap.

    The overlap is all that the denoising reaches, so the cuts leave no trace.
    """
    count, views, bins = sinogram.values.shape
    item_bytes = sinogram.dtype.itemsize * (views * bins + max(size, bins) ** 2) * (12 if noise else 5)
    fitting = max(int(_BLOCK_BYTES // item_bytes), 1)
    slices = sinogram.neighbours if noise else 1
    if not noise or slices <= max(fitting, 3 * HALO):
        # Whole vectors of slices keep every lane busy.
        at_once = fitting // 16 * 16 or fitting // 8 * 8 or fitting
        yield from volumes(count, slices, max(at_once // slices, 1), noise)
        return
    step = max(fitting - 2 * HALO, HALO)
    for volume in range(0, count, slices):
        level = noise(slice(volume, volume + slices))
        for first in range(0, slices, step):
            last = min(first + step, slices)
            low, high = max(first - HALO, 0), min(last + HALO, slices)
            slabs = [Slab(slice(0, high - low), low, level)]
            yield Block(slice(volume + low, volume + high), slice(volume + first, volume + last), slabs)


def volumes(count: int, slices: int, at_once: int, noise: Noise | None) -> Iterator[Block]:
    """Blocks of so many whole volumes."""
    for first in range(0, count, at_once * slices):
        items = slice(first, min(first + at_once * slices, count))
        slabs = [
            Slab(slice(start - first, start - first + slices), 0, noise(slice(start, start + slices)))
            for start in range(first, items.stop, slices)
            if noise
        ]
        yield Block(items, items, slabs)

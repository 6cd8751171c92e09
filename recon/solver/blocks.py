"""Cut a batch of sinograms into blocks that fit the work memory."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from recon.core.inputs import Sinogram
from recon.smoothing.denoise import AXIAL_LEVELS, HALO, Slab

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


def fitting_blocks(sinogram: Sinogram, size: int, denoising: bool) -> Iterator[Block]:
    """A volume that does not fit is denoised in overlapping parts."""
    count, views, bins = sinogram.values.shape
    item_bytes = sinogram.dtype.itemsize * (views * bins + max(size, bins) ** 2) * (12 if denoising else 5)
    fitting = max(int(_BLOCK_BYTES // item_bytes), 1)
    slices = sinogram.batch.get("slice", 1) if denoising else 1
    if slices <= fitting:
        # Whole vectors of slices keep every lane busy.
        at_once = max((fitting // 16 * 16 or fitting) // slices, 1) * slices
        for first in range(0, count, at_once):
            items = slice(first, min(first + at_once, count))
            starts = range(0, items.stop - first, slices)
            yield Block(
                items, items, [Slab(slice(start, start + slices), 0, AXIAL_LEVELS) for start in starts]
            )
        return
    halo, levels = (HALO, AXIAL_LEVELS) if fitting >= 3 * HALO else (0, 0)
    for volume, first in itertools.product(range(0, count, slices), range(0, slices, fitting - 2 * halo)):
        last = min(first + fitting - 2 * halo, slices)
        low, high = max(first - halo, 0), min(last + halo, slices)
        slabs = [Slab(slice(0, high - low), low, levels)]
        yield Block(slice(volume + low, volume + high), slice(volume + first, volume + last), slabs)


def volumes(sinogram: Sinogram) -> Iterator[Block]:
    """For slices that blur into one another, and so cannot be taken apart."""
    count = sinogram.batch["slice"]
    for first in range(0, len(sinogram.values), count):
        items = slice(first, first + count)
        yield Block(items, items, [Slab(slice(0, count), 0, AXIAL_LEVELS)])

"""Move views and images into and out of vector lanes."""

import numpy as np

from recon.kernels.compiler import helper, inline, kernel
from recon.kernels.simd import load, store

_TILE, _VECTOR_TILE = 16, 4


@helper
def gather_views(
    data: np.ndarray, slices: np.ndarray, views: np.ndarray, reverse: np.ndarray, signal: np.ndarray
) -> None:
    """Fill a zero-padded complex signal with one view a lane. View -1 is missing."""
    flat = signal.reshape(-1)
    for k in range(flat.size):
        flat[k] = 0
    bins = data.shape[2]
    for lane in range(slices.size):
        if views[lane] >= 0:
            row = data[slices[lane], views[lane]]
            for k in range(bins):
                signal[bins - 1 - k if reverse[lane] else k, 0, lane] = row[k]


@inline
def _side_by_side(walks: np.ndarray, width: int) -> bool:
    """Whether the lanes' images are interleaved, pixel by pixel, as in a vector."""
    if width == 1:
        return False
    for lane in range(len(walks)):
        for k in range(3):
            if walks[0, k] % width or walks[lane, k] != walks[0, k] + (lane if k == 0 else 0):
                return False
    return len(walks) == width


@kernel
def gather_images(
    images: np.ndarray, walks: np.ndarray, spans: np.ndarray, margin: int, lanes: np.ndarray
) -> None:
    """Copy rows of flat images to lanes, without `spans` pixels at either end of each.

    A walk is a lane's (start, row step, column step) in `images`.
    """
    rows, size = lanes.shape[0], lanes.shape[1] - 2 * margin
    width = lanes.shape[2]
    if _side_by_side(walks, width):
        start, down, across = walks[0, 0] // width, walks[0, 1] // width, walks[0, 2] // width
        for column0 in range(0, size, _VECTOR_TILE):
            for row in range(rows):
                for column in range(max(column0, spans[row]), min(column0 + _VECTOR_TILE, size - spans[row])):
                    store(
                        lanes,
                        row * lanes.shape[1] + margin + column,
                        load(images, start + row * down + column * across),
                    )
        return
    for row0 in range(0, rows, _TILE):
        for column0 in range(0, size, _TILE):
            for lane in range(walks.shape[0]):
                start, down, across = walks[lane, 0], walks[lane, 1], walks[lane, 2]
                for row in range(row0, min(row0 + _TILE, rows)):
                    for column in range(max(column0, spans[row]), min(column0 + _TILE, size - spans[row])):
                        value = images[np.uint64(start + row * down + column * across)]
                        lanes[np.uint64(row), np.uint64(column + margin), np.uint64(lane)] = value


@kernel
def scatter_images(lanes: np.ndarray, walks: np.ndarray, spans: np.ndarray, images: np.ndarray) -> None:
    """Add lanes to flat images, without `spans` pixels at either end of each row."""
    rows, size = lanes.shape[0], lanes.shape[1]
    width = lanes.shape[2]
    if _side_by_side(walks, width):
        start, down, across = walks[0, 0] // width, walks[0, 1] // width, walks[0, 2] // width
        for column0 in range(0, size, _VECTOR_TILE):
            for row in range(rows):
                for column in range(max(column0, spans[row]), min(column0 + _VECTOR_TILE, size - spans[row])):
                    pixel = start + row * down + column * across
                    store(images, pixel, load(images, pixel) + load(lanes, row * size + column))
        return
    for row0 in range(0, rows, _TILE):
        for column0 in range(0, size, _TILE):
            for lane in range(walks.shape[0]):
                start, down, across = walks[lane, 0], walks[lane, 1], walks[lane, 2]
                for row in range(row0, min(row0 + _TILE, rows)):
                    for column in range(max(column0, spans[row]), min(column0 + _TILE, size - spans[row])):
                        value = lanes[np.uint64(row), np.uint64(column), np.uint64(lane)]
                        images[np.uint64(start + row * down + column * across)] += value

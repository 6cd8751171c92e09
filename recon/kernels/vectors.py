"""Arrays of the vectors that the kernels work on. Importing this does not load numba."""

import math
from collections.abc import Sequence

import numpy as np

VECTOR_BYTES = 32


def lane_count(dtype: np.dtype) -> int:
    return VECTOR_BYTES // dtype.itemsize


def aligned(shape: Sequence[int], dtype: np.dtype) -> np.ndarray:
    """Zeros that begin at a cache line, so that no whole vector of them straddles one."""
    size = math.prod(shape) * dtype.itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def vectors(shape: Sequence[int], dtype: np.dtype) -> np.ndarray:
    """Zeros with a last axis of lanes."""
    return aligned((*shape, lane_count(dtype)), dtype)

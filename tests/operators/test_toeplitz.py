import tracemalloc
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recon.operators import toeplitz


@pytest.mark.parametrize("matrix_bytes", [0, 1e9], ids=["by FFT", "by matrix"])
@given(sources=st.integers(1, 20), targets=st.integers(1, 40), stride=st.integers(1, 3))
def test_both_ways_are_products_with_the_stated_matrix(matrix_bytes, sources, targets, stride):
    random = np.random.default_rng(0)
    kernel = random.normal(size=stride * (sources - 1) + targets)
    matrix = np.array(
        [[kernel[j + stride * (sources - 1 - i)] for j in range(targets)] for i in range(sources)]
    )
    with patch.object(toeplitz, "_MATRIX_BYTES", matrix_bytes):
        operator = toeplitz.Toeplitz(kernel, sources, stride)
    x, y = random.normal(size=(2, 3, sources)), random.normal(size=(2, 3, targets))
    np.testing.assert_allclose(operator.forward(x), x @ matrix, atol=1e-12)
    np.testing.assert_allclose(operator.adjoint(y), y @ matrix.T, atol=1e-12)


def test_a_large_matrix_is_not_formed():
    kernel, rows = np.ones(8191, np.float32), np.ones((2, 4096), np.float32)
    tracemalloc.start()
    sums = toeplitz.Toeplitz(kernel, 4096).forward(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6 and sums.dtype == np.float32
    np.testing.assert_allclose(sums, 4096, rtol=1e-5)

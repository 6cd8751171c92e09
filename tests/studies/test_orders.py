import numpy as np
import pytest

from recon.studies.orders import fitted_order

BINS, ANGLES = 2.0 ** np.arange(4, 11), np.array([64, 128, 256])


def test_the_fit_leaves_out_the_floor_that_the_angles_set():
    order, used = fitted_order(np.hypot(BINS[:, None] ** -3, 1e-4 / ANGLES), BINS, ANGLES)
    assert used.tolist() == [True] * 3 + [False] * 4
    assert order == pytest.approx(3, abs=0.02)


def test_there_is_no_order_where_the_angles_dominate():
    assert np.isnan(fitted_order(np.hypot(BINS[:, None] ** -3, 1 / ANGLES), BINS, ANGLES)[0])

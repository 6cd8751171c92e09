import numpy as np
import pytest
from scipy import integrate, interpolate

from recon.core.b_splines import cardinal_cubic
from recon.operators.cardinal_hilbert import cardinal_hilbert

KNOTS = np.arange(-45, 46)


@pytest.mark.parametrize("degree", [3, 5])
@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize("x", [0.0, 1e-13, 0.37, 2.0, -3.6, 11.25])
def test_hilbert_transform_against_quadrature(degree, derivative, x):
    spline = interpolate.make_interp_spline(KNOTS, KNOTS == 0, degree).derivative(int(derivative))
    kinks = np.unique(np.abs(np.arange(-33, 34) - x).round(9))
    folded = integrate.quad(
        lambda s: (spline(x + s, extrapolate=False) - spline(x - s)) / s,
        0,
        33,
        points=kinks[kinks < 33],
        limit=400,
    )
    assert cardinal_hilbert(np.array([x]), 1, degree, derivative).item() == pytest.approx(folded[0], abs=2e-8)


def test_cardinal_cubic_is_scipys():
    x = np.linspace(-9, 9, 181)
    np.testing.assert_allclose(cardinal_cubic(x), interpolate.CubicSpline(KNOTS, KNOTS == 0)(x), atol=1e-13)

import numpy as np
import pytest

from recon import InputError, simulate
from recon.core.geometry import paper_axes
from recon.phantoms.shapes import Phantom, Shape
from tests.scenes import scan


def test_noise_is_poisson_at_the_given_counts():
    clean = scan("spect", "myocardium", 20, 24)[0]
    noisy = simulate.add_noise(clean, 1e5, realisations=400)
    counts = (noisy / noisy.value_per_count).values
    assert noisy.dims == ("realisation", "theta", "rho")
    np.testing.assert_allclose(counts, counts.round(), atol=1e-9)
    assert counts.sum() / 400 == pytest.approx(1e5, rel=1e-3)
    assert counts.var(axis=0).sum() == pytest.approx(1e5, rel=0.02)


def test_a_realisation_depends_on_its_seed_and_number_alone():
    clean = scan("pet", "smooth", 20, 24)[0]
    few, many, other = (simulate.add_noise(clean, 1e4, n, seed) for n, seed in ((2, 5), (4, 5), (2, 6)))
    assert few.equals(many[:2]) and not few.equals(other)
    with pytest.raises(InputError, match="counts"):
        simulate.add_noise(clean, 0)


def test_bin_averages_are_areas_of_strips():
    disc = Phantom("disc", (Shape("ellipse", 1, (0, 0), (0.83, 0.83)),), 1)
    theta, rho = paper_axes(4, 21)
    u = np.clip(np.linspace(-1.05, 1.05, 22) / 0.83, -1, 1)
    strips = np.diff(0.83**2 * (u * np.sqrt(1 - u**2) + np.arcsin(u))) / 0.1
    averaged = simulate.sinogram(disc, theta, rho, bin_average=True)[1]
    np.testing.assert_allclose(averaged[3:-3], strips[3:-3], rtol=1e-9)
    np.testing.assert_allclose(averaged, strips, atol=0.01)

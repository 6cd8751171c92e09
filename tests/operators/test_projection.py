import numpy as np
import pytest

from recon import simulate
from recon.core.geometry import Geometry, Grid
from recon.operators.projection import Projector
from recon.phantoms.catalogue import phantom
from tests.scenes import attenuation_map, distance, scan


def test_voxels_converge_to_the_exact_sinogram():
    exact, errors = scan("spect", "myocardium", 30, 64, 0.1)[0], []
    for size in (64, 128, 256, 512):
        voxels, mu = simulate.image(phantom("myocardium"), size), attenuation_map("myocardium", size)
        errors.append(
            distance(simulate.voxel_sinogram(voxels, exact.theta.values, exact.rho.values, mu), exact)
        )
    assert np.all(np.divide(errors[:-1], errors[1:]) > 1.6) and errors[-1] < 5e-3


@pytest.mark.parametrize("mu", [0.2, 0.28, 2.5])
@pytest.mark.parametrize("views", [4, 3])
def test_a_point_behind_a_slab(mu, views):
    """Dense matter takes the true exponential, and opposite views of an even orbit share their rays."""
    grid, theta = Grid.across(10, 21), np.arange(views) * np.pi / 2
    image, slab = np.zeros((2, 1, 21, 21))
    image[0, 12, 7], slab[0, 10:15, 11:16] = 1, mu
    seen = Projector(Geometry(theta, 21, 1), grid, slab).forward(image)[0]
    assert seen.argmax(axis=1).tolist() == [12, 13, 8, 7][:views]
    np.testing.assert_allclose(seen.sum(axis=1), [np.exp(-5 * mu), 1, 1, 1][:views], rtol=1e-5)

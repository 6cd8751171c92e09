import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from recon import simulate
from recon.core.geometry import Geometry, Grid
from recon.operators.projection import Projector, radon_transform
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


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@settings(max_examples=25)
@given(
    views=st.integers(2, 24),
    bins=st.integers(8, 50),
    size=st.integers(8, 70),
    offset=st.sampled_from([0, 0.3, -7.5]),
    thickness=st.sampled_from([0, 1, 12]),
)
@example(views=4, bins=10, size=10, offset=0, thickness=12)
def test_a_slice_gives_the_same_bits_alone_as_in_a_stack(dtype, views, bins, size, offset, thickness):
    """Alone, a vector holds its neighbouring rays. The adjoint must be exact in either layout."""
    rng, grid = np.random.default_rng(size), Grid.across(1, size)
    geometry = Geometry(0.1 + np.arange(views) * 2 * np.pi / views, bins, 2 / (bins - 1), offset)
    images, data = rng.random((8, size, size), dtype), rng.random((8, views, bins), dtype)
    mu = rng.random(images.shape, dtype) * thickness
    mu[6] *= 3  # So dense a neighbour may need another form of the exponential.
    stack, alone = (Projector(geometry, grid, maps if thickness else None) for maps in (mu, mu[2:3]))
    seen, spread = alone.forward(images[2:3]), alone.adjoint(data[2:3])
    np.testing.assert_array_equal(seen, stack.forward(images)[2:3])
    np.testing.assert_array_equal(spread, stack.adjoint(data)[2:3])
    products = (seen * data[2]).sum(dtype=float), (spread * images[2]).sum(dtype=float)
    np.testing.assert_allclose(*products, rtol=300 * np.finfo(dtype).eps)
    images = images * grid.disc
    traced = radon_transform(images[2:3], geometry, grid)
    np.testing.assert_array_equal(traced, radon_transform(images, geometry, grid)[2:3])


@pytest.mark.parametrize("views", [[0, 6, 9, 3], [7, 1], [1, 7, 2], [1, 7, 1, 7]])
def test_some_views_give_what_each_gives_alone_whether_or_not_they_pair_up(views):
    rng, grid, views = np.random.default_rng(0), Grid.across(1, 31), np.array(views)
    image, mu = rng.random((2, 1, 31, 31)) * grid.disc
    data = rng.random((1, views.size, 31))
    A = Projector(Geometry(0.2 + np.arange(12) * np.pi / 6, 31, grid.spacing), grid, mu)
    each = np.concatenate([A.forward(image, view) for view in views[:, None]], axis=1)
    np.testing.assert_allclose(A.forward(image, views), each, atol=1e-12)
    total = sum(A.adjoint(data[:, [k]], view) for k, view in enumerate(views[:, None]))
    np.testing.assert_allclose(A.adjoint(data, views), total, atol=1e-12)

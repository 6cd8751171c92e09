"""Large float32 slices take another path, which must give the image of the direct sum in float64."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import recon
from recon import simulate
from recon.operators import fourier_inversion, inversion
from recon.phantoms.catalogue import phantom
from tests.scenes import distance


def from_float64(data, **settings):
    exact = recon.reconstruct_pet(data, method="spline", **settings)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(inversion, "_direct_sum")
        fast = recon.reconstruct_pet(data.astype("f4"), method="spline", **settings)
    assert fast.dtype == np.float32
    return distance(fast, exact)


@pytest.mark.parametrize(
    ("name", "bins", "views", "size", "arc", "shift", "counts", "settings"),
    [
        ("drawn_7", 1024, 800, 1024, 180, 0, None, {}),
        ("drawn_7", 1000, 400, 1051, 360, 7.3, 1e11, {"degree": 5}),
        ("drawn_7", 301, 400, 800, 180, -0.5, None, {"options": {"antialias": True}}),
        ("drawn_7", 512, 360, 512, 180, 0, 1e5, {}),
        ("drawn_7", 512, 720, 300, 360, 0, 1e7, {}),
        ("smooth", 256, 256, 256, 180, 0, None, {}),
    ],
)
def test_it_is_within_the_promise_for_float32(name, bins, views, size, arc, shift, counts, settings):
    theta, rho = (
        0.3 + np.radians(np.arange(views) * arc / views),
        np.linspace(-16, 16, bins) + shift * 32 / bins,
    )
    data = simulate.sinogram(phantom(name), theta, rho)
    assert from_float64(simulate.add_noise(data, counts) if counts else data, size=size, **settings) < 0.003


@pytest.mark.filterwarnings("ignore::recon.DataWarning")
@given(
    st.integers(0, 99),
    st.integers(8, 260),
    st.integers(192, 280),
    st.floats(-0.2, 0.2),
    st.sampled_from([0, 1]),
)
def test_any_data_on_any_grid(seed, bins, size, shift, level):
    """White noise needs the most waves, and a level that fills the detector the longest reach."""
    rng = np.random.default_rng(seed)
    coords = {"theta": np.arange(300) * np.pi / 300 + seed % 3, "rho": np.linspace(-1, 1, bins) + shift}
    data = xr.DataArray(level + rng.normal(size=(300, bins)) * (1e-4 if level else 1), coords)
    assert from_float64(data, size=size) < 0.003


def test_a_slice_is_the_same_in_any_stack():
    """Slices share their vectors, and noisy ones need more waves than their neighbours."""
    theta, rho = np.arange(256) * np.pi / 256, np.linspace(-16, 16, 200)
    slices = [simulate.sinogram(phantom(f"drawn_{k}"), theta, rho) for k in range(7)]
    slices[1] = simulate.add_noise(slices[1], 1e6)
    stack = xr.concat(slices, "slice").astype("f4")
    whole = recon.reconstruct_pet(stack, method="spline", size=300)
    for k in (0, 1, 6):
        assert distance(recon.reconstruct_pet(stack[k], method="spline", size=300), whole[k]) < 1e-5


def test_threads_and_strips_change_nothing_and_an_empty_slice_stays_empty(monkeypatch):
    data = simulate.sinogram(phantom("smooth"), np.arange(256) * np.pi / 256, np.linspace(-16, 16, 200))
    stack, images = data.astype("f4").expand_dims(slice=2) * np.float32([1e25, 0])[:, None, None], []
    for threads in "12":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        images.append(recon.reconstruct_pet(stack, method="spline", size=500).values)
    np.testing.assert_array_equal(*images)
    assert distance(images[0][0] / 1e25, simulate.image(phantom("smooth"), 500)) < 0.003
    assert not images[0][1].any()
    monkeypatch.setattr(fourier_inversion, "_STRIP_BYTES", 2e4)
    assert (
        distance(recon.reconstruct_pet(data.astype("f4"), method="spline", size=500), images[0][0] / 1e25)
        < 1e-4
    )

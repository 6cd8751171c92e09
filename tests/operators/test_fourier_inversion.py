"""Large float32 slices take another path, which must give the image of the direct sum in float64."""

import numpy as np
import pytest
import xarray as xr

import recon
from recon import simulate
from recon.operators import fourier_inversion, inversion
from recon.phantoms.catalogue import phantom
from tests.scenes import distance


@pytest.mark.parametrize(
    ("bins", "size", "arc", "shift", "counts", "settings"),
    [
        (1024, 1024, 180, 0, None, {}),
        (1000, 1051, 360, 7.3, 1e11, {"degree": 5}),
        (301, 800, 180, -0.5, None, {"options": {"antialias": True}}),
    ],
)
def test_it_is_within_the_promise_for_float32(bins, size, arc, shift, counts, settings, monkeypatch):
    theta, rho = 0.3 + np.radians(np.arange(800) * arc / 800), np.linspace(-16, 16, bins) + shift * 32 / bins
    data = simulate.sinogram(phantom("drawn_7"), theta, rho)
    data = simulate.add_noise(data, counts) if counts else data
    exact = recon.reconstruct_pet(data, size=size, **settings)
    monkeypatch.delattr(inversion, "_direct_sum")
    fast = recon.reconstruct_pet(data.astype("f4"), size=size, **settings)
    assert fast.dtype == np.float32 and distance(fast, exact) < 0.003


def test_threads_change_no_bit_and_an_empty_slice_stays_empty(monkeypatch):
    data = simulate.sinogram(phantom("smooth"), np.arange(256) * np.pi / 256, np.linspace(-16, 16, 200))
    stack, images = data.astype("f4").expand_dims(slice=2) * np.float32([1e25, 0])[:, None, None], []
    for threads in "12":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        images.append(recon.reconstruct_pet(stack, size=500).values)
    np.testing.assert_array_equal(*images)
    assert (
        distance(images[0][0] / 1e25, simulate.image(phantom("smooth"), 500)) < 0.003
        and not images[0][1].any()
    )


def test_a_noisy_slice_gets_the_direct_sum_whatever_its_neighbours(monkeypatch):
    clean = simulate.sinogram(phantom("smooth"), np.arange(256) * np.pi / 256, np.linspace(-16, 16, 200))
    stack = xr.concat([clean, simulate.add_noise(clean, 1e5)], "slice").astype("f4")
    mixed = recon.reconstruct_pet(stack, size=500)
    monkeypatch.setattr(fourier_inversion, "may_pay", lambda *arguments: False)
    direct = recon.reconstruct_pet(stack, size=500)
    assert 1e-5 < distance(mixed[0], direct[0]) < 0.003 and distance(mixed[1], direct[1]) < 1e-5

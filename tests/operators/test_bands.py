"""Large images are worked in bands, which must change nothing."""

import numpy as np
import pytest
import xarray as xr

import recon
from recon.operators import bands, inversion, toeplitz
from tests.scenes import attenuation_map, distance, scan


@pytest.mark.parametrize("size", [40, 41])
@pytest.mark.parametrize(
    ("modality", "method"), [("pet", "spline"), ("spect", "spline"), ("spect", "weighted"), ("spect", "osem")]
)
def test_bands_and_threads_change_nothing(modality, method, size, monkeypatch):
    data, mu = scan(modality, "drawn_3", 28, size, 0.3)[0], attenuation_map("drawn_3", size)
    if modality == "pet":
        data = data * np.exp(-scan("spect", "drawn_3", 28, size, 0.3)[1].values)
    reconstruct = recon.reconstruct_pet if modality == "pet" else recon.reconstruct_spect
    whole, images = reconstruct(data, mu, method=method), []
    monkeypatch.setattr(bands, "_BAND_BYTES", 9e3)
    monkeypatch.setattr(bands, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(bands, "WORK_BYTES", 4e5)  # fewer images than batches
    monkeypatch.setattr(inversion, "_BAND_BYTES", 9e3)
    monkeypatch.setattr(toeplitz, "_MATRIX_BYTES", 0)
    for threads in "12":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        images.append(reconstruct(data, mu, method=method))
    np.testing.assert_array_equal(*images)
    assert distance(images[0], whole) < 1e-7


def test_many_views_of_a_small_image_share_its_map_between_threads(monkeypatch):
    monkeypatch.setattr(bands, "_BAND_BYTES", 6e4)  # one band, and several batches of views
    monkeypatch.setattr(bands, "_WORTH_A_THREAD", 0)
    data, mu = scan("spect", "drawn_3", 300, 40)[0], attenuation_map("drawn_3", 40)
    image = recon.reconstruct_spect(data, mu, method="weighted")
    monkeypatch.undo()
    assert distance(image, recon.reconstruct_spect(data, mu, method="weighted")) < 1e-9


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("method", ["weighted", "osem"])
def test_a_slice_is_the_same_alone_as_among_others(method, dtype):
    names = [f"drawn_{k}" for k in range(4)]
    data = xr.concat([scan("spect", name, 36, 41, 0.3)[0] for name in names], "slice").astype(dtype)
    mu = xr.concat([attenuation_map(name, 41) for name in names], "slice")
    together = recon.reconstruct_spect(data, mu, method=method)
    np.testing.assert_array_equal(recon.reconstruct_spect(data[1], mu[1], method=method), together[1])

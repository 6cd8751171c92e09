import numpy as np
import pytest

import recon
from recon import DataWarning, InputError
from recon.methods import METHODS
from recon.simulate import add_noise
from recon.solver import blocks
from tests.scenes import attenuation_map, distance, reconstruct, scan

DATA, INTEGRALS = scan("spect", "myocardium", 40, 32)
MAP = attenuation_map("myocardium", 32)


@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("NaN or infinity", {"sinogram": DATA.where(DATA.rho < 9)}),
        ("NaN or infinity", {"attenuation": INTEGRALS + np.inf}),
        ("NaN or infinity", {"sinogram": np.ma.masked_greater(DATA.values, 1)}),
        ("real numbers", {"sinogram": DATA * 1j}),
        ("lacks the dim theta", {"sinogram": DATA.rename(theta="angle")}),
        ("no coordinates for rho", {"sinogram": DATA.drop_vars("rho")}),
        ("bare 2-D array", {"sinogram": np.ones((3, 40, 32))}),
        ("recon.load", {"sinogram": "scan.npy"}),
        ("uneven in rho", {"sinogram": DATA.assign_coords(rho=DATA.rho**3)}),
        ("too few bins", {"sinogram": DATA[:, :5]}),
        ("too few views", {"sinogram": DATA[:3]}),
        ("degrees", {"sinogram": DATA.assign_coords(theta=np.rad2deg(DATA.theta.values))}),
        ("axis of rotation", {"sinogram": DATA.assign_coords(rho=np.arange(32))}),
        ("theta.*does not match", {"attenuation": INTEGRALS.assign_coords(theta=INTEGRALS.theta + 0.05)}),
        ("rho.*does not match", {"attenuation": INTEGRALS[:, 1:-1]}),
        ("along slice", {"attenuation": MAP.expand_dims(slice=2)}),
        ("needs the dims", {"attenuation": MAP.rename(x1="x")}),
        ("Give a map as a DataArray", {"attenuation": MAP.values}),
        ("full turn", {"sinogram": DATA[:30], "attenuation": MAP, "method": "spline"}),
        ("not evenly spaced", {"sinogram": DATA[[0, 1, 2, 5, 9, 20, 30]], "attenuation": MAP, "degree": 3}),
        ("too large to be physical", {"attenuation": MAP.assign_attrs(units="1/mm")}),
        ("Hounsfield", {"attenuation": (MAP / 0.15 - 1) * 1000}),
        ("needs an attenuation", {"attenuation": None}),
        ("limit of 4096", {"size": 10**6}),
        ("whole number", {"size": 40.5}),
        ("no method 'art'", {"method": "art"}),
        ("degree must be 3 or 5", {"degree": 4}),
        ("denoise must be", {"denoise": "yes"}),
        ("denoise must be", {"denoise": -1}),
        ("no option 'window'", {"options": {"window": "hann"}}),
        ("only 40 views", {"method": "paper", "options": {"f_angles": 41}}),
    ],
)
def test_bad_input_is_named(cause, changes):
    with pytest.raises(InputError, match=cause):
        recon.reconstruct_spect(**{"sinogram": DATA, "attenuation": INTEGRALS} | changes)


@pytest.mark.parametrize("method", METHODS)
def test_truncated_data_stay_finite(method):
    with pytest.warns(DataWarning, match="truncated"):
        image = recon.reconstruct_spect(DATA[:, 6:-6], INTEGRALS[:, 6:-6], method=method, ignore_checks=True)
    assert np.isfinite(image).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("denoise", [None, "auto", 1.0])
def test_an_empty_scan_gives_an_empty_image(method, denoise):
    assert not recon.reconstruct_spect(0 * DATA, MAP, method=method, denoise=denoise).any()


@pytest.mark.parametrize("method", METHODS)
def test_the_image_is_labelled_and_the_input_untouched(method):
    data, mu = DATA.astype(np.float32), MAP.copy()
    data.values.flags.writeable = mu.values.flags.writeable = False
    image = recon.reconstruct_spect(data, mu, method=method, size=21)
    assert (image.dims, image.dtype, image.units, image.method) == (("x2", "x1"), np.float32, "a.u.", method)
    np.testing.assert_allclose(image.x1, np.linspace(-16, 16, 21))
    assert not image.where(np.hypot(image.x1, image.x2) >= 16, 0).any()


def test_a_bare_array_has_the_papers_axes():
    assert (
        distance(
            reconstruct("spect", DATA.values / 16, INTEGRALS.values), reconstruct("spect", DATA, INTEGRALS)
        )
        < 1e-10
    )


def test_shuffled_views_and_a_repeated_one_change_nothing():
    expected, order = reconstruct("spect", DATA, MAP), np.random.default_rng(0).permutation(40)
    closed = DATA[[*range(40), 0]].assign_coords(theta=np.linspace(0, 2 * np.pi, 41))
    assert distance(reconstruct("spect", DATA[order], MAP), expected) < 1e-12
    assert distance(reconstruct("spect", closed, MAP), expected) < 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("slices", [1, 19])
def test_the_thread_count_changes_no_bit(method, slices, monkeypatch):
    data, images = add_noise(DATA, 1e5, slices).rename(realisation="slice").astype(np.float32), []
    for threads in ("1", "4"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        images.append(recon.reconstruct_spect(data, MAP, method=method, denoise="auto"))
    assert images[0].identical(images[1])


def test_blocks_of_slices_give_what_one_block_does(monkeypatch):
    data = add_noise(DATA, 1e5, 21)
    whole = recon.reconstruct_spect(data, MAP)
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", 4e5)
    assert distance(recon.reconstruct_spect(data, MAP), whole) < 1e-12


def test_the_public_names():
    expected = {
        "DataWarning",
        "InputError",
        "__version__",
        "region_means",
        "load",
        "reconstruct_pet",
        "reconstruct_spect",
        "save",
    }
    assert expected <= set(dir(recon)) and issubclass(InputError, ValueError)

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from skimage.transform import iradon

import recon
from recon import simulate
from recon.phantoms.catalogue import phantom
from recon.phantoms.shapes import Phantom, Shape
from tests.scenes import attenuation_map, distance, error, ground_truth, reconstruct, scan

BOTH = pytest.mark.parametrize("modality", ["pet", "spect"])


@pytest.mark.parametrize(("modality", "limit"), [("pet", 1e-4), ("spect", 2e-4)])
def test_smooth_phantoms_at_the_papers_size(modality, limit):
    assert error(reconstruct(modality, *scan(modality), size=140)) < limit


@pytest.mark.parametrize("size", [100, 151, 400])
def test_a_map_on_any_grid_serves_as_line_integrals_do(size):
    assert error(reconstruct("spect", scan("spect")[0], attenuation_map(size=size), size=140)) < 2e-4


@pytest.mark.parametrize("as_map", [False, True])
def test_myocardium_at_real_attenuation(as_map):
    data, integrals = scan("spect", "myocardium")
    image = reconstruct("spect", data, attenuation_map("myocardium", 140) if as_map else integrals, size=140)
    biases = ground_truth("myocardium", 140).biases(image.values)
    assert error(image, "myocardium") < 0.18
    assert max(abs(biases[region]) for region in ("body", "lungs")) < 0.01


def test_cubic_pet_is_of_third_order():
    bins = np.array([65, 129, 257])
    errors, without_look_up = (
        [error(reconstruct("pet", *scan("pet", "smooth", 256, count), method=method)) for count in bins]
        for method in ("spline", "paper")
    )
    assert -np.polyfit(np.log(bins - 1), np.log(errors), 1)[0] >= 2.9
    assert errors == pytest.approx(without_look_up, rel=0.01)


def test_degree_five():
    assert error(reconstruct("pet", *scan("pet", "smooth", 256, 129), degree=5)) < 5e-7
    cubic, quintic = (
        error(reconstruct("spect", *scan("spect", "smooth", 256, 129), degree=d)) for d in (3, 5)
    )
    assert quintic < 0.8 * cubic


@pytest.mark.parametrize("degree", [3, 5])
def test_spect_without_attenuation_is_pet(degree):
    data = scan("pet", "myocardium")[0]
    pet = reconstruct("pet", data, size=140, degree=degree, options={"interpolate_views": "auto"})
    assert (
        distance(reconstruct("spect", data, 0 * data, size=140, degree=degree), pet) < 1e-8
    )  # positions are held to 2^-32


def test_scikit_image_agrees_in_value_and_orientation():
    data = scan("pet", "smooth", 90, 101, np.pi / 2, 180)[0]
    theirs = iradon(data.values[:, ::-1].T / 0.32, np.arange(90) * 2.0, interpolation="cubic")
    assert distance(reconstruct("pet", data), theirs[::-1]) < 1e-4


@given(
    modality=st.sampled_from(["pet", "spect"]),
    views=st.integers(60, 75),
    bins=st.integers(48, 55),
    size=st.integers(9, 70),
    start=st.floats(-7, 7),
    direction=st.sampled_from([1, -1]),
    offset=st.sampled_from([0, 0.25, -0.5, 1.3]),
    half=st.booleans(),
)
def test_any_even_orbit_and_grid(modality, views, bins, size, start, direction, offset, half):
    subject, arc = phantom("smooth"), np.pi if half and modality == "pet" else 2 * np.pi
    theta = start + direction * np.arange(views) * arc / views
    rho = np.linspace(-16, 16, bins) + offset * 32 / (bins - 1)
    absorber = subject.attenuation if modality == "spect" else None
    integrals = absorber and simulate.sinogram(absorber, theta, rho)
    assert (
        error(reconstruct(modality, simulate.sinogram(subject, theta, rho, absorber), integrals, size=size))
        < 3e-3
    )


@BOTH
@given(seed=st.integers(0, 999), weight=st.floats(-5, 5))
def test_linear(modality, seed, weight):
    one, other = np.random.default_rng(seed).normal(size=(2, 20, 16)) * np.hanning(16)
    mu = scan("spect", "smooth", 20, 16)[1].values
    images = [reconstruct(modality, data, mu).values for data in (one, other, one + weight * other)]
    assert distance(images[0] + weight * images[1], images[2]) < 1e-12


@pytest.mark.parametrize("as_map", [False, True])
def test_pet_attenuation_correction(as_map):
    data, integrals = scan("pet")[0], scan("spect")[1]
    assert (
        error(reconstruct("pet", data * np.exp(-integrals), attenuation_map() if as_map else integrals))
        < 1e-4
    )


def test_any_length_unit():
    data, mu = scan("spect")[0], attenuation_map()
    in_mm = (10 * data).assign_coords(rho=("rho", data.rho.values * 10, {"units": "mm"}))
    image = reconstruct("spect", in_mm, mu)
    assert distance(image, reconstruct("spect", data, mu)) < 1e-10
    assert (image.x1[-1], image.x1.units) == (pytest.approx(160), "mm")


@BOTH
@pytest.mark.parametrize("count", [2, 9, 35])
def test_a_batch_is_its_slices_in_any_order_of_dims(modality, count):
    scans = [scan(modality, f"drawn_{k % 5}", 36, 32) for k in range(count)]
    data = xr.concat([one for one, _ in scans], "slice").assign_coords(slice=np.arange(count) * 2.5)
    mu = xr.concat([mu for _, mu in scans], "slice").T if modality == "spect" else None
    images = reconstruct(modality, data.transpose("rho", "slice", "theta")[::-1], mu)
    assert images.dims == ("slice", "x2", "x1") and images["slice"].equals(data["slice"])
    assert distance(images, [reconstruct(modality, *one) for one in scans]) < 1e-12


@BOTH
@pytest.mark.parametrize("name", ["smooth", "myocardium", "hot_discs"])
def test_single_precision_stays_close(modality, name):
    data, mu = scan(modality, name)
    single = reconstruct(modality, data.astype(np.float32), mu, size=140)
    assert single.dtype == np.float32
    assert distance(single, reconstruct(modality, data, mu, size=140)) < 3e-3


def test_matter_outside_the_field_still_attenuates():
    subject = phantom("smooth")
    couch = Shape("bump", 0.1, (2, -19), (9, 4))
    absorber = Phantom("with_couch", (*subject.attenuation.shapes, couch), 26, units="1/cm")
    clean = scan("pet")[0]
    data = simulate.sinogram(subject, clean.theta.values, clean.rho.values, absorber)
    assert error(recon.reconstruct_spect(data, simulate.image(absorber, 200))) < 1e-3


@pytest.mark.parametrize(("arc", "offset"), [(180, 0), (180, 0.1), (360, 0.1)])
def test_antialias_beats_scikit_image_at_edges(arc, offset):
    subject, theta = phantom("drawn_921"), np.arange(90 * arc // 180) * np.pi / 90 + np.pi / 2
    rho, truth = np.linspace(-16, 16, 129), simulate.image(phantom("drawn_921"), 129)
    half = simulate.sinogram(subject, theta[:90], rho).values[:, ::-1].T / 0.25
    peer = distance(iradon(half, np.rad2deg(theta[:90]) - 90)[::-1], truth)
    data = simulate.sinogram(subject, theta, rho + offset)
    assert distance(reconstruct("pet", data, options={"antialias": True}), truth) < 0.95 * peer

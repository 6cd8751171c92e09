"""A call that names no method gets a good image, whatever the scan; one that names a method gets that."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import recon
from recon import simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import phantom
from tests.scenes import attenuation_map, distance, reconstruct, scan

pytestmark = pytest.mark.filterwarnings("error::recon.DataWarning")


def chest(modality, views=64, bins=65, arc=360, strength=1, counts=None, name="textured_31"):
    body, (theta, rho) = phantom(name), paper_axes(views, bins, 16)
    absorber = body.attenuation.scaled(strength) if modality == "spect" else None
    data = simulate.sinogram(body, theta * arc / 360, rho, absorber, True)
    mu = absorber and simulate.image(absorber, bins)
    return simulate.add_noise(data, counts) if counts else data, mu, simulate.image(body, bins)


@pytest.mark.parametrize(
    ("modality", "conditions", "method", "reason", "bound"),
    [
        ("spect", {"counts": 1e5}, "weighted", "noisy", 0.22),
        ("spect", {"views": 120, "bins": 128, "name": "myocardium"}, "weighted", "streaks", 0.08),
        ("spect", {"strength": 2.9}, "osem", "attenuation is strong", 0.17),
        ("spect", {"arc": 180, "counts": 1e5}, "osem", "do not go all round", 0.22),
        ("spect", {"views": 12}, "osem", "few", 0.22),
        ("pet", {"counts": 1e5}, "spline", "many", 0.2),
        ("pet", {"views": 24}, "osem", "few", 0.16),
        ("pet", {"arc": 250}, "osem", "not evenly", 0.08),
    ],
)
def test_the_choice_suits_the_scan_and_is_recorded(modality, conditions, method, reason, bound):
    data, mu, truth = chest(modality, **conditions)
    image = reconstruct(modality, data, mu, method=None)
    assert image.method == method and reason in image.method_chosen_because and distance(image, truth) < bound


@given(
    modality=st.sampled_from(["pet", "spect"]),
    views=st.sampled_from([16, 32, 60, 96]),
    bins=st.sampled_from([49, 64]),
    arc=st.sampled_from([180, 270, 360]),
    strength=st.floats(0.5, 2.5),
    counts=st.sampled_from([None, 1e5, 1e7]),
    number=st.integers(100, 199),
)
def test_no_ordinary_scan_is_refused_or_comes_out_poorly(
    modality, views, bins, arc, strength, counts, number
):
    data, mu, truth = chest(modality, views, bins, arc, strength, counts, f"drawn_{number}")
    image = reconstruct(modality, data, mu, method=None)
    assert distance(image, truth) < 0.4 and float(image.sum() / truth.sum()) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("modality", ["pet", "spect"])
@pytest.mark.parametrize("name", ["smooth", "gaussians"])
@pytest.mark.parametrize("shape", [(200, 65), (64, 65), (120, 49)])
def test_clean_smooth_data_lose_nothing(modality, name, shape):
    given = scan(modality, name, *shape)
    exact = reconstruct(modality, *given)
    for keywords in ({"method": None}, {"denoise": "auto"}):
        np.testing.assert_array_equal(reconstruct(modality, *given, **keywords), exact)


@pytest.mark.parametrize("keywords", [{"method": "spline"}, {"degree": 3}, {"options": {"antialias": False}}])
def test_a_named_method_is_not_denoised_and_warns_of_its_noise(keywords):
    data, mu, _ = chest("spect", counts=1e5)
    with pytest.warns(recon.DataWarning, match="negative in so many places"):
        image = recon.reconstruct_spect(data, mu, **keywords)
    assert (image.method, image.denoise) == ("spline", "none") and "method_chosen_because" not in image.attrs


@pytest.mark.parametrize(("denoise", "recorded"), [(None, "none"), (1.5, "fixed")])
def test_a_denoising_that_is_given_is_obeyed(denoise, recorded):
    data, mu, _ = chest("spect", counts=1e6)
    image = recon.reconstruct_spect(data, mu, denoise=denoise)
    np.testing.assert_array_equal(
        image, recon.reconstruct_spect(data, mu, method="weighted", denoise=denoise)
    )
    assert image.denoise == recorded


@pytest.mark.parametrize("keywords", [{}, {"method": "osem"}, {"size": 30}])
@pytest.mark.parametrize("arc", [180, 360])
def test_the_command_makes_the_same_image(tmp_path, arc, keywords):
    data, mu, _ = chest("spect", arc=arc, counts=1e6)
    recon.save(data, tmp_path / "scan.zarr")
    recon.save(mu, tmp_path / "mu.zarr")
    theirs = recon.reconstruct_scan(tmp_path / "scan.zarr", attenuation=tmp_path / "mu.zarr", **keywords)
    assert distance(theirs, recon.reconstruct_spect(data, mu, **keywords)) < 1e-9


@pytest.mark.parametrize("modality", ["pet", "spect"])
@pytest.mark.parametrize("size", [17, 33, 100])
def test_large_pixels_hold_the_mean_of_a_small_source(modality, size):
    shape = {"kind": "ellipse", "value": 1, "centre": [3.3, -1.2], "semi_axes": [0.4, 0.3]}
    source, absorber = phantom({"field_radius": 16, "shapes": [shape]}), phantom("smooth").attenuation
    data = simulate.sinogram(
        source, *paper_axes(256, 129, 16), absorber if modality == "spect" else None, True
    )
    image = reconstruct(
        modality, data, attenuation_map() if modality == "spect" else None, method=None, size=size
    )
    assert float(image.sum()) * (32 / (size - 1)) ** 2 == pytest.approx(np.pi * 0.12, rel=0.05)


@pytest.mark.parametrize("labels", [[0, 2, 1], [0, 1, 9]])
def test_slices_that_are_no_neighbours_do_not_mix(labels):
    scans = [chest("pet", counts=1e5, name=name)[0] for name in ("myocardium", "hot_discs", "drawn_4")]
    images = recon.reconstruct_pet(xr.concat(scans, "slice").assign_coords(slice=labels))
    assert distance(images, [recon.reconstruct_pet(one) for one in scans]) < 1e-9


@pytest.mark.parametrize("scatter", [0, 0.3])
def test_penalised_keeps_the_counts_of_a_weak_slice(scatter):
    data, mu, _ = chest("spect", 48, 49)
    expected = xr.concat([data * (total / float(data.sum())) for total in (1e5, 400)], "slice")
    background = 0 * expected + scatter * expected.mean(["theta", "rho"])
    counts = expected.copy(data=np.random.default_rng(0).poisson(expected + background).astype(float))
    image = recon.reconstruct_spect(counts, mu, method="penalised", scatter=background if scatter else None)
    explained = (recon.Projector(counts, mu).forward(image) + background).sum(["theta", "rho"])
    np.testing.assert_allclose(explained, counts.sum(["theta", "rho"]), rtol=0.08 if scatter else 0.02)

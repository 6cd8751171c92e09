"""The phantoms here are random, and are neither those tuned on nor those of the default study."""

import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from recon import simulate
from recon.solver import blocks
from tests.lesions import chests, contrast_kept, errors, lesions, noisy
from tests.scenes import distance, error, ground_truth, reconstruct, scan

UNSEEN = ["drawn_901", "drawn_902", "drawn_903"]
SIGMAS = (0, 0.5, 0.8, 1.1, 1.4, 1.8, 2.3)  # pixels


def noisy_scan(modality, name, counts, realisations=None):
    data, integrals = scan(modality, name)
    return simulate.add_noise(data, counts, realisations, seed=7), integrals


def best_error(images, name):
    return min(
        error(image.copy(data=ndimage.gaussian_filter(image.values, sigma)), name)
        for image, sigma in itertools.product(images, SIGMAS)
    )


@pytest.mark.parametrize("name", UNSEEN)
@pytest.mark.parametrize(("counts", "allowed"), [(1e6, 1.0), (1e5, 1.1)])
def test_spect_against_the_best_osem(name, counts, allowed):
    given = noisy_scan("spect", name, counts)
    rivals = [
        reconstruct("spect", *given, method="osem", options={"iterations": n}) for n in (1, 2, 3, 4, 6, 9)
    ]
    assert error(reconstruct("spect", *given, denoise="auto"), name) <= allowed * best_error(rivals, name)


@pytest.mark.parametrize("name", UNSEEN)
@pytest.mark.parametrize(("counts", "allowed"), [(1e6, 1.0), (1e5, 1.1)])
def test_pet_against_the_best_fbp(name, counts, allowed):
    given = noisy_scan("pet", name, counts)
    rivals = [
        reconstruct("pet", *given, method="fbp", options={"window": w})
        for w in ("ramp", "shepp-logan", "hann")
    ]
    assert error(reconstruct("pet", *given, denoise="auto"), name) <= allowed * best_error(rivals, name)


@pytest.mark.parametrize("name", UNSEEN)
@pytest.mark.parametrize("counts", [1e6, 1e5])
@pytest.mark.parametrize("modality", ["pet", "spect"])
def test_the_body_is_unbiased(modality, name, counts):
    images = reconstruct(modality, *noisy_scan(modality, name, counts, 4), denoise="auto")
    assert abs(ground_truth(name, 100).biases(images.values.mean(axis=0))["body"]) < 0.03


@pytest.mark.parametrize("modality", ["pet", "spect"])
@pytest.mark.parametrize("name", ["smooth", "myocardium", "hot_discs", "drawn_904"])
@pytest.mark.parametrize("shape", [(200, 100), (64, 64), (32, 24)])
def test_clean_data_come_out_no_worse(modality, name, shape):
    plain, automatic = (
        reconstruct(modality, *scan(modality, name, *shape), denoise=d) for d in (None, "auto")
    )
    assert error(automatic, name) <= error(plain, name)


@pytest.mark.parametrize("scale", [1e-9, 0.37, 1e9])
def test_scaled_counts_work_as_integers_do(scale):
    data, integrals = noisy_scan("spect", "drawn_901", 1e5)
    counts = (data / data.value_per_count).round().astype(np.uint16)
    expected = reconstruct("spect", counts, integrals, denoise="auto")
    assert distance(reconstruct("spect", counts * scale, integrals, denoise="auto") / scale, expected) < 1e-9
    assert expected.denoise == "auto" and 0.2 < expected.denoise_relative_noise < 0.6


def test_neighbouring_slices_help_and_realisations_stay_apart():
    data, integrals = noisy_scan("spect", "drawn_902", 1e5, 8)
    apart = reconstruct("spect", data, integrals, denoise="auto")
    together = reconstruct("spect", data.rename(realisation="slice"), integrals, denoise="auto")
    assert error(together, "drawn_902") < 0.8 * error(apart, "drawn_902")
    assert distance(apart[3], reconstruct("spect", data[3], integrals, denoise="auto")) < 1e-9


def test_unlike_neighbours_do_little_harm():
    names = [f"drawn_{905 + k}" for k in range(4)]
    data, mu = (
        xr.concat(parts, "slice") for parts in zip(*(noisy_scan("spect", n, 1e6) for n in names), strict=True)
    )
    for index, image in enumerate(reconstruct("spect", data, mu, denoise="auto")):
        alone = reconstruct("spect", data[index], mu[index], denoise="auto")
        assert error(image, names[index]) < 1.25 * error(alone, names[index])


def test_a_number_is_a_gaussian_of_that_fwhm():
    truth = ground_truth("smooth", 100).truth
    expected = ndimage.gaussian_filter(truth, 2.0 / 2.35482 / (32 / 99))
    assert distance(reconstruct("spect", *scan("spect"), denoise=2.0), expected) < 1e-3


@pytest.mark.parametrize(
    ("views", "counts", "allowed"), [(120, 1e6, 0.85), (120, 1e5, 1), (32, 1e5, 1), (120, 2e4, 1.1)]
)
def test_the_default_image_keeps_activity_and_matches_tuned_osem(views, counts, allowed):
    data, mu, truth = chests(views)
    data = noisy(data, counts)
    image = reconstruct("spect", data, mu, denoise="auto")
    rivals = [
        reconstruct("spect", data, mu, method="osem", options={"iterations": n}) for n in (1, 2, 3, 4, 6)
    ]
    tuned = np.min(
        [
            errors(one.copy(data=ndimage.gaussian_filter(one, sigma, axes=(1, 2))), truth)
            for one in rivals
            for sigma in SIGMAS
        ],
        0,
    )
    assert (errors(image, truth) / tuned).mean() <= allowed
    assert image.min() >= 0 and float(image.sum() / truth.sum()) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("modality", "method"), [("pet", "spline"), ("pet", "fbp"), ("spect", "chang"), ("spect", "osem")]
)
def test_every_method_keeps_its_total_in_a_field_of_air(modality, method):
    given = noisy_scan(modality, "hot_discs", 2e4)
    plain, automatic = (reconstruct(modality, *given, method=method, denoise=how) for how in (None, "auto"))
    assert automatic.min() >= 0 and float(automatic.sum() / plain.sum()) == pytest.approx(1, abs=0.02)


def test_a_faint_lesion_is_kept():
    data, mu, _ = chests()
    absent = [noisy(data, 2e5, seed) for seed in range(4)]
    present = [one + noisy(lesions()[0], 2e5, 9 + seed, data) for seed, one in enumerate(absent)]
    images = [
        reconstruct("spect", xr.concat(scans, "realisation"), mu, denoise="auto")
        for scans in (present, absent)
    ]
    assert contrast_kept((images[0] - images[1]).mean("realisation")) >= 0.55


def test_streaks_go_without_noise_too():
    data, mu, truth = chests()
    assert errors(reconstruct("spect", data, mu, denoise="auto"), truth).mean() < 0.065


@pytest.mark.parametrize(("modality", "room"), [("spect", 5e6), ("pet", 1)])
def test_no_slice_is_a_seam_however_the_work_is_cut(monkeypatch, modality, room):
    data, integrals = scan(modality, "cold_lungs", 48, 48)
    along = xr.DataArray((np.arange(40) >= 10) * 1.0, dims="slice")
    stack = simulate.add_noise((along * data).astype(np.float32), 3e6)
    whole = reconstruct(modality, stack, integrals, denoise="auto")
    roughness = whole.values[10:, ground_truth("cold_lungs", 48).regions["body"]].std(axis=1)
    assert roughness.max() < 1.6 * np.median(roughness)
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", room)
    assert distance(reconstruct(modality, stack, integrals, denoise="auto"), whole) < 1e-4

import numpy as np
import pytest

from recon import reconstruct_spect, simulate
from recon.core.geometry import paper_axes
from recon.methods import posterior
from recon.phantoms.catalogue import phantom
from tests.lesions import chests, errors, noisy
from tests.scenes import attenuation_map, distance, error, reconstruct, scan


def test_it_beats_automatic_denoising_and_keeps_the_total():
    data, mu, truth = chests(32)
    image, rival = (
        reconstruct_spect(noisy(data, 1e5), mu, **how)
        for how in ({"method": "penalised"}, {"denoise": "auto"})
    )
    assert np.all(errors(image, truth) < errors(rival, truth)) and image.min() >= 0
    assert float(image.sum() / truth.sum()) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("modality", "name", "arc"), [("spect", "myocardium", 180), ("pet", "hot_discs", 360)]
)
def test_it_has_converged_whatever_the_scale_and_the_batch(modality, name, arc, monkeypatch):
    data = simulate.add_noise(scan(modality, name, 32, 40, 0.3, arc)[0], 1e5, 2)
    mu = attenuation_map(name, 40) if modality == "spect" else None
    images = reconstruct(modality, data, mu, method="penalised")
    assert error(images, name) < 1.05 * error(reconstruct(modality, data, mu, method="osem"), name)
    assert distance(reconstruct(modality, data[1] * 1e-7, mu, method="penalised") * 1e7, images[1]) < 1e-6
    monkeypatch.setattr(posterior, "_TOLERANCE", 2e-5)
    monkeypatch.setattr(posterior, "_MOST_PASSES", 3000)
    assert distance(images, reconstruct(modality, data, mu, method="penalised")) < 0.02


def test_strength_flattens():
    data = simulate.add_noise(scan("spect", "myocardium", 32, 40)[0], 1e5)
    images = (
        reconstruct_spect(data, attenuation_map("myocardium"), method="penalised", options={"strength": s})
        for s in (0.2, 1, 5)
    )
    assert np.all(np.diff([float(abs(image.diff("x1")).sum()) for image in images]) < 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["drawn_102", "drawn_905"])
def test_it_settles_on_few_views_of_many_counts(name):
    """Rays that graze the body pull hardest then."""
    chest, axes = phantom(name), paper_axes(32, 128, 16)
    data = simulate.add_noise(simulate.sinogram(chest, *axes, chest.attenuation, True), 1e6, 4)
    images, rivals = (
        reconstruct_spect(data, attenuation_map(name, 128), **how)
        for how in ({"method": "penalised"}, {"denoise": "auto"})
    )
    truth = simulate.image(chest, 128)
    assert max(distance(image, truth) for image in images) < min(distance(image, truth) for image in rivals)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bins", [49, 97])
def test_an_image_that_blows_up_and_vanishes_within_a_pass_starts_again(bins):
    """The tails of Gaussians, without noise, make the likelihood curve most sharply."""
    assert (
        error(
            reconstruct("pet", scan("pet", "gaussians", 48, bins)[0], None, method="penalised"), "gaussians"
        )
        < 0.04
    )

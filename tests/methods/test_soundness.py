"""Wherever a sweep can take a method, its error is bounded or it warns."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import recon
from recon import simulate
from recon.core import doubts
from recon.core.geometry import paper_axes
from recon.methods import METHODS
from recon.phantoms.catalogue import phantom
from tests.scenes import distance, reconstruct, scan


def error_and_warnings(method, modality, name, views, bins, strength=1):
    chest, axes = phantom(name), paper_axes(views, bins, 16)
    mu = chest.attenuation.scaled(strength) if modality == "spect" else None
    with doubts.collected() as said:
        data = simulate.sinogram(chest, *axes, mu)
        image = reconstruct(modality, data, mu and simulate.sinogram(mu, *axes), method=method)
    return distance(image, simulate.image(chest, bins)), said


@pytest.mark.parametrize(("method", "modality"), [(n, m) for n, one in METHODS.items() for m in one.angles])
@settings(max_examples=10)
@given(
    views=st.integers(2, 32).map(lambda half: 2 * half),
    bins=st.integers(16, 130),
    strength=st.floats(0, 1.5),
    chest=st.integers(0, 50),
)
def test_the_error_is_bounded_or_there_is_a_warning(method, modality, views, bins, strength, chest):
    error, said = error_and_warnings(method, modality, f"drawn_{chest}", views, bins, strength)
    assert error < 1 or said


@pytest.mark.parametrize(("views", "bins", "limit"), [(16, 256, 1), (16, 1024, 1), (32, 512, 0.5)])
def test_weighted_stays_stable_with_few_views(views, bins, limit):
    error, said = error_and_warnings("weighted", "spect", "myocardium", views, bins)
    assert error < limit and "far too few" in said[0]


def test_the_attributes_name_what_ran():
    data, mu = scan("spect", "myocardium", 48, 33)
    with pytest.warns(recon.DataWarning, match="gauss_panels"):
        image = recon.reconstruct_spect(
            simulate.add_noise(data, 1e5), mu, method="paper", options={"gauss_panels": 8}, denoise="auto"
        )
    assert (image.method, image.method_asked_for) == ("weighted", "paper")
    assert "gauss_panels" not in image.attrs


def test_threads_keep_their_warnings_apart():
    both = Barrier(2)

    def warnings_at(views):
        with doubts.collected() as said:
            both.wait()
            recon.reconstruct_pet(scan("pet", "myocardium", views, 64)[0])
            both.wait()
        return said

    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as pool:
        few, enough = pool.map(warnings_at, (4, 128))
    assert len(few) == 1 and not enough

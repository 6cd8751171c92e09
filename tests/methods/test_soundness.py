"""A named method is accurate on good data, and where it does poorly it warns of the true cause."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import recon
from recon import simulate
from recon.core import doubts, inputs
from recon.core.geometry import paper_axes
from recon.methods import METHODS, osem
from recon.operators.projection import Projector
from recon.phantoms import raster
from recon.phantoms.catalogue import phantom
from tests.scenes import distance, reconstruct, scan


def error_and_warnings(method, modality, name, views, bins, strength=1):
    chest, axes = phantom(name), paper_axes(views, bins, 16)
    mu = chest.attenuation.scaled(strength) if modality == "spect" else None
    with doubts.capture_warnings() as said:
        data = simulate.sinogram(chest, *axes, mu)
        image = reconstruct(modality, data, mu and simulate.sinogram(mu, *axes), method=method)
    return distance(image, simulate.image(chest, bins)), said


def attenuation_of(chest, max_line_integral):
    axes = paper_axes(90, 99, 16)
    return chest.attenuation.scaled(
        max_line_integral / float(simulate.sinogram(chest.attenuation, *axes).max())
    )


def on_a_chest(
    method,
    modality,
    views,
    bins,
    axis,
    max_line_integral,
    chest,
    is_map=False,
    size=None,
    counts=None,
    options=None,
):
    """The error and the warnings. The detector's middle is off the axis by that share of its width."""
    body = phantom(f"drawn_{chest}")
    mu, (theta, rho) = (
        attenuation_of(body, max_line_integral),
        paper_axes(views, bins, 16 / (1 - 2 * abs(axis))),
    )
    integrals = simulate.sinogram(mu, theta, rho := rho + axis * np.ptp(rho))
    data = simulate.sinogram(body, theta, rho, mu if modality == "spect" else None)
    data = data if modality == "spect" else data * np.exp(-integrals)
    data = simulate.add_noise(data, counts) if counts else data
    with doubts.capture_warnings() as said:
        given = simulate.image(mu, 65) if is_map else integrals
        image = reconstruct(
            modality, data, given, method=method, size=size, options=options, ignore_checks=True
        )
    truth = raster.truth(body, image.x1.values)
    assert image.values.any()
    return np.linalg.norm(image - truth) / np.linalg.norm(truth), said


# `fbp` corrects no attenuation in SPECT, and says so in its attrs.
PAIRS = [(name, modality) for name, one in METHODS.items() for modality in one.angles]
PAIRS.remove(("fbp", "spect"))


EXAMPLES = pytest.mark.parametrize("examples", [8, pytest.param(150, marks=pytest.mark.slow)])
# In SPECT, the paper's shortcuts and Chang's correction are approximate, and the exact formulas ring.
# In PET, a fit that converges follows the aliasing of point samples at edges, and `rdp` smooths least.
BOUNDS = {"spect": {"paper": 0.7, "chang": 0.45, "spline": 0.35, "spectral": 0.4}, "pet": {"rdp": 0.3}}


@pytest.mark.parametrize(("method", "modality"), PAIRS)
@EXAMPLES
def test_on_good_data_the_error_is_small_and_nothing_is_said(method, modality, examples):
    @settings(max_examples=examples)
    @given(
        bins=st.integers(48, 72),
        views_a_bin=st.sampled_from([3, 4]),
        axis=st.just(0) | st.floats(-0.05, 0.05),
        max_line_integral=st.floats(1.2, 3),
        is_map=st.booleans(),
        chest=st.integers(0, 50),
    )
    def check(bins, views_a_bin, axis, max_line_integral, is_map, chest):
        error, said = on_a_chest(
            method, modality, views_a_bin * bins, bins, axis, max_line_integral, chest, is_map
        )
        assert error < BOUNDS[modality].get(method, 0.25) and not said

    check()


@pytest.mark.parametrize(("method", "modality"), PAIRS)
@EXAMPLES
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_large_error_comes_with_a_cause_that_is_true(method, modality, examples):
    @settings(max_examples=examples)
    @given(
        views=st.integers(2, 32).map(lambda half: 2 * half) | st.sampled_from([200, 720]),
        bins=st.integers(8, 80),
        size=st.none() | st.integers(4, 130),
        axis=st.just(0) | st.floats(-0.24, 0.24),
        max_line_integral=st.floats(0.1, 5) | st.floats(5, 14),
        counts=st.sampled_from([None, None, 30, 300, 1e9]),
        is_map=st.booleans(),
        chest=st.integers(0, 50),
    )
    def check(views, bins, size, axis, max_line_integral, counts, is_map, chest):
        error, said = on_a_chest(
            method, modality, views, bins, axis, max_line_integral, chest, is_map, size, counts
        )
        holds = {
            "views are far too few": views < 4 * bins,
            "views of the attenuation": not is_map and views < 36,
            "too few to show": bins * (1 - 2 * abs(axis)) < 13,
            "too few to follow": bins * (1 - 2 * abs(axis)) < 5 * max_line_integral,
            "attenuation is too strong": modality == "spect" and max_line_integral > 5.5,
            "mostly noise": counts in (30, 300),
            "too small to show": size is not None and size < 12,
            "negative in so many places": error > 0.3,
        }
        causes = [holds[words] for message in said for words in holds if words in message]
        assert all(causes) and (causes or error < 0.9), (error, said)

    check()


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (("spline", "spect", 14, 9, 0, 3, 22), "9 bins are too few to show an object"),
        (("osem", "pet", 6, 28, 0.1875, 11, 16), "of which 18 lie evenly about the axis"),
        (("penalised", "pet", 54, 59, 0, 14, 16), "too few to follow an attenuation"),
        (("paper", "spect", 14, 33, 0, 1, 1), "negative in so many places"),
        (("spectral", "spect", 38, 16, 0, 5, 0), "negative in so many places"),
        (("osem", "spect", 8, 28, 0, 6.4, 23), "give the attenuation as a map"),
    ],
)
def test_a_coarse_scan_that_is_wrong_names_its_cause(case, cause):
    options = {"interpolate_views": 1} if case[0] in ("spline", "spectral") else None
    error, said = on_a_chest(*case, options=options)
    assert error > 1 and len(said) == 1 and cause in said[0]
    if "as a map" in cause:  # The advice works.
        error, said = on_a_chest(*case, is_map=True)
        assert error < 0.6 and not said


@pytest.mark.parametrize("axis", [0.13, -0.2])
def test_off_the_axis_the_papers_method_does_as_well_with_a_map_as_with_line_integrals(axis):
    with_map, with_integrals = (
        on_a_chest("paper", "spect", 200, 46, axis, 3, 33, is_map)[0] for is_map in (True, False)
    )
    assert with_map == pytest.approx(with_integrals, rel=0.15)


@pytest.mark.parametrize(
    ("method", "max_line_integral"), [("weighted", 12), ("chang", 9), ("spline", 7), ("osem", 12)]
)
def test_strong_attenuation_is_named_however_many_views_there_are(method, max_line_integral):
    body, axes = phantom("smooth"), paper_axes(360, 33, 16)
    mu = attenuation_of(body, max_line_integral)
    with doubts.capture_warnings() as said:
        data = simulate.sinogram(body, *axes, mu)
        image = reconstruct("spect", data, simulate.sinogram(mu, *axes), method=method)
    if method == "osem":  # The advice works.
        assert not said and distance(image, simulate.image(body, 33)) < 0.1
    else:
        assert len(said) == 1 and f"attenuation is too strong for {method}" in said[0]


def disc_of(value, radius, centre=(0, 0)):
    shape = {"kind": "ellipse", "value": value, "centre": list(centre), "semi_axes": [radius] * 2}
    return phantom({"field_radius": 35, "shapes": [shape]})


@pytest.mark.filterwarnings("error::recon.DataWarning")
def test_the_bright_rim_of_attenuated_pet_data_is_no_truncation():
    axes = paper_axes(96, 64, 35)
    for radius in np.linspace(9.5, 10.5, 5).tolist():
        integrals = simulate.sinogram(disc_of(0.096, radius), *axes)
        recon.reconstruct_pet(simulate.sinogram(disc_of(1, radius), *axes) * np.exp(-integrals), integrals)


def test_osem_keeps_a_small_sources_activity_on_larger_pixels():
    data = simulate.sinogram(disc_of(1, 1.75, (7.2, 4.6)), *paper_axes(96, 64, 35), bin_average=True)
    for size in (20, 32):
        image = recon.reconstruct_pet(data, method="osem", size=size)
        assert float(image.sum()) * (70 / (size - 1)) ** 2 == pytest.approx(np.pi * 1.75**2, rel=0.02)


def test_penalised_recovers_from_steps_that_are_too_long():
    theta, rho = paper_axes(48, 41, 16)
    with doubts.capture_warnings() as said:
        image = recon.reconstruct_pet(
            simulate.sinogram(phantom("smooth"), theta, rho + 3.2), method="penalised"
        )
    assert not said and distance(image, simulate.image(phantom("smooth"), 41)) < 0.05


@pytest.mark.parametrize(("method", "views"), [("osem", 16), ("osem", 360), ("penalised", 360)])
def test_thirty_counts_keep_their_total_and_leave_other_slices_alone(method, views):
    exact = scan("pet", "smooth", views, 41)[0]
    few, many = (simulate.add_noise(exact, counts) for counts in (30, 1e6))
    with pytest.warns(recon.DataWarning, match="mostly noise"):
        alone = recon.reconstruct_pet(few, method=method)
    with doubts.capture_warnings():
        both = recon.reconstruct_pet(xr.concat([few, many], "slice"), method=method)
    expected = simulate.image(phantom("smooth"), 41).sum() * few.sum() / exact.sum()
    assert float(alone.sum() / expected) == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(both, [alone, recon.reconstruct_pet(many, method=method)], atol=1e-9)


def test_the_derivative_of_a_starved_slice_is_that_of_differences():
    data = simulate.add_noise(scan("pet", "myocardium", 16, 21)[0], 20)
    geometry = inputs.check_sinogram(data).geometry
    projector, counts = Projector(geometry, geometry.native_grid), (data / data.max()).values[None]
    weights, steps = np.random.default_rng(0).random((1, 21, 21)), []

    def total(counts, steps=None):
        *_, image = osem.passes(projector, counts, 1.0, osem.Options(2), steps)
        return (weights * image).sum()

    before, change = total(counts, steps), 1e-7 * counts * np.random.default_rng(1).random(counts.shape)
    slope = osem.derivative_by_counts(projector, counts, steps, weights)
    assert np.all(steps[0].share < 1)
    assert (slope * change).sum() == pytest.approx(total(counts + change) - before, rel=1e-4)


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
        with doubts.capture_warnings() as said:
            both.wait()
            reconstruct("pet", scan("pet", "myocardium", views, 64)[0])
            both.wait()
        return said

    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as pool:
        few, enough = pool.map(warnings_at, (4, 128))
    assert len(few) == 1 and not enough

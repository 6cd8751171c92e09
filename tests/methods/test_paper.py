import numpy as np
import pytest

import recon
from recon.smoothing.paper_filters import Filters, filtered
from tests.methods import term_by_term
from tests.scenes import distance, error, reconstruct, scan


def inner_points(size):
    x1, x2 = np.meshgrid(*[np.linspace(-1, 1, size)] * 2)
    inside = np.hypot(x1, x2) < 0.97
    return inside, x1[inside], x2[inside]


@pytest.mark.parametrize("name", ["myocardium", "shepp_logan"])
def test_pet_is_the_formula(name):
    data = scan("pet", name, 50, 100)[0]
    inside, *points = inner_points(42)
    expected = term_by_term.finalf(
        [term_by_term.View(row) for row in data.values], data.theta.values, *points
    )
    image = recon.reconstruct_pet(data.values, method="paper", size=42).values
    assert np.abs(image[inside] - expected).max() < 1e-6 * np.abs(expected).max()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("smooth", {}),
        ("myocardium", {}),
        ("myocardium", {"f_angles": 6, "gauss_panels": 2, "difference_step": 0.5}),
    ],
)
def test_spect_is_the_formula(name, options):
    # 18 views, so that no pixel lies at tau = 0, where rounding would choose between two branches.
    data, integrals = scan("spect", name, 18, 24)
    inside, *points = inner_points(14)
    step, every = 2 / 13 * options.get("difference_step", 1), 18 // options.get("f_angles", 18)
    expected = term_by_term.finalp(
        data.values, integrals.values, data.theta.values, *points, step, every, options.get("gauss_panels", 1)
    )
    image = recon.reconstruct_spect(data.values, integrals.values, method="paper", size=14, options=options)
    assert distance(image.values[inside], expected) < 1e-3


@pytest.mark.parametrize("modality", ["pet", "spect"])
def test_pixels_on_knots_are_no_worse_than_others(modality):
    on, off = (
        reconstruct(modality, *scan(modality, "smooth", 64, 41), method="paper", size=n) for n in (41, 43)
    )
    assert np.isfinite(on).all()
    assert error(on) < 1.1 * error(off) < 0.11


def test_more_panels_and_a_shorter_step_approach_the_truth():
    options = {"gauss_panels": 16, "difference_step": 0.05}
    assert (
        error(reconstruct("spect", *scan("spect", "smooth", 64, 64), method="paper", options=options)) < 2e-3
    )


@pytest.mark.parametrize("name", ["paper_cold_lungs", "paper_hot_discs", "paper_myocardium"])
def test_figure_8_is_accurate_on_the_unit_disc(name):
    data, integrals = scan("spect", name)
    image = reconstruct("spect", data, integrals, method="paper", size=140)
    assert 0.24 < integrals.max() < 0.27 and error(filtered(image, "spect", Filters()), name) <= 0.13


MEASURED_VIEWS = {"options": {"interpolate_views": 1}}  # as the paper's method has them


def test_the_weak_attenuation_s_gap_to_spline_is_the_difference_step():
    scanned, name = scan("spect", "paper_myocardium"), "paper_myocardium"
    ours, whole, eighth = (
        error(reconstruct("spect", *scanned, size=140, **how), name)
        for how in (
            MEASURED_VIEWS,
            {"method": "paper"},
            {"method": "paper", "options": {"difference_step": 0.125}},
        )
    )
    assert whole > 1.4 * ours and eighth < 1.02 * ours


def test_in_a_chest_what_is_left_is_the_interpolation_of_terms_that_should_cancel():
    data, integrals = scan("spect", "cold_lungs", 120, 60)
    how = {"method": "paper", "size": 70, "options": {"gauss_panels": 16, "difference_step": 0.125}}
    # More bins by interpolation add no information, but the terms cancel on each of them.
    finer = [one.interp(rho=np.linspace(-16, 16, 237), method="cubic") for one in (data, integrals)]
    ours = error(reconstruct("spect", data, integrals, size=70, **MEASURED_VIEWS), "cold_lungs")
    assert error(reconstruct("spect", data, integrals, **how), "cold_lungs") > 2 * ours
    assert error(reconstruct("spect", *finer, **how), "cold_lungs") < 1.1 * ours

"""The interpolation of views, the full order in SPECT, and STIR's test of a uniform cylinder."""

import numpy as np
import pytest

import recon
from recon import simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import phantom

pytestmark = pytest.mark.filterwarnings("ignore::recon.DataWarning")


def errors(measure="relative_l2", modality="spect", **keys):
    return (
        recon.sweep(modality=modality, stages="unfiltered", measures=measure, **keys)[measure]
        .squeeze()
        .values
    )


@pytest.mark.parametrize("given", ["line_integrals", "map"])
def test_a_clinics_views_leave_no_streaks(given):
    fixed, vary = (
        {"angles": 120, "bins": 128, "method_attenuation": given},
        {"interpolate_views": ["default", 1]},
    )
    found = errors(phantoms="myocardium", methods=["spline", "spectral"], fixed=fixed, vary=vary)
    assert found[0, 0] < 0.13 and found[1, 0] < 0.17 and found[:, 1].min() > 0.45


@pytest.mark.parametrize("angles", [24, 45, 120])
def test_smooth_data_lose_nothing(angles):
    vary, fixed = {"interpolate_views": ["auto", 1]}, {"angles": angles, "bins": 65}
    found = errors(phantoms=["gaussians", "smooth"], methods=["spline", "spectral"], fixed=fixed, vary=vary)
    assert np.all(found[..., 0] <= 1.02 * found[..., 1])


@pytest.mark.parametrize(("arc", "views", "offset"), [(1, 60, 0), (1, 61, 0.3), (2, 121, 0), (2, 120, 0.3)])
def test_interpolated_views_of_smooth_data_are_the_measured_ones(arc, views, offset):
    rho = paper_axes(8, 129, 16)[1]
    few, many = (
        simulate.sinogram(
            phantom("gaussians"), 0.4 + np.arange(count) * arc * np.pi / count, rho + offset / 4
        )
        for count in (views, 3 * views)
    )
    found = recon.reconstruct_pet(few, options={"interpolate_views": 3})
    np.testing.assert_allclose(
        found, recon.reconstruct_pet(many, method="spline"), atol=2e-3 if offset else 1e-7
    )


def test_the_quintic_spline_has_its_full_order_in_spect():
    fixed = {"angles": 200, "interpolate_views": 1}
    coarse, fine = errors(phantoms="gaussians", methods="spline_5", fixed=fixed, vary={"bins": [137, 193]})
    assert fine < 3e-7 and np.log(coarse / fine) / np.log(192 / 136) > 5


def test_a_uniform_cylinder_has_its_activity_within_a_hundredth():
    disc = {"kind": "ellipse", "value": 1, "centre": [2, 1], "semi_axes": [10, 10], "region": "cylinder"}
    water = {"field_radius": 16.5, "shapes": [disc | {"value": 0.096}]}
    cylinder = {"cylinder": {"field_radius": 16.5, "shapes": [disc], "attenuation": water}}
    methods = ["spline", "spectral", "weighted", "osem", "penalised", "paper", "chang"]
    found = errors("bias", phantoms=cylinder, methods=methods, fixed={"angles": 120, "bins": 111})
    assert (abs(found) < 0.01).tolist() == [True] * 5 + [False] * 2, found


def test_smoothing_before_the_formula_beats_smoothing_after_it_and_keeps_the_total():
    keys = {
        "phantoms": "textured_30..33",
        "methods": "spline",
        "fixed": {"angles": 64, "bins": 65, "counts": 1e5},
    }
    before, after = (
        errors(**keys, vary={name: [1, 1.4, 2]}).mean(axis=0).min() for name in ("presmoothing", "denoise")
    )
    assert before < 0.85 * after
    for given in ("map", "line_integrals"):
        fixed = {"presmoothing": 1.4, "method_attenuation": given}
        for modality in ("pet", "spect"):
            total = errors(
                "total",
                modality,
                phantoms="drawn_3",
                methods="spline",
                fixed=fixed | {"attenuation_strength": 1},
            )
            assert total == pytest.approx(1, abs=0.04)


def test_an_odd_number_of_pets_views_is_as_good_over_a_full_turn_as_over_half():
    fixed = {"angles": 15, "bins": 49, "interpolate_views": 6}
    half, full = errors(
        modality="pet", phantoms="gaussians", methods="spline", fixed=fixed, vary={"arc": [180, 360]}
    )
    assert full == pytest.approx(half, rel=1e-6) and full < 0.01

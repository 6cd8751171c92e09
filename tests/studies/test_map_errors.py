"""The map that the methods are given, turned and with noise, against phantoms that are built that way."""

import numpy as np
import pytest

import recon
from recon import InputError, simulate
from recon.phantoms.catalogue import phantom
from recon.phantoms.voxels import averaged
from tests.scenes import distance

BODY = {"kind": "ellipse", "value": 1, "centre": [0, 0], "semi_axes": [9, 9]}


def absorber(centre, angle):
    bump = {"kind": "bump", "value": 0.15, "centre": centre, "semi_axes": [8, 4], "angle": angle}
    return {"field_radius": 16, "units": "1/cm", "shapes": [bump]}


def inputs(vary=None, **fixed):
    own = {"own": {"field_radius": 16, "shapes": [BODY], "attenuation": absorber([4, 0], 10)}}
    return recon.sweep(
        modality="spect", phantoms=own, vary=vary, fixed={"angles": 24, "bins": 65} | fixed
    ).squeeze()


def test_a_map_is_turned_about_the_axis_and_then_moved():
    expected = phantom(absorber([4 * np.cos(np.pi / 6) + 1, 4 * np.sin(np.pi / 6) - 2], 40))
    errors = {"map_rotation": 30, "map_shift": 1, "map_shift_x2": -2}
    exact, drawn = inputs(**errors), inputs(**errors, method_attenuation="map")
    assert (
        distance(exact["attenuation"], simulate.sinogram(expected, exact.theta.values, exact.rho.values))
        < 1e-12
    )
    assert (
        distance(drawn["method_attenuation_map"], averaged(simulate.image(expected, 641), exact.x1.values))
        < 1e-3
    )


def test_each_pixel_has_the_stated_noise_which_follows_the_seed():
    data = inputs({"map_noise": [0, 0.05], "seed": [1, 2]})
    true, given = data["attenuation_map"].values, data["method_attenuation_map"].values
    np.testing.assert_allclose(given[0], [true, true], atol=1e-12)
    first, second = given[1][:, true > 1e-3] / true[true > 1e-3]
    assert (first.mean(), first.std()) == pytest.approx((1, 0.05), abs=0.007)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.2


def test_line_integrals_can_have_no_such_noise():
    with pytest.raises(InputError, match="map_noise needs `method_attenuation: map`"):
        inputs(map_noise=0.1, method_attenuation="line_integrals")

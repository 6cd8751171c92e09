"""A phantom's keys are used, or named as unused."""

import numpy as np
import pytest
import scipy.io

import recon
from recon import simulate
from recon.phantoms.catalogue import phantom
from recon.studies.plan.remarks import remarks

VOLUME = np.zeros((5, 12, 12))
VOLUME[:, 3:8, 4:10] = np.arange(1, 6)[:, None, None]


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("convention", [{}, {"convention": "matlab"}])
@pytest.mark.parametrize("axes", [(1, 2, 0), (0, 1, 2)], ids=["by MATLAB", "by Python"])
def test_a_matlab_volume_is_cut_into_its_slices(axes, convention):
    scipy.io.savemat("v.mat", {"activity": VOLUME.transpose(axes)})
    found = phantom({"file": "v.mat", "pixel_size": "4mm"} | convention).image
    assert found.max(["x1", "x2"]).values.tolist() == [1, 2, 3, 4, 5]


def test_a_stack_whose_slices_may_come_last_is_pointed_out():
    np.save("v.npy", VOLUME.transpose(1, 2, 0))
    with pytest.warns(recon.DataWarning, match="read as 12 slices.*convention matlab"):
        recon.load("v.npy", pixel_size="4mm")
    assert recon.load("v.npy", pixel_size="4mm", convention="matlab").sizes["slice"] == 5


def test_labels_come_from_the_activitys_own_file():
    scipy.io.savemat("v.mat", {"activity": VOLUME[1] / 4, "labels": 7 * (VOLUME[1] > 0)})
    entry = {"file": "v.mat", "variable": "activity", "regions": "v.mat", "pixel_size": "4mm"}
    with pytest.raises(recon.InputError, match="`regions_variable`"):
        phantom(entry)
    assert list(phantom(entry | {"regions_variable": "labels"}).region_labels) == ["region_7"]


def test_a_maps_own_slices_are_taken():
    np.save("v.npy", VOLUME)
    entry = {"file": "v.npy", "pixel_size": "4mm"}

    def mu(slices):
        return phantom(entry | {"slices": "0-1", "attenuation": entry | slices}).attenuation.image

    assert [mu(one).max(["x1", "x2"]).values.tolist() for one in ({}, {"slices": "3-4"})] == [[1, 2], [4, 5]]
    with pytest.warns(recon.DataWarning, match="had no effect"):
        mu({"slices": "0-4"})


DISC = {
    "field_radius": 16,
    "shapes": [{"kind": "ellipse", "value": 1, "centre": [1, 0], "semi_axes": [9, 7]}],
}


def test_an_attenuation_of_shapes_is_converted_by_its_units():
    axes, per_mm = (np.arange(8.0), np.linspace(-16, 16, 9)), [DISC["shapes"][0] | {"value": 0.1}]
    found = simulate.sinogram(phantom(DISC), *axes, phantom(DISC | {"shapes": per_mm, "units": "mm^{-1}"}))
    np.testing.assert_allclose(found, simulate.sinogram(phantom(DISC), *axes, phantom(DISC)))
    with pytest.raises(recon.InputError, match="same length_unit"):
        simulate.sinogram(phantom(DISC | {"length_unit": "mm"}), *axes, phantom(DISC))


def test_a_box_must_rise():
    with pytest.raises(recon.InputError, match="within"):
        phantom(DISC | {"shapes": [DISC["shapes"][0] | {"within": [9, 0, 0, 9]}]})


def test_a_sweep_says_that_its_phantom_has_no_regions(study):
    done = study({"phantoms": "disc"}, phantoms={"disc": DISC})
    assert done.measures.bias.isnull().all() and "no regions" in next(
        remarks(done.sweep, done.config.studies[done.sweep.study][done.sweep.name])
    )


@pytest.mark.parametrize("seed", [4, 230, 695, 735])
def test_a_textured_chest_whose_texture_would_leave_the_field_exists(seed):
    assert phantom(f"textured_{seed}").reach <= 16

"""Bias against noise, detection over a population, tuning without a flaw, and named regions."""

import json

import numpy as np
import pytest
from scipy import stats

import recon
from recon.studies.analyse import datasets, sweep_tables

pytestmark = pytest.mark.filterwarnings("ignore::recon.DataWarning")
SMALL = {"modality": "pet", "stages": "unfiltered"}
SIZES = {"angles": 32, "bins": 33}


def test_bias_and_noise_add_up_to_the_error_and_a_linear_methods_bias_has_no_noise_in_it():
    keys = SMALL | {"phantoms": "drawn_2", "methods": "fbp"}
    clean = recon.sweep(**keys, measures="relative_l2", fixed=SIZES)["relative_l2"].item()
    found = recon.sweep(
        **keys,
        measures=["image_bias", "image_sd", "relative_l2"],
        fixed=SIZES | {"counts": 3e4, "realisations": 6},
    )
    exact = recon.sweep(**keys, measures=["image_bias", "image_sd"], fixed=SIZES | {"realisations": 2})
    assert [exact[name].values.flat[0] for name in ("image_bias", "image_sd")] == pytest.approx([clean, 0])
    bias, sd = (found[name].values.flat[0] for name in ("image_bias", "image_sd"))
    assert bias**2 + sd**2 == pytest.approx((found["relative_l2"].values ** 2).mean())
    assert bias == pytest.approx(clean, rel=0.03) and np.hypot(bias, sd / np.sqrt(6)) > 1.06 * clean


def test_lesions_are_detected_over_the_random_chests():
    found = recon.sweep(
        **SMALL,
        phantoms=["drawn_1..2", "textured_3"],
        methods=["fbp", "osem"],
        measures=["auc", "detectability", "lesion_contrast"],
        fixed=SIZES | {"counts": 2e3, "realisations": 32},
    )
    np.testing.assert_allclose(found["auc"], stats.norm.cdf(found["detectability"] / np.sqrt(2)))
    assert found["auc"].min() > 0.6 and abs(found["lesion_contrast"].mean("realisation") - 0.9).max() < 0.35
    rows = sweep_tables.summary(found).query("measure == 'auc'")
    assert rows.p.notna().sum() == 1 and rows.difference.min() < 0


def test_tuning_can_be_kept_from_knowing_a_flaw():
    keys = SMALL | {"phantoms": "drawn_1", "methods": "fbp", "measures": "relative_l2"}
    keys |= {"fixed": SIZES, "vary": {"centre_shift": [0, 3]}}
    tune = {"phantoms": "drawn_5..6", "vary": {"denoise": [0, 2, 4, 8]}}
    retuned, held = (recon.sweep(**keys, tune=tune | more) for more in ({}, {"fixed": {"centre_shift": 0}}))
    first, second = (row["denoise"] for row in json.loads(retuned.attrs["tuned"]))
    assert first < second and [row["denoise"] for row in json.loads(held.attrs["tuned"])] == [first, first]
    assert held["relative_l2"].values.flat[1] > retuned["relative_l2"].values.flat[1]
    assert set(datasets.row_keys(held).values.flat).isdisjoint(datasets.row_keys(retuned).values.flat)
    with pytest.raises(recon.InputError, match=r"tune\.fixed\.iterations must be a setting of the scan"):
        recon.sweep(**keys, tune=tune | {"fixed": {"iterations": 2}})


def test_a_voxel_phantoms_regions_have_names_and_reach_a_measure():
    labels = np.zeros((33, 33))
    labels[8:26, 6:24], labels[10:16, 9:17] = 1, 7
    image = {"file": np.where(labels == 7, 4.0, labels), "regions": labels, "pixel_size": "1cm"}

    def liver(image, truth, regions):
        assert set(regions) == {"region_1", "liver"}
        return float(image.where(regions["liver"]).sum() / truth.where(regions["liver"]).sum())

    keys = SMALL | {"methods": "fbp", "measures": ["recovery_liver", liver], "fixed": SIZES}
    found = recon.sweep(phantoms={"a": image | {"region_names": {7: "liver"}}}, **keys)
    assert 0.8 < found["liver"].item() == pytest.approx(found["recovery_liver"].item())
    for names in ({3: "liver"}, {1: "liver", 7: "liver"}):
        with pytest.raises(recon.InputError, match="region_names"):
            recon.sweep(phantoms={"a": image | {"region_names": names}}, **keys)

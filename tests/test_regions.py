from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import recon
from recon import simulate
from recon.storage import tables
from tests import cameras
from tests.scenes import attenuation_map, scan

CLEAN, MAP = scan("spect", "myocardium", 32, 32)[0].astype(np.float32), attenuation_map("myocardium", 32)


def regions(size=32):
    grid = attenuation_map("myocardium", size)
    discs = {1: (1, 2.4, 4), 4: (-2, -6, 2.5), 7: (-8, 0, 2)}
    return sum(
        name * ((grid.x2 - x2) ** 2 + (grid.x1 - x1) ** 2 < r**2) for name, (x1, x2, r) in discs.items()
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "weighted"},
        {"method": "weighted", "size": 20, "denoise": 3},
        {"method": "osem"},
        {"method": "spline", "size": 45},
    ],
)
def test_stated_deviations_are_the_spread_over_realisations(keywords):
    many, labels = simulate.add_noise(CLEAN, 1e5, 1200), regions(keywords.get("size", 32))
    images = recon.reconstruct_spect(many, MAP, **keywords)
    means = xr.concat([images.where(labels == name).mean(("x2", "x1")) for name in (1, 4, 7)], "region")
    found = recon.region_means(many[:3], MAP, labels, **keywords)
    assert found.region.values.tolist() == [1, 4, 7] and found.sd.dims == ("realisation", "region")
    np.testing.assert_allclose(found["mean"].T, means[:, :3], atol=1e-4)
    np.testing.assert_allclose(found.sd.mean("realisation"), means.std("realisation"), rtol=0.1)


def test_a_region_through_four_slices_has_half_the_deviation():
    stack = simulate.add_noise(CLEAN, 1e5, 4).rename(realisation="slice")
    one, four = recon.region_means(stack[0], MAP, regions().values), recon.region_means(stack, MAP, regions())
    np.testing.assert_allclose(four.sd, one.sd / 2, rtol=0.05)


def test_scaled_counts_need_their_scale():
    noisy = simulate.add_noise(CLEAN, 1e5)
    counts = (noisy / noisy.value_per_count).round().drop_attrs(deep=False)
    expected = recon.region_means(counts, MAP, regions()).sd
    with pytest.raises(recon.InputError, match=r"raw counts.*value_per_count"):
        recon.region_means(counts * 0.37, MAP, regions())
    np.testing.assert_allclose(
        recon.region_means(counts * 0.37, MAP, regions(), value_per_count=0.37).sd, 0.37 * expected, 1e-4
    )
    np.testing.assert_allclose(recon.region_means(counts * 10, MAP, regions()).sd, 10 * expected, 1e-4)
    with pytest.warns(recon.DataWarning, match="variance of raw counts"):
        recon.region_means((counts * 30.3).round(), MAP, regions())


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (regions() / 2, "whole numbers"),
        (regions() * 0, "whole numbers"),
        (regions() + 1, "outside the disc"),
        (np.ones(5), "image"),
    ],
)
def test_regions_that_cannot_be(labels, cause):
    with pytest.raises(recon.InputError, match=cause):
        recon.region_means(simulate.add_noise(CLEAN, 1e5), MAP, labels)


def test_the_command_line_measures_regions_drawn_on_its_own_image(cli):
    cameras.interfile(Path("scan.hs"))
    np.random.default_rng(0).poisson(np.fromfile("scan.s", "<f4") / 50).astype("<f4").tofile("scan.s")
    water = ("spect", "scan.hs", "--mu", "0.1/cm", "--outline-radius", "120mm")
    cli(*water, "--method", "weighted", "--denoise", "none", "-o", "linear.nii")
    image = recon.load("linear.nii")
    labels = ((image.x1 - 30) ** 2 + (image.x2 - 20) ** 2 < 900) * xr.DataArray(
        [0, 1, 2], {"slice": image.slice}
    )
    recon.save(labels.assign_coords(image.coords), "labels.nii")
    printed = cli(*water, "--regions", "labels.nii", "-o", "table.csv", "-o", "image.nii")
    expected = [float(image.where(labels == name).mean()) for name in (1, 2)]
    assert tables.read_csv("table.csv")["mean"].tolist() == pytest.approx(expected, rel=1e-4)
    assert "noise, not bias" in printed and "smoothed adaptively" in printed

"""Beside STIR's projections and reconstructions of a thorax. docs/formats.md has the commands."""

import re

import numpy as np
import pytest

import recon
from tests.scenes import distance

PIXEL = 3.129  # mm. STIR sums pixels, where we integrate over lengths.


@pytest.fixture
def stir(outside):
    return outside / "stir_outputs"


def on_grid_of(other, path="a.zarr"):
    image = recon.load(path).squeeze()
    return PIXEL * image.interp(x1=other.x1, x2=other.x2, method="cubic").fillna(0)


def test_our_osem_is_stirs(cli, outside, stir):
    mu = outside / "stir_exercises_thorax/spect/CTAC.hv"
    cli(
        "spect",
        stir / "spect/sino.hs",
        "--attenuation",
        mu,
        "--method",
        "osem",
        "--denoise",
        "none",
        "-o",
        "a.zarr",
    )
    theirs = recon.load(stir / "spect/stir_osem_32.hv").squeeze()
    assert distance(on_grid_of(theirs), theirs) < 0.02


def test_our_pet_image_is_half_of_srt2ds(cli, outside, stir):
    cli("pet", stir / "pet/arc.hs", "--denoise", "none", "-o", "a.zarr")
    theirs = recon.load(stir / "pet/SRT2D.hv").squeeze()
    truth = recon.load(outside / "stir_exercises_thorax/pet/emission.hv")
    assert distance(on_grid_of(theirs), theirs / 2) < 0.025
    assert float(on_grid_of(theirs).sum() / truth.sum()) == pytest.approx(1, abs=0.002)


def test_a_rings_uneven_bins(cli, outside, stir):
    assert "resampled" in cli("pet", stir / "pet/raw.hs", "--denoise", "none", "-o", "a.zarr")
    truth = recon.load(outside / "stir_exercises_thorax/pet/emission.hv").squeeze()
    disc = np.hypot(truth.x1, truth.x2) <= truth.x1.max()
    assert distance(on_grid_of(truth) * disc, truth) < 0.1
    assert float(on_grid_of(truth).sum() / truth.sum()) == pytest.approx(1, abs=0.005)


def test_an_even_spect_image_states_the_origin_that_stir_expects(tmp_path):
    x = (np.arange(128) - 63.5) * 3.32
    data = recon.reconstruct_spect(np.ones((64, 128)) * np.hanning(128), None, method="fbp")
    image = data.assign_coords({dim: (dim, x, {"units": "mm"}) for dim in ("x1", "x2")})
    recon.save(image, tmp_path / "a.hv")
    stated = re.findall(r"(?m)^first pixel offset \(mm\) \[[12]\] := (.*)", (tmp_path / "a.hv").read_text())
    assert stated == ["-212.48"] * 2 and np.allclose(recon.load(tmp_path / "a.hv").x2, x)

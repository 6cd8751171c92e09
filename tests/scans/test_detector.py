"""Rows and bins that measure nothing, and the variance of counts that were scaled, shifted or subtracted."""

import nibabel as nib
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import recon
from tests import patients
from tests.patients import BINS, BODY, PIXEL, ROWS, centred, frames, saved, scan

FAR = np.array([0, 0, 900])  # for a body without its spot
LIVE = ((np.arange(ROWS) >= 3) & (np.arange(ROWS) < 14))[:, None]
WEIGHTED = ("--method", "weighted", "--denoise", "none", "--force", "-o", "out.nii")


def scattered(primary):
    return 0.35 * ndimage.gaussian_filter(primary, (0, 4, 4), mode="nearest")


def along_the_axis():
    return nib.load("out.nii").get_fdata()[24:32, 24:32].mean(axis=(0, 1)) / BODY


@pytest.mark.parametrize("more", ["--collimator siemens-me", "--denoise auto", "--scatter windows"])
def test_the_first_live_slices_are_right(cli, more):
    primary = frames(spot=FAR)
    scatter = scattered(primary) * ("--scatter" in more)
    dataset = scan(np.concatenate([primary + scatter, scatter]) * LIVE, windows=[(126, 154), (112, 126)])
    words = ("--attenuation", patients.nifti(), "--energy-window", 1, *WEIGHTED, *more.split())
    said = cli("spect", saved(dataset), *words)
    np.testing.assert_allclose(along_the_axis(), LIVE.ravel(), atol=0.05)
    assert "rows 0-2,14-15 measured nothing" in said and "Warning" not in said


def test_stray_counts_do_not_revive_a_row(cli):
    pixels = frames(spot=FAR) * LIVE
    pixels[7, :, 20] += 1
    words = ("--attenuation", patients.nifti(), *WEIGHTED, "--collimator", "siemens-me")
    assert "rows 0-2,14-15 measured nothing" in cli("spect", saved(scan(pixels)), *words)
    np.testing.assert_allclose(along_the_axis(), LIVE.ravel(), atol=0.05)


def test_a_row_that_the_crystal_half_covers_is_named():
    pixels = frames(spot=FAR) * LIVE
    pixels[:, 13] /= 2
    with pytest.warns(recon.DataWarning, match="part of the detector's rows 13,"):
        recon.load(saved(scan(pixels)))


def test_a_row_that_one_head_lacks_is_left_out(cli):
    pixels = frames(spot=FAR)
    pixels[30:, :2] = 0
    cli("spect", saved(scan(pixels, (0, 180), 30, 180)), "--attenuation", patients.nifti(), *WEIGHTED)
    np.testing.assert_allclose(along_the_axis(), np.arange(ROWS) >= 2, atol=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_beds_are_joined_by_their_live_rows(sign):
    def level(rows):
        return 2 - rows / 30

    body = frames(spot=FAR) * LIVE
    pixels = np.concatenate([body * level(np.arange(ROWS) + first)[:, None] for first in (0, 8)])
    joined = recon.load(saved(scan(pixels, tables=(0, sign * 8 * PIXEL))))
    rows = np.arange(3, 22)
    np.testing.assert_allclose(joined.sum(("theta", "rho"))[rows] / body[:, 5].sum(), level(rows), rtol=1e-3)


def test_a_ct_need_not_cover_dead_rows(cli, tmp_path):
    ct = patients.ct_series(tmp_path / "ct", origin=(0, 0, -24))
    assert "Warning" not in cli("spect", saved(scan(frames() * LIVE)), "--ct", ct, *WEIGHTED)


def test_a_body_that_dead_bins_cut_off_is_noticed(cli):
    narrow = frames() * (np.abs(centred(BINS)) < 100)
    assert "truncated" in cli("spect", saved(scan(narrow)), "--attenuation", patients.nifti(), *WEIGHTED)


def test_each_bed_has_its_orbit(cli):
    dataset = scan(np.concatenate([frames()] * 2), tables=(0, ROWS * PIXEL))
    dataset.RotationInformationSequence[1].RadialPosition = [300] * 60
    words = ("spect", saved(dataset), "--mu", "0.15/cm", "--collimator", "ge-lehr", *WEIGHTED)
    assert np.unique(recon.load("scan.dcm").radius).tolist() == [240, 300]
    assert ["--slices", "0-15"] in patients.advice(cli(*words))
    assert "orbits" not in cli(*words, "--slices", "0-15")


def narrow_windows():
    primary = frames()[:, :2] / 20
    sides = [scattered(primary) * share * 3 / 28 for share in (1.7, 0.3)]
    expected = np.concatenate([primary + scattered(primary), *sides])
    return expected, scan(expected, windows=[(126, 154), (123, 126), (154, 157)]), {"scatter": "windows"}


def offset_heads():
    expected = np.concatenate([frames(np.arange(30) * 6 + at, axis=x) for at, x in ((0, 1), (180, -0.8))])
    dataset = scan(expected[:, :2], (0, 180), 30, 180)
    for head, offset in zip(dataset.DetectorInformationSequence, (1, -0.8), strict=True):
        head.CenterOfRotationOffset = offset
    return expected[:, :2], dataset, {}


def views_taken_twice():
    expected = frames(np.r_[np.arange(45), np.arange(30, 75)] * 6.0)[:, :2]
    return expected, scan(expected, (0, 180), 45, 270), {}


@pytest.mark.parametrize(
    ("made", "method"),
    [
        (narrow_windows, "weighted"),
        (narrow_windows, "osem"),
        (narrow_windows, "chang"),
        (offset_heads, "weighted"),
        (views_taken_twice, "weighted"),
    ],
)
def test_error_bars_match_the_spread_of_many_scans(made, method):
    (expected, dataset, options), rng, scans = made(), np.random.default_rng(0), []
    for _ in range(150):
        dataset.PixelData = rng.poisson(expected).astype("<u2").tobytes()
        scans.append(recon.load(saved(dataset), **options))
    mu, many = (
        recon.load(patients.nifti()).isel(slice=0, drop=True),
        xr.concat(scans, "draw", coords="different", compat="equals"),
    )
    region = np.hypot(*np.meshgrid(centred(BINS) - 40, centred(BINS))) < 45
    stated = recon.region_means(
        scans[0], mu, region * 1, method=method, scatter=scans[0].coords.get("scatter")
    )
    images = recon.reconstruct_spect(many, mu, method=method, scatter=many.coords.get("scatter"))
    assert stated.sd.item() == pytest.approx(
        images.values[..., region].mean(axis=(1, 2)).std(ddof=1), rel=0.15
    )


@pytest.mark.parametrize(("shift", "blamed"), [(0, False), (18, True)])
def test_scatter_in_a_half_turn_is_not_taken_for_a_shifted_map(cli, shift, blamed):
    degrees = 225 - np.arange(32) * 180 / 32
    direct, weaker = (frames(degrees, density=lambda z, k=k: k + 0 * z) for k in (1, 0.75))
    counts = direct + ndimage.gaussian_filter(
        weaker - direct, (0, 2, 2), mode=("nearest", "nearest", "constant")
    )
    dataset = scan(np.random.default_rng(0).poisson(counts.clip(0) / 3), (225,), 32, 180, "CW")
    words = ("--attenuation", patients.nifti(origin=(shift, 0, 0)), "--method", "osem", "-o", "out.nii")
    assert ("shifted" in cli("spect", saved(dataset), *words, code=blamed)) == blamed

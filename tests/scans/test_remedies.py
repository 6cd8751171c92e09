"""Implausible data are named, and the advice of a message works when it is followed."""

import re
import tracemalloc

import numpy as np
import pytest

from recon import simulate
from recon.phantoms.catalogue import phantom
from recon.scans import outline
from tests import patients
from tests.patients import (
    SPOT,
    VIEWS,
    advice,
    airy_below,
    assert_right,
    frames,
    interfile,
    mu_map,
    nifti,
    saved,
    scan,
)

MAPS = {
    "turned": (lambda mu: np.rot90(mu, 1, (1, 2)), "--map-turn"),
    "turned back": (lambda mu: np.rot90(mu, 3, (1, 2)), "--map-turn"),
    "reversed": (lambda mu: mu[::-1], "--flip"),
    "shifted": (lambda mu: np.roll(mu, (3, -3), (1, 2)), "--map-shift"),
    "slid": (lambda mu: np.concatenate([mu[4:], mu[-4:]]), "--map-shift"),
    "in 1/mm": (lambda mu: mu / 10, "--map-unit"),
}


@pytest.mark.parametrize("fault", MAPS)
def test_a_wrong_map_is_mended_by_the_advice(spect, fault):
    change, option = MAPS[fault]
    words = saved(scan(frames(density=airy_below))), "--attenuation", nifti(change(mu_map(airy_below)))
    remedy = advice(spect(*words, "--map-unit", "1/cm", refuses=True))[0]
    assert remedy[0].startswith(option)
    spect(*words, *remedy)
    if fault == "slid":  # by 24 mm, which is found to within a slice
        assert re.fullmatch("--map-shift=0,0,(18|24)mm", remedy[0])
        spect(*words, "--map-shift=0,0,24mm")
    assert_right()


@pytest.mark.parametrize(
    ("pixels", "option"),
    [
        (frames(VIEWS + 90), "--turn"),
        (frames(VIEWS + 270), "--turn"),
        (frames(-VIEWS), "--flip"),
        (frames()[..., ::-1], "--flip"),
        (frames(axis=12), "--centre"),
    ],
)
def test_a_wrong_scan_is_mended_by_the_advice_and_no_advice_fits_poorly(spect, pixels, option):
    words, right = (saved(scan(pixels)), "--attenuation", nifti()), []
    text = spect(*words, refuses=True)
    for alternative in text.split(", or if "):
        remedy = [
            word
            for part in re.findall(r"\((--[^)]+)\)", alternative[alternative.find("Warning") + 1 :])
            for word in part.split()
        ]
        spect(*words, *remedy)
        place, peak = patients.spot_in()
        right += remedy[:1] * bool(np.abs(place - SPOT).max() < 1.5 and abs(peak / patients.PEAK - 1) < 0.04)
    assert option in right


def _with(change):
    counts = np.random.default_rng(3).poisson(frames() / 40)
    change(counts)
    return counts


@pytest.mark.parametrize(
    ("counts", "said"),
    [
        (_with(lambda counts: counts[20:40].fill(0)), "Views 20-39 are empty"),
        (_with(lambda counts: counts[41, 9, 12:13].fill(65535)), "Views 41 .* slices 9"),
        (_with(lambda counts: counts[:, 3, 40].fill(5000)), "hot or dead in most views, in slices 3"),
        (np.minimum(frames() * 20, 65535), "saturated"),
        (frames() * 20 % 65536, "wrapped"),
    ],
)
def test_faulty_counts_are_named(spect, tmp_path, counts, said):
    text = spect(
        interfile(tmp_path / "scan.hs", counts, "<u2"),
        "--attenuation",
        nifti(),
        "--map-align",
        "centre",
        warns="empty" in said,
        refuses="empty" not in said,
    )
    assert re.search(said, text) and "geometry" not in text


def test_masked_rows_can_be_left_out(spect):
    counts = frames()
    counts[:, [0, 1, -1]] *= np.abs(patients.centred(patients.BINS)) < 60
    words = saved(scan(counts)), "--attenuation", nifti()
    assert advice(spect(*words, refuses=True)) == [["--slices", "2-14"]]
    spect(*words, "--slices", "2-14")
    assert_right()


@pytest.mark.parametrize(("factor", "said"), [(0, "is empty"), (0.004, "typical value is 0.0006")])
def test_a_map_that_corrects_nothing_is_refused(spect, factor, said):
    assert said in spect(saved(scan()), "--attenuation", nifti(mu_map() * factor), refuses=True)


@pytest.mark.parametrize("sign", [1, -1])
def test_factors_are_turned_into_line_integrals(cli, sign):
    theta, rho = np.radians(VIEWS), np.linspace(-16, 16, 65)
    subject = phantom("smooth")
    clean, depth = (simulate.sinogram(part, theta, rho).values for part in (subject, subject.attenuation))
    for name, values in {
        "clean": clean,
        "scan": clean * np.exp(-depth),
        "factors": np.exp(sign * depth),
    }.items():
        np.save(name, values)
    common = "--convention", "paper", "--denoise", "none", "-o"
    cli("pet", "clean.npy", *common, "a.npy")
    assert "factors" in cli("pet", "scan.npy", "--attenuation", "factors.npy", *common, "b.npy")
    np.testing.assert_allclose(np.load("b.npy"), np.load("a.npy"), atol=1e-3)


def test_a_half_turn_without_a_map_is_sent_to_a_method_that_works(spect):
    name = saved(scan(starts=(225, 135), views=16, arc=90, direction="CW"))
    text = spect(name, "--method", "osem", code=1)
    spect(name, *re.search(r"image, give (.*)\.", text)[1].split())
    np.testing.assert_allclose(patients.spot_in()[0], SPOT, atol=4)


def test_an_ambiguous_map_file_asks_for_the_maps_option(spect):
    np.savez("maps.npz", mu=mu_map()[:, ::-1], other=mu_map() * 2)
    words = saved(scan()), "--attenuation", "maps.npz", "--map-pixel", "6mm", "--map-unit", "1/cm"
    assert "--map-variable" in spect(*words, code=1)
    spect(*words, "--map-variable", "mu")
    assert_right()


def test_densities_become_coefficients_at_the_scans_energy(spect):
    spect(saved(scan()), "--attenuation", nifti(mu_map() / (10 * patients.MU)), "--map-unit", "g/cm3")
    assert_right()


def test_too_many_views_are_refused_before_they_are_read(cli):
    np.lib.format.open_memmap("huge.npy", "w+", "f4", (200_000, 512))
    tracemalloc.start()
    text = cli("pet", "huge.npy", "--convention", "paper", "-o", "a.npy", code=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "views" in text and peak < 50e6


def test_a_faint_body_gives_the_outline_around_a_hot_organ(spect):
    counts = np.random.default_rng(0).poisson(5 * frames(body=0.2))
    spect(saved(scan(counts)), "--mu", f"{patients.MU}/mm", "--slices", "4-5")
    assert patients.spot_in()[1] == pytest.approx(5 * (patients.PEAK - patients.BODY), rel=0.06)


def test_a_stray_outline_gives_way_to_its_neighbours_but_a_taper_stays():
    radii = np.array([10, 10, 10, 16, 10, 10, 4, 10, 10, 10, 8, 6, 4])
    counts = np.array([100] * 10 + [64, 36, 16])
    assert outline._steadied(radii[:, None], counts)[:, 0].tolist() == [10] * 10 + [8, 6, 4]


def test_a_hot_organ_in_a_cold_body_gives_no_outline(spect):
    words = (saved(scan(frames(body=0))), "--mu", "0.15/cm")
    assert "--outline-radius" in spect(*words, refuses=True)

"""Make a mistake, take the advice that the refusal gives, and get the right image."""

import re

import numpy as np
import pytest

import recon
from recon import simulate
from tests.scenes import attenuation_map, distance, scan

NAME = "drawn_911"
SPOILT = {
    "--flip side": lambda data, mu: (np.roll(data, 60, 0)[:, ::-1], mu),
    "--flip direction": lambda data, mu: (np.roll(data[::-1], 1, 0), mu),
    "--flip bins": lambda data, mu: (data[:, ::-1], mu),
    "--centre": lambda data, mu: (np.roll(data, 2, 1), mu),
    "--flip map-x1": lambda data, mu: (data, mu[:, ::-1]),
    "--flip map-x2": lambda data, mu: (data, mu[::-1]),
    "--map-unit 1/mm": lambda data, mu: (data, mu / 10),
}


def reconstructed(cli, data, mu, *options, code=0):
    np.save("scan.npy", data)
    np.save("mu.npy", mu)
    files = ["scan.npy", "--attenuation", "mu.npy", "--convention", "paper", "-o", "image.zarr", "--force"]
    printed = cli("spect", *files, "--bin-size", "3.2mm", "--map-pixel", "3.2mm", *options, code=code)
    return recon.load("image.zarr"), printed


@pytest.mark.parametrize("remedy", SPOILT)
def test_the_refusal_names_the_option_that_mends_it(cli, remedy):
    data = simulate.add_noise(scan("spect", NAME, 120, 101)[0], 3e6).values
    mu = attenuation_map(NAME, 101).values
    right, printed = reconstructed(cli, data, mu)
    assert "Warning" not in printed

    wrong = reconstructed(cli, *SPOILT[remedy](data, mu), "--ignore-checks")[0]
    printed = reconstructed(cli, *SPOILT[remedy](data, mu), code=1)[1]
    advice = re.search(rf"\(({remedy}[^),]*)[),]", printed)
    assert advice, printed
    mended, printed = reconstructed(cli, *SPOILT[remedy](data, mu), *advice[1].split())
    assert "Warning" not in printed
    assert distance(mended, right) < 0.5 * distance(wrong, right)


@pytest.mark.parametrize("name", ["drawn_912", "drawn_913", "hot_discs", "smooth", "cold_lungs"])
@pytest.mark.parametrize("counts", [3e4, 1e9])
def test_a_right_geometry_raises_no_alarm(cli, name, counts):
    data = simulate.add_noise(scan("spect", name, 120, 101)[0], counts).values
    assert "Warning" not in reconstructed(cli, data, attenuation_map(name, 101).values)[1]


def test_a_whole_turn_taken_for_half_is_noticed(cli):
    np.save("scan.npy", scan("pet", NAME)[0].values.T)
    assert "--arc 360" in cli("info", "scan.npy", "--convention", "skimage")

"""Other programs' own projectors, through the command line, and back to their own pixels."""

import numpy as np
import pytest
from skimage.transform import radon

import recon
from recon import simulate
from recon.phantoms.catalogue import phantom
from tests.scenes import distance, error, scan

SIZES = pytest.mark.parametrize("size", [96, 97])
ROW, COLUMN, WIDTH = 30.3, 61.6, 5.0


def spot(size):
    rows, columns = np.indices((size, size))
    squared = ((rows - ROW) ** 2 + (columns - COLUMN) ** 2) / WIDTH**2
    return np.where(squared < 25, np.exp(-squared / 2), 0)


def assert_recovered(cli, sinogram, size, *options):
    np.save("scan.npy", sinogram)
    printed = cli("pet", "scan.npy", "--denoise", "none", "-o", "image.npy", *options)
    image, truth = np.load("image.npy"), spot(size)
    assert "Warning" not in printed and image.shape == truth.shape
    near = image * (truth > 0)
    assert np.abs((np.indices(image.shape) * near).sum(axis=(1, 2)) / near.sum() - [ROW, COLUMN]).max() < 0.1
    assert image.max() == pytest.approx(truth.max(), rel=0.01)
    assert near.sum() == pytest.approx(truth.sum(), rel=0.01)


ORBITS = pytest.mark.parametrize(
    ("degrees", "options"),
    [
        (np.arange(180.0), ""),
        (np.linspace(0, 180, 121), ""),
        (np.arange(0.0, 360, 2), "--arc 360"),
        (np.linspace(0, 360, 150), "--arc 360"),
        (25 - np.arange(0, 180, 1.5), "--start 25 --direction cw"),
    ],
)


@SIZES
@ORBITS
@pytest.mark.filterwarnings("ignore:Radon transform")
def test_scikit_image(cli, size, degrees, options):
    assert_recovered(cli, radon(spot(size), degrees), size, "--convention", "skimage", *options.split())


@SIZES
@ORBITS
def test_astra(cli, size, degrees, options):
    astra = pytest.importorskip("astra")
    beam = astra.create_proj_geom("parallel", 1, size, np.deg2rad(degrees))
    _, sinogram = astra.create_sino(
        spot(size), astra.create_projector("linear", beam, astra.create_vol_geom(size))
    )
    assert_recovered(cli, sinogram, size, "--convention", "astra", *options.split())


@SIZES
def test_matlab_as_its_documentation_defines_it(cli, size):
    origin, angles = (size + 1) // 2 - 1, np.deg2rad(np.arange(180))
    s = (COLUMN - origin) * np.cos(angles) + (origin - ROW) * np.sin(angles)
    sinogram = (
        WIDTH * np.sqrt(2 * np.pi) * np.exp(-((np.arange(size)[:, None] - origin - s) ** 2) / 2 / WIDTH**2)
    )
    assert_recovered(cli, sinogram, size, "--convention", "matlab")


@pytest.mark.parametrize("name", ["myocardium", "shepp_logan", "smooth"])
@pytest.mark.parametrize(("views", "arc"), [(64, 360), (120, 360), (90, 180), (180, 180)])
@pytest.mark.parametrize("counts", [None, 1e6])
def test_distinct_views_are_all_kept(tmp_path, name, views, arc, counts):
    data = scan("pet", name, views, 64, 0.0, arc)[0]
    np.save(tmp_path / "a.npy", simulate.add_noise(data, counts) if counts else data)
    np.testing.assert_allclose(recon.load(tmp_path / "a.npy", arc=arc).theta, data.theta)


@pytest.mark.parametrize(("modality", "arc"), [("pet", 180), ("pet", 360), ("spect", 360)])
def test_the_centre_is_found(tmp_path, modality, arc):
    chest, rho = phantom("myocardium"), (np.arange(110) - 51.8) * 0.32
    theta = np.deg2rad(np.arange(120) * arc / 120)
    clean = simulate.sinogram(chest, theta, rho, chest.attenuation if modality == "spect" else None, True)
    np.save(tmp_path / "a.npy", simulate.add_noise(clean, 2e6))
    found = recon.load(tmp_path / "a.npy", arc=arc, bin_size="0.32cm", centre="auto")
    np.testing.assert_allclose(found.rho, rho, atol=0.2 * 0.32)


@pytest.mark.parametrize("source", ["blank", "air", "auto"])
def test_transmission_counts_become_line_integrals(tmp_path, source):
    integrals = scan("pet", "smooth_attenuation")[0]
    blank = 5000 * (np.random.default_rng(4).uniform(0.5, 1.5, integrals.shape) if source == "blank" else 1)
    counts = blank * np.exp(-integrals.values)
    counts[7, 50] = 0
    np.save(tmp_path / "counts.npy", counts)
    np.save(tmp_path / "blank.npy", blank)
    options = {"blank": {"blank": tmp_path / "blank.npy"}, "air": {"air": 5000}, "auto": {"air": "auto"}}
    found = recon.load(tmp_path / "counts.npy", bin_size=f"{32 / 99}cm", **options[source])
    assert distance(found, integrals) < 1e-4
    assert error(recon.reconstruct_pet(found), "smooth_attenuation") < 1e-3


@pytest.mark.parametrize(("views", "step"), [(21, 18), (16, None)])
def test_a_last_view_with_noise_of_its_own_is_seen_to_repeat_the_first(tmp_path, views, step):
    """Two equal sources are symmetric, so only the roundness of the step tells; at 16 views, nothing does."""
    bins, swing = np.arange(-50, 51)[:, None], 30 * np.sin(np.linspace(0, 2 * np.pi, views))
    expected = sum(2000 * np.exp(-(((bins - side * swing) / 8) ** 2)) for side in (1, -1))
    np.save(tmp_path / "a.npy", np.random.default_rng(0).poisson(expected))
    if step:
        theta = recon.load(tmp_path / "a.npy", convention="skimage", arc=360).theta
        np.testing.assert_allclose(np.diff(np.degrees(theta)), step)
    else:
        with pytest.raises(recon.InputError, match="--endpoint"):
            recon.load(tmp_path / "a.npy", convention="skimage", arc=360)

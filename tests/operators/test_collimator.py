"""The blurred projector against a closed form, and what the methods recover with it."""

import numpy as np
import pytest

import recon
from tests.patients import BODY, PEAK, PIXEL, SPOT, VIEWS, WIDTH, frames, nifti, saved, scan
from tests.scenes import distance

COLLIMATOR = {"sigma0": 2.0, "slope": 0.035}
CONTOUR = 200 + 40 * np.sin(np.radians(VIEWS + 20)) ** 2


@pytest.fixture
def blurred(tmp_path):
    """The spot alone, on a contoured orbit, and its map."""
    pixels = frames(body=0, sigma=lambda depth: 2.0 + 0.035 * (CONTOUR[:, None, None] - depth))
    dataset = scan(pixels)
    dataset.RotationInformationSequence[0].RadialPosition = list(CONTOUR.round(2))
    mu = recon.load(nifti(name=tmp_path / "mu.nii")).assign_attrs(units="1/cm")
    return recon.load(saved(dataset, tmp_path / "scan.dcm")), mu


def widths(image):
    """Along each axis, from the peak's height and the sum of the line through it."""
    values = image.values
    peak = np.unravel_index(values.argmax(), values.shape)
    sums = [values.sum(axis)[peak[:axis] + peak[axis + 1 :]] for axis in range(3)]
    return np.array(sums) / values.max() * PIXEL / np.sqrt(2 * np.pi)


def test_osem_recovers_the_width_and_the_total(blurred):
    image = recon.reconstruct_spect(
        *blurred, method="osem", options={"iterations": 15}, collimator=COLLIMATOR
    )
    np.testing.assert_allclose(widths(image), WIDTH, rtol=0.05)
    assert float(image.sum()) * PIXEL**3 == pytest.approx(
        (PEAK - BODY) * (2 * np.pi) ** 1.5 * WIDTH**3, rel=0.02
    )
    assert widths(recon.reconstruct_spect(*blurred, method="osem")).min() > 1.2 * WIDTH


@pytest.mark.filterwarnings("error:The iteration had not settled")
@pytest.mark.parametrize("method", ["weighted", "penalised", "rdp"])
def test_the_other_methods_recover_some_resolution(blurred, method):
    data, mu = blurred
    blurred = data.copy(data=np.random.default_rng(1).poisson(data).astype("f4")), mu
    plain, sharp = (
        recon.reconstruct_spect(*blurred, method=method, collimator=one) for one in (None, COLLIMATOR)
    )
    x1, x2, height = sharp["x1"], sharp["x2"], sharp["origin_superior"] - sharp["slice"]
    squares = (height - SPOT[2]) ** 2 + (x2 + SPOT[1]) ** 2 + (x1 - SPOT[0]) ** 2
    truth = (PEAK - BODY) * np.exp(-squares / (2 * WIDTH**2))
    assert distance(sharp, truth) < 0.6 * distance(plain, truth)
    assert float(sharp.sum() / truth.sum()) == pytest.approx(1, abs=0.02)


@pytest.mark.filterwarnings("ignore:The data do not vanish")
def test_weighted_stays_linear(blurred):
    data, mu = blurred
    other = data.copy(data=np.random.default_rng(0).random(data.shape, np.float32) * 900)
    a, b, both = (
        recon.reconstruct_spect(one, mu, method="weighted", collimator=COLLIMATOR, ignore_checks=True)
        for one in (data, other, data.copy(data=data.values + 2 * other.values))
    )
    assert distance(both, a + 2 * b) < 1e-4


def test_the_simulator_has_the_closed_form(blurred):
    data, mu = blurred
    mu = mu.drop_vars([name for name in mu.coords if name not in mu.dims])
    fine = np.arange(-165.0, 166, 3)
    mu = mu.interp(x1=fine, x2=fine).assign_coords(
        {dim: (dim, fine, {"units": "mm"}) for dim in ("x1", "x2")}
    )
    squares = (mu["x1"] - SPOT[0]) ** 2 + (mu["x2"] + SPOT[1]) ** 2 + (mu["slice"] + SPOT[2]) ** 2
    spot = ((PEAK - BODY) * np.exp(-squares / (2 * WIDTH**2))).transpose(*mu.dims).assign_coords(mu.coords)
    made = recon.simulate.voxel_sinogram(
        spot.drop_attrs(deep=False),
        data["theta"],
        data["rho"],
        mu,
        collimator=COLLIMATOR,
        radius=data["radius"].values,
    )
    assert distance(made, data) < 0.02

"""In Python as on the command line: a mistake is cured or refused, and a good scan never is."""

import re

import numpy as np
import pytest
import xarray as xr

import recon
from recon import DataWarning, InputError, simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import phantom
from tests import patients
from tests.scenes import attenuation_map, distance, reconstruct, scan

pytestmark = pytest.mark.filterwarnings("error::recon.DataWarning")
NAME = "drawn_911"
EXACT, INTEGRALS = scan("spect", NAME, 64, 64)
DATA, MAP = simulate.add_noise(EXACT, 3e6), attenuation_map(NAME, 64)
PET = scan("pet", NAME, 64, 64)[0]
HALF_TURN = {modality: scan(modality, NAME, 64, 64, arc=180) for modality in ("pet", "spect")}
THROUGH_MATTER = PET * np.exp(-INTEGRALS.values)
STACK = xr.concat([DATA] * 3, "slice")


def with_value(array, place, value):
    changed = array.copy()
    changed[place] = value
    return changed


def negated(array, dim):
    return array.assign_coords({dim: array[dim].copy(data=-array[dim].values)})


def without_unit(mu):
    return mu.drop_attrs(deep=False)


@pytest.mark.parametrize(
    ("modality", "data", "mu", "cause"),
    [
        ("spect", DATA, without_unit(MAP / 10), "typical value is 0.01"),
        ("pet", PET, without_unit(MAP / 10), "typical value is 0.01"),
        ("spect", DATA.values, 16 * MAP.values, "same sum in every view"),
        ("pet", PET.values, 16 * MAP.values, "same sum in every view"),
        ("pet", HALF_TURN["pet"][0].values, None, "theta over 180 degrees"),
        ("spect", *(one.values for one in HALF_TURN["spect"]), "theta over 180 degrees"),
        ("pet", PET.roll(rho=2), None, "centre is off"),
        ("pet", THROUGH_MATTER.roll(rho=2), MAP, "centre is off"),
        ("pet", THROUGH_MATTER, negated(MAP, "x2"), "mirrored top to bottom"),
        ("pet", PET, MAP, "corrected for attenuation already"),
        ("pet", PET, INTEGRALS, "corrected for attenuation already"),
        ("spect", PET, MAP, "corrected for attenuation already"),
        ("pet", THROUGH_MATTER, MAP[:, 17:-17], "ends within the body"),
        ("spect", DATA, MAP[:, 17:-17], "ends within the body"),
        ("spect", with_value(DATA, (..., 40), 3 * DATA[:, 40]), MAP, "hot or dead"),
        ("spect", with_value(DATA, (..., 40), 0), MAP, "hot or dead"),
        ("pet", PET[:, 14:-14], None, "is truncated"),
        ("spect", DATA[:, 14:-14], MAP, "is truncated"),
        ("spect", DATA.assign_attrs(corrected_for="attenuation"), MAP, "corrected for attenuation already"),
        ("spect", (DATA - 0.1).assign_coords(scatter=0 * DATA + 0.1), MAP, "subtracted already"),
        ("spect", with_value(DATA, (9, 30), 1e4), MAP, "Views 9 have a saturated or hot pixel"),
        ("spect", STACK, xr.concat([MAP, 0 * MAP, MAP], "slice"), "empty in slices 1"),
        ("spect", with_value(STACK, (1, slice(9)), 0), MAP, "in only some slices"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("method", [None, "osem"])
def test_a_mistake_is_refused_unless_the_user_knows_better(modality, data, mu, cause, method):
    with pytest.raises(InputError, match=f"{cause}.*ignore_checks=True"):
        reconstruct(modality, data, mu, method)
    with pytest.warns(DataWarning) as caught:
        assert np.isfinite(reconstruct(modality, data, mu, method, ignore_checks=True)).all()
    assert any(cause in str(one.message) for one in caught)


def moved(array, **by):
    return array.assign_coords({dim: array[dim].copy(data=array[dim].values + by[dim]) for dim in by})


ADVICE = {
    r"subtract (\S+) from rho": lambda data, mu, by: (moved(data, rho=-by), mu),
    r"add pi to theta, and negate rho": lambda data, mu: (negated(moved(data, theta=np.pi), "rho"), mu),
    r"take 2 theta\[0\] - theta for theta": lambda data, mu: (negated(data, "theta"), mu),
    r"negate its x2": lambda data, mu: (data, negated(mu, "x2")),
    r"off by (\d+) degrees \(subtract": lambda data, mu, by: (moved(data, theta=-np.radians(by)), mu),
    r"add (\S+) to its x1 and (\S+) to its x2": lambda data, mu, x1, x2: (data, moved(mu, x1=x1, x2=x2)),
}
MISTAKES = [
    (moved(DATA, rho=1), MAP),
    (negated(moved(DATA, theta=np.pi), "rho"), MAP),
    (negated(DATA, "theta"), MAP),
    (DATA, negated(MAP, "x2")),
    (moved(DATA, theta=np.pi / 2), MAP),
    (DATA, moved(MAP, x1=2, x2=-1)),
]


@pytest.mark.parametrize(
    ("advice", "given"), list(zip(ADVICE, MISTAKES, strict=True)), ids=range(len(ADVICE))
)
def test_the_advice_on_a_geometry_works(advice, given):
    with pytest.raises(InputError, match=advice) as refusal:
        recon.reconstruct_spect(*given)
    numbers = map(float, re.search(advice, str(refusal.value)).groups())
    mended = recon.reconstruct_spect(*ADVICE[advice](*given, *numbers))
    assert distance(mended, recon.reconstruct_spect(DATA, MAP)) < 0.06


@pytest.mark.parametrize("attenuation", [MAP, INTEGRALS], ids=["map", "integrals"])
@pytest.mark.parametrize("blank", [slice(32, None), slice(5, 8)], ids=["a head", "three views"])
def test_blank_views_are_left_out(attenuation, blank):
    data = with_value(DATA, blank, 0)
    with pytest.warns(DataWarning, match="left out"):
        image = recon.reconstruct_spect(data, attenuation)
    assert distance(image, simulate.image(phantom(NAME), 64)) < 0.25 and "are empty" in image.notes[0]
    with pytest.raises(InputError, match=r"are empty.*leave out `method`"):
        recon.reconstruct_spect(data, attenuation, method="spline")


@pytest.mark.parametrize("fall", [0.15, 0.3])
def test_a_tracer_that_fades_is_no_mistake_of_geometry(fall):
    data = simulate.add_noise(EXACT * np.linspace(1 + fall / 2, 1 - fall / 2, 64)[:, None], 3e6)
    assert distance(recon.reconstruct_spect(data, MAP), simulate.image(phantom(NAME), 64)) < 0.25


def test_the_scatter_that_a_sinogram_carries_is_used():
    scatter = (0.3 * EXACT.rolling(rho=9, center=True, min_periods=1).mean()).variable
    counts = simulate.add_noise(EXACT + scatter, 1e6).assign_coords(scatter=scatter)
    image, truth = recon.reconstruct_spect(counts, MAP), simulate.image(phantom(NAME), 64)
    means = recon.region_means(counts, MAP, 1 * (truth > 0))["mean"]
    assert float(image.sum() / truth.sum()) == pytest.approx(1, abs=0.02)
    assert means.item() == pytest.approx(float(truth.where(truth > 0).mean()), rel=0.03)


@pytest.mark.parametrize("chosen", [7, [7]])
def test_one_slice_keeps_its_place_in_the_patient(tmp_path, monkeypatch, chosen):
    monkeypatch.chdir(tmp_path)
    origin = np.array([20, -120, -350])
    data, mu = (
        recon.load(patients.saved(patients.scan(origin=origin))),
        recon.load(patients.nifti(origin=origin)),
    )
    whole = recon.reconstruct_spect(data, mu, method="weighted")
    alone = recon.reconstruct_spect(data.isel(slice=chosen), mu.isel(slice=chosen), method="weighted")
    assert distance(recon.reconstruct_spect(data.isel(slice=chosen), mu, method="weighted"), alone) < 1e-6
    assert distance(alone, whole.isel(slice=chosen)) < 1e-5


def test_an_orbit_inside_the_body_is_refused():
    with pytest.raises(InputError, match="lies inside the body"):
        recon.reconstruct_spect(DATA.assign_coords(radius=2.5), MAP, collimator="siemens-lehr")


@pytest.mark.parametrize(("views", "bins", "counts"), [(32, 33, 3e3), (32, 33, 1e5), (64, 64, 1e4)])
def test_noisy_chests_raise_no_alarm(views, bins, counts):
    for number in range(30):
        body = phantom(f"drawn_{number}")
        clean = simulate.sinogram(body, *paper_axes(views, bins, 16), body.attenuation, True)
        counted, mu = simulate.add_noise(clean, counts, seed=number), simulate.image(body.attenuation, bins)
        assert recon.reconstruct_spect(counted, mu, method="osem", options={"iterations": 1}).any()


def test_a_study_refuses_no_cell_even_within_a_users_function():
    found = recon.sweep(
        modality="spect",
        phantoms=NAME,
        methods={"mine": lambda data, mu: recon.reconstruct_spect(data, mu, method="osem"), "osem": "osem"},
        stages="unfiltered",
        measures="relative_l2",
        fixed={"angles": 48, "bins": 49, "centre_shift": 2, "map_scale": 0.1},
    )
    mine, ours = found["relative_l2"].values.ravel()
    assert mine == pytest.approx(ours) and ours > 0.5

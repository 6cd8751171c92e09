import functools
import json
import random
import subprocess
import sys
import tempfile

import numpy as np
import pytest
import xarray as xr

import recon
from recon import simulate
from recon.formats import store
from recon.phantoms.catalogue import phantom
from tests.running import on_a_terminal

SCAN = {"angles": 24, "bins": 21}
SMALL = {"modality": "spect", "phantoms": "drawn_0..1", "stages": "unfiltered", "fixed": SCAN}
OWN = """
import numpy as np
import recon

def mine(sinogram, attenuation, gain=1):
    noise = np.random.normal(0, 0.01, (21, 21))
    return gain * recon.reconstruct_spect(sinogram, attenuation) + noise

def peak(image, truth):
    return image.max() / truth.max()
"""


def flat(sinogram, attenuation, size, level=1):
    return np.full((size, size), level)


@pytest.mark.filterwarnings("ignore::recon.DataWarning")
def test_it_returns_what_the_workflow_stores_and_leaves_no_file(study, tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(OWN)
    exec(OWN, own := {})
    keys = SMALL | {
        "keep": ["images", "sinograms"],
        "vary": {"counts": [1e4, 1e6], "scatter_fraction": [0, 0.2]},
        "fixed": SCAN | {"realisations": 2},
        "tune": {"phantoms": "drawn_5..6", "vary": {"iterations": [1, 3], "gain": [0.5, 1, 2]}},
    }
    done = study(
        keys | {"methods": ["mine", "osem"], "measures": ["relative_l2", "peak"]},
        methods={"mine": {"function": "own.py:mine"}},
        measures={"peak": {"function": "own.py:peak"}},
    )
    (empty := tmp_path / "empty").mkdir()
    monkeypatch.chdir(empty)
    monkeypatch.setattr(tempfile, "tempdir", str(empty))
    found = recon.sweep(
        **keys,
        methods={"mine": own["mine"], "osem": "osem"},
        measures={"relative_l2": "relative_l2", "peak": own["peak"]},
    )
    stored = store.open_dataset(done.path).load()
    assert str(tmp_path) not in stored.attrs["settings"] and not list(empty.iterdir())
    assert found.attrs.keys() == stored.attrs.keys()
    assert found.attrs["tuned"] == stored.attrs["tuned"]
    xr.testing.assert_identical(found.assign_attrs(stored.attrs), stored)


@pytest.mark.parametrize(
    ("modality", "fixed"),
    [
        ("spect", {"scatter_fraction": 0.3, "method_scatter_fraction": 0.2, "map_shift": 1, "counts": 1e4}),
        ("spect", {"arc": 180, "map_scale": 0.8, "collimator": "siemens-lehr", "size": 17}),
        ("spect", {"method_attenuation": "map", "start_angle": 20, "counts": 1e5, "seed": 3}),
        ("pet", {"randoms_fraction": 0.1, "attenuation_strength": 1, "counts": 1e5}),
        ("pet", {}),
    ],
)
def test_a_training_set_has_just_what_a_method_is_given(modality, fixed):
    calls = []

    def spy(sinogram, attenuation, size, attenuation_map, scatter, value_per_count, projector):
        seen = projector.forward(np.arange(size**2.0).reshape(size, size))
        calls.append((sinogram, attenuation, attenuation_map, scatter, value_per_count, seen))
        return np.ones((size, size))

    keys = {"modality": modality, "phantoms": "textured_3..4", "fixed": SCAN | fixed}
    recon.sweep(**keys, methods=[spy], measures="relative_l2")
    data = recon.sweep(**keys, keep="sinograms")
    assert data["sinogram"].dims == ("phantom", "realisation", "theta", "rho") and len(calls) == 2
    for k, (*arrays, value_per_count, seen) in enumerate(calls):
        one = data.isel(phantom=k, realisation=0)
        for name, given in zip(
            ("sinogram", "attenuation", "method_attenuation_map", "scatter"), arrays, strict=True
        ):
            np.testing.assert_array_equal(one[name], 0 if given is None else given)
        np.testing.assert_equal(one["value_per_count"].item(), value_per_count or np.nan)
        size = data.sizes["x1"]
        np.testing.assert_array_equal(one["truth"], simulate.image(phantom(f"textured_{3 + k}"), size))
        mu = one["method_attenuation_map" if "arc" in fixed or "start_angle" in fixed else "attenuation"]
        A = recon.Projector(
            one["sinogram"], mu, modality=modality, size=size, collimator=fixed.get("collimator")
        )
        if "size" not in fixed:  # A coarser map has lost detail.
            np.testing.assert_allclose(A.forward(np.arange(size**2.0).reshape(size, size)), seen, 1e-9)


def test_a_training_set_follows_what_is_varied():
    data = recon.sweep(
        modality="spect",
        phantoms=["drawn_1", "hot_discs"],
        fixed=SCAN | {"counts": 1e6},
        vary={"map_scale": np.array([0.5, 1]), "scatter_fraction": (0, 0.25)},
    )
    share = (data["scatter"].sum(["theta", "rho"]) / data["sinogram"].sum(["theta", "rho"])).squeeze()
    np.testing.assert_allclose(share, [[0, 0.25]] * 2, atol=0.003)
    np.testing.assert_allclose(
        2 * data["attenuation"].sel(map_scale=0.5), data["attenuation"].sel(map_scale=1)
    )
    assert "map_scale" not in data["attenuation_map"].dims


def test_phantoms_do_not_share_their_noise():
    """Or a network could learn it from its training set, and be judged on it."""
    keys = {"modality": "spect", "phantoms": "drawn_0..11"}
    fixed = {"angles": 48, "bins": 49}
    clean, noisy = (recon.sweep(**keys, fixed=fixed | one) for one in ({}, {"counts": 1e5}))
    spread = np.sqrt(clean["sinogram"] * noisy["value_per_count"]).clip(1e-9)
    scores = ((noisy["sinogram"] - clean["sinogram"]) / spread).values.reshape(12, -1)
    assert abs(np.corrcoef(scores)[np.triu_indices(12, 1)].mean()) < 0.02


def test_a_function_that_is_defined_again_is_the_one_that_runs():
    def total(function, **keys):
        found = recon.sweep(**SMALL | keys, methods={"mine": function}, measures="total")
        return found["total"].values.ravel()

    once = total(lambda sinogram, attenuation: np.ones((21, 21)))
    np.testing.assert_allclose(total(lambda sinogram, attenuation, size: np.full((size, size), 2)), 2 * once)
    np.testing.assert_allclose(total(functools.partial(flat, level=3)), 3 * once)
    np.testing.assert_allclose(total({"function": flat, "level": 4}), 4 * once)


def test_methods_and_phantoms_may_be_defined_in_place():
    disc = {"kind": "ellipse", "centre": [3, 1], "semi_axes": [6, 5]}
    water = {"field_radius": 16, "shapes": [disc | {"value": 0.15}]}
    own = {"field_radius": 16, "shapes": [disc | {"value": 2}], "attenuation": water}
    methods = {"rival": "osem_10", "same": {"method": "osem", "iterations": 10}, "osem": "osem"}
    found = recon.sweep(**SMALL | {"phantoms": {"disc": own}}, methods=methods, measures="total")
    found = found["total"].squeeze()
    assert found["phantom"] == "disc" and abs(found - 1).max() < 0.1
    rival, same, usual = found.values
    assert rival == same != usual


def test_it_leaves_the_callers_generators_as_they_were():
    def draws():
        return random.random(), np.random.random()  # noqa: NPY002

    def seed():
        random.seed(5)
        np.random.seed(5)  # noqa: NPY002

    seed()
    expected = draws()
    seed()
    recon.sweep(**SMALL, methods=[flat], measures="total")
    assert draws() == expected


def test_a_failure_names_the_cell_and_keeps_the_users_exception():
    def brittle(sinogram, attenuation, size, level):
        return np.full((size, size), {1: 1}[level])

    with pytest.raises(
        recon.InputError, match=r"method=brittle, level=2: brittle failed with KeyError"
    ) as caught:
        recon.sweep(**SMALL, methods=[brittle], vary={"level": [1, 2]})
    assert isinstance(caught.value.__cause__, KeyError)
    with pytest.warns(recon.DataWarning) as said:
        found = recon.sweep(
            **SMALL, methods=[brittle], tune={"phantoms": "drawn_9", "vary": {"level": [2, 1]}}
        )
    assert "level=2: brittle failed with KeyError" in str(said[0].message)
    assert json.loads(found.attrs["tuned"]) == [{"method": "brittle", "level": 1}]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"methods": ["osem"], "varry": {}},
            r"^In recon.sweep, varry is not a known key \(did you mean vary",
        ),
        ({"methods": ["osem"], "vary": {"count": [1]}}, r"^In recon.sweep, vary.count is not a known key"),
        ({"methods": [lambda sinogram, attenuation: 0]}, "needs a name of its own"),
        ({"methods": {"mine": {"function": flat, "timeout": 5}}}, "no timeout can stop it"),
        ({"methods": {"mine": {"function": flat, "level": object()}}}, "must be a number, a text"),
        ({"stages": None, "keep": "images"}, "has no images"),
        ({"stages": None, "vary": {"iterations": [1, 2]}}, "only settings of the scan"),
        ({"stages": None, "tune": {}}, "and not tune"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(recon.InputError, match=message):
        recon.sweep(**SMALL | keys)


CALL = f"import recon; recon.sweep(**{SMALL}, methods='fbp', measures='total')"


def test_a_terminal_gets_a_bar():
    assert b"2/2" in on_a_terminal([sys.executable, "-c", CALL], stdout=subprocess.DEVNULL)


def test_a_log_gets_no_bar(capfd):
    exec(CALL)
    assert capfd.readouterr() == ("", "")


@pytest.mark.outside
def test_a_notebook_gets_one_bar():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CALL + ";")])
    nbclient.NotebookClient(notebook).execute()
    (output,) = notebook.cells[0].outputs
    assert output.output_type == "display_data" and "2/2" in output.data["text/plain"]

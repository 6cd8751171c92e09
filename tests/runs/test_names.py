"""A name that the user's config defines is theirs, in every sweep; and `shipped: false` leaves out ours."""

import numpy as np
import pytest

import recon
from recon import InputError
from recon.runs.config.resolve import resolve
from tests.running import MINI, MINI_SWEEP, planned
from tests.studies.own import write

SCAN = {"modality": "pet", "phantoms": "smooth", "stages": "unfiltered", "fixed": {"angles": 12, "bins": 17}}


@pytest.fixture
def mine(tmp_path):
    write(tmp_path, "def mine(s, a, size, **options): ...\ndef blur(s, a, radius): ...\ndef top(i, t): ...")
    return lambda name="mine": {"function": f"{tmp_path}/own.py:{name}"}


@pytest.mark.parametrize("name", ["chang", "osem_25", "spline_auto"])
def test_a_users_method_runs_in_the_shipped_sweeps(mine, name):
    config = resolve({"methods": {name: mine()}})
    having = [sweep for sweep in config.sweeps.values() if name in sweep.dims["method"]]
    assert having and all(name in sweep.functions for sweep in having)
    assert config.methods[name].as_stated() == mine() and resolve(config.as_stated()) == config


def test_a_whole_preset_replaces_ours_and_a_part_of_one_changes_it():
    whole, part = (
        resolve({"methods": {"osem_smoothed": entry}}).methods["osem_smoothed"].as_stated()
        for entry in ({"method": "osem", "iterations": 2}, {"iterations": 2})
    )
    assert whole == {"method": "osem", "iterations": 2} and (part["iterations"], part["denoise"]) == (2, 0.8)


def test_a_users_measure_and_phantom_are_those_of_the_shipped_sweeps(mine):
    disc = {
        "field_radius": 16,
        "shapes": [{"kind": "ellipse", "value": 1, "centre": [1, 0], "semi_axes": [5, 4]}],
    }
    config = {
        "measures": {"psnr": mine("top")},
        "phantoms": {"left_heart": disc | {"attenuation": "thorax_b"}},
    }
    config["studies"] = {
        "sensitivity": {"cardiac_orbit": {"measures": "psnr", "figures": {"error": None, "maps": None}}}
    }
    sweep = resolve(config).sweeps["sensitivity", "cardiac_orbit"]
    assert list(sweep.measure_functions) == ["psnr"] and len(sweep.phantoms["left_heart"]["shapes"]) == 1


def test_a_whole_sweep_replaces_ours():
    sweep = resolve({"studies": {"convergence": {"orders": MINI_SWEEP}}}).sweeps["convergence", "orders"]
    assert sweep.vary == ["counts"] and not sweep.figures


def test_our_names_may_stand_for_a_users_functions():
    methods = {"osem": lambda s, a, size: np.ones((size, size)), "ours": "osem"}
    found = recon.sweep(**SCAN, methods=methods, measures={"total": lambda image, truth: float(image.max())})
    mine, ours = found["total"].values.ravel()
    assert mine == 1 != ours


@pytest.mark.parametrize(
    "keys", [{"vary": {"radius": [1, 2]}}, {"uncertain": {"radius": {"uniform": [1, 2]}}}]
)
def test_an_argument_cannot_also_move_the_camera(mine, keys):
    with pytest.raises(InputError, match=r"Write scan\.radius for the first, or mine\.radius for the second"):
        recon.sweep(**SCAN | keys, methods={"mine": mine("blur")})


def test_a_setting_is_fixed_or_varied_and_the_users_word_prevails_over_ours():
    def orders(**changes):
        return resolve({"studies": {"convergence": {"orders": changes}}}).sweeps["convergence", "orders"]

    assert orders(vary={"angles": [16, 32]}).dims["angles"] == [16, 32]
    with pytest.raises(InputError, match=r"fixed.bins is under `vary` too.*`bins: null`"):
        orders(fixed={"bins": 33})
    assert orders(fixed={"bins": 33}, vary={"bins": None}, figures={"bins": None}).base["bins"] == 33


def test_a_function_that_takes_any_keyword_is_not_given_our_keys(mine):
    config = resolve(
        {"shipped": False, "methods": {"mine": mine() | {"timeout": 5, "gain": 2}}}
        | {"studies": {"s": {"a": SCAN | {"methods": "mine"}}}}
    )
    function = config.sweeps["s", "a"].functions["mine"]
    assert function.timeout == 5 and function.arguments == {"gain": 2}


def test_without_what_is_shipped_a_report_has_the_users_study_alone(tmp_path):
    (tmp_path / "none.yaml").touch()
    by_name = dict.fromkeys(("paper", "claims", "geometry_checks"))
    by_name["studies"] = dict.fromkeys(resolve({}).studies) | MINI["studies"]
    short, long = (
        planned(tmp_path / "run", "report", base=tmp_path / "none.yaml", settings=settings)
        for settings in ({"shipped": False, "studies": MINI["studies"]}, by_name)
    )
    assert short == long == dict.fromkeys(("sweep_part", "_finish.mini.one", "_finish.mini", "report"), 1)

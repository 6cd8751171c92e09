"""Additions made as docs/architecture.md says give right numbers, and break no user's config."""

import dataclasses
import re

import numpy as np
import pytest
import xarray as xr

from recon.methods import METHODS
from recon.phantoms.catalogue import definition
from recon.provenance import code
from recon.runs.config.files import read_config
from recon.runs.config.resolve import resolve
from recon.studies import measures
from recon.studies.analyse import labels
from recon.studies.compute import cache, experiment, method_inputs, simulation
from recon.studies.plan.cell import SETTINGS, Acquisition, Cell
from tests.running import ROOT

# For each setting, a value that is not its default. The others are given their default plus one.
OTHERS = {
    "angles": 20,
    "bins": 19,
    "views_per_bin": 2,
    "interpolate_views": 2,
    "arc": 270,
    "detector_width": 0.9,
    "bin_average": True,
    "collimator": "ge-lehr",
    "method_collimator": "ge-lehr",
    "method_attenuation": "map",
    "radius": 30,
    "map_noise": 0.1,
    "counts": 1e4,
    "size": 15,
    "degree": 5,
    "denoise": 2,
    "antialias": True,
    "window": "hann",
    "cutoff": 0.5,
    "interpolation": "cubic",
    "start": "spline",
    "f_angles": 8,
    "averaging": "blend",
    "median_size": 5,
    **dict.fromkeys((name for name in SETTINGS if name.endswith("_fraction")), 0.3),
    **dict.fromkeys(("threshold", "averaging_radius", "averaging_blend", "difference_step"), 0.3),
}


def errors(cells, alone):
    found = {one.cell: one.measured("relative_l2").values for one in experiment.outcomes(cells, alone)}
    return np.concatenate([found[cell] for cell in cells])


@pytest.fixture
def new_scans():
    """Empty the caches of scans before and after a test that changes what a scan means."""

    def clear():
        for module in (simulation, method_inputs, experiment):
            for function in vars(module).values():
                getattr(function, "cache_clear", lambda: None)()

    clear()
    yield
    clear()


@pytest.mark.parametrize("name", SETTINGS)
def test_batched_cells_equal_separate_ones(name):
    one = SETTINGS[name]
    method = next((key for key, method in METHODS.items() if name in method.settings), "osem")
    method = "spline" if name == "degree" else method
    modality = one.modality or ("spect" if "spect" in METHODS[method].angles else "pet")
    phantom = definition("myocardium")
    base = {
        "modality": modality,
        "phantom": phantom,
        "method": method,
        "angles": 16,
        "bins": 17,
        "counts": 1e5,
    }
    other = OTHERS[name] if name in OTHERS else one.default + 1
    cells = [Cell.of(base), Cell.of(base | {name: other}), Cell.of(base | {name: other, "seed": 7})]
    np.testing.assert_allclose(errors(cells, alone=False), errors(cells, alone=True), rtol=1e-6)


def test_a_new_setting_that_turns_the_views_is_not_batched_away(study, monkeypatch, new_scans):
    # `radius` has no effect without a collimator, so it can stand for a new setting.
    theta = Acquisition.theta.fget
    monkeypatch.setattr(Acquisition, "theta", property(lambda scan: theta(scan) + (scan.radius or 0)))
    done = study(
        {"vary": {"radius": [1, 2]}, "measures": "relative_l2", "split": [], "fixed": {"angles": 64}}
    )
    first, second = done.measures.relative_l2.values.ravel()
    assert second == pytest.approx(first, rel=0.05)


def test_a_new_setting_that_narrows_the_field_gets_its_own_truth(study, monkeypatch, new_scans):
    for module in ("simulation", "sweep_store"):
        monkeypatch.setattr(f"recon.studies.compute.{module}.field_radius", lambda scan: scan.radius)
    done = study({"vary": {"radius": [16, 20]}, "measures": "total", "keep": "images", "fixed": {"bins": 65}})
    stored = xr.open_zarr(done.path, chunks=None)
    assert done.measures.total.values.ravel() == pytest.approx(1, abs=0.05)
    assert "radius" in stored.truth.dims and "radius" in stored.attenuation_map.dims


def test_a_users_measure_prevails_over_a_new_one(monkeypatch):
    ours = measures.Measure("peak SUV (g/mL)", "", lambda outcome: [0.0], unit="g/mL")
    monkeypatch.setitem(measures.MEASURES, "peak", ours)
    config = resolve(read_config(ROOT / "config/own.yaml"))
    sweep = config.sweeps["my-fbp", "noise"]
    assert "peak" in sweep.measure_functions
    assert labels.quantity("peak", labels.wording_of(config, sweep)) == "peak"


def test_a_users_method_prevails_over_a_new_one(monkeypatch):
    monkeypatch.setitem(METHODS, "mlem", dataclasses.replace(METHODS["osem"], name="mlem"))
    sweep = resolve(read_config(ROOT / "config/own.yaml")).sweeps["my-mlem", "steps"]
    assert "mlem" in sweep.functions and sweep.methods == ["osem"]


def test_a_new_rule_cannot_have_the_name_of_a_users_study():
    """A study's name starts with a letter, so a new rule's starts with an underscore."""
    released = """paper studies timings benchmark claim_measurements claim_verdicts claims geometry_trials
        geometry_table geometry_checks phantom sinogram reconstruct reconstruct_ten_angles filter errors
        paper_figure companion_figure methods_figure report scan scan_table scans sweep_part
        verify verify_paper reference"""
    text = "".join(path.read_text() for path in (ROOT / "workflow/Snakefile", *ROOT.glob("workflow/rules/*")))
    assert set(re.findall(r"(?m)^(?:rule|use rule \w+ as) ([A-Za-z]\w*)", text)) == set(released.split())


def test_forced_cells_and_those_of_another_library_are_computed_again(study, monkeypatch):
    sweep = {"vary": {"counts": [1e4, 1e5]}, "measures": "total"}
    assert [study(sweep, forced).cache.reused for forced in (False, False, True, False)] == [0, 2, 0, 2]
    monkeypatch.setitem(code.library_versions(), "scipy", "99.0")
    monkeypatch.setattr(cache, "_software", cache._software.__wrapped__)
    assert study(sweep).cache.reused == 0

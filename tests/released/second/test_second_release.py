"""What the release 0c7e312 adds to the public interface. Add to this file; change nothing in it.

The numbers are that release's.
"""

import inspect
import pkgutil
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import recon
from recon.cli.app import command
from recon.runs.config import resolve
from recon.storage import tables
from tests.running import ROOT, run

HERE = Path(__file__).parent
FUNCTIONS = {
    "reconstruct_spect": "collimator=None scatter=None",
    "region_means": "counts attenuation regions value_per_count=None",
    "reconstruct_scan": "path modality='spect'",
    "simulate.sinogram": "collimator=None radius=None",
    "simulate.voxel_sinogram": "align=None collimator=None radius=None",
}
READING = "ct ct-series scatter energy gates dialect blank-variable turn map-turn map-shift"
WRITING = """strength antialias no-antialias identify no-identify collimator radius sensitivity view-time
    half-life regions value-per-count overlay no-overlay"""
LOAD_OPTIONS = "dialect gates turn blank_variable scatter"
PRESETS = """spline_5 spline_auto fbp_hann chang_hann osem_smoothed penalised_plain osem_10 all_modelled
    no_collimator_model no_scatter_model no_attenuation_model map_low map_shifted centre_off"""
SWEEPS = {
    "convergence": "pet spect",
    "sensitivity": """counts attenuation_strength map_scale map_shift centre_shift f_angles gauss_panels
        difference_step threshold averaging_radius averaging_blend averaging_rounds
        median_size ignored_effects""",
    "comparison": "methods contrast faint_lesion recovery tuned_spect tuned_pet",
}
NUMBERS = [
    0.04216578,
    0.09834257,
    0.07546487,
    0.03329876,
    0.1299249,
    0.1063627,
    3.734808,
    0.04107889,
    # The release gave 3.753307, as it fitted eight rays that touch the disc by rounding alone. This is its
    # number when those rays hold no counts.
    3.753689,
    0.04761348,
]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments_and_defaults(name):
    parameters = inspect.signature(pkgutil.resolve_name(f"recon.{name}")).parameters.values()
    spelt = [one.name + ("" if one.default is one.empty else f"={one.default!r}") for one in parameters]
    assert [word for word in spelt if word in FUNCTIONS[name].split()] == FUNCTIONS[name].split()


@pytest.mark.parametrize("name", ["pet", "spect", "info"])
def test_commands_keep_their_flags(name):
    present = {
        flag for param in command().commands[name].params for flag in param.opts + param.secondary_opts
    }
    assert {f"--{flag}" for flag in (READING + f" {WRITING}" * (name != "info")).split()} <= present


def test_load_keeps_its_options():
    array = recon.load(ROOT / "tests/formats/stores/version_1.zarr", **dict.fromkeys(LOAD_OPTIONS.split()))
    assert array.dims == ("slice", "theta", "rho")


def test_the_shipped_methods_and_sweeps_keep_their_names():
    config = resolve({})
    assert set(PRESETS.split()) <= set(config["methods"])
    assert all(set(names.split()) <= set(config["studies"][study]) for study, names in SWEEPS.items())


def test_init_writes_the_configs(cli):
    cli("init", "here")
    names = {"defaults.yaml", "tiny.yaml", "cluster.yaml", "mine.yaml", "own.yaml", "own.py", "scans.tsv"}
    assert names <= {path.name for path in Path("here/config").iterdir()}


@pytest.mark.filterwarnings("ignore:The data do not vanish")
def test_a_program_gives_its_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(HERE / "program.py"))["numbers"] == pytest.approx(NUMBERS, rel=1e-4)


def test_a_config_with_functions_and_a_camera_gives_its_numbers(tmp_path):
    for name in ("every_key.yaml", "functions.py"):
        shutil.copy(HERE / name, tmp_path)
    activity = np.zeros((24, 24))
    activity[5:18, 3:20], activity[7:12, 12:18] = 1, 4
    np.save(tmp_path / "activity.npy", activity)
    np.save(tmp_path / "labels.npy", 1.0 * (activity > 1))
    run(tmp_path / "run", "my-study", base=tmp_path / "every_key.yaml")
    results = tmp_path / "run/results"
    now, then = (tables.read_csv(path) for path in (results / "tables/my-study.csv", HERE / "my-study.csv"))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-3)
    stored = xr.open_zarr(results / "sweeps/my-study/functions.zarr", chunks=None)
    assert stored.image.dims == ("phantom", "method", "gain", "stage", "realisation", "x2", "x1")
    assert "sinogram" in stored and (results / "sweeps/my-study/functions.differences.csv").exists()

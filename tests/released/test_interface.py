"""Programs and configs that follow the manual of a release keep working.

Each folder holds those of one release. Their numbers are held to the truth, and not to what a release gave.
"""

import inspect
import pkgutil
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from recon.cli.app import command
from recon.runs.config.files import read_config
from recon.runs.config.resolve import resolve
from recon.storage import tables
from tests.running import ROOT, planned, run
from tests.scenes import distance

HERE = Path(__file__).parent
KEYWORDS = "method size degree denoise options"
FUNCTIONS = {  # the arguments that may be given by position, and further keywords
    "reconstruct_pet": ("sinogram attenuation", KEYWORDS),
    "reconstruct_spect": ("sinogram attenuation", f"{KEYWORDS} collimator scatter"),
    "region_means": ("counts attenuation regions", "value_per_count"),
    "reconstruct_scan": ("path", "modality"),
    "Projector": ("sinogram attenuation", "modality size collimator"),
    "load": ("path", ""),
    "save": ("array path", ""),
    "phantoms.catalogue.phantom": ("name", ""),
    "simulate.sinogram": ("phantom theta rho attenuation bin_average", "collimator radius"),
    "simulate.image": ("phantom size", ""),
    "simulate.voxel_sinogram": ("activity theta rho attenuation bin_average", "align collimator radius"),
    "simulate.add_noise": ("clean counts realisations seed", ""),
}
READING = """slices mu outline-slices outline-radius attenuation map-unit map-pixel map-align map-variable
    convention layout arc start direction endpoint no-endpoint bin-size centre center flip blank air variable
    energy-window decimal ct ct-series scatter energy gates dialect blank-variable turn map-turn map-shift"""
WRITING = """output force method denoise size degree iterations subsets window strength antialias no-antialias
    identify no-identify collimator radius sensitivity view-time half-life regions value-per-count overlay
    no-overlay method-start f-angles gauss-panels difference-step"""
TARGETS = """paper studies convergence sensitivity comparison claims geometry_checks scans report verify
    verify_paper reference benchmark"""
PRESETS = """spline_5 spline_auto paper_16 fbp_hann chang_hann osem_smoothed penalised_plain osem_10
    all_modelled no_collimator_model no_scatter_model no_attenuation_model map_low map_shifted centre_off"""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments(name):
    parameters = list(inspect.signature(pkgutil.resolve_name(f"recon.{name}")).parameters.values())
    names, (positional, keywords) = [one.name for one in parameters], map(str.split, FUNCTIONS[name])
    assert names[: len(positional)] == positional and set(keywords) <= set(names)
    added = parameters[len(positional) :]
    assert all(one.default is not one.empty or one.kind == one.VAR_KEYWORD for one in added)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        *((name, f"{READING} {WRITING}") for name in ("pet", "spect")),
        ("info", READING),
        ("reproduce", "configfile"),
        ("scheduled", "configfile configfiles keep"),
    ],
    ids=["pet", "spect", "info", "reproduce", "scheduled"],
)
def test_commands_keep_their_flags(name, flags):
    present = {
        flag for param in command().commands[name].params for flag in param.opts + param.secondary_opts
    }
    assert {f"--{flag}" for flag in flags.split()} | ({"-o"} if "output" in flags else set()) <= present


def test_the_presets_keep_their_names():
    assert set(PRESETS.split()) <= set(resolve({}).methods)


def test_init_writes_the_configs(cli):
    cli("init", "here")
    names = {"defaults.yaml", "tiny.yaml", "cluster.yaml", "mine.yaml", "own.yaml", "own.py", "scans.tsv"}
    assert names <= {path.name for path in Path("here/config").iterdir()}


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda folder: runpy.run_path(str(HERE / folder / "program.py"))


def test_the_first_program(program):
    found = program(".")
    errors = [
        float(np.sqrt(((one - found["truth"]) ** 2).mean() / (found["truth"] ** 2).mean()))
        for one in found["images"]
    ]
    # The paper's method fails at a chest's attenuation, and FBP corrects none.
    assert np.all(np.less(errors, [0.2, 0.35, 0.8, 0.9, 0.26, 0.22]))


@pytest.mark.filterwarnings("ignore:The data do not vanish")
def test_the_second_program(program):
    found = program("second")
    errors = [distance(one.values, found["truth"].values) for one in found["images"]]
    hot = float(found["truth"].where(found["regions"] == 2).mean())
    assert max(errors) < 0.2 and all(0.8 * hot < mean < hot and 0 < sd < 0.1 for mean, sd in found["means"])


def test_the_third_program(program):
    found = program("third")
    A, truth, data = (found[name] for name in ("A", "truth", "data"))
    assert distance(A.forward(truth), data) < 0.05
    np.testing.assert_allclose(found["two_views"], A.forward(truth)[[1, 5]], rtol=1e-9)
    assert distance(found["fitted"], truth.values.ravel()) < 0.4  # after five steps


def test_the_first_config_plans_every_target(tmp_path):
    assert resolve(read_config(HERE / "every_key.yaml")).seed == 3
    plan = planned(tmp_path / "run", *TARGETS.split(), "mine", base=HERE / "every_key.yaml")
    assert {*TARGETS.split(), "mine"} <= set(plan)
    assert all(target in (ROOT / "Makefile").read_text() for target in TARGETS.split())


def test_the_second_config_runs_with_its_functions_and_its_camera(tmp_path):
    for name in ("every_key.yaml", "functions.py"):
        shutil.copy(HERE / "second" / name, tmp_path)
    activity = np.zeros((24, 24))
    activity[5:18, 3:20], activity[7:12, 12:18] = 1, 4
    np.save(tmp_path / "activity.npy", activity)
    np.save(tmp_path / "labels.npy", 1.0 * (activity > 1))
    run(tmp_path / "run", "my-study", base=tmp_path / "every_key.yaml")
    results = tmp_path / "run/results"
    table = tables.read_csv(results / "tables/my-study.csv")
    assert len(table) == 24 and table.groupby("sweep").relative_l2.min().between(0.01, 0.2).all()
    stored = xr.open_zarr(results / "sweeps/my-study/functions.zarr", chunks=None)
    assert stored.image.dims == ("phantom", "method", "gain", "stage", "realisation", "x2", "x1")
    assert "sinogram" in stored

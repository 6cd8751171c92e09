"""What release 0.1.0 (commit f921a4a) documents as public. Add to this file; change nothing in it.

Its store is opened by tests/formats/test_store.py, and below.
"""

import inspect
import pkgutil
import runpy
from pathlib import Path

import pytest

import recon
from recon.cli.app import command
from recon.runs.config import resolve
from recon.runs.config_files import read_config
from tests.running import ROOT, planned

HERE = Path(__file__).parent
KEYWORDS = "method='spline' size=None degree=3 denoise=None options=None"
FUNCTIONS = {
    "reconstruct_pet": ("sinogram attenuation=None", KEYWORDS),
    "reconstruct_spect": ("sinogram attenuation", KEYWORDS),
    "load": ("path", ""),
    "save": ("array path", ""),
    "phantoms.catalogue.phantom": ("name", ""),
    "simulate.sinogram": ("phantom theta rho attenuation=None bin_average=False", ""),
    "simulate.image": ("phantom size", ""),
    "simulate.voxel_sinogram": ("activity theta rho attenuation=None bin_average=False", ""),
    "simulate.add_noise": ("clean counts realisations=None seed=0", ""),
}
READING = """slices mu outline-slices outline-radius attenuation map-unit map-pixel map-align map-variable
    convention layout arc start direction endpoint no-endpoint bin-size centre center flip blank air variable
    energy-window decimal"""
WRITING = "output force method denoise size degree iterations subsets window"
LOAD_OPTIONS = """variable decimal energy_window convention layout arc start direction endpoint bin_size
    centre flip blank air pixel_size units"""
# Of program.py, run by that release.
RELEASED_ERRORS = [
    0.215205,
    0.3882953,
    0.8994015,
    1.029057,
    0.2959063,
    0.2455923,
]
TARGETS = """paper studies convergence sensitivity comparison claims geometry_checks scans report verify
    verify_paper reference benchmark"""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments_and_defaults(name):
    parameters = inspect.signature(pkgutil.resolve_name(f"recon.{name}")).parameters.values()
    spelt = [one.name + ("" if one.default is one.empty else f"={one.default!r}") for one in parameters]
    positional, keywords = (part.split() for part in FUNCTIONS[name])
    assert spelt[: len(positional)] == positional and set(keywords) <= set(spelt)
    assert all("=" in added or added == "options" for added in spelt[len(positional) :])


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        *((name, f"{READING} {WRITING}") for name in ("pet", "spect")),
        ("info", READING),
        *((name, "configfile") for name in ("reproduce", "scheduled")),
    ],
)
def test_commands_keep_their_flags(name, flags):
    present = {
        flag for param in command().commands[name].params for flag in param.opts + param.secondary_opts
    }
    assert {f"--{flag}" for flag in flags.split()} | ({"-o"} if "output" in flags else set()) <= present


def test_the_store_opens_with_every_option_of_load():
    array = recon.load(ROOT / "tests/formats/stores/version_1.zarr", **dict.fromkeys(LOAD_OPTIONS.split()))
    assert array.dims == ("slice", "theta", "rho")


def test_a_program_gives_its_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    errors = runpy.run_path(str(HERE / "program.py"))["errors"]
    assert errors == pytest.approx(RELEASED_ERRORS, rel=1e-5)


def test_a_config_with_every_key_plans_every_target(tmp_path):
    assert resolve(read_config(HERE / "every_key.yaml"))["seed"] == 3
    plan = planned(tmp_path / "run", *TARGETS.split(), "mine", base=HERE / "every_key.yaml")
    assert {*TARGETS.split(), "mine"} <= set(plan)
    assert all(target in (ROOT / "Makefile").read_text() for target in TARGETS.split())

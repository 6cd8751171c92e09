"""A method is one file."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import recon
from recon.methods import METHODS
from recon.runs.config.resolve import resolve
from recon.storage import tables
from tests.running import ROOT, copy_of_the_library, run
from tests.scenes import distance, scan

PROGRAM = """
import sys, recon
data, mu = recon.load("data.zarr"), recon.load("mu.zarr")
image = recon.reconstruct_spect(data, mu, method="twin", options={"rounds": 2}, scatter=0.2 * data)
recon.save(image, "python.zarr")
"""


@pytest.fixture
def library(tmp_path):
    """A copy of the checkout with osem.py under another name, whose `iterations` are `rounds`."""
    copy_of_the_library(tmp_path / "library")
    source = (ROOT / "recon/methods/osem.py").read_text().replace("iterations", "rounds")
    (tmp_path / "library/recon/methods/twin.py").write_text(source.replace('"OSEM"', '"the twin"'))
    return tmp_path / "library"


def test_a_copy_of_osem_works_in_python_on_the_command_line_and_in_a_sweep(library, tmp_path):
    def python(*words):
        env = os.environ | {"PYTHONPATH": str(library)}
        return subprocess.check_output([sys.executable, *words], cwd=tmp_path, env=env, text=True)

    def osem(**more):
        return recon.reconstruct_spect(data, mu, method="osem", options={"iterations": 2}, **more)

    data, mu = scan("spect", "myocardium", 24, 25, arc=180)
    recon.save(data, tmp_path / "data.zarr")
    recon.save(mu, tmp_path / "mu.zarr")
    python("-c", PROGRAM)
    image = recon.load(tmp_path / "python.zarr")
    assert (image.method, image.rounds, image.scatter_correction) == ("twin", 2, "modelled")
    assert distance(image, osem(scatter=0.2 * data)) < 1e-14

    flags = "--attenuation mu.zarr --method twin --rounds 2 --denoise none -o command.zarr"
    python("-m", "recon", "spect", "data.zarr", *flags.split())
    assert distance(recon.load(tmp_path / "command.zarr"), osem()) < 1e-6

    sweep = {
        "modality": "spect",
        "phantoms": "myocardium",
        "methods": ["twin", "osem"],
        "stages": "unfiltered",
    }
    sweep |= {"vary": {"rounds": [2, 4]}, "split": []}
    sweep |= {"fixed": {"arc": 180, "scatter_fraction": 0.3, "collimator": "ge-lehr"}}
    run(
        tmp_path / "run",
        "results/sweeps/a/b.csv",
        library=library,
        settings={"shipped": False, "studies": {"a": {"b": sweep}}},
    )
    errors = tables.read_csv(tmp_path / "run/results/sweeps/a/b.csv").relative_l2
    assert errors[0] > errors[1] == errors[2] == errors[3]
    assert "the twin" in (tmp_path / "run/results/sweeps/a/b.tex").read_text()


def test_planning_a_run_loads_none_of_the_slow_libraries(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "snakemake",
        "-s",
        ROOT / "Snakefile",
        "-nq",
        "rules",
    ]
    done = subprocess.run(
        [*command, "--", "report"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "recon.studies.plan.sweep" in loaded and not {"numba", "matplotlib", "xarray"} & loaded


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("modality", ["pet", "spect"])
def test_a_config_takes_a_half_turn_where_the_library_does(method, modality):
    def takes(call):
        try:
            call()
        except recon.InputError:
            return False
        return True

    data, mu = scan(modality, "myocardium", 16, 17, arc=180)
    sweep = {"modality": modality, "phantoms": "myocardium", "methods": method, "fixed": {"arc": 180}}
    library = takes(lambda: getattr(recon, f"reconstruct_{modality}")(data, mu, method=method))
    assert takes(lambda: resolve({"studies": {"a": {"b": sweep}}})) == library


def test_an_option_whose_name_is_taken_gets_another_flag(cli):
    data, mu = scan("spect", "myocardium", 24, 25)
    recon.save(data, "data.zarr")
    recon.save(mu, "mu.zarr")
    words = ("spect", "data.zarr", "--attenuation", "mu.zarr", "--denoise", "none", "-o", "image.zarr")
    assert "must be one of uniform, spline" in cli(*words, "--method", "osem", "--method-start", "x", code=1)
    assert "has no option 'start'" in cli(*words, "--method-start", "spline", code=1)
    cli(*words, "--method", "osem", "--method-start", "spline")
    expected = recon.reconstruct_spect(data, mu, method="osem", options={"start": "spline"})
    np.testing.assert_allclose(recon.load("image.zarr"), expected, rtol=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_a_method_is_declared_by_its_own_module(name):
    method = METHODS[name]
    assert method.options is method.module.METHOD.options
    assert pickle.loads(pickle.dumps(method.options())) == method.options()

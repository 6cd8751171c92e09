import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import recon
from recon import simulate
from recon.cli.workflow_commands import one_config_a_flag
from tests import cameras
from tests.running import on_a_terminal
from tests.scenes import error, scan

PET = ("pet", "scan.csv", "--convention", "paper")


@pytest.fixture(autouse=True)
def files(cli):
    np.savetxt("scan.csv", scan("pet")[0] / 16, delimiter=",")
    cameras.interfile(Path("scan.hs"))


def test_a_table_becomes_an_image(cli):
    printed = cli(*PET, "--denoise", "none", "--size", "140", "-o", "new/image.npy", "-o", "image.zarr")
    image = recon.load("image.zarr")
    assert error(image) < 1e-4 and np.array_equal(np.load("new/image.npy"), image)
    assert "200 views x 100 bins" in printed and "Denoising:   none" in printed


def test_it_denoises_by_default_and_says_so(cli):
    recon.save(simulate.add_noise(scan("pet")[0], 1e5), "noisy.zarr")
    assert "auto: wavelet shrinkage" in cli("pet", "noisy.zarr", "-o", "image.zarr")
    assert error(recon.load("image.zarr")) < 0.1


@pytest.mark.parametrize(("existing", "output"), [("a.npy", "a.npy"), ("a.v", "a.hv")])
def test_nothing_is_replaced_without_force(cli, existing, output):
    Path(existing).write_text("mine")
    assert "--force" in cli(*PET, "-o", "first.png", "-o", output, code=1)
    assert Path(existing).read_text() == "mine" and not Path("first.png").exists()
    cli(*PET, "-o", output, "--force")
    assert Path(existing).read_bytes() != b"mine"


def test_an_input_is_never_replaced(cli):
    np.save("scan.npy", scan("pet")[0])
    assert "never replaced" in cli(
        "pet", "scan.npy", "--convention", "paper", "-o", "./scan.npy", "--force", code=1
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("pet gone.npy", "gone.npy does not exist"),
        ("pet scan.csv", "--convention"),
        ("pet scan.hs", "recon spect"),
        ("spect scan.hs", "--mu"),
        ("spect scan.hs --mu 0.15", "with its unit"),
        ("spect scan.hs --mu 1.5/mm", "too large"),
        ("spect scan.hs --mu 0.15/cm --slices 1-3", "0-2"),
        ("spect scan.hs --mu 0.15/cm --arc 180", "states its own geometry"),
        ("spect scan.hs --mu 0.15/cm --method magic", "no method"),
        ("spect scan.hs --mu 0.15/cm --iterations 3", "no option 'iterations'"),
        ("spect scan.hs --mu 0.15/cm --size 100000", "limit"),
        ("spect scan.hs --mu 0.15/cm --denoise much", "--denoise"),
        ("spect scan.csv --convention paper --mu 0.15/cm", "--bin-size"),
        ("spect scan.csv --convention paper --arc 120 --mu 0.15/cm --method spline", "--method osem"),
        ("pet scan.csv --convention paper -o image.jpg", "extension"),
        ("pet scan.csv --convention paper -o scan.csv/image.npy", "Cannot write"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(cli, arguments, cause):
    assert cause in cli(*arguments.split(), "-o", "image.zarr", code=1)
    assert sorted(path.name for path in Path().iterdir()) == ["scan.csv", "scan.hs", "scan.s"]


def test_usage_and_version(cli):
    assert "--size" in cli(*PET, "--size", "large", code=2)
    assert cli("--version") == f"recon {recon.__version__}\n"


@pytest.mark.parametrize("name", ["", "pet", "spect", "info", "reproduce", "scheduled", "init"])
def test_help_has_examples_and_imports_nothing_heavy(name):
    command = [sys.executable, "-X", "importtime", "-m", "recon", *name.split(), "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Example" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert not loaded & {
        "numba",
        "xarray",
        "pandas",
        "snakemake",
        "scipy.fft",
        "scipy.sparse",
        "scipy.special",
    }


def test_info_says_what_was_read_assumed_and_looks_wrong(cli):
    cameras.interfile(Path("scan.hs"), **{"start angle": None, "!extent of rotation": 180})
    printed = cli("info", "scan.hs")
    assert "3 slices x 60 views x 65 bins of 5 mm, 180 degrees clockwise" in printed
    assert "no start angle" in printed and "geometry looks wrong" in printed and "CASE7731" not in printed


def test_a_terminal_gets_a_progress_bar():
    shown = on_a_terminal([sys.executable, "-m", "recon", *PET, "-o", "image.npy"], stdout=subprocess.DEVNULL)
    assert b"Reconstructing" in shown and b"100%" in shown


def test_init_writes_the_configs_and_replaces_none(cli):
    cli("init", "trial")
    Path("trial/config/mine.yaml").write_text("paper: {bins: 2}")
    cli("init", "trial")
    files = ["trial/config/tiny.yaml", "trial/config/mine.yaml"]
    assert "paper.bins must be" in cli("reproduce", "trial", "--configfile", *files, "report", code=1)


@pytest.mark.parametrize(
    ("given", "spelt"),
    [
        ("--configfile a.yaml b.yml c.json paper",
         "--configfile a.yaml --configfile b.yml --configfile c.json paper"),
        ("--configfile=a.yaml b.yaml", "--configfile=a.yaml --configfile b.yaml"),
        ("--configfile a.yaml paper x.json", "--configfile a.yaml paper x.json"),
    ],
)  # fmt: skip
def test_several_configs_follow_one_flag(given, spelt):
    assert one_config_a_flag(given.split()) == spelt.split()

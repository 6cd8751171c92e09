import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import yaml

from recon.runs.bundle.layout import Layout
from recon.runs.bundle.requirements import requirements
from recon.scans.table import read_scans
from tests.running import run

OWN = """
from pathlib import Path
import numpy as np
import skimage
from helper import HALF

def mine(sinogram, attenuation, size, weights, trained):
    beside = float((Path(__file__).parent / "../data/gain.txt").read_text())
    in_working_folder = float(Path("offset.txt").read_text())
    return HALF * beside * np.load(weights) * np.load(trained / "mean.npy") + in_working_folder

def train(data, folder):
    np.save(folder / "mean.npy", data.truth.mean("phantom"))
"""
PROGRAM = "import sys, numpy\nnumpy.savez(sys.argv[2], image=numpy.ones((21, 21)) * numpy.load(sys.argv[1]))"
SWEEP = {"modality": "pet", "stages": ["unfiltered"], "measures": ["relative_l2"], "figures": {}, "split": []}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Its paths are of every kind, and it has been run in a folder apart."""
    top = tmp_path_factory.mktemp("author")
    work = top / "work"
    work.mkdir()
    texts = {"code/own.py": OWN, "code/helper.py": "HALF = 0.5", "code/program.py": PROGRAM}
    texts |= {"code/.key": "secret", "code/unused.py": "def other(a, b): ...", "code/notes.txt": "private"}
    texts |= {"data/gain.txt": "2", "scans.tsv": "name\tmodality\tfile\tcomment\na\tpet\tdata/scan.npy\tMs X"}
    for name, text in texts.items():
        (top / name).parent.mkdir(exist_ok=True)
        (top / name).write_text(text)
    rng = np.random.default_rng(0)
    for name, array in {
        "w1": 1.0,
        "w2": 1.5,
        "scan": rng.random((8, 9)),
        "voxels": np.pad(rng.random((9, 9)), 6),
    }.items():
        np.save(top / f"data/{name}.npy", array)
    weights = [str(top / f"data/w{k}.npy") for k in (1, 2)]
    config = {
        "shipped": False,
        "paper": {"angles": 24, "bins": 21},
        "scans": "scans.tsv",
        "phantoms": {"voxels": {"file": "data/voxels.npy", "pixel_size": "1cm"}},
        "methods": {
            "mine": {
                "function": "code/own.py:mine",
                "train": {"function": "code/own.py:train", "phantoms": "drawn_0..1"},
                "inputs": ["data/gain.txt", str(work / "offset.txt")],
            },
            "program": {
                "command": f"{sys.executable} {top}/code/program.py {weights[0]} {{output}}",
                "inputs": [],
            },
            "unused": {"function": "code/unused.py:other"},
        },
        "studies": {
            "own": {
                "a": SWEEP
                | {
                    "phantoms": ["voxels"],
                    "methods": ["mine", "program", "fbp"],
                    "vary": {"weights": weights},
                }
            },
            "not_run": {"a": SWEEP | {"phantoms": ["drawn_5"], "methods": ["unused"]}},
        },
    }
    (top / "c.yaml").write_text(yaml.safe_dump(config))
    (work / "offset.txt").write_text("0.1")
    run(work, "own", base=top / "c.yaml")
    return top, work


@pytest.mark.xdist_group("bundle")
def test_a_bundle_is_verified_where_nothing_of_the_authors_is_left(project, monkeypatch, tmp_path):
    top, work = project
    monkeypatch.chdir(tmp_path)
    words = [sys.executable, "-m", "recon", "bundle", work, "--configfile", top / "c.yaml", "-o", "study.zip"]
    printed = subprocess.check_output(words, stderr=subprocess.STDOUT, text=True)
    with zipfile.ZipFile("study.zip") as archive:
        names = archive.namelist()
        assert not [
            name
            for name in names
            for path in (top.parent, sys.prefix)
            if bytes(Path(path)) in archive.read(name)
        ]
        archive.extractall("there")
    data = ("gain.txt", "voxels.npy", "w1.npy", "w2.npy")
    assert sorted(names) == sorted(
        ["README.md", "config.yaml", "requirements.txt", "reference/own.csv", "work/offset.txt"]
        + [f"code/{name}.py" for name in ("own", "helper", "program")]
        + [f"data/{name}" for name in data]
    )
    assert all(
        name in printed
        for name in (*names, "program.py` uses must be installed", "scans are left out", "not_run")
    )
    assert "Building DAG" not in printed
    pinned = Path("there/requirements.txt").read_text().split()
    assert {f"{name}=={metadata.version(name)}" for name in ("numpy", "scikit-image", "spline-recon")} <= set(
        pinned
    )
    assert not [line for line in pinned if line.startswith("pytest")]

    (words,) = map(shlex.split, re.findall(r"(?m)^recon .*", Path("there/README.md").read_text()))
    path = {"PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin", "HOME": str(Path.home())}
    away = top.rename(top.with_name(f"{top.name}-away"))
    try:
        done = subprocess.run(
            [sys.executable, "-m", *words], cwd="there", env=path, capture_output=True, text=True
        )
    finally:
        away.rename(top)
    assert "All 6 numbers" in done.stdout and "computed 6 of them" in done.stdout, done.stdout + done.stderr


@pytest.mark.xdist_group("bundle")
def test_scans_when_asked_and_nothing_stale(project, cli):
    top, work = project
    words = ("bundle", work, "--configfile", top / "c.yaml", "-o", "study.zip")
    cli(*words, "--with-scans")
    shutil.unpack_archive("study.zip", "there")
    (scan,) = read_scans(Path("there/scans.tsv")).values()
    assert scan.files["scan"].read_bytes() == (top / "data/scan.npy").read_bytes()
    assert "Ms X" not in Path("there/scans.tsv").read_text()
    assert "--force" in cli(*words, code=1)

    before = Path("study.zip").read_bytes()
    (top / "data/gain.txt").write_text("3")
    try:
        assert re.search(r"changed. First run: recon reproduce \S+ own --c", cli(*words, "--force", code=1))
    finally:
        (top / "data/gain.txt").write_text("2")
    assert Path("study.zip").read_bytes() == before
    assert "First run: recon reproduce empty not_run own " in cli(
        "bundle", "empty", *words[2:], "--force", code=1
    )
    assert not Path("empty").exists()


def study(body, head="", **entry):
    """Run a function with this body, in the current folder."""
    Path("own.py").write_text(
        f"import os\n{head}\ndef mine(s, a, size): {body}; return [[1.0] * size] * size"
    )
    sweep = SWEEP | {"phantoms": "drawn_5..6", "methods": ["mine"], "fixed": {"angles": 24, "bins": 21}}
    methods = {"mine": {"function": "own.py:mine"} | entry}
    config = {"shipped": False, "scans": "scans.tsv", "methods": methods, "studies": {"own": {"a": sweep}}}
    Path("scans.tsv").write_text("name\tmodality\tfile\na\tpet\tscan.npy")
    np.save("scan.npy", np.ones((8, 9)))
    Path("c.yaml").write_text(yaml.safe_dump(config))
    run(Path.cwd(), "own", base=Path("c.yaml").absolute())


BUNDLE = ("bundle", ".", "--configfile", "c.yaml", "-o", "study.zip")


@pytest.mark.parametrize(
    ("opened", "message"),
    [("'{top}/gain.txt'", "has the absolute path"), ("'scan.npy'", "belongs to your scans")],
)
def test_what_would_not_work_elsewhere_or_may_be_a_patients_is_refused(cli, tmp_path, opened, message):
    (tmp_path / "gain.txt").write_text("1")
    study(f"open({opened.format(top=tmp_path)}).close()", inputs=["gain.txt"])
    assert message in cli(*BUNDLE, code=1)
    assert not Path("study.zip").exists()


def test_only_what_is_declared_is_packed_and_no_input_is_replaced(cli):
    Path("bank").mkdir()
    for name in ("token.json", "looked_for.csv", "bank/a.txt", "data.zip", "pyvenv.cfg", "helper.py"):
        Path(name).write_text("{}")
    Path("bank/again").symlink_to(".")
    body = "open('token.json'), os.path.exists('looked_for.csv'), os.listdir('bank'), __import__('helper')"
    study(body)
    printed = cli(*BUNDLE, code=1)
    assert all(name in printed for name in ("token.json", "looked_for.csv", "bank/a.txt", "inputs:"))
    assert "helper" not in printed and not Path("study.zip").exists()

    study(body, inputs=["token.json", "looked_for.csv", "bank", "data.zip"])
    for output in ("data.zip", "bank/study.zip"):
        assert "which the archive would change" in cli(*BUNDLE[:-1], output, "--force", code=1)
    assert Path("data.zip").read_text() == "{}"
    cli(*BUNDLE)
    packed = set(zipfile.ZipFile("study.zip").namelist())
    assert packed >= {"own.py", "helper.py", "bank/a.txt", "reference/sweeps/own/a.summary.csv"}
    assert "pyvenv.cfg" not in packed


def test_an_archive_that_cannot_be_planned_elsewhere_is_not_written(cli):
    Path("unseen").touch()
    study("pass", head="os.stat('un' + 'seen')")
    assert "would not work elsewhere" in cli(*BUNDLE, code=1) and not Path("study.zip").exists()


def test_a_programs_folder_is_kept(cli, tmp_path):
    for name in ("code", "conf"):
        Path(name).mkdir()
    Path("code/program.py").write_text(PROGRAM)
    np.save("code/w.npy", 1.0)
    methods = {"program": {"command": f"{sys.executable} ../code/program.py ../code/w.npy {{output}}"}}
    sweep = SWEEP | {"phantoms": ["drawn_5"], "methods": list(methods), "fixed": {"angles": 24, "bins": 21}}
    config = {"shipped": False, "methods": methods, "studies": {"own": {"a": sweep}}}
    Path("conf/c.yaml").write_text(yaml.safe_dump(config))
    run(tmp_path, "own", base=tmp_path / "conf/c.yaml")
    assert "must be on the PATH" in cli("bundle", ".", "--configfile", "conf/c.yaml", "-o", "study.zip")
    zipfile.ZipFile("study.zip").extractall("there")
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    assert "All 1 numbers" in run(tmp_path / "there", "verify", base=tmp_path / "there/config.yaml", env=path)


@pytest.mark.parametrize(
    ("folders", "work", "expected"),
    [
        (["/a/p/config", "/a/p"], "/a/p", ["config", ".", "."]),
        (["/a/p", "/a/p/run"], "/a/p/run", [".", "run", "run"]),
        (["/a/p/src", "/a/p/data/big"], "/b/run", ["src", "data/big", "."]),
        (["/a/p", "/b/models"], "/a/p", [".", "outside/1", "."]),
    ],
)
def test_files_keep_their_places_among_their_neighbours(folders, work, expected):
    layout = Layout(map(Path, folders), Path(work))
    assert [str(layout.place(one)) for one in (*folders, work)] == expected


def test_a_build_that_pypi_lacks_is_pinned_to_its_release():
    (line,) = (one for one in requirements([], {"NumPy": "2.2.0+mkl"})[0] if one.startswith("numpy"))
    assert line == "numpy==2.2.0  # The run had numpy==2.2.0+mkl."


@pytest.mark.parametrize(
    ("origin", "installer", "start"),
    [
        ({"url": "file:///home/me/lab", "dir_info": {}}, "pip", "# lab==1.0 is not from a package index"),
        ({"url": "file:///build/lab", "dir_info": {}}, "conda", "lab==1.0"),
        (
            {
                "url": "https://me:word@example.org/r",
                "vcs_info": {"vcs": "git", "commit_id": "c"},
                "subdirectory": "py",
            },
            "pip",
            "lab @ git+https://example.org/r@c#subdirectory=py ",
        ),
    ],
)
def test_a_requirement_is_what_the_recipient_can_install(tmp_path, monkeypatch, origin, installer, start):
    (info := tmp_path / "lab-1.0.dist-info").mkdir()
    texts = {
        "METADATA": "Name: lab\nVersion: 1.0\n",
        "INSTALLER": installer,
        "direct_url.json": json.dumps(origin),
    }
    for name, text in texts.items():
        (info / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    lines, private = requirements(["lab"], {})
    assert any(line.startswith(start) for line in lines) and private == ["lab 1.0"] * start.startswith("#")

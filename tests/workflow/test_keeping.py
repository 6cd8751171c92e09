"""Nothing of the user's is lost, and no result names their folders."""

import json
import sys
from pathlib import Path

import pytest

from recon.core.paths import without_folders
from recon.runs.config.files import merged
from recon.storage import tables
from tests.running import MINI, PART, TABLE, planned, run

LEARNED = """
import os, time
import numpy as np

def train(data, folder):
    with open(os.environ["RECON_CALLS"], "a") as calls:
        print(sorted(path.name for path in folder.iterdir()), file=calls)
    if not (folder / "epoch1.npy").exists():
        np.save(folder / "epoch1.npy", 3.0)
        time.sleep(float(os.environ["RECON_PAUSE"]))
    (folder / "last.npy").symlink_to(folder / "epoch1.npy")

def net(s, a, size, trained):
    return np.full((size, size), np.load(trained / "last.npy"))
"""


def holding(text, top):
    return sorted(path for path in top.rglob("*") if path.is_file() and text.encode() in path.read_bytes())


def test_a_first_run_keeps_the_files_that_it_finds(tmp_path):
    names = (TABLE, "results/manifest.json", "results/logs/finish/mini.log", f"{PART}/notes.txt")
    for name in (*names, "mine/config.json"):
        (path := tmp_path / "run" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({"outputs": ["my own"]}))
    settings = MINI | {"verify": {"reference": str(tmp_path / "run/mine")}}
    printed = run(tmp_path / "run", "reference", settings=settings, code=1)
    assert "config.json would be replaced" in printed and holding("my own", tmp_path / "run/mine")
    kept = holding("my own", tmp_path / "run/results/damaged")
    assert sorted(path.name for path in kept) == sorted(Path(name).name for name in names)
    assert "damaged" not in run(tmp_path / "run", TABLE, settings=settings)


def test_a_training_goes_on_where_it_stopped_and_outlives_a_failed_one(tmp_path):
    code, calls, folder = tmp_path / "own.py", tmp_path / "calls.txt", tmp_path / "run"

    def train(text, exit_code=0, pause=0, **more):
        code.write_text(text)
        training = {"function": "own.py:train", "phantoms": "drawn_0"} | more
        changes = {"methods": {"net": {"function": "own.py:net", "train": training}}}
        settings = merged(
            MINI, changes | {"studies": {"mini": {"one": {"methods": "net", "vary": {"counts": [1e4]}}}}}
        )
        env = {"RECON_CALLS": calls, "RECON_PAUSE": pause}
        run(folder, PART, settings=settings, code=exit_code, env=env)
        return list(folder.glob("results/weights/*/*/last.npy"))

    assert not train(LEARNED, 1, pause=600, timeout=8)
    (good,) = train(LEARNED)
    assert calls.read_text().splitlines() == ["[]", "['epoch1.npy']"]
    assert train(LEARNED.replace("symlink_to", "symlink_ot"), 1) == [good] and good.exists()
    assert train(LEARNED) == [good] and len(calls.read_text().splitlines()) == 3
    good.with_name("notes.txt").write_text("mine")
    assert train(LEARNED) == [good] and len(calls.read_text().splitlines()) == 3
    (newer,) = train(LEARNED.replace("3.0", "4.0"))
    assert [path.name for path in good.parent.iterdir()] == ["notes.txt"]
    assert set(folder.glob("results/weights/*/*")) == {
        good.parent,
        newer.parent,
        newer.parent.with_suffix(".json"),
    }


def test_no_result_names_a_folder_above_the_project(tmp_path):
    (project := tmp_path / "alice smith/project").mkdir(parents=True)
    for name in ("beside", "entry", "fixed", "field"):
        (project / f"{name}.txt").write_text("1")
    (project / "own.py").write_text(
        "import pathlib\ndef mine(s, a, size, one, other):\n"
        "    files = pathlib.Path(__file__).with_name('beside.txt'), one, other\n"
        "    return [[sum(float(open(name).read()) for name in files)] * size] * size"
    )
    (project / "p.py").write_text("import sys, numpy\nnumpy.savez(sys.argv[2], image=numpy.ones((25, 25)))")
    methods = {
        "mine": {"function": f"{project}/own.py:mine", "one": f"{project}/entry.txt"},
        "program": {"command": f"{sys.executable} '{project}/p.py' '--w={project}/field.txt' {{output}}"},
    }
    sweep = {"methods": list(methods), "fixed": {"other": f"{project}/fixed.txt", "size": 25}}
    settings = merged(MINI, {"methods": methods, "studies": {"mini": {"one": sweep}}})
    settings["verify"] = {"reference": str(project / "reference")}
    run(tmp_path / "run", "report", "reference", settings=settings)
    private = {".provenance", "cache", "logs"}
    found = holding("alice", tmp_path / "run/results") + holding("alice", project / "reference")
    assert not [path for path in found if private.isdisjoint(path.parts)]
    assert "sweep_part" not in planned(tmp_path / "run", "report", settings=settings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/home/a b/w.npy", "w.npy"),
        ("/usr/bin/python ~/a/p.py --w=/a/b/w.h5 {output}", "python p.py --w=w.h5 {output}"),
        ("../../a/w.npy", "w.npy"),
        ("data/w.npy 0.15/cm a / b / c https://example.org/a/b {trained}/a/w", None),
    ],
)
def test_a_path_loses_its_folders_and_other_text_stays(text, expected):
    assert without_folders({"a": [text]}) == {"a": [expected or text]}


def test_a_trial_that_was_killed_or_timed_out_is_named_and_tried_again(tmp_path):
    (tmp_path / "own.py").write_text(
        "import os, time\ndef mine(s, a, size, gain):\n"
        "    if gain == 1:\n        exec(os.environ['RECON_MISHAP'])\n"
        "    return [[gain * float(s.mean()) / 25] * size] * size"
    )
    tune = {"phantoms": "drawn_0", "measure": "total", "vary": {"gain": [1, 50]}}

    def chosen(mishap, timeout):
        methods = {"mine": {"function": "own.py:mine", "timeout": timeout}}
        sweep = {"methods": "mine", "tune": tune, "vary": {"counts": [1e4]}}
        settings = merged(MINI, {"methods": methods, "studies": {"mini": {"one": sweep}}})
        table = "results/sweeps/mini/one.tuned.csv"
        run(tmp_path / "run", table, settings=settings, env={"RECON_MISHAP": mishap})
        (row,) = tables.read_csv(tmp_path / "run" / table).astype(object).fillna("").itertuples()
        return row.gain, row.failed

    gain, failed = chosen("os.kill(os.getpid(), 9)", 3)
    assert gain == 50 and failed.startswith("gain=1")
    assert "timeout" in chosen("time.sleep(60)", 3)[1]
    assert chosen("pass", 30) == (1, "")

"""A run works with what it planned with, or fails and says that a file changed."""

import json
from pathlib import Path

import pytest

from recon import InputError
from recon.provenance.reads import first_changed
from recon.runs.current import planned_files
from recon.storage import integrity, tables
from recon.studies.user import reads
from tests.running import MINI_SWEEP, TABLE, copy_of_the_library, run

# On its second call, it has another program add a line to a file, as an editor or `git pull` would.
METHOD = """
import numpy, pathlib, subprocess
def flat(s, a, size, step, victim, line):
    gain = float(pathlib.Path(__file__).with_name("gain.txt").read_text().split()[-1])
    if step == 2:
        subprocess.run(["sh", "-c", 'test -e edited || { touch edited; echo "$1" >>"$0"; }', victim, line])
    return numpy.full((size, size), gain * GAIN)
GAIN = 1
"""


@pytest.mark.parametrize(
    ("victim", "line"),
    [
        ("own.py", "GAIN = 2"),
        ("gain.txt", "2"),
        (
            "library/recon/studies/measures/ground_truth.py",
            "GroundTruth.total = lambda self, image, total=GroundTruth.total: 2 * total(self, image)",
        ),
    ],
)
def test_no_number_is_filed_under_a_file_that_did_not_make_it(tmp_path, victim, line):
    (tmp_path / "own.py").write_text(METHOD)
    (tmp_path / "gain.txt").write_text("1\n")
    library = copy_of_the_library(tmp_path / "library") if "library" in victim else None
    sweep = MINI_SWEEP | {
        "methods": "flat",
        "measures": "total",
        "vary": {"step": [1, 2, 3]},
        "split": "step",
    }
    method = {"function": "own.py:flat", "victim": str(tmp_path / victim), "line": line}
    details = {
        "settings": {"shipped": False, "methods": {"flat": method}, "studies": {"mini": {"one": sweep}}},
        "library": library,
    }
    run(tmp_path / "run", "results/sweeps/mini/one/step=1.zarr", **details)
    (before,) = (
        json.loads(line.split(" ", 2)[2])["measures"]["total"][0]
        for line in (tmp_path / "run/results/cache/mini/one.txt").read_text().splitlines()
        if '"measures"' in line
    )
    printed = run(tmp_path / "run", TABLE, code=1, **details)
    assert f"{Path(victim).name} changed during the run" in printed and "Traceback" not in printed
    run(tmp_path / "run", TABLE, **details)
    assert tables.read_csv(tmp_path / "run" / TABLE).total.tolist() == pytest.approx([2 * before] * 3, 1e-5)


def test_cells_are_not_saved_once_a_file_has_changed(study):
    def changed():
        raise planned_files.ChangedError("simulate.py")

    with pytest.raises(InputError, match="changed during the run"):
        study({"measures": "total"}, check=changed)
    assert study({"measures": "total"}).cache.reused == 0


def test_a_planned_file_or_folder_may_be_touched_but_not_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("weights").mkdir()
    Path("weights/a").write_text("1")
    with monkeypatch.context() as patched:
        patched.setattr(
            planned_files, "first_checksums", {"weights": integrity.checksum_of_input(Path("weights"))}
        )
        planned_files.write([])
    Path("weights/a").touch()
    planned_files.PlannedFiles(Path(), False).require_same_files()
    Path("weights/b").touch()
    with pytest.raises(InputError, match="weights changed during the run"):
        planned_files.PlannedFiles(Path(), False).require_same_files()


def test_a_file_for_each_cell_keeps_the_cache_in_proportion(study, tmp_path):
    (tmp_path / "own.py").write_text(
        "import numpy, pathlib\ndef mine(s, a, size, k):\n"
        "    return numpy.full((size, size), float(pathlib.Path(__file__).with_name(f'{k}.txt').read_text()))"
    )
    for k in range(100):
        (tmp_path / f"{k}.txt").write_text("1")

    def done(count, forced=False):
        sweep = {"methods": "mine", "measures": "total", "vary": {"k": list(range(count))}, "split": []}
        return study(sweep, forced, methods={"mine": {"function": "own.py:mine"}})

    file = tmp_path / "cache/mine/a.txt"
    done(10)
    small = file.stat().st_size
    file.unlink()
    done(100)
    assert file.stat().st_size < 11 * small
    (tmp_path / "90.txt").write_text("2")
    again = done(100)
    assert again.cache.reused == 90 and sum(name.endswith(".txt") for name in reads.so_far()) == 100
    assert again.measures.total.values.ravel()[90] == 2 * again.measures.total.values.ravel()[0]


@pytest.mark.parametrize("mode", ["r", "a+"])
def test_a_file_that_is_read_from_another_folder_is_known_by_its_own_path(study, tmp_path, monkeypatch, mode):
    monkeypatch.chdir(tmp_path)
    Path("model").mkdir()
    Path("own.py").write_text(
        "import contextlib, numpy\ndef mine(s, a, size):\n"
        f"    with contextlib.chdir('model'), open('w.txt', '{mode}') as file:\n"
        "        file.seek(0)\n        return numpy.full((size, size), float(file.read()))"
    )
    totals = []
    for weight in "12":
        Path("model/w.txt").write_text(weight)
        done = study({"methods": "mine", "measures": "total"}, methods={"mine": {"function": "own.py:mine"}})
        totals.append(done.measures.total.item())
        assert "model/w.txt" in reads.so_far() and not first_changed(reads.so_far())
    assert totals[1] == 2 * totals[0]

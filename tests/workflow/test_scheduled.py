import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from recon.runs.config.files import merged
from recon.runs.config.resolve import resolve
from recon.runs.launching.locks import exclusive
from recon.runs.scheduled import history
from recon.storage import tables
from tests.browser import evaluated
from tests.running import MINI, MINI_SWEEP, TABLE, run

pytestmark = pytest.mark.xdist_group("scheduled")


def scheduled(runs, *words, code=0, **settings):
    return run(runs, *words, verb="scheduled", settings=merged(MINI, settings), code=code)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    runs = tmp_path_factory.mktemp("scheduled") / "runs"
    assert re.search(
        r"no baseline has the same settings: mini.csv \((\d+) of its \1 numbers", scheduled(runs, TABLE)
    )
    return runs


@pytest.fixture
def runs(first, tmp_path):
    return shutil.copytree(first, tmp_path / "runs", symlinks=True)


def test_a_drift_is_found_whatever_else_has_changed(runs, tmp_path):
    good = (runs / "latest").resolve()
    table = good / TABLE
    table.write_text(re.sub(r"unfiltered,[\d.]+", "unfiltered,9", table.read_text(), count=1))
    manifest = json.loads((good / "results/manifest.json").read_text())
    manifest["runs"][manifest["last_run"]]["packages"]["scipy"] = "0.1"
    (good / "results/manifest.json").write_text(json.dumps(manifest))
    other = MINI_SWEEP | {"vary": {"bins": [9]}}
    longer = {"mini": {"one": {"vary": {"counts": [1e3, 1e4]}}, "two": other}, "more": {"one": other}}
    printed = scheduled(runs, TABLE, "--keep", "1", code=3, studies=longer, filters={"median_size": 7})
    assert (
        "in 1 place(s)" in printed
        and "counts=10000, bins=25, stage=unfiltered]: relative_l2 moved from 9" in printed
    )
    # Two of the three rows are new. Each has nine measures.
    assert "mini.csv (18 of its 27 numbers)" in printed and f"recon accept {runs} 20" in printed
    assert 'Libraries: scipy "0.1" ->' in printed
    assert "Code and data: the same" in printed and (runs / "latest").resolve() == good and table.exists()

    printed = scheduled(runs, "no_such_target", code=1)
    assert "failed" in printed and "no_such_target" in printed and len(printed.splitlines()) < 8
    rows = tables.read_csv(runs / "history.csv")
    assert rows.outcome.tolist() == ["failed", "drifted", "succeeded"]
    assert 0.5 < rows.largest_drift[1] < 1 and rows.processor_seconds[2] > 0
    page = evaluated(
        runs / "index.html", "[...document.links].map(link => link.getAttribute('href'))", tmp_path
    )
    assert "9 of 27 (33%)" in (runs / "index.html").read_text()
    assert len(page) == 7 and all((runs / link).exists() for link in page)


def test_keep_removes_only_runs_of_ours_that_nothing_needs(runs):
    baseline = (runs / "latest").resolve()
    superseded = shutil.copytree(baseline, runs / "2020-01-01T000000Z")
    foreign = runs / "2020-02-01T000000Z"
    foreign.mkdir()
    (foreign / "status.txt").write_text("mine")
    for name in ("2020-03-01T000000Z", "2021-01-01T000000Z"):
        (runs / name).mkdir()
        (runs / name / "status.txt").write_text(f"The run {runs / name} failed.")
    (runs / ".history.json").unlink()

    def later(name, seed):
        """A successful run whose rows have the keys of this seed. It is then the latest."""
        for table in shutil.copytree(runs / "latest", runs / name).rglob("*.csv"):
            table.write_text(
                re.sub(
                    r"(?m)(,k\w{15})( seed \d)?$", rf"\1{f' seed {seed}' if seed else ''}", table.read_text()
                )
            )
        (runs / "latest").unlink()
        (runs / "latest").symlink_to(name)
        history.record(runs, {})
        history.prune(runs, 1, resolve({}).verify)

    later("2098-01-01T000000Z", 1)
    assert not superseded.exists() and not (runs / "2021-01-01T000000Z").exists() and foreign.exists()
    assert history.baselines(runs)[1][1].folder.parent == baseline and len(history.entries(runs)) == 5
    for name in ("tables/notes.txt", "logs/notes.txt", "sweeps/mini/one.zarr/notes.txt"):
        (baseline / "results" / name).write_text("mine")
    (baseline / "results/tables/mini.tex").write_text("edited")
    later("2099-01-01T000000Z", 0)
    assert sorted(path.name for path in baseline.rglob("*") if path.is_file()) == [
        "mini.tex",
        *["notes.txt"] * 3,
    ]


def test_the_page_tells_a_running_run_from_a_killed_one(runs, tmp_path):
    def outcomes():
        cells = "[...document.querySelectorAll('td:nth-child(2)')].map(cell => cell.innerText)"
        return evaluated(runs / "index.html", cells, tmp_path)

    (folder := history.new_folder(runs)).joinpath("run.log").touch()
    with history.shown_as_running(runs, folder):
        assert outcomes()[0].startswith("running")
        page = (runs / "index.html").read_text()
        (runs / "index.html").write_text(page.replace("Date.now()", "(Date.now() + 600e3)"))
        assert outcomes()[0].startswith("killed")
    assert tables.read_csv(runs / "history.csv").outcome.tolist() == ["interrupted", "succeeded"]


def test_a_dry_run_changes_nothing(runs):
    (runs / "2099-01-01T000000Z/results/logs").mkdir(parents=True)

    def state():
        return {path: path.lstat().st_mtime_ns for path in [runs, *runs.rglob("*")]}

    before = state()
    assert "would resume" in scheduled(runs, TABLE, "-pn")
    assert state() == before


def test_a_reference_that_does_not_exist_is_refused(tmp_path):
    printed = scheduled(tmp_path / "runs", TABLE, code=1, verify={"reference": "nowhere"})
    assert "nowhere, which does not exist" in printed and not (tmp_path / "runs").exists()


def test_a_drift_from_the_reference_names_its_cause_and_ends_with_a_new_reference(tmp_path):
    gain, runs = tmp_path / "gain.txt", tmp_path / "runs"
    (tmp_path / "a.py").write_text(
        f"import numpy\ndef f(s, a, size): return numpy.ones((size, size)) * float(open('{gain}').read())"
    )
    settings = {"studies": {"mini": {"one": {"methods": "f"}}}, "methods": {"f": {"function": "a.py:f"}}}
    assert "For your own, set verify.reference" in scheduled(runs, "reference", code=1, **settings)
    assert not runs.exists()
    settings["verify"] = {"reference": str(tmp_path / "reference")}
    gain.write_text("1")
    scheduled(runs, "reference", **settings)
    gain.write_text("2")
    printed = scheduled(runs, TABLE, code=3, **settings)
    assert "Code and data: gain.txt." in printed and "Libraries: the same" in printed
    scheduled(runs, TABLE, "reference", **settings)
    assert "numbers agree" in scheduled(runs, TABLE, **settings)


def test_a_drift_is_accepted_by_name_and_by_nothing_else(tmp_path, cli):
    runs, project = tmp_path / "runs", tmp_path / "project"
    project.mkdir()
    git = ["git", "-C", project, "-c", "user.name=a", "-c", "user.email=a@example.org"]
    subprocess.run([*git, "init", "--quiet"], check=True)
    sweep = MINI_SWEEP | {"methods": "f", "phantoms": "drawn_0..2", "measures": "total", "vary": {}}
    methods = {"f": {"function": f"{project}/a.py:f"}}
    (project / "c.yaml").write_text(
        json.dumps(
            {
                "shipped": False,
                "methods": methods,
                "studies": {"mini": {"one": sweep | {"fixed": {"angles": 16, "bins": 17}}}},
            }
        )
    )

    def night(gain, code, *more):
        (project / "a.py").write_text(f"def f(s, a, size): return [[{gain}] * size] * size")
        subprocess.run([*git, "add", "."], check=True)
        subprocess.run([*git, "commit", "--quiet", "--allow-empty", "-m", "night"], check=True)
        printed = run(runs, "report", *more, verb="scheduled", base=project / "c.yaml", code=code)
        return printed, max(runs.glob("20*"))

    def note(folder):
        return evaluated(folder / "results/report.html", "document.querySelector('#run').innerText", tmp_path)

    _, good = night(1, 0)
    assert "has drifted" in cli("accept", runs, code=1)
    printed, drifted = night(1.01, 3)
    assert printed.splitlines()[1] == "f: total by up to 1% in 3 row(s)." and "user_commit" in printed
    assert "drifted" in note(drifted) and "total by up to 1%" in note(drifted)
    assert "f: total by up to 1%" in cli("compare", good, drifted / "results", code=3)
    assert "none moved" in cli("compare", good, runs / "latest")

    (runs / "latest").unlink()
    printed, broken = night("float('nan')", 3, "--keep", "1")
    assert "to nothing" in printed
    assert good.exists() and drifted.exists()
    cli("accept", runs, drifted.name)
    assert (runs / "latest").resolve() == drifted and "accepted" in note(drifted)
    _, failed = night(1.01, 1, "verify", "--keep-going")
    assert "failed" in note(failed) and "cannot be a baseline" in cli("accept", runs, failed, code=1)
    night(1.01, 0, "--keep", "1")
    assert "since the last good one" in cli("accept", runs, code=1)
    assert drifted.exists() and not good.exists() and not broken.exists()

    rows = tables.read_csv(runs / "history.csv")
    assert rows.outcome.tolist() == ["succeeded", "failed", "drifted", "accepted", "succeeded"]
    assert rows.largest_drift[3] == pytest.approx(0.01, rel=1e-3)
    assert rows.user_commit[0] == subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    fits = "document.querySelector('table').offsetWidth <= document.querySelector('div').offsetWidth"
    assert evaluated(
        runs / "index.html", f"[{fits}, document.querySelector('.failed').innerText]", tmp_path
    ) == [True, "failed"]


def test_a_page_of_the_users_is_not_replaced(cli):
    Path("index.html").write_text("mine")
    assert (
        "index.html is not ours" in cli("scheduled", ".", code=1) and Path("index.html").read_text() == "mine"
    )


def test_a_flag_that_runs_no_job_is_refused(cli):
    assert (
        "cannot take --summary" in cli("scheduled", "runs", "--summary", code=1) and not Path("runs").exists()
    )


def test_a_run_that_is_cut_short_is_no_success(runs):
    good = (runs / "latest").resolve()
    assert "did not make all" in scheduled(runs, TABLE, "--until", "sweep_part", code=1)
    assert (runs / "latest").resolve() == good
    printed = run(good, TABLE, "--omit-from", "sweep_part", settings=MINI | {"seed": 1})
    assert (
        "Not all is up to date" in printed and "_finish.mini" in (good / ".snakemake/recon.log").read_text()
    )


def test_a_run_does_not_overlap_another(tmp_path):
    with exclusive(tmp_path / "runs/.lock"):
        assert "under way" in scheduled(tmp_path / "runs", TABLE, code=75)
    assert not list(tmp_path.glob("runs/20*"))

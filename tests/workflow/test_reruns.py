"""What the workflow would run again after each change. All but the last tests plan in this process."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from recon.provenance import code, records
from recon.runs.comparison import verify
from recon.runs.config.files import merged
from recon.runs.config.model import Config
from recon.runs.current.judge import Stamp
from recon.runs.launching.locks import FOLDER_LOCK, exclusive
from recon.storage import tables
from tests.running import (
    ONE_SWEEP,
    ROOT,
    TINY,
    copy_of_the_library,
    counts_in,
    numbers,
    plan,
    planned,
    run,
)

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture
def copy(finished, tmp_path):
    """The results alone, with new dates, as on another machine."""
    shutil.copytree(finished.results, tmp_path / "copy/results", copy_function=shutil.copyfile)
    return tmp_path / "copy"


def changed(finished, settings):
    return merged(finished.details, {"settings": settings})


def contents(folder):
    return {path: path.read_bytes() for path in folder.glob("results/**/*") if path.is_file()}


def shuffle_dates(folder):
    """Into the future, and with most outputs older than their inputs."""
    for age, path in enumerate(sorted(folder.rglob("*"))):
        os.utime(path, (4e9 - 100 * age,) * 2)


@contextlib.contextmanager
def edited(path, old, new):
    content, times = path.read_bytes(), path.stat()
    assert old in content
    path.write_bytes(content.replace(old, new))
    os.utime(path, (times.st_mtime - 1000,) * 2)
    try:
        yield
    finally:
        path.write_bytes(content)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


def test_dates_decide_nothing(finished, copy):
    shuffle_dates(copy)
    assert "Nothing to be done" in plan(copy, "report", **finished.details)
    (copy / "results/tables/paper_errors.csv").unlink()
    assert planned(copy, "report", **finished.details) == {"errors": 1, "report": 1}


@pytest.mark.parametrize("lost", ["manifest.json", ".provenance"])
def test_the_records_or_the_manifest_will_do(finished, copy, lost):
    (copy / "results" / lost).rename(copy / "lost")
    assert "Nothing to be done" in plan(copy, "report", **finished.details)


def test_a_replaced_scan_is_read_again_whatever_its_date(finished, copy):
    with edited(finished.folder.parent / "CASE7731's files/a $b.npy", b"\0\0\0\0", b"\1\0\0\0"):
        assert planned(copy, "scans", **finished.details) == {"scan": 1, "scan_table": 1, "scans": 1}


def test_an_upgraded_library_reruns_the_jobs(finished, copy, monkeypatch):
    monkeypatch.setitem(code.library_versions(), "scipy", "99.0")
    printed = plan(copy, **finished.details)
    assert re.search(r"because scipy went from [\d.]+ to 99.0", printed)
    assert counts_in(printed) == planned(copy.with_name("new"), **finished.details)


def test_results_whose_records_say_too_little_are_made_again(finished, copy):
    manifest = json.loads((copy / "results/manifest.json").read_text())
    for name, job in manifest["made_by"].items():
        manifest["made_by"][name] = {key: job[key] for key in ("rule", "settings", "code", "run")}
    (copy / "results/manifest.json").write_text(json.dumps(manifest))
    shutil.rmtree(copy / "results" / records.FOLDER)
    assert planned(copy, **finished.details) == planned(copy.with_name("new"), **finished.details)


def test_a_changed_setting_reruns_what_depends_on_it(finished, copy):
    printed = plan(copy, **changed(finished, {"filters": {"median_size": 5}}))
    assert "Running filter again, because the setting median_size changed" in printed
    assert counts_in(printed) == {
        "filter": 1,
        "errors": 1,
        "paper_figure": 1,
        "companion_figure": 1,
        "paper": 1,
    }


def test_an_edited_module_reruns_what_depends_on_it(finished, copy, monkeypatch):
    monkeypatch.setitem(
        code._with_companions(ROOT / "recon/methods/paper.py"), "recon/methods/paper.py", "new"
    )
    monkeypatch.setattr(code, "code_digest", code.code_digest.__wrapped__)
    jobs = planned(copy, **finished.details)
    assert jobs["reconstruct"] == 1 and not {"phantom", "sinogram"} & set(jobs)


def test_swapping_two_inputs_of_a_rule_reruns_it(finished, copy, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "workflow", tmp_path / "edited/workflow")
    monkeypatch.setattr("recon.runs.launching.launch.ROOT", tmp_path / "edited")
    monkeypatch.setattr("recon.core.paths.ROOT", tmp_path / "edited")
    right = b'paper="paper/unfiltered", spline="spline/unfiltered"'
    with edited(
        tmp_path / "edited/workflow/rules/paper.smk",
        right,
        b'spline="paper/unfiltered", paper="spline/unfiltered"',
    ):
        assert planned(copy, **finished.details) == {"methods_figure": 1, "paper": 1}


def test_a_dry_run_names_a_damaged_store_and_an_edited_table_and_leaves_them(finished, copy):
    (copy / "results/arrays/spect/myocardium/spline/filtered.zarr/image/0.0").write_bytes(b"changed")
    (copy / "results/tables/sensitivity.csv").write_text("")
    before = contents(copy)
    printed = plan(copy, "report", **finished.details)
    assert (
        "will set it aside" in printed
        and "_finish.sensitivity again, because an output was changed" in printed
    )
    assert contents(copy) == before


@pytest.mark.parametrize("name", ["report", "paper_errors"])
def test_a_study_cannot_take_the_name_of_a_rule_or_a_table(tmp_path, name):
    printed = plan(tmp_path / "run", settings={"studies": {name: ONE_SWEEP["studies"]["trial"]}})
    assert f"Error: In the config, studies.{name} has the name of another target. Choose a" in printed
    assert printed.endswith("exit code 1\n") and "Traceback" not in printed


@pytest.mark.parametrize(
    "words",
    [
        "--touch",
        "--touch --forceall",
        "--executor touch",
        "--trust-io-cache",
        "--consider-ancient errors=images",
    ],
)
def test_a_flag_that_would_pass_a_stale_result_is_refused(finished, copy, words):
    (copy / "results/tables/paper_errors.csv").write_text("my note")
    before = contents(copy)
    printed = plan(copy, *words.split(), dry_run=False, **finished.details)
    assert "Error: Leave out --" in printed and printed.endswith("exit code 1\n") and contents(copy) == before


@pytest.mark.parametrize("words", ["-d elsewhere", "--snakefile=mine", "--rerun-triggers mtime"])
def test_a_flag_that_recon_would_override_is_refused(cli, words):
    assert "Leave out --" in cli("reproduce", "run", *words.split(), code=1)


@pytest.mark.parametrize("flag", ["--summary", "--dag", "--list-rules", "--list-params-changes"])
def test_a_flag_that_only_shows_something_changes_nothing(finished, copy, flag):
    (copy / "results/tables/paper_errors.csv").write_text("my note")
    before = contents(copy)
    assert plan(copy, flag, dry_run=False, **finished.details).endswith("exit code 0\n")
    assert contents(copy) == before


def test_a_mistake_in_the_config_stops_before_any_job(cli, tmp_path):
    (tmp_path / "c.yaml").write_text("paper: {bins: many}")
    printed = cli("reproduce", "run", "--configfile", "c.yaml", code=1)
    assert printed == "Error: In the config, paper.bins must be a whole number from 8 to 4096, not 'many'.\n"
    assert not (tmp_path / "run").exists()


def test_the_tiny_tables_agree_with_their_reference(finished):
    """docs/development.md says how to refresh it."""
    reference = ROOT / "tests/workflow/tiny_reference"
    made = [finished.results / "tables" / path.name for path in reference.glob("*.csv")]
    made += [finished.results / path.relative_to(reference) for path in reference.glob("sweeps/*/*.csv")]
    config = json.loads((finished.results / "manifest.json").read_text())["config"]
    config = Config.of(
        merged(config, {"results": str(finished.results), "verify": {"reference": str(reference)}})
    )
    said = verify.require_agreement(made, config, Stamp.of(finished.results).session)
    count = int(re.search(r"All (\d+) numbers", said)[1])
    assert count > 1500 and f"computed {count} of them, and took 0 from" in said
    assert f"computed 0 of them, and took {count} from" in verify.require_agreement(made, config, "later")


def test_one_run_mends_a_copy_that_much_has_befallen(finished, copy):
    results, store = copy / "results", "arrays/spect/myocardium/spline/filtered.zarr"
    (results / store / "image/0.0").write_bytes(b"changed")
    (results / "tables/convergence.csv").write_text("")
    (results / "manifest.json").unlink()
    shuffle_dates(copy)
    forced, longer = (
        "sensitivity/pet_blur/whole",
        {"sensitivity": {"counts": {"vary": {"counts": [1e4, 1e5, 1e6]}}}},
    )
    targets = [f"results/{store}", "results/tables/convergence.md", "results/sweeps/sensitivity/counts.csv"]
    words = [*targets, "--forcerun", f"results/sweeps/{forced}.zarr"]
    printed = run(copy, *words, **changed(finished, {"studies": longer}))

    assert f"{store} is damaged" in printed and "set aside" in printed
    assert next(results.glob(f"damaged/*/{store}/image/0.0")).read_bytes() == b"changed"
    assert "an output was changed (2 jobs)" in printed
    assert next(results.glob("damaged/*/tables/convergence.csv")).read_text() == ""
    assert numbers(results) == numbers(finished.results)
    assert "2 cells computed, 0 reused" in (results / f"logs/sweep_part/{forced}.log").read_text()
    assert (
        "5 cells computed, 10 reused"
        in (results / "logs/sweep_part/sensitivity/counts/whole.log").read_text()
    )
    assert (copy / ".snakemake/recon.log").read_text().count("Finished jobid") == 5

    manifest = json.loads((results / "manifest.json").read_text())
    assert all(job["code"] for job in manifest["made_by"].values())
    for output, count in (("figures/paper/figure7.png", 2), ("sweeps/sensitivity/counts.csv", 3)):
        config = manifest["runs"][manifest["made_by"][output]["run"]]["config"]
        assert len(config["studies"]["sensitivity"]["counts"]["vary"]["counts"]) == count
    assert "counts" not in manifest["config"]["studies"]["sensitivity"]["counts"]["vary"]
    assert manifest["made_by"]["arrays/pet/shepp_logan/sinogram.zarr"]["settings"]["cases"][0]["angles"] == 32


def test_plain_snakemake_judges_alike_and_excludes_recon(finished, copy, cli):
    shuffle_dates(copy)
    store = "results/arrays/spect/myocardium/paper/filtered.zarr"
    words = [sys.executable, "-m", "snakemake", store, "-s", ROOT / "Snakefile", "-c1", "--configfile", TINY]
    words += ["--config", "filters={median_size: 5}"]
    with exclusive(copy / FOLDER_LOCK):
        done = subprocess.run(words, cwd=copy, capture_output=True, text=True)
    assert done.returncode and "Another run is under way" in done.stderr
    with subprocess.Popen(words, cwd=copy, stderr=subprocess.PIPE, text=True) as plain:
        assert any("because the setting median_size changed" in line for line in plain.stderr)
        assert "Another run is under way" in cli("reproduce", copy, code=1)
        said = plain.stderr.read()
    assert plain.returncode == 0, said
    assert (copy / store / ".zmetadata").read_bytes() != (finished.folder / store / ".zmetadata").read_bytes()


def test_the_docs_sweep_runs(tmp_path):
    example = re.search(r"(?s)```yaml\n(.*?)```", (ROOT / "docs/studies.md").read_text(encoding="utf-8"))[1]
    run(tmp_path / "run", "smoothing", settings=yaml.safe_load(example))
    table = tables.read_csv(tmp_path / "run/results/tables/smoothing.csv")
    assert len(table) == 2 * 2 * 4 and table.relative_l2.nunique() == len(table)
    assert (tmp_path / "run/results/figures/smoothing/width-error.png").exists()


def test_verify_fails_on_a_real_change_to_the_method(finished, copy, tmp_path):
    details = changed(finished, {"verify": {"reference": str(tmp_path / "reference")}})
    assert "Running again" not in run(copy, "reference", **details)
    assert "numbers in" in run(copy, "verify", **details)
    library = copy_of_the_library(tmp_path / "library")
    with edited(library / "recon/methods/spline.py", b"SplineFilter(degree)\n", b"SplineFilter(5)\n"):
        printed = run(copy, "verify_paper", code=1, library=library, **details)
    moved = re.findall(r"\[modality=(\w+), phantom=\w+, method=(\w+), stage=\w+\]: (\w+) moved from", printed)
    assert {(modality, method) for modality, method, _ in moved} == {("pet", "spline")}
    assert ("pet", "spline", "relative_l2") in moved and "Finished jobid" not in printed

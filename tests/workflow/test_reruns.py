import contextlib
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from recon.runs.config_files import merged
from recon.runs.locks import FOLDER_LOCK, exclusive
from recon.storage import tables
from tests.running import ONE_SWEEP, ROOT, TINY, numbers, planned, run

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture
def copy(finished, tmp_path):
    """The results alone, with new dates, as on another machine."""
    shutil.copytree(finished.results, tmp_path / "copy/results", copy_function=shutil.copyfile)
    return tmp_path / "copy"


def changed(finished, settings):
    return merged(finished.details, {"settings": settings})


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


def test_a_second_run_does_nothing(finished, copy):
    assert "Nothing to be done" in run(copy, "report", **finished.details)


@pytest.mark.slow
def test_dates_decide_nothing(finished, copy):
    for age, path in enumerate(sorted(copy.rglob("*"))):
        os.utime(path, (4e9 - 100 * age,) * 2)
    assert "Nothing to be done" in run(copy, "report", **finished.details)
    (copy / "results/tables/paper_errors.csv").unlink()
    assert "an output is missing (1 job)" in run(copy, "results/tables/paper_errors.csv", **finished.details)


def test_an_emptied_table_is_set_aside_and_made_again(finished, copy):
    (copy / "results/tables/sensitivity.csv").write_text("")
    printed = run(copy, "results/tables/sensitivity.md", **finished.details)
    assert "because an output was changed (1 job)." in printed
    assert next(copy.glob("results/damaged/*/tables/sensitivity.csv")).read_text() == ""
    assert numbers(copy / "results") == numbers(finished.results)


def test_a_replaced_scan_is_read_again_whatever_its_date(finished, copy):
    with edited(finished.folder.parent / "CASE7731's files/a $b.npy", b"\0\0\0\0", b"\1\0\0\0"):
        assert planned(copy, "scans", **finished.details) == {"scan": 1, "scan_table": 1, "scans": 1}


def test_an_upgraded_library_reruns_the_jobs_and_their_cells(finished, copy, tmp_path):
    (tmp_path / "scipy-99.0.dist-info").mkdir()
    (tmp_path / "scipy-99.0.dist-info/METADATA").write_text(
        "Metadata-Version: 2.1\nName: scipy\nVersion: 99.0\n"
    )
    upgraded = {"PYTHONPATH": f"{finished.library}:{tmp_path}"}
    printed = run(copy, "results/sweeps/sensitivity/counts/whole.zarr", env=upgraded, **finished.details)
    assert re.search(r"because scipy went from [\d.]+ to 99.0", printed)
    assert "0 reused" in (copy / "results/logs/sweep_part/sensitivity/counts/whole.log").read_text()


def test_results_of_the_first_releases_are_made_again(finished, copy):
    manifest = json.loads((copy / "results/manifest.json").read_text())
    for name, job in manifest["made_by"].items():
        manifest["made_by"][name] = {key: job[key] for key in ("rule", "settings", "code", "run")}
    (copy / "results/manifest.json").write_text(json.dumps(manifest))
    assert planned(copy, **finished.details) == planned(copy.with_name("new"), **finished.details)


def test_plain_snakemake_judges_alike(finished, copy):
    def said(*more):
        words = ["-s", finished.library / "Snakefile", "-n", "--configfile", TINY, *more]
        env = os.environ | {"PYTHONPATH": str(finished.library)}
        done = subprocess.run(
            [sys.executable, "-m", "snakemake", *words], cwd=copy, env=env, capture_output=True
        )
        return (done.stdout + done.stderr).decode()

    assert "Nothing to be done" in said()
    assert "because the setting median_size changed (1 job)" in said("--config", "filters={median_size: 5}")


def test_a_changed_setting_reruns_what_depends_on_it(finished, copy):
    plan = planned(copy, **changed(finished, {"filters": {"median_size": 5}}))
    assert plan == {"filter": 1, "errors": 1, "paper_figure": 1, "companion_figure": 1, "paper": 1}


def test_an_edited_module_reruns_what_depends_on_it(finished, copy):
    with edited(finished.library / "recon/methods/paper.py", b"import math", b"import math  # edited"):
        plan = planned(copy, **finished.details)
    assert plan["reconstruct"] == 1 and not {"phantom", "sinogram"} & set(plan)


def test_a_new_value_does_not_recompute_the_rest(finished, copy):
    longer = {"studies": {"sensitivity": {"counts": {"vary": {"counts": [1e4, 1e5, 1e6]}}}}}
    run(copy, "results/tables/sensitivity.csv", **changed(finished, longer))
    assert (
        "4 cells computed, 8 reused"
        in (copy / "results/logs/sweep_part/sensitivity/counts/whole.log").read_text()
    )


def test_a_forced_job_computes_its_cells_again(finished, copy):
    part = "sensitivity/counts/whole"
    run(copy, f"results/sweeps/{part}.zarr", "--forcerun", "sweep_part", **finished.details)
    assert "8 cells computed, 0 reused" in (copy / f"results/logs/sweep_part/{part}.log").read_text()


def test_the_docs_sweep_runs_and_each_output_keeps_its_own_settings(finished, copy):
    example = re.search(r"(?s)```yaml\n(.*?)```", (ROOT / "docs/studies.md").read_text(encoding="utf-8"))[1]
    run(copy, "smoothing", **changed(finished, yaml.safe_load(example) | {"paper": {"angles": 40}}))
    manifest = json.loads((copy / "results/manifest.json").read_text())
    made_by = manifest["made_by"]
    for output, angles in (("figures/paper/figure7.png", 32), ("tables/smoothing.csv", 40)):
        assert manifest["runs"][made_by[output]["run"]]["config"]["paper"]["angles"] == angles
    assert made_by["arrays/pet/shepp_logan/sinogram.zarr"]["settings"]["cases"][0]["angles"] == 32
    assert "angles" not in manifest["config"]["paper"] and all(job["code"] for job in made_by.values())
    table = tables.read_csv(copy / "results/tables/smoothing.csv")
    assert len(table) == 2 * 2 * 4 and table.relative_l2.nunique() == len(table)
    assert (copy / "results/figures/smoothing/width-error.png").exists()


def test_verify_fails_on_a_real_change_to_the_method(finished, copy, tmp_path):
    details = changed(finished, {"verify": {"reference": str(tmp_path / "reference")}})
    run(copy, "reference", **details)
    with edited(
        finished.library / "recon/methods/spline.py", b"SplineFilter(degree)\n", b"SplineFilter(5)\n"
    ):
        printed = run(copy, "verify_paper", code=1, **details)
    moved = re.findall(r"\[modality=(\w+), phantom=\w+, method=(\w+), stage=\w+\]: (\w+) moved from", printed)
    assert {(modality, method) for modality, method, _ in moved} == {("pet", "spline")}
    assert ("pet", "spline", "relative_l2") in moved and "Finished jobid" not in printed


def test_the_tiny_tables_agree_with_their_reference(finished, copy):
    """docs/development.md says how to refresh it."""
    reference = ROOT / "tests/workflow/tiny_reference"
    printed = run(copy, "verify", **changed(finished, {"verify": {"reference": str(reference)}}))
    agreed = re.search(r"All (\d+) numbers in (.*) agree with", printed)
    assert int(agreed[1]) > 1500 and set(agreed[2].split(", ")) == {
        path.name for path in reference.glob("*.csv")
    }


def test_a_damaged_store_is_set_aside_and_rebuilt(finished, copy):
    store = "arrays/spect/myocardium/spline/filtered.zarr"
    (copy / "results" / store / "image/0.0").write_bytes(b"changed")
    assert (
        "will set it aside" in run(copy, "-n", **finished.details) and not (copy / "results/damaged").exists()
    )
    printed = run(copy, f"results/{store}", **finished.details)
    assert f"{store} is damaged" in printed and "set aside" in printed
    assert next(copy.glob(f"results/damaged/*/{store}/image/0.0")).read_bytes() == b"changed"
    assert numbers(copy / "results") == numbers(finished.results)


def test_plain_snakemake_and_recon_exclude_each_other(tmp_path):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-c1", "--configfile", TINY]
    with exclusive(tmp_path / FOLDER_LOCK):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (
        done.returncode and "Another run is under way" in done.stderr and not (tmp_path / "results").exists()
    )
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as plain:
        assert any("Job stats" in line for line in plain.stderr)
        assert "Another run is under way" in run(tmp_path, code=1)
        plain.terminate()
        plain.stderr.read()


def test_a_mistake_in_the_config_stops_before_any_job(tmp_path):
    printed = run(tmp_path / "run", settings={"paper": {"bins": "many"}}, code=1)
    assert printed == "Error: In the config, paper.bins must be a whole number from 8 to 4096, not 'many'.\n"
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["report", "paper_errors"])
def test_a_study_cannot_take_the_name_of_a_rule_or_a_table(tmp_path, name):
    printed = run(tmp_path / "run", settings={"studies": {name: ONE_SWEEP["studies"]["trial"]}}, code=1)
    assert (
        printed
        == f"Error: In the config, studies.{name} has the name of another target. Choose a different one.\n"
    )

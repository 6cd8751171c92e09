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
    return shutil.copytree(finished.folder, tmp_path / "copy")


def changed(finished, settings):
    return merged(finished.details, {"settings": settings})


@contextlib.contextmanager
def edited(path, old, new):
    text, times = path.read_text(encoding="utf-8"), path.stat()
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
    try:
        yield
    finally:
        path.write_text(text, encoding="utf-8")
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


def test_a_second_run_does_nothing(finished, copy):
    assert "Nothing to be done" in run(copy, "report", **finished.details)


def test_a_changed_setting_reruns_what_depends_on_it(finished, copy):
    plan = planned(copy, **changed(finished, {"filters": {"median_size": 5}}))
    assert plan == {"filter": 1, "errors": 1, "paper_figure": 1, "companion_figure": 1, "paper": 1}


def test_an_edited_module_reruns_what_depends_on_it(finished, copy):
    with edited(finished.library / "recon/methods/paper.py", "import math", "import math  # edited"):
        plan = planned(copy, **finished.details)
    assert plan["reconstruct"] == 1 and not {"phantom", "sinogram"} & set(plan)


def test_a_new_value_does_not_recompute_the_rest(finished, copy):
    longer = {"studies": {"sensitivity": {"counts": {"vary": {"counts": [1e4, 1e5, 1e6]}}}}}
    run(copy, "results/tables/sensitivity.csv", **changed(finished, longer))
    assert (
        "4 cells computed, 8 reused"
        in (copy / "results/logs/sweep_part/sensitivity/counts/whole.log").read_text()
    )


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
    with edited(finished.library / "recon/methods/spline.py", "SplineFilter(degree)\n", "SplineFilter(5)\n"):
        printed = run(copy, "verify_paper", code=1, **details)
    moved = re.findall(r"\[modality=(\w+), phantom=\w+, method=(\w+), stage=\w+\]: (\w+) moved from", printed)
    assert {(modality, method) for modality, method, _ in moved} == {("pet", "spline")}
    assert ("pet", "spline", "relative_l2") in moved and "Finished jobid" not in printed


def test_the_tiny_tables_agree_with_their_reference(finished, copy):
    """docs/development.md says how to refresh it."""
    reference = ROOT / "tests/workflow/tiny_reference"
    printed = run(copy, "verify", **changed(finished, {"verify": {"reference": str(reference)}}))
    agreed = re.match(r"All (\d+) numbers in (.*) agree with", printed)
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

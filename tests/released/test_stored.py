"""What a release stored still opens, and serves as a baseline. Never write those files again.

`third/runs` and `fourth/runs` are scheduled runs by 0.2.0 and 0.3.0, without their figures and logs.
The first release's store is opened by tests/formats/test_store.py.
"""

import json
import re
import shutil
from pathlib import Path

import pytest
import xarray as xr

from recon.provenance.records import Records
from recon.runs.scheduled import history
from recon.storage import tables
from recon.studies.analyse import datasets
from tests.running import planned, run

HERE = Path(__file__).parent


def run_of(release):
    (folder,) = (HERE / release).glob("runs/20*")
    return folder


@pytest.mark.parametrize(
    ("release", "name", "varied", "arguments"),
    [("third", "flaws", "bins", []), ("fourth", "tuned", "threshold", ["threshold"])],
)
def test_a_sweeps_store_opens(release, name, varied, arguments):
    path = run_of(release) / f"results/sweeps/{release}/{name}.zarr"
    table, measures = (
        tables.read_csv(path.with_suffix(".csv")),
        datasets.as_repeats(datasets.every_measure_at(path)),
    )
    assert xr.open_zarr(path, chunks=None).relative_l2.values.ravel() == pytest.approx(
        table.relative_l2, 1e-5
    )
    assert datasets.tidy(measures)[varied].tolist() == table[varied].tolist()
    assert datasets.sweep_of(measures).user_arguments == arguments


def test_the_records_of_jobs_open(tmp_path):
    results = shutil.copytree(run_of("fourth") / "results", tmp_path / "results")
    (results / "manifest.json").unlink()
    assert Records(results).made_by("tables/fourth.csv")["rule"] == "study_table"


def test_results_of_other_code_are_made_again(tmp_path):
    shutil.copytree(run_of("third") / "results", tmp_path / "old/results")
    details = {"base": HERE / "third/every_key.yaml"}
    assert planned(tmp_path / "old", "third", **details) == planned(tmp_path / "new", "third", **details)


# The one noisy sweep has other draws, and the test of `top` is now of its distance from its ideal.
@pytest.mark.parametrize(
    ("release", "corrected"),
    [("third", r"sweep=steps,|/steps\."), ("fourth", r"summary.csv .*measure=top\]: (p|difference)")],
)
def test_a_scheduled_run_is_the_baseline_and_only_corrected_numbers_move(tmp_path, release, corrected):
    runs, old = shutil.copytree(HERE / release / "runs", tmp_path / "runs"), run_of(release)
    (runs / "latest").symlink_to(old.name)
    base = HERE / release / "every_key.yaml"
    printed = run(runs, release, verb="scheduled", base=base, code=3)
    assert str(runs / old.name) in printed and "no baseline" not in printed
    moved = re.findall(".* moved from .*", (max(runs.glob("20*")) / "status.txt").read_text())
    assert moved and all(re.search(corrected, line) for line in moved)
    outcomes = [entry.outcome for entry in history.entries(runs).values()]
    assert sorted(outcomes) == ["drifted", "succeeded"]
    before = json.loads((old / "results/manifest.json").read_text())["outputs"]
    gone = [Path(name) for name in before if not (max(runs.glob("20*")) / "results" / name).exists()]
    assert all(tables.read_csv(old / "results" / name.with_suffix(".csv")).empty for name in gone)


def test_a_bundle_is_verified(tmp_path):
    bundle = shutil.copytree(HERE / "fourth/bundle", tmp_path / "bundle")
    assert "All 24 numbers" in run(bundle, "verify", base=bundle / "config.yaml")

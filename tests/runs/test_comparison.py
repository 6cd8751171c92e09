"""One join serves `verify` and the drift check: by a row's key, or without one by its labels and settings."""

import json

import pandas as pd
import pytest

from recon.core.paths import SHIPPED_REFERENCE
from recon.runs.comparison import drift, verify
from recon.runs.comparison.rows import Tables, rows_in
from recon.runs.config.files import merged
from recon.runs.config.model import Verify
from recon.runs.config.resolve import resolve
from recon.storage import tables
from recon.studies.analyse import datasets, sweep_tables

CONFIG = json.loads((SHIPPED_REFERENCE / "config.json").read_text())
TOLERANCES = Verify(reference="unused", relative=1e-3, absolute=1e-9)
ENTRY = {
    "modality": "pet",
    "phantoms": ["thorax_a"],
    "methods": ["fbp"],
    "measures": ["total"],
    "stages": "unfiltered",
}


def keys_of(config, study="s", name="a"):
    return set(datasets.row_keys(datasets.empty(resolve(config).sweeps[study, name])).values.flat)


def keys(sweep=None, **config):
    return keys_of({"shipped": False, "studies": {"s": {"a": ENTRY | (sweep or {})}}} | config)


def stored(folder, sweep, totals, study="a", has_keys=True):
    """A reference of one sweep, with these numbers."""
    config = resolve({"shipped": False, "studies": {study: {"s": ENTRY | sweep}}})
    dataset = datasets.empty(config.sweeps[study, "s"])
    dataset["total"].values.flat = totals
    table = datasets.study_table([dataset])
    tables.save(table if has_keys else table.drop(columns="key"), folder / f"{study}.csv")
    if ".summary" in config.sweeps[study, "s"].tables:
        tables.save(sweep_tables.summary(dataset), folder / f"sweeps/{study}/s.summary.csv")
    (folder / "config.json").write_text(json.dumps(config.scientific()))
    return Tables(folder)


def test_every_shipped_number_finds_itself_and_equal_keys_have_equal_numbers():
    found = drift.compare(Tables(SHIPPED_REFERENCE), [Tables(SHIPPED_REFERENCE)], TOLERANCES)
    assert found.compared > 45_000 and (found.moved, found.uncompared) == ([], [])
    errors = pd.concat(tables.read_csv(SHIPPED_REFERENCE / f"{name}.csv") for name in CONFIG["studies"])
    spread = errors.groupby("key").relative_l2.agg(lambda same: same.max() - same.min())
    assert len(spread) < len(errors) and spread.max() < 1e-5


def test_a_row_keeps_its_baseline_when_more_is_varied_or_its_study_is_renamed(tmp_path):
    before = stored(tmp_path / "1", {"fixed": {"angles": 16}, "vary": {"counts": [100]}}, 1)
    now = stored(tmp_path / "2", {"vary": {"counts": [100], "angles": [16, 32], "seed": [0]}}, 2, "b")
    found = drift.compare(now, [before], TOLERANCES)
    (moved,) = found.moved
    assert "angles=16" in str(moved) and found.uncompared == ["b.csv (1 of its 2 numbers)"]


def test_a_setting_parts_only_the_rows_that_depend_on_it():
    assert keys(seed=5) == keys() != keys(paper={"bins": 9})
    assert keys({"fixed": {"counts": 100}}, seed=5) != keys({"fixed": {"counts": 100}})
    before, after = (
        keys_of({"methods": {"map_low": changes}}, "sensitivity", "ignored_effects")
        for changes in ({"label": "a"}, {"map_scale": 0.5})
    )
    assert len(before - after) == 1 and len(before) == 7


def test_a_key_follows_a_functions_entry_and_neither_its_code_nor_its_folder(tmp_path):
    def key(folder="a", code="...", **more):
        (tmp_path / folder).mkdir(exist_ok=True)
        (file := tmp_path / folder / "own.py").write_text(f"def f(s, a, gain=1): {code}")
        return keys({"methods": "mine"}, methods={"mine": {"function": f"{file}:f"} | more})

    assert key() == key("b", "return 1", inputs=[], label="Mine", volume=False, timeout=5)
    assert len({*key(), *key(volume=True), *key(gain=2), *key(gain=2.0)}) == 4


def test_a_summary_is_compared_while_it_pools_the_same_cells(tmp_path):
    sweep = {"phantoms": "drawn_1..2", "methods": ["fbp", "osem"]}
    before = stored(tmp_path / "1", sweep, [1, 2, 3, 5])
    moved = drift.compare(stored(tmp_path / "2", sweep, [1, 2, 3, 6]), [before], TOLERANCES).moved
    assert any(
        "summary.csv [method=osem" in line and "mean moved from 3.5 to 4" in line for line in map(str, moved)
    )
    more = drift.compare(
        stored(tmp_path / "3", sweep | {"phantoms": "drawn_1..3"}, [1, 2, 3, 5, 9, 9]), [before], TOLERANCES
    )
    assert (more.compared, more.moved) == (4, [])


@pytest.mark.parametrize("has_keys", [True, False])
@pytest.mark.parametrize(
    ("name", "old", "new"), [("seed", 20261224, 20261225), ("map_scale", 1.0000001, 1.0000002)]
)
def test_a_value_is_not_taken_for_its_neighbour(tmp_path, name, old, new, has_keys):
    fixed = {"fixed": {"counts": 100}}
    before = stored(tmp_path / "1", fixed | {"vary": {name: [old]}}, 1, has_keys=has_keys)
    found = drift.compare(
        stored(tmp_path / "2", fixed | {"vary": {name: [old, new]}}, [1, 2]), [before], TOLERANCES
    )
    assert (found.compared, found.total, found.moved) == (1, 2, [])


def test_a_table_with_six_digits_and_no_keys_serves_while_its_settings_hold(tmp_path):
    sweep = {"vary": {"map_scale": [1 / 3]}}
    before, now = stored(tmp_path / "1", sweep, 1, has_keys=False), stored(tmp_path / "2", sweep, 1)
    text = (before.folder / "a.csv").read_text()
    (before.folder / "a.csv").write_text(text.replace("0.3333333333333333", "0.333333"))
    assert "0.3333333333333333" in text and drift.compare(now, [before], TOLERANCES).compared == 1
    assert not list(verify.differences(now.rows, before.rows, TOLERANCES))
    other = stored(tmp_path / "3", sweep | {"fixed": {"angles": 9}}, 1)
    assert drift.compare(other, [before], TOLERANCES).uncompared == ["a.csv (1 of its 1 numbers)"]


def test_the_papers_table_depends_on_its_own_part_of_the_config():
    def settings(changes):
        return next(
            rows_in(SHIPPED_REFERENCE / "paper_errors.csv", "paper_errors.csv", merged(CONFIG, changes), {})
        ).settings

    assert settings({"seed": 5}) == settings({}) != settings({"paper": {"bins": 9}})


def test_two_blanks_are_not_an_agreement(tmp_path):
    blank = stored(tmp_path / "1", {"vary": {"counts": [100, 200]}}, [float("nan"), 1])
    assert drift.compare(blank, [blank], TOLERANCES).total == 1


def test_older_runs_are_not_read_when_the_newest_will_do(tmp_path):
    now, newest, older = (stored(tmp_path / name, {}, 1) for name in "abc")
    assert drift.compare(now, [newest, older], TOLERANCES).compared == 1 and "rows" not in vars(older)


BEFORE = "method,stage,error,order,seconds\nspline,filtered,0.5,,1\npaper,filtered,1e-12,3,2\n"


def moved(tmp_path, now, before=BEFORE):
    def rows(text):
        (tmp_path / "t.csv").write_text(text)
        return list(rows_in(tmp_path / "t.csv", "t.csv", {}, {}))

    return list(verify.differences(rows(now), rows(before), TOLERANCES))


def test_rounding_and_timings_do_not_count(tmp_path):
    assert moved(tmp_path, BEFORE.replace("0.5,,1", "0.5004,,99").replace("1e-12", "-3e-11")) == []


def test_every_number_that_moved_is_named(tmp_path):
    assert moved(tmp_path, BEFORE.replace("0.5,,1", "0.501,2,1").replace(",3,", ",nan,")) == [
        "t.csv [method=spline, stage=filtered]: error moved from 0.5 to 0.501",
        "t.csv [method=spline, stage=filtered]: order moved from nothing to 2",
        "t.csv [method=paper, stage=filtered]: order moved from 3 to nan",
    ]


def test_rows_that_come_or_go_are_named(tmp_path):
    assert moved(tmp_path, BEFORE.replace("paper", "fbp")) == [
        "t.csv: the row [method=paper, stage=filtered] is missing",
        "t.csv: the row [method=fbp, stage=filtered] is new",
    ]


def test_a_budget_whose_factors_are_reordered_has_other_samples_and_keys():
    laws = {"denoise": {"uniform": [1, 2]}, "centre_shift": {"uniform": [0, 1]}}
    one, other = (keys({"uncertain": dict(order(laws.items())), "samples": 2}) for order in (list, reversed))
    assert one.isdisjoint(other)


def test_rows_that_share_a_key_are_verified_under_another_name(tmp_path):
    sweep = {"methods": ["fbp", "osem"], "vary": {"iterations": [1, 2]}, "phantoms": "drawn_1..2"}
    before, now = (stored(tmp_path / name, sweep, [1, 1, 2, 3, 4, 4, 5, 7], name) for name in "ab")
    assert not list(verify.differences(now.rows, before.rows, TOLERANCES))

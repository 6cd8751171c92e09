import json

import pandas as pd
import pytest

from recon.core.paths import SHIPPED_REFERENCE
from recon.runs.comparison import drift, numbers, verify
from recon.runs.config.files import merged
from recon.storage import tables

CONFIG = json.loads((SHIPPED_REFERENCE / "config.json").read_text())
TOLERANCES = {"relative": 1e-3, "absolute": 1e-9}


def shared_rows(table, changes):
    path = SHIPPED_REFERENCE / f"{table}.csv"
    before, now = (
        set(drift.numbers_in(path, f"tables/{table}.csv", config, {}))
        for config in (CONFIG, merged(CONFIG, changes))
    )
    return {number.row for identity, number in before & now if identity}


def test_every_number_has_an_identity_and_shares_it_only_with_its_equals():
    rows = [row for path in SHIPPED_REFERENCE.glob("*.csv") for _, row in numbers.rows_of(path)]
    filled = sum(bool(row[name]) for row in rows for name in row)
    found = drift.compare(drift.Tables(SHIPPED_REFERENCE), [drift.Tables(SHIPPED_REFERENCE)], TOLERANCES)
    assert (found.compared, found.moved, found.uncompared) == (filled, [], [])


def stored(folder, sweep, rows, study="a"):
    folder.mkdir()
    entry = {"modality": "pet", "phantoms": ["thorax_a"], "methods": ["fbp"], "measures": ["total"]} | sweep
    (folder / "config.json").write_text(json.dumps(CONFIG | {"studies": {study: {"s": entry}}}))
    head = ["sweep", "phantom", "method", *sweep["vary"], "stage", "total"]
    lines = [head, *(["s", "thorax_a", "fbp", *row[:-1], "unfiltered", row[-1]] for row in rows)]
    (folder / f"{study}.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return drift.Tables(folder)


def test_a_row_keeps_its_baseline_when_more_is_varied_or_its_study_is_renamed(tmp_path):
    before = stored(tmp_path / "1", {"fixed": {"angles": 16}, "vary": {"counts": [100]}}, [(100, 1)])
    vary = {"counts": [100], "angles": [16, 32], "seed": [CONFIG["seed"]]}
    rows = [(100, angles, CONFIG["seed"], 2) for angles in (16, 32)]
    found = drift.compare(stored(tmp_path / "2", {"vary": vary}, rows, "b"), [before], TOLERANCES)
    (moved,) = found.moved
    assert "angles=16" in moved and found.uncompared == ["b.csv (1 of its 2 numbers)"]


def test_two_blanks_are_not_an_agreement(tmp_path):
    blank = stored(tmp_path / "1", {"vary": {"counts": [100]}}, [(100, "")])
    assert drift.compare(blank, [blank], TOLERANCES) == drift.Drift()


def test_a_setting_parts_only_the_rows_that_depend_on_it():
    every = shared_rows("sensitivity", {})
    parted = every - shared_rows("sensitivity", {"seed": 5})
    assert parted == {row for row in every if "counts=" in row}
    parted = every - shared_rows("sensitivity", {"methods": {"map_low": {"map_scale": 0.5, "label": "a"}}})
    assert parted == {row for row in every if "map_low" in row}
    assert shared_rows("paper_errors", {"seed": 5}) and not shared_rows(
        "paper_errors", {"paper": {"bins": 9}}
    )


def test_describing_a_function_does_not_part_it_from_its_baseline(tmp_path):
    def identities(**more):
        entry = {"function": "a.py:f"} | more
        config = json.loads((folder / "config.json").read_text())
        config = merged(config, {"methods": {"fbp": entry}, "measures": {"total": entry}})
        return set(drift.numbers_in(folder / "a.csv", "tables/a.csv", config, {}))

    folder = stored(tmp_path / "1", {"vary": {"counts": [100]}}, [(100, 1)]).folder
    assert identities() and identities() == identities(inputs=["gain.h5"], label="Mine", volume=False)
    assert not identities() & identities(volume=True)


@pytest.mark.parametrize(
    ("name", "old", "new"), [("seed", 20261224, 20261225), ("map_scale", 1.0000001, 1.0000002)]
)
def test_a_value_is_not_taken_for_its_neighbour(tmp_path, name, old, new):
    fixed = {"fixed": {"counts": 100}}
    before = stored(tmp_path / "1", fixed | {"vary": {name: [old]}}, [(old, 1)])
    now = stored(tmp_path / "2", fixed | {"vary": {name: [old, new]}}, [(old, 1), (new, 2)])
    found = drift.compare(now, [before], TOLERANCES)
    assert (found.compared, found.total, found.moved) == (1, 2, [])


def test_a_table_has_its_settings_exactly_and_one_with_six_digits_still_serves(tmp_path):
    text = tables.as_csv(pd.DataFrame({"map_scale": [1 / 3], "stage": "unfiltered", "total": 1 / 3}))
    assert text.splitlines()[1] == "0.3333333333333333,unfiltered,0.333333"
    sweep = {"vary": {"map_scale": [1 / 3]}}
    before, now = stored(tmp_path / "1", sweep, [(0.333333, 1)]), stored(tmp_path / "2", sweep, [(1 / 3, 1)])
    assert drift.compare(now, [before], TOLERANCES).compared == 1
    assert not list(verify.differences(now.folder / "a.csv", before.folder / "a.csv", TOLERANCES))


def test_a_row_that_is_not_understood_is_counted(tmp_path):
    odd = stored(tmp_path / "1", {"vary": {"counts": [100]}}, [(100, 1), (7, 1)])
    assert drift.compare(odd, [odd], TOLERANCES).uncompared == ["a.csv (1 of its 2 numbers)"]


def test_older_runs_are_not_read_when_the_newest_will_do(tmp_path):
    now, newest, older = (stored(tmp_path / name, {"vary": {"counts": [100]}}, [(100, 1)]) for name in "abc")
    assert drift.compare(now, [newest, older], TOLERANCES).compared == 1 and "numbers" not in vars(older)

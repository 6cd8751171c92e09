import json

from recon.core.paths import SHIPPED_REFERENCE
from recon.runs import drift, verify
from recon.runs.config_files import merged

CONFIG = json.loads((SHIPPED_REFERENCE / "config.json").read_text())
TOLERANCES = {"relative": 1e-3, "absolute": 1e-9}


def shared_rows(table, changes):
    path = SHIPPED_REFERENCE / f"{table}.csv"
    before, now = (set(drift.numbers_in(path, table, config)) for config in (CONFIG, merged(CONFIG, changes)))
    return {number.row for _, number in before & now}


def test_every_number_has_an_identity_and_shares_it_only_with_its_equals():
    rows = [row for path in SHIPPED_REFERENCE.glob("*.csv") for _, row in verify.rows_of(path)]
    filled = sum(bool(row[name]) for row in rows for name in row.keys() - verify.UNCOMPARED)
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
        return set(drift.numbers_in(folder / "a.csv", "a", config))

    folder = stored(tmp_path / "1", {"vary": {"counts": [100]}}, [(100, 1)]).folder
    assert identities() and identities() == identities(inputs=["gain.h5"], label="Mine", volume=False)
    assert not identities() & identities(volume=True)

import json

import pytest

from recon.core.paths import SHIPPED_REFERENCE
from recon.runs import drift, verify
from recon.runs.config_files import merged

CONFIG = json.loads((SHIPPED_REFERENCE / "config.json").read_text())


def shared_rows(table, changes):
    path = SHIPPED_REFERENCE / f"{table}.csv"
    before, now = (drift.numbers_in(path, table, config) for config in (CONFIG, merged(CONFIG, changes)))
    return {before[identity].row for identity in before.keys() & now.keys()}


@pytest.mark.parametrize("path", sorted(SHIPPED_REFERENCE.glob("*.csv")), ids=lambda path: path.stem)
def test_every_number_of_every_table_has_an_identity_of_its_own(path):
    filled = [
        name for _, row in verify.rows_of(path) for name in row if row[name] and name not in verify.UNCOMPARED
    ]
    assert sum(bool(one.text) for one in drift.numbers_in(path, path.stem, CONFIG).values()) == len(filled)


def test_a_setting_parts_only_the_rows_that_depend_on_it():
    every = shared_rows("sensitivity", {})
    parted = every - shared_rows("sensitivity", {"seed": 5})
    assert parted == {row for row in every if "counts=" in row}
    parted = every - shared_rows("sensitivity", {"methods": {"map_low": {"map_scale": 0.5, "label": "a"}}})
    assert parted == {row for row in every if "map_low" in row}
    assert shared_rows("paper_errors", {"seed": 5}) and not shared_rows(
        "paper_errors", {"paper": {"bins": 9}}
    )

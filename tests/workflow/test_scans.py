"""What is wrong with a listed scan reaches the person who started the run."""

import numpy as np

from tests.running import run
from tests.scenes import scan


def test_a_refusal_fails_the_run_and_a_warning_is_shown_without_the_files_name(tmp_path):
    np.save(tmp_path / "CASE7731.npy", np.roll(scan("pet", "drawn_3", 48, 49)[0], 2, 1))
    details = {"settings": {"shipped": False, "scans": str(tmp_path / "scans.tsv")}}

    def printed(ignores, **more):
        rows = (
            f"name\tmodality\tfile\tconvention\tignore_checks\nfirst\tpet\tCASE7731.npy\tpaper\t{ignores}\n"
        )
        (tmp_path / "scans.tsv").write_text(rows)
        return run(tmp_path / "run", "results/scans/first.zarr", **details, **more)

    assert "The scan 'first': The geometry looks wrong" in printed("no", code=1)
    shown = printed("yes", verb="scheduled")
    assert "Warning: The scan 'first': The geometry looks wrong" in shown and "CASE7731" not in shown

"""What is wrong with a listed scan reaches the person who started the run."""

import numpy as np
import pytest

import recon
from recon import simulate
from recon.phantoms.catalogue import phantom
from recon.storage import tables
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


def test_a_scan_with_regions_gets_a_table_of_their_means(tmp_path):
    data, _ = scan("spect", "smooth", 64, 33)
    truth = simulate.image(phantom("smooth"), 33)
    recon.save(data, tmp_path / "scan.zarr")
    recon.save(simulate.image(phantom("smooth").attenuation, 33), tmp_path / "mu.zarr")
    is_hot = truth.values > truth.values.max() / 2
    recon.save(truth.copy(data=1.0 * is_hot), tmp_path / "labels.zarr")
    (tmp_path / "scans.tsv").write_text(
        "name\tmodality\tfile\tattenuation\tregions\tvalue_per_count\na.b\tspect\tscan.zarr\tmu.zarr\tlabels.zarr\t1e-6\n"
    )
    run(tmp_path / "run", "scans", settings={"shipped": False, "scans": str(tmp_path / "scans.tsv")})
    (table,) = (tmp_path / "run/results/scans").glob("*.regions.csv")
    assert tables.read_csv(table)["mean"].item() == pytest.approx(truth.values[is_hot].mean(), rel=0.05)

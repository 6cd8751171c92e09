import json
import os
import re
import shutil
import subprocess

import pytest
import xarray as xr

import recon
from recon import integrity, tables

pytestmark = pytest.mark.xdist_group("report")


def test_the_papers_figures_and_table(finished):
    for stem in [*(f"figure{k}" for k in range(1, 9)), "pet_methods", "spect_methods"]:
        assert (finished.results / f"figures/paper/{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (finished.results / f"figures/paper/{stem}.pdf").read_bytes().startswith(b"%PDF")
    table = tables.read_csv(finished.results / "tables/paper_errors.csv")
    assert len(table.drop_duplicates(["phantom", "method", "stage"])) == 8
    row = table.query("modality == 'spect' and method == 'spline' and stage == 'unfiltered'").iloc[0]
    case = finished.results / "arrays/spect/myocardium"
    image, truth = recon.load(case / "spline/unfiltered.zarr"), recon.load(case / "phantom.zarr")
    assert row.relative_l2 == pytest.approx(
        float(((image - truth) ** 2).sum() / (truth**2).sum()) ** 0.5, 1e-3
    )
    assert (image.dims, image.units, image.x1.units, image.method) == (("x2", "x1"), "a.u.", "cm", "spline")


def test_a_sweep_has_a_dim_for_each_setting_and_a_tidy_table(finished):
    sweep = xr.open_zarr(finished.results / "sweeps/convergence/pet.zarr", chunks=None)
    assert sweep.relative_l2.dims == ("phantom", "method", "bins", "angles", "stage", "realisation")
    table = tables.read_csv(finished.results / "tables/convergence.csv")
    assert table.relative_l2.values == pytest.approx(sweep.relative_l2.values.ravel(), rel=1e-5)
    noisy = tables.read_csv(finished.results / "tables/sensitivity.csv").query("method == 'spline'")
    assert noisy.relative_l2.is_monotonic_decreasing and (noisy.relative_l2_sd > 0).all()


def test_scans_keep_their_names_and_lose_their_patients(finished):
    table = tables.read_csv(finished.results / "tables/scans.csv")
    assert table.name.tolist() == ['Zoë\'s "heart" <i>$(touch x)</i> {1}', "'=1+1"]
    assert [recon.load(finished.results / "scans" / name).modality for name in table.image] == [
        "spect",
        "pet",
    ]
    assert len(list(finished.results.glob("scans/*.png"))) == 2 and not (finished.folder / "x").exists()
    leaks = [p for p in finished.results.rglob("*") if p.is_file() and b"CASE7731" in p.read_bytes()]
    assert leaks == []


def test_the_manifest_proves_the_run(finished):
    manifest = json.loads((finished.results / "manifest.json").read_text())
    assert manifest["status"] == "complete" and manifest["seeds"] == {"seed": 0}
    assert manifest["config"]["paper"]["bins"] == 25 and manifest["packages"]["xarray"] == xr.__version__
    assert manifest["inputs"]["recon/filters.py"] == integrity.file_checksum(
        finished.library / "recon/filters.py"
    )
    assert manifest["outputs"]["report.html"] == integrity.file_checksum(finished.results / "report.html")


def test_the_report_opens_offline_with_the_verdicts_first(finished, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("Chromium is not on PATH")
    probe = "document.body.dataset.top = document.querySelector('table.recon').getBoundingClientRect().top"
    alone = tmp_path / "report.html"
    alone.write_bytes(
        (finished.results / alone.name).read_bytes()
        + f"<script>setTimeout(() => {probe}, 3000)</script>".encode()
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update dump-dom virtual-time-budget=5000" + " no-sandbox" * (
        os.geteuid() == 0
    )
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'browser'}"]
    command = [browser, *(f"--{flag}" for flag in flags.split()), *offline, f"file://{alone}"]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    shown = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", page)
    assert not re.search(r"<(script|link|img)\b[^>]*(src|href)=\"https?:", page)
    assert 0 < float(re.search(r'data-top="(.*?)"', shown)[1]) < 400  # the verdicts are in sight
    order = ["Verdicts on the paper", "Ten angles suffice", "The paper's errors", "Software", "gauss_panels"]
    places = [shown.replace("\u2019", "'").index(text) for text in order]
    assert places == sorted(places)
    assert all(name in shown for name in ("2. The paper", "3. Study: convergence", "5. Your scans"))

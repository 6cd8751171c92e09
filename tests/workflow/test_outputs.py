import json
import re
import shutil

import pandas as pd
import pytest
import xarray as xr

import recon
from recon.provenance.records import Records
from recon.runs.comparison import drift
from recon.runs.config.model import Verify
from recon.runs.scheduled import history
from recon.storage import integrity, tables
from recon.studies.analyse import labels
from tests.browser import evaluated
from tests.running import MARKUP, ROOT, run

pytestmark = pytest.mark.xdist_group("report")


def test_the_papers_figures_and_table(finished):
    for stem in [
        *(f"figure{k}" for k in range(1, 9)),
        "pet_methods",
        "spect_methods",
        "real_chest",
        "ten_angles",
    ]:
        assert (finished.results / f"figures/paper/{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (finished.results / f"figures/paper/{stem}.pdf").read_bytes().startswith(b"%PDF")
    table = tables.read_csv(finished.results / "tables/paper_errors.csv")
    assert len(table.drop_duplicates(["phantom", "method", "stage"])) == 3 * 4 + 2
    row = table.query("phantom == 'myocardium' and method == 'spline' and stage == 'unfiltered'").iloc[0]
    case = finished.results / "arrays/spect/myocardium"
    image, truth = recon.load(case / "spline/unfiltered.zarr"), recon.load(case / "phantom.zarr")
    assert row.relative_l2 == pytest.approx(
        float(((image - truth) ** 2).sum() / (truth**2).sum()) ** 0.5, 1e-3
    )
    assert (image.dims, image.units, image.x1.units, image.method) == (("x2", "x1"), "a.u.", "cm", "spline")


def test_a_sweep_has_a_dim_for_each_setting_and_a_tidy_table(finished):
    sweep = xr.open_zarr(finished.results / "sweeps/convergence/pet.zarr", chunks=None)
    assert sweep.relative_l2.dims == ("phantom", "method", "bins", "views_per_bin", "stage", "realisation")
    table = tables.read_csv(finished.results / "tables/convergence.csv").query("sweep == 'pet'")
    assert table.relative_l2.values == pytest.approx(sweep.relative_l2.values.ravel(), rel=1e-5)
    noisy = tables.read_csv(finished.results / "tables/sensitivity.csv").query("sweep == 'counts'")
    noisy = noisy.query("method == 'spline'")
    assert noisy.relative_l2.is_monotonic_decreasing and (noisy.relative_l2_sd > 0).all()


def test_scans_keep_their_names_and_lose_their_patients(finished):
    table = tables.read_csv(finished.results / "tables/scans.csv")
    assert table.name.tolist() == ['Zoë\'s "heart" </script><i>$(touch x)</i> {1}', "'=1+1"]
    assert [recon.load(finished.results / "scans" / name).modality for name in table.image] == [
        "spect",
        "pet",
    ]
    assert len(list(finished.results.glob("scans/*.png"))) == 2 and not (finished.folder / "x").exists()
    leaks = [p for p in finished.results.rglob("*") if p.is_file() and b"CASE7731" in p.read_bytes()]
    assert leaks == []


def test_the_manifest_proves_the_run(finished):
    manifest = json.loads((finished.results / "manifest.json").read_text())
    assert manifest["status"] == "complete" and manifest["seeds"]["seed"] == 0
    assert manifest["config"]["paper"]["bins"] == 25 and manifest["packages"]["xarray"] == xr.__version__
    assert manifest["inputs"]["recon/smoothing/paper_filters.py"] == integrity.file_checksum(
        ROOT / "recon/smoothing/paper_filters.py"
    )
    assert manifest["outputs"]["report.html"] == integrity.file_checksum(finished.results / "report.html")


def test_no_table_is_empty(finished):
    assert not [path for path in finished.results.rglob("*.csv") if path.read_text().count("\n") < 2]
    assert all(r"\midrule" in path.read_text() for path in finished.results.rglob("*.tex"))


def test_a_run_is_quiet_and_says_where_the_results_are(finished):
    assert len(finished.printed.splitlines()) <= 5 and str(finished.results / "figures") in finished.printed


def test_the_report_is_an_article_that_fits_a_phone_and_keeps_text_as_text(finished, tmp_path):
    found = evaluated(
        finished.results / "report.html",
        """{text: document.body.innerText, unfolded: document.body.textContent, broken: window.broken || 0,
            overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
            findings: [...document.querySelectorAll('.findings li')].map(item => item.innerText),
            rows: [...document.querySelectorAll('.findings table')].map(table => table.rows.length),
            pictures: [...document.images].map(image => image.naturalWidth),
            links: [...document.links].map(link => link.getAttribute('href')),
            ids: [...document.querySelectorAll('[id]')].map(item => item.id)}""",
        tmp_path,
        width=360,
    )
    text = found["text"]
    assert not found["broken"] and found["overflow"] == 0 and len(found["findings"]) == 3
    assert all(f"{kind} {MARKUP}" in found["unfolded"] for kind in ("label", "caption", "question"))
    assert "</script><i>$(touch x)</i> {1}" in text and not re.search(
        r"osem_smoothed|drawn_\d", text.split("Findings")[1]
    )
    order = [
        "not at the default settings",
        "10.1098/rsif.2005.0061",
        "Figure 5",
        "Figure 8",
        "Findings",
        "Contents",
        "Figure 3",
        "Do the paper's claims hold?\nEach",
        "Provenance",
    ]
    places = [re.sub("\n+", "\n", text).index(words) for words in order]
    assert places == sorted(places) and len(found["pictures"]) > 15 and min(found["pictures"]) > 0
    for link in found["links"]:
        assert (
            link[1:] in found["ids"]
            or link.startswith("https://doi.org/")
            or (finished.results / link).exists()
        )

    assert all(table > 1 for table in found["rows"]) and len(found["rows"]) == len(found["findings"])
    assert f"“label {MARKUP}” is osem_smoothed" in found["unfolded"]
    league = tables.read_csv(finished.results / "sweeps/league/spect.summary.csv")
    best = league.query("measure == 'relative_l2'").set_index("method")["mean"].idxmin()
    assert f"lowest for “{labels.method(best)}”" in found["findings"][-1]
    assert "are not accurate" in found["findings"][0]  # at 25 bins


def test_snakemakes_own_report_opens(finished, tmp_path):
    run(finished.folder, "report", "--report", tmp_path / "jobs.html", **finished.details)
    found = evaluated(tmp_path / "jobs.html", "[document.body.innerText, window.broken || 0]", tmp_path)
    assert "job graph" in found[0] and not found[1]
    assert "System Message" not in (tmp_path / "jobs.html").read_text(encoding="utf-8")


def test_a_scheduled_runs_report_gives_its_date_and_outcome(finished, tmp_path):
    folder = tmp_path / "2027-01-31T020000Z"
    shutil.copytree(finished.results, folder / "results")
    for outcome in ("failed", "drifted"):
        history.mark_report(folder, f"{outcome}.")
    page = (folder / "results/report.html").read_text()
    assert "2027-01-31 02:00:00 UTC drifted." in page and "UTC failed" not in page
    history.mark_report(folder, "was interrupted.")
    shown = evaluated(folder / "results/report.html", "document.querySelector('#run').innerText", tmp_path)
    assert "UTC was interrupted. Its status" in shown
    assert 'href="../../index.html"' in page and Records(folder / "results").made_by("report.html")


def test_the_drift_check_finds_a_number_that_has_moved_in_any_table(finished, tmp_path):
    ours, earlier = drift.Tables(finished.results), shutil.copytree(finished.results, tmp_path / "results")
    changed = {
        "tables/paper_errors.csv": "relative_l2",
        "tables/league.csv": "ssim",
        "claims/measured.csv": "measured",
        "sweeps/sensitivity/heart_budget.indices.csv": "total_order",
        "sweeps/comparison/methods.differences.csv": "difference",
        "sweeps/league/spect.summary.csv": "mean",
    }
    for name, column in changed.items():
        table = pd.read_csv(earlier / name, dtype=str, keep_default_na=False)
        table.loc[0, column] = "12345"
        table.to_csv(earlier / name, index=False)
    found = drift.compare(ours, [drift.Tables(earlier)], Verify(reference="unused", relative=0, absolute=0))
    assert found.uncompared == [] and found.compared == found.total
    moved = {re.match(r"(\S+) .*: (\w+) moved from 12345 ", line).groups() for line in map(str, found.moved)}
    assert moved == {(name.removeprefix("tables/"), column) for name, column in changed.items()}
    assert "scans.csv" in {row.table for row in ours.rows}

import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import recon
from recon import simulate
from recon.figures import sweeps as figures
from recon.figures.panels import Plot
from recon.methods import osem
from recon.phantoms.catalogue import phantom
from recon.studies.analyse import datasets, sweep_tables
from recon.studies.compute import simulation
from recon.studies.plan.figure_kinds import FigureSpec
from tests.scenes import distance, scan

NOISY = {"methods": ["spline", "fbp"], "vary": {"counts": [1e4, 1e5]}, "fixed": {"realisations": 5}}


def test_kept_arrays_are_those_that_were_measured(study):
    stored = xr.open_zarr(study(NOISY | {"keep": ["images", "sinograms"]}).path, chunks=None)
    assert stored.image.dims == ("phantom", "method", "counts", "stage", "realisation", "x2", "x1")
    assert distance(stored.truth.squeeze(), simulate.image(phantom("hot_discs"), 21)) == 0
    assert stored.attenuation_map.units == "1/cm"
    assert stored.image.encoding["chunks"] == (1, 1, 1, 1, 1, 21, 21) and stored.x1.units == "cm"
    cell = stored.sel({"method": "fbp", "counts": 1e5, "realisation": 3}).squeeze()
    seed = simulation.seed_of(next(datasets.sweep_of(stored).cells())[1].acquisition, 0)
    assert (
        distance(cell.sinogram, simulate.add_noise(scan("pet", "hot_discs", 24, 21)[0], 1e5, 5, seed)[3]) == 0
    )
    assert distance(recon.reconstruct_pet(cell.sinogram, method="fbp"), cell.image) < 1e-12
    assert distance(cell.image, simulate.image(phantom("hot_discs"), 21)) == pytest.approx(
        float(cell.relative_l2)
    )


def test_kept_arrays_of_different_sizes_are_padded(study):
    stored = xr.open_zarr(study({"vary": {"bins": [9, 17]}, "keep": "images"}).path, chunks=None)
    small = stored.image.sel(bins=9).squeeze().dropna("x1_index", how="all").dropna("x2_index")
    assert distance(small, recon.reconstruct_pet(scan("pet", "hot_discs", 24, 9)[0], method="spline")) < 1e-12
    np.testing.assert_allclose(small.x1, np.linspace(-16, 16, 9))


def test_differences_are_paired(study):
    found = study(NOISY).measures
    row = sweep_tables.differences(found).query("counts == 1e5 and measure == 'relative_l2'").iloc[0]
    one, other = found.relative_l2.sel(counts=1e5).squeeze().values
    assert (row.low_95, row.high_95) == pytest.approx(
        tuple(stats.ttest_rel(one, other).confidence_interval())
    )


def test_presets_differ_in_look_and_are_drawn_only_where_they_ran(study):
    held = {name: {"method": "osem", "iterations": count} for name, count in (("four", 4), ("six", 6))}
    sweep = {
        "phantoms": ["hot_discs", "smooth"],
        "methods": ["osem", "four", "six"],
        "vary": {"iterations": [1, 4, 8]},
    }
    panels = figures.curves(Plot(study(sweep, methods=held).measures, FigureSpec(kind="curves"))).axes
    drawn = {
        (line.get_color(), line.get_marker()): line.get_xydata()
        for line in panels[0].lines
        if np.isfinite(line.get_xydata()[:, 1]).any()
    }
    assert sorted(points[np.isfinite(points[:, 1]), 0].tolist() for points in drawn.values()) == [
        [1, 4, 8],
        [4],
        [6],
    ]
    assert len({colour for colour, _ in drawn}) == 3


def test_a_lesion_shows_better_with_more_counts(study):
    sweep = {"phantoms": "faint_lesion", "measures": ["detectability", "lesion_contrast"]}
    found = study(
        sweep | {"vary": {"counts": [1e5, 1.6e6]}, "fixed": {"realisations": 100, "bins": 49}}
    ).measures
    few, many = found.detectability.mean("realisation").values.ravel()
    assert many / few == pytest.approx(4, rel=0.25) and 0.85 < found.lesion_contrast.mean() < 1.15


MERGE = """
import pickle, sys, tracemalloc, zarr
from recon.studies.compute import sweep_store
sweep_store._VALUES_AT_ONCE = 3 * 200**2
arguments = pickle.load(sys.stdin.buffer)
tracemalloc.start()
sweep_store.merge(*arguments, sweep_store.Wording())
print(tracemalloc.get_traced_memory()[1])
"""


def test_merging_holds_a_few_images_however_many_there_are(study, tmp_path):
    sweep = {"vary": {"counts": [1e4, 1e5]}, "fixed": {"size": 200, "realisations": 32}, "keep": "images"}
    done = study(sweep | {"measures": ["total"]})
    parts = [str(tmp_path / f"{name}.zarr") for name in done.sweep.parts()]
    # In a new process, as in the workflow. Here, what other tests have left would be traced too.
    arguments = pickle.dumps((done.sweep, parts, tmp_path / "merged.zarr"))
    peak = int(subprocess.check_output([sys.executable, "-c", MERGE], input=arguments))
    stored = xr.open_zarr(tmp_path / "merged.zarr", chunks=None)
    assert peak < stored["image"].nbytes / 3
    ratios = stored["image"].sum(["x1", "x2"]) / stored["total"]
    assert stored["total"].std() > 1e-3 and ratios.std() < 1e-9 * ratios.mean()


@pytest.mark.parametrize("method", ["spline", "osem"])
def test_the_fwhm_is_that_of_a_wide_smoothing(study, method):
    sweep = {"phantoms": "myocardium", "methods": method, "measures": "fwhm", "vary": {"denoise": [0, 3]}}
    sharp, smoothed = study(sweep | {"fixed": {"angles": 64, "bins": 65}}).measures.fwhm.values.ravel()
    assert 0.4 < sharp < 1.2 and smoothed == pytest.approx(np.hypot(3, sharp), rel=0.08)


def test_cells_give_the_same_numbers_in_a_batch_as_alone(study, tmp_path):
    sweep = {"modality": "spect", "methods": ["weighted", "osem", "spline_auto"], "fixed": {"counts": 1e5}}
    sweep |= {"vary": {"map_scale": [0.8, 1], "centre_shift": [0, 1]}, "measures": "relative_l2"}
    together = study(sweep | {"split": []}).measures.relative_l2
    (tmp_path / "cache/mine/a.txt").unlink()
    alone = study(sweep | {"split": ["map_scale", "centre_shift"]}).measures.relative_l2
    np.testing.assert_allclose(together, alone, rtol=1e-6)


@pytest.mark.parametrize("fixed", [{"arc": 180}, {"collimator": "siemens-lehr"}])
def test_phantoms_with_their_own_maps_share_one_call_and_keep_their_numbers(
    study, tmp_path, monkeypatch, fixed
):
    sweep = {"modality": "spect", "phantoms": ["drawn_1", "drawn_2", "textured_3"], "methods": "osem"}
    sweep |= {"fixed": {"angles": 24, "bins": 25} | fixed, "measures": "relative_l2"}
    sizes, reconstruct = [], osem.reconstruct
    monkeypatch.setattr(
        osem, "reconstruct", lambda one, how: sizes.append(one.data.shape) or reconstruct(one, how)
    )
    together = study(sweep | {"split": []}).measures.relative_l2
    assert sizes[-1] == (3, 24, 25)
    (tmp_path / "cache/mine/a.txt").unlink()
    np.testing.assert_allclose(
        together, study(sweep | {"split": ["phantom"]}).measures.relative_l2, rtol=1e-12
    )
    assert sizes[-1] == (1, 24, 25)

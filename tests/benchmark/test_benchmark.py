"""That the benchmark runs, and reports true errors, without the peers that it installs."""

import contextlib
import ctypes
import io
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from recon import InputError
from recon.benchmark import accuracy, contenders, peers, scaling, waits, works
from recon.figures import benchmark
from tests.scenes import distance


def test_a_race_gives_each_contender_its_error_and_a_figure(monkeypatch):
    monkeypatch.setattr(peers.time, "sleep", lambda seconds: None)
    entrants = {name: contenders.PET[name] for name in ("spline", "spline_antialias", "scikit-image")}
    work, smooth = works.pet_at(48, 2)
    table = peers.race("PET, 48 bins", entrants, work, smooth, 1)
    rows = table.set_index("contender")
    assert rows.relative_l2.spline == pytest.approx(
        distance(entrants["spline"](work)().images(), work.truth), rel=0.05
    )
    assert rows.relative_l2.max() < 0.2 and rows.relative_l2_clean.max() < 0.05
    assert rows.speed_over_best_peer["scikit-image"] == 1
    figure = benchmark.draw(table.assign(threads=2, processor="any"))
    assert sum(len(axes.containers) for axes in figure.axes) == 3


@pytest.mark.parametrize("name", contenders.OURS[3:])
def test_our_spect_contenders_reconstruct(name):
    work = works.spect(works.chests(2), 1e7, 48, 40)
    assert work.error(contenders.SPECT[name](work)().images()) < 0.2


def test_the_time_to_an_error_is_empty_where_it_is_not_reached(monkeypatch):
    monkeypatch.setattr(accuracy, "_VIEWS", (128,))
    monkeypatch.setattr(accuracy, "METHODS", {name: accuracy.METHODS[name] for name in ("fbp", "spectral")})
    monkeypatch.setattr(accuracy, "_VARIANTS", {})
    table = accuracy.times_to_errors(1, bins=(33, 97)).set_index(["modality", "method"])
    assert list(table.index) == [("pet", "fbp"), ("pet", "spectral"), ("spect", "spectral")]
    assert table["views x bins for 1e-06"].tolist() == ["", "128 x 97", "128 x 97"]
    assert table["ms to 1e-06"].isna().tolist() == [True, False, False]


def test_a_missing_peer_is_named_before_any_timing(monkeypatch):
    monkeypatch.setitem(peers.PACKAGES, "gridrec", "not-installed")
    with pytest.raises(InputError, match="needs not-installed"):
        peers.timings(1)


def test_scaling_measures_a_case_in_a_process(monkeypatch):
    monkeypatch.setattr(scaling, "CASES", [("spect", "float32", 24, 24, 24, 2, None)])
    monkeypatch.setattr(scaling, "_start_up", list)
    row = scaling.scaling().iloc[0]
    assert row.work == "spect" and 50 < row.peak_mb_beyond_input_and_output < 2000


def test_gridrecs_own_time_is_read_from_its_output_which_goes_to_the_log(monkeypatch, capfd):
    def engine(data, *_, **__):
        ctypes.CDLL(None).printf(b"Finished, time elapsed: 0.25 seconds.\n")
        return np.zeros((1, len(data), 32, 32))

    monkeypatch.setitem(sys.modules, "midas_tomo", SimpleNamespace(run_tomo_from_sinos=engine))
    with contextlib.redirect_stdout(io.StringIO()) as log:
        outcome = contenders.PET["gridrec"](works.pet(["smooth"], 24, 24))()
    assert outcome.own_seconds == 0.25 and outcome.images().shape == (1, 24, 24)
    assert "Finished" in log.getvalue() and not capfd.readouterr().out


def test_an_edit_is_timed_beside_the_imports():
    assert waits.waits(1).ratio.item() > 1

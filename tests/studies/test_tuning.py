"""Each method takes the settings that are best on other phantoms."""

import sys

import numpy as np
import pytest
import xarray as xr

from recon import InputError, reconstruct_spect, simulate
from recon.phantoms.catalogue import phantom
from recon.runs.config.resolve import resolve
from recon.studies.analyse import datasets, sweep_tables, tuned
from recon.studies.analyse.labels import Wording
from recon.studies.plan.remarks import remarks

OWN = """\
import numpy as np
def scaled(sinogram, attenuation, size, gain):
    import recon
    if gain == 7:
        raise np.linalg.LinAlgError("singular")
    return recon.reconstruct_pet(sinogram, size=size) * (np.inf if gain == 9 else gain)
def steps(sinogram, attenuation, size):
    import recon
    image = recon.reconstruct_pet(sinogram, size=size)
    yield from (image / 2, image)
    raise FloatingPointError("it has blown up")
def bright(image, truth, gain=0):
    return float(image.sum()) * (1 - gain)
"""
METHODS = {"mine": {"function": "own.py:scaled"}, "steps": {"function": "own.py:steps"}}
SWEEP = {"phantoms": "drawn_1..2", "measures": "relative_l2"}


@pytest.fixture
def own(study, own_file):
    own_file(OWN)

    def run(names, vary, measure="relative_l2", sweep=None, **config):
        tune = {"phantoms": "drawn_8..9", "measure": measure, "vary": vary}
        return study(
            SWEEP | {"methods": names, "tune": tune} | (sweep or {}), **{"methods": METHODS} | config
        )

    return run


def test_the_choice_is_the_best_on_the_other_phantoms_in_each_condition(study):
    grid, counts = {"iterations": [1, 2, 4, 8], "denoise": [0, 2, 4, 8]}, {"counts": [2e3, 1e7]}
    common = SWEEP | {"methods": ["fbp", "osem"]}
    done = study(common | {"vary": counts, "tune": {"phantoms": "drawn_8..9", "vary": grid}})
    trials = study(common | {"phantoms": "drawn_8..9", "vary": counts | grid}).measures.relative_l2
    judged = study(common | {"vary": counts | grid}).measures.relative_l2
    table = tuned.table(done.sweep)
    assert table.iterations[2] < table.iterations[3] and list(table)[:2] == ["method", "counts"]
    for row in table.itertuples():
        at = {"method": row.method, "counts": row.counts}
        best = {"iterations": row.iterations or 1, "denoise": row.denoise}
        means = trials.sel(at).mean("phantom")
        assert means.sel(best).item() == means.min() and (row.iterations == "") == (row.method == "fbp")
        np.testing.assert_allclose(done.measures.relative_l2.sel(at), judged.sel(at | best), rtol=1e-12)
    shown = datasets.study_table([done.measures]).drop_duplicates(["method", "counts"])
    assert shown.denoise.tolist() == table.denoise.tolist()


def test_a_setting_that_diverges_or_fails_loses(own):
    done = own(["mine", "steps"], {"gain": [9, 7, 0.5, 1, 2], "iterations": [1, 2, 3]})
    table = tuned.table(done.sweep).set_index("method")
    assert (table.gain.mine, table.iterations.steps) == (1, 2) and set(table.at_edge) == {"false"}
    assert table.failed.mine.startswith(
        "gain=7, iterations=1: own.py:scaled failed with LinAlgError: singular"
    )
    assert "iterations=3" in table.failed.steps


def test_a_failed_trial_is_not_blamed_on_the_grid(own):
    done = own("mine", {"gain": [2, 7]})
    (sentence,) = tuned.limits_of_tuning(done.sweep, Wording())
    assert "gain=7" in sentence and "edge" not in sentence + " ".join(datasets.tidy(done.measures).warnings)


def test_a_function_that_always_fails_stops_the_run(own):
    with pytest.raises(InputError, match="singular"):
        own("mine", {"gain": [7]})


def test_a_program_is_tuned_as_a_function_is(own, tmp_path):
    (tmp_path / "flat.py").write_text(
        "import sys, numpy as np\nsize = int(np.load(sys.argv[1])['size'])\n"
        "np.savez(sys.argv[2], image=np.full((size, size), float(sys.argv[3])))\n"
    )
    methods = {"flat": {"command": f"{sys.executable} flat.py {{input}} {{output}} {{level}}"}}
    assert tuned.table(own("flat", {"level": [0.01, 0.8, 30]}, methods=methods).sweep).level.tolist() == [0.8]


def test_a_best_value_at_the_edge_is_marked_unless_nothing_lies_beyond(own):
    done = own(["mine", "fbp"], {"gain": [0.2, 0.5], "denoise": [0, 5]})
    table = tuned.table(done.sweep).set_index("method")
    assert table.at_edge.tolist() == ["true", "false"] and table.settings_at_edge.mine == "gain"
    assert "edge of its grid" in datasets.tidy(done.measures).warnings[0]
    assert "edge of the grid" in sweep_tables.summary_as_latex(done.measures)


@pytest.mark.parametrize(("ideal", "best"), [("lowest", 0.5), ("highest", 2)])
def test_a_users_measure_says_what_is_best_and_does_not_follow_the_setting(own, ideal, best):
    done = own(
        "mine",
        {"gain": [0.5, 1, 2]},
        "bright",
        measures={"bright": {"function": "own.py:bright", "ideal": ideal}},
    )
    assert tuned.table(done.sweep).gain.tolist() == [best]


def test_a_measure_without_an_ideal_tunes_nothing_and_names_no_best(own, study):
    measures = {"bright": {"function": "own.py:bright"}}
    with pytest.raises(InputError, match=r"tune\.measure is bright.*ideal: highest"):
        own("mine", {"gain": [0.5, 1, 2]}, "bright", measures=measures)
    found = study(SWEEP | {"methods": ["fbp", "osem"], "measures": "bright"}, measures=measures).measures
    summary = sweep_tables.summary(found)
    assert summary["mean"].notna().all() and summary[["difference", "p"]].isna().all(axis=None)
    assert "mathbf" not in sweep_tables.summary_as_latex(found)


def test_a_wider_grid_computes_only_its_new_trials(own):
    own("fbp", {"denoise": [0, 5]})
    assert own("fbp", {"denoise": [0, 5, 9]}).cache.computed == 2


@pytest.mark.parametrize(
    ("vary", "sweep", "message"),
    [
        (
            {"denoise": [0, 1]},
            {"phantoms": "drawn_7..8"},
            "names drawn_8, on which the methods are also judged",
        ),
        ({"counts": [1e5, 1e6]}, {}, "changes the scan"),
        ({"denoise": [0, 1]}, {"vary": {"denoise": [1, 2]}}, "is under `tune.vary` too"),
        ({"iterations": [1, 2]}, {}, "no setting that any of the methods takes"),
        ({"denois": [1, 2]}, {}, "did you mean denoise"),
        ({"denoise": [-1, 2]}, {}, r"tune\.vary\.denoise"),
        ({"denoise": [0, 1]}, {"uncertain": {"map_scale": {"normal": [1, 0.1]}}}, "beside `uncertain`"),
    ],
)
def test_mistakes_are_refused(own, vary, sweep, message):
    with pytest.raises(InputError, match=message):
        own("fbp", vary, sweep=sweep)


def test_a_method_that_is_given_a_map_gets_the_one_that_is_kept(study):
    sweep = {"modality": "spect", "phantoms": "drawn_1", "methods": "osem", "keep": ["images", "sinograms"]}
    done = study(
        sweep | {"vary": {"method_attenuation": ["map", "line_integrals"]}, "fixed": {"map_scale": 0.5}}
    )
    stored = xr.open_zarr(done.path, chunks=None).squeeze(drop=True)
    mu, given = simulate.image(phantom("drawn_1").attenuation, 21) / 2, stored.method_attenuation_map
    np.testing.assert_allclose(given.sel(method_attenuation="map"), mu, atol=1e-12)
    assert abs(given.sel(method_attenuation="line_integrals") - mu).max() > 0.01
    expected = reconstruct_spect(stored.sinogram, mu, method="osem")
    np.testing.assert_allclose(stored.image.sel(method_attenuation="map"), expected, atol=1e-9)


def test_a_function_that_does_not_iterate_is_not_said_to(own):
    done = own(["mine", "steps"], {"gain": [0.5, 1, 2], "iterations": [1, 2]})
    table = tuned.table(done.sweep).set_index("method")
    assert (table.gain.mine, table.iterations.mine, table.iterations.steps) == (1, "", 2)
    errors = done.measures.relative_l2
    np.testing.assert_allclose(errors.sel({"method": "mine"}), errors.sel({"method": "steps"}))


def test_a_grid_that_leaves_out_a_method_is_called_one_sided(own):
    done = own(["mine", "spline", "spline_auto"], {"gain": [0.5, 1, 2]})
    assert tuned.limits_of_tuning(done.sweep, Wording()) == [
        "The grid has no setting for spline, so it favours the others."
    ]


@pytest.mark.parametrize(("tuned_on", "warns"), [("textured_2..3", True), ("textured_3..4", False)])
def test_tuning_on_the_same_organs_brings_a_warning(tuned_on, warns):
    tune = {"phantoms": tuned_on, "vary": {"denoise": [0, 1]}}
    config = resolve({"studies": {"s": {"a": SWEEP | {"modality": "pet", "methods": "fbp", "tune": tune}}}})
    assert (
        any("same organs" in line for line in remarks(config.sweeps["s", "a"], config.studies["s"]["a"]))
        == warns
    )

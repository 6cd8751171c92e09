"""A user's function is told what our methods are told, and is run again when what it read changes."""

import numpy as np
import pytest
import xarray as xr

from recon import InputError
from recon.studies.analyse import datasets
from recon.studies.plan.remarks import remarks

OWN = """
import numpy as np
import recon

def osem(s, a, size, collimator, scatter):
    return recon.reconstruct_spect(s, a, size=size, method="osem", collimator=collimator, scatter=scatter)

def by_map(s, a, attenuation_map):
    return recon.reconstruct_spect(s, attenuation_map, method="osem")

def blind(s, a, size):
    return np.ones((size, size))

def mlem(s, a, projector, scatter, log):
    sensitivity = projector.adjoint(np.ones(s.shape))
    image = projector.adjoint(np.ones(s.shape)) * 0 + 1
    while True:
        expected = projector.forward(image) + (0 if scatter is None else scatter.values)
        image = image * projector.adjoint(s.values / expected.clip(1e-12)) / sensitivity.clip(1e-12)
        with open(log, "a") as file:
            file.write("x")
        yield image

def options(s, a, size, **more):
    assert more == {"iterations": 10, "strength": 3, "gain": 2}, more
    return np.ones((size, size))

def counts(s, a, size, value_per_count):
    assert abs(s.sum() / value_per_count / 1e5 - 1) < 0.02
    return np.ones((size, size))

def weights(s, a, size, path):
    return np.full((size, size), np.load(path))

def linked(s, a, size, path):
    from pathlib import Path
    return np.full((size, size), float(Path(path).resolve().read_text()))

def variable(s, a, size, path):
    import os, shutil
    shutil.get_terminal_size()  # asks for COLUMNS
    return np.full((size, size), float(os.getenv("RECON_TEST_GAIN", 1)))

def compiled(s, a, size, path):
    import h5py
    with h5py.File(path) as file:
        return np.full((size, size), file["gain"][()])

def newest(s, a, size, folder):
    import pathlib
    return np.full((size, size), float(max(pathlib.Path(folder).glob("*.txt")).read_text()))

def optional(s, a, size, folder):
    import os, tempfile
    with tempfile.TemporaryDirectory() as scratch:
        os.listdir(scratch), os.path.exists(scratch)
    return np.full((size, size), 2 if os.path.exists(folder + "/2.txt") else 1)

def stack(s, a, size):
    return np.ones((s.sizes["slice"], size, size))

def top(image, truth):
    return float(truth.max())
"""
BALL = {
    "field_radius": 16,
    "slices": {"count": 5, "spacing": 1},
    "shapes": [
        {"kind": "ellipse", "value": 1, "centre": [0, 0], "semi_axes": [14, 10]},
        {"kind": "cylinder", "value": 9, "centre": [2, 3, 0], "semi_axes": [4, 4, 0.5]},
    ],
}
CHEST = {"modality": "spect", "phantoms": "myocardium", "measures": "relative_l2"}


@pytest.fixture(autouse=True)
def own(tmp_path):
    (tmp_path / "own.py").write_text(OWN)


def mine(name, **more):
    return {"mine": {"function": f"own.py:{name}", **more}}


@pytest.mark.parametrize(
    ("function", "fixed"),
    [
        ("osem", {"scatter_fraction": 0.3}),
        ("osem", {"scatter_fraction": 0.3, "method_scatter_fraction": 0.1}),
        ("osem", {"collimator": "siemens-me", "radius": 25}),
        ("osem", {"collimator": "siemens-me", "radius": 25, "method_collimator": "none"}),
        ("by_map", {"map_scale": 0.8, "map_shift": 1}),
        ("by_map", {"arc": 200, "missing_views": 2}),
    ],
)
def test_the_same_osem_scores_the_same_as_a_users_function(study, function, fixed):
    done = study(CHEST | {"methods": ["mine", "osem"], "fixed": fixed}, methods=mine(function))
    theirs, ours = done.measures.relative_l2.values.ravel()
    assert theirs == pytest.approx(ours, abs=1e-4) and not done.sweep.caveats


def test_a_function_that_is_told_less_is_named(study):
    fixed = {"scatter_fraction": 0.3, "collimator": "siemens-me"}
    done = study(CHEST | {"methods": ["mine", "osem"], "fixed": fixed}, methods=mine("blind"))
    note = datasets.tidy(done.measures).set_index("method").warnings
    assert "`scatter`" in note["mine"] and "`projector`" in note["mine"] and "not told" not in note["osem"]


def test_a_generator_is_run_once_for_all_its_iterations(study, tmp_path):
    sweep = {"methods": ["mine", "osem"], "vary": {"iterations": [1, 2, 4, 8]}, "fixed": {"subsets": 1}}
    found = study(CHEST | sweep, methods=mine("mlem", log=str(tmp_path / "log"))).measures
    theirs, ours = found.relative_l2.values.reshape(2, 4)
    assert (tmp_path / "log").read_text() == "x" * 8 and np.all(np.diff(ours) < 0)
    np.testing.assert_allclose(theirs, ours, rtol=1e-5)


@pytest.mark.parametrize(
    "method", [mine("options", iterations=10, strength=3, gain=2), mine("counts")], ids=["options", "count"]
)
def test_a_function_gets_what_its_signature_names(study, method):
    sweep = {"methods": "mine", "measures": "total", "fixed": {"counts": 1e5, "realisations": 2}}
    assert (study(sweep, methods=method).measures.total > 0).all()  # the function asserts the rest


@pytest.mark.parametrize("function", ["weights", "compiled"])
def test_retrained_weights_give_new_numbers(study, tmp_path, function):
    import h5py

    path, totals = tmp_path / f"{function}.npy", []
    method = mine(function, path=str(path), **({"inputs": [path.name]} if function == "compiled" else {}))
    for gain in (1.0, 2.0):
        np.save(path, gain)
        if function == "compiled":
            with h5py.File(path, "w") as file:
                file["gain"] = gain
        totals.append(study({"methods": "mine", "measures": "total"}, methods=method).measures.total.item())
    assert totals[1] == pytest.approx(2 * totals[0])
    assert study({"methods": "mine", "measures": "total"}, methods=method).cache.computed == 0


def test_a_volume_goes_whole_to_a_method_and_a_measure(study):
    measures = {"top": {"function": "own.py:top", "volume": True}, "mean_top": {"function": "own.py:top"}}
    found = study(
        {"phantoms": "ball", "methods": "mine", "measures": list(measures)},
        methods=mine("stack", volume=True),
        measures=measures,
        phantoms={"ball": BALL},
    ).measures
    assert (found.top.item(), found.mean_top.item()) == pytest.approx((10, 2.8))


def test_each_cell_keeps_its_warnings(study):
    done = study({"vary": {"angles": [4, 64]}, "fixed": {"bins": 65}, "split": []})
    for found in (done.measures, xr.open_zarr(done.path, chunks=None)[done.sweep.measures]):
        few, enough = datasets.tidy(found).warnings
        assert "far too few" in few and not enough


@pytest.mark.parametrize(
    ("modality", "setting", "values"),
    [
        ("spect", "arc", [360, 100]),
        ("spect", "missing_views", [0, 20]),
        ("pet", "detector_width", [1, 0.3]),
        ("pet", "detector_blur", [0, 3]),
    ],
)
def test_each_flaw_costs_accuracy(study, modality, setting, values):
    sweep = {"modality": modality, "phantoms": "textured_1", "methods": "osem", "vary": {setting: values}}
    sound, flawed = study(sweep | {"fixed": {"angles": 40, "bins": 49}}).measures.relative_l2.values.ravel()
    assert flawed > 1.15 * sound


def test_randoms_that_the_method_is_not_told_of_add_to_the_total(study):
    sweep = {"vary": {"method_randoms_fraction": ["same", 0]}, "fixed": {"randoms_fraction": 0.2}}
    told, untold = study(sweep | {"methods": "osem", "phantoms": "smooth"}).measures.total.values.ravel()
    assert told == pytest.approx(1, abs=0.04) and untold == pytest.approx(1.25, abs=0.06)


def test_voxel_regions_have_names_and_can_be_the_lesion(study, tmp_path):
    labels = np.zeros((24, 24))
    labels[8:13, 12:16] = 2
    np.save(tmp_path / "labels.npy", labels)
    np.save(tmp_path / "body.npy", np.pad(np.ones((16, 16)), 4) + labels)
    voxels = {"v": {"file": "body.npy", "regions": "labels.npy", "pixel_size": "1cm", "lesion": "region_2"}}
    sweep = {"phantoms": "v", "measures": "lesion_contrast", "fixed": {"angles": 48, "bins": 49}}
    assert study(sweep, phantoms=voxels).measures.lesion_contrast.item() == pytest.approx(1, abs=0.1)
    with pytest.raises(InputError, match=r"region_9.*recovery_region_2"):
        study(sweep | {"measures": "recovery_region_9"}, phantoms=voxels)


@pytest.mark.parametrize("function", ["newest", "optional"])
def test_a_file_that_appears_gives_new_numbers(study, tmp_path, function):
    (folder := tmp_path / "weights").mkdir()
    method, totals = mine(function, folder=str(folder)), []
    for gain in "12":
        (folder / f"{gain}.txt").write_text(gain)
        totals.append(study({"methods": "mine", "measures": "total"}, methods=method).measures.total.item())
    assert totals[1] == pytest.approx(2 * totals[0])
    (tmp_path / "unrelated.md").touch()
    assert study({"methods": "mine", "measures": "total"}, methods=method).cache.computed == 0


@pytest.mark.parametrize("function", ["linked", "variable"])
def test_a_link_or_a_variable_that_changes_gives_new_numbers(study, tmp_path, monkeypatch, function):
    sweep, method = {"methods": "mine", "measures": "total"}, mine(function, path=str(tmp_path / "now"))
    for gain in "12":
        (tmp_path / gain).write_text(gain)
    (tmp_path / "now").symlink_to("1")
    before = study(sweep, methods=method).measures.total.item()
    monkeypatch.setenv("COLUMNS", "17")
    assert study(sweep, methods=method).cache.computed == 0
    (tmp_path / "now").unlink()
    (tmp_path / "now").symlink_to("2")
    monkeypatch.setenv("RECON_TEST_GAIN", "2")
    assert study(sweep, methods=method).measures.total.item() == pytest.approx(2 * before)


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({"methods": "osem", "fixed": {"subsets": 20}}, "12 subsets, not 20"),
        ({"methods": "mine", "fixed": {"size": 40, "iterations": 1}}, "between the rays"),
        (CHEST | {"fixed": {"collimator": "siemens-me", "radius": 5}}, "inside the phantom"),
    ],
)
def test_a_doubtful_cell_says_so(study, tmp_path, sweep, cause):
    done = study(sweep, methods=mine("mlem", log=str(tmp_path / "log")))
    assert cause in datasets.tidy(done.measures).warnings.item()


@pytest.mark.parametrize(
    ("sweep", "remark"),
    [
        ({"vary": {"subsets": [2, 4]}}, "subsets has no effect"),
        ({"vary": {"seed": [1, 2]}}, "without `counts`"),
        ({"fixed": {"median_size": 5}}, "median_size has no effect"),
        ({"methods": ["osem", "mine"], "fixed": {"subsets": 2}}, "is not given subsets"),
        ({"methods": "osem", "vary": {"subsets": [2, 4], "seed": [1, 2]}, "fixed": {"counts": 1e4}}, None),
    ],
)
def test_a_setting_without_effect_is_named(study, sweep, remark):
    done = study(sweep, methods=mine("options", iterations=10, strength=3, gain=2))
    said = list(remarks(done.sweep, done.config.studies[done.sweep.study][done.sweep.name]))
    assert remark in " ".join(said) if remark else not said

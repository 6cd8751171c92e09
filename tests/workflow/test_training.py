import json
import sys

import numpy as np
import pytest
import yaml

import recon
from recon.formats import store
from recon.runs.config.files import read_config
from recon.runs.config.resolve import resolve
from recon.storage import tables
from recon.studies.plan.remarks import remarks
from recon.studies.plan.trainings import trainings
from tests.running import plan, planned, run

TRAIN = """
from pathlib import Path
import numpy as np

def train(data, folder, shrink=1):
    with open(Path(__file__).with_name("calls.txt"), "a") as calls:
        print(data.sizes["phantom"], file=calls)
    folder.mkdir(exist_ok=True)
    mean = data.truth.mean("phantom") * float(Path(__file__).with_name("gain.txt").read_text())
    offset = np.random.normal(0, 1e-3) + data.value_per_count.mean().item()
    np.save(folder / "mean.npy", shrink * mean + offset)
    (folder / "loss.csv").write_text("step,loss")
"""
NET = """
import numpy as np

def net(sinogram, attenuation, trained):
    assert sorted(path.name for path in trained.iterdir()) == ["loss.csv", "mean.npy"]
    return np.load(trained / "mean.npy")

def plain(sinogram, attenuation, train=False): ...

def any_key(sinogram, attenuation, **options): ...

def idle(data, folder, iterations=100): ...
"""
TRAINING = {"function": "train.py:train", "phantoms": "drawn_0..3"}
SWEEP = {
    "modality": "spect",
    "phantoms": "drawn_10..11",
    "methods": ["net", "osem"],
    "stages": ["unfiltered"],
    "measures": ["relative_l2"],
    "vary": {"counts": [1e4, 1e6]},
    "fixed": {"angles": 24, "bins": 21},
    "figures": {},
}


@pytest.fixture
def config(tmp_path):
    for name, text in {"train.py": TRAIN, "net.py": NET, "gain.txt": "1"}.items():
        (tmp_path / name).write_text(text)

    def write(train=None, method=None, **listed):
        content = {
            "methods": {
                "net": {"function": "net.py:net", "train": TRAINING | (train or {})} | (method or {})
            },
            "studies": {"mine": {name: SWEEP | one for name, one in (listed or {"a": {}}).items()}},
            "shipped": False,
            "verify": {"reference": str(tmp_path / "reference")},
        }
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(content))
        return tmp_path / "mine.yaml"

    return write


def test_a_training_is_an_output_like_any_other(config, tmp_path):
    both = {"a": {"figures": {"images": {"kind": "gallery"}}}, "b": {"phantoms": ["hot_discs"]}}
    base, folder = config(**both), tmp_path / "run"
    results = folder / "results"
    run(folder, "reference", "report", base=base)
    assert (tmp_path / "calls.txt").read_text().split() == ["4", "4"]
    assert "was trained on other phantoms: 4 phantoms" in (results / "report.html").read_text()
    name = str((results / "sweeps/mine/a/method=net+counts=10000.trained").resolve().relative_to(results))
    record = json.loads((results / "manifest.json").read_text())["made_by"][name]
    assert record["rule"] == "_training" and "../gain.txt" in record["read"]

    # In this process it has the same data and the same random numbers.
    method = {
        "function": f"{tmp_path}/net.py:net",
        "train": TRAINING | {"function": f"{tmp_path}/train.py:train"},
    }
    found = recon.sweep(**SWEEP | {"methods": {"net": method, "osem": "osem"}})
    stored = store.open_dataset(results / "sweeps/mine/a.zarr")
    np.testing.assert_array_equal(found["relative_l2"], stored["relative_l2"])
    assert np.ptp(found["relative_l2"].sel({"method": "net"}).values[0]) > 0.01

    def jobs(*words, train=None, **changes):
        counts = planned(folder, "mine", *words, base=config(train, **both | changes))
        return counts.get("_training", 0), counts.get("sweep_part", 0)

    assert jobs(train={"runtime": 77, "mem_mb": 5555}) == (0, 0)
    assert jobs(A={"phantoms": ["myocardium"]}) == (0, 2)  # A new sweep, which is written above the others.
    assert jobs(b=both["b"] | {"vary": {"counts": [1e4, 1e5, 1e6]}}) == (1, 1)
    assert jobs(train={"phantoms": "drawn_0..4"}) == jobs(train={"shrink": 0.5}) == (2, 4)
    printed = plan(folder, "mine", "--forceall", base=config({"runtime": 77, "mem_mb": 5555}, **both))
    assert printed.count("mem_mb=5555") == printed.count("runtime=77") == 2
    printed = run(folder, "verify", "--forcerun", "sweep_part", base=config(**both))
    assert "computed 6 of them, and took 32" in printed, printed

    (results / name / "files/mean.npy").write_text("spoilt")
    assert jobs() == (1, 2)
    (tmp_path / "gain.txt").write_text("2")
    before = tables.read_csv(results / "tables/mine.csv")
    run(folder, "mine", base=base)
    moved = tables.read_csv(results / "tables/mine.csv").relative_l2 != before.relative_l2
    assert list(moved) == list(before.method == "net")


def trainings_in(path):
    return list(trainings(resolve(read_config(path)).sweeps["mine", "a"]))


def test_only_what_changes_the_data_or_an_argument_makes_another_training(config):
    vary = {"denoise": [0, 1], "map_scale": [1, 0.9], "iterations": [1, 2]}
    assert trainings_in(
        config(a={"vary": vary, "tune": {"phantoms": "drawn_0", "vary": {"shrink": [0.5, 1]}}})
    ) == [f"method=net+map_scale={scale}+shrink={shrink}" for scale in (1, 0.9) for shrink in (0.5, 1)]
    held = config(method={"map_scale": 1}, a={"vary": {"map_scale": [1, 0.9]}})
    assert trainings_in(held) == ["method=net"]


@pytest.mark.filterwarnings("ignore::recon.DataWarning")
def test_an_argument_of_the_training_is_tuned():
    def train(data, folder, shrink):
        np.savez(folder / "weights.npz", image=shrink * data["truth"].mean("phantom"))

    def net(sinogram, attenuation, trained):
        return np.load(trained / "weights.npz")["image"]

    training = {"function": train, "phantoms": "drawn_0..3"}
    copy = "import shutil, sys; shutil.copy(*sys.argv[1:])"
    methods = {
        "net": {"function": net, "train": training},
        "program": {
            "command": f"{sys.executable} -c '{copy}' {{trained}}/weights.npz {{output}}",
            "train": training,
        },
    }
    tune = {"phantoms": "drawn_20", "vary": {"shrink": [0.1, 1, 5]}}
    found = recon.sweep(**SWEEP | {"methods": methods, "vary": {}, "tune": tune})
    assert [row["shrink"] for row in json.loads(found.attrs["tuned"])] == [1, 1]
    mean, truth = (
        recon.sweep(modality="spect", phantoms=names, fixed=SWEEP["fixed"])["truth"].values
        for names in ("drawn_0..3", "drawn_10")
    )
    error = np.linalg.norm(mean.mean(axis=0) - truth) / np.linalg.norm(truth)
    np.testing.assert_allclose(found["relative_l2"].isel(phantom=0), error)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"train": {"phantoms": "drawn_0..10"}},
            "names drawn_10, on which the methods are also judged",
        ),
        ({"train": {"phantoms": ["drawn_010"]}}, "names drawn_010, which is drawn_10"),
        (
            {"train": {"phantoms": ["shepp_logan"]}},
            "train.phantoms names shepp_logan, which has no attenuation",
        ),
        ({"train": {"shrunk": 1}}, r"train.shrunk is not a known key \(did you mean shrink"),
        ({"train": {"counts": -1}}, "train.counts must be a number from 1"),
        ({"train": {"randoms_fraction": 0.2}}, "train.randoms_fraction is for PET only"),
        ({"train": {"missing_views": 24}}, "train.missing_views"),
        ({"train": {"runtime": "2h"}}, "train.runtime must be a whole number of minutes"),
        ({"train": {"function": "train.py:missing"}}, "train.function cannot be used"),
        ({"train": {"volume": True}}, "train.volume is not a known key"),
        ({"method": {"train": "train.py:train"}}, "must be a map with keys such as function, phantoms"),
        ({"method": {"train": {"function": "train.py:train"}}}, "train.phantoms is missing"),
        ({"method": {"train": None}}, "Add `train` to its entry"),
        ({"a": {"uncertain": {"map_scale": {"uniform": [0.9, 1.1]}}}}, "needs one condition to train in"),
    ],
)
def test_mistakes(config, changes, message):
    with pytest.raises(recon.InputError, match=message):
        trainings_in(config(**changes))


def test_a_training_that_saves_nothing_fails():
    method = {
        "function": lambda sinogram, mu, trained: 0,
        "train": TRAINING | {"function": lambda data, folder: 0},
    }
    with pytest.raises(recon.InputError, match="train wrote no file"):
        recon.sweep(**SWEEP | {"methods": {"net": method}})


def test_a_function_that_names_the_key_keeps_it(config):
    path = config(method={"function": "net.py:plain", "train": True})
    sweep = resolve(read_config(path)).sweeps["mine", "a"]
    assert sweep.functions["net"].arguments == {"train": True} and not sweep.trainers


def test_a_training_whose_folder_the_method_cannot_get_is_refused(config):
    with pytest.raises(recon.InputError, match=r"would be in vain.*`trained`"):
        resolve(read_config(config(method={"function": "net.py:any_key"})))


def test_the_run_says_what_would_flatter_or_be_lost(config):
    path = config({"function": "net.py:idle", "phantoms": "textured_10"}, a={"vary": {"iterations": [1, 2]}})
    resolved = resolve(read_config(path))
    said = " ".join(remarks(resolved.sweeps["mine", "a"], resolved.studies["mine"]["a"]))
    assert (
        "textured_10 and judges on drawn_10" in said and "net.py:idle does not get the sweep's value" in said
    )


def test_the_run_says_that_it_tunes_on_the_training_set(config):
    resolved = resolve(read_config(config(a={"tune": {"phantoms": "drawn_3", "vary": {"shrink": [1, 2]}}})))
    said = " ".join(remarks(resolved.sweeps["mine", "a"], resolved.studies["mine"]["a"]))
    assert "tunes net on drawn_3, on which it is trained" in said


def learned(train=None, net=None, **training):
    """By default its image is the mean truth."""

    def mean_truth(data, folder):
        np.save(folder / "mean.npy", data["truth"].mean("phantom"))

    method = net or (lambda sinogram, mu, trained: np.load(trained / "mean.npy"))
    return {"net": {"function": method, "train": TRAINING | {"function": train or mean_truth} | training}}


@pytest.mark.filterwarnings("ignore::recon.DataWarning")
def test_settings_under_train_hold_for_its_scans_alone():
    seen, maps = [], []

    def train(data, folder, **others):
        seen.append((data, others))
        (folder / "weights").touch()

    def net(sinogram, mu, attenuation_map, trained):
        maps.append(attenuation_map.max().item())
        return attenuation_map

    held = {"map_scale": 1, "counts": 1e5, "seed": 3, "realisations": 2}
    vary = {"map_scale": [1, 0.5], "counts": [1e4]}
    recon.sweep(**SWEEP | {"methods": learned(train, net, **held, epochs=2), "vary": vary})
    ((data, others),) = seen
    expected = recon.sweep(modality="spect", phantoms="drawn_0..3", fixed=SWEEP["fixed"] | held)
    assert others == {"epochs": 2} and data.equals(expected)
    assert len(maps) == 4 and maps[1] == pytest.approx(maps[0] / 2)


def test_a_method_must_not_write_into_its_training():
    def net(sinogram, mu, trained):
        np.save(trained / "mean.npy", image := np.load(trained / "mean.npy") + 1)
        return image

    with pytest.raises(recon.InputError, match=r"changed mean\.npy in the folder `trained`"):
        recon.sweep(**SWEEP | {"methods": learned(net=net)})


def test_a_failed_training_is_named():
    with pytest.raises(recon.InputError, match=r"method=net\+counts=10000.*ZeroDivisionError") as failure:
        recon.sweep(**SWEEP | {"methods": learned(lambda data, folder: 1 / 0)})
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


def test_a_copy_of_a_judged_phantoms_file_is_refused(tmp_path):
    voxels = np.pad(np.random.default_rng(0).random((9, 9)), 6)
    for name in ("judged", "copy"):
        np.save(tmp_path / f"{name}.npy", voxels)
    judged, copy = (
        {name: {"file": tmp_path / f"{name}.npy", "pixel_size": "1cm"}} for name in ("judged", "copy")
    )
    with pytest.raises(recon.InputError, match="names copy, which is judged"):
        recon.sweep(**SWEEP | {"modality": "pet", "phantoms": judged, "methods": learned(phantoms=copy)})

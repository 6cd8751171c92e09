"""Each value of a sweep reaches whom it is meant for, and nobody else."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import recon
from recon import InputError, simulate
from recon.phantoms.catalogue import phantom
from recon.runs.config.resolve import resolve
from recon.studies.plan.sweep import job_name

pytestmark = pytest.mark.filterwarnings("ignore::recon.DataWarning")
SIZES = {"angles": 16, "bins": 17}
SCAN = {"modality": "spect", "phantoms": "myocardium", "stages": "unfiltered", "measures": "total"}


def totals(methods, fixed=None, **keys):
    return recon.sweep(**SCAN | keys, methods=methods, fixed=SIZES | (fixed or {}))["total"].squeeze()


def flat(sinogram, attenuation, size, radius=1, bins=1):
    return np.full((size, size), radius * bins)


def test_an_argument_and_the_scan_each_get_their_own_value():
    def run(**fixed):
        keys = {"angles": 16, "scan.bins": 17, "collimator": "siemens-me"} | fixed
        return recon.sweep(**SCAN, methods={"mine": flat, "osem": "osem"}, fixed=keys)["total"].values.ravel()

    plain, argument, camera = run(), run(**{"mine.radius": 60}), run(**{"scan.radius": 60})
    assert argument[0] == pytest.approx(60 * plain[0]) and argument[1] == plain[1]
    assert camera[0] == plain[0] and abs(camera[1] - plain[1]) > 1e-3


def test_a_value_for_one_method_prevails_and_leaves_the_others_alone():
    methods = {"a": "osem", "b": "osem", "c": {"method": "osem", "iterations": 9}}
    found = totals(methods, {"iterations": 1, "c.iterations": 2}, vary={"a.iterations": [1, 2]})
    (a1, a2), (b1, b2), (c1, c2) = found.values
    assert a1 == b1 == b2 != a2 == c1 == c2


@pytest.mark.parametrize("section", ["vary", "tune", "uncertain"])
def test_a_function_that_takes_any_keyword_gets_its_own_values_and_no_setting(section):
    def mine(sinogram, attenuation, size, **options):
        seen.add((sinogram.sizes["theta"], tuple(options)))
        return np.full((size, size), options["angles"])

    seen = set()
    stated = {
        "vary": {"mine.angles": [1, 2]},
        "tune": {"phantoms": "drawn_1", "vary": {"mine.angles": [1, 2]}},
        "uncertain": {"mine.angles": {"uniform": [1, 2]}},
    }
    totals({"mine": {"function": mine, "arc": 5}}, **{section: stated[section]})
    assert seen == {(16, ("arc", "angles"))}


def test_a_measure_gets_its_own_value():
    measures = {"total": lambda image, truth, radius=1: radius}
    assert totals({"fbp": "fbp"}, measures=measures, vary={"total.radius": [2, 3]}).values.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("fbp.iterations", "fbp.iterations is not a known key"),
        ("osem.iterations", "is for osem, which this sweep lacks"),
        ("mine.radios", "did you mean mine.radius"),
        ("fbp.realisations", "is not a known key"),
        ("radius", "Write scan.radius for the first, or mine.radius for the second"),
    ],
)
def test_a_key_without_one_owner_is_refused(key, message):
    methods = {"fbp": "fbp", "mine": lambda sinogram, attenuation, radius=1: 0}
    with pytest.raises(InputError, match=message):
        totals(methods, {key: 2})


def test_long_values_give_short_names_that_differ():
    names = {job_name({"weights": "сеть" * 60 + ending}) for ending in "ab"}
    assert len(names) == 2 and all(len(name.encode()) < 130 for name in names)


@pytest.mark.parametrize("where", ["phantoms", "tune", "train", "realisations"])
def test_limits_hold_before_anything_is_listed(tmp_path, where):
    (tmp_path / "own.py").write_text("def f(a, b, trained=None): ...")
    huge, function = "textured_0..999999999", {"function": f"{tmp_path}/own.py:f"}
    training = {
        "phantoms": huge if where == "train" else "drawn_1..900",
        "realisations": 10000 if where == "realisations" else 1,
    }
    sweep = SCAN | {"methods": "net", "phantoms": huge if where == "phantoms" else "drawn_0"}
    sweep["tune"] = {"phantoms": huge if where == "tune" else "drawn_1", "vary": {"denoise": [0, 1]}}
    with pytest.raises(InputError, match="may have"):
        resolve(
            {"methods": {"net": function | {"train": function | training}}, "studies": {"s": {"a": sweep}}}
        )


def test_arrays_stand_for_a_phantoms_files_and_for_lists():
    chest = phantom("myocardium")
    activity, mu = simulate.image(chest, 97), simulate.image(chest.attenuation, 97)
    phantoms = {
        "myocardium": "myocardium",
        "labelled": {"file": activity, "attenuation": mu},
        "bare": {"file": activity.values, "attenuation": mu.values, "pixel_size": f"{32 / 96}cm"},
    }
    grids = {"scan.angles": np.linspace(32, 48, 2), "map_scale": xr.DataArray([0.5, 1])}
    found = recon.sweep(**SCAN | {"phantoms": phantoms}, methods="osem", vary=grids, fixed={"bins": 33})[
        "total"
    ]
    np.testing.assert_allclose(found[1:], found[[0, 0]], rtol=0.02)
    with pytest.raises(InputError, match="needs a name"):
        recon.sweep(**SCAN | {"phantoms": activity}, methods="osem")


def test_sweeps_in_threads_give_the_numbers_that_they_give_alone():
    def noisy(sinogram, attenuation, size):
        threading.Event().wait(0.01)
        return np.random.random((size, size))  # noqa: NPY002

    def run(seed):
        return totals({"noisy": noisy}, {"seed": seed, "realisations": 4}).values.tolist()

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, range(4))) == list(map(run, range(4)))


@pytest.mark.outside
@pytest.mark.parametrize("form", ["module", "method", "closure"])
def test_a_network_is_judged_in_evaluation_mode_and_left_as_it_was(form):
    torch = pytest.importorskip("torch")

    class Net(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.dropout = torch.nn.Dropout(0.5)

        def forward(self, sinogram, attenuation, size):
            return self.dropout(torch.ones(size, size))

    net = Net()
    method = {"module": net, "method": net.forward, "closure": lambda s, a, size: net(s, a, size)}[form]
    judged, ones = totals({"net": method, "ones": lambda s, a, size: np.ones((size, size))}).values
    assert judged == ones and net.dropout.training

import numpy as np
import pytest

from recon import InputError

OWN = """
import numpy as np
import recon
from helper import FACTOR

def scaled(sinogram, attenuation, size, gain, threshold=0):
    assert sinogram.dims == ("theta", "rho") and threshold == 0
    image = recon.reconstruct_spect(sinogram, attenuation, method="spline", size=size)
    sinogram *= 0
    return (image * gain * FACTOR).transpose().isel(x2=slice(None, None, -1))

def peak(image, truth, power=1):
    return (image.max() / truth.max()) ** power

def broken(sinogram, attenuation, size, how):
    if how == "raises":
        return 1 / 0
    return {"fine": np.ones((size, size)), "shape": np.ones(3)}.get(how)
"""
METHODS = {"mine": {"function": "own.py:scaled", "gain": 2}, "broken": {"function": "own.py:broken"}}


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "helper.py").write_text("FACTOR = 1")


def test_arguments_are_fixed_or_swept_and_an_edit_reruns_just_its_cells(study, tmp_path):
    sweep = {"modality": "spect", "methods": ["mine", "spline"], "measures": ["total", "peak"]}
    sweep |= {"vary": {"gain": [1, 3]}, "fixed": {"power": 2}}
    config = {"methods": METHODS, "measures": {"peak": {"function": "own.py:peak"}}}
    (own, ours), peaks = (
        study(sweep, **config).measures[name].values.reshape(2, 2) for name in ("total", "peak")
    )
    np.testing.assert_allclose(own, ours * [1, 3])
    np.testing.assert_allclose(peaks[0], peaks[1] * [1, 9])

    sweep |= {"measures": ["relative_l2"], "fixed": {}}
    (tmp_path / "helper.py").write_text("FACTOR = +1")
    errors = study(sweep, **config).measures.relative_l2.values.reshape(2, 2)
    assert errors[0, 0] == pytest.approx(errors[1, 0])
    (tmp_path / "helper.py").write_text("FACTOR = 1.0")
    assert str(study(sweep, **config).cache) == "2 cells computed, 2 reused"


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("raises", r'(?s)failed.*own.py", line \d+, in broken.*ZeroDivisionError'),
        ("shape", r"shape \(21, 21\), not float64 of shape \(3,\)"),
        ("nothing", "not a NoneType"),
    ],
)
def test_a_failure_names_the_function_and_the_cell_and_keeps_the_rest(study, how, cause):
    with pytest.raises(InputError, match=rf"method=broken, how={how}: own.py:broken") as failure:
        study({"methods": "broken", "vary": {"how": ["fine", how]}, "split": []}, methods=METHODS)
    assert failure.match(cause) and "studies/" not in str(failure.value)
    assert study({"methods": "broken", "vary": {"how": "fine"}}, methods=METHODS).cache.computed == 0


@pytest.mark.parametrize(
    ("function", "more", "cause"),
    [
        ("gone.py:scaled", {}, "Cannot read .*gone.py"),
        ("own.py:other", {}, "has no function other"),
        ("no_such_module:f", {}, "No module named"),
        ("own.py", {}, "must be own.py:name"),
        ("own.py:scaled", {}, "gives no gain"),
        ("own.py:scaled", {"gian": 1}, "did you mean gain"),
    ],
)
def test_a_mistake_is_found_before_any_job(study, function, more, cause):
    with pytest.raises(InputError, match=cause):
        study({"methods": "mine"}, methods={"mine": {"function": function, **more}})


def test_a_measure_from_an_installed_module(study):
    found = study({"measures": ["equal"]}, measures={"equal": {"function": "numpy:array_equal"}})
    assert found.measures.equal.item() == 0

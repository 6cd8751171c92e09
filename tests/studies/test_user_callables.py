"""Any callable is a method, any array is an image, and an undefined measure is empty."""

import functools

import numpy as np
import pytest
import xarray as xr
from matplotlib.text import Text

import recon
from recon import InputError
from recon.figures.panels import RUNNABLE
from recon.studies.analyse import answers, sweep_tables
from recon.studies.measures import DIVERGED, MEASURES
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.user import process
from recon.studies.user.returned import as_image
from recon.studies.user.signatures import signature_of
from tests.studies.own import flat, levels, warnings, write


def plain(s, a, projector, gain=1): ...


def decorated(function, wraps=functools.wraps):
    def wrapper(*arguments, **keywords):
        return function(*arguments, **keywords)

    return wraps(function)(wrapper) if wraps else wrapper


class Solver:
    @decorated
    def __call__(self, s, a, projector, gain=1): ...


class Module:
    def __call__(self, *arguments, **keywords): ...
    def forward(self, s, a, projector, gain=1): ...


@pytest.mark.parametrize(
    "function",
    [
        decorated(decorated(plain)),
        decorated(plain, wraps=None),
        functools.cache(plain),
        functools.partial(decorated(lambda model, s, a, projector, gain=1: 0), "model"),
        lambda *arguments, projector, gain=1: 0,
        Solver(),
        Solver().__call__,
        Module(),
        functools.partial(Module()),
    ],
)
def test_the_arguments_of_any_callable_are_found(function):
    found = signature_of(function)
    assert list(found.named) == ["projector", "gain"] and not found.collects_any


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("def mine(s, a, size): return steps(size)", [1, 3]),
        ("def mine(s, a, size, iterations): return steps(size)", [1, 3]),
        ("def mine(s, a, size): return np.ones((size, size))", [1, 1]),
        (
            "@functools.wraps(lambda s, a, size, iterations: (yield))\n"
            "def mine(*_, size, iterations): return np.full((size, size), iterations)",
            [1, 3],
        ),
    ],
)
def test_what_comes_back_says_whether_it_iterates(study, tmp_path, code, expected):
    steps = "def steps(size): return (np.full((size, size), k) for k in itertools.count(1))"
    write(tmp_path, f"import functools, itertools\n{steps}\n{code}")
    assert levels(flat(study, {"vary": {"iterations": [1, 3]}})) == expected


POINTS = np.linspace(-2, 2, 5)
AXES = {dim: xr.Variable(dim, POINTS, {"units": "cm"}) for dim in ("x2", "x1")}
IMAGE = xr.DataArray(np.arange(25.0).reshape(5, 5), AXES, list(AXES))


@pytest.mark.parametrize(
    "result",
    [
        IMAGE.values[None, None],
        IMAGE.values.tolist(),
        IMAGE.isel(x1=[3, 0, 4, 1, 2], x2=slice(None, None, -1)).T,
        IMAGE.rename(x1="x", x2="y").isel(y=slice(None, None, -1)).T,
        IMAGE.rename(x2="row").isel(row=slice(None, None, -1)).T.expand_dims("batch"),
        IMAGE.assign_coords(x1=("x1", 10 * POINTS, {"units": "mm"})),
        IMAGE.assign_coords(x1=np.arange(5)),
    ],
)
def test_an_image_is_placed_by_its_coordinates(result):
    np.testing.assert_array_equal(as_image("f", result, AXES), IMAGE)


@pytest.mark.parametrize(
    "result",
    [IMAGE.assign_coords(x1=2 * POINTS), IMAGE.assign_coords(x2=POINTS + 0.5).rename(x2="y"), IMAGE[1:]],
)
def test_an_image_on_another_grid_is_refused(result):
    with pytest.raises(InputError, match="another grid"):
        as_image("f", result, AXES)


def test_a_measure_is_told_what_a_method_is(study, tmp_path):
    write(
        tmp_path,
        """
        def misfit(image, truth, sinogram, projector, scatter=None, size=7):
            assert size == 7
            return np.linalg.norm(projector.forward(truth) + scatter - sinogram) / np.linalg.norm(sinogram)
        """,
    )
    fixed = {
        "scatter_fraction": 0.3,
        "collimator": "siemens-me",
        "bins": 49,
        "counts": 1e9,
        "realisations": 2,
    }
    sweep = {"modality": "spect", "phantoms": "myocardium", "methods": ["fbp", "osem"], "fixed": fixed}
    found = study(sweep | {"measures": "misfit"}, measures={"misfit": {"function": "own.py:misfit"}})
    by_fbp, by_osem = found.measures.misfit.values.reshape(2, 2)
    assert by_fbp.tolist() == by_osem.tolist() and by_fbp[0] != by_fbp[1] and by_fbp.max() < 0.03


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_diverged_or_flat_image_leaves_measures_empty_with_the_reason(study, tmp_path):
    write(
        tmp_path,
        """
        def mine(s, a, size, level): return np.full((size, size), float(level))
        def ratio(image, truth): return 1 / float(image.max())
        """,
    )
    sweep = {"phantoms": "faint_lesion", "stages": ["unfiltered", "filtered"], "keep": "images"}
    sweep |= {"vary": {"level": ["nan", "inf", "1e200", "1e90", "0"]}, "measures": [*MEASURES, "ratio"]}
    sweep |= {"fixed": {"counts": 1e5, "realisations": 16, "denoise": 1, "bins": 41}}
    done = flat(study, sweep, measures={"ratio": {"function": "own.py:ratio"}})
    found, said = done.measures.drop_vars("seconds"), warnings(done)[::2]
    assert found.isel(level=slice(3)).to_dataarray().isnull().all() and said[:3] == [DIVERGED] * 3
    assert np.isfinite(found.psnr.isel(level=slice(3, None))).all()
    for name in ("ratio", "fwhm", "pixel_noise", "cold_contrast"):
        assert found[name].sel(level="0").isnull().all() and f"{name} is empty, because" in said[-1]


def test_figures_and_answers_say_what_has_diverged(study, tmp_path):
    write(tmp_path, "def mine(s, a, size): return np.full((size, size), np.nan)")
    sweep = {
        "methods": ["fbp", "mine"],
        "measures": "relative_l2",
        "fixed": {"counts": 1e6, "realisations": 2},
    }
    done = flat(study, sweep)
    said = answers.answer(done.measures, FigureSpec(kind="bars")).sentence
    assert "for \N{LEFT DOUBLE QUOTATION MARK}FBP" in said and "diverged" in said
    done.measures.encoding[RUNNABLE] = done.sweep  # as in the workflow
    with process.closing():
        for kind, word in (("bars", "undefined"), ("error_maps", "diverged")):
            figure = recon.plot(done.measures, kind)
            assert any(word in text.get_text() for text in figure.findobj(Text))


def test_a_budget_of_one_factor_gives_it_all_the_variance(study):
    sweep = {"methods": "fbp", "measures": "relative_l2", "samples": 64}
    done = study(sweep | {"uncertain": {"centre_shift": {"uniform": [0, 2]}}})
    assert sweep_tables.indices(done.measures).total_order.item() == pytest.approx(1, abs=0.15)

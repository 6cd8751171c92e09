import numpy as np
import pytest
import scipy

from recon import InputError
from recon.studies.analyse import answers, sweep_tables
from recon.studies.compute.simulation import poisson_quantiles
from recon.studies.plan.figure_kinds import FigureSpec

ISHIGAMI = """
import numpy as np
def ishigami(image, truth, a=0, b=0, c=0):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
"""


def test_ishigamis_function_has_its_known_indices(study, own_file):
    own_file(ISHIGAMI)
    uncertain = {name: {"uniform": [-np.pi, np.pi]} for name in "abc"}
    sweep = {"methods": "fbp", "measures": "y", "samples": 1024, "uncertain": uncertain}
    done = study(sweep, measures={"y": {"function": "own.py:ishigami"}})
    table = sweep_tables.indices(done.measures).set_index("factor")
    assert len(done.sweep.parts()) > 1 and table.sd.iloc[0] == pytest.approx(3.72, rel=0.03)
    for name, exact in (("first_order", [0.314, 0.442, 0]), ("total_order", [0.558, 0.442, 0.244])):
        assert table[name].tolist() == pytest.approx(exact, abs=0.03)
        assert (table[f"{name}_low_95"] < exact).all() and (table[f"{name}_high_95"] > exact).all()


def test_a_setting_without_effect_has_no_share(study):
    uncertain = {"map_scale": {"normal": [1, 0.1]}, "map_shift": {"uniform": [-1e-4, 1e-4]}}
    done = study({"modality": "spect", "measures": "total", "samples": 32, "uncertain": uncertain})
    assert sweep_tables.indices(done.measures).total_order.tolist() == pytest.approx([1, 0], abs=0.25)
    assert "the map scale" in answers.answer(done.measures, FigureSpec(kind="budget")).sentence


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({"samples": 100, "uncertain": {"centre_shift": {"normal": [0, 1]}}}, "power of two"),
        ({"uncertain": {"window": {"normal": [0, 1]}}}, "window"),
        ({"uncertain": {"centre_shift": {"uniform": [1, -1]}}}, "centre_shift"),
    ],
)
def test_a_mistake_is_named(study, sweep, cause):
    with pytest.raises(InputError, match=cause):
        study(sweep)


def test_a_factor_is_not_blamed_for_the_noise(study):
    uncertain = {"centre_shift": {"uniform": [-1e-3, 1e-3]}, "seed": {"uniform": [0, 1e6]}}
    done = study({"measures": "relative_l2", "samples": 32, "uncertain": uncertain, "fixed": {"counts": 1e5}})
    axis, noise = sweep_tables.indices(done.measures).total_order
    assert axis < 0.01 and noise > 0.5


def test_the_quantiles_are_scipys():
    rng = np.random.default_rng(0)
    shares, means = rng.random(2000), np.append(10 ** rng.uniform(-3, 8, 1990), np.zeros(10))
    np.testing.assert_array_equal(poisson_quantiles(shares, means), scipy.stats.poisson.ppf(shares, means))

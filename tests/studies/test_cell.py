import dataclasses
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from recon.runs.config.resolve import resolve
from recon.studies.plan.cell import SETTINGS
from recon.studies.plan.sweep import Sweep

VALUES = st.one_of(
    st.integers(-2, 20000),
    st.floats(-2, 20).filter(lambda value: not value.is_integer()),
    st.sampled_from(
        [None, True, "none", "all", "same", "auto", "hann", "ge-me", {"sigma0": 1, "slope": 0}, [1]]
    ),
)
CANDIDATES = [3, 5, 0.5, 180, 12, True, "hann", "spline", "blend", "ge-me", "cubic", "map"]


@given(st.lists(VALUES, min_size=8, max_size=8))
def test_the_schema_allows_what_the_library_does(values):
    for name, one in SETTINGS.items():
        validator = Draft202012Validator(one.allowed.schema)
        assert [validator.is_valid(value) for value in values] == list(map(one.allowed.admits, values)), name


def cells(modality, **fixed):
    methods = ["spline", "paper", "fbp"] * ("missing_views" not in fixed) + ["osem", "penalised", "rdp"]
    methods += ["chang"] * (modality == "spect" and "missing_views" not in fixed)
    entry = {
        "modality": modality,
        "phantoms": "myocardium",
        "methods": methods,
        "fixed": {"counts": 1e5} | fixed,
    }
    return [
        cell for _, cell in resolve({"studies": {"a": {"b": entry}}, "paper": None}).sweeps["a", "b"].cells()
    ]


@pytest.mark.parametrize("name", SETTINGS)
def test_no_setting_is_lost_on_the_way_to_a_cell(name):
    one = SETTINGS[name]
    value = next(value for value in CANDIDATES if one.allowed.admits(value) and value != one.default)
    changed = cells(one.modality or ("spect" if name == "corrections" else "pet"), **{name: value})
    assert any(cell.settings().get(name) == value for cell in changed)
    assert all(cell.changed() == cell == pickle.loads(pickle.dumps(cell)) for cell in changed)


def test_a_sweep_is_read_back_from_its_store():
    for sweep in resolve({}).sweeps.values():
        assert Sweep.from_json(sweep.to_json()) == dataclasses.replace(sweep, figures={})

"""A user's arguments arrive as the config has them, under any name."""

import csv
import io
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from recon import InputError
from recon.runs.config.files import as_yaml, read_config
from recon.runs.config.resolve import resolve, resolve_snakemakes
from recon.storage import tables
from recon.studies.analyse import datasets
from recon.studies.plan.remarks import remarks
from tests.studies.own import flat, levels, write

WRITTEN = """[1, 1.0, 1e6, "1e6", "007", 010, 0x10, .inf, false, null, 2026-01-02, {1: 3, 1e3: "2"},
    12345678901234567890123, 0.1234567890123456]"""
MEANT = [1, 1.0, 1e6, "1e6", "007", 10, 16, float("inf"), False, None, "2026-01-02", {1: 3, 1e3: "2"}]
MEANT += [12345678901234567890123, 0.1234567890123456]


def test_values_keep_their_types_on_every_way_to_a_job(tmp_path):
    write(tmp_path, "def mine(s, a, label_, file, units): ...")
    (tmp_path / "c.yaml").write_text(
        f"methods: {{mine: {{function: 'own.py:mine', label: 1e6, file: {WRITTEN}, label_: 2.0}}}}\n"
        "studies: {s: {a: {modality: pet, phantoms: smooth, methods: mine, "
        f"fixed: {{units: {WRITTEN}}}}}}}}}"
    )
    read = read_config(tmp_path / "c.yaml")
    (passed := tmp_path / "passed.yaml").write_text(as_yaml(read))
    for config in (
        resolve(resolve(read).as_stated()),
        resolve_snakemakes(yaml.safe_load(passed.read_text()), [passed]),
    ):
        arguments = config.sweeps["s", "a"].functions["mine"].arguments
        assert repr(dict(arguments)) == repr({"file": MEANT, "label_": 2.0, "units": MEANT})
        assert repr(config.methods["mine"].label) == "'1e6'"


SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("01e.-x_: é")


@given(st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(SCALARS, inner), max_leaves=8))
def test_the_config_that_snakemake_is_given_reads_back_the_same(tmp_path, value):
    (tmp_path / "c.yaml").write_text(as_yaml({"a": [value]}), encoding="utf-8")
    assert repr(read_config(tmp_path / "c.yaml")) == repr({"a": [value]})


@pytest.mark.parametrize(
    "values",
    [[False, 0, None, "0.0", {1: 3}, {"1": 3}], [1, 2.0, 0.1234567890123456], [2**53 + 1, 2**53, 0.5]],
)
def test_each_value_has_its_cell_and_its_row(study, tmp_path, values):
    level = f"1 + {list(map(repr, values))}.index(repr(v))"
    write(tmp_path, f"def mine(s, a, size, v): return np.full((size, size), {level})")
    done = flat(study, {"vary": {"v": values}})
    assert levels(done) == [1 + k for k in range(len(values))]
    rows = csv.DictReader(io.StringIO(tables.as_csv(datasets.study_table([done.measures]))))
    assert [row["v"] for row in rows] == [str(value).lower() for value in values]


def test_two_entries_that_differ_in_a_type_are_two_methods(study, tmp_path):
    write(tmp_path, "def mine(s, a, size, v): return np.full((size, size), 1 + isinstance(v, float))")
    methods = {name: {"function": "own.py:mine", "v": v} for name, v in (("whole", 1), ("real", 1.0))}
    assert levels(flat(study, {"methods": list(methods)}, methods=methods)) == [1, 2]


def test_a_functions_threshold_leaves_our_filter_alone(study, tmp_path):
    write(tmp_path, "def mine(s, a, size, threshold): return np.full((size, size), threshold)")
    sweep = {"methods": ["mine", "fbp"], "stages": "filtered", "vary": {"threshold": [0.25, 2.0]}}
    (low, high), ours = flat(study, sweep).measures.total.values.reshape(2, 2)
    assert high == pytest.approx(8 * low) and ours[0] == ours[1] > 0.5


def planned(tmp_path, name, values, **more):
    write(tmp_path, f"def mine(s, a, {name}): ...")
    sweep = {"modality": "pet", "phantoms": "smooth", "methods": ["mine", "spline"], "vary": {name: values}}
    methods = {"mine": {"function": f"{Path(tmp_path, 'own.py')}:mine"}}
    config = resolve({"methods": methods, "studies": {"s": {"a": sweep | more}}})
    return " ".join(remarks(config.sweeps["s", "a"], config.studies["s"]["a"]))


@pytest.mark.parametrize(
    ("name", "values", "more", "cause"),
    [
        ("rho", [1, 2], {"keep": "sinograms"}, "Write mine"),
        ("warnings", [1, 2], {}, "Write mine"),
        ("psnr_sd", [1, 2], {}, "Write mine"),
        ("factor", [1, 2], {"uncertain": {"centre_shift": {"normal": [0, 1]}}}, "Write mine"),
        ("gain", [True, "true"], {}, "both show as true"),
        ("degree", [2, 7], {}, "must be .* for spline"),
    ],
)
def test_a_name_or_a_value_that_cannot_work_is_refused_before_any_job(tmp_path, name, values, more, cause):
    with pytest.raises(InputError, match=cause):
        planned(tmp_path, name, values, **more)


def test_an_argument_that_a_measure_shares_is_pointed_out(tmp_path):
    write(tmp_path, "def mine(s, a, sigma): ...")
    entries = {
        section: {section: {"function": f"{tmp_path}/own.py:mine"}} for section in ("methods", "measures")
    }
    sweep = {"modality": "pet", "phantoms": "smooth", "methods": "methods", "vary": {"sigma": [1, 2]}}
    config = resolve(entries | {"studies": {"s": {"a": sweep}}})
    assert "sigma goes to the measure" in next(remarks(config.sweeps["s", "a"], config.studies["s"]["a"]))


def test_a_name_that_sets_two_things_is_pointed_out(tmp_path):
    assert "degree sets both" in planned(tmp_path, "degree", [3, 5]) and not planned(tmp_path, "rho", [1, 2])

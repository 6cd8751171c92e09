"""Ranges of phantoms, and the statistics over them."""

import itertools
import re

import numpy as np
import pytest
from scipy import stats

import recon
from recon import InputError
from recon.runs.config.resolve import resolve
from recon.studies.analyse import statistics, sweep_tables
from recon.studies.plan.entries import expanded

NOISY = {"phantoms": "drawn_1..6", "methods": ["spline", "fbp", "osem"], "measures": ["relative_l2", "ssim"]}
NOISY |= {"vary": {"counts": [1e4, 1e6]}, "fixed": {"realisations": 2}}


@pytest.mark.parametrize(
    ("stated", "names"),
    [
        ("drawn_9..11", ["drawn_9", "drawn_10", "drawn_11"]),
        (["smooth", "textured_3..textured_4"], ["smooth", "textured_3", "textured_4"]),
        ("case08..10", ["case08", "case09", "case10"]),
        ("drawn_5..5", ["drawn_5"]),
    ],
)
def test_a_range_includes_both_ends(stated, names):
    assert expanded([stated] if isinstance(stated, str) else stated) == names


@pytest.mark.parametrize("stated", ["drawn_5..2", "drawn_..3", "drawn_1..textured_3", "drawn_1...3"])
def test_a_bad_range_is_refused(stated):
    with pytest.raises(InputError, match=r"studies\.s\.a\.phantoms.* textured_300\.\.331"):
        resolve({"studies": {"s": {"a": {"modality": "pet", "methods": "fbp", "phantoms": stated}}}})


def test_the_summary_is_what_scipy_gives(study):
    found = study(NOISY).measures
    table = sweep_tables.summary(found).set_index(["counts", "measure", "method"])
    assert list(table) == [
        "stage",
        "mean",
        "low_95",
        "high_95",
        "difference",
        "difference_low_95",
        "difference_high_95",
        "p",
        "key",
    ]
    for (counts, measure), rows in table.groupby(level=[0, 1]):
        values = found[measure].sel(counts=counts).squeeze("stage").mean("realisation").to_pandas()
        best = values.mean().idxmax() if measure == "ssim" else values.mean().idxmin()
        rows, others = rows.droplevel([0, 1]), values.columns.drop(best)
        tests = {name: stats.ttest_rel(values[name], values[best]) for name in others}
        pairs = {
            pair: stats.ttest_rel(*(values[name] for name in pair)).pvalue
            for pair in itertools.combinations(values, 2)
        }
        ordered = sorted(pairs, key=pairs.get)
        holm = dict(
            zip(
                map(frozenset, ordered),
                np.maximum.accumulate([(3 - k) * pairs[one] for k, one in enumerate(ordered)]),
                strict=True,
            )
        )
        assert [rows.p[name] for name in others] == pytest.approx(
            [min(holm[frozenset((name, best))], 1) for name in others]
        )
        assert rows.difference[best] == 0 and np.isnan(rows.p[best])
        for name in others:
            row = rows.loc[name]
            assert (row.low_95, row.high_95) == pytest.approx(
                stats.ttest_1samp(values[name], 0).confidence_interval()
            )
            assert (row.difference_low_95, row.difference_high_95) == pytest.approx(
                tests[name].confidence_interval()
            )


@pytest.mark.parametrize("phantoms", [4, 16])
def test_the_intervals_cover_the_truth_as_often_as_they_say(phantoms):
    rng, truth = np.random.default_rng(0), np.array([1, 3, 3.5])
    values = (
        truth[:, None] + rng.normal(size=(20000, 1, phantoms)) + 0.3 * rng.normal(size=(20000, 3, phantoms))
    )
    found = statistics.paired_test_against_best(values, -np.inf)
    assert np.mean(abs(found.mean - truth) <= found.margin) == pytest.approx(0.95, abs=0.005)
    covered = abs(found.difference - (truth - 1)) <= found.difference_margin
    assert covered[:, 1:].mean() == pytest.approx(0.95, abs=0.005)


@pytest.mark.parametrize(("methods", "phantoms"), [(2, 8), (5, 16), (10, 8)])
def test_equal_methods_are_called_different_in_at_most_a_twentieth_of_studies(methods, phantoms):
    values = np.random.default_rng(0).normal(size=(20000, methods, phantoms))
    share = (~statistics.paired_test_against_best(values, -np.inf).is_tied).any(axis=1).mean()
    assert 0.02 < share < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 20000)


def test_values_as_far_above_the_ideal_as_below_it_tie_and_so_do_roundings():
    spread = np.random.default_rng(0).normal(0, 0.002, (2, 12))
    assert statistics.paired_test_against_best(np.array([[0.95], [1.05]]) + spread, 1).is_tied.all()
    assert statistics.paired_test_against_best(np.outer([1, 1 + 2e-7], 1 + spread[0]), 0).is_tied.all()


def test_each_phantom_draws_its_own_noise_wherever_it_stands():
    body = {
        "field_radius": 16,
        "shapes": {"kind": "ellipse", "value": 1, "centre": [1, 0], "semi_axes": [12, 9]},
    }
    keys = {"modality": "pet", "fixed": {"angles": 48, "bins": 33, "counts": 1e4}}
    both, alone = (
        recon.sweep(phantoms=dict.fromkeys(names, body), **keys)["sinogram"] for names in ("ab", "b")
    )
    clean = recon.sweep(modality="pet", phantoms={"a": body}, fixed={"angles": 48, "bins": 33})[
        "sinogram"
    ].values
    assert abs(np.corrcoef((both.values - clean).reshape(2, -1))[0, 1]) < 0.1
    np.testing.assert_array_equal(both[1], alone[0])


def test_the_file_and_the_table_for_print_judge_each_family_apart(study):
    found = study(
        {"phantoms": ["drawn_1..5", "textured_11..15"], "methods": ["fbp", "osem"], "measures": "relative_l2"}
    ).measures
    errors = np.repeat([[0.1, 0.2], [0.4, 0.3]], 5, axis=0) + np.random.default_rng(0).normal(
        0, 0.002, (10, 2)
    )
    found["relative_l2"].values[:] = errors[..., None, None]
    table = sweep_tables.summary(found)
    assert table[table.p.isna()][["phantoms", "method"]].values.tolist() == [
        ["5 flat chests", "fbp"],
        ["5 textured chests", "osem"],
    ]
    assert sweep_tables.summary_as_latex(found).count(r"\mathbf") == 2


def test_a_method_that_lacks_a_phantom_has_no_mean_and_copies_are_not_told_apart():
    values = np.array([[0.1, np.nan, 0.1], [0.3, 0.4, 0.5], [0.3, 0.4, 0.5], [0.4, 0.5, 0.61]])
    found = statistics.paired_test_against_best(values, 0)
    assert found.is_best.tolist() == [False, True, False, False] and np.isnan(found.mean[0])
    assert found.p[2] == 1 and found.p[3] == pytest.approx(3 * stats.ttest_rel(values[3], values[1]).pvalue)


def test_the_table_for_print_marks_the_best_and_its_equals(study):
    found = study(NOISY | {"vary": {}, "measures": "relative_l2"}).measures
    noise = np.array([[1, -1, 1, -1, 1, -1], [0] * 6, [0] * 6]).T * 0.05
    found["relative_l2"].values[:] = (np.arange(6)[:, None] / 100 + noise + [0.21, 0.2, 0.4])[..., None, None]
    head, row = (
        line.split(" & ") for line in sweep_tables.summary_as_latex(found).splitlines() if " & " in line
    )
    entries = dict(zip((name.removesuffix(r" \\") for name in head), row, strict=True))
    assert entries["FBP"].startswith(r"$\mathbf{0.225}") and entries["spline"].startswith(r"${0.235}^\dagger")
    assert entries["OSEM"].startswith("$0.425") and len(entries) == 3


def test_the_table_for_print_has_a_row_for_each_condition_and_the_methods_names_in_the_file(study):
    found = study(NOISY | {"measures": ["relative_l2", "total"]}).measures
    text, table = sweep_tables.summary_as_latex(found), sweep_tables.summary(found)
    rows = [
        line.split(" & ")
        for line in text.split(r"\midrule")[1].split(r"\bottomrule")[0].splitlines()
        if " & " in line
    ]
    assert [row[0] for row in rows] == ["relative L2 error"] * 2 + ["total over true total"] * 2
    mean = table.query("method == 'spline' and measure == 'total'")["mean"].iloc[0]
    assert float(re.search(r"[\d.]+", rows[2][2])[0]) == pytest.approx(mean, rel=0.01)
    assert "fbp is FBP" in text.splitlines()[0]


def test_an_argument_cannot_take_the_name_of_a_column(study, tmp_path):
    (tmp_path / "own.py").write_text(
        "import numpy as np\ndef f(s, a, size, p): return np.full((size, size), p)\n"
    )
    sweep, methods = {"methods": "mine", "vary": {"p": [1, 2]}}, {"mine": {"function": "own.py:f"}}
    with pytest.raises(InputError, match=r"p is the name of .* a column of ours. Write mine\.p"):
        study(sweep | {"phantoms": "drawn_1..2"}, methods=methods)
    study(sweep | {"phantoms": "drawn_1..2", "vary": {"mine.p": [1, 2]}}, methods=methods)
    assert study(sweep, methods=methods).measures.p.values.tolist() == [1, 2]  # One phantom has no summary.


@pytest.mark.parametrize("kind", ["summary", "curves", "bars", "gallery"])
def test_a_figure_of_many_phantoms_fits_a_page_and_says_how_many(study, kind):
    done = study({"phantoms": "drawn_1..40", "measures": "relative_l2", "fixed": {"angles": 12, "bins": 9}})
    figure = recon.plot(done.measures, kind)
    texts = [text.get_text() for text in figure.findobj(lambda one: hasattr(one, "get_text"))]
    assert figure.get_figheight() < 10 and any("40" in text for text in texts)
    if kind == "summary":
        assert max(len(points.get_offsets()) for points in figure.axes[0].collections) == 40

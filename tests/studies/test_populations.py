"""Ranges of phantoms, and the statistics over them."""

import numpy as np
import pytest
from scipy import stats

from recon import InputError
from recon.figures import drawing
from recon.runs.config.resolve import resolve
from recon.studies.analyse import statistics, sweep_tables
from recon.studies.analyse.labels import Wording
from recon.studies.plan.entries import expanded
from recon.studies.plan.figure_kinds import FigureSpec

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
        least, most = sorted(others, key=lambda name: tests[name].pvalue)
        assert rows.p[least] == pytest.approx(min(2 * tests[least].pvalue, 1))
        assert rows.p[most] == pytest.approx(max(rows.p[least], tests[most].pvalue))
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


def test_equal_methods_are_called_worse_as_seldom_as_the_manual_says():
    found = statistics.paired_test_against_best(np.random.default_rng(0).normal(size=(20000, 5, 16)), -np.inf)
    assert (found.p < statistics.LEVEL).any(axis=1).mean() == pytest.approx(0.09, abs=0.01)


def test_a_method_that_lacks_a_phantom_has_no_mean_and_copies_are_not_told_apart():
    values = np.array([[0.1, np.nan, 0.1], [0.3, 0.4, 0.5], [0.3, 0.4, 0.5], [0.4, 0.5, 0.61]])
    found = statistics.paired_test_against_best(values, 0)
    assert found.is_best.tolist() == [False, True, False, False] and np.isnan(found.mean[0])
    assert found.p[2] == 1 and found.p[3] == pytest.approx(2 * stats.ttest_rel(values[3], values[1]).pvalue)


def test_the_table_for_print_marks_the_best_and_its_equals(study):
    found = study(NOISY | {"vary": {}, "measures": "relative_l2"}).measures
    noise = np.array([[1, -1, 1, -1, 1, -1], [0] * 6, [0] * 6]).T * 0.05
    found["relative_l2"].values[:] = (np.arange(6)[:, None] / 100 + noise + [0.21, 0.2, 0.4])[..., None, None]
    rows = {
        line.split(" & ")[0]: line for line in sweep_tables.summary_as_latex(found, Wording()).splitlines()
    }
    assert r"\mathbf" in rows["FBP"] and r"\dagger" in rows["spline"]
    assert r"\mathbf" not in rows["OSEM"] and r"\dagger" not in rows["OSEM"]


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
    figure = drawing.draw(done.sweep, done.measures, FigureSpec(kind=kind), Wording())
    texts = [text.get_text() for text in figure.findobj(lambda one: hasattr(one, "get_text"))]
    assert figure.get_figheight() < 10 and any("40" in text for text in texts)
    if kind == "summary":
        assert max(len(points.get_offsets()) for points in figure.axes[0].collections) == 40

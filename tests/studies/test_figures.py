"""Every kind of figure, with long names and several varied settings, keeps its text whole and apart."""

import itertools

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.text import Text

import recon
from recon import DataWarning, InputError, simulate
from recon.figures import layout, paper, style
from recon.phantoms.catalogue import phantom
from recon.studies.analyse.labels import Wording
from recon.studies.plan.figure_kinds import KINDS

LONG = Wording({"spline": "a method with a rather long name, and a remark after it"})
MANY = {
    "phantoms": ["myocardium", "shepp_logan"],
    "methods": ["spline", "fbp", "osem"],
    "vary": {"bin_average": [False, True], "centre_shift": [0, 0.5], "counts": [1e4, 1e5]},
    "fixed": {"realisations": 2},
    "split": [],
}
COUNTS = MANY | {"vary": {"bins": [9, 17, 33], "angles": [16, 32]}, "fixed": {}}
BUDGET = {"methods": ["spline", "fbp"], "samples": 4, "uncertain": {"centre_shift": {"normal": [0, 1]}}}
SMOOTHED = {
    "methods": ["spline", "fbp"],
    "vary": {"denoise": [0, 1, 2]},
    "fixed": {"counts": 1e5, "bins": 49},
}
REGIONS = {"phantoms": ["myocardium"], "measures": ["recovery_body", "recovery_ring"]}
POPULATION = {
    "phantoms": ["drawn_0..4", "textured_5..9"],
    "methods": ["spline", "fbp"],
    "vary": {"counts": [1e4, 1e5]},
    "split": [],
}
CASES = [
    (MANY, {"kind": "curves"}),
    (MANY, {"kind": "curves", "x": "bin_average", "at": {"counts": 1e5}}),
    (
        MANY,
        {"kind": "bars", "measures": ["relative_l2", "total"], "at": {"counts": 1e5, "centre_shift": 0}},
    ),
    (MANY, {"kind": "gallery", "at": {"counts": 1e5, "centre_shift": 0}}),
    (MANY, {"kind": "error_maps", "at": {"counts": 1e5, "centre_shift": 0, "bin_average": True}}),
    (COUNTS, {"kind": "convergence", "x": "bins"}),
    (COUNTS, {"kind": "heat_map", "x": "bins", "y": "angles"}),
    (SMOOTHED, {"kind": "trade_off", "x": "denoise"}),
    (REGIONS, {"kind": "recovery"}),
    (BUDGET, {"kind": "budget"}),
    (POPULATION, {"kind": "summary"}),
]


def drawn(done, spec):
    return recon.plot(done.measures.assign_attrs(LONG.attrs), **spec)


def boxes_of_text(figure):
    figure.draw_without_rendering()
    axes = [
        axis
        for panel in figure.findobj(lambda one: hasattr(one, "xaxis"))
        for axis in (panel.xaxis, panel.yaxis)
    ]
    ticks = {tick for axis in axes for tick in axis.majorTicks + axis.minorTicks}
    unused = ticks - {tick for axis in axes for tick in axis._update_ticks()}
    hidden = {label for tick in unused for label in (tick.label1, tick.label2)}
    shown = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text().strip()]
    return {text: text.get_window_extent().padded(-1) for text in shown if text not in hidden}


def assert_legible(figure):
    boxes = boxes_of_text(figure)
    assert not [t for t, box in boxes.items() if not all(figure.bbox.contains(*p) for p in box.get_points())]
    assert not [pair for pair in itertools.combinations(boxes, 2) if boxes[pair[0]].overlaps(boxes[pair[1]])]
    assert min(text.get_fontsize() for text in boxes) >= 6
    assert all(legend.get_window_extent().height < 0.4 * figure.bbox.height for legend in figure.legends)
    assert not [text for text in boxes if "`" in text.get_text()]  # Advice names a key.


@pytest.mark.parametrize(("sweep", "spec"), CASES, ids=lambda value: value.get("kind", ""))
def test_no_text_is_clipped_or_overprinted_at_one_column_or_two(study, sweep, spec):
    done = study(sweep)
    for width in (3.3, 7):
        figure = drawn(done, spec | {"size": width})
        assert figure.get_figwidth() == width
        assert_legible(figure)


@pytest.fixture(scope="module")
def results():
    scans = {"phantoms": ["myocardium", "gaussians"], "fixed": {"angles": 24, "bins": 21, "realisations": 2}}
    methods = {
        "spline": "spline",
        "mine": {"function": lambda s, a, size: np.ones((size, size)), "label": "A & $B"},
    }
    with pytest.warns(DataWarning):
        return recon.sweep(
            modality="pet",
            methods=methods,
            stages="unfiltered",
            vary={"counts": [50, 1e5, 1e6]},
            keep="images",
            **scans,
        )


def texts_of(figure):
    return [text.get_text().replace("\n", " ") for text in boxes_of_text(figure)]


@pytest.mark.parametrize("kind", ["curves", "bars", "gallery"])
def test_the_title_the_labels_and_the_height_are_the_users(results, kind):
    words = {
        "title": r"Error of $\mu$, in 5% of a rather long line of words",
        "xlabel": "$x$",
        "ylabel": "$\\nosuch$",
    }
    figure = recon.plot(
        results,
        kind,
        size=(3.3, 2.6),
        at={"phantom": "myocardium", "counts": 1e6} if kind != "curves" else {"phantom": "myocardium"},
        **words,
    )
    assert figure.get_size_inches().tolist() == [3.3, 2.6]
    assert {words["title"], "$x$", r"\$\nosuch\$", r"A & \$B"} <= set(texts_of(figure))
    assert_legible(figure)


def test_a_figure_that_is_too_low_for_its_panels_grows_and_says_so(results):
    with pytest.warns(DataWarning, match="not 2, or its text would overlap"):
        assert_legible(recon.plot(results, "bars", size=[3.3, 2]))


def test_a_style_sets_fonts_colours_lines_and_width_and_leaves_matplotlib_as_it_was(results, tmp_path):
    (tmp_path / "j.mplstyle").write_text(
        "font.size: 12\nfont.family: serif\nfont.serif: STIXGeneral\n"
        "lines.linewidth: 3\nfigure.figsize: 5, 3\n"
        "axes.prop_cycle: cycler(color=['ff0000', '00ff00']) + cycler(linestyle=[':', '-.'])\n"
    )
    before = dict(matplotlib.rcParams)
    figure = recon.plot(results, "curves", style=tmp_path / "j.mplstyle")
    assert dict(matplotlib.rcParams) == before and figure.get_figwidth() == 5
    lines = [bars.lines[0] for bars in figure.axes[0].containers]
    assert [(one.get_color(), one.get_linestyle(), one.get_linewidth()) for one in lines] == [
        ("#ff0000", ":", 3),
        ("#00ff00", "-.", 3),
    ]
    assert {text.get_fontname() for text in boxes_of_text(figure)} == {"STIXGeneral"}
    assert figure.axes[0].xaxis.label.get_fontsize() == 12
    assert_legible(figure)
    with matplotlib.rc_context({"font.size": 11}):
        assert recon.plot(results, "curves").axes[0].xaxis.label.get_fontsize() == 11


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"style": {"font.sise": 8}}, "font.sise, which is no setting"),
        ({"style": {"font.size": "big"}}, "style cannot be used"),
        ({"style": "nosuch.mplstyle"}, "neither a file"),
        ({"style": "wrong.mplstyle"}, "Bad key font.sise"),
        ({"titel": "x"}, "did you mean title"),
        ({"measures": "fwhm"}, "needs fwhm"),
        ({"at": {"counts": 7}}, "must be one of"),
    ],
)
def test_a_mistake_in_a_figure_is_named(results, keys, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wrong.mplstyle").write_text("font.sise: 8\n")
    with pytest.raises(InputError, match=words):
        recon.plot(results, "curves", **keys)


def test_a_selection_is_drawn_with_its_own_values_and_warnings(results):
    chosen = results.sel({"phantom": "gaussians", "method": ["spline"], "counts": [1e6, 50]})
    (axes,) = recon.plot(chosen, "curves").axes
    expected = chosen.relative_l2.mean("realisation").sortby("counts").values.ravel()
    np.testing.assert_allclose(axes.containers[0].lines[0].get_ydata().astype(float), expected)
    (rings,) = (line for line in axes.lines if line.get_label() == "with a warning")
    assert rings.get_xdata().tolist() == [50]
    with pytest.raises(InputError, match=r"sweep's Dataset|lost their coordinate"):
        recon.plot(results.mean("realisation"), "curves")


def test_a_gallery_shows_the_kept_images_and_says_what_its_numbers_are(results, study):
    at = {"phantom": "gaussians", "counts": 1e5}
    figure, cell = recon.plot(results, "gallery", at=at), results.sel(at).isel(stage=0, realisation=0)
    np.testing.assert_array_equal(figure.axes[1].images[0].get_array(), cell.image[0])
    assert float(figure.axes[1].get_xlabel()) == pytest.approx(float(cell.relative_l2[0]), rel=0.05)
    assert "Under each image, its relative L2 error." in texts_of(figure)
    with pytest.raises(InputError, match='keep="images"'):
        recon.plot(results.drop_vars("image"), "gallery")
    stored = xr.open_zarr(study({"vary": {"bins": [9, 17]}, "keep": "images"}).path, chunks=None)
    shapes = [axes.images[0].get_array().shape for axes in recon.plot(stored, "gallery").axes if axes.images]
    assert shapes == [(9, 9), (9, 9), (17, 17), (17, 17)]


def test_the_panels_of_one_measure_are_all_logarithmic_or_none_is(results):
    spread = results.copy(deep=True)
    spread.relative_l2.values[:] = np.array([[1, 1.1, 1.2], [0.01, 0.1, 1]])[:, None, :, None, None]
    assert [axes.get_yscale() for axes in recon.plot(spread, "curves").axes] == ["log", "log"]


def test_a_convergence_figure_draws_every_count_of_angles(study):
    done = study(COUNTS | {"phantoms": "myocardium", "methods": "spline"})
    shown = [
        line.get_ydata().tolist() for line in drawn(done, {"kind": "convergence", "x": "bins"}).axes[0].lines
    ]
    assert all(
        curve in shown
        for curve in done.measures.relative_l2.squeeze().transpose("angles", "bins").values.tolist()
    )


def test_a_trade_off_needs_only_what_it_draws(study):
    fixed = SMOOTHED["fixed"] | {"realisations": 2}
    done = study(SMOOTHED | {"measures": ["hot_contrast", "pixel_noise"], "fixed": fixed})
    assert len(drawn(done, {"kind": "trade_off", "x": "denoise"}).axes) == 1


def test_an_entry_sets_its_scales_limits_and_size(study):
    done = study({"vary": {"counts": [1e4, 1e6]}})
    figure = drawn(
        done, {"kind": "curves", "xscale": "linear", "yscale": "log", "ylim": [0.01, 2], "size": [4, 3]}
    )
    axes = figure.axes[0]
    assert (axes.get_xscale(), axes.get_yscale(), axes.get_ylim()) == ("linear", "log", (0.01, 2))
    assert figure.get_size_inches().tolist() == [4, 3]
    assert drawn(done, {"kind": "gallery", "grey": [1, 3]}).axes[1].images[0].get_clim() == (1, 3)


def test_panels_of_unlike_size_have_scales_of_their_own(study):
    sweep = {
        "phantoms": ["gaussians", "myocardium"],
        "vary": {"bins": [33, 65, 129]},
        "fixed": {"angles": 128},
    }
    smooth, edges = drawn(study(sweep), {"kind": "convergence", "x": "bins"}).axes
    assert np.ptp(np.log10(edges.get_ylim())) < 1 < np.ptp(np.log10(smooth.get_ylim()))


def test_a_convergence_figure_draws_the_measure_that_it_names(study):
    done = study({"vary": {"bins": [9, 17, 33]}})
    axes = drawn(done, {"kind": "convergence", "x": "bins", "measures": ["max_error"]}).axes[0]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), done.measures.max_error.values.ravel())


def test_every_kind_is_among_the_cases():
    assert {spec["kind"] for _, spec in CASES} == set(KINDS)


def test_a_title_keeps_its_own_breaks_when_it_is_wrapped():
    _, ((axes,),) = layout.grid_of(1, 1, 2, 2)
    axes.set_title("a\nsome words that are far too long for so narrow a panel")
    for room in (2, 1):
        layout.wrap(axes.title, room)
    assert axes.get_title().startswith("a\nsome") and axes.get_title().count("\n") > 2


def test_the_companions_of_the_papers_figures_are_legible():
    truths = [simulate.image(phantom(name), 40) for name in ("cold_lungs", "hot_discs", "myocardium")]
    with style.applied({}):
        assert_legible(paper.side_by_side(truths, [{"paper": 2 * one, "spline": -one} for one in truths]))
        assert_legible(paper.beside_the_truth(truths, {"our spline method, filtered": truths}))
        assert_legible(paper.panels(truths))


def test_letters_shrink_before_a_word_is_broken():
    _, ((axes,),) = layout.grid_of(1, 1, 2, 2)
    layout.wrap(axes.set_title("myocardium, 1e5 counts", size=9), 0.65)
    assert axes.get_title() == "myocardium,\n1e5 counts" and 6 <= axes.title.get_fontsize() < 9


def test_a_heat_map_marks_the_values_nearest_to_the_ideal(study):
    sweep = {
        "methods": "spline",
        "measures": ["ssim", "bias"],
        "vary": {"bins": [17, 33], "angles": [4, 8, 64]},
    }
    done = study(sweep | {"phantoms": "myocardium", "fixed": {}})
    best = done.measures.ssim.squeeze().argmax("angles")
    axes = recon.plot(done.measures, "heat_map", x="bins", y="angles", measures="ssim").axes[0]
    assert axes.lines[0].get_ydata().tolist() == best.values.tolist() == [2, 2]
    signed = done.measures.assign(bias=-abs(done.measures.bias))
    picture = recon.plot(signed, "heat_map", x="bins", y="angles", measures="bias").axes[0].images[0]
    assert picture.norm(picture.get_array()).count() == 6


def test_a_style_holds_where_it_states_matplotlibs_default_and_when_the_figure_is_saved(results, tmp_path):
    with style.applied({"axes.grid": False, "font.size": 10}):  # as the workflow does
        figure = recon.plot(results, "curves", size=3.3, style={"savefig.dpi": 100})
    assert not figure.axes[0].xaxis.get_gridlines()[0].get_visible()
    assert figure.axes[0].xaxis.label.get_fontsize() == 10
    figure.savefig(tmp_path / "a.pdf")
    figure.savefig(tmp_path / "a.png")
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
    assert matplotlib.image.imread(tmp_path / "a.png").shape[1] == 330


def test_no_key_is_ignored_and_no_value_is_lost_in_silence(results):
    worst = results.relative_l2.mean([dim for dim in results.relative_l2.dims if dim != "method"]).idxmax()
    flipped = results.sel({"method": sorted(results.method.values, key=lambda name: name == worst)})
    rows = recon.plot(flipped, "summary").axes[0].get_yticklabels()
    ranked = recon.plot(flipped, "summary", ranked=True).axes[0].get_yticklabels()
    assert [one.get_text() for one in ranked] == [one.get_text() for one in rows[::-1]]
    with pytest.raises(InputError, match="only for the kinds"):
        recon.plot(results, "curves", ranked=True)
    with pytest.warns(DataWarning, match="not positive"):
        signed = results.total.where(results.method == "mine", -1)
        recon.plot(results.assign(total=signed), "curves", measures="total", yscale="log")
    with pytest.raises(InputError, match="no positive bias"):
        recon.plot(results.assign(bias=-abs(results.bias)), "curves", measures="bias", yscale="log")
    assert_legible(recon.plot(results, "bars", measures="total", xscale="log", size=3.3))

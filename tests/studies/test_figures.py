"""Every kind of figure, with long names and several varied settings, keeps its text whole and apart."""

import dataclasses
import itertools

import numpy as np
import pytest
from matplotlib.text import Text

from recon.figures import drawing
from recon.studies.analyse.labels import Wording
from recon.studies.plan.checks import check_sweep
from recon.studies.plan.figure_kinds import KINDS, FigureSpec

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
    """As the workflow does: checked, and then drawn from the sweep's store."""
    check_sweep(dataclasses.replace(done.sweep, figures={"figure": FigureSpec.of(spec)}), ())
    return drawing.draw(done.sweep, done.measures, FigureSpec.of(spec), LONG)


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


@pytest.mark.parametrize(
    ("sweep", "spec"),
    CASES,
    ids=lambda value: value.get("kind", ""),
)
def test_no_text_is_clipped_or_overprinted(study, sweep, spec):
    figure = drawn(study(sweep), spec)
    boxes = boxes_of_text(figure)
    assert not [t for t, box in boxes.items() if not all(figure.bbox.contains(*p) for p in box.get_points())]
    upright = [text for text in boxes if text.get_rotation() % 90 == 0]
    assert not [
        pair for pair in itertools.combinations(upright, 2) if boxes[pair[0]].overlaps(boxes[pair[1]])
    ]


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

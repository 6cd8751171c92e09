"""The report's sentence on a sweep, from numbers that are put in by hand."""

import numpy as np
import pytest

from recon import InputError
from recon.runs.config.resolve import resolve
from recon.studies.analyse import answers, conditions, datasets, labels
from recon.studies.plan.figure_kinds import FigureSpec

TWO = {"phantoms": ["myocardium", "hot_discs"]}
CURVES = {"kind": "curves"}


def planned(sweep):
    entry = {"modality": "spect", "phantoms": "myocardium", "methods": "spline", "stages": "unfiltered"}
    config = resolve({"studies": {"s": {"a": entry | {"measures": "relative_l2"} | sweep}}})
    found = config.sweeps["s", "a"]
    return found, labels.wording_of(config, found)


def answer(sweep, spec=CURVES, **measures):
    """Each measure's values are in the order of the dims: phantom, method, the varied ones, realisation."""
    found, wording = planned(sweep | {"measures": list(measures)})
    dataset, spec = datasets.empty(found).assign_attrs(wording.attrs), FigureSpec.of(spec)
    for name, values in measures.items():
        dataset[name].values[:] = np.reshape(values, dataset[name].shape)
    said = answers.answer(dataset, spec, sweep.get("answer"))
    # The order of the phantoms in the config has no effect.
    backwards = planned(sweep | {"measures": list(measures), "phantoms": found.dims["phantom"][::-1]})[0]
    turned = dataset.isel(phantom=slice(None, None, -1)).assign_attrs(datasets.empty(backwards).attrs)
    assert answers.answer(turned, spec, sweep.get("answer")).sentence == said.sentence
    assert len(said.sentence.split()) <= 60
    return said


def test_a_winner_that_depends_on_the_phantom_is_named_for_each():
    said = answer(TWO | {"methods": ["spline", "osem"]}, relative_l2=[[0.1, 0.2], [0.4, 0.3]])
    assert "for “OSEM” on the hot discs, and for “spline” on the myocardium" in said.sentence
    assert said.table.values.tolist() == [["spline", "0.40", "0.10*"], ["OSEM", "0.30*", "0.20"]]


@pytest.mark.parametrize(("lead", "is_noise"), [(0.002, True), (0.1, False)])
def test_a_difference_within_the_noise_is_called_that(lead, is_noise):
    sweep = {"methods": ["spline", "osem"], "fixed": {"counts": 1e5, "realisations": 4}}
    said = answer(sweep, relative_l2=[np.add([0.2, 0.21, 0.2, 0.19], lead), [0.21, 0.2, 0.19, 0.2]]).sentence
    assert "lowest for “OSEM”" in said and ("within the noise" in said) == is_noise


def test_equal_methods_have_no_winner():
    said = answer({"methods": ["spline", "osem"]}, relative_l2=[0.2, 0.2]).sentence
    assert said == "The relative L2 error is the same for every method: 0.20."


def test_one_draw_of_the_noise_is_called_that():
    assert (
        "one draw"
        in answer({"methods": ["spline", "osem"], "fixed": {"counts": 1e5}}, relative_l2=[1, 2]).sentence
    )


def test_families_of_phantoms_are_judged_apart():
    sweep = {"phantoms": ["drawn_0..5", "textured_0..5"], "methods": ["penalised", "osem"]}
    errors = np.repeat([[0.1, 0.2], [0.3, 0.2]], 6, axis=0) + np.random.default_rng(0).uniform(
        0, 0.01, (12, 2)
    )
    said = answer(sweep, {"kind": "summary"}, relative_l2=errors).sentence
    assert "likelihood” on the 6 flat chests, and for “OSEM” on the 6 textured chests" in said


def test_a_tolerance_is_absolute_and_holds_on_every_phantom():
    sweep = TWO | {"methods": ["spline", "chang"], "vary": {"map_scale": [0.8, 0.9, 1, 1.1, 1.2]}}
    gentle, steep, poor = [0.1, 0.05, 0, 0.05, 0.1], [0.2, 0.1, 0, 0.025, 0.075], [0.3] * 5
    said = answer(sweep, region_error=[[gentle, poor], [steep, poor]])
    assert "within 0.05 while the map scale is about 0.95 to 1.1, for each phantom." in said.sentence
    assert "every method but “Chang”" in said.sentence
    assert said.table.values[0, 1] == "0.95 to 1.15" and "wider" not in said.sentence
    said = answer(sweep, region_error=[[np.divide(gentle, 3)] * 2] * 2)
    assert "0.8 to 1.2 (or wider: no more was tried)" in said.sentence


def test_independent_errors_are_interpolated_in_squares():
    shifts = np.array([-2, -1, 0, 1, 2])
    said = answer({"vary": {"centre_shift": shifts.tolist()}}, relative_l2=np.hypot(0.16, 0.24 * shifts))
    assert "is about -0.57 to 0.57 bins" in said.sentence  # where it has risen from 0.16 to 0.21
    said = answer(
        {"vary": {"centre_shift": shifts.tolist()}},
        CURVES | {"tolerance": 0.2},
        relative_l2=np.hypot(0.16, 0.24 * shifts),
    )
    assert "is about -0.5 to 0.5 bins" in said.sentence


@pytest.mark.parametrize(
    ("vary", "errors", "words"),
    [
        (
            {"gauss_panels": [1, 2, 4, 8]},
            [[9, 3.2, 3.1, 3], [9, 5, 3.2, 3]],
            "at 4 Gauss panels, for each phantom.",
        ),
        (
            {"difference_step": [0.125, 0.25, 0.5, 1]},
            [[3, 3.1, 4, 9]] * 2,
            "least at difference step 0.25 pixels",
        ),
        ({"gauss_panels": [1, 2, 4, 8]}, [[3, 3, 3, 3]] * 2, "only a bound"),
        ({"gauss_panels": [1, 2, 4, 8]}, [[9, 6, 4, 3]] * 2, "still falls"),
    ],
)
def test_how_many_are_needed_gets_the_least_that_is_enough(vary, errors, words):
    assert words in answer(TWO | {"methods": "paper", "vary": vary}, relative_l2=errors).sentence


def test_enough_holds_in_every_case_and_a_later_rise_is_named():
    sweep = TWO | {"vary": {"angles": [8, 16, 32, 64]}}
    said = answer(sweep, relative_l2=[[3, 1, 1, 1], [3, 2, 1, 1.5]]).sentence
    assert "its least at 32 angles" in said and "rises again, to 1.50 times the least at 64 angles" in said
    assert "No one value" in answer(sweep, relative_l2=[[3, 1, 2, 2], [3, 2, 1, 1]]).sentence


def test_a_lead_at_another_level_of_noise_is_named():
    sweep = {"methods": ["spline", "osem", "weighted", "penalised"], "vary": {"denoise": [0, 1]}}
    noise, kept = (
        np.repeat(one, 2)
        for one in ([0.9, 0.1, 0.9, 0.5, 0.9, 0.5, 0.2, 0.1], [0.5, 0.1, 0.9, 0.8, 0.6, 0.5, 0.7, 0.6])
    )
    sweep |= {"fixed": {"realisations": 2}}
    said = answer(sweep, CURVES | {"x": "pixel_noise"}, hot_contrast=kept, pixel_noise=noise).sentence
    assert "nearest to 1 for “OSEM”" in said and "clear lead for “penalised likelihood”" in said


def test_methods_are_ranked_each_at_its_best_setting():
    said = answer(
        {"methods": ["spline", "fbp"], "vary": {"denoise": [1, 2, 3]}}, relative_l2=[3, 2, 4, 1, 4, 5]
    )
    assert "at its best smoothing FWHM, the relative L2 error is lowest for “FBP”" in said.sentence
    assert said.table.values[:, 1].tolist() == ["2.00, smoothing FWHM 2 cm", "1.00*, smoothing FWHM 1 cm†"]


def test_methods_are_compared_where_their_noise_is_equal():
    sweep = {"methods": ["spline", "osem"], "vary": {"denoise": [0, 1, 2]}, "fixed": {"realisations": 2}}
    noise, kept = (
        np.repeat(one, 2) for one in ([0.9, 0.5, 0.1, 0.3, 0.2, 0.1], [1, 0.8, 0.4, 0.9, 0.7, 0.5])
    )
    said = answer(sweep, CURVES | {"x": "pixel_noise"}, hot_contrast=kept, pixel_noise=noise)
    assert "nearest to 1 for “OSEM”" in said.sentence
    assert said.table.values[:, 1].tolist() == ["0.50", "0.70*"] and said.table.columns[1] == "noise 0.20"


def test_orders_are_given_from_the_worst_to_the_best():
    bins = np.array([17, 33, 65, 129])
    sweep = {"methods": ["spline", "paper"], "vary": {"bins": bins.tolist()}}
    said = answer(sweep, {"kind": "convergence", "x": "bins"}, relative_l2=[(bins - 1.0) ** -3, [0.07] * 4])
    assert "falls with order 3.0 for “spline”, and stalls at 0.070 for “the paper's method”" in said.sentence


@pytest.mark.parametrize(
    ("vary", "spec"),
    [
        ({"bins": [17, 25, 33]}, {"kind": "convergence", "x": "bins"}),
        ({"map_shift": [0, 1]}, CURVES),
        ({"angles": [8, 16]}, CURVES),
    ],
)
def test_too_few_points_give_no_answer(vary, spec):
    (values,) = vary.values()
    assert (
        "no answer" in answer({"vary": vary}, spec, relative_l2=np.linspace(0.1, 0.05, len(values))).sentence
    )


def test_a_declared_answer_prevails():
    sweep = {"methods": ["spline", "fbp"], "vary": {"angles": [8, 16, 32, 64]}}
    errors = [[8, 4, 2, 1], [4, 2, 1, 0.5]]
    assert "lowest for “FBP”, for each number of views" in answer(sweep, relative_l2=errors).sentence
    assert "falls with order 1.0" in answer(sweep | {"answer": "order"}, relative_l2=errors).sentence
    assert "still falls" in answer(sweep | {"answer": "enough"}, relative_l2=errors).sentence


@pytest.mark.parametrize("kind", ["order", "tolerance", "budget"])
def test_an_answer_that_the_sweep_cannot_give_is_refused(kind):
    with pytest.raises(InputError, match=f"answer is {kind}, which needs"):
        planned({"vary": {"denoise": [0, 1, 2]}, "answer": kind})


def test_the_conditions_follow_the_settings():
    fixed = {
        "angles": 48,
        "counts": 3e5,
        "denoise": 0.8,
        "scatter_fraction": 0.2,
        "method_attenuation": "map",
    }
    sweep = planned({"methods": "osem", "fixed": fixed})
    said = conditions.of_scan(*sweep) + conditions.of_methods(*sweep)
    for words in (
        "48 views",
        "3e5 counts",
        "as a map",
        "exact shape of the scatter",
        "4 iterations",
        "0.8 cm",
    ):
        assert words in said
    assert "exact line integrals" in conditions.of_methods(*planned({}))


def test_only_a_setting_of_a_method_is_taken_at_its_best():
    methods = {"methods": ["spline", "osem"]}
    said = answer(methods | {"vary": {"map_scale": [0.8, 0.9]}}, relative_l2=[[0.1, 0.4], [0.3, 0.2]])
    assert "its best" not in said.sentence and said.table.shape == (2, 3)
    own = {"vary": {"osem.iterations": [1, 2], "spline.denoise": [1, 2]}}
    said = answer(methods | own, relative_l2=[[[0.4, 0.2], [0.4, 0.2]], [[0.5, 0.5], [0.1, 0.1]]])
    assert said.sentence.endswith("lowest for “OSEM”.")


def test_other_data_for_one_method_are_called_unfair():
    sweep, _ = planned({"methods": ["spline", "osem"], "fixed": {"counts": 1e6, "osem.counts": 1e3}})
    assert list(sweep.caveats) == ["osem.counts"]

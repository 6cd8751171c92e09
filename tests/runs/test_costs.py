import pytest

from recon.runs.config.resolve import resolve
from recon.runs.jobs import costs
from recon.runs.jobs.costs import request_for


def cost(**changes):
    sweep = {"modality": "spect", "phantoms": ["myocardium"], "methods": ["spline"], "stages": ["unfiltered"]}
    sweep |= changes | {
        "fixed": {"angles": 400, "bins": 400, "interpolate_views": 1} | changes.get("fixed", {})
    }
    return costs.of_sweep(resolve({"studies": {"a": {"b": sweep}}}).sweeps["a", "b"])


def test_work_that_cells_share_is_counted_once():
    one, held = cost(methods=["penalised"]), {"methods": ["penalised_plain"]}
    shared = cost(**held, vary={"iterations": [1, 2, 3], "denoise": [0, 0.5]})
    assert shared == pytest.approx(one)
    assert cost(**held, vary={"map_scale": [0.9, 1, 1.1]}).seconds == pytest.approx(3 * one.seconds, rel=0.05)


@pytest.mark.parametrize(
    "larger",
    [{"fixed": {"bins": 1600}}, {"fixed": {"counts": 1e6, "realisations": 100}}, {"methods": ["paper"]}],
)
def test_larger_work_costs_more_of_both(larger):
    assert all(more > 2 * less for more, less in zip(cost(**larger), cost(), strict=True))


def test_a_request_exceeds_the_cost_and_doubles_on_a_retry():
    asked = request_for(lambda wildcards: costs.Cost(5000, 3600))
    first, second = ([ask(None, attempt) for ask in asked.values()] for attempt in (1, 2))
    assert first[0] > 5000 and first[1] > 60 and second == [2 * value for value in first]


@pytest.mark.parametrize(("method", "models_it"), [("penalised", True), ("chang", False)])
def test_a_collimator_costs_more_only_where_it_is_modelled(method, models_it):
    blurred = {"collimator": "siemens-lehr", "radius": 25, "counts": 1e6, "realisations": 20}
    told, untold = (
        cost(methods=[method], fixed=blurred | {"method_collimator": model}).seconds
        for model in ("same", "none")
    )
    assert told > 2 * untold if models_it else told == untold


@pytest.mark.parametrize(
    ("modality", "method", "option"),
    [
        ("spect", "penalised", {"strength": 0.05}),
        ("spect", "osem", {"start": "spline"}),
        ("pet", "spline", {"antialias": True}),
    ],
)
def test_an_option_that_takes_longer_costs_more(modality, method, option):
    large = {"counts": 1e6, "realisations": 40, "angles": 2000}
    plain, slow = (
        cost(modality=modality, methods=[method], fixed=large | more).seconds for more in ({}, option)
    )
    assert slow > 1.2 * plain

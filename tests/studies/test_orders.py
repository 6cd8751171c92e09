import numpy as np
import pytest

import recon
from recon.runs.config.resolve import resolve
from recon.studies.analyse import datasets, orders

COUNTS = 2.0 ** np.arange(3, 9)


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [
        (COUNTS**-3 + 200 * COUNTS**-6, "order 3.0"),
        (COUNTS**-0.5, "order 0.5"),
        (np.exp(-COUNTS / 8), orders.SPECTRAL),
        (np.exp(-COUNTS / 4) + 1e-9, orders.SPECTRAL),
        (COUNTS**-2 + 0.01, orders.STALLED),
        (COUNTS**0.5, orders.GROWING),
        (np.array([1, 0.5, 0.1, 0.05, 0.005, 0.002]), "not yet settled (3.3, then 1.3)"),
        (np.array([1, 0.1, 1e-3, 1e-5, 7e-6, 4.9e-6]), orders.STALLED),
    ],
)
def test_an_order_is_given_only_for_a_power_law(errors, verdict):
    assert str(orders.convergence(COUNTS, errors, "angles")) == verdict


def finest(study, modality, methods, bins):
    sweep = {"modality": modality, "phantoms": "gaussians", "methods": methods, "measures": "relative_l2"}
    done = study(sweep | {"vary": {"bins": bins}, "fixed": {"angles": 200}, "split": []})
    return datasets.tidy(done.measures).query(f"bins == {bins[-1]}").set_index("method")


def test_the_splines_have_the_orders_of_theory(study):
    found = finest(study, "pet", ["spline", "spline_5"], [129, 193, 257, 385])
    assert found.order_in_bins.tolist() == pytest.approx([3, 5], abs=0.2)


def test_the_papers_spect_method_stalls_with_one_panel(study):
    found = finest(study, "spect", ["paper", "paper_16"], [33, 65, 129, 193])
    assert found.convergence_in_bins["paper"] == orders.STALLED and np.isnan(found.order_in_bins["paper"])
    assert found.order_in_bins["paper_16"] == pytest.approx(2, abs=0.15)


def test_an_order_that_swings_at_edges_is_its_mean():
    counts = 16 * 2 ** np.arange(6)
    errors = counts**-0.5 * np.array([1, 1.1, 0.95, 1.1, 0.9, 1.1])
    assert str(orders.convergence(counts, errors, "angles")) == "order 0.5"


def test_views_follow_the_bins_and_each_row_has_the_order_of_its_own_curve():
    keys = {"modality": "pet", "phantoms": "gaussians", "methods": "spline", "stages": "unfiltered"}
    vary = {"bins": [97, 137, 193, 273], "views_per_bin": [0.05, 1]}
    with pytest.warns(recon.DataWarning, match="far too few"):
        found = recon.sweep(**keys, measures="relative_l2", vary=vary, fixed={"arc": 180}, keep="sinograms")
    table = datasets.study_table([found[["relative_l2"]].reset_coords(drop=True)])
    assert table.angles.tolist() == [5, 96, 7, 136, 10, 192, 14, 272]
    assert table.order_in_bins.iloc[-1] == pytest.approx(3.5, abs=0.3)
    assert not table.order_in_bins.iloc[-2] > 3
    with pytest.raises(recon.InputError, match="follows from `views_per_bin`"):
        recon.sweep(**keys, vary=vary, fixed={"angles": 8})
    with pytest.raises(recon.InputError, match="gives 0 views at 9 bins"):
        recon.sweep(**keys, fixed={"bins": 9, "views_per_bin": 0.01})


def test_a_config_that_gives_a_shipped_sweep_its_angles_still_works():
    changes = {"orders": {"fixed": {"angles": 32}}, "pet": {"vary": {"angles": [16, 32, 64]}}}
    sweeps = resolve({"studies": {"convergence": changes}}).sweeps
    for name, expected in (("orders", {32}), ("pet", {16, 32, 64})):
        assert {cell.acquisition.angles for _, cell in sweeps["convergence", name].cells()} == expected

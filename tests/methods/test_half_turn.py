"""`weighted` and `chang` on arcs from 180 degrees."""

import numpy as np
import pytest
import xarray as xr

import recon
from recon import simulate
from recon.operators.views import shares_of_arc
from recon.phantoms.catalogue import phantom
from tests.scenes import distance


def scan(name, start, arc=180, views=72, bins=97, **camera):
    body, theta = phantom(name), np.deg2rad(start + np.arange(views) * arc / views)
    data = simulate.sinogram(body, theta, np.linspace(-16, 16, bins), body.attenuation, **camera)
    return data, simulate.image(body.attenuation, bins), simulate.image(body, bins)


@pytest.mark.parametrize(
    ("name", "start", "arc"),
    [
        ("myocardium", -45, 180),
        *((f"drawn_{k}", 47 * k, 180) for k in range(20, 28)),
        ("textured_20", 135, 180),
        ("drawn_30", 10, 300),
        ("hot_discs", 225, -204),
    ],
)
@pytest.mark.filterwarnings("error::recon.DataWarning")
def test_weighted_keeps_up_with_osem_on_exact_data(name, start, arc):
    data, mu, truth = scan(name, start, arc)
    image, rival = (recon.reconstruct_spect(data, mu, method=method) for method in ("weighted", "osem"))
    assert distance(image, truth) < 1.25 * distance(rival, truth)
    assert float(image.sum() / truth.sum()) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("arc", [180, 230])
def test_its_error_bars_are_the_spread_of_many_scans(arc):
    data, mu, truth = scan("myocardium", -45, arc, 40, 33)
    regions, noisy = (
        1 * (truth > 4) + 2 * ((truth == 1) & (truth.x2 < -5)),
        simulate.add_noise(data, 1e6, 300),
    )
    found = recon.region_means(noisy[0], mu, regions, method="weighted")
    images = recon.reconstruct_spect(noisy, mu, method="weighted")
    spreads = [float(images.where(regions == k).mean(["x1", "x2"]).std()) for k in (1, 2)]
    assert found.sd_method == "propagated"
    np.testing.assert_allclose(found.sd, spreads, rtol=0.12)


def test_it_models_a_collimator_and_denoises():
    camera = {"collimator": {"sigma0": 0.2, "slope": 0.025}, "radius": 22}
    data, mu, truth = scan("myocardium", -45, views=48, bins=65, **camera)

    def error(data, **keywords):
        return distance(recon.reconstruct_spect(data, mu, method="weighted", **keywords), truth)

    assert error(data, collimator=camera["collimator"]) < 0.9 * error(data)
    noisy = simulate.add_noise(scan("myocardium", -45, views=48, bins=65)[0], 1e5)
    assert error(noisy, denoise="auto") < 0.6 * error(noisy)
    assert recon.reconstruct_spect(data, mu, method="spline", denoise="auto").method == "weighted"


@pytest.mark.parametrize(("arc", "views"), [(180, 60), (201, 67), (270, 91), (300, 100)])
def test_without_attenuation_chang_is_fbp_on_any_arc(arc, views):
    body, theta = phantom("gaussians"), np.deg2rad(33 + np.arange(views) * arc / views)
    data = simulate.sinogram(body, theta, np.linspace(-16, 16, 97))
    shuffled = data.isel(theta=np.random.default_rng(0).permutation([0, *range(views)]))
    image = recon.reconstruct_spect(shuffled, xr.zeros_like(shuffled), method="chang")
    assert distance(image, simulate.image(body, 97)) < 0.02
    once, twice = shares_of_arc(theta)
    assert (once.sum(), twice.sum()) == pytest.approx(np.deg2rad([360 - arc, 2 * (arc - 180)]), abs=1e-9)


@pytest.mark.parametrize("arc", [180, 360])
def test_changs_corrections_lower_the_error_until_they_are_said_to_diverge(arc):
    data, mu, truth = scan("myocardium", -45, arc)

    def error(corrections):
        return distance(
            recon.reconstruct_spect(data, mu, method="chang", options={"corrections": corrections}), truth
        )

    assert error(1) < 0.85 * error(0)
    with pytest.warns(recon.DataWarning, match="corrections diverge"):
        assert error(6) > error(0)


@pytest.mark.parametrize("method", ["weighted", "chang"])
def test_less_than_half_a_turn_is_refused(method):
    data, mu, _ = scan("myocardium", 0, 170, 34, 33)
    with pytest.raises(recon.InputError, match=r"at least 180 degrees.*cover 170"):
        recon.reconstruct_spect(data, mu, method=method)


@pytest.mark.filterwarnings("error::recon.DataWarning")
def test_two_heads_may_differ_in_their_steps_but_a_gap_is_named():
    data, mu, truth = scan("myocardium", -45, views=64, bins=49)
    uneven = data.isel(theta=[*range(32), *range(32, 64, 2)])
    more, fewer = (recon.reconstruct_spect(one, mu, method="weighted") for one in (uneven, data[::2]))
    assert distance(more, truth) < distance(fewer, truth)
    for method in ("weighted", "chang"):
        with pytest.warns(recon.DataWarning, match="gap of 20 degrees"):
            recon.reconstruct_spect(data.drop_isel(theta=range(28, 34)), mu, method=method)


@pytest.mark.parametrize("counts", [None, 1e6])
def test_the_streaks_of_a_small_source_do_not_pass_for_noise(counts):
    disc = {"kind": "ellipse", "value": 1, "centre": [9, 6], "semi_axes": [2, 2]}
    source = {"field_radius": 16, "attenuation": "thorax_b", "shapes": [disc]}
    data, mu, _ = scan(source, -45, views=32, bins=64, bin_average=True)
    with pytest.warns(recon.DataWarning, match="negative in so many places"):
        recon.reconstruct_spect(simulate.add_noise(data, counts) if counts else data, mu, method="weighted")


def test_a_scan_of_half_a_turn_needs_no_option(tmp_path):
    data, mu, truth = scan("left_heart", -45, views=48, bins=49)
    recon.save(simulate.add_noise(data, 1e6), tmp_path / "scan.zarr")
    recon.save(mu, tmp_path / "mu.zarr")
    image = recon.reconstruct_scan(tmp_path / "scan.zarr", attenuation=tmp_path / "mu.zarr")
    assert image.method == "osem" and distance(image, truth) < 0.25


def test_a_sweep_starts_where_it_is_told(study):
    sweep = {"modality": "spect", "methods": "weighted", "keep": "sinograms", "measures": "total"}
    done = study(sweep | {"fixed": {"arc": 180, "start_angle": -45}})
    assert np.rad2deg(xr.open_zarr(done.path, chunks=None).theta[[0, -1]]).values == pytest.approx(
        [-45, 127.5]
    )
    assert done.measures.total.item() == pytest.approx(1, abs=0.05)

import numpy as np
import pytest
import xarray as xr

from recon import InputError, simulate
from recon.phantoms.catalogue import phantom
from tests.scenes import attenuation_map, distance, error, ground_truth, reconstruct, scan


def osem(modality, data, mu, **options):
    return reconstruct(modality, data, mu, method="osem", options=options)


@pytest.mark.parametrize("modality", ["pet", "spect"])
def test_mlem_raises_the_likelihood_and_conserves_counts(modality):
    data = simulate.add_noise(scan(modality, "myocardium", 48, 40)[0], 1e5)
    mu = attenuation_map("myocardium", 40) if modality == "spect" else None
    likelihoods = []
    for iterations in range(1, 9):
        image = osem(modality, data, mu, iterations=iterations, subsets=1)
        model = simulate.voxel_sinogram(image, data.theta.values, data.rho.values, mu).values
        assert model.sum() == pytest.approx(float(data.sum()), rel=1e-3)
        likelihoods.append((data.values * np.log(model + 1e-30) - model).sum())
    assert np.all(np.diff(likelihoods) > 0)


@pytest.mark.parametrize("modality", ["pet", "spect"])
def test_quantitative_with_attenuation(modality):
    data, integrals = scan("spect", "myocardium")
    data = data if modality == "spect" else scan("pet", "myocardium")[0] * np.exp(-integrals)
    image = osem(modality, data, integrals, iterations=8)
    assert error(image, "myocardium") < 0.16
    assert abs(ground_truth("myocardium", 100).biases(image.values)["body"]) < 0.02


def test_half_a_turn_is_refused_by_the_analytic_method_and_works_here():
    data = scan("spect", "smooth", 64, 64, 0.7, 180)[0]
    with pytest.raises(InputError, match=r"full turn.*osem"):
        reconstruct("spect", data, attenuation_map())
    assert error(osem("spect", data, attenuation_map(), iterations=10)) < 0.03


def test_any_set_of_angles():
    subject, theta = phantom("smooth"), np.random.default_rng(1).uniform(0, 6.28, 70)
    data = simulate.sinogram(subject, theta, np.linspace(-16, 16, 64), subject.attenuation)
    assert error(osem("spect", data, attenuation_map(), iterations=10)) < 0.03


def test_the_spline_image_is_a_head_start():
    cold, warm = (osem("spect", *scan("spect"), iterations=1, start=start) for start in ("uniform", "spline"))
    assert error(warm) < error(cold) / 5


@pytest.mark.filterwarnings("ignore::recon.DataWarning")
@pytest.mark.parametrize("method", ["osem", "penalised"])
@pytest.mark.parametrize(("views", "bins"), [(32, 33), (64, 64)])
def test_a_background_in_the_edge_bins_does_not_make_rounding_matter(method, views, bins):
    counts = np.random.default_rng(0).poisson(30, (views, bins)).astype(float)
    theta, rho = np.arange(views) * 2 * np.pi / views, np.linspace(-16, 16, bins)
    exact, *rounded = (
        reconstruct("pet", xr.DataArray(counts, {"theta": angles, "rho": places}), None, method=method).values
        for angles, places in ((theta, rho), (theta.astype("f4"), rho), (theta, rho + 1e-5))
    )
    assert max(distance(image, exact) for image in rounded) < 1e-3

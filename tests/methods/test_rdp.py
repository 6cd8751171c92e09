import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

import recon
from recon import simulate
from recon.core.geometry import Geometry, Grid
from recon.methods import posterior, rdp
from recon.operators.projection import Projector
from tests.scenes import attenuation_map, distance, reconstruct, scan


def penalty(image, weights, gamma, floor, thickness):
    """Its value and gradient, pair by pair."""
    shifts = [(0, *one) for one in itertools.product((-1, 0, 1), repeat=2) if one > (0, 0)]
    value, gradient = 0, np.zeros_like(image)
    for shift in shifts + [(1, 0, 0)] * bool(thickness):
        one, other = (
            tuple(
                slice(max(sign * k, 0), n + min(sign * k, 0)) for k, n in zip(shift, image.shape, strict=True)
            )
            for sign in (1, -1)
        )
        weight = np.sqrt(weights[one] * weights[other]) / (thickness if shift[0] else np.hypot(*shift[1:]))
        apart = image[one] - image[other]
        below = image[one] + image[other] + gamma * abs(apart) + floor
        value += (weight * apart**2 / below).sum()
        gradient[one] += weight * (2 * apart / below - (apart / below) ** 2 * (1 + gamma * np.sign(apart)))
        gradient[other] += weight * (-2 * apart / below - (apart / below) ** 2 * (1 - gamma * np.sign(apart)))
    return value, gradient


@pytest.mark.parametrize(("slices", "thickness", "gamma"), [(1, None, 2), (3, 1.5, 2), (2, 1, 0)])
def test_it_finds_the_maximum_that_a_general_optimiser_does(slices, thickness, gamma):
    grid, rng = Grid.across(16, 25), np.random.default_rng(1)
    truth = np.array(
        [simulate.image(recon.phantoms.catalogue.phantom(f"textured_{k}"), 25) for k in range(slices)]
    )
    mu = np.tile(attenuation_map("myocardium", 25).values * grid.disc, (slices, 1, 1))
    projector = Projector(Geometry(np.arange(32) * np.pi / 16, 25, grid.spacing), grid, mu)
    scatter = np.full((slices, 32, 25), 0.5)
    counts = rng.poisson(20 * (projector.forward(truth * grid.disc) + scatter)) / 20
    counts, scatter, made = counts / counts.max(), scatter / counts.max(), []

    def prior(noise, first):
        made.append((2 * noise, first.copy()))
        return rdp.RelativeDifferences(2 * noise, first, gamma, thickness)

    ours = posterior.maximise(projector, counts, scatter, prior, bool(thickness))
    weights, first = made[0]

    def objective(flat):
        image = flat.reshape(first.shape)
        expected = projector.forward(image * grid.disc) + scatter
        value, gradient = penalty(image, weights, gamma, rdp.FLOOR * first.mean(), thickness)
        gradient = (gradient + projector.adjoint(1 - counts / expected)) * grid.disc
        return value + (expected - counts * np.log(expected)).sum(), gradient.ravel()

    start = np.ravel(first.mean() * np.ones_like(first) * grid.disc)
    limits = {"maxiter": 3000, "ftol": 1e-15, "gtol": 1e-10}
    best = optimize.minimize(objective, start, jac=True, bounds=optimize.Bounds(0), options=limits)
    assert np.linalg.norm(ours.ravel() - best.x) < 0.01 * np.linalg.norm(best.x)


def test_it_beats_tuned_osem_on_textured_chests():
    tune = {
        "phantoms": "textured_20..21",
        "vary": {"iterations": [2, 4, 6, 9], "denoise": [0, 0.7, 1, 1.4, 2]},
    }
    fixed = {"angles": 64, "bins": 65, "counts": 1e5, "bin_average": True, "rdp.denoise": 0}
    keys = {
        "phantoms": "textured_30..35",
        "methods": ["rdp", "osem"],
        "stages": "unfiltered",
        "measures": ["relative_l2", "total"],
    }
    with pytest.warns(recon.DataWarning, match="no setting for relative"):
        found = recon.sweep(modality="spect", fixed=fixed, tune=tune, **keys).mean("phantom").squeeze()
    assert found["relative_l2"][0] < 0.96 * found["relative_l2"][1] and abs(found["total"][0] - 1) < 0.02


def test_adjoining_slices_help_one_another_and_others_do_not():
    data, mu = scan("spect", "myocardium", 32, 33)[0], attenuation_map("myocardium", 33)
    stack = simulate.add_noise(data, 2e4, 5).rename(realisation="slice")
    truth = reconstruct("spect", data, mu, method="osem", options={"iterations": 20})

    def image(places):
        labelled = stack.assign_coords(slice=xr.Variable("slice", places, {"units": "cm"}))
        return reconstruct("spect", labelled, mu, method="rdp", options={"strength": 0.1})[2]

    alone = reconstruct("spect", stack[2].drop_vars("slice"), mu, method="rdp", options={"strength": 0.1})
    near, far = (image(step * np.arange(5)) for step in (1, 100))
    assert distance(near, truth) < 0.95 * distance(alone, truth)
    assert distance(far, alone) < 0.03 and distance(image([0, 7, 3, 20, 1]), alone) < 1e-5

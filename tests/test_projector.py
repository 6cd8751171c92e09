import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate
from scipy.sparse.linalg import lsqr

import recon
from recon import InputError, Projector, simulate
from recon.phantoms.catalogue import phantom
from tests.scenes import attenuation_map, distance, error, scan


def blob(x1, x2):
    return np.exp(-((x1 - 3) ** 2 + (x2 + 2) ** 2 / 2) / 8)


def fog(x1, x2):
    return 0.2 * np.exp(-((x1 + 2) ** 2 + (x2 - 1) ** 2) / 30)


def sampled(function, x):
    return xr.DataArray(function(x, x[:, None]), {"x2": x, "x1": x})


@pytest.mark.parametrize("modality", ["pet", "spect"])
def test_it_agrees_with_quadrature(modality):
    theta, x, tau = np.array([0.3, 1.9, 2.5, 4, 5.9]), np.linspace(-16, 16, 129), np.linspace(-20, 20, 2001)
    cos, sin = np.cos(theta)[:, None, None], np.sin(theta)[:, None, None]
    points = tau * cos - x[:, None] * sin, tau * sin + x[:, None] * cos
    passed = integrate.cumulative_trapezoid(fog(*points), tau, initial=0)
    ahead = passed[..., -1:] - passed * (modality == "spect")
    exact = xr.DataArray(integrate.trapezoid(blob(*points) * np.exp(-ahead), tau), {"theta": theta, "rho": x})
    found = Projector(exact, sampled(fog, x), modality=modality).forward(sampled(blob, x))
    assert found.dims == exact.dims and distance(found, exact) < 0.003


def test_it_agrees_with_stir(outside):
    theirs = recon.load(outside / "stir_outputs/spect/sino.hs")
    activity, mu = (recon.load(outside / f"stir_exercises_thorax/spect/{n}.hv") for n in ("emission", "CTAC"))
    projector = Projector(theirs, mu.assign_attrs(units="1/cm"))
    grid = projector.adjoint(theirs)
    image = activity.interp(x1=grid.x1, x2=grid.x2, kwargs={"fill_value": 0})
    # STIR sums pixels, where we integrate over lengths.
    assert distance(projector.forward(image) / float(grid.x1[1] - grid.x1[0]), theirs) < 0.02


def stack(bins=21, views=14):
    theta, rho = 0.2 + np.arange(views) * 2 * np.pi / views, np.linspace(-16, 16, bins)
    data = simulate.sinogram(phantom("myocardium"), theta, rho, phantom("myocardium").attenuation)
    mu = attenuation_map("myocardium", 30)
    weights = xr.DataArray([1, 0.5, 0.8], {"slice": [0, 1.6, 3.2]})
    return (weights * data).assign_coords(radius=20), weights * mu


@given(
    seed=st.integers(0, 99),
    modality=st.sampled_from(["pet", "spect"]),
    size=st.integers(8, 30),
    blurred=st.booleans(),
    order=st.permutations(["slice", "theta", "rho"]),
)
def test_the_adjoint_is_exact_for_any_subset_and_layout(seed, modality, size, blurred, order):
    (data, mu), rng = stack(), np.random.default_rng(seed)
    data, views = data.transpose(*order), rng.permutation(14)[:5]
    collimator = {"sigma0": 0.5, "slope": 0.03} if blurred and modality == "spect" else None
    whole = Projector(data, mu, modality=modality, size=size, collimator=collimator)
    part = whole.subset(views)
    image = xr.DataArray(rng.normal(size=(2, 3, size, size)), dims=("draw", "slice", "x2", "x1"))
    seen = part.forward(image)
    assert distance(seen, whole.forward(image).isel(theta=views)) < 1e-12
    probe = seen.copy(data=rng.normal(size=seen.shape))
    assert float((seen * probe).sum()) == pytest.approx(float((image * part.adjoint(probe)).sum()), abs=1e-9)
    assert distance(part.forward(image.values), seen) == 0


@pytest.mark.parametrize("collimator", [None, {"sigma0": 0.5, "slope": 0.03}])
def test_mlem_on_it_is_our_mlem(collimator):
    data, mu = stack()
    projector = Projector(data, mu, collimator=collimator)
    sensitivity = projector.adjoint(xr.ones_like(data))
    image = xr.ones_like(sensitivity)
    for _ in range(6):
        ratio = data / np.maximum(projector.forward(image), 1e-12)
        image = image * projector.adjoint(ratio) / np.maximum(sensitivity, 1e-12)
    options = {"iterations": 6, "subsets": 1}
    ours = recon.reconstruct_spect(data, mu, method="osem", options=options, collimator=collimator)
    assert distance(image, ours) < 1e-6


def test_scipy_solves_with_it():
    data, mu = scan("spect", "smooth", 48, 33)
    found = lsqr(Projector(data, mu).as_linear_operator(), data.values.ravel(), iter_lim=30)[0]
    assert error(xr.DataArray(found.reshape(33, 33), dims=("x2", "x1"))) < 0.06


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda A: A.forward(np.ones((3, 20, 20))), "sizes"),
        (lambda A: A.subset([99]), "from 0 to 13"),
        (lambda A: A.subset([1, 2]).adjoint(stack()[0]), "only its own views"),
        (lambda A: A.adjoint(stack()[0].assign_coords(rho=np.arange(21))), "rho of the data"),
    ],
)
def test_what_does_not_fit_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call(Projector(*stack()))


def test_results_share_nothing_that_a_caller_may_change():
    data, _ = scan("pet", "drawn_3", 12, 17)
    A = recon.Projector(data, modality="pet")
    first = A.adjoint(data)
    first.attrs["mine"], first["x1"].attrs["units"], first.name = 1, "furlong", "mine"
    first.coords["x2"] = first["x2"] * 2
    xr.testing.assert_identical(A.adjoint(data), recon.Projector(data, modality="pet").adjoint(data))

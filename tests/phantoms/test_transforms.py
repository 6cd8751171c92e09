"""The exact transforms against general-purpose quadrature of the phantom's values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize

from recon import InputError
from recon.phantoms import transforms
from recon.phantoms.catalogue import build, definition, phantom
from recon.phantoms.shapes import Phantom, Shape
from tests.scenes import scan

RAYS = [(0.3, 2.1), (2.0, -4.4), (4.1, 0.7), (5.5, 7.9)]


def along(theta, rho, tau):
    return np.asarray(tau * np.cos(theta) - rho * np.sin(theta)), tau * np.sin(theta) + rho * np.cos(theta)


def edges(subject, theta, rho):
    """Found by bisection, and not by the chords under test."""
    found = [-17, 17]
    for shape in subject.shapes + subject.attenuation.shapes:

        def beyond(tau, shape=shape):
            return shape.radius_squared(*along(theta, rho, tau)) - 1

        # The point nearest to the shape's centre finds the chord of a ray that only grazes it.
        taus = np.union1d([-17, 17], np.clip(optimize.minimize_scalar(beyond).x, -17, 17))
        crossings = np.flatnonzero(np.diff(np.sign(beyond(taus))))
        found += [optimize.brentq(beyond, taus[k], taus[k + 1], xtol=1e-14) for k in crossings]
    return np.unique(np.round(found, 12))


@pytest.mark.parametrize("name", ["smooth", "myocardium", "drawn_3", "textured_3", "gaussians"])
@pytest.mark.parametrize(("theta", "rho"), RAYS)
def test_against_the_transport_equation(name, theta, rho):
    subject, state = phantom(name), np.zeros(2)
    cuts = edges(subject, theta, rho)
    for start, stop in zip(cuts[:-1] + 1e-12, cuts[1:] - 1e-12, strict=True):

        def change(tau, state):
            source, mu = (part.at(*along(theta, rho, tau)) for part in (subject, subject.attenuation))
            return [source, source - mu * state[1]]

        state = integrate.solve_ivp(change, (start, stop), state, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    ray = np.array([theta]), np.array([rho])
    assert transforms.radon(subject, *ray).item() == pytest.approx(state[0], rel=1e-10)
    attenuated = transforms.attenuated_radon(subject, subject.attenuation, *ray)
    assert attenuated.item() == pytest.approx(state[1], rel=1e-10)


def shapes(largest):
    numbers = lambda low, high: st.tuples(*[st.floats(low, high)] * 2)  # noqa: E731

    def shape(kind, value, centre, axes, angle):
        return Shape(kind, value, centre, tuple(x / (7.5 if kind == "gaussian" else 1) for x in axes), angle)

    kinds = st.sampled_from(["ellipse", "bump", "gaussian"])
    one = st.builds(shape, kinds, st.floats(0.01, largest), numbers(-2, 2), numbers(1, 12), st.floats(0, 180))
    return st.lists(one, min_size=1, max_size=3).map(tuple)


@settings(max_examples=40)
@given(shapes(5), shapes(2), st.floats(0, 7), st.floats(-1, 1))
def test_any_shapes_in_any_attenuation_however_narrow_or_dense(sources, absorbers, theta, rho):
    subject = Phantom("any", sources, 16, attenuation=Phantom("mu", absorbers, 16))
    ray, (nodes, weights) = (np.array([theta]), np.array([rho])), np.polynomial.legendre.leggauss(12)
    # Many short pieces, on each of which the attenuation is integrated as a polynomial.
    cuts = np.union1d(edges(subject, theta, rho), np.linspace(-17, 17, 600))
    half, legendre = np.diff(cuts) / 2, np.polynomial.legendre
    taus = cuts[:-1] + half * (1 + nodes[:, None])
    source, mu = (part.at(*along(theta, rho, taus)) for part in (subject, subject.attenuation))
    within = -legendre.legval(nodes, legendre.legint(legendre.legfit(nodes, mu, 11), lbnd=1)).T * half
    depths = weights @ mu * half
    expected = (weights @ (source * np.exp(-within - (depths.sum() - depths.cumsum())))) @ half
    found = transforms.attenuated_radon(subject, subject.attenuation, *ray).item()
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-11)


def test_uniform_disc_has_its_closed_form():
    disc = Phantom("disc", (Shape("ellipse", 1, (0, 0), (0.8, 0.8)),), 1)
    rho = np.linspace(-0.7, 0.7, 9)
    expected = (1 - np.exp(-3 * 2 * np.sqrt(0.64 - rho**2))) / 3
    np.testing.assert_allclose(
        transforms.attenuated_radon(disc, disc.scaled(3), np.ones(1), rho)[0], expected
    )


def test_the_smooth_pair_attenuates_as_stated():
    assert 2.3 < scan("spect")[1].max() < 2.8
    assert scan("spect", "myocardium")[1].max() == pytest.approx(4, abs=0.1)


def test_a_config_replaces_a_phantom_and_what_uses_it():
    disc = {"kind": "ellipse", "value": 0.1, "centre": [1, 0], "semi_axes": [2, 2]}
    extra = {"thorax_b": {"field_radius": 16, "shapes": [disc]}}
    assert len(build(definition("myocardium", extra)).attenuation.shapes) == 1
    with pytest.raises(InputError, match="beyond its field_radius"):
        build(definition("small", {"small": {"field_radius": 2.5, "shapes": [disc]}}))

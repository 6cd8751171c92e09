import numpy as np
import pytest

from recon import InputError, reconstruct_spect, simulate
from recon.core.geometry import Geometry
from recon.methods import osem, weighted
from recon.methods.problem import Problem
from recon.operators.attenuation import Attenuation
from recon.phantoms.catalogue import phantom
from tests.lesions import chests, contrast_kept, errors, lesions, noisy
from tests.scenes import attenuation_map, error, reconstruct, scan


def inverse(data, mu, geometry):
    grid = geometry.native_grid
    attenuation = Attenuation(mu, np.arange(len(mu)), (grid.points,) * 2)
    return weighted.Inverse(Problem("spect", data, attenuation, geometry, grid))


def test_it_is_accurate_quiet_and_keeps_a_faint_lesion():
    data, mu, truth = chests()
    image = reconstruct_spect(data, mu, method="weighted")
    assert errors(image, truth).mean() <= 0.065
    np.testing.assert_allclose(image.sum(("x2", "x1")), truth.sum(("x2", "x1")), rtol=0.01)
    assert contrast_kept(reconstruct_spect(data + lesions()[0], mu, method="weighted") - image) >= 0.9
    quiet, loud, interpolated = (
        (reconstruct_spect(noisy(data, 2e5), mu, **how) - reconstruct_spect(data, mu, **how)).std(
            ("x2", "x1")
        )
        for how in ({"method": "weighted"}, {"options": {"interpolate_views": 1}}, {"method": "spline"})
    )
    assert (quiet / loud).mean() <= 0.3 and (quiet / interpolated).mean() <= 0.55


def test_a_faint_lesion_is_as_detectable_as_with_osem():
    """Hotelling's observer, with the channels' covariance from each method's derivative."""
    (data, mu, _), (signal, discs) = chests(), lesions()
    ours = inverse(data.values, mu.values, Geometry(data.theta.values, 128, 32 / 127))
    steps = []
    list(osem.passes(ours.projector, data.values, 1.0, osem.Options(), steps))
    centres = [(discs * discs[dim]).sum(("x2", "x1")) / discs.sum(("x2", "x1")) for dim in ("x2", "x1")]
    squares = ((discs.x2 - centres[0]) ** 2 + (discs.x1 - centres[1]) ** 2).transpose(*discs.dims).values
    channels = [np.exp(-squares / (2 * (0.25 * 1.5**k) ** 2)).astype(np.float32) for k in range(7)]

    def detectability(slope):
        slopes = np.array([slope(channel) for channel in channels], float)
        shift = np.einsum("ckij,kij->kc", slopes, signal.values)[..., None]
        covariance = np.einsum("ckij,dkij,kij->kcd", slopes, slopes, data.values)
        return np.sqrt((shift * np.linalg.solve(covariance, shift)).sum(axis=(1, 2)))

    rival = detectability(
        lambda channel: osem.derivative_by_counts(ours.projector, data.values, steps, channel)
    )
    assert (detectability(ours.adjoint) / rival).mean() >= 0.95


EVEN = np.arange(120) * np.pi / 60


@pytest.mark.parametrize(
    "theta",
    [
        EVEN + np.random.default_rng(0).uniform(-0.02, 0.02, 120),
        np.delete(EVEN, [5, 40, 41, 42, 43, 100]),
        np.r_[EVEN, EVEN[:30]][::-1],
        np.r_[EVEN[:60], EVEN[60::2]] + 0.3,
    ],
    ids=["jitter", "missing", "repeated", "two steps"],
)
def test_uneven_full_turns_off_centre(theta):
    subject = phantom("smooth")
    data = simulate.sinogram(subject, theta, np.linspace(-16, 16, 64) + 0.4, subject.attenuation, True)
    assert error(reconstruct_spect(data, attenuation_map(), method="weighted", size=90)) < 0.01


def test_pet_is_refused():
    with pytest.raises(InputError, match="SPECT only"):
        reconstruct("pet", *scan("pet"), method="weighted")

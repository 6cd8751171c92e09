import numpy as np
import pytest

from recon.studies.measures.observer import lesion_measures

ROWS, COLUMNS = np.indices((32, 32))
LESION = np.exp(-((ROWS - 12) ** 2 + (COLUMNS - 19) ** 2) / 8)


def test_in_white_noise_it_is_the_ideal_observer_and_knows_its_own_spread():
    found = []
    for seed in range(40):
        absent = np.random.default_rng(seed).normal(0, 2, (60, 32, 32))
        found.append(lesion_measures(absent + 0.8 * LESION, absent, LESION, 0 * LESION)[0])
    values, errors = ([row[name] for row in found] for name in ("detectability", "detectability_se"))
    assert np.mean(values) == pytest.approx(0.8 * np.linalg.norm(LESION) / 2, rel=0.05)
    assert np.mean(errors) == pytest.approx(np.std(values), rel=0.3)
    assert found[0]["lesion_contrast"] == pytest.approx(0.8)


def test_an_image_that_is_too_dark_all_over_has_lost_no_contrast():
    healthy = np.ones((32, 32))
    dark = np.array([healthy, healthy]) * 0.25
    found = lesion_measures(dark + 0.2 * LESION, dark, LESION, healthy)[0]
    assert found["lesion_contrast"] == pytest.approx(0.8)

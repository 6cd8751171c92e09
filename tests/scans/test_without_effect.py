"""An option or an input that changes nothing is named."""

import numpy as np

from tests import patients
from tests.patients import saved, scan

VIEWS = patients.frames(np.arange(60) * 6.0)


def test_a_map_that_the_method_does_not_use(spect):
    words = (saved(scan()), "--attenuation", patients.nifti())
    assert "attenuation had no effect" in spect(*words, "--method", "fbp", warns=True)
    assert "--map-pixel does not apply" in spect(*words, "--map-pixel", "2mm", code=1)


def test_gates_of_a_scan_that_has_none(spect):
    assert "--gates had no effect" in spect(saved(scan()), "--method", "fbp", "--gates", "sum")


def test_an_empty_scatter_window(spect):
    both = scan(np.concatenate([VIEWS, 0 * VIEWS]), windows=((126, 154), (112, 126)))
    said = spect(saved(both), "--method", "fbp", "--scatter", "windows", refuses=True)
    assert "Window 2 (112-126 keV) has no counts" in said


def test_slices_without_counts(spect):
    short = VIEWS.copy()
    short[:, :3] = short[:, -3:] = 0
    said = spect(saved(scan(short)), "--method", "fbp", "--slices", "0-2", warns=True)
    assert "Slices 0-2 hold no counts" in said

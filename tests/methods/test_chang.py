import numpy as np
import pytest

from recon import InputError, simulate
from recon.core.geometry import paper_axes
from recon.phantoms.shapes import Phantom, Shape
from tests.scenes import reconstruct, scan


def test_a_small_source_is_recovered_whole():
    body = Phantom("body", (Shape("ellipse", 0.15, (0, 0), (14, 10), 20),), 16, units="1/cm")
    source = Phantom("source", (Shape("bump", 1, (5, -3), (2.5, 2.5)),), 16)
    data = simulate.sinogram(source, *paper_axes(120, 129, 16), body)
    peak = reconstruct("spect", data, simulate.image(body, 129), method="chang").sel(x1=5, x2=-3)
    assert float(peak) == pytest.approx(1, abs=0.03)
    assert np.max(reconstruct("spect", data, None, method="fbp")) < 0.4


def test_pet_is_refused():
    with pytest.raises(InputError, match="SPECT only"):
        reconstruct("pet", *scan("pet"), method="chang")

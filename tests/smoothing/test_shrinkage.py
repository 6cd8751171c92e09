"""The compiled filters, against their definitions in numpy and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from recon.operators.gaussian import gaussian
from recon.smoothing import shrinkage


def haar_responses(size, levels):
    """Each detail's level and frequency response."""
    mean = np.ones((size, size))
    for level in range(levels):
        delay = np.exp(-2j * np.pi * np.fft.fftfreq(size) * 2**level)
        low, high = (1 + delay) / 2, (1 - delay) / 2
        yield from ((level, mean * np.outer(*pair)) for pair in ((low, high), (high, low), (high, high)))
        mean = mean * np.outer(low, low)


def shrunk(image, draw, pilot=None):
    def filtered(values, response):
        return np.fft.ifft2(np.fft.fft2(values) * response).real

    found = image
    for level, response in haar_responses(len(image), 3):
        band, noise = (
            filtered(image, response),
            ndimage.uniform_filter(filtered(draw, response) ** 2, 13 + 4 * 2**level),
        )
        if pilot is None:
            share = np.minimum(12 * noise / ndimage.uniform_filter(band**2, 3), 1)
        else:
            share = noise / (filtered(pilot, response) ** 2 + noise)
        found = found - filtered(band * share, response.conj())
    return found


@pytest.mark.parametrize("kept", [0, 1e6])
@pytest.mark.parametrize("size", [9, 50])
def test_shrinkage_is_its_definition(size, kept, monkeypatch):
    monkeypatch.setattr(shrinkage, "_SMALL_BYTES", kept)
    image, draw = np.random.default_rng(size).normal(size=(2, size, size))
    image[2:7, 3:5] += 30
    pilot = shrunk(image, draw)
    for refine, expected in ((False, pilot), (True, shrunk(image, draw, pilot))):
        np.testing.assert_allclose(
            shrinkage.shrink(image[None], draw[None], 0, refine)[0], expected, atol=1e-9
        )


@given(st.integers(4, 40), st.integers(4, 40), st.floats(0.6, 12))
def test_the_gaussian_is_scipys(rows, columns, sigma):
    images = np.random.default_rng(0).normal(size=(2, rows, columns))
    expected = ndimage.gaussian_filter(images, sigma, mode="constant", axes=(1, 2))
    np.testing.assert_allclose(gaussian(images, sigma), expected, atol=1e-13)

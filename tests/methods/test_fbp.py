import numpy as np
import pytest
from skimage.transform import iradon

from tests.scenes import distance, ground_truth, reconstruct, scan


@pytest.mark.parametrize("window", ["ramp", "shepp-logan", "hann"])
def test_each_window_is_scikit_images(window):
    data = scan("pet", "myocardium", 90, 101, np.pi / 2, 180)[0]
    theirs = iradon(data.values[:, ::-1].T / 0.32, np.arange(90) * 2.0, filter_name=window)[::-1]
    ours, disc = (
        reconstruct("pet", data, method="fbp", options={"window": window}),
        ground_truth("smooth", 101).disc,
    )
    assert distance(ours.values[disc], theirs[disc]) < 5e-3


def test_for_spect_it_is_uncorrected_and_says_so():
    data, integrals = scan("spect", "myocardium")
    image = reconstruct("spect", data, integrals, method="fbp")
    assert "uncorrected" in image.attrs["attenuation_correction"]
    np.testing.assert_array_equal(image, reconstruct("pet", data, method="fbp"))

import numpy as np
import pytest
from skimage import metrics

from tests.scenes import ground_truth


def test_errors_are_scikit_images():
    chest = ground_truth("myocardium", 80)
    truth, disc = chest.truth, chest.disc
    image = truth + np.random.default_rng(0).normal(0, 0.3, truth.shape)
    _, similarity = metrics.structural_similarity(
        image, truth, data_range=8, gaussian_weights=True, use_sample_covariance=False, full=True
    )
    assert chest.errors(image) == pytest.approx(
        {
            "relative_l2": metrics.normalized_root_mse(truth[disc], image[disc]),
            "max_error": np.abs(image - truth)[disc].max(),
            "psnr": metrics.peak_signal_noise_ratio(truth[disc], image[disc], data_range=8),
            "ssim": similarity[disc].mean(),
        }
    )


def test_regions_of_an_image_with_an_offset():
    chest = ground_truth("myocardium", 140)
    assert chest.biases(chest.truth + 1) == pytest.approx({"body": 1, "lungs": 1, "ring": 1 / 8, "cavity": 1})
    image = chest.truth + 1
    found = (
        chest.bias(image),
        chest.roughness(image),
        chest.contrast(image, True),
        chest.contrast(image, False),
    )
    assert found == pytest.approx((1, 0, 0.5, 0.5))

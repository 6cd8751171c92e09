import numpy as np
import pytest

from recon.smoothing.paper_filters import Filters, average, pet_filter, spect_filter


def cut(image):
    return image * (image >= image.max() / 20)


def shifts(image):
    padded = np.pad(image, 1)
    return {(i, j): padded[i : i + len(image), j : j + len(image)] for i in range(3) for j in range(3)}


def rough(size):
    return np.random.default_rng(0).normal(0.1, 0.3, (size, size)) ** 3


def test_pet_on_the_papers_grid_is_five_rounds_of_the_five_point_mean():
    expected = rough(500)
    for _ in range(5):
        expected = np.mean([part for (i, j), part in shifts(cut(expected)).items() if 1 in (i, j)], axis=0)
    np.testing.assert_allclose(pet_filter(rough(500), Filters()), cut(expected), atol=1e-14)


def test_spect_is_threshold_median_threshold_for_each_image():
    expected = cut(np.median(list(shifts(cut(rough(60))).values()), axis=0))
    assert expected.any()
    both = spect_filter(np.array([rough(60), 100 * rough(60)]), Filters())
    np.testing.assert_allclose(both, [expected, 100 * expected])


def test_the_blending_reading():
    point = np.pad([[1.0]], 2)
    assert average(point, "blend", 0.2)[2].tolist() == pytest.approx([0, 0.05, 0.8, 0.05, 0])


def test_a_positive_radius_is_at_least_one_pixel():
    image = np.pad([[5.0]], 32)
    assert average(image, "radius", 0.005)[31:34, 31:34].tolist() == [
        [0, 1, 0],
        [1, 1, 1],
        [0, 1, 0],
    ]
    assert np.array_equal(average(image, "radius", 0), image)

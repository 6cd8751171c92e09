"""How well a faint lesion shows: the contrast kept, and a channelised Hotelling observer's detectability."""

import math

import numpy as np
import scipy

CHANNELS = 7


def _channels(lesion: np.ndarray) -> np.ndarray:
    """Round Laguerre-Gauss functions about the lesion, in the slice where it is largest."""
    planes = np.abs(lesion).reshape(-1, *lesion.shape[-2:])
    plane = int(planes.sum(axis=(1, 2)).argmax())
    weights, places = planes[plane] / planes[plane].sum(), np.indices(planes.shape[1:])
    squares = ((places - (places * weights).sum(axis=(1, 2), keepdims=True)) ** 2).sum(axis=0)
    width = max(1.6 * 2 * math.sqrt(np.count_nonzero(weights > weights.max() / 2) / math.pi), 6)
    channels = np.zeros((CHANNELS, *planes.shape))
    for order in range(CHANNELS):
        channels[order, plane] = np.exp(-math.pi * squares / width**2) * scipy.special.eval_laguerre(
            order, 2 * math.pi * squares / width**2
        )
    return channels.reshape(CHANNELS, -1)


def hotelling(present: np.ndarray, absent: np.ndarray) -> float:
    """d' from paired outputs [realisation, channel], less the bias of inverting a sample's covariance."""
    count, shift = len(present), (present - absent).mean(axis=0)
    covariance = (np.cov(present.T) + np.cov(absent.T)) / 2
    return math.sqrt(
        max(shift @ np.linalg.pinv(covariance) @ shift * (count - CHANNELS - 2) / (count - 1), 0)
    )


def _level_kept(absent: np.ndarray, healthy: np.ndarray, inside: np.ndarray) -> float:
    """The images' share of the true activity within three of the lesion's radii; or 1, if there is none."""
    radius = math.sqrt(inside.sum(axis=(-2, -1)).max() / math.pi)
    steps = (1e6,) * (inside.ndim - 2) + (1, 1)  # within each slice
    around = scipy.ndimage.distance_transform_edt(~inside, steps) <= 2 * radius
    found, true = float(absent[:, around].mean()), float(healthy[around].mean())
    return found / true if true > 0.02 * healthy.max() and found > 0 else 1


def lesion_measures(
    present: np.ndarray, absent: np.ndarray, lesion: np.ndarray, healthy: np.ndarray
) -> list[dict[str, float]]:
    """For each realisation, from images with and without the lesion whose other counts are the same."""
    inside, count = np.abs(lesion) > np.abs(lesion).max() / 2, len(present)
    shares = (present - absent)[:, inside].sum(axis=1) / lesion[inside].sum()
    level = _level_kept(absent, healthy, inside)  # an image that is too dark all over has lost no contrast
    ensemble = dict.fromkeys(("detectability", "detectability_se", "auc", "auc_se"), math.nan)
    if count > 2 * CHANNELS and np.isfinite(present).all() and np.isfinite(absent).all():
        outputs = [images.reshape(count, -1) @ _channels(lesion).T for images in (present, absent)]
        jackknife = [hotelling(*(np.delete(part, k, axis=0) for part in outputs)) for k in range(count)]
        whole, left_out = hotelling(*outputs), np.array(jackknife)
        for name, value in (
            ("detectability", np.asarray),
            ("auc", lambda d: scipy.special.ndtr(d / math.sqrt(2))),
        ):
            ensemble[name] = float(value(whole))
            ensemble[f"{name}_se"] = math.sqrt((count - 1) * np.var(value(left_out)))
    return [{"lesion_contrast": float(share) / level, **ensemble} for share in shares]

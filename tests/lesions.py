"""Random chests at 120 views x 128 bins, averaged over each bin, with a faint lesion. None was tuned on."""

import functools

import numpy as np
import xarray as xr
from scipy import ndimage

from recon import simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import phantom
from recon.phantoms.shapes import Phantom, Shape

CHESTS = [phantom(f"drawn_{911 + number}") for number in range(8)]


def _batch(arrays):
    return xr.concat(arrays, "chest").astype(np.float32)


@functools.cache
def chests(views=120):
    """The sinograms, the maps and the truths."""
    data = [simulate.sinogram(one, *paper_axes(views, 128, 16), one.attenuation, True) for one in CHESTS]
    return _batch(data), *(
        _batch([simulate.image(pick(one), 128) for one in CHESTS])
        for pick in (lambda p: p.attenuation, lambda p: p)
    )


@functools.cache
def lesions():
    """The sinograms and the images of a disc 5 pixels across, which doubles the body's activity."""
    discs = []
    for number, truth in enumerate(chests()[2]):
        flat = np.argwhere(ndimage.binary_erosion(np.abs(truth - 1) < 1e-3, iterations=7))
        row, column = np.random.default_rng(number).choice(flat)
        place = float(truth.x1[column]), float(truth.x2[row])
        discs.append(Phantom("lesion", (Shape("ellipse", 1, place, (0.63, 0.63)),), 16))
    pairs = zip(discs, CHESTS, strict=True)
    data = [
        simulate.sinogram(disc, *paper_axes(120, 128, 16), chest.attenuation, True) for disc, chest in pairs
    ]
    return _batch(data), _batch([simulate.image(disc, 128) for disc in discs])


def noisy(clean, counts, seed=0, like=None):
    per_count = (clean if like is None else like).sum(("theta", "rho")) / counts
    drawn = np.random.default_rng(seed).poisson(np.maximum(clean / per_count, 0))
    return (clean.copy(data=drawn) * per_count).astype(np.float32)


def errors(images, truths):
    return np.sqrt(((images - truths) ** 2).sum(("x2", "x1")) / (truths**2).sum(("x2", "x1"))).values


def contrast_kept(change):
    inside = lesions()[1] > 0.5
    return float((change * inside).sum() / (lesions()[1] * inside).sum())

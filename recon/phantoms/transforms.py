"""Exact Radon and attenuated Radon transforms of phantoms. Nothing here uses a raster."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from recon import kernels
from recon.core.threads import run_all
from recon.kernels.sizes import BUMP, FLAT, GAUSSIAN, NODES
from recon.phantoms.shapes import Phantom, Shape

_CHORDS_AT_ONCE = 2e5  # Fewer are done before a thread has started.
_RULE = np.polynomial.legendre.leggauss(NODES)


def radon(phantom: Phantom, theta: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Line integrals, indexed [theta, rho]."""
    return _transform(phantom.shapes, (), theta, rho)


def attenuated_radon(
    activity: Phantom, attenuation: Phantom, theta: np.ndarray, rho: np.ndarray
) -> np.ndarray:
    """What a detector at tau = +infinity sees, indexed [theta, rho]."""
    return _transform(activity.shapes, attenuation.shapes, theta, rho)


def _as_arrays(shapes: Sequence[Shape]) -> kernels.exact.Shapes:
    return kernels.exact.Shapes(
        np.array([{"bump": BUMP, "gaussian": GAUSSIAN}.get(one.kind, FLAT) for one in shapes], np.int64),
        np.array([one.value for one in shapes], float),
        np.array([one.centre for one in shapes], float).reshape(-1, 2),
        np.array([one.to_circle for one in shapes], float).reshape(-1, 2, 2),
        np.array([one.box for one in shapes], float).reshape(-1, 4),
    )


def _transform(
    sources: Sequence[Shape], absorbers: Sequence[Shape], theta: np.ndarray, rho: np.ndarray
) -> np.ndarray:
    theta, rho, out = np.array(theta, float), np.array(rho, float), np.zeros((len(theta), len(rho)))
    shapes, count = (_as_arrays(sources), _as_arrays(absorbers)), len(sources) + len(absorbers)

    def fill(views: slice) -> None:
        chords = np.empty((rho.size, len(absorbers), len(kernels.exact.Chord._fields)))
        work = kernels.exact.Work(*_RULE, np.zeros(NODES), chords, np.empty(rho.size, np.int64))
        kernels.exact.transform(*shapes, theta[views], rho, work, out[views])

    step = math.ceil(_CHORDS_AT_ONCE / max(rho.size * count, 1))
    run_all(fill, [slice(first, first + step) for first in range(0, theta.size, step)])
    return out

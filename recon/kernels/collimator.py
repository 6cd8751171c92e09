"""The projector with a collimator's blur. Arrays have all their slices last, and lengths are in pixels.

A view is taken plane by plane, parallel to the detector. The sum so far is blurred a little on its way
from each plane to the next, so that a short kernel suffices however wide the blur ends.
"""

from typing import NamedTuple

import numpy as np

from recon.kernels.compiler import helper, kernel
from recon.kernels.simd import exp, load, store

FORWARD, ADJOINT, TOTALS = range(3)


class Planes(NamedTuple):
    theta: np.ndarray
    rho: np.ndarray
    reach: float
    passes: np.ndarray  # [view, plane]: blurs between each plane and the next towards the detector
    variance: np.ndarray  # [view, plane]: of one of those, in rays^2
    axial: float  # a variance in slices^2, over that in rays^2
    slices: int


class Workspace(NamedTuple):
    """Each is [ray, slice], with a ray of zeros and a vector of slices to spare at either end."""

    total: np.ndarray
    spare: np.ndarray
    depth: np.ndarray


@helper
def _three_taps(source: np.ndarray, apart: int, variance: float, start: int, out: np.ndarray) -> None:
    flat, side = source.reshape(-1), source.dtype.type(variance / 2)
    before, here, after, target = (
        flat[start - apart :],
        flat[start:],
        flat[start + apart :],
        out.reshape(-1)[start:],
    )
    for k in range(flat.size - 2 * start):
        target[k] = here[k] + side * ((before[k] - here[k]) + (after[k] - here[k]))


@helper
def _blur(work: Workspace, planes: Planes, view: int, plane: int) -> None:
    """Symmetric, and so its own adjoint. The object is taken to go on beyond the end slices."""
    total, spare, _ = work
    width, margin, variance = total.shape[1], 32 // total.itemsize, planes.variance[view, plane]
    for _pass in range(planes.passes[view, plane]):
        _three_taps(total, width, variance, width, spare)
        for ray in range(total.shape[0]):
            spare[ray, margin - 1] = spare[ray, margin]
            spare[ray, margin + planes.slices] = spare[ray, margin + planes.slices - 1]
        _three_taps(spare, 1, variance * planes.axial, width, total)


@kernel
def sweep(image: np.ndarray, mu: np.ndarray, planes: Planes, view: int, mode: int, work: Workspace) -> None:
    """One view: from `image` to `work.total`, or the adjoint, or the attenuation's sums to `work.depth`.

    Forward, the sweep runs towards the detector, and `work.depth` must hold those sums.
    """
    total, _, depth = work
    size, count = image.shape[0], planes.passes.shape[1]
    run = image.shape[2] * image.itemsize // 32  # vectors in a voxel's column
    cos, sin, middle = np.cos(planes.theta[view]), np.sin(planes.theta[view]), (size - 1) / 2
    for step in range(count):
        plane = count - 1 - step if mode == ADJOINT else step
        tau = plane - (count - 1) / 2
        if mode == ADJOINT:
            _blur(work, planes, view, plane)
        for ray in range(planes.rho.size):
            rho = planes.rho[ray]
            x1, x2 = middle + tau * cos - rho * sin, middle + tau * sin + rho * cos
            if rho * rho + tau * tau > planes.reach**2 or not (0 <= x1 < size - 1 and 0 <= x2 < size - 1):
                continue
            right, up = x1 - int(x1), x2 - int(x2)
            wa, wb, wc, wd = (1 - right) * (1 - up), right * (1 - up), (1 - right) * up, right * up
            a, at = (int(x2) * size + int(x1)) * run, (ray + 1) * (run + 2) + 1
            b, c, d = a + run, a + size * run, a + size * run + run
            for k in range(run):
                local = (load(mu, a + k) * wa + load(mu, b + k) * wb) + (
                    load(mu, c + k) * wc + load(mu, d + k) * wd
                )
                ahead = load(depth, at + k)
                if mode == FORWARD:
                    value = (load(image, a + k) * wa + load(image, b + k) * wb) + (
                        load(image, c + k) * wc + load(image, d + k) * wd
                    )
                    store(total, at + k, load(total, at + k) + value * exp(local * 0.5 - ahead))
                    store(depth, at + k, ahead - local)
                    continue
                store(depth, at + k, ahead + local)
                if mode == ADJOINT:
                    value = load(total, at + k) * exp(local * -0.5 - ahead)
                    store(image, a + k, load(image, a + k) + value * wa)
                    store(image, b + k, load(image, b + k) + value * wb)
                    store(image, c + k, load(image, c + k) + value * wc)
                    store(image, d + k, load(image, d + k) + value * wd)
        if mode == FORWARD:
            _blur(work, planes, view, plane)

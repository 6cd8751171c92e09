"""Exact Radon and attenuated Radon transforms of phantoms. Nothing here uses a raster."""

import numpy as np

from recon.phantoms.shapes import Chord, Phantom

_GAUSS_POINTS = 24  # a piece; the integrand is analytic between the shapes' edges
_RAYS_AT_ONCE = 4096


def radon(phantom: Phantom, theta: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Line integrals, indexed [theta, rho]."""
    chords = (shape.chord(theta[:, None], rho) for shape in phantom.shapes)
    return sum(
        (chord.beyond(chord.middle - chord.half) for chord in chords), np.zeros((theta.size, rho.size))
    )


def attenuated_radon(
    activity: Phantom, attenuation: Phantom, theta: np.ndarray, rho: np.ndarray
) -> np.ndarray:
    """What a detector at tau = +infinity sees, indexed [theta, rho]."""
    angles, offsets = (axis.ravel() for axis in np.meshgrid(theta, rho, indexing="ij"))
    batches = (slice(start, start + _RAYS_AT_ONCE) for start in range(0, angles.size, _RAYS_AT_ONCE))
    parts = [_along_rays(activity, attenuation, angles[batch], offsets[batch]) for batch in batches]
    return np.concatenate(parts).reshape(theta.size, rho.size)


def _along_rays(activity: Phantom, attenuation: Phantom, theta: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Cut each ray at every edge, and integrate the pieces that hold activity."""
    shapes = activity.shapes + attenuation.shapes
    chords = [shape.chord(theta, rho) for shape in shapes]
    edges = np.sort([chord.middle + side * chord.half for chord in chords for side in (-1, 1)], axis=0)
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges, axis=0) / 2
    active = np.any(
        [np.abs(middle - chord.middle) < chord.half for chord in chords[: len(activity.shapes)]], 0
    )
    piece, ray = np.nonzero(active & (half > 0))
    middle, half = middle[piece, ray], half[piece, ray]
    of_pieces = [Chord(chord.middle[ray], chord.half[ray], chord.peak[ray], chord.power) for chord in chords]
    sources, absorbers = of_pieces[: len(activity.shapes)], of_pieces[len(activity.shapes) :]

    def emitted(tau: np.ndarray) -> np.ndarray:
        depth = sum(chord.beyond(tau) for chord in absorbers)
        return sum(chord.at(tau) for chord in sources) * np.exp(-depth)

    if any(shape.power for shape in shapes):
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        mean = (emitted(middle + half * nodes[:, None]) * weights[:, None]).sum(axis=0) / 2
    else:
        thickness = sum(chord.at(middle) for chord in absorbers) * half
        thin = np.abs(thickness) < 1e-8
        mean = emitted(middle) * np.where(thin, 1, np.sinh(thickness) / np.where(thin, 1, thickness))
    return np.bincount(ray, 2 * half * mean, theta.size).astype(float)

"""Exact Radon and attenuated Radon transforms of phantoms. Nothing here uses a raster."""

import functools

import numpy as np

from recon.phantoms.shapes import Chord, Phantom

_GAUSS_POINTS = {"bump": 14, "gaussian": 48}  # a piece; the integrand is analytic between the shapes' edges
_RAYS_AT_ONCE = 4096
_gauss_rule = functools.cache(np.polynomial.legendre.leggauss)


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
    """The activities add. Flat ones share their pieces, and each smooth one has its own."""
    absorbers = [shape.chord(theta, rho) for shape in attenuation.shapes]
    flat = [shape for shape in activity.shapes if not shape.is_smooth]
    groups = [flat] * bool(flat) + [[shape] for shape in activity.shapes if shape.is_smooth]
    return sum(
        (_emitted([shape.chord(theta, rho) for shape in group], absorbers) for group in groups),
        np.zeros(theta.size),
    )


def _emitted(sources: list[Chord], absorbers: list[Chord]) -> np.ndarray:
    """Cut each ray at every edge, and integrate the pieces that hold activity."""
    count, hit = sources[0].half.size, np.flatnonzero(np.any([chord.half > 0 for chord in sources], axis=0))
    sources, absorbers = ([chord.of_rays(hit) for chord in chords] for chords in (sources, absorbers))
    edged = sources + [chord for chord in absorbers if chord.kind != "gaussian"]
    edges = np.sort([chord.middle + side * chord.half for chord in edged for side in (-1, 1)], axis=0)
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges, axis=0) / 2
    active = np.any([np.abs(middle - chord.middle) < chord.half for chord in sources], axis=0)
    piece, ray = np.nonzero(active & (half > 0))
    middle, half = middle[piece, ray], half[piece, ray]
    sources, absorbers = ([chord.of_rays(ray) for chord in chords] for chords in (sources, absorbers))

    def emitted(tau: np.ndarray) -> np.ndarray:
        depth = sum(chord.beyond(tau) for chord in absorbers)
        return sum(chord.at(tau) for chord in sources) * np.exp(-depth)

    points = max(_GAUSS_POINTS.get(chord.kind, 0) for chord in sources + absorbers)
    points += 10 * any(chord.kind == "bump" for chord in absorbers)
    if points:
        nodes, weights = _gauss_rule(points)
        mean = (emitted(middle + half * nodes[:, None]) * weights[:, None]).sum(axis=0) / 2
    else:
        thickness = sum(chord.at(middle) for chord in absorbers) * half
        thin = np.abs(thickness) < 1e-8
        mean = emitted(middle) * np.where(thin, 1, np.sinh(thickness) / np.where(thin, 1, thickness))
    return np.bincount(hit[ray], 2 * half * mean, count).astype(float)

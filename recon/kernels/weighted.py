"""Back-project with a weight that depends on the attenuation before and behind each pixel.

With t and t' the transmissions from a pixel to the detector and to the opposite side, the weight is
t / (t^2 + t'^2), or Novikov's sqrt(t' / t). A view and its opposite share their rays. Those lie one pixel
apart along the rows, so all cross a row at the same fraction of a pixel.
"""

from typing import Any, NamedTuple

import numpy as np

from recon.kernels.compiler import inline, kernel
from recon.kernels.projector import Band, crossing, decay, first_pixel, slices_in, turn_of, turns
from recon.kernels.simd import filled, lanes_of, load_at, store_at
from recon.kernels.sizes import STEP
from recon.kernels.tables import cubic_weights


class Pairs(NamedTuple):
    """A last axis holds the slices, if the band has one. Every row of rays ends in a vector of spare ones."""

    values: np.ndarray  # [pair, side, ray]; side 0 is the view whose detector lies before the first row
    roots: np.ndarray  # [pair, ray]: sqrt(t' / t) for side 0, where the ray has got to
    novikov: bool  # if not, the values lack the factor 1 / sqrt(t t')


@kernel
def look_along(
    tables: np.ndarray, pitches: np.ndarray, count: int, transpose: bool, values: np.ndarray
) -> None:
    """Add tables [view, point] at `count` rays, `pitches` apart about the middle; or add the adjoint."""
    points, slices, real = tables.shape[1], slices_in(tables), tables.dtype.type
    for view in range(len(tables)):
        table, rays = tables[view].reshape(-1), values[view].reshape(-1)
        for ray in range(count):
            place = (points - 1) / 2 + (ray - (count - 1) / 2) * pitches[view]
            if not 1 <= place < points - 2:
                continue
            a, b, c, d = cubic_weights(place - int(place))
            taps, first = (real(a), real(b), real(c), real(d)), (int(place) - 1) * slices
            for k in range(4):
                point, at = first + k * slices, ray * slices
                if slices == 1 and transpose:
                    table[np.uint64(point)] += rays[at] * taps[k]
                elif slices == 1:
                    rays[at] += table[np.uint64(point)] * taps[k]
                elif transpose:
                    store_at(table, point, load_at(table, point) + load_at(rays, at) * taps[k])
                else:
                    store_at(rays, at, load_at(rays, at) + load_at(table, point) * taps[k])


class _Row(NamedTuple):
    """Where the rays that cross a row begin in each array. All count single numbers."""

    length: int
    pixel: int  # before the first ray
    root: int
    near: int  # the values of either side
    far: int


@inline
def _row(band: Band, pairs: Pairs, pair: int, row: int) -> tuple[_Row, Any, Any]:
    """And how far past a pixel the rays cross, and the weights of the map."""
    slices, rays = slices_in(band.image), pairs.roots.shape[1]
    low, high, start = crossing(band, pair, row, rays - lanes_of(band.image))
    fraction, half_step = filled(band.mu, start - np.floor(start)), band.paths[pair, STEP] / -2
    pixel, root = first_pixel(band.mu, row) + int(np.floor(start)) + low, pair * rays + low
    near = (root + pair * rays) * slices
    places = _Row((high - low) * slices, pixel * slices, root * slices, near, near + rays * slices)
    return places, fraction, ((1 - fraction) * half_step, fraction * half_step)


@inline
def _weights(band: Band, pairs: Pairs, at: _Row, k: int, taps: Any) -> tuple[Any, Any]:
    mu, pixel = band.mu, at.pixel + k
    depth = load_at(mu, pixel) * taps[0] + load_at(mu, pixel + slices_in(mu)) * taps[1]
    growth = decay(depth, band.gentle)
    root = load_at(pairs.roots, at.root + k) * growth
    store_at(pairs.roots, at.root + k, root * growth)
    if pairs.novikov:
        return root, 1 / root
    square = root * root
    near = root / (square * square + 1)
    return near, near * square


@kernel
def spread(band: Band, pairs: Pairs, shares: np.ndarray) -> None:
    """Add the views to the band. `shares` is room for a row's rays, between vectors of zeros."""
    image, values, lanes, slices = band.image, pairs.values, lanes_of(band.image), slices_in(band.image)
    for turn in range(turns(band)):
        pair, rows = turn_of(band, turn)
        for row in rows:
            at, fraction, taps = _row(band, pairs, pair, row)
            for vector in range((at.length + lanes - 1) // lanes):
                k = vector * lanes
                near, far = _weights(band, pairs, at, k, taps)
                share = load_at(values, at.near + k) * near + load_at(values, at.far + k) * far
                store_at(shares, lanes + k, share)
            store_at(shares, lanes + (at.length + lanes - 1) // lanes * lanes, filled(image, 0))
            for vector in range((at.length + slices + lanes - 1) // lanes):
                k = vector * lanes
                share, last = load_at(shares, lanes + k), load_at(shares, lanes + k - slices)
                store_at(
                    image, at.pixel + k, load_at(image, at.pixel + k) + (share + (last - share) * fraction)
                )


@kernel
def collect(band: Band, pairs: Pairs) -> None:
    """The adjoint of `spread`."""
    image, values, lanes, slices = band.image, pairs.values, lanes_of(band.image), slices_in(band.image)
    for turn in range(turns(band)):
        pair, rows = turn_of(band, turn)
        for row in rows:
            at, fraction, taps = _row(band, pairs, pair, row)
            for vector in range((at.length + lanes - 1) // lanes):
                k = vector * lanes
                near, far = _weights(band, pairs, at, k, taps)
                one, next_one = load_at(image, at.pixel + k), load_at(image, at.pixel + k + slices)
                value = one + (next_one - one) * fraction
                store_at(values, at.near + k, load_at(values, at.near + k) + value * near)
                store_at(values, at.far + k, load_at(values, at.far + k) + value * far)

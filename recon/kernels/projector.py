"""Joseph's projector. All the rays of a view cross one row of pixels, and then the next.

A vector holds one ray in several slices, if the images have a last axis of lanes. Without that axis it holds
neighbouring rays in one slice. The arithmetic is the same, so a slice's result does not depend on the layout.
"""

from typing import Any, NamedTuple

import numpy as np

from recon.kernels.compiler import inline, kernel
from recon.kernels.simd import (
    exp,
    filled,
    first_lanes,
    lanes_of,
    larger,
    load,
    load_at,
    pick,
    progression,
    store,
    store_at,
)
from recon.kernels.sizes import APART, BORDER, DRIFT, START, STEP, WIDE_BORDER
from recon.kernels.tables import cubic_weights

_TILE = 16  # rows


class Band(NamedTuple):
    """Some rows of the images, and the rays that cross them.

    A view's path holds, in columns, where its first ray crosses the middle row (START), the distance from
    ray to ray (APART), and a ray's move from row to row (DRIFT). STEP is that move's length in the unit
    of rho, and is negative if the detector lies beyond the last row.
    """

    image: np.ndarray
    mu: np.ndarray  # without rows, if there is no attenuation
    first_row: int
    paths: np.ndarray
    halves: np.ndarray  # [row]: the image and the map are zero beyond so many pixels from the middle
    gentle: bool  # whether no step attenuates more than GENTLE


class Rays(NamedTuple):
    """Each view has a whole number of vectors of them."""

    sums: np.ndarray  # [view, ray]
    opposite: np.ndarray  # the same for the views half a turn on; empty, if they are not wanted
    transmissions: np.ndarray  # [view, ray]: e^-(the sum of mu x STEP so far)


class Row(NamedTuple):
    """Room for the work on one row."""

    before: np.ndarray  # the pixel before each ray's crossing, or the ray before each pixel
    fractions: np.ndarray  # how far past that
    lefts: np.ndarray  # [pixel]: the weights of a ray on either side of it
    rights: np.ndarray
    shares: np.ndarray  # [1, ray], between two margins of zeros: what it leaves in the row


@inline
def slices_in(image: np.ndarray) -> int:
    return 1 if image.ndim == 2 else lanes_of(image)


@inline
def _rays_in_a_vector(image: np.ndarray) -> int:
    return lanes_of(image) // slices_in(image)


@inline
def _border(image: np.ndarray) -> int:
    return WIDE_BORDER if image.ndim == 2 else BORDER


@inline
def _middle(image: np.ndarray) -> float:
    return (image.shape[1] - 1) / 2 - _border(image)


@inline
def first_pixel(image: np.ndarray, row: int) -> int:
    return row * image.shape[1] + _border(image)


@inline
def turns(band: Band) -> int:
    return len(band.paths) * ((len(band.image) + _TILE - 1) // _TILE)


@inline
def turn_of(band: Band, turn: int) -> tuple[int, range]:
    """A view and a few rows. All views take their turn on those rows while they are in the cache."""
    tile, view = divmod(turn, len(band.paths))
    return view, range(tile * _TILE, min((tile + 1) * _TILE, len(band.image)))


@inline
def _start(band: Band, view: int, row: int) -> float:
    """How far from the middle ray 0 crosses a row."""
    return band.paths[view, START] + (band.first_row + row - _middle(band.image)) * band.paths[view, DRIFT]


@inline
def crossing(band: Band, view: int, row: int, count: int) -> tuple[int, int, float]:
    """The range of the rays that may meet something in a row, and the column at which ray 0 crosses it."""
    start, half, per_pixel = _start(band, view, row), band.halves[row] + 1, 1 / band.paths[view, APART]
    one, other = (-half - start) * per_pixel, (half - start) * per_pixel
    low, high = max(int(np.ceil(min(one, other))), 0), min(int(np.floor(max(one, other))) + 1, count)
    return (low, high, _middle(band.image) + start) if half > 0 and high > low else (0, 0, 0.0)


class _Run(NamedTuple):
    """The vectors of rays, or of pixels, that are worked on in one row."""

    low: int
    high: int
    lowest: int  # the lane of a vector of neighbours in which `before` is least
    pixel: int  # the row's first
    ray: int  # the view's first vector


@inline
def _locate(band: Band, view: int, row: int, rays: Rays, work: Row) -> _Run:
    """Find each ray's crossing."""
    count, apart = rays.sums.shape[1], band.paths[view, APART]
    low, high, start = crossing(band, view, row, count)
    lanes, at_once = lanes_of(band.image), _rays_in_a_vector(band.image)
    for k in range(low // lanes, (high + lanes - 1) // lanes):
        before, fractions = progression(band.image, start, apart, k * lanes)
        store(work.before, k, before)
        store(work.fractions, k, fractions)
    lowest, pixel = 0 if apart > 0 else lanes - 1, first_pixel(band.image, row)
    return _Run(low // at_once, (high + at_once - 1) // at_once, lowest, pixel, view * count // at_once)


@inline
def _of_each(image: np.ndarray, values: np.ndarray, k: int) -> Any:
    """The value of each ray, or pixel, in vector k."""
    return load(values, k) if image.ndim == 2 else filled(values, values[np.uint64(k)])


@inline
def _tap(array: np.ndarray, first: int, run: _Run, work: Row, k: int) -> Any:
    """The array [row, column] at `first + before`, for each ray, or pixel, in vector k."""
    if array.ndim == 3:
        return load(array, first + work.before[np.uint64(k)])
    lowest = work.before[np.uint64(k * lanes_of(array) + run.lowest)]
    return pick(array, first, load(work.before, k), lowest)


@inline
def _between(image: np.ndarray, run: _Run, work: Row, k: int) -> Any:
    one, next_one = _tap(image, run.pixel, run, work, k), _tap(image, run.pixel + 1, run, work, k)
    return one + (next_one - one) * _of_each(image, work.fractions, k)


@inline
def decay(x: Any, gentle: bool) -> Any:
    """e^-x. Pade's quotient is twice as fast. It errs by x^5 / 720, far less than the rays' sampling does."""
    if gentle:
        even = x * x + 12
        return (even - x * 6) / (even + x * 6)
    return exp(0 - x)


@inline
def _transmission(half_depth: Any, gentle: bool, rays: Rays, ray: int) -> Any:
    factor = decay(half_depth, gentle)
    here = load(rays.transmissions, ray) * factor
    store(rays.transmissions, ray, here * factor)
    return here


@inline
def _add(array: np.ndarray, index: int, value: Any) -> None:
    store(array, index, load(array, index) + value)


@kernel
def line_integrals(band: Band, rays: Rays, work: Row) -> None:
    """Add the band to the rays' sums, interpolating with cubics."""
    image = band.image
    for turn in range(turns(band)):
        view, rows = turn_of(band, turn)
        for row in rows:
            run = _locate(band, view, row, rays, work)
            for k in range(run.low, run.high):
                a, _, c, d = cubic_weights(_of_each(image, work.fractions, k))
                # In a sum of two products the compiler may fuse either, and so round the layouts differently.
                near = _tap(image, run.pixel, run, work, k)
                value = near + (_tap(image, run.pixel - 1, run, work, k) - near) * a
                value = value + (_tap(image, run.pixel + 1, run, work, k) - near) * c
                value = value + (_tap(image, run.pixel + 2, run, work, k) - near) * d
                _add(rays.sums, run.ray + k, value)


@inline
def _emit(band: Band, half_step: Any, run: _Run, rays: Rays, work: Row, gentle: bool, both: bool) -> None:
    for k in range(run.low, run.high):
        value, mu = _between(band.image, run, work, k), _between(band.mu, run, work, k)
        through = _transmission(mu * half_step, gentle, rays, run.ray + k)
        _add(rays.sums, run.ray + k, value * through)
        if both:
            _add(rays.opposite, run.ray + k, value / through)


@kernel
def project(band: Band, rays: Rays, work: Row) -> None:
    """Add the band to the rays' sums. The weights are linear, hence never negative."""
    both = len(rays.opposite) > 0
    for turn in range(turns(band)):
        view, rows = turn_of(band, turn)
        half_step = filled(band.image, band.paths[view, STEP] / 2)
        for row in rows:
            run = _locate(band, view, row, rays, work)
            # The usual cases get constants, so that their loops are compiled without branches.
            if not len(band.mu):
                for k in range(run.low, run.high):
                    _add(rays.sums, run.ray + k, _between(band.image, run, work, k))
            elif not band.gentle:
                _emit(band, half_step, run, rays, work, False, both)
            elif both:
                _emit(band, half_step, run, rays, work, True, True)
            else:
                _emit(band, half_step, run, rays, work, True, False)


@inline
def _margin(rays: Rays, work: Row) -> int:
    return (work.shares.shape[1] - rays.sums.shape[1]) // 2


@inline
def _share(band: Band, half_step: Any, run: _Run, rays: Rays, work: Row, gentle: bool, both: bool) -> None:
    margin = _margin(rays, work) // _rays_in_a_vector(band.image)
    for k in range(run.low, run.high):
        through = _transmission(_between(band.mu, run, work, k) * half_step, gentle, rays, run.ray + k)
        share = load(rays.sums, run.ray + k) * through
        store(work.shares, margin + k, share + load(rays.opposite, run.ray + k) / through if both else share)


@inline
def _add_shares(band: Band, view: int, row: int, rays: Rays, work: Row) -> None:
    """Each pixel takes its part of the rays that cross within a pixel of it, a pair of rays at a time."""
    image, lanes, at_once = band.image, lanes_of(band.image), _rays_in_a_vector(band.image)
    middle, half, apart = _middle(image), band.halves[row], band.paths[view, APART]
    start = middle + _start(band, view, row)
    end = start + (rays.sums.shape[1] - 1) * apart
    low = int(max(np.ceil(middle - half), np.floor(min(start, end))))
    count = int(min(np.floor(middle + half), np.ceil(max(start, end)))) + 1 - low
    first = (first_pixel(image, row) + low) * slices_in(image)
    run = _Run(0, (count + at_once - 1) // at_once, 0 if apart > 0 else lanes - 1, first, _margin(rays, work))
    per_pixel, distance = 1 / apart, filled(image, abs(apart))
    for pair in range(int(np.ceil(abs(per_pixel) - 1e-9))):
        nearest = 1 - distance * pair
        for k in range((count + lanes - 1) // lanes):
            before, fractions = progression(image, (low - start) * per_pixel, per_pixel, k * lanes)
            past, left = fractions * distance, count - k * lanes
            store(work.before, k, before)
            store(work.lefts, k, first_lanes(larger(nearest - past, 0), left))
            store(work.rights, k, first_lanes(larger(nearest - distance + past, 0), left))
        for k in range(run.high):
            one = _tap(work.shares, run.ray - pair, run, work, k)
            other = _tap(work.shares, run.ray + pair + 1, run, work, k)
            total = load_at(image, first + k * lanes) + one * _of_each(image, work.lefts, k)
            store_at(image, first + k * lanes, total + other * _of_each(image, work.rights, k))


@kernel
def back_project(band: Band, rays: Rays, work: Row) -> None:
    """The adjoint of `project`."""
    both, at_once = len(rays.opposite) > 0, _rays_in_a_vector(band.image)
    vectors = rays.sums.shape[1] // at_once
    for turn in range(turns(band)):
        view, rows = turn_of(band, turn)
        half_step = filled(band.image, band.paths[view, STEP] / 2)
        for k in range(vectors):
            store(work.shares, _margin(rays, work) // at_once + k, load(rays.sums, view * vectors + k))
        for row in rows:
            if len(band.mu):
                run = _locate(band, view, row, rays, work)
                # With `both` a constant, the compiler fuses the same product and sum in either layout.
                if not band.gentle and both:
                    _share(band, half_step, run, rays, work, False, True)
                elif not band.gentle:
                    _share(band, half_step, run, rays, work, False, False)
                elif both:
                    _share(band, half_step, run, rays, work, True, True)
                else:
                    _share(band, half_step, run, rays, work, True, False)
            _add_shares(band, view, row, rays, work)

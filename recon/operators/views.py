"""The angle that each view stands for, and interpolation between views."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy

from recon.core.geometry import TURN, Geometry, is_full_turn
from recon.core.resample import interpolation_matrix

_SAME_ANGLE = 1e-4  # radians


def _distinct(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The different angles in order, the gap after each, each view's place among them, and their counts."""
    ticks = np.rint(theta / TURN * 2**24).astype(np.int64) % 2**24
    _, first, place, repeats = np.unique(ticks, return_index=True, return_inverse=True, return_counts=True)
    angles = theta[first]
    return angles, (np.roll(angles, -1) - angles) % TURN, place, repeats


def view_weights(theta: np.ndarray) -> np.ndarray:
    """Half way to the neighbours on both sides."""
    _, gaps, place, repeats = _distinct(theta)
    return ((gaps + np.roll(gaps, 1)) / 2 / repeats)[place]


def shares_of_arc(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The angle that each view stands for: of lines that are seen from one side only, and from both."""
    if is_full_turn(theta):
        return np.zeros(theta.size), view_weights(theta)
    angles, gaps, place, repeats = _distinct(theta)
    order = np.roll(np.arange(angles.size), -1 - gaps.argmax())
    steps = gaps[order[:-1]]
    along = np.append(0, np.cumsum(steps))
    beyond = max(float(np.median(steps)), math.pi - along[-1]) / 2
    edges = np.concatenate([[-beyond], along[:-1] + steps / 2, [along[-1] + beyond]])
    once = np.diff(edges.clip(edges[-1] - math.pi, edges[0] + math.pi))
    shares = np.empty((2, angles.size))
    shares[:, order] = once, np.diff(edges) - once
    once, twice = (shares / repeats)[:, place]
    return once, twice


def half_turns(theta: np.ndarray) -> Iterator[tuple[np.ndarray, scipy.sparse.csr_array]]:
    """The different angles of each half of the circle, and the matrix that adds the views at each."""
    angles, _, place, _ = _distinct(theta)
    sums = scipy.sparse.csr_array((np.ones(theta.size), (place, np.arange(theta.size))))
    is_first = (angles - angles[0] + _SAME_ANGLE) % TURN < math.pi
    for half in map(np.flatnonzero, (is_first, ~is_first)):
        if half.size:
            yield angles[half], sums[half]


def denser_views(theta: np.ndarray, bins: int) -> tuple[np.ndarray, scipy.sparse.csr_array]:
    """Angles with one added in each gap, unless there are plenty; and the matrix that interpolates to them.

    That suppresses the streaks of too few views. It is cubic where the steps are even, and else linear.
    """
    angles, gaps, place, repeats = _distinct(theta)
    means = scipy.sparse.csr_array((1 / repeats[place], (place, np.arange(theta.size))))
    within = gaps < (np.inf if is_full_turn(theta) else gaps.max())  # An arc's opening is no gap.
    if gaps[within].max() <= TURN / (3 * bins):
        return angles, means
    even = np.maximum(np.abs(np.roll(gaps, 1) - gaps), np.abs(np.roll(gaps, -1) - gaps)) < 0.3 * gaps
    weights = np.where(even[:, None], np.array([-1, 9, 9, -1]) / 16, np.array([0, 0.5, 0.5, 0]))
    rows = np.repeat(np.arange(angles.size), 4)
    between = scipy.sparse.csr_array(
        (weights.ravel(), (rows, (rows + np.tile([-1, 0, 1, 2], angles.size)) % angles.size))
    )
    added, matrix = (angles + gaps / 2)[within], between[np.flatnonzero(within)] @ means
    return np.concatenate([angles, added]), scipy.sparse.vstack([means, matrix], "csr")


def _opposites(data: np.ndarray, geometry: Geometry) -> np.ndarray:
    """PET's views half a turn on, where they are seen mirrored."""
    return data[..., ::-1] @ interpolation_matrix(-geometry.rho[::-1], geometry.rho).T.astype(data.dtype)


def interleaved(data: np.ndarray, geometry: Geometry) -> tuple[np.ndarray, Geometry]:
    """An odd number of PET's views over a full turn, as the same lines over half a turn."""
    count = geometry.theta.size
    steps = np.arange(count)
    views = np.concatenate([data, _opposites(data, geometry)], axis=1)
    order = np.where(steps % 2, count + (steps + count) // 2, steps // 2)
    return views[:, order], geometry.with_views(geometry.theta[0] + steps * (math.pi / count))


def finer_orbit(geometry: Geometry, arc: float, factor: int) -> Geometry:
    """With so many views for each of these, which are in order at even steps over the arc."""
    count = factor * geometry.theta.size
    return geometry.with_views(geometry.theta[0] + np.arange(count) * (arc / count))


def interpolated_views(data: np.ndarray, geometry: Geometry, arc: float, factor: int) -> np.ndarray:
    """The data at the angles of `finer_orbit`, by their Fourier series in theta."""
    turn = data if arc >= TURN else np.concatenate([data, _opposites(data, geometry)], axis=1)
    series, views = scipy.fft.rfft(turn, axis=1, norm="forward"), turn.shape[1]
    if views % 2 == 0:
        series[:, -1] /= 2  # The highest harmonic stood for both its signs.
    return scipy.fft.irfft(series, factor * views, axis=1, norm="forward")[:, : factor * data.shape[1]]


def doubled_views(data: np.ndarray, geometry: Geometry, arc: float) -> tuple[np.ndarray, Geometry]:
    """PET's views with one added between each two, by a cubic. That is quicker than `interpolated_views`."""
    before, after = data[:, -1:], data[:, :2]
    if arc < TURN:
        before, after = _opposites(before, geometry), _opposites(after, geometry)
    views = np.concatenate([before, data, after], axis=1)
    doubled = np.repeat(data, 2, axis=1)
    doubled[:, 1::2] = (9 * (views[:, 1:-2] + views[:, 2:-1]) - views[:, :-3] - views[:, 3:]) / 16
    return doubled, finer_orbit(geometry, arc, 2)

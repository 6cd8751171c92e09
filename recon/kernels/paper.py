"""The sums of the paper's Section 3, point by point. Lengths are in bins, from the axis of rotation."""

from typing import Any, NamedTuple

import numpy as np

from recon.kernels.compiler import inline, kernel
from recon.kernels.tables import cubic_weights

TERMS = 14  # of the smooth part of a Hilbert transform, in one interval
_ON_KNOT = 1e-9


class AttenuationTable(NamedTuple):
    """F, and how to integrate it."""

    values: np.ndarray
    fineness: float  # points a bin
    panels: int
    radius: float


@inline
def _locate(position: float) -> tuple[int, float, float, float]:
    """The interval, the place in it, and the logarithms of the distances to its knots."""
    interval = int(position)
    u = position - interval
    return interval, u, np.log(u) if u > _ON_KNOT else 0.0, np.log(1 - u) if 1 - u > _ON_KNOT else 0.0


@inline
def _cubic(pieces: np.ndarray, view: int, k: int, t: float) -> float:
    return pieces[view, k, 0] + t * (pieces[view, k, 1] + t * (pieces[view, k, 2] + t * pieces[view, k, 3]))


@inline
def _hilbert(pieces: Any, view: int, place: tuple[int, float, float, float]) -> float:
    k, u, left, right = place
    smooth, jumps, total = pieces[1], pieces[2], 0.0
    for power in range(TERMS - 1, -1, -1):
        total = total * (2 * u - 1) + smooth[view, k, power]
    return total + _cubic(jumps, view, k, u) * left + _cubic(jumps, view, k + 1, u - 1) * right


@inline
def _singular_slope(jumps: np.ndarray, view: int, k: int, t: float, logarithm: float) -> float:
    """The derivative of J(t) ln|t|."""
    a, b, d = jumps[view, k, 0], jumps[view, k, 1], jumps[view, k, 3]
    return (b + 3 * d * t * t) * logarithm + b + d * t * t + (a / t if a and abs(t) > _ON_KNOT else 0.0)


@kernel
def mean_hilbert_slope(pieces: Any, theta: np.ndarray, axis: float, points: Any, out: np.ndarray) -> None:
    """Add the mean of h_rho over the views. `axis` is the position of rho = 0 among the pieces."""
    smooth, jumps, (x1, x2) = pieces[1], pieces[2], points
    for view in range(theta.size):
        cos, sin = np.cos(theta[view]), np.sin(theta[view])
        for point in range(x1.size):
            k, u, left, right = _locate(axis + x2[point] * cos - x1[point] * sin)
            total = 0.0
            for power in range(TERMS - 1, 0, -1):
                total = total * (2 * u - 1) + 2 * power * smooth[view, k, power]
            total += _singular_slope(jumps, view, k, u, left) + _singular_slope(
                jumps, view, k + 1, u - 1, right
            )
            out[point] += total / theta.size


@inline
def _bicubic(table: np.ndarray, x1: float, x2: float) -> float:
    row, column = int(x2), int(x1)
    down, (a, b, c, d) = cubic_weights(x2 - row), cubic_weights(x1 - column)
    total = 0.0
    for k in range(4):
        line = table[row + k - 1]
        total += down[k] * (
            a * line[column - 1] + b * line[column] + c * line[column + 1] + d * line[column + 2]
        )
    return total


@inline
def _gauss(
    attenuation: AttenuationTable, rho: float, cos: float, sin: float, start: float, stop: float
) -> float:
    """The integral of F along a ray, by the two-point rule on each panel."""
    table, fineness, panels, _ = attenuation
    if stop <= start:
        return 0.0
    middle, width, total = (table.shape[0] - 1) / 2, (stop - start) / panels, 0.0
    for panel in range(panels):
        for node in (0.5 - np.sqrt(3.0) / 6, 0.5 + np.sqrt(3.0) / 6):
            tau = start + (panel + node) * width
            x1, x2 = tau * cos - rho * sin, tau * sin + rho * cos
            total += _bicubic(table, middle + x1 * fineness, middle + x2 * fineness)
    return total * width / 2


@kernel
def mean_r(
    splines: Any, attenuation: AttenuationTable, theta: np.ndarray, axis: float, points: Any, out: np.ndarray
) -> None:
    """Add the means of r sin(theta) and r cos(theta), from the splines of f, f^c and f^s."""
    (f, f_c, f_s), (x1, x2), radius = splines, points, attenuation.radius
    for view in range(theta.size):
        cos, sin = np.cos(theta[view]), np.sin(theta[view])
        for point in range(x1.size):
            rho, tau = x2[point] * cos - x1[point] * sin, x1[point] * cos + x2[point] * sin
            place = _locate(axis + rho)
            k, u = place[0], place[1]
            whole_line = _cubic(f[0], view, k, u)
            edge = np.sqrt(max(radius * radius - rho * rho, 0.0))
            if tau >= -_ON_KNOT:  # rounding must not choose the branch at tau = 0
                depth = _gauss(attenuation, rho, cos, sin, tau, edge)
            else:
                depth = whole_line - _gauss(attenuation, rho, cos, sin, -edge, tau)
            phase = _hilbert(f, view, place) / (2 * np.pi)
            with_cos = _hilbert(f_c, view, place) / np.pi + 2 * _cubic(f_s[0], view, k, u)
            with_sin = _hilbert(f_s, view, place) / np.pi - 2 * _cubic(f_c[0], view, k, u)
            r = np.exp(depth - whole_line / 2) * (np.cos(phase) * with_cos + np.sin(phase) * with_sin)
            out[point, 0] += r * sin / theta.size
            out[point, 1] += r * cos / theta.size

"""Whether any activity could have given the data, under the stated geometry and under likely mistakes.

Each reading of the geometry is fitted on a coarse grid by OSEM. A reading that leaves far less of the
data unexplained than the stated one is reported.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from recon.core.errors import InputError
from recon.core.geometry import TURN, Geometry, Grid, angular_order
from recon.core.resample import resample
from recon.methods import osem
from recon.methods.problem import Problem
from recon.operators.alignment import find_centre
from recon.operators.attenuation import MAX_LINE_INTEGRAL, Attenuation
from recon.operators.projection import project

_BINS, _VIEWS, _SLABS = 48, 48, 8
_FAR_LESS = 0.7  # of the stated reading's misfit
_AS_GOOD = 1.25  # of the best reading's


@dataclass(frozen=True, eq=False)
class _Reading:
    data: np.ndarray  # [slab, theta, rho]
    theta: np.ndarray
    first: float  # the angle of the file's first view
    rho: np.ndarray
    mu: np.ndarray | None


@dataclass(frozen=True)
class Mistake:
    """`kind` is side, direction, bins, centre, arc, map-x1, map-x2 or map-scale."""

    kind: str
    value: float = 0.0  # the axis's rho, or the factor for the arc or the map


def _misfit(reading: _Reading, grid: Grid) -> float:
    """Chi-squared over the total, which does not depend on the data's scale."""
    rows = np.interp(grid.points, *_ascending(reading.rho), left=-9, right=-9)
    data = reading.data @ np.maximum(1 - np.abs(rows - np.arange(reading.rho.size)[:, None]), 0)
    data = np.maximum(data / data.max(), 0).astype(np.float32)
    geometry = Geometry(reading.theta, grid.size, grid.spacing)
    axes = (grid.points, grid.points)
    attenuation = None if reading.mu is None else Attenuation(reading.mu, np.arange(len(data)), axes)
    problem = Problem("spect" if attenuation else "pet", data, attenuation, geometry, grid)
    model = project(osem.reconstruct(problem, osem.Options(6, 8)), reading.mu, geometry, grid)
    return float(((data - model) ** 2 / ((data + model) / 2 + 0.1 * data.mean())).sum() / data.sum())


def _ascending(rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(rho)
    return rho[order], order.astype(float)


def _coarse(problem: Problem, first: float) -> tuple[_Reading, Grid]:
    geometry, totals = problem.geometry, problem.data.sum(axis=(1, 2))
    grid = Grid.across(geometry.radius, min(_BINS, geometry.bins))
    busy = np.flatnonzero(totals >= 0.2 * totals.max())
    slabs = [slab[:6] for slab in np.array_split(busy, min(math.ceil(busy.size / 4), _SLABS))]
    order = angular_order(geometry.theta)
    groups = np.array_split(np.arange(order.size), order.size // max(order.size // _VIEWS, 1))
    unwrapped = first + np.unwrap(geometry.theta - first)[order]
    summed = np.array([problem.data[slab].sum(axis=0, dtype=float)[order] for slab in slabs])
    # The circular mean, brought back to the turn in which the views were counted.
    theta = np.array(
        [unwrapped[g[0]] + np.angle(np.exp(1j * (unwrapped[g] - unwrapped[g[0]])).sum()) for g in groups]
    )
    data = np.stack([summed[:, group].mean(axis=1) for group in groups], axis=1)
    data = ndimage.gaussian_filter1d(data, 0.8 * grid.spacing / geometry.spacing, mode="constant")
    mu = None
    if (maps := problem.attenuation) and maps.axes:
        means = np.array([maps.values[maps.index[slab]].mean(axis=0) for slab in slabs]) * maps.scale
        mu = (np.maximum(resample(means, *maps.axes, grid.points), 0) * grid.disc).astype(np.float32)
    return _Reading(data, theta, first, geometry.rho, mu), grid


def _mended(reading: _Reading, mistake: Mistake) -> _Reading:
    theta, rho, mu, first = reading.theta, reading.rho, reading.mu, reading.first
    if mu is not None and mistake.kind.startswith("map"):
        maps = {"map-x1": mu[:, :, ::-1], "map-x2": mu[:, ::-1], "map-scale": mu * np.float32(mistake.value)}
        return replace(reading, mu=maps[mistake.kind])
    theta, rho = {
        "side": (theta + math.pi, -rho),
        "direction": (2 * first - theta, rho),
        "bins": (theta, -rho),
        "centre": (theta, rho - mistake.value),
        "arc": (first + (theta - first) * mistake.value, rho),
    }[mistake.kind]
    return replace(reading, theta=theta, rho=rho)


def _candidates(
    problem: Problem, reading: _Reading, grid: Grid, own_map: bool, assumed_arc: bool
) -> list[Mistake]:
    geometry, found = problem.geometry, []
    try:
        axis = geometry.rho[0] + find_centre(reading.data, reading.theta) * geometry.spacing
    except InputError:
        axis = 0.0
    if 0.4 * geometry.spacing < abs(axis) < geometry.radius / 2:
        found.append(Mistake("centre", axis))
    if assumed_arc:
        found.append(Mistake("arc", 0.5 if np.ptp(reading.theta) > 0.75 * TURN else 2))
    if reading.mu is None:
        return found
    found += [Mistake("side"), Mistake("map-scale", 0.1)]
    if 10 * reading.mu.sum(axis=2).max() * grid.spacing < MAX_LINE_INTEGRAL:
        found.append(Mistake("map-scale", 10))
    # An outline found from the data turns and mirrors with them, so other flips look like the side's.
    return found + ([Mistake(kind) for kind in ("direction", "bins", "map-x1", "map-x2")] if own_map else [])


def likely_mistakes(problem: Problem, own_map: bool = True, assumed_arc: bool = False) -> list[Mistake]:
    """The mistakes whose mending explains the data far better, best first; none if the geometry fits.

    Views are in the file's order. PET data are taken as they are, so they should be corrected first.
    """
    if not problem.data.sum(axis=(1, 2)).max() > 0:
        return []
    if problem.modality == "pet":
        problem = replace(problem, attenuation=None)
    reading, grid = _coarse(problem, float(problem.geometry.theta[0]))
    candidates = _candidates(problem, reading, grid, own_map, assumed_arc)
    misfits = {mistake: _misfit(_mended(reading, mistake), grid) for mistake in candidates}
    if not misfits or min(misfits.values()) > _FAR_LESS * _misfit(reading, grid):
        return []
    ranked = sorted(misfits, key=misfits.__getitem__)
    return [mistake for mistake in ranked if misfits[mistake] <= _AS_GOOD * misfits[ranked[0]]]

"""The body's outline, from the edges of its shadow in emission data.

An outline is convex, and is held as its support function: its reach from the axis in each direction.
"""

import numpy as np
from scipy import ndimage

from recon.core.geometry import TURN, Geometry, Grid

DIRECTIONS = np.arange(120) * (TURN / 120)
_EDGE = 0.2  # of the shadow's typical level; scatter beside the body stays below it


def _edge_level(views: np.ndarray) -> float:
    level = 0.02 * views.max()
    for _ in range(4):
        level = _EDGE * float(np.median(views[views >= level]))
    return level


def _last_crossing(views: np.ndarray, level: float) -> np.ndarray:
    """For each view, the fractional index at which it last falls below the level; NaN if never above."""
    above = views > level
    last = views.shape[1] - 1 - np.argmax(above[:, ::-1], axis=1)
    inner, outer = np.take_along_axis(np.pad(views, ((0, 0), (0, 1))), last[:, None] + [0, 1], 1).T
    return np.where(above.any(axis=1), last + (inner - level) / np.maximum(inner - outer, 1e-300), np.nan)


def _reach(views: np.ndarray, geometry: Geometry, level: float) -> np.ndarray:
    rho = geometry.rho
    ahead = rho[0] + _last_crossing(views, level) * geometry.spacing
    behind = _last_crossing(views[:, ::-1], level) * geometry.spacing - rho[-1]
    normals = np.concatenate([geometry.theta + TURN / 4, geometry.theta - TURN / 4])
    edges = np.concatenate([ahead, behind])
    seen = np.isfinite(edges)
    if seen.mean() < 0.5:
        return np.full(DIRECTIONS.size, np.nan)
    order = np.argsort(normals[seen] % TURN)
    steady = ndimage.median_filter(edges[seen][order], max(int(seen.sum()) // 48, 1) * 2 + 1, mode="wrap")
    reach = np.interp(DIRECTIONS, normals[seen][order], steady, period=TURN)
    return ndimage.gaussian_filter1d(reach, 1.5, mode="wrap")


def find(data: np.ndarray, geometry: Geometry) -> np.ndarray:
    """[slice, direction] from [slice, theta, rho]. A slice with next to no counts has NaN."""
    order = np.argsort(geometry.theta % TURN)
    geometry, totals = geometry.with_views(geometry.theta[order]), data.sum(axis=(1, 2), dtype=float)
    reaches = np.full((len(data), DIRECTIONS.size), np.nan)
    for index in np.flatnonzero(totals > max(0.01 * totals.max(), 0)):
        views = data[max(index - 1, 0) : index + 2].sum(axis=0, dtype=float)[order]
        views = ndimage.gaussian_filter(views, (order.size / 150, 0.6), mode="nearest")
        reaches[index] = _reach(views, geometry, _edge_level(views))
    return reaches


def ellipse(along_x1: float, along_x2: float) -> np.ndarray:
    return np.hypot(along_x1 * np.cos(DIRECTIONS), along_x2 * np.sin(DIRECTIONS))


def inside(reach: np.ndarray, grid: Grid) -> np.ndarray:
    """The share of each pixel that lies within an outline."""
    x1, x2 = (np.outer(part(DIRECTIONS), grid.points).astype(np.float32) for part in (np.cos, np.sin))
    room = np.nan_to_num(reach, nan=-np.inf).astype(np.float32)[:, None] - x2
    depth = np.array([(row[:, None] - x1).min(axis=0) for row in room.T])
    return np.clip(depth / grid.spacing + 0.5, 0, 1) * grid.disc

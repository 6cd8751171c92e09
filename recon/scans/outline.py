"""The body's outline, from the edges of its shadow in emission data.

An outline is convex, and is held as its support function: its reach from the axis in each direction.
"""

import numpy as np
from scipy import ndimage

from recon.core.geometry import TURN, Geometry, Grid

DIRECTIONS = np.arange(120) * (TURN / 120)
_EDGE = 0.2  # of the shadow's typical level; scatter beside the body stays below it
_LEVEL = 0.45  # a shadow's lower quartile over its upper: about 0.7 for a body, and 0.2 for a halo
_WIDER = 1.3  # than an outline, for what lies around it to be more than its blur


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


def _is_body(shadow: np.ndarray, reach: np.ndarray, geometry: Geometry) -> bool:
    """A body's shadow is level, and ends within the detector. A halo fades, and a background goes on."""
    low, high = np.quantile(shadow, [0.25, 0.75])
    return bool(low > _LEVEL * high and np.median(reach) < geometry.radius - geometry.spacing)


def _outermost(views: np.ndarray, geometry: Geometry, is_faint: bool) -> np.ndarray:
    """The outline of the brightest shadow; or, if that is a hot organ's, of the faint body around it."""
    reach = _reach(views, geometry, level := _edge_level(views))
    if is_faint and not _is_body(views[views >= level], reach, geometry):
        return reach * np.nan
    for _ in range(2):
        rest = views[~ndimage.binary_dilation(views >= level, np.ones((1, 7)))]
        if not rest.max(initial=0) > 0:
            break
        wider = _reach(views, geometry, level := _edge_level(rest))
        if wider.mean() > _WIDER * reach.mean() and _is_body(rest[rest >= level], wider, geometry):
            return wider
    return reach


def find(data: np.ndarray, geometry: Geometry) -> np.ndarray:
    """[slice, direction] from [slice, theta, rho]. A slice with next to no counts has NaN."""
    order, by_view = np.argsort(geometry.theta % TURN), data.sum(axis=(0, 2), dtype=float)
    order = order[by_view[order] >= 0.01 * np.quantile(by_view, 0.9)]  # A blank view has no shadow.
    geometry, totals = geometry.with_views(geometry.theta[order]), data.sum(axis=(1, 2), dtype=float)
    reaches = np.full((len(data), DIRECTIONS.size), np.nan)
    for index in np.flatnonzero(totals > 0):
        views = data[max(index - 1, 0) : index + 2].sum(axis=0, dtype=float)[order]
        views = ndimage.gaussian_filter(views, (order.size / 150, 0.6), mode="nearest")
        reaches[index] = _outermost(views, geometry, totals[index] < 0.01 * totals.max())
    return _steadied(reaches, totals)


def _steadied(reaches: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Noise may hide a faint body, or feign one, in one slice alone. A real taper loses counts too."""
    usual = ndimage.median_filter(np.nan_to_num(reaches), (5, 1), mode="mirror")
    size, usual_size = reaches.mean(axis=1), usual.mean(axis=1)
    is_full = totals > 0.8 * ndimage.median_filter(totals, 5, mode="mirror")
    is_stray = (size > _WIDER * usual_size) | (is_full & (_WIDER * size < usual_size))
    return np.where((is_stray & (usual_size > 0))[:, None], usual, reaches)


def ellipse(along_x1: float, along_x2: float) -> np.ndarray:
    return np.hypot(along_x1 * np.cos(DIRECTIONS), along_x2 * np.sin(DIRECTIONS))


def inside(reach: np.ndarray, grid: Grid) -> np.ndarray:
    """The share of each pixel that lies within an outline."""
    x1, x2 = (np.outer(part(DIRECTIONS), grid.points).astype(np.float32) for part in (np.cos, np.sin))
    room = np.nan_to_num(reach, nan=-np.inf).astype(np.float32)[:, None] - x2
    depth = np.array([(row[:, None] - x1).min(axis=0) for row in room.T])
    return np.clip(depth / grid.spacing + 0.5, 0, 1) * grid.disc

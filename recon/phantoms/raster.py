"""Phantoms on a grid: the truth that errors are measured against, and its regions."""

import functools
from collections.abc import Callable

import numpy as np
import scipy

from recon.phantoms.shapes import Phantom, Shape
from recon.phantoms.voxels import AnyPhantom, VoxelPhantom, averaged

_SECTIONS = 4  # of a slice
_SUBSAMPLES = 16  # a side, in pixels that an edge may cross


def over_slices(phantom: Phantom, of_place: Callable[[float], np.ndarray]) -> np.ndarray:
    """The mean over each slice's thickness, for a stack; else the value at the place 0."""
    if phantom.slices is None:
        return of_place(0)
    places = phantom.finer(_SECTIONS).slices
    return np.array(
        [sum(map(of_place, sections)) / _SECTIONS for sections in np.reshape(places, (-1, _SECTIONS))]  # type: ignore[arg-type]
    )


def truth(phantom: Phantom, points: np.ndarray) -> np.ndarray:
    """[slice,] x2, x1"""
    painted = functools.cache(lambda shape: _painted(shape, points))
    image = over_slices(
        phantom, lambda place: sum(map(painted, phantom.section(place).shapes), np.zeros((points.size,) * 2))
    )
    # Values that add up to nothing, as in cold lungs, must be exactly zero.
    image[np.abs(image) < 1e-14 * np.abs(image).max()] = 0
    return image


def _painted(shape: Shape, points: np.ndarray) -> np.ndarray:
    """Ellipses are averaged over each pixel; smooth shapes are sampled."""
    image, pixel = np.zeros((points.size,) * 2), points[1] - points[0]
    near = shape.window(points, pixel)
    x1, x2 = np.meshgrid(points[near[1]], points[near[0]])
    image[near] = shape.at(x1, x2) if shape.is_smooth else _area_average(shape, x1, x2, pixel)
    return image


def _area_average(shape: Shape, x1: np.ndarray, x2: np.ndarray, pixel: float) -> np.ndarray:
    values = shape.at(x1, x2)
    edge = np.abs(np.sqrt(shape.radius_squared(x1, x2)) - 1) * min(shape.semi_axes) < 0.75 * pixel
    for x, limit in zip((x1, x1, x2, x2), shape.within or (), strict=False):
        edge |= np.abs(x - limit) < 0.75 * pixel
    shifts = ((np.arange(_SUBSAMPLES) + 0.5) / _SUBSAMPLES - 0.5) * pixel
    inside = shape.at(x1[edge][:, None, None] + shifts, x2[edge][:, None, None] + shifts[:, None])
    values[edge] = inside.mean(axis=(1, 2))
    return values


def owners(phantom: AnyPhantom, points: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The regions' names, and each pixel's place among them; -1 for none."""
    if isinstance(phantom, VoxelPhantom):
        if phantom.regions is None or not phantom.region_labels:
            return [], np.array(-1)
        labels = phantom.region_labels
        shares = np.array([averaged(phantom.regions == label, points) for label in labels.values()])
        return list(labels), np.where(shares.max(axis=0) > 0.5, shares.argmax(axis=0), -1)
    x1, x2 = np.meshgrid(points, points)
    named = list(dict.fromkeys(shape.region for shape in phantom.shapes if shape.region))
    places = [0] if phantom.slices is None else phantom.slices
    owner = np.full((len(places), *x1.shape), -1)
    for plane, place in zip(owner, places, strict=True):
        for shape in phantom.section(place).shapes:  # a pixel belongs to the last shape that contains it
            near = shape.window(points, points[1] - points[0])
            plane[near][shape.contains(x1[near], x2[near])] = (
                named.index(shape.region) if shape.region else -1
            )
    return named, owner[0] if phantom.slices is None else owner


def cores(names: list[str], owner: np.ndarray, points: np.ndarray, margin: float) -> dict[str, np.ndarray]:
    """The pixels of each named region that lie `margin` from its edge, or its core if it is thinner."""
    masks = {}
    for index, name in enumerate(names):
        planes = (owner == index).reshape(-1, points.size, points.size)
        depth = np.reshape(
            [scipy.ndimage.distance_transform_edt(plane, points[1] - points[0]) for plane in planes],
            owner.shape,
        )
        if depth.any():
            masks[name] = depth >= min(margin, 0.6 * depth.max())
    return masks

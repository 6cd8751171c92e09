"""Phantoms on a grid: the truth that errors are measured against, and its regions."""

import numpy as np
from scipy import ndimage

from recon.phantoms.shapes import Phantom, Shape
from recon.phantoms.voxels import AnyPhantom, VoxelPhantom, averaged

_SUBSAMPLES = 16  # a side, in pixels that an edge may cross


def truth(phantom: Phantom, points: np.ndarray) -> np.ndarray:
    """An [x2, x1] image. Ellipses are averaged over each pixel; bumps, which have no edge, are sampled."""
    x1, x2 = np.meshgrid(points, points)
    image = np.zeros(x1.shape)
    for shape in phantom.shapes:
        image += shape.at(x1, x2) if shape.power else _area_average(shape, x1, x2, points[1] - points[0])
    # Values that add up to nothing, as in cold lungs, must be exactly zero.
    image[np.abs(image) < 1e-14 * np.abs(image).max()] = 0
    return image


def _area_average(shape: Shape, x1: np.ndarray, x2: np.ndarray, pixel: float) -> np.ndarray:
    values = shape.at(x1, x2)
    edge = np.abs(np.sqrt(shape.radius_squared(x1, x2)) - 1) * min(shape.semi_axes) < 0.75 * pixel
    shifts = ((np.arange(_SUBSAMPLES) + 0.5) / _SUBSAMPLES - 0.5) * pixel
    inside = shape.at(x1[edge][:, None, None] + shifts, x2[edge][:, None, None] + shifts[:, None])
    values[edge] = inside.mean(axis=(1, 2))
    return values


def _owners(phantom: AnyPhantom, points: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The regions' names, and each pixel's place among them; -1 for none."""
    if isinstance(phantom, VoxelPhantom):
        if phantom.regions is None:
            return [], np.array(-1)
        names = np.unique(phantom.regions.values[phantom.regions.values > 0])
        shares = np.array([averaged(phantom.regions == name, points) for name in names])
        return [f"region_{name:.0f}" for name in names], np.where(
            shares.max(axis=0) > 0.5, shares.argmax(axis=0), -1
        )
    x1, x2 = np.meshgrid(points, points)
    named = list(dict.fromkeys(shape.region for shape in phantom.shapes if shape.region))
    owner = np.full(x1.shape, -1)
    for shape in phantom.shapes:  # a pixel belongs to the last shape that contains it
        owner[shape.radius_squared(x1, x2) < 1] = named.index(shape.region) if shape.region else -1
    return named, owner


def regions(phantom: AnyPhantom, points: np.ndarray, margin: float) -> dict[str, np.ndarray]:
    """The pixels of each named region that lie `margin` from its edge, or its core if it is thinner."""
    names, owner = _owners(phantom, points)
    masks = {}
    for index, name in enumerate(names):
        planes = (owner == index).reshape(-1, points.size, points.size)
        depth = np.reshape(
            [ndimage.distance_transform_edt(plane, points[1] - points[0]) for plane in planes], owner.shape
        )
        if depth.any():
            masks[name] = depth >= min(margin, 0.6 * depth.max())
    return masks

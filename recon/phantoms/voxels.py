"""Phantoms that are images. A voxel is a box of constant value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import scipy
import xarray as xr

from recon.core import label_images
from recon.core.inputs import IMAGE
from recon.core.units import length_ratio
from recon.phantoms.shapes import Phantom


def _overlaps(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """[target, source]: the share of each target pixel that each source pixel covers."""
    half_source, half_target = (source[1] - source[0]) / 2, (target[1] - target[0]) / 2
    common = np.minimum(target[:, None] + half_target, source + half_source) - np.maximum(
        target[:, None] - half_target, source - half_source
    )
    return np.where(common > 1e-9 * half_target, common, 0) / (2 * half_target)


def averaged(image: xr.DataArray, points: np.ndarray) -> np.ndarray:
    """The mean of an image [..., x2, x1] over each pixel of a square grid."""
    down, across = (_overlaps(image[dim].values, points) for dim in IMAGE)
    return down @ image.values @ across.T


def reach(image: xr.DataArray) -> float:
    """From the axis to the farthest corner of a voxel that is not zero."""
    x2, x1 = (np.abs(image[dim].values) + abs(float(image[dim][1] - image[dim][0])) / 2 for dim in IMAGE)
    filled = (image != 0).any([dim for dim in image.dims if dim not in IMAGE]).transpose(*IMAGE).values
    return float(np.hypot(x2[:, None], x1)[filled].max(initial=0))


def middle(image: xr.DataArray) -> dict[str, float]:
    return {dim: float(image[dim].values[[0, -1]].mean()) for dim in IMAGE}


def moved(
    image: xr.DataArray, origin: dict[str, float], ratio: float = 1, unit: str | None = None
) -> xr.DataArray:
    """With its coordinates measured from `origin`, and then multiplied into another unit."""
    return image.assign_coords(
        {
            dim: (
                dim,
                (image[dim].values - origin[dim]) * ratio,
                {"units": unit} if unit else image[dim].attrs,
            )
            for dim in IMAGE
        }
    )


def is_centred(image: xr.DataArray) -> bool:
    """To a pixel, because programs differ on where the middle of an even size lies."""
    return all(abs(at) <= abs(float(image[dim][1] - image[dim][0])) for dim, at in middle(image).items())


@dataclass(frozen=True, eq=False)
class VoxelPhantom:
    name: str
    image: xr.DataArray  # [slice,] x2, x1, about the axis, in `length_unit`
    field_radius: float
    length_unit: str | None
    units: str
    attenuation: "Phantom | VoxelPhantom | None" = None
    regions: xr.DataArray | None = None
    region_names: Mapping[str, str] = field(default_factory=dict)  # by their labels, as text

    @property
    def pixel(self) -> float:
        return min(float(self.image[dim][1] - self.image[dim][0]) for dim in IMAGE)

    @property
    def slices(self) -> np.ndarray | None:
        if "slice" not in self.image.dims:
            return None
        places = self.image["slice"]
        return places.values * (
            length_ratio(places.units, self.length_unit) if "units" in places.attrs else self.pixel
        )

    def scaled(self, factor: float) -> "VoxelPhantom":
        return replace(self, image=self.image * factor)

    def shifted(self, along_x1: float, along_x2: float = 0) -> "VoxelPhantom":
        return replace(self, image=moved(self.image, {"x1": -along_x1, "x2": -along_x2}))

    @property
    def region_labels(self) -> dict[str, float]:
        """By the regions' names."""
        labels = np.array([]) if self.regions is None else np.unique(self.regions.values)
        return {
            self.region_names.get(f"{label:.0f}", f"region_{label:.0f}"): label
            for label in labels[labels > 0]
        }

    def healed(self, region: str) -> "VoxelPhantom":
        """With the region at the median value of the voxels that border it."""
        assert self.regions is not None
        inside = label_images.on_grid_of(self.regions, self.image).reshape(self.image.shape)
        inside = inside == self.region_labels[region]
        around = scipy.ndimage.binary_dilation(inside, iterations=2) & ~inside
        values = np.where(inside, np.median(self.image.values[around]), self.image.values)
        return replace(self, image=self.image.copy(data=values))


AnyPhantom = Phantom | VoxelPhantom

"""From a file's voxels and their affine to a volume along the patient's axes."""

import itertools
from pathlib import Path

import numpy as np
import scipy
import xarray as xr

from recon.core import patient
from recon.core.errors import InputError
from recon.formats.reading import noted, require_size, volume

_SAME_PLACE = 0.05  # voxels, by which the farthest one may lie off a grid along the axes


def _upright(
    values: np.ndarray, affine: np.ndarray, along: np.ndarray, path: Path
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On a grid along the patient's axes: the values, which of them the file covers, and its affine."""
    spacings = np.abs(affine[range(3), along])
    ends = np.array(list(itertools.product(*((0, size - 1) for size in values.shape))))
    corners = ends @ affine[:3, :3].T + affine[:3, 3]
    shape = np.ceil(np.ptp(corners, axis=0) / spacings - 0.5).astype(int) + 1
    require_size(shape, path)
    grid = np.diag([*spacings, 1.0])
    grid[:3, 3] = corners.mean(axis=0) - (shape - 1) / 2 * spacings
    to_file = np.linalg.solve(np.vstack([affine[:3], [0, 0, 0, 1]]), grid)
    # Whole numbers may be labels, which must not be blended.
    order, outside = int(np.any(values % 1)), min(values.min(), 0)
    found = scipy.ndimage.affine_transform(values, to_file, output_shape=shape, order=order, mode="nearest")
    covered = scipy.ndimage.affine_transform(
        np.ones(values.shape, "u1"), to_file, output_shape=shape, order=0, mode="grid-constant"
    )
    return np.where(covered, found, outside), covered > 0, grid


def oriented_volume(
    values: np.ndarray, affine: np.ndarray, units: str, path: Path, is_placed: bool = True
) -> xr.DataArray:
    """From voxels [i, j, k] and their affine to the patient's left, back and head, in mm.

    The affine needs only its first three rows. `is_placed` says whether its origin is the patient's.
    One that is tilted is resampled, and its coordinate `covered` says where the file has voxels.
    """
    steps, covered = affine[:3, :3], None
    if not (np.isfinite(affine).all() and np.linalg.matrix_rank(steps) == 3):
        raise InputError(f"The voxels of {path} have no size or no direction along one of its axes.")
    cosines = np.abs(steps) / np.linalg.norm(steps, axis=0)
    # The voxel axis that runs along each of the patient's.
    along = np.array(max(itertools.permutations(range(3)), key=lambda order: cosines[range(3), order].sum()))
    drift = np.abs(steps) @ (np.array(values.shape) - 1) / np.abs(steps[range(3), along])
    if np.any(drift - (np.array(values.shape)[along] - 1) > _SAME_PLACE):
        tilt = np.degrees(np.arccos(cosines[range(3), along].min()))
        (values, covered, affine), along = _upright(values, affine, along, path), np.arange(3)
    x1, x2, slices = (
        (affine[k, 3] + affine[k, axis] * np.arange(values.shape[axis])) * sign
        for k, (axis, sign) in enumerate(zip(along, (1, -1, -1), strict=True))
    )
    array = volume(values.transpose(along[::-1]), slices, x2, x1, float(abs(affine[2, along[2]])), units)
    array = patient.placed(array, (0, 0, 0) if is_placed else None)
    if covered is not None:
        array.coords["covered"] = (array.dims, covered.T)
        array = noted(array, f"it is tilted by {tilt:.2g} degrees, and was resampled")
    return array.isel({dim: slice(None, None, -1) for dim in array.dims if array[dim][0] > array[dim][-1]})

"""NRRD volumes, as 3D Slicer writes its images and its segmentations."""

from pathlib import Path

import nrrd
import numpy as np
import xarray as xr

from recon.core import patient
from recon.core.errors import InputError
from recon.formats.reading import Options, noted, require_size
from recon.formats.voxels import oriented_volume

# The signs that lead to left, posterior and superior.
_SPACES = {"lps": (1, 1, 1), "ras": (-1, -1, 1), "las": (1, -1, 1)}
_MILLIMETRES = {"mm": 1, "cm": 10, "m": 1e3, "um": 1e-3, "microns": 1e-3}


def data_file(path: Path) -> Path:
    try:
        header = nrrd.read_header(str(path))
    except (nrrd.NRRDError, ValueError) as error:
        raise InputError(f"{path} has no NRRD header: {error}") from None
    name = header.get("data file", header.get("datafile", path.name))
    if not (path.parent / name).is_file():
        raise InputError(f"The data file {name} is missing. {path} names it: put it beside the header.")
    return path.parent / name


def read(path: Path, options: Options) -> xr.DataArray:
    data_file(path)
    header = nrrd.read_header(str(path))
    sizes, directions = header["sizes"], header.get("space directions")
    require_size(sizes, path)
    spatial = np.ones(len(sizes), bool) if directions is None else np.isfinite(directions).all(axis=1)
    if np.prod(sizes[~spatial]) > 1 or spatial.sum() not in (2, 3):
        raise InputError(
            f"{path} is not one volume: it has the sizes {sizes.tolist()}. If its segments overlap, and so "
            "lie in layers, export them as one label map."
        )
    values, count = nrrd.read(str(path))[0].reshape((*sizes[spatial], 1)[:3]), int(spatial.sum())
    words = header.get("space", "").lower().split("-")
    signs, affine = _SPACES.get("".join(word[0] for word in words) if words[1:] else words[0]), np.eye(4)
    steps = np.diag(header.get("spacings", np.ones(count))) if directions is None else directions[spatial].T
    affine[: len(steps), :count], affine[: len(steps), 3] = steps, header.get("space origin", 0)
    unit = (header.get("space units") or header.get("units") or ["mm"])[0] or "mm"
    if unit not in _MILLIMETRES:
        raise InputError(f"{path} has lengths in {unit!r}. These are read: {', '.join(_MILLIMETRES)}.")
    affine[:3] *= np.array(signs or (1, 1, 1))[:, None] * _MILLIMETRES[unit]
    array = oriented_volume(values, affine, "a.u.", path)
    if not signs:
        return noted(array, "the file states no orientation; its axes were taken to run left, back, up")
    return patient.placed(array, (0, 0, 0) if "space origin" in header else None)

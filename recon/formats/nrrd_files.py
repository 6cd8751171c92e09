"""NRRD volumes, as 3D Slicer writes its images and its segmentations."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nrrd
import numpy as np
import xarray as xr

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


def _along_axes(header: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Each axis's spacing and first sample, with NaN for what is not stated.

    An axis's limits are its outer samples if those are nodes, and else the outer edges of its cells.
    """
    sizes = header["sizes"]
    spacings, lowest, highest = (
        np.array(header.get(key, header.get(key.replace(" ", ""), np.full(len(sizes), np.nan))), float)
        for key in ("spacings", "axis mins", "axis maxs")
    )
    centring = header.get("centers", header.get("centerings", ["cell"] * len(sizes)))
    are_nodes = np.array(centring.split() if isinstance(centring, str) else centring) == "node"
    spacings = np.where(np.isnan(spacings), (highest - lowest) / np.maximum(sizes - are_nodes, 1), spacings)
    lowest = np.where(np.isnan(lowest), highest - spacings * (sizes - are_nodes), lowest)
    return spacings, lowest + np.where(are_nodes, 0, np.nan_to_num(spacings, nan=1) / 2)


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
    spacings, first = _along_axes(header)
    steps = np.diag(np.nan_to_num(spacings, nan=1)) if directions is None else directions[spatial].T
    affine[: len(steps), :count] = steps
    affine[: len(steps), 3] = header.get("space origin", np.nan_to_num(first) if directions is None else 0)
    units = [unit or "mm" for unit in header.get("space units") or header.get("units") or ["mm"]]
    if unknown := [unit for unit in units if unit not in _MILLIMETRES]:
        raise InputError(f"{path} has lengths in {unknown[0]!r}. These are read: {', '.join(_MILLIMETRES)}.")
    lengths = [_MILLIMETRES[unit] for unit in (units + units[-1:] * 2)[:3]]
    affine[:3] *= np.multiply(signs or (1, 1, 1), lengths)[:, None]
    array = oriented_volume(
        values,
        affine,
        header.get("sample units", "a.u.").strip('"') or "a.u.",
        path,
        is_placed=bool(signs) and "space origin" in header,
    )
    if any(key.replace(" ", "") in ("oldmin", "oldmax") for key in header):
        array = noted(array, "its values are as stored: `old min` and `old max` were not applied")
    if directions is None and np.isnan(spacings).any():
        array = noted(array, f"the file states no spacing along some axes, so 1 {units[0]} was taken")
    if not signs:
        array = noted(array, "the file states no orientation; its axes were taken to run left, back, up")
    return array

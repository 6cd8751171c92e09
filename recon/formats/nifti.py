"""NIfTI volumes. x1 points to the patient's left, x2 to the front, and slice to the feet."""

import gzip
import os
import re
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import xarray as xr

from recon.core import patient
from recon.core.errors import InputError
from recon.formats.reading import Options, noted, require_bytes, require_size
from recon.formats.voxels import oriented_volume
from recon.formats.writing import as_stack, in_millimetres

_NO_POSITION = b"no position"
_TO_RAS = np.array([-1, 1, -1])  # from (x1, x2, slice), and back


def read(path: Path, options: Options) -> xr.DataArray:
    image: Any = nibabel.load(path)
    header, proxy = image.header, image.dataobj
    stated = require_size(image.shape, path) * proxy.dtype.itemsize + proxy.offset
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        require_bytes(stated, file.seek(0, os.SEEK_END), path)
    if len(image.shape) < 2 or any(size > 1 for size in image.shape[3:]):
        raise InputError(f"{path} has the shape {image.shape}, which is not one volume. Save a single frame.")
    values = np.asarray(proxy).reshape((*image.shape, 1)[:3])
    to_millimetres = {"meter": 1e3, "micron": 1e-3}.get(header.get_xyzt_units()[0], 1)
    # The description is free text that may name a patient, so nothing else of it is kept.
    units = re.fullmatch(r"spline-recon, units: (.+)", header["descrip"].item().decode("utf-8", "replace"))
    affine = np.diag([-to_millimetres, -to_millimetres, to_millimetres, 1]) @ image.affine
    is_oriented = header["sform_code"] or header["qform_code"]
    is_placed = is_oriented and header["intent_name"].item() != _NO_POSITION
    array = oriented_volume(values, affine, units[1] if units else "a.u.", path, is_placed)
    if not is_oriented:
        array = noted(array, "the file states no orientation; its axes were taken to run left, front, up")
    return array


def write(array: xr.DataArray, path: Path) -> None:
    stack, first, steps = in_millimetres(as_stack(array, "NIfTI"), "NIfTI")
    affine = nibabel.affines.from_matvec(np.diag(steps[::-1] * _TO_RAS), first[::-1] * _TO_RAS)
    origin = patient.origin_of(array)
    affine[:3, 3] += 0 if origin is None else origin * [-1, -1, 1]
    image = nibabel.Nifti1Image(stack.values.T.astype(np.result_type(stack.dtype, np.float32)), affine)
    # Without a position the directions still hold, and a viewer needs them to tell left from right.
    for set_form in (image.set_qform, image.set_sform):
        set_form(affine, "aligned" if origin is None else "scanner")
    image.header["intent_name"] = _NO_POSITION if origin is None else b""
    image.header.set_xyzt_units("unknown" if stack["x1"].attrs.get("units") in (None, "pixel") else "mm")
    image.header["descrip"] = f"spline-recon, units: {array.attrs.get('units', 'a.u.')}".encode()[:79]
    content = image.to_bytes()
    path.write_bytes(gzip.compress(content, 1, mtime=0) if path.suffix.lower() == ".gz" else content)

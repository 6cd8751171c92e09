"""NIfTI volumes. x1 points to the patient's left, x2 to the front, and slice to the feet."""

import gzip
import re
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.formats.reading import Options, noted, require_bytes, require_size, volume
from recon.formats.writing import as_stack, in_millimetres

_TO_RAS = np.array([-1, 1, -1])  # from (x1, x2, slice), and back


def _stored_bytes(path: Path) -> int:
    if path.suffix.lower() != ".gz":
        return path.stat().st_size
    with gzip.open(path) as file:
        return sum(map(len, iter(lambda: file.read(2**20), b"")))


def read(path: Path, options: Options) -> xr.DataArray:
    image: Any = nibabel.load(path)
    header, proxy, notes = image.header, image.dataobj, []
    stated = require_size(image.shape, path) * proxy.dtype.itemsize + proxy.offset
    require_bytes(stated, _stored_bytes(path), path)
    if len(image.shape) < 2 or any(size > 1 for size in image.shape[3:]):
        raise InputError(f"{path} has the shape {image.shape}, which is not one volume. Save a single frame.")
    if np.abs(nibabel.affines.obliquity(image.affine)).max() > 2e-3:
        raise InputError(f"{path} is oblique. Resample it so that its axes are the scanner's.")
    if not (header["sform_code"] or header["qform_code"]):
        notes.append("the file states no orientation; its axes were taken to run left, front, up")
    values = np.asarray(proxy).reshape((*image.shape, 1)[:3])
    upright: Any = nibabel.as_closest_canonical(nibabel.Nifti1Image(values, image.affine, dtype=values.dtype))
    affine = upright.affine[:3] * {"meter": 1e3, "micron": 1e-3}.get(header.get_xyzt_units()[0], 1)
    x1, x2, slices = (
        (affine[k, 3] + affine[k, k] * np.arange(size)) * _TO_RAS[k] for k, size in enumerate(upright.shape)
    )
    # The description is free text that may name a patient, so nothing else of it is kept.
    units = re.fullmatch(r"spline-recon, units: (.+)", header["descrip"].item().decode("utf-8", "replace"))
    array = volume(np.asarray(upright.dataobj).T[::-1], slices[::-1], x2, x1, units[1] if units else "a.u.")
    array["slice"].attrs["thickness"] = float(affine[2, 2])
    return noted(array, *notes)


def write(array: xr.DataArray, path: Path) -> None:
    stack, first, steps = in_millimetres(as_stack(array, "NIfTI"), "NIfTI")
    affine = nibabel.affines.from_matvec(np.diag(steps[::-1] * _TO_RAS), first[::-1] * _TO_RAS)
    image = nibabel.Nifti1Image(stack.values.T.astype(np.result_type(stack.dtype, np.float32)), affine)
    image.set_qform(affine, "scanner")
    image.set_sform(affine, "scanner")
    image.header.set_xyzt_units("unknown" if stack["x1"].attrs.get("units") in (None, "pixel") else "mm")
    image.header["descrip"] = f"spline-recon, units: {array.attrs.get('units', 'a.u.')}".encode()[:79]
    content = image.to_bytes()
    path.write_bytes(gzip.compress(content, 1, mtime=0) if path.suffix.lower() == ".gz" else content)

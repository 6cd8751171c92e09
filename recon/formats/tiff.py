"""TIFF images and stacks. Written as ImageJ reads them: float32, with row 0 on top."""

import logging.handlers
import sys
from pathlib import Path

import numpy as np
import tifffile
import xarray as xr

from recon.core import patient
from recon.core.errors import InputError
from recon.formats.reading import Bare, Options, require_bare_size, require_bytes
from recon.formats.writing import as_stack, step


def read(path: Path, options: Options) -> Bare:
    # tifffile logs a broken chain of pages, and returns the pages before the break.
    faults, log = logging.handlers.BufferingHandler(sys.maxsize), logging.getLogger("tifffile")
    log.addHandler(faults)
    try:
        with tifffile.TiffFile(path) as file:
            series = file.series
            if any(record.levelno >= logging.ERROR for record in faults.buffer) or not series:
                raise InputError(f"{path} is truncated or damaged: some of its pages cannot be found.")
            first = series[0].keyframe
            if first.photometric == tifffile.PHOTOMETRIC.RGB and first.dtype == np.uint8:
                raise InputError(f"{path} is a colour picture. Save the measured values as one channel.")
            # Pages written one at a time are a series each; a thumbnail has another shape.
            parts = [part for part in series if part.shape == series[0].shape]
            require_bare_size((len(parts), *series[0].shape), options, path)
            for page in (page for part in parts for page in part.pages if page is not None):
                end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
                require_bytes(end, path.stat().st_size, path)
            if first.compression == tifffile.COMPRESSION.NONE:
                require_bytes(series[0].size * first.bitspersample / 8, path.stat().st_size, path)
            return Bare(np.stack([part.asarray() for part in parts]) if parts[1:] else series[0].asarray())
    finally:
        log.removeHandler(faults)


def write(array: xr.DataArray, path: Path) -> None:
    stack = as_stack(array, "TIFF", sinograms=True)
    values, metadata, resolution = stack.values.astype(np.float32), {"axes": "ZYX"}, None
    if "x2" in stack.dims:
        values, resolution = values[:, ::-1], (1 / step(stack["x1"]), 1 / step(stack["x2"]))
        if unit := stack["x1"].attrs.get("units"):
            metadata["unit"] = unit.replace("µ", "u")
            if stack["slice"].attrs.get("units") == unit and len(values) > 1:
                metadata["spacing"] = str(step(stack["slice"]))
        if (origin := patient.origin_of(array)) is not None:
            top_left = [float(stack[dim][k]) for dim, k in (("x1", 0), ("x2", -1), ("slice", 0))]
            first = origin + np.multiply(top_left, list(patient.SIGNS.values()))
            metadata["first_pixel_lps_mm"] = " ".join(f"{at:.6g}" for at in first)
    tifffile.imwrite(path, values, imagej=True, resolution=resolution, metadata=metadata)

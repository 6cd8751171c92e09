"""NumPy's .npy and .npz. Pickles are never loaded."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np
import xarray as xr
from numpy.lib import format as npy

from recon.core.errors import InputError
from recon.formats.reading import (
    Bare,
    Options,
    axis_variables,
    choose_variable,
    require_bare_size,
    require_bytes,
)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    version = npy.read_magic(file)
    shape, _, dtype = (npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0)(file)
    return shape, dtype


def _array(file: IO[bytes], length: int, path: Path, options: Options) -> np.ndarray:
    pickled = file.read(1) == b"\x80"
    file.seek(0)
    if pickled or (header := _header(file))[1].hasobject:
        raise InputError(f"{path} holds pickled objects, which can run code. Save a plain numeric array.")
    require_bytes(
        require_bare_size(header[0], options, path) * header[1].itemsize, length - file.tell(), path
    )
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def read(path: Path, options: Options) -> Bare:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            file.seek(0)
            return Bare(_array(file, path.stat().st_size, path, options))
    with zipfile.ZipFile(path) as archive:
        members = {info.filename[:-4]: info for info in archive.infolist() if info.filename.endswith(".npy")}
        headers = {name: _header(archive.open(info)) for name, info in members.items()}
        shapes = {name: shape for name, (shape, _) in headers.items()}

        def member(name: str) -> np.ndarray:
            return _array(archive.open(members[name]), members[name].file_size, path, options)

        if all(dtype.hasobject for _, dtype in headers.values()) and headers:
            member(next(iter(headers)))  # raises, naming the pickle
        axes = {axis: member(name) for axis, name in axis_variables(shapes).items()}
        return Bare(member(choose_variable(shapes, options.variable, path)), axes=axes)


def write(array: xr.DataArray, path: Path) -> None:
    with path.open("wb") as file:
        np.save(file, array.values, allow_pickle=False)

"""MetaImage (.mhd, .mha), as GATE and ITK write it: an image, or with a convention a stack of projections."""

import re
import zlib
from pathlib import Path

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.formats.reading import Bare, Options, require_bytes, require_limits, require_size
from recon.formats.voxels import oriented_volume
from recon.storage.decoding import decoded

_TYPES = {"CHAR": "i1", "SHORT": "i2", "INT": "i4", "LONG": "i4", "LONG_LONG": "i8"}
_TYPES |= {f"U{name}": code.replace("i", "u") for name, code in _TYPES.items()} | {
    "FLOAT": "f4",
    "DOUBLE": "f8",
}


def _header(path: Path) -> tuple[dict[str, str], int]:
    """Its keys in lower case, and its length."""
    keys = {}
    with path.open("rb") as file:
        while line := file.readline(10_000):
            key, _, value = decoded(line, path).partition("=")
            keys[key.strip().lower()] = value.strip()
            if "elementdatafile" in keys:
                return keys, file.tell()
    raise InputError(f"{path} is not a MetaImage header: it lacks the key ElementDataFile.")


def data_file(path: Path) -> Path:
    name = _header(path)[0]["elementdatafile"]
    if name.upper() == "LOCAL":
        return path
    if name.upper().split()[:1] == ["LIST"] or re.search(r"%\d*d", name):
        raise InputError(f"{path} has a data file for each slice. Save it with one for all.")
    if not (path.parent / name).is_file():
        raise InputError(f"The data file {name} is missing. {path} names it: put it beside the header.")
    return path.parent / name


def _is_true(text: str) -> bool:
    return text[:1] in ("T", "t", "1")


def _values(keys: dict[str, str], start: int, shape: list[int], path: Path) -> np.ndarray:
    if (kind := _TYPES.get(keys.get("elementtype", "").removeprefix("MET_"))) is None or keys.get(
        "elementnumberofchannels", "1"
    ) != "1":
        raise InputError(f"{path} must hold one number a voxel, of a known ElementType.")
    if not _is_true(keys.get("binarydata", "true")):
        raise InputError(f"{path} holds its numbers as text. Save it with BinaryData = True.")
    big = any(_is_true(keys.get(key, "")) for key in ("binarydatabyteordermsb", "elementbyteordermsb"))
    dtype, file = np.dtype(">" * big + kind), data_file(path)
    length, raw = require_size(shape, path) * dtype.itemsize, file.read_bytes()
    skipped = int(keys.get("headersize", 0))
    raw = raw[start:] if file == path else raw[-length:] if skipped < 0 else raw[skipped:]
    if _is_true(keys.get("compresseddata", "")):
        raw = zlib.decompressobj().decompress(raw, length + 1)
    require_bytes(length, len(raw), path)
    if len(raw) > length:
        raise InputError(f"The sizes in {path} disagree with its data: it has more voxels than stated.")
    values = np.frombuffer(raw, dtype).reshape(shape)
    slope, offset = (
        float(keys.get(f"elementtointensityfunction{key}", plain))
        for key, plain in (("slope", 1), ("offset", 0))
    )
    return values.copy() if (slope, offset) == (1, 0) else values * slope + offset


def read(path: Path, options: Options) -> Bare | xr.DataArray:
    keys, start = _header(path)

    def numbers(names: str, otherwise: list[float]) -> np.ndarray:
        return np.array(
            next((keys[name].split() for name in names.split() if name in keys), otherwise), float
        )

    sizes = [int(size) for size in numbers("dimsize", [])]
    if len(sizes) not in (2, 3):
        raise InputError(f"{path} has {len(sizes)} dimensions, and 2 or 3 are read. Save a single frame.")
    count, steps = len(sizes), numbers("elementspacing elementsize", [1] * len(sizes))
    to_mm = {"um": 1e-3, "cm": 10}.get(keys.get("distanceunits", "mm").lower(), 1)
    if options.convention:
        require_limits(path, views=sizes[-1], bins=sizes[0])
        layout = "views,slices,bins" if count == 3 else None
        return Bare(
            _values(keys, start, sizes[::-1], path),
            layout=layout,
            bin_size=f"{steps[0] * to_mm:.10g}mm",
            thickness=steps[1] * to_mm,
        )
    affine = np.eye(4)
    cosines = numbers("transformmatrix orientation rotation", np.eye(count).ravel().tolist()).reshape(
        count, count
    )
    affine[:count, :count], affine[:count, 3] = (
        cosines.T * steps,
        numbers("offset origin position", [0] * count),
    )
    affine[:3] *= to_mm
    values = _values(keys, start, sizes[::-1], path).T.reshape((*sizes, 1)[:3])
    return oriented_volume(values, affine, "a.u.", path)

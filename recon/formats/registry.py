"""Which format a file has. A format is a module with `read(path, options)`, `write(array, path)` or both."""

import contextlib
import importlib
import zipfile
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.storage.integrity import is_store

# name: (extensions read, extensions written)
FORMATS = {
    "store": (".zarr", ".zarr"),
    "numpy_files": (".npy .npz", ".npy"),
    "matlab": (".mat", ""),
    "hdf5": (".h5 .hdf5 .hdf .nxs .nx .nc", ""),
    "tiff": (".tif .tiff", ".tif .tiff"),
    "text": (".csv .tsv .txt .dat .asc .prn .m .wl", ""),
    "interfile": (".hs .hv .hdr .h33 .h00 .hct", ".hv .h33"),
    "dicom": (".dcm .ima .dicom", ""),
    "dicom.writer": ("", ".dcm"),
    "nifti": (".nii .nii.gz", ".nii .nii.gz"),
    "metaimage": (".mhd .mha", ""),
    "nrrd_files": (".nrrd .nhdr", ""),
    "sheet": ("", ".png"),
}
_ENTRY_MODULES = {"dicom": "dicom.projections", "interfile": "interfile.files"}  # of formats with a folder
SELF_DESCRIBING = ("store", "interfile", "dicom", "nifti", "metaimage", "nrrd_files")


def _extensions(writing: bool) -> dict[str, str]:
    return {extension: name for name, both in FORMATS.items() for extension in both[writing].split()}


def by_extension(path: Path, writing: bool) -> str | None:
    return next((name for end, name in _extensions(writing).items() if path.name.lower().endswith(end)), None)


def format_of(path: Path) -> str:
    """By its first bytes where they tell, because scanners use any extension or none."""
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    name = by_extension(path, writing=False)
    if path.is_dir():
        if name == "store" or is_store(path):
            return "store"
        raise InputError(f"{path} is a folder, and no zarr store. Name the scan's file.")
    if not path.is_file() or not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    with path.open("rb") as file:
        start = file.read(132)
    if start[128:] == b"DICM":
        return "dicom"
    if b"!INTERFILE" in start.upper():
        return "interfile"
    if name in (None, "store"):
        raise InputError(
            f"The format of {path} is not known. These are read: {' '.join(_extensions(False))}. "
            "For Interfile, name the header."
        )
    return str(name)


def holds_several(path: Path) -> bool:
    """Whether its arrays have names."""
    kind = format_of(path)
    return kind in ("store", "matlab", "hdf5") or (kind == "numpy_files" and zipfile.is_zipfile(path))


def format_module(name: str) -> Any:
    return importlib.import_module(f"recon.formats.{_ENTRY_MODULES.get(name, name)}")


def files_read(path: Path) -> list[Path]:
    """The file, and the data file that it names if it is a header."""
    with contextlib.suppress(InputError, OSError):
        if format_of(path) == "interfile":
            header = format_module("interfile.header").Header.of(path)
            orbit = format_module("interfile.spect").orbit_file(header)
            return [path, header.data_file(), *([orbit] if orbit and orbit.is_file() else [])]
        if format_of(path) in ("metaimage", "nrrd_files"):
            return list(dict.fromkeys([path, format_module(format_of(path)).data_file(path)]))
    return [path]


def files_written(path: Path) -> list[Path]:
    """All that `save` would replace. Raises if it could not."""
    name = by_extension(path, writing=True)
    if name is None:
        raise InputError(f"Cannot write {path}: its extension must be one of {' '.join(_extensions(True))}.")
    if path.is_dir() and (name != "store" or not (is_store(path) or not any(path.iterdir()))):
        raise InputError(f"{path} is a folder that holds something else, and is never replaced.")
    return [path, format_module(name).data_file(path)] if name == "interfile" else [path]

"""Which format a file has. A format is a module with `read(path, options)`, `write(array, path)` or both."""

import contextlib
import importlib
from pathlib import Path
from typing import Any, NamedTuple

from recon.core.errors import InputError
from recon.storage.integrity import is_store


class Format(NamedTuple):
    """The manual's table and the command's help follow from these."""

    title: str
    read_endings: str
    reads: str
    written_endings: str = ""
    writes: str = ""
    states_geometry: bool = False
    has_named_arrays: bool = False
    has_data_file: bool = False  # whether a header may name one, which the module's `data_file` finds
    module: str = ""  # if it is not the one of the format's name


FORMATS = {
    "store": Format(
        "our zarr", ".zarr", "any array", ".zarr", "any array", states_geometry=True, has_named_arrays=True
    ),
    "interfile": Format(
        "Interfile 3.3",
        ".hs .hv .hdr .h33 .h00 .hct",
        "SPECT projections, PET sinograms, images",
        ".hv .h33",
        "images, as .hv or .h33",
        states_geometry=True,
        module="interfile.files",
    ),
    "dicom": Format(
        "DICOM",
        ".dcm .ima .dicom",
        "NM TOMO projections; as attenuation, CT series, enhanced CT and NM maps. Any extension will do",
        states_geometry=True,
        module="dicom.projections",
    ),
    "dicom.writer": Format("DICOM", "", "", ".dcm", "an NM volume"),
    "metaimage": Format(
        "MetaImage",
        ".mhd .mha",
        "images; with a convention, GATE's projections",
        states_geometry=True,
        has_data_file=True,
    ),
    "nifti": Format("NIfTI", ".nii .nii.gz", "images", ".nii .nii.gz", "images", states_geometry=True),
    "nrrd_files": Format(
        "NRRD",
        ".nrrd .nhdr",
        "images and label maps, as from 3D Slicer",
        states_geometry=True,
        has_data_file=True,
    ),
    "numpy_files": Format("NumPy", ".npy .npz", "bare arrays", ".npy", ".npy, the values alone"),
    "matlab": Format("MATLAB, v7.3 too", ".mat", "bare arrays", has_named_arrays=True),
    "hdf5": Format(
        "HDF5",
        ".h5 .hdf5 .hdf .nxs .nx .nc",
        "bare arrays; Data Exchange and NXtomo with their flats, darks, angles and pixel sizes",
        has_named_arrays=True,
    ),
    "tiff": Format(
        "TIFF", ".tif .tiff", "bare arrays", ".tif .tiff", "float32 for ImageJ, with row 0 on top"
    ),
    "text": Format("text", ".csv .tsv .txt .dat .asc .prn .m .wl", "bare arrays, to 200 MB"),
    "sheet": Format("contact sheet", "", "", ".png", "up to 64 slices on one grey scale"),
}
SELF_DESCRIBING = [name for name, one in FORMATS.items() if one.states_geometry]


def extensions(writing: bool) -> dict[str, str]:
    """Each that can be written, or read, with the name of its format."""
    return {
        ending: name
        for name, one in FORMATS.items()
        for ending in (one.written_endings if writing else one.read_endings).split()
    }


def by_extension(path: Path, writing: bool) -> str | None:
    return next((name for end, name in extensions(writing).items() if path.name.lower().endswith(end)), None)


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
            f"The format of {path} is not known. These are read: {' '.join(extensions(False))}. "
            "For Interfile, name the header."
        )
    return str(name)


def format_module(name: str) -> Any:
    return importlib.import_module(f"recon.formats.{(name in FORMATS and FORMATS[name].module) or name}")


def files_read(path: Path) -> list[Path]:
    """The file, and the data file that it names if it is a header."""
    with contextlib.suppress(InputError, OSError):
        if format_of(path) == "interfile":
            header = format_module("interfile.header").Header(path)
            orbit = format_module("interfile.spect").orbit_file(header)
            return [path, header.data_file(), *([orbit] if orbit and orbit.is_file() else [])]
        if FORMATS[format_of(path)].has_data_file:
            return list(dict.fromkeys([path, format_module(format_of(path)).data_file(path)]))
    return [path]


def files_written(path: Path) -> list[Path]:
    """All that `save` would replace. Raises if it could not."""
    name = by_extension(path, writing=True)
    if name is None:
        raise InputError(f"Cannot write {path}: its extension must be one of {' '.join(extensions(True))}.")
    if path.is_dir() and (name != "store" or not (is_store(path) or not any(path.iterdir()))):
        raise InputError(f"{path} is a folder that holds something else, and is never replaced.")
    return [path, format_module(name).data_file(path)] if name == "interfile" else [path]

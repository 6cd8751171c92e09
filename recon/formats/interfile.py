"""Interfile 3.3 as STIR and SIMIND write it: SPECT projections, PET sinograms and images."""

from pathlib import Path

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.formats.interfile_header import Header
from recon.formats.reading import (
    Options,
    centred,
    choose_window,
    merge_repeated_views,
    noted,
    projections,
    volume,
)
from recon.formats.writing import as_stack, in_millimetres

_PIXEL = "scaling factor (mm/pixel) [{}]"


def read(path: Path, options: Options) -> xr.DataArray:
    header = Header.of(path)
    kind = header.word("type of data", "tomographic")
    if kind not in ("tomographic", "pet", "other"):
        raise InputError(f"{path} is a {kind} image, not tomographic: it has no views to reconstruct from.")
    if (
        header.word("process status") == "reconstructed"
        or header.word("PET data type") == "image"
        or header.word("matrix axis label [1]") == "x"
    ):
        return _image(header)
    return _pet(header) if kind == "pet" or header.texts("PET data type") else _spect(header, options)


def _is_simind(header: Header) -> bool:
    return "simind" in header.word("originating system")


def _camera_angles(header: Header, heads: int, views: int, notes: list[str]) -> np.ndarray:
    """STIR's angle of each frame: 0 is below the patient, and it grows anticlockwise."""
    starts, extents = header.numbers("start angle"), header.numbers("extent of rotation")
    directions = [text.upper() for text in header.texts("direction of rotation")]
    if set(directions) - {"CW", "CCW"}:
        raise InputError(f"In {header.path}, 'direction of rotation' must be CW or CCW.")
    header.positive("extent of rotation")
    if not directions:
        notes.append("the header gives no direction of rotation; CW was taken, as the standard says")
    if not starts:
        notes.append("the header gives no start angle; 0 was taken")
    if heads > max(len(starts), 1):
        raise InputError(f"{header.path} has {heads} detector heads, but not a 'start angle' for each.")
    angles = []
    for head in range(heads):
        start, extent, direction = (
            values[min(head, len(values) - 1)] for values in (starts or [0.0], extents, directions or ["CW"])
        )
        turned = np.arange(views) * float(extent) / views * (1 if direction == "CCW" else -1)
        angles.append((180 - float(start) if _is_simind(header) else float(start)) + turned)
    return np.concatenate(angles)


def _spect(header: Header, options: Options) -> xr.DataArray:
    bins, rows, views = (
        header.count(key) for key in ("matrix size [1]", "matrix size [2]", "number of projections")
    )
    spacing = header.positive(_PIXEL.format(1))
    windows, heads = header.count("number of energy windows", 1), header.count("number of detector heads", 1)
    if views in (
        *header.numbers("number of images/energy window"),
        header.number("total number of images", 0) / windows,
    ):
        heads = 1  # the projections of all heads are counted as one orbit
    data, notes = header.data(windows, heads * views, rows, bins), list[str]()
    limits = [
        [header.number(f"energy window {end} level [{k + 1}]", 0) for end in ("lower", "upper")]
        for k in range(windows)
    ]
    names = [f"({low:g}-{high:g} keV)" if high else "" for low, high in limits]
    values, angles = merge_repeated_views(
        data[choose_window(names, options.energy_window, header.path)],
        _camera_angles(header, heads, views, notes),
    )
    if _is_simind(header):
        notes.append("SIMIND's angles are read as its manual defines them; no simulation has confirmed that")
    thickness = header.positive(_PIXEL.format(2), spacing)
    array = projections(
        values.swapaxes(0, 1), angles - 90, -centred(bins, spacing), np.arange(rows) * thickness, "spect"
    )
    array["slice"].attrs["thickness"] = thickness
    return noted(array, *notes)


def _pet(header: Header) -> xr.DataArray:
    path = header.path
    if "arccorrect" not in header.word("applied corrections"):
        raise InputError(
            f"{path} is not arc-corrected, so its bins are uneven. Apply the arc correction first."
        )
    lowest, highest = (
        header.number(f"{end} ring difference per segment", 0) for end in ("minimum", "maximum")
    )
    if header.count("matrix size [4]", 1) > 1 or lowest != -highest:
        raise InputError(f"{path} has oblique segments. Rebin it to one direct segment first (SSRB or FORE).")
    if header.count("matrix size [5]", 1) > 1:
        raise InputError(f"{path} has time-of-flight bins. Sum them first.")
    labels = [header.word(f"matrix axis label [{k}]") for k in (3, 2)]
    if sorted(labels) != ["axialcoordinate", "view"]:
        raise InputError(f"In {path}, the axes [2] and [3] must be labelled 'view' and 'axial coordinate'.")
    data = header.data(*(header.count(f"matrix size [{k}]") for k in (3, 2, 1)))
    values = data.swapaxes(0, 1) if labels[0] == "view" else data
    planes, views, bins = values.shape
    default_bin = header.number("default bin size (cm)", 0) or None
    spacing = 10 * header.positive("effective central bin size (cm)", default_bin)
    # Merged ring differences put a plane between each pair of rings.
    thickness = 10 * header.positive("distance between rings (cm)", spacing / 10) / (2 if highest else 1)
    # STIR's y points down, so its angles run clockwise.
    angles = np.arange(views) * 180 / views + header.number("view offset (degrees)", 0)
    array = projections(
        values, 90 - angles, (bins // 2 - np.arange(bins)) * spacing, np.arange(planes) * thickness, "pet"
    )
    array["slice"].attrs["thickness"] = thickness
    return array


def _image(header: Header) -> xr.DataArray:
    planes = next(
        (
            header.count(key)
            for key in ("matrix size [3]", "number of slices", "total number of images")
            if header.texts(key)
        ),
        1,
    )
    sizes = [header.count("matrix size [1]"), header.count("matrix size [2]"), planes]
    steps = [header.positive(_PIXEL.format(k)) for k in (1, 2)]
    separation = header.number(
        "centre-centre slice separation (pixels)", header.number("slice thickness (pixels)", 1)
    )
    steps.append(header.positive(_PIXEL.format(3), separation * steps[0]))
    values, notes = header.data(*sizes[::-1]), []
    # Without offsets, STIR puts the axis on pixel N // 2, and other programs in the middle.
    stir = header.word("matrix axis label [1]") == "x"
    middles = [size // 2 if stir else (size - 1) / 2 for size in sizes[:2]] + [0]
    x, y, z = (
        header.number(f"first pixel offset (mm) [{k + 1}]", -middles[k] * steps[k])
        + np.arange(sizes[k]) * steps[k]
        for k in range(3)
    )
    units = next(iter(header.texts("units of data (ECT)")), "")
    if units.lower() == "mu":
        units = "1/cm"
    elif _is_simind(header) and header.texts("name of data file")[0].lower().endswith(".ict"):
        values, units = values / 1000, "g/cm3"
        notes.append("SIMIND's values were read as density x 1000")
    array = volume(values, z, -y, x, units or "a.u.")
    array["slice"].attrs["thickness"] = steps[2]
    return noted(array, *notes)


def data_file(path: Path) -> Path:
    return path.with_suffix(".i33" if path.suffix.lower() == ".h33" else ".v")


def write(array: xr.DataArray, path: Path) -> None:
    if set(path.name) & set(";\n\r") or path.name != path.name.lstrip():
        raise InputError("An Interfile header cannot name a data file with a semicolon or a leading space.")
    stack, first, steps = in_millimetres(as_stack(array, "Interfile"), "Interfile")
    first[1] = -(first[1] + steps[1] * (stack.shape[1] - 1))
    pet = array.attrs.get("modality") == "pet"
    lines = [
        "!INTERFILE :=",
        f"!imaging modality := {'PT' if pet else 'nucmed'}",
        "!version of keys := 3.3",
        f"name of data file := {data_file(path).name}",
        "!GENERAL DATA :=",
        "!GENERAL IMAGE DATA :=",
        f"!type of data := {'PET' if pet else 'Tomographic'}",
        "imagedata byte order := LITTLEENDIAN",
        *(["!PET STUDY (General) :=", "!PET data type := Image"] if pet else ["!SPECT STUDY (General) :="]),
        "process status := Reconstructed",
        "!number format := float",
        "!number of bytes per pixel := 4",
        "number of dimensions := 3",
    ]
    for k, label in enumerate("xyz", 1):
        lines += [
            f"matrix axis label [{k}] := {label}",
            f"!matrix size [{k}] := {stack.shape[-k]}",
            f"{_PIXEL.format(k)} := {steps[-k]:.10g}",
        ]
    lines += [f"first pixel offset (mm) [{k}] := {first[-k]:.10g}" for k in (1, 2, 3)]
    units = " ".join(str(array.attrs.get("units", "a.u.")).split())
    lines += ["number of time frames := 1", f";# Units of data (ECT) := {units}", "!END OF INTERFILE :=", ""]
    data_file(path).write_bytes(stack.values[:, ::-1].astype("<f4").tobytes())
    path.write_text("\n".join(lines), encoding="utf-8")

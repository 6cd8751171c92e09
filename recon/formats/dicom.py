"""DICOM NM TOMO projections (PS3.3 C.8.4). Only geometry and pixels are taken from the file."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
import xarray as xr
from scipy import ndimage

from recon.core.errors import InputError
from recon.formats.reading import (
    Options,
    centred,
    choose_window,
    merge_repeated_views,
    noted,
    projections,
    require_bytes,
    require_size,
)

_VECTORS = ("EnergyWindowVector", "DetectorVector", "RotationVector", "AngularViewVector")


def _value(item: Any, keyword: str, default: Any = None) -> Any:
    """An optional tag may be absent or empty."""
    value = item.get(keyword)
    return default if value is None or value == "" or value == [] else value


def _item(dataset: Any, sequence: str, index: int) -> Any:
    items = _value(dataset, sequence, [])
    return items[index] if index < len(items) else {}


def _require_projections(dataset: Any, path: Path) -> None:
    kinds = [str(kind).strip().upper() for kind in np.atleast_1d(_value(dataset, "ImageType", []))]
    kind = kinds[2] if len(kinds) > 2 else "TOMO"
    if kind.startswith("RECON"):
        raise InputError(
            f"{path} is a reconstructed volume ({kind}), not projections. Export the TOMO acquisition."
        )
    if (modality := _value(dataset, "Modality", "NM")) != "NM":
        raise InputError(
            f"{path} is a DICOM {modality} file, and only NM projections are read. Convert a map to NIfTI."
        )
    if "TOMO" not in kind:
        raise InputError(f"{path} is a {kind} image, not tomographic: it has no views to reconstruct from.")
    if "PixelData" not in dataset:
        raise InputError(f"{path} is truncated, or is no DICOM image: it has no pixel data.")
    if not _value(dataset, "RotationInformationSequence"):
        raise InputError(f"{path} has no Rotation Information Sequence, so its angles are unknown.")
    for head in _value(dataset, "DetectorInformationSequence", []):
        if (collimator := _value(head, "CollimatorType", "PARA")) in (
            "PINH",
            "FANB",
            "CONE",
            "SLNT",
            "ASTG",
            "DIVG",
        ):
            raise InputError(
                f"{path} was taken with a {collimator} collimator. Only parallel holes are modelled."
            )


def _frame_indices(dataset: Any, frames: int, path: Path) -> np.ndarray:
    """Each frame's window, head, rotation and view, from 0. Absent vectors follow the standard's order."""
    counts = [
        int(_value(dataset, count, len(_value(dataset, sequence, [])) or 1))
        for count, sequence in (
            ("NumberOfEnergyWindows", "EnergyWindowInformationSequence"),
            ("NumberOfDetectors", "DetectorInformationSequence"),
            ("NumberOfRotations", "RotationInformationSequence"),
        )
    ]
    indices, groups = np.zeros((4, frames), int), np.zeros(frames, int)
    for row, (keyword, count) in enumerate(zip(_VECTORS, [*counts, 0], strict=True)):
        stated = np.atleast_1d(_value(dataset, keyword, []))
        if stated.size and (stated.size != frames or not 1 <= stated.min() <= stated.max() <= frames):
            raise InputError(f"In {path}, the {keyword} disagrees with the number of frames, {frames}.")
        for group in () if stated.size else np.unique(groups):
            members = np.flatnonzero(groups == group)
            if count and members.size % count:
                raise InputError(f"{path} has no {keyword}, and its {frames} frames do not divide evenly.")
            indices[row, members] = np.arange(members.size) // (members.size // count if count else 1)
        if stated.size:
            indices[row] = stated - 1
        groups = groups * frames + indices[row]
    return indices


def _step(rotation: Any, views: int, path: Path) -> float:
    """Angular Step is nominal, so the Scan Arc is preferred where the two agree."""
    step, arc = (abs(float(_value(rotation, keyword, 0))) for keyword in ("AngularStep", "ScanArc"))
    if not (step or arc):
        raise InputError(f"{path} has neither an Angular Step nor a Scan Arc, so its angles are unknown.")
    exact = arc and (
        not step
        or abs(step * views - arc) < 0.5 * step
        or (arc % 90 == 0 and abs(step - arc / views) <= 0.05)
    )
    return arc / views if exact else step


def _angles(dataset: Any, indices: np.ndarray, path: Path, notes: list[str]) -> np.ndarray:
    """0 is at the patient's back, and the angle grows towards the patient's left."""
    heads, rotations, views = indices
    angles = np.empty(views.size)
    first_start = float(_value(_item(dataset, "RotationInformationSequence", 0), "StartAngle", 0))
    for head, turn in sorted(set(zip(heads.tolist(), rotations.tolist(), strict=True))):
        frames = (heads == head) & (rotations == turn)
        rotation = (
            _item(dataset, "RotationInformationSequence", turn) or dataset.RotationInformationSequence[0]
        )
        count = int(views[frames].max()) + 1
        direction = _value(rotation, "RotationDirection")
        if direction not in ("CW", "CC", "CCW"):
            notes.append("the file gives no Rotation Direction; CW was taken")
        step = _step(rotation, count, path) * (1 if direction in ("CC", "CCW") else -1)
        start = _value(rotation, "StartAngle")
        own = _value(_item(dataset, "DetectorInformationSequence", head), "StartAngle")
        sharing = np.unique(heads[rotations == turn])
        if own is not None:
            first_turn = _item(dataset, "RotationInformationSequence", int(rotations[heads == head].min()))
            start = float(own) + float(start or 0) - float(_value(first_turn, "StartAngle", first_start))
        elif sharing.size > 1:
            apart = min(abs(step) * count, 360 / sharing.size)
            start = float(start or 0) + np.sign(step) * apart * np.searchsorted(sharing, head)
            notes.append(
                f"the heads have no start angles of their own; they were taken to be {apart:g} degrees apart"
            )
        elif start is None:
            notes.append("the file gives no Start Angle; 0 was taken")
        angles[frames] = float(start or 0) + step * views[frames]
    return angles


def _window_name(dataset: Any, index: int) -> str:
    ranges = _value(_item(dataset, "EnergyWindowInformationSequence", index), "EnergyWindowRangeSequence", [])
    limits = [
        [float(_value(item, f"EnergyWindow{end}Limit", 0)) for end in ("Lower", "Upper")] for item in ranges
    ]
    return " ".join(f"({low:g}-{high:g} keV)" for low, high in limits)


def _pixels(dataset: Any, shape: tuple[int, int, int], path: Path) -> np.ndarray:
    stated = require_size(shape, path) * int(dataset.BitsAllocated) // 8
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    if dataset.file_meta.TransferSyntaxUID.is_compressed:
        fragments = sum(1 for _ in pydicom.encaps.generate_fragments(dataset.PixelData))
        if fragments <= shape[0]:  # the first is the table of offsets
            raise InputError(
                f"{path} is truncated: it has fewer compressed frames than the {shape[0]} stated."
            )
    else:
        require_bytes(stated, len(dataset.PixelData), path)
        if len(dataset.PixelData) > stated + 1:
            raise InputError(f"The sizes in {path} disagree with its data: it has more pixels than stated.")
    slope, intercept = (
        float(_value(dataset, "RescaleSlope", 1)),
        float(_value(dataset, "RescaleIntercept", 0)),
    )
    values = dataset.pixel_array.reshape(shape)
    return values if (slope, intercept) == (1, 0) else values * slope + intercept


def _read(dataset: Any, path: Path, options: Options) -> xr.DataArray:
    _require_projections(dataset, path)
    frames, rows, bins = int(_value(dataset, "NumberOfFrames", 1)), int(dataset.Rows), int(dataset.Columns)
    values, notes = _pixels(dataset, (frames, rows, bins), path), list[str]()
    indices = _frame_indices(dataset, frames, path)
    names = [_window_name(dataset, index) for index in range(indices[0].max() + 1)]
    chosen = indices[0] == choose_window(names, options.energy_window, path)
    values, heads = values[chosen], indices[1, chosen]
    angles = _angles(dataset, indices[1:, chosen], path, notes)

    spacings = [float(value) for value in _value(dataset, "PixelSpacing", [0, 0])]
    thickness, spacing = spacings if min(spacings) > 0 else (1.0, 1.0)
    detectors = [_item(dataset, "DetectorInformationSequence", head) for head in range(heads.max() + 1)]
    offsets = np.array([float(_value(head, "CenterOfRotationOffset", 0)) for head in detectors])
    if "COR" in np.atleast_1d(_value(dataset, "CorrectedImage", [""])):
        offsets[:] = 0
    for head in np.flatnonzero(offsets != offsets[0]):
        values = values.astype(float)
        values[heads == head] = ndimage.shift(
            values[heads == head], (0, 0, (offsets[0] - offsets[head]) / spacing), order=1
        )
    if offsets.any():
        notes.append("the file's Center of Rotation Offset was applied")
    if float(_value(detectors[0], "ImageOrientationPatient", [0] * 6)[5]) > 0.5:
        notes.append("the file says that its rows run towards the head; they were kept in that order")

    values, angles = merge_repeated_views(values, angles)
    rho = offsets[0] - centred(bins, spacing)
    array = projections(values.swapaxes(0, 1), angles - 90, rho, np.arange(rows) * thickness, "spect")
    array["slice"].attrs["thickness"] = thickness
    if min(spacings) <= 0:
        array["rho"].attrs["units"], array["slice"].attrs = "pixel", {}
        notes.append("the file gives no Pixel Spacing; lengths are in pixels unless --bin-size is given")
    return noted(array, *dict.fromkeys(notes))


def read(path: Path, options: Options) -> xr.DataArray:
    # pydicom's remarks on a tag's form quote its value, which may identify a patient.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _read(pydicom.dcmread(path, force=True), path, options)

"""DICOM volumes: a CT series in a folder, and a camera's own attenuation map."""

import contextlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
import xarray as xr

from recon.core import patient
from recon.core.errors import InputError
from recon.formats.dicom.tags import (
    discreetly,
    frame_of_reference,
    image_kinds,
    item_of,
    pixels,
    stated_units,
    tag,
)
from recon.formats.reading import noted, oriented_volume, require_size


def _volume(
    values: np.ndarray, source: Any, plane: Any, step: np.ndarray, units: str, path: Path
) -> xr.DataArray:
    """From frames [slice, row, column]. `plane` holds the first one's position and orientation."""
    cosines = np.array(tag(plane, "ImageOrientationPatient", [1, 0, 0, 0, 1, 0]), float).reshape(2, 3)
    position, affine = tag(plane, "ImagePositionPatient"), np.eye(4)
    affine[:3, :2], affine[:3, 2] = cosines.T * np.array(source.PixelSpacing, float)[::-1], step
    affine[:3, 3] = np.array(position or [0, 0, 0], float)
    array = oriented_volume(values.T, affine, units, path).assign_attrs(frame_of_reference(source))
    return patient.placed(array, (0, 0, 0) if position else None)


def read_map(path: Path) -> xr.DataArray:
    """An NM volume. Its values are in 1/cm, unless it says otherwise."""
    with discreetly():
        dataset = pydicom.dcmread(path, force=True)
        if tag(dataset, "Modality") == "CT":
            raise InputError(f"{path} is a CT slice. Give its folder with --ct.")
        if (
            not any(kind.startswith("RECON") for kind in image_kinds(dataset))
            or "PixelSpacing" not in dataset
        ):
            raise InputError(f"{path} is no reconstructed volume, so it cannot be a map.")
        shape = int(tag(dataset, "NumberOfFrames", 1)), int(dataset.Rows), int(dataset.Columns)
        plane = item_of(dataset, "DetectorInformationSequence", 0)
        normal = np.cross(
            *np.array(tag(plane, "ImageOrientationPatient", [1, 0, 0, 0, 1, 0]), float).reshape(2, 3)
        )
        spacing = float(
            tag(dataset, "SpacingBetweenSlices", tag(dataset, "SliceThickness", dataset.PixelSpacing[0]))
        )
        values = pixels(dataset, shape, path)
        # Siemens keeps the factor by which its whole numbers exceed 1/cm in a private tag.
        private = dataset.get((0x0033, 0x1038)) if values.dtype.kind in "iu" else None
        if private is not None and "siemens" in str(tag(dataset, "Manufacturer", "")).lower():
            values = values / float(
                np.frombuffer(private.value, "<f4")[0] if isinstance(private.value, bytes) else private.value
            )
        return _volume(values, dataset, plane, normal * spacing, stated_units(dataset) or "a.u.", path)


def _ct_series(folder: Path) -> dict[str, list[tuple[Path, Any]]]:
    series = defaultdict(list)
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        with contextlib.suppress(Exception):  # a folder may hold anything
            header = pydicom.dcmread(file, stop_before_pixels=True, force=True)
            placed = all(
                tag(header, key)
                for key in ("ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing")
            )
            if tag(header, "Modality") == "CT" and placed and "LOCALIZER" not in image_kinds(header):
                series[str(tag(header, "SeriesInstanceUID", ""))].append((file, header))
    return {uid: files for uid, files in series.items() if len(files) > 1}


def _chosen_series(folder: Path, frame: str | None, number: int | None) -> list[tuple[Path, Any]]:
    found = list(_ct_series(folder).values())
    if not found:
        raise InputError(f"{folder} holds no CT series of two or more slices. Give --ct the folder of one.")
    if number is None:
        axial = [
            files
            for files in found
            if abs(np.array(files[0][1].ImageOrientationPatient, float)[[2, 5]]).max() < 0.1
        ] or found
        fitting = [
            files for files in axial if frame_of_reference(files[0][1]).get("frame_of_reference") == frame
        ] or axial
    else:
        fitting = [files for files in found if tag(files[0][1], "SeriesNumber") == number]
    if len(fitting) != 1:
        listed = ", ".join(
            f"{tag(files[0][1], 'SeriesNumber', 'unnumbered')} ({len(files)} slices)" for files in found
        )
        raise InputError(
            f"Choose one of the CT series in {folder} with --ct-series, or give its own folder: {listed}."
        )
    return fitting[0]


def read_ct(folder: Path, frame: str | None, number: int | None) -> xr.DataArray:
    """In Hounsfield units. Of several series, the one in the scan's frame of reference is taken."""
    with discreetly():
        files = _chosen_series(folder, frame, number)
        normal = np.cross(*np.array(files[0][1].ImageOrientationPatient, float).reshape(2, 3))
        by_height = {
            round(float(normal @ np.array(header.ImagePositionPatient, float)), 2): (file, header)
            for file, header in files
        }
        heights = np.array(sorted(by_height))
        first, last = by_height[heights[0]][1], by_height[heights[-1]][1]
        shape = (1, int(first.Rows), int(first.Columns))
        require_size((heights.size, *shape[1:]), folder)
        values = np.empty((heights.size, *shape[1:]), np.float32)
        for index, (file, _) in enumerate(map(by_height.__getitem__, heights)):
            try:
                values[index] = pixels(pydicom.dcmread(file, force=True), shape, file)
            except (AttributeError, ValueError, RuntimeError, EOFError):
                raise InputError(f"{file} is truncated, damaged, or not of its series' size.") from None
    steps, notes = np.diff(heights), [f"the CT has {heights.size} slices"]
    if heights.size < 2 or steps.max() > max(4 * steps.min(), 15):
        raise InputError(
            f"The CT in {folder} lacks slices: they lie up to {steps.max(initial=0):g} mm apart."
        )
    if np.ptp(steps) > 0.05 * steps.min():
        even = np.linspace(heights[0], heights[-1], round(np.ptp(heights) / np.median(steps)) + 1)
        values = values[np.abs(even[:, None] - heights).argmin(axis=1)]
        notes.append("they are unevenly spaced, so the nearest stood in for each that is missing")
    step = (np.array(last.ImagePositionPatient, float) - np.array(first.ImagePositionPatient, float)) / (
        len(values) - 1
    )
    array = _volume(values, first, first, step, "HU", folder)
    return noted(array.assign_attrs({"kvp": float(first.KVP)} if tag(first, "KVP") else {}), *notes)

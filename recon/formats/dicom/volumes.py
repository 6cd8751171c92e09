"""A reconstructed NM volume, such as a camera's own attenuation map."""

from pathlib import Path
from typing import Any

import numpy as np
import pydicom
import xarray as xr

from recon.core import patient
from recon.core.errors import InputError
from recon.formats.dicom.tags import (
    NO_POSITION,
    discreetly,
    frame_of_reference,
    image_kinds,
    item_of,
    pixels,
    stated_units,
    tag,
)
from recon.formats.voxels import oriented_volume


def _volume(
    values: np.ndarray, source: Any, plane: Any, step: np.ndarray, units: str, path: Path
) -> xr.DataArray:
    """From frames [slice, row, column]. `plane` holds the first one's position and orientation."""
    cosines = np.array(tag(plane, "ImageOrientationPatient", [1, 0, 0, 0, 1, 0]), float).reshape(2, 3)
    position, affine = tag(plane, "ImagePositionPatient"), np.eye(4)
    affine[:3, :2], affine[:3, 2] = cosines.T * np.array(source.PixelSpacing, float)[::-1], step
    affine[:3, 3] = np.array(position or [0, 0, 0], float)
    array = oriented_volume(values.T, affine, units, path).assign_attrs(frame_of_reference(source))
    return patient.placed(
        array, (0, 0, 0) if position and tag(source, "PositionReferenceIndicator") != NO_POSITION else None
    )


def read_map(path: Path) -> xr.DataArray:
    """An NM volume. Its values are in 1/cm, unless it says otherwise."""
    with discreetly():
        dataset = pydicom.dcmread(path, force=True)
        if tag(dataset, "Modality") == "CT":
            raise InputError(f"{path} is a CT. Give its folder with --ct.")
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

"""A reconstructed NM volume, such as a camera's own attenuation map."""

from pathlib import Path

import numpy as np
import pydicom
import xarray as xr

from recon.core.errors import InputError
from recon.formats.dicom.tags import (
    NO_POSITION,
    discreetly,
    frame_of_reference,
    image_kinds,
    item_of,
    scaled,
    stated_units,
    stored_pixels,
    tag,
)
from recon.formats.voxels import oriented_volume


@discreetly()
def read_map(path: Path) -> xr.DataArray:
    """An NM volume. Its values are in 1/cm, unless it says otherwise."""
    dataset = pydicom.dcmread(path, force=True)
    if tag(dataset, "Modality") == "CT":
        raise InputError(f"{path} is a CT. Give its folder with --ct.")
    if not any(kind.startswith("RECON") for kind in image_kinds(dataset)) or "PixelSpacing" not in dataset:
        raise InputError(f"{path} is no reconstructed volume, so it cannot be a map.")
    plane = item_of(dataset, "DetectorInformationSequence", 0)
    cosines = np.array(tag(plane, "ImageOrientationPatient", [1, 0, 0, 0, 1, 0]), float).reshape(2, 3)
    spacing = float(
        tag(dataset, "SpacingBetweenSlices", tag(dataset, "SliceThickness", dataset.PixelSpacing[0]))
    )
    values = scaled(stored_pixels(dataset, path), dataset)
    # Siemens keeps the factor by which its whole numbers exceed 1/cm in a private tag.
    private = dataset.get((0x0033, 0x1038)) if values.dtype.kind in "iu" else None
    if private is not None and "siemens" in str(tag(dataset, "Manufacturer", "")).lower():
        values = values / float(
            np.frombuffer(private.value, "<f4")[0] if isinstance(private.value, bytes) else private.value
        )
    position = tag(plane, "ImagePositionPatient")
    in_plane = cosines.T * np.array(dataset.PixelSpacing, float)[::-1]
    affine = np.column_stack([in_plane, np.cross(*cosines) * spacing, np.array(position or [0, 0, 0], float)])
    is_placed = bool(position) and tag(dataset, "PositionReferenceIndicator") != NO_POSITION
    array = oriented_volume(values.T, affine, stated_units(dataset) or "a.u.", path, is_placed)
    return array.assign_attrs(frame_of_reference(dataset))

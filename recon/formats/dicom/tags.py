"""What DICOM's projections and volumes share: optional tags, and pixels with their scales."""

import contextlib
import hashlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np
import pydicom

from recon.core.errors import InputError
from recon.formats.reading import require_bytes, require_size

NO_POSITION = "axis of rotation"  # marks a volume of ours whose place in the patient is unknown


@contextlib.contextmanager
def discreetly() -> Iterator[None]:
    """pydicom's remarks on a tag's form quote its value, which may identify a patient."""
    # catch_warnings would also silence, and then undo, what other threads do meanwhile.
    filters, rule = (
        cast(list, warnings.filters),
        ("ignore", None, Warning, re.compile(r"(pydicom|recon\.formats\.dicom)\b"), 0),
    )
    filters.insert(0, rule)
    try:
        yield
    finally:
        filters.remove(rule)


def tag(item: Any, keyword: str, default: Any = None) -> Any:
    """An optional tag may be absent or empty."""
    value = item.get(keyword)
    return default if value is None or value == "" or value == [] else value


def item_of(dataset: Any, sequence: str, index: int) -> Any:
    items = tag(dataset, sequence, [])
    return items[index] if index < len(items) else {}


def stored_pixels(dataset: Any, path: Path) -> np.ndarray:
    """[frame, row, column], before any scale."""
    shape = int(tag(dataset, "NumberOfFrames", 1)), int(dataset.Rows), int(dataset.Columns)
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
    return dataset.pixel_array.reshape(shape)


def _mapping(dataset: Any) -> Any:
    shared = item_of(dataset, "SharedFunctionalGroupsSequence", 0)
    return item_of(dataset, "RealWorldValueMappingSequence", 0) or item_of(
        shared, "RealWorldValueMappingSequence", 0
    )


def scaled(values: np.ndarray, dataset: Any) -> np.ndarray:
    """The real-world mapping starts from the stored values, and so takes the place of the rescale tags."""
    if (table := tag(mapping := _mapping(dataset), "RealWorldValueLUTData")) is not None:
        return np.take(
            table, values.astype(int) - int(tag(mapping, "RealWorldValueFirstValueMapped", 0)), mode="clip"
        )
    if not mapping and tag(dataset, "ModalityLUTSequence"):
        return pydicom.pixels.apply_modality_lut(values, dataset)
    source, prefix = (mapping, "RealWorldValue") if mapping else (dataset, "Rescale")
    slope, intercept = float(tag(source, f"{prefix}Slope", 1)), float(tag(source, f"{prefix}Intercept", 0))
    return values if (slope, intercept) == (1, 0) else values * slope + intercept


def stated_units(dataset: Any) -> str | None:
    code = item_of(_mapping(dataset), "MeasurementUnitsCodeSequence", 0)
    name = str(tag(code, "CodeValue") or tag(code, "LongCodeValue", ""))
    return {"Bq/ml": "Bq/mL", "/cm": "1/cm", "/mm": "1/mm", "cm-1": "1/cm"}.get(
        name, name.strip("{}")
    ) or None


def image_kinds(dataset: Any) -> list[str]:
    return [str(kind).strip().upper() for kind in np.atleast_1d(tag(dataset, "ImageType", []))]


def frame_of_reference(dataset: Any) -> dict[str, str]:
    """As an attribute. A digest tells two frames apart, and identifies no one."""
    uid = tag(dataset, "FrameOfReferenceUID")
    return {"frame_of_reference": hashlib.sha256(str(uid).encode()).hexdigest()[:8]} if uid else {}

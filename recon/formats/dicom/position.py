"""Where the axis of a DICOM TOMO scan lies in the patient, and which way up its frames are."""

from typing import Any

import numpy as np

from recon.formats.dicom.tags import item_of, tag


def _vector(head: Any, keyword: str, length: int) -> np.ndarray | None:
    numbers = np.atleast_1d(tag(head, keyword, []))
    return np.array(numbers, float) if numbers.size == length else None


def is_upside_down(head: Any) -> bool:
    cosines = _vector(head, "ImageOrientationPatient", 6)
    return cosines is not None and cosines[5] > 0.5


def runs_backwards(head: Any, degrees: float) -> bool:
    """Whether the bins are not as the head sees an upright patient. By default, frames turn whole."""
    cosines = _vector(head, "ImageOrientationPatient", 6)
    along = (
        0.0 if cosines is None else cosines[:2] @ [-np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]
    )
    return bool(along < -0.7 if abs(along) > 0.7 else is_upside_down(head))


def axis_readings(dataset: Any, half_width: float) -> dict[str, list[float]]:
    """The axis (left, posterior) under each maker's reading of Image Position, the likeliest first."""
    heads = tag(dataset, "DetectorInformationSequence", [])
    places = [_vector(head, "ImagePositionPatient", 3) for head in heads]
    if not places or places[0] is None:
        return {}
    rows = [_vector(head, "ImageOrientationPatient", 6) for head in heads]
    middles = [
        at[:2] + row[:2] * half_width
        for at, row in zip(places, rows, strict=True)
        if at is not None and row is not None
    ]
    standard = {"the first frame's first pixel": middles[0].tolist()} if middles else {}
    # Heads that state different corners about one middle can only mean the standard's.
    if (
        middles[1:]
        and np.allclose(middles[0], middles[1], atol=5)
        and not np.allclose(places[0], places[1], atol=5)  # type: ignore[arg-type]
    ):
        return standard
    height = float(tag(item_of(dataset, "RotationInformationSequence", 0), "TableHeight", 0))
    x, y = places[0][:2].tolist()
    readings = standard | {"the corner of the volume": [x + half_width, y + half_width]}
    readings |= {"the middle of the volume, less Table Height": [x, -height]} if y == 0 else {}
    # The table's middle is at x = 0, while its height is less sure.
    return dict(
        sorted(readings.items(), key=lambda entry: round(np.hypot(4 * entry[1][0], entry[1][1] + height)))
    )


def top_row(dataset: Any, length: float) -> float:
    head = dataset.DetectorInformationSequence[0]
    return float(head.ImagePositionPatient[2]) + length * is_upside_down(head)

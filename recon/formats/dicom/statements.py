"""What a DICOM scan states beside its angles: what its counts mean, and where it lies (PS3.3 C.8.4)."""

from typing import Any

import numpy as np

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.nuclides import nuclide_named
from recon.formats.dicom.tags import frame_of_reference, image_kinds, item_of, stated_units, tag

_CORRECTIONS = {"ATTN": "attenuation", "SCAT": "scatter"}
# A sequence, a tag in its items, and what it means if that is not zero.
_NOT_MODELLED = (
    ("DetectorInformationSequence", "GantryDetectorTilt", "a tilted detector"),
    ("DetectorInformationSequence", "ZoomCenter", "a zoom about another centre (see --centre auto)"),
    (None, "ScanVelocity", "a table that moved during the rotation"),
)


def _by_code(code: Any) -> str | None:
    from pydicom.sr.codedict import codes  # slow to import
    from pydicom.sr.coding import Code

    # SNOMED's older codes, such as C-163A8, go by several names of the scheme.
    stated = Code(value := str(code.CodeValue), "SRT" if "-" in value else "SCT", "")
    return next((nuclide_named(one.meaning) for one in codes.CID18.concepts.values() if one == stated), None)


def nuclides(dataset: Any) -> list[str]:
    found = []
    for drug in tag(dataset, "RadiopharmaceuticalInformationSequence", []):
        code = item_of(drug, "RadionuclideCodeSequence", 0)
        name = nuclide_named(str(tag(code, "CodeMeaning", ""))) or (tag(code, "CodeValue") and _by_code(code))
        found.append(name or nuclide_named(str(tag(drug, "Radiopharmaceutical", ""))))
    return list(dict.fromkeys(filter(None, found)))


def accepted_beats(dataset: Any) -> float | None:
    """Their share, if the file counts them."""
    gating = item_of(item_of(dataset, "GatedInformationSequence", 0), "DataInformationSequence", 0)
    taken, rejected = (tag(gating, f"Intervals{kind}") for kind in ("Acquired", "Rejected"))
    return int(taken) / (int(taken) + int(rejected)) if taken and rejected is not None else None


def warn_of_what_is_not_modelled(dataset: Any) -> None:
    found = [
        meaning
        for sequence, keyword, meaning in _NOT_MODELLED
        for item in (tag(dataset, sequence, []) if sequence else [dataset])
        if np.any(np.array(tag(item, keyword, 0), float))
    ]
    heights = {tag(turn, "TableHeight", 0) for turn in tag(dataset, "RotationInformationSequence", [])}
    found += ["a table whose height changed between rotations"] * bool(
        np.ptp(np.array([*heights], float)) > 1
    )
    found += ["lossy compression"] * (tag(dataset, "LossyImageCompression") == "01")
    if found:
        doubts.report(
            Doubt.NOT_MODELLED,
            f"The file states {' and '.join(dict.fromkeys(found))}, for which nothing was corrected.",
        )


def attributes(dataset: Any) -> dict[str, str | float | bool]:
    drugs = tag(dataset, "RadiopharmaceuticalInformationSequence", [])
    corrected = np.atleast_1d(tag(dataset, "CorrectedImage", [""]))
    uncounted = accepted_beats(dataset) is None and int(tag(dataset, "NumberOfRRIntervals", 1)) == 1
    found = {
        "units": stated_units(dataset),
        "content": "transmission" if "TRANSMISSION" in image_kinds(dataset) else None,
        "half_life_seconds": len(drugs) == 1 and float(tag(drugs[0], "RadionuclideHalfLife", 0)),
        "decay_corrected": "DECY" in corrected,
        "corrected_for": " and ".join(name for code, name in _CORRECTIONS.items() if code in corrected),
        "beats_uncounted": tag(dataset, "BeatRejectionFlag") == "Y" and uncounted,
    }
    return {key: value for key, value in found.items() if value} | frame_of_reference(dataset)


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

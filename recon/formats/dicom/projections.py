"""DICOM NM TOMO projections (PS3.3 C.8.4). Only geometry, timing and pixels are taken from the file."""

from pathlib import Path
from typing import Any

import numpy as np
import pydicom
import xarray as xr

from recon.core import patient
from recon.core.errors import InputError
from recon.formats import camera, windows
from recon.formats.dicom import statements
from recon.formats.dicom.tags import discreetly, image_kinds, item_of, scaled, stored_pixels, tag
from recon.formats.reading import Options, noted, require_limits

# Each frame's indices, slowest first: the vector, the tag that counts its values, and their sequence.
_VECTORS = (
    ("EnergyWindowVector", "NumberOfEnergyWindows", "EnergyWindowInformationSequence"),
    ("DetectorVector", "NumberOfDetectors", "DetectorInformationSequence"),
    ("RotationVector", "NumberOfRotations", "RotationInformationSequence"),
    ("RRIntervalVector", "NumberOfRRIntervals", "GatedInformationSequence"),
    ("TimeSlotVector", "NumberOfTimeSlots", "TimeSlotInformationSequence"),
)


def _require_projections(dataset: Any, path: Path) -> None:
    kinds = image_kinds(dataset)
    kind = kinds[2] if len(kinds) > 2 else "TOMO"
    if kind.startswith("RECON"):
        raise InputError(
            f"{path} is a reconstructed volume ({kind}), not projections. Export the TOMO acquisition."
        )
    if (modality := tag(dataset, "Modality", "NM")) != "NM":
        raise InputError(
            f"{path} is a DICOM {modality} file, and only NM projections are read. Give a CT with --ct."
        )
    if "TOMO" not in kind:
        raise InputError(f"{path} is a {kind} image, not tomographic: it has no views to reconstruct from.")
    if "PixelData" not in dataset:
        raise InputError(f"{path} is truncated, or is no DICOM image: it has no pixel data.")
    if not tag(dataset, "RotationInformationSequence"):
        raise InputError(f"{path} has no Rotation Information Sequence, so its angles are unknown.")
    for head in tag(dataset, "DetectorInformationSequence", []):
        if (collimator := tag(head, "CollimatorType", "PARA")) in (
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
    """Each frame's indices, from 0. Absent vectors follow the standard's order."""
    counts = [
        int(tag(dataset, count, len(tag(dataset, sequence, [])) or 1)) for _, count, sequence in _VECTORS
    ]
    keywords = [*(vector for vector, _, _ in _VECTORS), "AngularViewVector"]
    indices, groups = np.zeros((len(keywords), frames), int), np.zeros(frames, int)
    for row, (keyword, count) in enumerate(zip(keywords, [*counts, 0], strict=True)):
        stated = np.atleast_1d(tag(dataset, keyword, []))
        if stated.size and (stated.size != frames or not 1 <= stated.min() <= stated.max() <= frames):
            raise InputError(f"In {path}, the {keyword} disagrees with the number of frames, {frames}.")
        if stated.size:
            indices[row] = stated - 1
        else:
            for group in np.unique(groups):
                members = np.flatnonzero(groups == group)
                if count and members.size % count:
                    raise InputError(
                        f"{path} has no {keyword}, and its {frames} frames do not divide evenly."
                    )
                indices[row, members] = np.arange(members.size) // (members.size // count if count else 1)
        groups = np.unique(groups * frames + indices[row], return_inverse=True)[1]
    return indices


def _step(rotation: Any, views: int, path: Path) -> float:
    """Angular Step is nominal, so the Scan Arc is preferred where the two agree."""
    step, arc = (abs(float(tag(rotation, keyword, 0))) for keyword in ("AngularStep", "ScanArc"))
    if not (step or arc):
        raise InputError(f"{path} has neither an Angular Step nor a Scan Arc, so its angles are unknown.")
    exact = arc and (
        not step
        or abs(step * views - arc) < 0.5 * step
        or (arc % 90 == 0 and abs(step - arc / views) <= 0.05)
    )
    return arc / views if exact else step


def _orbit(
    dataset: Any, heads: np.ndarray, rotations: np.ndarray, views: np.ndarray, path: Path, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's angle and radius. 0 is at the patient's back, and the angle grows towards their left."""
    angles, radii = np.empty(views.size), np.full(views.size, np.nan)
    first_start = float(tag(item_of(dataset, "RotationInformationSequence", 0), "StartAngle", 0))
    for head, turn in sorted(set(zip(heads.tolist(), rotations.tolist(), strict=True))):
        frames = (heads == head) & (rotations == turn)
        detector, stated = (
            item_of(dataset, "DetectorInformationSequence", head),
            item_of(dataset, "RotationInformationSequence", turn),
        )
        rotation = stated or dataset.RotationInformationSequence[0]
        count = int(views[frames].max()) + 1
        direction = tag(rotation, "RotationDirection")
        if direction not in ("CW", "CC", "CCW"):
            notes.append("the file gives no Rotation Direction; CW was taken")
        step = _step(rotation, count, path) * (1 if direction in ("CC", "CCW") else -1)
        start = tag(rotation, "StartAngle")
        head_start = tag(detector, "StartAngle")
        sharing = np.unique(heads[rotations == turn])
        if head_start is not None:
            first_turn = item_of(dataset, "RotationInformationSequence", int(rotations[heads == head].min()))
            start = float(head_start) + float(start or 0) - float(tag(first_turn, "StartAngle", first_start))
        elif sharing.size > 1:
            apart = min(abs(step) * count, 360 / sharing.size)
            start = float(start or 0) + np.sign(step) * apart * np.searchsorted(sharing, head)
            notes.append(
                f"the heads have no start angles of their own; they were taken to be {apart:g} degrees apart"
            )
        elif start is None:
            notes.append("the file gives no Start Angle; 0 was taken")
        angles[frames] = float(start or 0) + step * views[frames]
        radius = np.array(
            tag(detector, "RadialPosition", tag(stated, "RadialPosition", np.nan)), float, ndmin=1
        )
        if radius.size == 1 or radius.size >= count:
            radii[frames] = radius[np.minimum(views[frames], radius.size - 1)]
    return angles, radii


def _limits(dataset: Any, index: int) -> list[tuple[float, float]]:
    ranges = tag(item_of(dataset, "EnergyWindowInformationSequence", index), "EnergyWindowRangeSequence", [])
    limits = [
        [float(tag(item, f"EnergyWindow{end}Limit", 0)) for end in ("Lower", "Upper")] for item in ranges
    ]
    return [(low, high) for low, high in limits if high > low]


def _of_each(dataset: Any, sequence: str, keyword: str, indices: np.ndarray, otherwise: float) -> np.ndarray:
    items = [item_of(dataset, sequence, index) for index in range(indices.max() + 1)]
    return np.array([float(tag(item, keyword, otherwise)) for item in items])[indices]


def _upright(
    dataset: Any, values: np.ndarray, heads: np.ndarray, angle: float, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The frames with the head on top, and for each 1, or -1 if its bins were reversed."""
    detectors = [item_of(dataset, "DetectorInformationSequence", head) for head in range(heads.max() + 1)]
    turned = np.array([statements.is_upside_down(head) for head in detectors])[heads]
    backwards = statements.runs_backwards(detectors[0], angle)
    if not turned.any():
        if backwards:  # Some makers write the same row cosines for every head and angle.
            notes.append(
                "Image Orientation (Patient) has the bins reversed; that alone was not believed (--flip bins)"
            )
        return values, np.ones(heads.size)
    step = -1 if backwards or not turned[0] else 1
    notes.append("Image Orientation (Patient) has the frames upside down; they were turned upright")
    return np.where(turned[:, None, None], values[:, ::-1, ::step], values), np.where(turned, step, 1)


def _frames(dataset: Any, path: Path, notes: list[str]) -> camera.Frames:
    require_limits(path, bins=int(dataset.Columns))
    values = scaled(stored_pixels(dataset, path), dataset)
    window, head, rotation, interval, gate, view = _frame_indices(dataset, len(values), path)
    degrees, radius = _orbit(dataset, head, rotation, view, path, notes)
    values, sides = _upright(dataset, values, head, degrees[0], notes)
    offset = _of_each(dataset, "DetectorInformationSequence", "CenterOfRotationOffset", head, 0) * sides
    offset *= "COR" not in np.atleast_1d(tag(dataset, "CorrectedImage", [""]))
    notes += ["the file's Center of Rotation Offset was applied"] * bool(offset.any())
    accepted = np.full(len(values), statements.accepted_beats(dataset) or 1.0)
    if interval.any():  # the others hold the rejected beats, whose counts show how long they took
        shot = np.unique([head, rotation, view], axis=1, return_inverse=True)[1].ravel()
        totals = values.sum(axis=(1, 2), dtype=float) + 1e-9
        accepted = (np.bincount(shot, totals * (interval == 0)) / np.bincount(shot, totals))[shot].round(9)
        notes.append("only the first R-R interval was used, because the others hold rejected beats")
    if accepted.min() < 1:
        notes.append(f"rejected beats took {1 - accepted.mean():.0%} of the time, which was allowed for")

    seconds = _of_each(dataset, "RotationInformationSequence", "ActualFrameDuration", rotation, np.nan) / 1000
    lengths = [((view + 1) * seconds)[rotation == turn].max(initial=0) for turn in range(rotation.max() + 1)]
    start = np.cumsum([0, *lengths])[rotation] + view * seconds
    order = rotation * (view.max() + 1) + view
    table = _of_each(dataset, "RotationInformationSequence", "TableTraverse", rotation, 0)
    frames = camera.Frames(
        values,
        degrees,
        head,
        window,
        gate,
        table,
        seconds,
        np.maximum(accepted, 0.01),
        start,
        order,
        radius,
        offset,
    )
    return frames.where(interval == 0)


@discreetly()
def read(path: Path, options: Options) -> xr.DataArray:
    dataset = pydicom.dcmread(path, force=True)
    _require_projections(dataset, path)
    notes = list[str]()
    frames = _frames(dataset, path, notes)
    spacings = [float(value) for value in tag(dataset, "PixelSpacing", [0, 0])]
    thickness, spacing = spacings if min(spacings) > 0 else (1.0, 1.0)
    limits = [_limits(dataset, index) for index in range(frames.window.max() + 1)]
    spectrum = windows.Spectrum(limits, statements.nuclides(dataset))
    array, lead = camera.assembled(frames, spectrum, (thickness, spacing), options, path)
    array.attrs |= statements.attributes(dataset)
    statements.warn_of_what_is_not_modelled(dataset)
    readings = statements.axis_readings(dataset, (int(dataset.Columns) - 1) / 2 * spacing)
    if min(spacings) <= 0:
        array["rho"].attrs["units"], array["slice"].attrs = "pixel", {}
        notes.append("the file gives no Pixel Spacing; lengths are in pixels unless --bin-size is given")
    elif readings:
        name, axis = next(iter(readings.items()))
        top = statements.top_row(dataset, (int(dataset.Rows) - 1) * thickness) - lead
        array = patient.placed(array, [*axis, top]).assign_attrs(axis_readings=readings)
        notes.append(f"Image Position (Patient) was read as {name}")
    return noted(array, *dict.fromkeys(notes))

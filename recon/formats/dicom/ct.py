"""A CT in Hounsfield units: a series of files in a folder, or the frames of one enhanced file."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
import scipy
import xarray as xr

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.formats.dicom.tags import (
    discreetly,
    frame_of_reference,
    image_kinds,
    item_of,
    scaled,
    stored_pixels,
    tag,
)
from recon.formats.reading import noted, require_size
from recon.formats.voxels import oriented_volume

_PADDING = -2000  # as scanners mark what lies outside their field


class _Slice(NamedTuple):
    file: Path
    header: Any
    frame: int
    position: np.ndarray
    plane: tuple[float, ...]  # the cosines of its rows and columns, their spacings and their counts
    acquisition: int

    @property
    def normal(self) -> np.ndarray:
        return np.cross(self.plane[:3], self.plane[3:6])


def _stated(header: Any, frame: int, group: str, keyword: str) -> Any:
    """An enhanced file states it in a functional group, of the frame or of all.

    One that was converted from single slices keeps their other tags in groups for those.
    """
    groups = (
        item_of(header, "PerFrameFunctionalGroupsSequence", frame),
        item_of(header, "SharedFunctionalGroupsSequence", 0),
    )
    names = (group, "UnassignedPerFrameConvertedAttributes", "UnassignedSharedConvertedAttributes")
    places = [*(item_of(one, f"{name}Sequence", 0) for name in names for one in (*groups, header)), header]
    return next((tag(place, keyword) for place in places if tag(place, keyword) is not None), None)


def _slices(file: Path) -> Iterator[_Slice]:
    header = pydicom.dcmread(file, stop_before_pixels=True, force=True)
    if tag(header, "Modality") != "CT" or "LOCALIZER" in image_kinds(header):
        return
    for frame in range(
        min(int(tag(header, "NumberOfFrames", 1)), len(tag(header, "PerFrameFunctionalGroupsSequence", [0])))
    ):
        position = np.array(_stated(header, frame, "PlanePosition", "ImagePositionPatient"), float).reshape(3)
        cosines = _stated(header, frame, "PlaneOrientation", "ImageOrientationPatient")
        plane = [
            *cosines,
            *_stated(header, frame, "PixelMeasures", "PixelSpacing"),
            header.Rows,
            header.Columns,
        ]
        number = _stated(header, frame, "FrameContent", "FrameAcquisitionNumber") or tag(
            header, "AcquisitionNumber", 0
        )
        yield _Slice(file, header, frame, position, tuple(map(float, plane)), int(number))


def _of_one_plane(slices: list[_Slice]) -> list[_Slice]:
    """Without the stray pictures that a series may hold."""
    usual = Counter(one.plane for one in slices).most_common(1)[0][0]
    return [one for one in slices if np.allclose(one.plane, usual, atol=1e-3)]


def _chosen_series(source: Path, frame: str | None, number: int | None) -> list[_Slice]:
    series = defaultdict(list)
    for file in sorted(path for path in source.rglob("*") if path.is_file()) if source.is_dir() else [source]:
        with contextlib.suppress(Exception):  # a folder may hold anything
            for one in _slices(file):
                series[str(tag(one.header, "SeriesInstanceUID", ""))].append(one)
    if not (found := [slices for slices in series.values() if len(_of_one_plane(slices)) > 1]):
        raise InputError(f"{source} holds no CT series of two or more slices. Give --ct the folder of one.")
    if number is None:
        axial = [slices for slices in found if abs(_of_one_plane(slices)[0].normal[2]) > 0.8] or found
        fitting = [
            one for one in axial if frame_of_reference(one[0].header).get("frame_of_reference") == frame
        ] or axial
    else:
        fitting = [slices for slices in found if tag(slices[0].header, "SeriesNumber") == number]
    if len(fitting) != 1:
        listed = ", ".join(
            f"{tag(one[0].header, 'SeriesNumber', 'unnumbered')} ({len(one)} slices)" for one in found
        )
        raise InputError(
            f"Choose one of the CT series in {source} with --ct-series, or give its own folder: {listed}."
        )
    return fitting[0]


def _by_height(slices: list[_Slice]) -> dict[float, _Slice]:
    """One for each place. A series may pass over the patient twice."""
    distinct = {
        (tag(one.header, "SOPInstanceUID", one.file), one.frame, *one.position): one for one in slices
    }.values()
    sizes = Counter(one.acquisition for one in distinct)
    first = min(sizes, key=lambda number: (-sizes[number], number))
    normal, found = slices[0].normal, dict[float, _Slice]()
    for one in sorted(distinct, key=lambda one: one.acquisition != first):
        found.setdefault(round(float(normal @ one.position), 2), one)
    own = np.array([height for height, one in found.items() if one.acquisition == first])
    # Other acquisitions may go on where that one ends.
    found = {h: one for h, one in found.items() if one.acquisition == first or not own.min() < h < own.max()}
    if len(distinct) - len(found) > max(1, len(found) / 10):
        which = f"acquisition {first}" if len(sizes) > 1 else "the first file at each place"
        doubts.report(
            Doubt.AMBIGUOUS, f"The CT's series passes over the same places twice, and {which} was taken."
        )
    return dict(sorted(found.items()))


def _has_contrast(header: Any) -> bool:
    if given := _stated(header, 0, "ContrastBolusUsage", "ContrastBolusAgentAdministered"):
        return bool(given == "YES")
    return any(
        _stated(header, 0, "", keyword) for keyword in ("ContrastBolusAgent", "ContrastBolusAgentSequence")
    )


def _beyond(taken: Mapping[float, _Slice], others: list[_Slice]) -> dict[float, _Slice]:
    """A pass with a field of its own may go on where the usual one ends. A stray picture is no pass."""
    usual, sizes = next(iter(taken.values())), Counter(one.plane for one in others)
    parallel = [one for one in others if np.allclose(one.plane[:6], usual.plane[:6], atol=1e-3)]
    heights = {round(float(usual.normal @ one.position), 2): one for one in parallel if sizes[one.plane] > 2}
    return {height: one for height, one in heights.items() if not min(taken) <= height <= max(taken)}


def _corners(slices: list[_Slice], usual: list[_Slice]) -> np.ndarray:
    """Where each slice's first pixel lies on one grid. That leans if the gantry did, and only then."""
    places, normal = np.array([one.position for one in usual]), usual[0].normal
    along = (places[-1] - places[0]) / ((places[-1] - places[0]) @ normal)
    if (
        np.abs(places[0] + np.outer((places - places[0]) @ normal, along) - places).max()
        > usual[0].plane[6] / 2
    ):
        along = normal
    return np.array([places[0] + ((one.position - places[0]) @ normal) * along for one in slices])


def _on_grid(values: np.ndarray, one: _Slice, usual: _Slice, corner: np.ndarray) -> np.ndarray:
    """From the slice's own field to the usual one, whose first pixel lies at this corner."""
    spacings, shape = np.array(one.plane[6:8]), tuple(map(int, usual.plane[8:]))
    shift = np.reshape(one.plane[:6], (2, 3))[::-1] @ (corner - one.position) / spacings
    if np.allclose(one.plane, usual.plane, atol=1e-3) and np.abs(shift).max() <= 0.5:
        return values
    zoom = np.array(usual.plane[6:8]) / spacings
    return scipy.ndimage.affine_transform(values, zoom, shift, shape, order=1, cval=_PADDING)


def _numbers(slices: list[_Slice], usual: _Slice, corners: np.ndarray, source: Path) -> np.ndarray:
    shape = (len(slices), *map(int, usual.plane[-2:]))
    require_size(shape, source)
    values, file = np.empty(shape, np.float32), None
    for index, one in enumerate(slices):
        try:
            if one.file != file:
                dataset, file = pydicom.dcmread(one.file, force=True), one.file
                frames = stored_pixels(dataset, file)
            stored = frames[one.frame]
        except (AttributeError, ValueError, RuntimeError, EOFError):
            raise InputError(f"{one.file} is truncated, damaged, or not of its series' size.") from None
        # The rescale gives Hounsfield units. A real-world mapping starts from the stored values too.
        slope, intercept = (
            _stated(dataset, one.frame, "PixelValueTransformation", f"Rescale{part}")
            for part in ("Slope", "Intercept")
        )
        numbers = stored * float(slope) + float(intercept or 0) if slope else scaled(stored, dataset)
        values[index] = _on_grid(numbers.astype(np.float32), one, usual, corners[index])
    return values


@discreetly()
def read_ct(source: Path, frame: str | None, number: int | None) -> xr.DataArray:
    """Of several series, the one in the scan's frame of reference is taken."""
    series = _chosen_series(source, frame, number)
    taken = _by_height(plane := _of_one_plane(series))
    planes = {one.plane for one in plane}
    more = _beyond(taken, [one for one in series if one.plane not in planes])
    by_height, usual = dict(sorted((taken | more).items())), list(taken.values())
    heights, slices = np.array(list(by_height)), list(by_height.values())
    steps, notes, first = np.diff(heights), [f"the CT has {heights.size} slices"], usual[0]
    if len(usual) < 2 or steps.max() > max(4 * steps.min(), 15):
        raise InputError(
            f"The CT in {source} lacks slices: they lie up to {steps.max(initial=0):g} mm apart."
        )
    corners, kvp = _corners(slices, usual), _stated(first.header, 0, "CTXRayDetails", "KVP")
    values, has_contrast = _numbers(slices, first, corners, source), _has_contrast(first.header)
    kind = _stated(first.header, 0, "PixelValueTransformation", "RescaleType")
    kev = _stated(first.header, 0, "MultienergyCTCharacteristics", "MonoenergeticEnergyEquivalent")
    if kev:
        doubts.report(
            Doubt.NOT_MODELLED,
            f"The CT shows the body at {float(kev):g} keV, and was converted as an ordinary one. "
            "Unless that is near 70 keV, the attenuation of bone is wrong.",
        )
    if kind not in (None, "HU", "US"):
        doubts.report(Doubt.MAP_UNIT, f"The CT's values are of the type {kind}, and not Hounsfield units.")
    if has_contrast:
        notes.append("it has a contrast agent, which is taken for bone and so attenuates too much")
    if more:
        notes.append(f"{len(more)} of them have another field, and were resampled")
    if left_out := len(series) - len(plane) - len(more):
        notes.append(f"{left_out} pictures of its series lie in another plane or field, and were left out")
    if np.ptp(steps) > 0.05 * steps.min():
        even = np.linspace(heights[0], heights[-1], round(np.ptp(heights) / np.median(steps)) + 1)
        values = values[np.abs(even[:, None] - heights).argmin(axis=1)]
        notes.append("they are unevenly spaced, so the nearest stood in for each that is missing")
    in_plane = np.reshape(first.plane[:6], (2, 3)).T * first.plane[7:5:-1]
    affine = np.column_stack([in_plane, (corners[-1] - corners[0]) / (len(values) - 1), corners[0]])
    array = oriented_volume(values.T, affine, "HU", source)
    return noted(
        array.assign_attrs(frame_of_reference(first.header) | ({"kvp": float(kvp)} if kvp else {})), *notes
    )

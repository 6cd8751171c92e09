"""A CT in Hounsfield units: a series of files in a folder, or the frames of one enhanced file."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
import xarray as xr

from recon.core import doubts, patient
from recon.core.errors import InputError
from recon.formats.dicom.tags import discreetly, frame_of_reference, image_kinds, item_of, pixels, tag
from recon.formats.reading import noted, require_size
from recon.formats.voxels import oriented_volume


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
    """An enhanced file states it in a functional group, of the frame or of all."""
    groups = (
        item_of(header, "PerFrameFunctionalGroupsSequence", frame),
        item_of(header, "SharedFunctionalGroupsSequence", 0),
    )
    places = [*(item_of(one, f"{group}Sequence", 0) for one in groups), header]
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
        height = float(normal @ one.position)
        found.setdefault(round(height, 2), one)
    own = np.array([height for height, one in found.items() if one.acquisition == first])
    # Other acquisitions may go on where that one ends.
    found = {h: one for h, one in found.items() if one.acquisition == first or not own.min() < h < own.max()}
    if len(distinct) - len(found) > max(1, len(found) / 10):
        which = f"acquisition {first}" if len(sizes) > 1 else "the first file at each place"
        doubts.warn(f"The CT's series passes over the same places twice, and {which} was taken.")
    return dict(sorted(found.items()))


def _numbers(slices: list[_Slice], source: Path) -> np.ndarray:
    shape = tuple(map(int, slices[0].plane[-2:]))
    require_size((len(slices), *shape), source)
    values, file = np.empty((len(slices), *shape), np.float32), None
    for index, one in enumerate(slices):
        try:
            if one.file != file:
                dataset, file = pydicom.dcmread(one.file, force=True), one.file
                frames = pixels(dataset, (int(tag(dataset, "NumberOfFrames", 1)), shape[0], shape[1]), file)
            values[index] = frames[one.frame]
        except (AttributeError, ValueError, RuntimeError, EOFError):
            raise InputError(f"{one.file} is truncated, damaged, or not of its series' size.") from None
        if "RescaleSlope" not in dataset and (
            slope := _stated(dataset, one.frame, "PixelValueTransformation", "RescaleSlope")
        ):
            values[index] *= float(slope)
            values[index] += float(
                _stated(dataset, one.frame, "PixelValueTransformation", "RescaleIntercept") or 0
            )
    return values


def read_ct(source: Path, frame: str | None, number: int | None) -> xr.DataArray:
    """Of several series, the one in the scan's frame of reference is taken."""
    with discreetly():
        series = _chosen_series(source, frame, number)
        by_height = _by_height(plane := _of_one_plane(series))
        heights, slices = np.array(list(by_height)), list(by_height.values())
        steps, notes, first = np.diff(heights), [f"the CT has {heights.size} slices"], slices[0]
        if heights.size < 2 or steps.max() > max(4 * steps.min(), 15):
            raise InputError(
                f"The CT in {source} lacks slices: they lie up to {steps.max(initial=0):g} mm apart."
            )
        values, kvp = _numbers(slices, source), _stated(first.header, 0, "CTXRayDetails", "KVP")
        kind = _stated(first.header, 0, "PixelValueTransformation", "RescaleType")
    if kind not in (None, "HU", "US"):
        doubts.warn(f"The CT's values are of the type {kind}, and were taken for Hounsfield units.")
    if tag(first.header, "ContrastBolusAgent"):
        notes.append("it has a contrast agent, which is taken for bone and so attenuates too much")
    if len(plane) < len(series):
        notes.append(
            f"{len(series) - len(plane)} pictures of its series lie in another plane, and were left out"
        )
    if np.ptp(steps) > 0.05 * steps.min():
        even = np.linspace(heights[0], heights[-1], round(np.ptp(heights) / np.median(steps)) + 1)
        values = values[np.abs(even[:, None] - heights).argmin(axis=1)]
        notes.append("they are unevenly spaced, so the nearest stood in for each that is missing")
    affine = np.eye(4)
    affine[:3, :2] = np.reshape(first.plane[:6], (2, 3)).T * first.plane[7:5:-1]
    affine[:3, 2], affine[:3, 3] = (slices[-1].position - first.position) / (len(values) - 1), first.position
    array = patient.placed(oriented_volume(values.T, affine, "HU", source), (0, 0, 0))
    return noted(
        array.assign_attrs(frame_of_reference(first.header) | ({"kvp": float(kvp)} if kvp else {})), *notes
    )

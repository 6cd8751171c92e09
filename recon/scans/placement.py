"""Put an image from a file, a map or regions, onto a scan's axis and slices."""

import numpy as np
import xarray as xr

from recon.core import doubts, patient
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import IMAGE
from recon.core.patient import relabelled
from recon.core.slice_lists import ranges
from recon.core.units import length_ratio
from recon.formats.reading import noted
from recon.scans.request import Request

_STRAY_COUNTS = 0.01  # of the fullest slice's. With fewer, a slice needs no map of its own.


def where_covered(array: xr.DataArray) -> xr.DataArray:
    """Of a tilted map or CT: the slices in which the file has nearly all of the body.

    What it lacks of those is taken from the nearest voxel along the axis.
    """
    if "covered" not in array.coords:
        return array
    array = array.transpose("slice", *IMAGE)
    covered, index = array["covered"].values, np.arange(array.sizes["slice"])[:, None, None]
    nearest = np.clip(index, covered.argmax(axis=0), len(covered) - 1 - covered[::-1].argmax(axis=0))
    filled = np.take_along_axis(array.values, nearest, axis=0)
    body = filled > (-500 if filled.min() < -500 else 0.1 * filled.max())
    lacking = (body & (np.abs(nearest - index) > 1)).sum(axis=(1, 2)) > 0.05 * body.sum(axis=(1, 2))
    kept = np.flatnonzero(~lacking) if not lacking.all() else [len(covered) // 2]
    return array.copy(data=filled).drop_vars("covered").isel(slice=slice(kept[0], kept[-1] + 1))


def _is_far(points: dict[str, np.ndarray]) -> bool:
    return any(abs(x.mean()) > np.ptp(x) / 4 for x in points.values())


def _in_a_corner(array: xr.DataArray) -> bool:
    """That is where programs put the origin when they do not know the place."""
    return all(
        np.abs(x[[0, -1]]).min() <= 1.001 * abs(x[1] - x[0]) for x in (array[dim].values for dim in IMAGE)
    )


def _is_registered(array: xr.DataArray, scan: xr.DataArray, request: Request) -> bool:
    if request.map_align == "centre" or any(patient.origin_of(one) is None for one in (array, scan)):
        return False
    moved = patient.in_frame_of(array, scan)
    unplaced = _in_a_corner(array) and _is_far({dim: moved[dim].values for dim in IMAGE})
    return request.map_align == "coordinates" or not unplaced


def with_axis_confirmed(scan: xr.DataArray, array: xr.DataArray, request: Request) -> xr.DataArray:
    """The scan, under another reading of its position if only that puts the map's body in the field."""
    readings, origin = scan.attrs.get("axis_readings", {}), patient.origin_of(scan)
    if (
        origin is None
        or len(readings) < 2
        or not _is_registered(array, scan, request)
        or not (array > 0).any()
    ):
        return scan
    placed = patient.in_frame_of(array, patient.placed(array, (0, 0, 0))).clip(0)
    body = [float((placed * placed[dim]).sum() / placed.sum()) * patient.SIGNS[dim] for dim in ("x1", "x2")]
    apart = {name: float(np.hypot(*np.subtract(axis, body))) for name, axis in readings.items()}
    stated, nearest = next(iter(apart)), min(apart, key=apart.__getitem__)
    if not apart[nearest] < float(abs(scan["rho"]).max()) / 2 < apart[stated]:
        return scan
    notes = [note for note in scan.attrs.get("notes", []) if stated not in note]
    notes.append(
        f"Image Position (Patient) was read as {nearest}, which alone puts the map's body in the field"
    )
    return patient.placed(scan, [*readings[nearest], origin[2]]).assign_attrs(notes=notes)


def _on_axis(array: xr.DataArray, request: Request, registered: bool) -> xr.DataArray:
    points = {dim: array[dim].values for dim in IMAGE}
    if not registered and (
        request.map_align == "centre" or (request.map_align is None and _in_a_corner(array))
    ):
        for dim, x in points.items():
            array = relabelled(array, dim, x - x.mean())
        return noted(array, "its middle was put on the axis of rotation")
    if request.map_align is None and _is_far(points):
        raise InputError(
            f"The middle of {request.attenuation or request.ct} lies at x1 "
            f"= {points['x1'].mean():.4g}, x2 = {points['x2'].mean():.4g}, far from the axis of rotation. "
            "Say --map-align centre, or --map-align coordinates if that is right."
        )
    return noted(array, "it was placed by the patient's coordinates") if registered else array


def _as_asked(array: xr.DataArray, request: Request) -> xr.DataArray:
    """Mirrored, then turned anticlockwise, and then shifted in the plane."""
    for dim in (dim for dim in IMAGE if f"map-{dim}" in request.map_flips):
        array = relabelled(array, dim, -array[dim].values)
    if "map-slices" in request.map_flips and "slice" in array.dims:
        array = array.copy(data=array.isel(slice=slice(None, None, -1)).values)
    for _ in range(round((request.map_turn or 0) / 90) % 4):
        array = relabelled(array, "x2", -array["x2"].values).rename(x1="x2", x2="x1")
    for dim, length in zip(("x1", "x2"), request.map_move, strict=False):
        unit = array[dim].attrs.get("units")
        array = relabelled(
            array, dim, array[dim].values + length * length_ratio("mm", None if unit == "pixel" else unit)
        )
    return array.transpose(..., *IMAGE)


def _thickness(positions: np.ndarray, otherwise: float) -> float:
    return float(np.ptp(positions)) / (positions.size - 1) if positions.size > 1 else otherwise


def _heights(
    array: xr.DataArray, scan: xr.DataArray, request: Request, registered: bool
) -> tuple[np.ndarray, list[str]]:
    """Where its slices lie along the scan's, and what had to be assumed."""
    ours = scan["slice"].values.astype(float)
    theirs = array["slice"].values * length_ratio(array["slice"].attrs["units"], scan["slice"].attrs["units"])
    their_step = _thickness(theirs, 1)
    our_step = _thickness(ours, scan["slice"].attrs.get("thickness", their_step))
    width, shift = max(our_step, their_step), ours.mean() - theirs.mean()
    same_length = abs(theirs.size * their_step - ours.size * our_step) <= width
    apart = np.all(np.abs(ours - theirs.mean()) > (np.ptp(theirs) + their_step) / 2 * (1 + 1e-6))
    # A first slice at 0 is what programs write when they do not know the place.
    unplaced = same_length and not registered and (apart or np.abs(theirs[[0, -1]]).min() <= their_step)
    if request.map_align == "centre" or (request.map_align is None and unplaced):
        return theirs + shift, ["its middle slice was put on the scan's"] * bool(abs(shift) > 1e-3 * width)
    return theirs, []


def _have_heights(*arrays: xr.DataArray) -> bool:
    return all("slice" in one.dims and "units" in one["slice"].attrs for one in arrays)


def share_of_counts(scan: xr.DataArray) -> np.ndarray:
    """Each slice's counts, over those of the fullest."""
    totals = np.atleast_1d(abs(scan).sum([dim for dim in scan.dims if dim != "slice"], dtype=float).values)
    return totals / (totals.max() or 1)


def on_slices(
    array: xr.DataArray, scan: xr.DataArray, chosen: list[int], request: Request, registered: bool = False
) -> xr.DataArray:
    count = scan.sizes.get("slice", 1)
    if array.sizes.get("slice", 1) == 1:
        array = array.squeeze("slice", drop=True) if "slice" in array.dims else array
        return noted(array, "it has one slice, which serves all") if count > 1 else array
    if not _have_heights(array, scan):
        if array.sizes["slice"] != count:
            raise InputError(
                f"The attenuation has {array.sizes['slice']} slices and the scan {count}, and they do not "
                "both say where those lie. Give it one slice, or one for each of the scan's."
            )
        return noted(
            array.isel(slice=chosen).drop_vars("slice", errors="ignore"),
            "its slices were paired with the scan's in order",
        )

    ours, (theirs, notes) = scan["slice"].values.astype(float), _heights(array, scan, request, registered)
    array, their_step = noted(array, *notes), _thickness(theirs, 1)
    our_step = _thickness(ours, scan["slice"].attrs.get("thickness", their_step))
    width = max(our_step, their_step)
    needed = share_of_counts(scan)[chosen] > _STRAY_COUNTS
    if slide := request.map_move[2] * length_ratio("mm", scan["slice"].attrs["units"]):
        ours = np.clip(ours - slide, theirs.min(), theirs.max())  # its end slices stand in for what it lacks
    beyond = np.abs(ours[chosen] - theirs.mean()) > (np.ptp(theirs) + their_step) / 2 * (1 + 1e-6)
    if (lacking := beyond & needed).any() and not beyond.all():
        missed, covered = (ranges(np.array(chosen)[mask].tolist()) for mask in (lacking, ~beyond))
        doubts.report(
            Doubt.MAP_INCOMPLETE,
            f"The {'CT' if request.ct else 'map'} does not cover slices {missed}, which hold activity. "
            f"To leave them out, give --slices {covered}. If it is only misplaced, give --map-align centre.",
        )
    elif lacking.any():
        raise InputError(
            f"The map's slices run from {theirs.min():.5g} to {theirs.max():.5g}, and do not cover "
            f"the scan's, from {ours[chosen].min():.5g} to {ours[chosen].max():.5g}. "
            "Choose --slices that it covers, or say --map-align centre."
        )
    apart = np.abs(ours[chosen, None] - theirs)
    # Thinner slices are averaged over the scan's, and thicker ones interpolated.
    weights = (
        np.clip(((our_step + their_step) / 2 - apart) / their_step, 0, 1)
        if their_step < our_step
        else np.maximum(1 - apart / width, 0)
    )
    weights += ~weights.any(axis=1, keepdims=True) & (apart == apart.min(axis=1, keepdims=True))
    array = array.transpose("slice", ...)
    values = np.tensordot(
        (weights / weights.sum(axis=1, keepdims=True)).astype(np.result_type(array, np.float32)),
        array.values,
        1,
    )
    return xr.DataArray(
        values,
        {dim: array[dim].variable for dim in array.dims[1:] if dim in array.coords},
        array.dims,
        attrs=array.attrs,
    )


def _in_scans_frame(
    array: xr.DataArray, scan: xr.DataArray, request: Request, name: str
) -> tuple[xr.DataArray, bool]:
    """And whether both state their places."""
    if array.attrs.get("posture") == "unstated" and (posture := scan.attrs.get("posture", "")):
        # Interfile's axes are the gantry's, so the patient lay in this one as in the scan.
        array = patient.from_gantry(array, "feet first" in posture, "prone" in posture)
    registered = _is_registered(array, scan, request)
    frames = {one.attrs.get("frame_of_reference") for one in (array, scan)} - {None}
    if registered and len(frames) > 1:
        doubts.report(
            Doubt.UNUSUAL,
            f"The scan and its {name} have different frames of reference, so they may not be registered. "
            "Check the image over the map (--overlay).",
        )
    return patient.placed(patient.in_frame_of(array, scan) if registered else array, None), registered


def _only_one_is_placed(array: xr.DataArray, scan: xr.DataArray, request: Request) -> bool:
    """And the user has not said how they align."""
    return request.map_align is None and sum(patient.origin_of(one) is None for one in (array, scan)) == 1


def _cover_the_same_length(array: xr.DataArray, scan: xr.DataArray, request: Request) -> bool:
    """They then evidently belong together."""
    if not _have_heights(array, scan) or scan.sizes["slice"] == 1:
        return True
    ours, theirs = np.sort(scan["slice"].values), np.sort(_heights(array, scan, request, False)[0])
    return np.abs(ours[[0, -1]] - theirs[[0, -1]]).max() <= max(_thickness(ours, 0), _thickness(theirs, 0))


def _place_unknown(name: str, risk: str) -> str:
    return (
        f"The scan and its {name} do not both state where they lie in the patient, so {risk}. "
        "If they have the same middle, give --map-align centre. If their coordinates share an origin, "
        "give --map-align coordinates."
    )


def placed_on(array: xr.DataArray, scan: xr.DataArray, chosen: list[int], request: Request) -> xr.DataArray:
    """A map for the chosen slices, with what was assumed in its notes."""
    # Slices that start at 0 were only counted.
    counted = _only_one_is_placed(array, scan, request) and any(
        patient.origin_of(one) is None and 0 in np.ravel(one.coords.get("slice", 1))[[0, -1]]
        for one in (array, scan)
    )
    array, registered = _in_scans_frame(array, scan, request, "map or CT")
    array = _as_asked(_on_axis(array, request, registered), request)
    if counted and array.sizes.get("slice", 1) > 1 and not _cover_the_same_length(array, scan, request):
        doubts.report(Doubt.PLACE_UNKNOWN, _place_unknown("map or CT", "their slices cannot be paired"))
    return on_slices(array, scan, chosen, request, registered)


def regions_on(array: xr.DataArray, scan: xr.DataArray, chosen: list[int], request: Request) -> xr.DataArray:
    """With the scan's coordinates. Unlike a map, labels may lie anywhere, and cover any part of the field."""
    states_its_place = patient.origin_of(array) is not None
    in_doubt = _only_one_is_placed(array, scan, request)
    array, registered = _in_scans_frame(array.drop_vars("covered", errors="ignore"), scan, request, "regions")
    field = np.ptp(scan["rho"].values) * length_ratio(
        scan["rho"].attrs.get("units"), array["x1"].attrs.get("units")
    )
    cropped = max(np.ptp(array[dim].values) for dim in IMAGE) < 0.6 * field
    unplaced = not registered and request.map_align is None and _in_a_corner(array)
    if cropped and (unplaced or request.map_align == "centre"):
        doubts.report(
            Doubt.PLACE_UNKNOWN,
            "The regions' image is cropped, and was centred on the scan, which is probably not its place. "
            "Export it whole, or leave out --map-align centre.",
        )
    if unplaced or request.map_align == "centre":
        array = _on_axis(array, request, False)
    without_height = not _have_heights(array, scan) or (array.sizes["slice"] == 1 and not states_its_place)
    # Unlike a map's, a mistake in their place leaves no trace in the counts.
    on_axis = all(abs(x.mean()) <= _thickness(x, 0) for x in (array[dim].values for dim in IMAGE))
    if in_doubt and not (on_axis and (without_height or _cover_the_same_length(array, scan, request))):
        doubts.report(Doubt.PLACE_UNKNOWN, _place_unknown("regions", "the regions cannot be placed"))
    if without_height:
        return on_slices(array, scan, chosen, request)
    thickness = array["slice"].attrs.get("thickness", 0) * length_ratio(
        array["slice"].attrs["units"], scan["slice"].attrs["units"]
    )
    attrs = {"units": scan["slice"].attrs["units"], "thickness": thickness}
    return array.assign_coords(slice=("slice", _heights(array, scan, request, registered)[0], attrs))

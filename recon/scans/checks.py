"""Warn when a scan's geometry looks wrong, naming the option that would mend it."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.inputs import check_sinogram
from recon.core.units import length_ratio
from recon.methods.problem import Problem
from recon.operators.attenuation import Attenuation, check_attenuation, map_length_unit
from recon.scans.consistency import Mistake, Verdict, likely_mistakes
from recon.scans.request import Request

_FLIPS = {
    "side": "the detector is on the other side",
    "direction": "the direction of rotation is reversed",
    "bins": "the bins are reversed",
    "map-x1": "the map is mirrored left to right",
    "map-x2": "the map is mirrored top to bottom",
    "map-slices": "the map is reversed along the axis",
}
_MOST_SLICES = 128
OtherMaps = Callable[[], Mapping[Mistake, xr.DataArray]]


def _of_a_shift(mistake: Mistake, scan: xr.DataArray, request: Request) -> str:
    """A slide is in mm already."""
    unit = scan["rho"].attrs.get("units")
    ratio, unit = (1, "") if unit in (None, "pixel") else (length_ratio(unit, "mm"), "mm")
    move = np.array(
        [0, 0, mistake.value]
        if mistake.kind == "map-slide"
        else [mistake.value * ratio, mistake.second * ratio, 0]
    )
    total = ",".join(f"{round(length, 1 if unit else 3) + 0:g}" for length in move + request.map_move)
    return (
        f"the map is shifted by {np.linalg.norm(move):.3g} {unit}".strip() + f" (--map-shift={total}{unit})"
    )


def _of_a_turn(mistake: Mistake, request: Request) -> str:
    start = (
        "the start angle is off by a right angle or two (--turn "
        f"{((request.reading.turn or 0) - mistake.value) % 360:g})"
    )
    total = ((request.map_turn or 0) + mistake.value) % 360
    turned = f"the map is turned by {mistake.value:g} degrees (--map-turn {total:g})"
    return start if request.mu else f"{turned}, or if {start}"


def _remedy(mistake: Mistake, scan: xr.DataArray, attenuation: xr.DataArray | None, request: Request) -> str:
    if mistake.kind in _FLIPS:
        undo = mistake.kind in (*request.reading.flip, *request.map_flips)
        return f"{_FLIPS[mistake.kind]} ({'leave out ' if undo else ''}--flip {mistake.kind})"
    if mistake.kind == "centre":
        rho = scan["rho"].values
        return f"the centre is off (--centre {(mistake.value - rho[0]) / (rho[1] - rho[0]):.1f})"
    if mistake.kind == "arc":
        return f"the arc is another (--arc {180 if mistake.value < 1 else 360})"
    if mistake.kind in ("map-shift", "map-slide"):
        return _of_a_shift(mistake, scan, request)
    if mistake.kind == "map-turn":
        return _of_a_turn(mistake, request)
    assert attenuation is not None
    stated, size = map_length_unit(attenuation), "small" if mistake.value > 1 else "large"
    other = {("cm", "small"): "mm", ("mm", "large"): "cm"}.get((str(stated), size))
    option = f"--map-unit 1/{other}" if other and request.attenuation else "check its unit and --bin-size"
    return f"the attenuation is ten times too {size} ({option})"


def verdict(
    scan: xr.DataArray, attenuation: xr.DataArray | None, request: Request, other_maps: OtherMaps = dict
) -> Verdict:
    sinogram = check_sinogram(scan)
    geometry, items = sinogram.geometry, slice(None, None, math.ceil(len(sinogram.values) / _MOST_SLICES))

    def checked(array: xr.DataArray) -> Attenuation:
        return check_attenuation(array, sinogram).select(items, sinogram.dtype)

    given = None if attenuation is None else checked(attenuation)
    data = sinogram.values[items].astype(sinogram.dtype, copy=False)
    if "scatter" in scan.coords:
        data = data - sinogram.array["scatter"].values.reshape(sinogram.values.shape)[items]
    problem = Problem(request.modality or "spect", data, given, geometry, geometry.native_grid)
    if problem.modality == "pet":
        problem = Problem("pet", problem.corrected_pet_data(), None, geometry, problem.grid)
    elif given and not given.axes:
        axes = (problem.grid.points,) * 2
        maps = Attenuation(problem.map_on(problem.grid), np.arange(len(data)), axes)
        problem = Problem("spect", data, maps, geometry, problem.grid)
    own_map = bool(
        problem.modality == "spect" and given and given.axes and (not request.mu or request.outline_radius)
    )
    assumed_arc = request.reading.convention is not None and request.reading.arc is None
    return likely_mistakes(
        problem,
        own_map,
        assumed_arc,
        lambda: {key: checked(mu) for key, mu in other_maps().items() if own_map},
    )


def warn_of_mistakes(
    scan: xr.DataArray, attenuation: xr.DataArray | None, request: Request, other_maps: OtherMaps = dict
) -> None:
    remedies, fits = verdict(scan, attenuation, request, other_maps)
    if request.mu and not request.outline_radius and (Mistake("side"),) in remedies:
        remedies += [(Mistake("direction"),), (Mistake("bins"),)]
    if request.mu:
        remedies = [one for one in remedies if not any(part.kind in ("map-x1", "map-x2") for part in one)]
    if remedies:
        said = [
            " and ".join(_remedy(part, scan, attenuation, request) for part in one) for one in remedies[:5]
        ]
        shifts = all(part.kind in ("map-shift", "map-slide") for one in remedies for part in one)
        several = ", or if " in ", or if ".join(said) and not shifts
        doubt = " These fit alike but turn or mirror the image: choose by what you know." if several else ""
        message = f"The geometry looks wrong. The data fit far better if {', or if '.join(said)}.{doubt}"
    elif not fits:
        message = (
            "The geometry looks wrong: no activity explains these data well, and none of the usual mistakes "
            "accounts for that. Check the angles, that the patient kept still, and any map's place."
        )
    else:
        return
    doubts.warn(message)

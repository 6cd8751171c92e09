"""Warn when a scan's geometry looks wrong, naming the option that would mend it."""

import math
import warnings

import numpy as np
import xarray as xr

from recon.core.errors import DataWarning
from recon.core.inputs import check_sinogram
from recon.methods.problem import Problem
from recon.operators.attenuation import Attenuation, check_attenuation, map_length_unit
from recon.scans.consistency import Mistake, likely_mistakes
from recon.scans.request import Request

_FLIPS = {
    "side": "the detector is on the other side",
    "direction": "the direction of rotation is reversed",
    "bins": "the bins are reversed",
    "map-x1": "the map is mirrored left to right",
    "map-x2": "the map is mirrored top to bottom",
}
_MOST_SLICES = 128


def _remedy(mistake: Mistake, scan: xr.DataArray, attenuation: xr.DataArray | None, request: Request) -> str:
    if mistake.kind in _FLIPS:
        undo = mistake.kind in (*request.reading.flip, *request.map_flips)
        return f"{_FLIPS[mistake.kind]} ({'leave out ' if undo else ''}--flip {mistake.kind})"
    if mistake.kind == "centre":
        rho = scan["rho"].values
        return f"the centre is off (--centre {(mistake.value - rho[0]) / (rho[1] - rho[0]):.1f})"
    if mistake.kind == "arc":
        return f"the arc is another (--arc {180 if mistake.value < 1 else 360})"
    assert attenuation is not None
    stated, size = map_length_unit(attenuation), "small" if mistake.value > 1 else "large"
    other = {("cm", "small"): "mm", ("mm", "large"): "cm"}.get((str(stated), size))
    option = (
        "check --mu"
        if request.mu
        else f"--map-unit 1/{other}"
        if other
        else "check --map-unit and --bin-size"
    )
    return f"the attenuation is ten times too {size} ({option})"


def mistakes(scan: xr.DataArray, attenuation: xr.DataArray | None, request: Request) -> list[Mistake]:
    sinogram = check_sinogram(scan)
    geometry, items = sinogram.geometry, slice(None, None, math.ceil(len(sinogram.values) / _MOST_SLICES))
    given = (
        None
        if attenuation is None
        else check_attenuation(attenuation, sinogram).select(items, sinogram.dtype)
    )
    data = sinogram.values[items].astype(sinogram.dtype, copy=False)
    problem = Problem(request.modality or "spect", data, given, geometry, geometry.native_grid)
    if problem.modality == "pet":
        problem = Problem("pet", problem.corrected_pet_data(), None, geometry, problem.grid)
    elif given and not given.axes:
        axes = (problem.grid.points,) * 2
        maps = Attenuation(problem.map_on(problem.grid), np.arange(len(data)), axes)
        problem = Problem("spect", data, maps, geometry, problem.grid)
    own_map = bool(given and given.axes and (request.attenuation or request.outline_radius))
    assumed_arc = request.reading.convention is not None and request.reading.arc is None
    return likely_mistakes(problem, own_map, assumed_arc)


def warn_of_mistakes(scan: xr.DataArray, attenuation: xr.DataArray | None, request: Request) -> None:
    found = mistakes(scan, attenuation, request)
    if request.mu and not request.outline_radius and Mistake("side") in found:
        found += [Mistake("direction"), Mistake("bins")]
    if request.mu:
        found = [mistake for mistake in found if mistake.kind not in ("map-x1", "map-x2")]
    if found:
        remedies = [_remedy(mistake, scan, attenuation, request) for mistake in found]
        doubt = " These fit alike but turn or mirror the image: choose by what you know." if found[1:] else ""
        message = f"The geometry looks wrong. The data fit far better if {', or if '.join(remedies)}.{doubt}"
        warnings.warn(message, DataWarning, stacklevel=1)

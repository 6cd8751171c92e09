"""Check a scan's geometry, and name the option of the command that would mend it."""

import functools
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.units import length_ratio
from recon.operators.attenuation import check_attenuation, map_length_unit
from recon.scans.request import Request
from recon.solver.consistency import Mistake
from recon.solver.examination import CORRECTED, FLIPS, geometry_verdict, report_geometry
from recon.solver.scan_data import ScanData

OtherMaps = Callable[[], Mapping[Mistake, xr.DataArray]]
_NO_BODY = 0.05  # a misfit. One coefficient in the outline of a chest leaves up to 0.007.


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
    if mistake.kind in FLIPS:
        undo = mistake.kind in (*request.reading.flip, *request.map_flips)
        return f"{FLIPS[mistake.kind]} ({'leave out ' if undo else ''}--flip {mistake.kind})"
    if mistake.kind == "centre":
        rho = scan["rho"].values
        return f"the centre is off (--centre {(mistake.value - rho[0]) / (rho[1] - rho[0]):.1f})"
    if mistake.kind == "arc":
        arc = 180 if mistake.value < 1 else 360
        remedy = f"--arc {arc}" if "convention" in scan.attrs else f"correct it to {arc} in the file"
        return f"the arc is another ({remedy})"
    if mistake.kind in ("map-shift", "map-slide"):
        return _of_a_shift(mistake, scan, request)
    if mistake.kind == "map-turn":
        return _of_a_turn(mistake, request)
    if mistake.kind == "map-none":
        return f"{CORRECTED} (leave the attenuation out, and in SPECT give --method fbp)"
    assert attenuation is not None
    stated, size = map_length_unit(attenuation), "small" if mistake.value > 1 else "large"
    other = {("cm", "small"): "mm", ("mm", "large"): "cm"}.get((str(stated), size))
    option = f"--map-unit 1/{other}" if other and request.attenuation else "check its unit and --bin-size"
    return f"the attenuation is ten times too {size} ({option})"


def check_geometry(
    scan: ScanData,
    array: xr.DataArray,
    attenuation: xr.DataArray | None,
    request: Request,
    other_maps: OtherMaps,
) -> None:
    """`array` has the bins in the file's order. `other_maps` gives the map under mistakes along the axis."""
    is_from_data = bool(request.mu and not request.outline_radius)
    verdict = geometry_verdict(
        scan,
        not is_from_data,
        lambda: {key: check_attenuation(mu, scan.sinogram) for key, mu in other_maps().items()},
    )
    remedies = verdict.remedies
    if is_from_data and (Mistake("side"),) in remedies:
        remedies += [(Mistake("direction"),), (Mistake("bins"),)]
    if request.mu:
        remedies = [one for one in remedies if not any(part.kind in ("map-x1", "map-x2") for part in one)]
    if is_from_data and scan.max_line_integral and not remedies and verdict.misfit > _NO_BODY:
        doubts.report(
            Doubt.MAP_INCOMPLETE,
            "The outline that was found does not explain the data. It may be that of a hot organ in a cold "
            "body. Give the body's with --outline-radius, or a map.",
        )
    describe = functools.partial(_remedy, scan=array, attenuation=attenuation, request=request)
    report_geometry(verdict._replace(remedies=remedies), describe)

"""Check a scan against what is asked of it, and name the option of the command that would mend a fault."""

import functools

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.geometry import even_orbit
from recon.core.inputs import check_sinogram, is_corrected
from recon.core.units import length_ratio
from recon.methods import that_runs
from recon.operators.attenuation import map_length_unit
from recon.scans import calibration, maps
from recon.scans.request import Request
from recon.solver import detector_checks, entry
from recon.solver.consistency import Mistake
from recon.solver.examination import CORRECTED, FLIPS, check_scan, geometry_verdict, report_geometry
from recon.solver.scan_data import ScanData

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


def _check_geometry(
    scan: ScanData,
    array: xr.DataArray,
    attenuation: xr.DataArray | None,
    request: Request,
    given: maps.Map | None,
) -> None:
    """`array` has the bins in the file's order."""
    is_from_data = bool(request.mu and not request.outline_radius)
    other_maps = functools.partial(given.if_misplaced_along_the_axis, scan.sinogram) if given else dict
    verdict = geometry_verdict(scan, not is_from_data, other_maps)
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


def check_plan(request: Request, scan: xr.DataArray) -> None:
    """Raise unless the method suits the views and has the attenuation that it needs."""
    theta, spect = check_sinogram(scan).geometry.theta, request.modality == "spect"
    method = request.named_method
    if spect and not request.has_attenuation and (not method or method.corrects_spect):
        uncorrected = "--method fbp" if even_orbit(theta) else "--method osem --mu 0/cm"
        if is_corrected(scan, "attenuation"):
            raise InputError(
                f"The file says that its data are corrected for attenuation. Give {uncorrected}."
            )
        raise InputError(
            "SPECT needs --mu 0.15/cm, --attenuation MAP or --ct FOLDER. For an uncorrected "
            f"image, give {uncorrected}."
        )
    if not method:
        return
    if spect and request.has_attenuation and not (method.corrects_spect or request.overlay):
        doubts.report(
            Doubt.NO_EFFECT,
            f"The attenuation had no effect: {method.name} does not correct for it, so the image is too low. "
            "Leave out --method.",
        )
    try:
        modality = str(request.modality)
        that_runs(method, modality, request.denoise).angles[modality].require(theta)
    except InputError as error:
        more = " It needs an attenuation too, or --mu 0/cm for none." * (
            spect and not request.has_attenuation
        )
        more += " If the arc is another, give --arc." * bool(
            request.reading.convention and request.reading.arc is None
        )
        raise InputError(f"{error}{more}") from None


def examine(
    request: Request, scan: xr.DataArray, attenuation: xr.DataArray | None, given: maps.Map | None
) -> None:
    """The library's checks, with advice in the command's options."""

    def usable(array: xr.DataArray) -> ScanData:
        collimator = calibration.collimator_of(request, array)
        return entry.usable_scan(
            str(request.modality),
            array,
            attenuation,
            request.named_method,
            request.denoise,
            collimator=collimator,
        )

    counts = usable(scan)
    if not counts.sinogram.values.any() and request.slices:
        doubts.report(Doubt.POOR_DATA, f"Slices {request.slices} hold no counts. Choose other --slices.")
    may_fit = check_scan(counts, given.array if given else attenuation)
    if detector_checks.check_edges(counts) is not Doubt.TRUNCATED and may_fit:
        undecayed = calibration.undecayed(scan)
        fitted = counts if undecayed is scan else usable(undecayed)
        _check_geometry(fitted, scan, attenuation, request, given)

"""Search a scan and its attenuation for mistakes, before it is reconstructed."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from recon.core import doubts, inputs
from recon.core.doubts import Doubt
from recon.core.geometry import takes_half_turn
from recon.core.inputs import IMAGE
from recon.core.units import inverted_length, length_ratio
from recon.methods.problem import Problem
from recon.operators.attenuation import Attenuation, map_length_unit
from recon.solver import detector_checks
from recon.solver.consistency import Mistake, Verdict, likely_mistakes, moments_agree
from recon.solver.scan_data import ScanData

_TISSUE = (0.03, 0.6)  # per cm: from lung at 511 keV to bone at 70 keV
_BESIDE_A_MAP = 0.1  # of a view's counts. Scatter beside a chest makes up about half of that.
_MOST_SLICES, _SCREENED_SLICES = 128, 8
_VIEWS_FOR_A_MAP = 16  # With fewer, the streaks in a map from line integrals pass for mistakes.
FLIPS = {
    "side": "the detector is on the other side",
    "direction": "the direction of rotation is reversed",
    "bins": "the bins are reversed",
    "map-x1": "the map is mirrored left to right",
    "map-x2": "the map is mirrored top to bottom",
    "map-slices": "the map is reversed along the axis",
}
CORRECTED = "they are corrected for attenuation already"
_UNDOING_FLIPS = {
    "side": "add pi to theta, and negate rho",
    "direction": "take 2 theta[0] - theta for theta",
    "bins": "negate rho",
    "map-x1": "negate its x1",
    "map-x2": "negate its x2",
}


def check_corrections(scan: ScanData) -> bool:
    """Report a correction that the data have had already, and return whether there is one."""
    array, mu = scan.sinogram.array, scan.attenuation
    messages = []
    if mu and inputs.is_corrected(array, "attenuation") and mu.values.any():
        remedy = (
            'Leave it out, and use method="fbp" (--method fbp).'
            if scan.modality == "spect"
            else "Leave it out."
        )
        messages.append(f"The file says that its data are corrected for attenuation already. {remedy}")
    if scan.scatter is not None and scan.scatter.any():
        if inputs.is_corrected(array, "scatter"):
            messages.append("The file says that its data are corrected for scatter already. Leave it out.")
        elif "scatter" in array.coords and scan.sinogram.values.min() < 0:
            messages.append(
                "The sinogram has the coordinate `scatter` and negative counts, as if the scatter were "
                'subtracted already. Remove it with drop_vars("scatter").'
            )
    for message in messages:
        doubts.report(Doubt.CORRECTED_TWICE, message)
    return bool(messages)


def check_map_unit(array: object) -> None:
    """Report a map whose typical value is no tissue's. If it states its unit, it may be of something else."""
    if not isinstance(array, xr.DataArray) or not set(IMAGE) <= set(array.dims):
        return
    per, matter = map_length_unit(array), array.values[array.values > 0.2 * array.values.max()]
    if per not in ("cm", "mm") or not matter.size:
        return
    typical = float(np.median(matter[:: matter.size // 10_000 + 1])) / length_ratio(per, "cm")
    if not _TISSUE[0] <= typical <= _TISSUE[1]:
        other = "1/mm" if per == "cm" else "1/cm"
        doubts.report(
            Doubt.UNUSUAL if inverted_length(array.attrs.get("units")) else Doubt.MAP_UNIT,
            f"The map's typical value is {typical:.3g}/cm, where soft tissue has 0.1 to 0.2. If its unit is "
            f"{other}, say so in its attribute `units` (--map-unit {other}). Otherwise check its scale.",
        )


def check_map_slices(scan: ScanData) -> None:
    """Report slices that hold activity and no matter, unless no slice has any."""
    sinogram, mu = scan.sinogram, scan.attenuation
    if not mu or (is_filled := np.asarray(mu.values.any(axis=(1, 2)))).all():
        return
    shape = (-1, sinogram.batch.get("slice", 1))
    has_matter, counts = (
        is_filled[mu.index].reshape(shape),
        sinogram.values.sum(axis=(1, 2), dtype=float).reshape(shape),
    )
    is_busy = counts > 0.2 * counts.max(axis=1, keepdims=True)
    if (lacking := (is_busy & ~has_matter & has_matter.any(axis=1, keepdims=True)).any(axis=0)).any():
        doubts.report(
            Doubt.MAP_INCOMPLETE,
            f"The attenuation is empty in slices {sinogram.slice_numbers(lacking)}, which hold activity. "
            f"Leave them out (--slices {sinogram.slice_numbers(~lacking)}).",
        )


def check_map_extent(scan: ScanData) -> bool:
    """Report a map whose edge cuts through the body, so that many counts pass it by. True if so."""
    if not (scan.attenuation and scan.attenuation.axes):
        return False
    problem = scan.problem(scan.sample(_SCREENED_SLICES)).without_scatter()
    assert problem.attenuation
    mu, (x2, x1) = problem.attenuation.values.mean(axis=0), scan.attenuation.axes
    if max(np.mean(edge > 0.3 * mu.max()) for edge in (mu[0], mu[-1], mu[:, 0], mu[:, -1])) < 0.2:
        return False
    theta, rho, views = problem.geometry.theta, problem.geometry.rho, problem.data.sum(axis=0, dtype=float)
    corners = np.array([b * np.cos(theta) - a * np.sin(theta) for a in x1[[0, -1]] for b in x2[[0, -1]]])
    reach = np.ptp(corners, axis=0) / 2 + problem.geometry.spacing
    beside = (views * (np.abs(rho - corners.mean(axis=0)[:, None]) > reach[:, None])).sum(axis=1)
    if not detector_checks.is_emission(views) or (beside <= _BESIDE_A_MAP * np.abs(views).sum(axis=1)).all():
        return False
    doubts.report(
        Doubt.MAP_INCOMPLETE,
        "The map's field ends within the body: in some views, many counts pass beside it. Give a map that "
        "covers the body.",
    )
    return True


def geometry_verdict(
    scan: ScanData, own_map: bool = True, other_maps: Callable[[], Mapping[Mistake, Attenuation]] = dict
) -> Verdict:
    """`own_map` is False if the map was drawn from the data. `other_maps` moves it along the axis."""
    items = scan.sample(_MOST_SLICES if scan.modality == "spect" else _SCREENED_SLICES)
    problem = scan.problem(items).without_scatter()
    mu = problem.attenuation
    if not detector_checks.is_emission(problem.data):
        return Verdict([], True)
    if scan.modality == "pet" and moments_agree(problem.corrected_pet_data(), problem.geometry):
        return Verdict([], True)
    if mu and not mu.axes:
        # Most line integrals pass a quick test of their moments.
        if not moments_agree(mu.values[:: -(-len(mu.values) // _SCREENED_SLICES)], problem.geometry):
            integrals = Problem("pet", mu.values, None, problem.geometry, problem.grid)
            if (verdict := likely_mistakes(integrals, own_map=False)).remedies:
                return verdict
        if problem.geometry.theta.size < _VIEWS_FOR_A_MAP or not takes_half_turn(problem.geometry.theta):
            return Verdict([], True)
        axes = (problem.grid.points,) * 2
        maps = Attenuation(problem.steady_map_on(problem.grid), np.arange(len(problem.data)), axes)
        return likely_mistakes(replace(problem, attenuation=maps), own_map=False)
    own_map = own_map and bool(mu and mu.values.any())
    return likely_mistakes(
        problem,
        own_map,
        lambda: {key: one.select(items, problem.data.dtype) for key, one in other_maps().items() if own_map},
    )


def _in_python(mistake: Mistake) -> str:
    """Words for a mistake, and for mending it in the arrays."""
    if mistake.kind in FLIPS:
        return f"{FLIPS[mistake.kind]} ({_UNDOING_FLIPS[mistake.kind]})"
    value = mistake.value
    return {
        "centre": f"the centre is off (subtract {value:.4g} from rho, or load it with `centre`)",
        "arc": f"the arc is another (label the views with theta over {180 if value < 1 else 360} degrees)",
        "map-none": f'{CORRECTED} (leave the attenuation out, and in SPECT use method="fbp")',
        "map-scale": f"the attenuation is ten times too {'small' if value > 1 else 'large'} (check its "
        "`units`)",
        "map-turn": f"the map or the start angle is off by {value:g} degrees (subtract that from theta)",
        "map-shift": f"the map is shifted (add {value:.3g} to its x1 and {mistake.second:.3g} to its x2)",
    }[mistake.kind]


def report_geometry(verdict: Verdict, describe: Callable[[Mistake], str] = _in_python) -> None:
    """Report the remedies that make the data fit, or that there is none."""
    if verdict.remedies:
        ways = ", or if ".join(" and ".join(map(describe, one)) for one in verdict.remedies[:5])
        shifts = all(part.kind in ("map-shift", "map-slide") for one in verdict.remedies for part in one)
        alike = " These fit alike but turn or mirror the image: choose by what you know."
        doubts.report(
            Doubt.GEOMETRY,
            "The geometry looks wrong. The data fit far better if "
            f"{ways}.{alike * (', or if ' in ways and not shifts)}",
        )
    elif not verdict.fits:
        doubts.report(
            Doubt.POOR_FIT,
            "The geometry looks wrong: no activity explains these data well, and none of the usual mistakes "
            "accounts for that. Check the angles, that the patient kept still, and any map's place.",
        )


def check_scan(scan: ScanData, attenuation: object) -> bool:
    """Report all but a wrong geometry. Return False if the data would fit none, which would be blamed."""
    is_faulty = [detector_checks.check_counts(scan), check_corrections(scan), check_map_extent(scan)]
    detector_checks.check_orbit(scan)
    check_map_unit(attenuation)
    check_map_slices(scan)
    return not any(is_faulty)

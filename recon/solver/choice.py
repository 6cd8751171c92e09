"""Choose the method for a scan, where the user has named none. docs/methods.md explains the choice.

The limits were tuned on `drawn_3`, `textured_4`, `myocardium` and the smooth phantoms, from 5,000 counts to
exact data. They lie where the errors of the two methods cross.
"""

from typing import NamedTuple

import numpy as np

from recon.core.geometry import TURN, angular_order, even_orbit, is_full_turn
from recon.core.threads import without_blas_threads
from recon.methods import METHODS, osem
from recon.methods.declaration import Method
from recon.operators.noise import relative_noise
from recon.smoothing.denoise import SMOOTH_BELOW
from recon.solver.scan_data import ScanData

_STRONGEST = 7.0  # the largest line integral of the attenuation, in SPECT
_FEWEST_VIEWS = 24  # that see different lines
_STREAKS = 0.005  # The negative part of an image, over the whole, is about a third of its error.
_ITERATIONS = 8
_TRIED_SLICES = 6


class Choice(NamedTuple):
    method: Method
    options: object
    reason: str


def negative_share(images: np.ndarray) -> float:
    """The norm of the negative values over that of all. No activity is negative, so it bounds the error."""
    scaled = images.astype(float) / (np.abs(images).max() or 1)
    return float(np.linalg.norm(np.minimum(scaled, 0)) / (np.linalg.norm(scaled) or 1))


@without_blas_threads()
def why_not_exact(scan: ScanData, method: Method, options: object, degree: int = 3) -> str | None:
    """None if Novikov's formula, by this method, gives a clean image of some of the scan's slices."""
    orbit = even_orbit(scan.sinogram.geometry.theta)
    if scan.blur or not orbit or orbit.arc < TURN:
        return "a collimator is modelled" if scan.blur else "the views are not evenly spread over a turn"
    filled = np.flatnonzero(scan.sinogram.values[:, 0].any(axis=1) | scan.sinogram.values[:, -1].any(axis=1))
    items = filled[:: -(-len(filled) // _TRIED_SLICES)] if filled.size else np.arange(1)
    problem = scan.problem(items, degree=degree).without_scatter()
    if relative_noise(problem.data[:, angular_order(problem.geometry.theta)]) >= SMOOTH_BELOW:
        return "the data are noisy or coarse"
    problem = problem.widened(scan.attenuation.reach() if scan.attenuation else 0)[0]
    if negative_share(method.module.reconstruct(problem, options) * problem.grid.disc) > _STREAKS:
        return "the exact formula would leave noise, streaks or ringing"
    return None


def _why_not_linear(scan: ScanData) -> str | None:
    geometry, is_spect = scan.sinogram.geometry, scan.modality == "spect"
    orbit, views = even_orbit(geometry.theta), geometry.theta.size
    if not (is_full_turn(geometry.theta) if is_spect else orbit):
        return "the views do not go all round" if is_spect else "the views are not evenly spread"
    strength = scan.max_line_integral if is_spect else 0
    if strength > _STRONGEST:
        return "the attenuation is strong"
    linear = METHODS["weighted" if is_spect else "spline"]
    # In PET, two opposite views see the same lines.
    distinct = views // 2 if orbit and not is_spect and orbit.arc == TURN and views % 2 == 0 else views
    needed = linear.views_needed(geometry.bins, strength, linear.options()) / (1 if is_spect else 2)
    return "the views are few" if distinct < max(needed, min(_FEWEST_VIEWS, geometry.bins / 2)) else None


def best_for_measuring(scan: ScanData) -> Choice:
    """The quietest method that gives error bars in SPECT."""
    if reason := _why_not_linear(scan):
        return Choice(METHODS["osem"], osem.Options(_ITERATIONS), reason)
    return Choice(METHODS["weighted"], METHODS["weighted"].options(), "it is linear and quiet")


def best_method(scan: ScanData) -> Choice:
    """`osem` where the linear methods fail. Else `spline` in PET and on clean data, and else `weighted`."""
    if reason := _why_not_linear(scan):
        return Choice(METHODS["osem"], osem.Options(_ITERATIONS), reason)
    spline, weighted = METHODS["spline"], METHODS["weighted"]
    if scan.modality == "pet":
        return Choice(spline, spline.options(), "the views are many and evenly spread")
    if reason := why_not_exact(scan, spline, spline.options()):
        return Choice(weighted, weighted.options(), reason)
    return Choice(spline, spline.options(), "the data are clean and smooth")

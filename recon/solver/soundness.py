"""Warn where a method does poorly: by the cause before it runs, if that is known, or else by its image.

The constants were tuned on `smooth`, `myocardium`, `hot_discs` and two drawn chests, over all of our limits.
Those for bins, for a map's views and for negative values were tuned on 640 random scans of 51 drawn chests.
"""

import math

import numpy as np

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.geometry import TURN, gaps_between, is_full_turn
from recon.core.inputs import Sinogram
from recon.operators.noise import count_step
from recon.solver.choice import negative_share
from recon.solver.scan_data import ScanData
from recon.solver.settings import Settings

_BINS_A_LENGTH = 2  # Bins across the field, for each mean free path through the body.
_BINS_A_LENGTH_IN_A_PET_FIT = 4.5
_FEWEST_BINS = 12
_VIEWS_A_LENGTH = 2.5  # for a map that is reconstructed from its line integrals
_STRONGEST_ON_AN_ARC = 6.5  # There, the far side of the body is seen through all of it.
_WIDEST_GAP, _STEPS_A_GAP = math.radians(10), 2.5  # On half a turn, a gap of 20 degrees doubles the error.
_FEWEST_COUNTS = 500
_FEWEST_PIXELS = 12  # along a side
_MOST_NEGATIVE = 0.25  # of the image's norm
_SAMPLED_SLICES, _SAMPLED_SIDE = 8, 64
_LET_US_CHOOSE = "Leave out `method` (--method), and we choose one that suits them."


def _resolved_bins(sinogram: Sinogram, settings: Settings) -> int:
    """Smoothing removes streaks and noise with the detail."""
    geometry = sinogram.geometry
    if isinstance(settings.denoise, float):
        return min(geometry.bins, math.ceil(2 * geometry.radius / settings.denoise))
    return geometry.bins


def _few_views(scan: ScanData, settings: Settings) -> str | None:
    geometry, method = scan.sinogram.geometry, settings.method
    views, strength = geometry.theta.size, scan.max_line_integral if scan.modality == "spect" else 0
    needed = method.views_needed(_resolved_bins(scan.sinogram, settings), strength, settings.options)
    if not (strength or is_full_turn(geometry.theta)):
        needed /= 2  # Half a turn holds as many directions as a whole one of twice the views.
    if views >= needed or (settings.is_chosen and not method.is_fit):  # That was chosen by its image.
        return None
    usual = geometry.bins if is_full_turn(geometry.theta) else geometry.bins // 2
    return (
        f"{views} views are far too few for {method.name} at {geometry.bins} bins"
        f"{' and this attenuation' * bool(strength)}. Expect streaks, or a loss of detail: a good image "
        f"takes about {max(usual, math.ceil(2 * needed))}.{f' {_LET_US_CHOOSE}' * (not method.is_fit)}"
    )


def _gap_in_arc(scan: ScanData, settings: Settings) -> str | None:
    """On a full turn, the opposite side makes up for missing views."""
    theta = scan.sinogram.geometry.theta
    widest, step = gaps_between(theta, math.pi).max(), np.median(np.diff(np.unique(theta % TURN)))
    if is_full_turn(theta) or widest <= max(_WIDEST_GAP, _STEPS_A_GAP * step):
        return None
    return (
        f"No view sees the lines within a gap of {math.degrees(widest):.0f} degrees, from either side. "
        f"Expect streaks or distortion.{f' {_LET_US_CHOOSE}' * (not settings.method.is_fit)}"
    )


def _strong_attenuation(scan: ScanData, settings: Settings) -> str | None:
    limit = settings.method.max_line_integral
    if math.isfinite(limit) and not is_full_turn(scan.sinogram.geometry.theta):
        limit = min(limit, _STRONGEST_ON_AN_ARC)
    if scan.modality == "pet" or (strength := scan.max_line_integral) <= limit:
        return None
    return (
        f"The attenuation is too strong for {settings.method.name}: its line integrals reach {strength:.3g}, "
        f"where a chest has about 4. Beyond {limit:g} the error grows steeply, however many views there "
        f"are. {_LET_US_CHOOSE}"
    )


def _few_bins(scan: ScanData, settings: Settings) -> str | None:
    geometry, strength = scan.sinogram.geometry, scan.max_line_integral
    is_pet_fit = scan.modality == "pet" and settings.method.is_fit
    needed = strength * (_BINS_A_LENGTH_IN_A_PET_FIT if is_pet_fit else _BINS_A_LENGTH)
    # The object is no wider than the part of the detector that lies evenly about the axis.
    if (across := round(geometry.bins - 2 * abs(geometry.offset))) >= max(needed, _FEWEST_BINS):
        return None
    which = f"{geometry.bins} bins"
    if across < geometry.bins:
        which += f", of which {max(across, 0)} lie evenly about the axis,"
    task = "show an object"
    if needed > _FEWEST_BINS:
        task = f"follow an attenuation whose line integrals reach {strength:.3g}"
    return f"{which} are too few to {task}. Expect large errors."


def _few_views_of_map(scan: ScanData, settings: Settings) -> str | None:
    views, is_integrals = scan.sinogram.geometry.theta.size, scan.attenuation and not scan.attenuation.axes
    if scan.modality == "pet" or not is_integrals or views >= _VIEWS_A_LENGTH * scan.max_line_integral:
        return None
    return (
        f"{views} views of the attenuation's line integrals are too few to reconstruct its map. "
        "Expect large errors, unless you give the attenuation as a map."
    )


def _few_pixels(scan: ScanData, settings: Settings) -> str | None:
    if settings.is_chosen or settings.size >= min(scan.sinogram.geometry.bins, _FEWEST_PIXELS):
        return None
    return (
        f"A size of {settings.size} is too small to show the object: each pixel holds the value at its "
        "centre. For its mean, leave out `method` (--method)."
    )


def _few_counts(scan: ScanData, settings: Settings) -> str | None:
    def counts_if_few(stack: np.ndarray) -> int | None:
        """Of its fullest slice, if that holds whole counts."""
        views = stack[stack.sum(axis=(1, 2), dtype=float).argmax()]
        total, least = views.sum(dtype=float), float(views.min(where=views > 0, initial=views.max()))
        if not 0 < total < _FEWEST_COUNTS * least or views.min() < 0 or not (step := count_step(views)):
            return None
        # Exact data of a point look like counts, but have no view with more than another.
        is_random = np.ptp(views.sum(axis=1, dtype=float)) > step / 2
        return round(total / step) if total < _FEWEST_COUNTS * step and is_random else None

    values = scan.sinogram.values
    # A sample spares a pass over a large stack, but may have missed the object.
    if counts := counts_if_few(values[scan.sample(_SAMPLED_SLICES)]) and counts_if_few(values):
        return f"No slice has more than {counts} counts, so the image is mostly noise."
    return None


def warn_of_conditions(scan: ScanData, settings: Settings) -> bool:
    """Warn of the first limit that is passed, and of too few counts or pixels. True if there was any."""
    limits = (_strong_attenuation, _few_bins, _few_views, _few_views_of_map, _gap_in_arc)
    first = next(filter(None, (check(scan, settings) for check in limits)), None)
    messages = list(filter(None, (first, _few_counts(scan, settings), _few_pixels(scan, settings))))
    for message in messages:
        doubts.report(Doubt.POOR_DATA if settings.is_chosen else Doubt.POOR_METHOD, message)
    return bool(messages)


def warn_of_negative_image(images: np.ndarray, settings: Settings) -> None:
    """No activity is negative, so such values show an error at least as large."""
    stack = images.reshape(-1, *images.shape[-2:])
    some, step = math.ceil(len(stack) / _SAMPLED_SLICES), math.ceil(stack.shape[-1] / _SAMPLED_SIDE)
    if negative_share(stack[some // 2 :: some, ::step, ::step]) > _MOST_NEGATIVE:
        doubts.report(
            Doubt.POOR_METHOD,
            f"The image by {settings.method.name} is negative in so many places that its error is a quarter "
            "of its norm, or more. The data are too noisy or too coarse for it. Leave out `method` and "
            "`denoise` (--method, --denoise), and we choose ones that suit them.",
        )

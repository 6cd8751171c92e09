"""Warn where a method cannot be right, by the cause: before it runs if that is known, or else by its image.

The constants were tuned on `smooth`, `myocardium`, `hot_discs` and two drawn chests, over all of our limits.
Those for bins, for a map's views and for negative values were tuned on 640 random scans of 51 drawn chests.
"""

import math

import numpy as np

from recon.core import doubts
from recon.core.geometry import TURN, gaps_between, is_full_turn
from recon.core.inputs import Sinogram
from recon.methods import that_runs
from recon.methods.declaration import Method
from recon.operators.attenuation import Attenuation
from recon.operators.noise import count_step, relative_noise
from recon.solver.checks import Settings

_BINS_A_LENGTH = 2  # Bins across the field, for each mean free path through the body.
_BINS_A_LENGTH_IN_A_PET_FIT = 4.5  # Its rays differ so much in weight that the rim's few bins rule it.
_FEWEST_BINS = 12
_VIEWS_A_LENGTH = 2.5  # for a map that is reconstructed from its line integrals
_THICKEST_ON_AN_ARC = 6.5  # There, the far side of the body is seen through all of it.
_WIDEST_GAP, _STEPS_A_GAP = math.radians(10), 2.5  # On half a turn, a gap of 20 degrees doubles the error.
_COMPACT = 0.25  # of the detector, which the shadow of a small source stays below
_FEWEST_COUNTS, _PIXELS_A_COUNT = 500, 2
_FEWEST_PIXELS = 12  # along a side
_MOST_NEGATIVE = 0.3  # of the image's norm. Its error is then half of the truth's, or more.
_COARSE = 64  # With no more views or bins than this, edges pass for noise.
_SAMPLED_SLICES, _SAMPLED_SIDE = 8, 64


def _resolved_bins(sinogram: Sinogram, settings: Settings) -> int:
    """Smoothing removes streaks and noise with the detail."""
    geometry = sinogram.geometry
    if isinstance(settings.denoise, float):
        return min(geometry.bins, math.ceil(2 * geometry.radius / settings.denoise))
    return geometry.bins


def _few_views(sinogram: Sinogram, settings: Settings, method: Method, thickest: float) -> str | None:
    geometry = sinogram.geometry
    views, thickest = geometry.theta.size, thickest if settings.modality == "spect" else 0
    needed = method.views_needed(_resolved_bins(sinogram, settings), thickest)
    if not (thickest or is_full_turn(geometry.theta)):
        needed /= 2  # Half a turn holds as many directions as a whole one of twice the views.
    if views >= needed:
        return None
    under = " and this attenuation" if thickest else ""
    advice = "" if "scatter" in method.models else ' Few views suit method="osem" (--method osem) better.'
    return (
        f"{views} views are far too few for {method.name} at {geometry.bins} bins{under}: it needs about "
        f"{math.ceil(needed)}. Expect streaks, or a loss of detail.{advice}"
    )


def _gap_in_arc(theta: np.ndarray) -> str | None:
    """On a full turn, the opposite side makes up for missing views."""
    widest = gaps_between(theta, math.pi).max()
    step = float(np.median(np.diff(np.unique(theta % TURN))))
    if widest <= max(_WIDEST_GAP, _STEPS_A_GAP * step):
        return None
    return (
        f"No view sees the lines within a gap of {math.degrees(widest):.0f} degrees, from either side. "
        'Expect streaks. Such views suit method="osem" (--method osem) better.'
    )


def _too_strong(method: Method, thickest: float, limit: float) -> str:
    return (
        f"The attenuation is too strong for {method.name}: its line integrals reach {thickest:.3g}, where a "
        f"chest has about 4. Beyond {limit:g} the error grows steeply, however many views there "
        'are. Use method="osem" (--method osem).'
    )


def _few_bins(sinogram: Sinogram, settings: Settings, method: Method, thickest: float) -> str | None:
    geometry = sinogram.geometry
    is_pet_fit = settings.modality == "pet" and "scatter" in method.models
    needed = thickest * (_BINS_A_LENGTH_IN_A_PET_FIT if is_pet_fit else _BINS_A_LENGTH)
    # The object is no wider than the part of the detector that lies evenly about the axis.
    if (across := round(geometry.bins - 2 * abs(geometry.offset))) >= max(needed, _FEWEST_BINS):
        return None
    which = f"{geometry.bins} bins"
    if across < geometry.bins:
        which += f", of which {max(across, 0)} lie evenly about the axis,"
    task = "show an object"
    if needed > _FEWEST_BINS:
        task = f"follow an attenuation whose line integrals reach {thickest:.3g}"
    return f"{which} are too few to {task}. Expect large errors."


def _few_views_of_map(sinogram: Sinogram, thickest: float) -> str | None:
    if (views := sinogram.geometry.theta.size) >= _VIEWS_A_LENGTH * thickest:
        return None
    return (
        f"{views} views of the attenuation's line integrals are too few to reconstruct its map. "
        "Expect large errors, unless you give the attenuation as a map."
    )


def _few_pixels(sinogram: Sinogram, settings: Settings) -> str | None:
    if settings.size >= min(sinogram.geometry.bins, _FEWEST_PIXELS):
        return None
    return (
        f"A size of {settings.size} is too small to show the object: each pixel holds the value at its "
        "centre, and not its mean. Take a larger size, and average that image."
    )


def _brightest(sinogram: Sinogram) -> np.ndarray:
    """Of a sample of the slices."""
    some = sinogram.values[:: math.ceil(len(sinogram.values) / _SAMPLED_SLICES)]
    return some[some.sum(axis=(1, 2), dtype=float).argmax()]


def _counts_if_fewer(views: np.ndarray, needed: float) -> int | None:
    """None unless the slice holds whole counts, and fewer than those."""
    least = float(views.min(where=views > 0, initial=views.max()))
    if not 0 < views.sum(dtype=float) < needed * least or views.min() < 0 or not (step := count_step(views)):
        return None
    counts = round(views.sum(dtype=float) / step)
    # Exact data of a point look like counts, but have no view with more than another.
    return counts if counts < needed and np.ptp(views.sum(axis=1, dtype=float)) > step / 2 else None


def _few_counts(sinogram: Sinogram, settings: Settings) -> str | None:
    smooths = settings.denoise == "auto" or settings.method.auto_denoising == "none"
    needed = max(_FEWEST_COUNTS, 0 if smooths else _resolved_bins(sinogram, settings) ** 2 / _PIXELS_A_COUNT)
    if not _counts_if_fewer(_brightest(sinogram), needed):
        return None
    totals = sinogram.values.sum(axis=(1, 2), dtype=float)  # The sample may have missed the object.
    if not (counts := _counts_if_fewer(sinogram.values[totals.argmax()], needed)):
        return None
    advice = "" if counts < _FEWEST_COUNTS else ' Smooth it, as with denoise="auto" (--denoise auto).'
    return f"No slice has more than {counts} counts, so the image is mostly noise.{advice}"


def warn_of_conditions(sinogram: Sinogram, settings: Settings, attenuation: Attenuation | None) -> bool:
    """Returns whether there was a warning."""
    thickest = attenuation.extremes()[1] if attenuation else 0
    method = that_runs(settings.method, settings.modality, settings.denoise)
    limit = method.thickest
    is_analytic_on_arc = math.isfinite(limit) and not is_full_turn(sinogram.geometry.theta)
    if is_analytic_on_arc:
        limit = min(limit, _THICKEST_ON_AN_ARC)
    if settings.modality == "spect" and thickest > limit:
        messages: list[str | None] = [_too_strong(method, thickest, limit)]
    else:
        messages = [check(sinogram, settings, method, thickest) for check in (_few_bins, _few_views)]
    if settings.modality == "spect" and attenuation and not attenuation.axes and not any(messages):
        messages.append(_few_views_of_map(sinogram, thickest))
    if is_analytic_on_arc:
        messages.append(_gap_in_arc(sinogram.geometry.theta))
    messages += [_few_counts(sinogram, settings), _few_pixels(sinogram, settings)]
    for message in filter(None, messages):
        doubts.warn(message)
    return any(messages)


def warn_of_negative_image(images: np.ndarray, sinogram: Sinogram, method: str) -> None:
    """No activity is negative, so unless noise explains such values, they show an error at least as large."""
    some = slice(None, None, math.ceil(len(images) / _SAMPLED_SLICES))
    step = math.ceil(images.shape[-1] / _SAMPLED_SIDE)
    sample = images[some, ::step, ::step].astype(float)
    sample /= np.abs(sample).max() or 1
    if np.linalg.norm(np.minimum(sample, 0)) <= _MOST_NEGATIVE * np.linalg.norm(sample):
        return
    views = _brightest(sinogram).astype(float)
    # One view is asked, because a correction for decay scales each by its own factor.
    is_counts = count_step(views[views.sum(axis=1).argmax()]) > 0
    is_noisy = is_counts or (min(views.shape) > _COARSE and relative_noise(views[None]) > 0.01)
    # A small source has its counts in a few bins, so its streaks outweigh its noise.
    is_compact = np.mean(views > 0.5 * views.mean()) < _COMPACT
    if views.min() >= 0 and (is_compact or not is_noisy):
        doubts.warn(
            f"The image by {method} is negative in so many places that its error is half of the activity, "
            "or more. The data are too coarse or too noisy for that method, or the attenuation does not fit. "
            'Try method="osem" (--method osem).'
        )

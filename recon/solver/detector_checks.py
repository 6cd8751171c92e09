"""Find counts that no working detector gives, and objects that do not fit it or its orbit."""

import numpy as np
import scipy

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.geometry import takes_half_turn
from recon.core.inputs import Sinogram
from recon.core.measured import measured_bins
from recon.core.slice_lists import ranges
from recon.methods.declaration import Angles
from recon.operators.noise import count_step
from recon.solver.scan_data import ScanData

_LARGEST_INTEGERS = (255, 32767, 65535)
# Of a slice's usual view: a blank one has less than the first, and then no other has less than the second.
_BLANK, _FAINTEST = 0.002, 0.02
_BUSY = 20  # counts in a view. Beside so many, none is empty by chance.
_EDGE = 0.02  # of the peak
_TRUNCATED = 0.35  # of the mean over the detector. On three chests, that adds an error of about 0.1.
_SAMPLED_SLICES = 16


def _blank_views(values: np.ndarray) -> np.ndarray:
    """[item, view], of only those items that have so many counts that a blank view would show."""
    totals = np.abs(values @ np.ones(values.shape[-1], np.result_type(values, np.float32)))
    if not (totals.min(axis=1) < _BLANK * totals.max(axis=1)).any():
        return np.zeros((1, totals.shape[1]), bool)
    usual = np.quantile(totals, 0.9, axis=1, keepdims=True)
    blank = totals < _BLANK * usual
    faintest = totals.min(axis=1, where=~blank, initial=np.inf)
    count = values.min(axis=(1, 2), where=values > 0, initial=values.max())
    is_wide = np.count_nonzero(values, axis=(1, 2)) > 3 * (~blank).sum(axis=1)
    is_clear = is_wide & (faintest > np.maximum(_FAINTEST * usual[:, 0], _BUSY * count)) & (values.min() >= 0)
    return blank[is_clear] if is_clear.any() else np.zeros_like(blank[:1])


def without_blank_views(scan: ScanData, needed: Angles) -> ScanData:
    """Leave out the views that a blank head has recorded, if the rest are the orbit that a method needs."""
    values = scan.sinogram.values
    each = _blank_views(values)
    if not each.any() and len(values) > 1:  # Together, the slices may have counts enough.
        each = _blank_views(values.sum(axis=0, keepdims=True, dtype=np.result_type(values, np.float32)))
    if not (blank := np.asarray(each.any(axis=0))).any():
        return scan
    views, theta = ranges(np.flatnonzero(blank).tolist()), scan.sinogram.geometry.theta
    if (each == blank).all() and needed.allow(theta[~blank]):
        doubts.report(
            Doubt.BLANK_VIEWS, f"Views {views} are empty, as if a head had been blank. They were left out."
        )
        return scan.with_views(~blank)
    remedy = "That method needs them all: leave out `method` (--method)."
    if not (each == blank).all():
        remedy = "That is so in only some slices: reconstruct those apart (--slices)."
    doubts.report(Doubt.MISSING_DATA, f"Views {views} are empty, as if a head had been blank. {remedy}")
    return scan


def _edge_level(edges: np.ndarray) -> float:
    """From [view, end]: the level in the fullest tenth of the views, less what their noise explains."""
    groups = np.array_split(edges, min(len(edges), 10))
    noise = np.diff(edges, axis=0).std(axis=0) / np.sqrt(2 * len(groups[-1]))
    return float((np.abs([group.mean(axis=0) for group in groups]) - 3 * noise).max())


def check_edges(scan: ScanData) -> Doubt | None:
    """Report data that do not vanish at the detector's edge, and return that doubt."""
    some = scan.sample(_SAMPLED_SLICES)
    counts = scan.sinogram.values[some].mean(axis=0, dtype=float)
    views = counts if scan.scatter is None else counts - scan.scatter[some].mean(axis=0, dtype=float)
    # A camera's crystal may be narrower than its matrix. In PET, a bright rim would pass for that.
    live = measured_bins(counts) if scan.modality == "spect" else slice(0, views.shape[1])
    edge, peak = _edge_level(views[:, [live.start, live.stop - 1]]), np.abs(views).max()
    if not edge > _EDGE * peak:
        return None
    message = f"The data do not vanish at the detector's edge ({edge / peak:.0%} of their peak)."
    # In data that are flat or white noise, nothing shows that there is an object.
    rest = views - views.mean()
    is_shadow = is_emission(counts) and (rest[:, 1:] * rest[:, :-1]).sum() > 0.3 * (rest**2).sum()
    if is_shadow and views[:, [0, -1]].mean(axis=0).max() > _TRUNCATED * views.mean():
        doubts.report(
            Doubt.TRUNCATED,
            f"{message} The object is truncated, or lies on a background, so the image would be biased. "
            "Subtract any background, or give it as `scatter` (--scatter).",
        )
        return Doubt.TRUNCATED
    doubts.report(Doubt.EDGE, f"{message} If the object is truncated, expect a bright rim and biased values.")
    return Doubt.EDGE


def is_emission(values: np.ndarray) -> bool:
    """False for data that are largely negative, such as the residual of a fit."""
    return bool(values.sum(dtype=float) > 0.5 * np.abs(values).sum(dtype=float))


def check_orbit(scan: ScanData) -> None:
    """The collimator's face cannot be nearer to the axis than the activity is."""
    if not scan.blur:
        return
    views = scan.sinogram.values.sum(axis=0, dtype=float)
    shadow = views > 0.2 * np.median(views[views >= _EDGE * views.max()])
    reach = np.median(np.max(shadow * np.abs(scan.sinogram.geometry.rho), axis=1))
    if (radius := scan.blur.radius.mean()) < 0.8 * reach:
        doubts.report(
            Doubt.ORBIT,
            f"An orbit of radius {radius:.4g} lies inside the body, which reaches {reach:.4g} from the axis. "
            "Check the `radius` and its unit (--radius).",
        )


def _hot_pixel(stack: np.ndarray, sinogram: Sinogram) -> str | None:
    """A real point source is in the next views too, and moves across the detector."""
    count, views, bins = stack.shape
    every, tops = np.arange(views), stack.argmax(axis=2)
    rows = np.take_along_axis(stack, tops[..., None], 2)[..., 0].argmax(axis=0)
    columns = tops[rows, every]
    near, beside = (
        np.clip(np.add.outer([-1, 0, 1], rows), 0, count - 1),
        np.clip(np.add.outer([-1, 1], columns), 0, bins - 1),
    )
    peak = stack[rows, every, columns].astype(float)
    around = np.where(beside != columns, stack[rows, every, beside], 0).max(axis=0).astype(float)
    around = np.maximum(around, np.where(near != rows, stack[near, every, columns], 0).max(axis=0))
    if not (peak > 5 * around).any():
        return None
    counts = stack.min(axis=(1, 2), where=stack > 0, initial=stack.max())[rows].astype(float)
    fleeting = [
        k
        for k in np.flatnonzero(peak > 5 * around + 30 * counts).tolist()
        if peak[k] > 4 * float(stack[near[:, k]][:, [k - 1, (k + 1) % views]].max())
    ]
    if not fleeting:
        return None
    fault = f"Views {ranges(fleeting)} have a saturated or hot pixel"
    return _in_slices(fault, np.isin(np.arange(count), rows[fleeting]), sinogram)


def _stuck_pixel(stack: np.ndarray, sinogram: Sinogram) -> str | None:
    """An object off the axis moves across the detector, and a ring about the axis shows on both its sides."""
    geometry, profiles = sinogram.geometry, np.ones(stack.shape[1], np.float32) @ stack
    if geometry.bins < 8 or geometry.theta.size < 16 or not takes_half_turn(geometry.theta):
        return None
    left, middle, right = profiles[:, :-2], profiles[:, 1:-1], profiles[:, 2:]
    is_hot, is_dead = middle > 1.8 * np.maximum(left, right), (middle == 0) & (np.minimum(left, right) > 0)
    slices, rho = np.zeros(len(stack), bool), geometry.rho
    for row, column in np.argwhere(is_hot | is_dead).tolist():
        before, pixel, after = stack[row, :, column : column + 3].T.astype(float)
        if is_dead[row, column]:
            slices[row] |= np.mean((before > 0) & (after > 0)) > 0.8
        elif abs(rho[column + 1]) > 2 * geometry.spacing:
            mirrored = profiles[row, np.abs(rho + rho[column + 1]) < 1.01 * geometry.spacing].max(initial=0)
            is_alone = mirrored < 0.7 * middle[row, column]
            slices[row] |= is_alone and np.mean(pixel > 1.5 * np.maximum(np.abs(before), np.abs(after))) > 0.8
    return _in_slices("A pixel is hot or dead in most views", slices, sinogram) if slices.any() else None


def _in_slices(fault: str, slices: np.ndarray, sinogram: Sinogram) -> str:
    remedy = f"Replace its values{_or_leave_out(slices, sinogram)}."
    return f"{fault}, in slices {sinogram.slice_numbers(slices)}. {remedy}"


def _or_leave_out(slices: np.ndarray, sinogram: Sinogram) -> str:
    return "" if slices.all() else f", or leave those slices out (--slices {sinogram.slice_numbers(~slices)})"


def _overflow(stack: np.ndarray, sinogram: Sinogram) -> str | None:
    peak = float(stack.max())
    largest = next((limit for limit in _LARGEST_INTEGERS if 0.9 * limit < peak <= limit), None)
    if not largest or np.any(stack % 1):
        return None
    # Counts that pass the limit drop by nearly all of it from one bin to the next.
    drops = np.abs(np.diff(stack.astype(np.int32), axis=2)) > 0.75 * largest
    wrapped = drops & (np.minimum(stack[..., 1:], stack[..., :-1]) > 0) & (largest != 32767)
    full = stack == largest
    if np.count_nonzero(full) > 10 + 10 * np.count_nonzero(stack == largest - 1):
        slices, fault = full.any(axis=(1, 2)), "are saturated at"
    elif np.count_nonzero(wrapped) > 10:
        slices, fault = wrapped.any(axis=(1, 2)), "seem to have wrapped round past"
    else:
        return None
    return (
        f"Counts in slices {sinogram.slice_numbers(slices)} {fault} {largest}, the limit of their integers, "
        "so hot regions would be too low. Export the scan with wider "
        f"integers{_or_leave_out(slices, sinogram)}."
    )


def _masked_rows(stack: np.ndarray, sinogram: Sinogram) -> str | None:
    """A body's shadow fades out. One that stops short, at the same bins in every view, was cut by a mask."""
    profiles, masked = stack.mean(axis=1, dtype=float), np.zeros(len(stack), bool)
    seen = profiles > 0
    for row in np.flatnonzero((seen != seen.any(axis=0)).any(axis=1) & (seen.sum(axis=1) > 7)):
        first, last = np.flatnonzero(seen[row])[[0, -1]]
        profile, ends = profiles[row], ((first, 1), (last, -1))
        least = 0.55 * scipy.ndimage.uniform_filter1d(profile, 3).max()
        masked[row] = any(
            profile[end] > max(least, 0.85 * profile[end + inwards])
            for end, inwards in ends
            if 0 <= end - inwards < profile.size and seen[:, end - inwards].any()
        )
    if not masked.any():
        return None
    return (
        f"Slices {sinogram.slice_numbers(masked)} are cut off by a mask on the detector, and would be wrong. "
        f"Export the scan without the mask{_or_leave_out(masked, sinogram)}."
    )


def check_counts(scan: ScanData) -> bool:
    """Report the faults of a detector, and return whether there is any."""
    sinogram = scan.sinogram
    volumes = sinogram.values.reshape(-1, sinogram.batch.get("slice", 1), *sinogram.values.shape[1:])
    stack = volumes[0] if len(volumes) == 1 else volumes.sum(axis=0)
    if stack.dtype.kind == "b" or (stack.min() < 0 and not is_emission(stack)):
        return False
    is_camera = scan.modality == "spect" and len(stack) > 1 and count_step(stack[:, 0]) > 0
    checks = (_stuck_pixel, _hot_pixel, _overflow, *[_masked_rows] * is_camera)
    faults = list(filter(None, (check(stack, sinogram) for check in checks)))
    for message in faults:
        doubts.report(Doubt.DETECTOR, message)
    return bool(faults)

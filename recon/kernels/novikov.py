"""The attenuated inversion. Lanes are indexed [x1, x2], and angles lie in [0, 45] degrees.

    g = -1/(4 pi) * integral of e^E (Q' + E' Q) d theta,    ' = d/d rho
    Q = (cos(h / 2 pi) h^c + sin(h / 2 pi) h^s) / pi
    E = attenuation from the point to the detector, less half of the whole line's

The opposite view has -E, so one pass serves both. E is a running sum along rays that lie one pixel
apart in x2: every ray then meets a given x1 at the same fraction of a pixel, and shares its weights.
E is interpolated on four points for cubic splines, and on six for quintic ones, which keeps their order.
"""

from typing import Any, NamedTuple

import numpy as np

from recon.kernels.arguments import Tables, Views
from recon.kernels.compiler import helper, inline, kernel
from recon.kernels.fft import convolve, transform
from recon.kernels.lanes import gather_views
from recon.kernels.simd import cos_sin, exp, load, store
from recon.kernels.sizes import PHASES
from recon.kernels.tables import UNIT, cubic_weights, look_up, sharpen, weighted

MARGIN = 12  # zeros at both ends of each row of the map
ABOVE = 2  # rows of the map before and after those of a band
ROWS_AT_ONCE, _STRIP = 32, 64  # a tile of pixels, whose stretch of the table stays in the cache
SAMPLED_ROWS = 2 * ABOVE + 1
COLUMNS = 4  # of a table: Q and Q' of a view, then of its opposite


class Scan(NamedTuple):
    data: np.ndarray
    line_integrals: np.ndarray


class Band(NamedTuple):
    """Some rows of the map and of the image, in lanes."""

    mu: np.ndarray  # per pixel
    image: np.ndarray
    first_row: int
    remaining: np.ndarray  # [angle, ray]: half of the map's sum, less its sum before the band
    is_wide: bool  # whether the stencils have six points


class Workspace(NamedTuple):
    signals: np.ndarray  # five, for the convolutions
    one_side: np.ndarray  # Q and Q' of one view
    table: np.ndarray
    samples: np.ndarray  # of the map along each ray, in the last SAMPLED_ROWS rows
    exponents: np.ndarray  # E along each ray, in the rows of a tile


@helper
def _tabulate(
    signals: np.ndarray, responses: np.ndarray, twiddle: np.ndarray, bins: int, out: np.ndarray
) -> None:
    """pi Q and pi Q' from signals 0 (emission) and 1 (attenuation line integrals)."""
    emission, attenuation, phase, value, slope = signals[0], signals[1], signals[2], signals[3], signals[4]
    for k in range(bins):
        store(emission, 2 * k, load(emission, 2 * k) * exp(load(attenuation, 2 * k) * 0.5))
    transform(attenuation, twiddle)
    convolve(attenuation, responses[3 * PHASES], twiddle, phase)
    for k in range(bins):
        cos, sin = cos_sin(load(phase, 2 * k))
        store(emission, 2 * k + 1, load(emission, 2 * k) * sin)  # f^s
        store(emission, 2 * k, load(emission, 2 * k) * cos)  # f^c
    transform(emission, twiddle)
    for part in range(PHASES):
        convolve(attenuation, responses[3 * part], twiddle, phase)
        convolve(emission, responses[3 * part + 1], twiddle, value)
        convolve(emission, responses[3 * part + 2], twiddle, slope)
        for k in range(out.shape[0] // PHASES):
            cos, sin = cos_sin(load(phase, 2 * k))
            h_c, h_s = load(value, 2 * k), load(value, 2 * k + 1)
            turning = load(phase, 2 * k + 1) * (cos * h_s - sin * h_c)
            point = 2 * (k * PHASES + part)
            store(out, point, cos * h_c + sin * h_s)
            store(out, point + 1, cos * load(slope, 2 * k) + sin * load(slope, 2 * k + 1) + turning)


@inline
def _crossing(row: int, size: int, tangent: float) -> tuple[int, float]:
    """Pixel i of this row lies at ray number i + whole + fraction."""
    shift = MARGIN + (size - 1) / 2 * (1 + tangent) - row * tangent
    return int(shift), shift - int(shift)


@inline
def _widened(inner: Any, left: float, right: float) -> Any:
    """Weights of the points -2 to 3: those of the inner four, plus fourth differences about 0 and about 1."""
    a, b, c, d = inner
    return (
        left,
        a - 4 * left + right,
        b + 6 * left - 4 * right,
        c - 4 * left + 6 * right,
        d + left - 4 * right,
        right,
    )


@inline
def _value_weights(t: float, is_wide: bool) -> Any:
    """By Everett's formula."""
    s, share = 1 - t, is_wide / 120
    return _widened(
        cubic_weights(t), s * (s * s - 1) * (s * s - 4) * share, t * (t * t - 1) * (t * t - 4) * share
    )


@inline
def _slope_weights(t: float, is_wide: bool) -> Any:
    """The derivative of `_value_weights`."""
    s, share = 1 - t, is_wide / 120
    inner = t - t * t / 2 - 1 / 3, 1.5 * t * t - 2 * t - 0.5, 1 + t - 1.5 * t * t, t * t / 2 - 1 / 6
    return _widened(inner, (15 * s * s - 5 * s**4 - 4) * share, (5 * t**4 - 15 * t * t + 4) * share)


@inline
def _interpolated(array: np.ndarray, zero: int, weights: Any, is_wide: bool) -> Any:
    """`zero` is the index of the point 0."""
    inner = weighted(array, zero - 1, 1, weights[1:5])
    return (
        inner + (load(array, zero - 2) * weights[0] + load(array, zero + 3) * weights[5])
        if is_wide
        else inner
    )


@kernel
def add_half_sums(band: Band, angles: np.ndarray) -> None:
    mu, _, first_row, remaining, is_wide = band
    width, size = mu.shape[1], mu.shape[1] - 2 * MARGIN
    for angle in range(angles.size):
        sums = remaining[angle]
        for row in range(len(mu) - 2 * ABOVE):
            whole, fraction = _crossing(first_row + row, size, np.tan(angles[angle]))
            weights, start = _value_weights(1 - fraction, is_wide), (row + ABOVE) * width + MARGIN - 1
            for i in range(-3, size + 4):
                sample = _interpolated(mu, start + i, weights, is_wide)
                store(sums, whole + i, load(sums, whole + i) + sample * 0.5)


@helper
def _advance(band: Band, row: int, angle: float, remaining: np.ndarray, workspace: Workspace) -> None:
    """Find E in a row, by the trapezoid rule. Its end corrections need two rows on either side."""
    mu, samples, is_wide = band.mu, workspace.samples, band.is_wide
    width, size, secant = mu.shape[1], mu.shape[1] - 2 * MARGIN, 1 / np.cos(angle)
    whole, fraction = _crossing(band.first_row + row + ABOVE, size, np.tan(angle))
    weights, start = _value_weights(1 - fraction, is_wide), (row + 2 * ABOVE) * width + MARGIN - 1
    exponent, here = workspace.exponents[row % ROWS_AT_ONCE], samples[row % SAMPLED_ROWS]
    first, before = samples[(row - 2) % SAMPLED_ROWS], samples[(row - 1) % SAMPLED_ROWS]
    after, last = samples[(row + 1) % SAMPLED_ROWS], samples[(row + 2) % SAMPLED_ROWS]
    for i in range(-4, size + 8):
        ray, newest = whole + i, _interpolated(mu, start + i, weights, is_wide)
        store(last, ray, newest)
        if row >= 0:
            sample, rest, rise = load(here, ray), load(remaining, ray), load(after, ray) - load(before, ray)
            end = rise * (1 / 24)
            if is_wide:
                end = end - (newest - load(first, ray) - rise * 2.0) * (11 / 1440)
            store(exponent, ray, (rest - sample * 0.5 + end) * secant)
            store(remaining, ray, rest - sample)


@helper
def _add_tile(band: Band, top: int, left: int, angle: float, filters: Tables, workspace: Workspace) -> None:
    mu, image, first_row, _, is_wide = band
    table, (_, _, centre, pitch, spans) = workspace.table, filters
    size, cos, sin, tangent = image.shape[1], np.cos(angle), np.sin(angle), np.tan(angle)
    per_bin, middle, step = PHASES / pitch, (size - 1) / 2, round(pitch * cos * UNIT)
    scale = per_bin / cos
    for row in range(top, min(top + ROWS_AT_ONCE, len(image))):
        exponent, span = workspace.exponents[row - top], spans[first_row + row]
        first, last = max(left, span), min(left + _STRIP, size - span)
        whole, fraction = _crossing(first_row + row, size, tangent)
        value_weights, slope_weights = _value_weights(fraction, is_wide), _slope_weights(fraction, is_wide)
        at = round((centre + pitch * ((first - middle) * cos - (first_row + row - middle) * sin)) * UNIT)
        for i in range(first, last):
            gain = exp(_interpolated(exponent, whole + i, value_weights, is_wide))
            # dE/d rho = (dE/d x2 + mu sin) / cos, because dE/d tau = -mu.
            slope = _interpolated(exponent, whole + i, slope_weights, is_wide) * scale
            slope = slope + load(mu, (row + ABOVE) * mu.shape[1] + MARGIN + i) * (tangent * per_bin)
            near = look_up(table, at, COLUMNS, 1) + slope * look_up(table, at, COLUMNS, 0)
            far = look_up(table, at, COLUMNS, 3) + slope * look_up(table, at, COLUMNS, 2)
            store(image, row * size + i, load(image, row * size + i) + (near * gain + far / gain))
            at += step


@helper
def _add_pair(band: Band, angle: float, remaining: np.ndarray, filters: Tables, workspace: Workspace) -> None:
    """Add a view and its opposite."""
    rows, samples = len(band.image), workspace.samples
    for k in range(samples.shape[0] * samples.shape[1]):
        store(samples, k, 0.0)
    for row in range(-2 * ABOVE, 0):
        _advance(band, row, angle, remaining, workspace)
    for top in range(0, rows, ROWS_AT_ONCE):
        for row in range(top, min(top + ROWS_AT_ONCE, rows)):
            _advance(band, row, angle, remaining, workspace)
        for left in range(0, band.image.shape[1], _STRIP):
            _add_tile(band, top, left, angle, filters, workspace)


@kernel
def invert_attenuated(scan: Scan, lanes: Views, filters: Tables, workspace: Workspace, band: Band) -> None:
    """Add all angles to the band. Bands are taken in order, after `add_half_sums` has had them all."""
    data, line_integrals = scan
    slices, views, reverse, angles, weights = lanes
    responses, twiddle, centre, _, _ = filters
    signals, one_side, table, _, _ = workspace
    mirror = round(2 * centre)
    for angle in range(angles.size):
        weight = weights[angle]
        for side in range(2):
            gather_views(data, slices, views[angle, side], reverse[angle], signals[0])
            gather_views(line_integrals, slices, views[angle, side], reverse[angle], signals[1])
            _tabulate(signals, responses, twiddle, data.shape[2], one_side)
            sharpen(one_side, one_side.shape[0], 2)
            for k in range(mirror + 1):
                point = (mirror - k if side else k) * COLUMNS + 2 * side
                store(table, point, load(one_side, 2 * k) * weight)
                store(table, point + 1, load(one_side, 2 * k + 1) * weight)
        _add_pair(band, angles[angle], band.remaining[angle], filters, workspace)

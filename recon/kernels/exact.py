"""Integrate shapes along rays, in float64: in closed form where there is one, and else by Gauss's rule."""

import math
from typing import Any, NamedTuple

import numpy as np

from recon.kernels.compiler import helper, inline, kernel
from recon.kernels.simd import exp, filled, larger, load, store, total
from recon.kernels.sizes import BUMP, BUMP_POWER, FLAT, GAUSSIAN, GAUSSIAN_REACH, NODES

# The primitive of (1 - u^2)^BUMP_POWER over u, as a polynomial in u^2, from the highest power down.
_PRIMITIVE = tuple((-1) ** k * math.comb(BUMP_POWER, k) / (2 * k + 1) for k in range(BUMP_POWER, -1, -1))
_HALF_BUMP = sum(_PRIMITIVE)
# The longest pieces. On them the rule erred by less than 1e-11, in 1,500 random sums of shapes.
_MOST_SIGMAS = 3.01  # of a Gaussian
_MOST_OF_A_BUMP = 0.5  # of an attenuating bump's half chord
_MOST_DEPTH = 6  # of attenuation
_MOST_PIECES = 200  # into which attenuation cuts a chord, however dense it is


class Shapes(NamedTuple):
    kinds: np.ndarray
    values: np.ndarray
    centres: np.ndarray  # [shape, x1 and x2]
    to_circle: np.ndarray  # [shape, 2, 2]: takes its outline to the unit circle
    boxes: np.ndarray  # [shape, 4]: it is cut from and to x1, and from and to x2


class Work(NamedTuple):
    nodes: np.ndarray  # of Gauss's rule on [-1, 1]
    weights: np.ndarray
    depths: np.ndarray  # room for the attenuation from each node to the detector
    chords: np.ndarray  # room for the absorbers on a view's rays: [ray, absorber, field of Chord]
    counts: np.ndarray  # [ray]: how many each ray meets


class _Seen(NamedTuple):
    """A shape from one view. Helpers take numbers where they can, as numba counts each use of an array."""

    kind: float
    value: float
    rho: float  # of its centre
    tau: float
    slant: float  # the move of a chord's middle with rho
    width: float  # from its centre to its outline, along rho and along tau
    length: float
    box: tuple[float, float, float, float]


class Chord(NamedTuple):
    """A shape along a ray, where u = (tau - middle) / half runs from -1 to 1."""

    kind: float
    middle: float
    half: float  # zero if the ray misses it
    peak: float
    rate: float  # a Gaussian is peak x e^-(rate x u)^2


@helper
def _seen(shapes: Shapes, k: int, cos: float, sin: float) -> _Seen:
    (a, b), (c, d), (x1, x2) = shapes.to_circle[k, 0], shapes.to_circle[k, 1], shapes.centres[k]
    along = complex(a * cos + b * sin, c * cos + d * sin)
    slant, length = complex(b * cos - a * sin, d * cos - c * sin) / along, 1 / abs(along)
    box = shapes.boxes[k, 0], shapes.boxes[k, 1], shapes.boxes[k, 2], shapes.boxes[k, 3]
    rho, tau, width = x2 * cos - x1 * sin, x1 * cos + x2 * sin, length / abs(slant.imag)
    return _Seen(float(shapes.kinds[k]), shapes.values[k], rho, tau, -slant.real, width, length, box)


@inline
def _within(
    low: float, high: float, foot: float, rate: float, least: float, most: float
) -> tuple[float, float]:
    # A ray along the box's side is tilted a hair, so that boxes which meet there count it once.
    rate = 1e-12 if abs(rate) < 1e-12 else rate
    one, other = (least - foot) / rate, (most - foot) / rate
    return max(low, min(one, other)), min(high, max(one, other))


@inline
def _chord(shape: _Seen, cos: float, sin: float, rho: float) -> Chord:
    beside, kind, box = rho - shape.rho, shape.kind, shape.box
    if abs(beside) >= shape.width:
        return Chord(kind, 0.0, 0.0, 0.0, 0.0)
    depth = 1 - (beside / shape.width) ** 2  # 1 - r^2 at the middle
    middle, half = shape.tau + beside * shape.slant, math.sqrt(depth) * shape.length
    if kind == GAUSSIAN:
        peak = shape.value * math.exp((depth - 1) * GAUSSIAN_REACH**2 / 2)
        return Chord(kind, middle, half, peak, math.sqrt(depth / 2) * GAUSSIAN_REACH)
    if kind == BUMP:
        return Chord(kind, middle, half, shape.value * _power(depth), 0.0)
    if np.isfinite(box[0]):
        low, high = _within(middle - half, middle + half, -rho * sin, cos, box[0], box[1])
        low, high = _within(low, high, rho * cos, sin, box[2], box[3])
        middle, half = (low + high) / 2, max(high - low, 0) / 2
    return Chord(kind, middle, half, shape.value, 0.0)


@inline
def _power(x: Any) -> Any:
    square = value = x * x
    for _ in range(BUMP_POWER // 2 - 1):
        value = value * square
    return value


@inline
def _stored(chords: np.ndarray, ray: int, k: int) -> Chord:
    return Chord(
        chords[ray, k, 0], chords[ray, k, 1], chords[ray, k, 2], chords[ray, k, 3], chords[ray, k, 4]
    )


@inline
def _beyond(chord: Chord, tau: float) -> float:
    """The integral from tau to the detector."""
    if chord.kind == FLAT:
        return chord.peak * min(max(chord.middle + chord.half - tau, 0), 2 * chord.half)
    u = (tau - chord.middle) / chord.half
    if chord.kind == GAUSSIAN:
        return chord.peak * chord.half / chord.rate * math.sqrt(math.pi) / 2 * math.erfc(chord.rate * u)
    u, polynomial = min(max(u, -1), 1), 0.0
    for coefficient in _PRIMITIVE:
        polynomial = polynomial * u * u + coefficient
    return chord.peak * chord.half * (_HALF_BUMP - u * polynomial)


@inline
def _longest(chord: Chord) -> float:
    """The longest piece on which the rule follows a smooth shape."""
    if chord.kind == GAUSSIAN:
        return _MOST_SIGMAS * chord.half / (chord.rate * math.sqrt(2))
    return _MOST_OF_A_BUMP * chord.half


@inline
def _end_of_piece(source: Chord, start: float, work: Work, ray: int) -> float:
    """A piece has no edge inside it, so the integrand is analytic there."""
    last = source.middle + source.half
    end = min(last, start + _longest(source)) if source.kind == GAUSSIAN else last
    densest, is_smooth = 0.0, source.kind != FLAT
    for k in range(work.counts[ray]):
        one = _stored(work.chords, ray, k)
        entry, leaving = one.middle - one.half, one.middle + one.half
        if one.kind == GAUSSIAN and start < leaving:  # It has no edge to speak of.
            end = min(end, max(entry, start + _longest(one)))
        elif start < entry:
            end = min(end, entry)
        elif start < leaving:
            end = min(end, leaving if one.kind == FLAT else min(leaving, start + _longest(one)))
        if start < leaving and entry < end:
            densest, is_smooth = densest + abs(one.peak), is_smooth or one.kind != FLAT
    if is_smooth and (end - start) * densest > _MOST_DEPTH:
        end = min(end, start + max(_MOST_DEPTH / densest, 2 * source.half / _MOST_PIECES))
    return end if end > start else last


@inline
def _profile(source: Chord, u: Any) -> Any:
    if source.kind == GAUSSIAN:
        return exp(u * u * -(source.rate**2))
    return _power(1 - u * u) if source.kind == BUMP else u * 0 + 1


@inline
def _piece(source: Chord, start: float, end: float, work: Work, ray: int) -> float:
    """What reaches the detector from this piece of the source, over its peak."""
    middle, half, depth, mu, is_flat = (start + end) / 2, (end - start) / 2, 0.0, 0.0, True
    for k in range(work.counts[ray]):
        one = _stored(work.chords, ray, k)
        if one.kind == FLAT:
            depth += _beyond(one, middle)
            mu += one.peak if abs(middle - one.middle) < one.half else 0.0
        elif end <= one.middle - one.half or start >= one.middle + one.half:
            depth += _beyond(one, middle)
        else:
            for node in range(NODES):
                work.depths[node] += _beyond(one, middle + half * work.nodes[node])
            is_flat = False
    thickness = mu * half
    if is_flat and source.kind == FLAT:
        # From the brighter end, so that dense matter overflows nothing.
        through = -math.expm1(-2 * abs(thickness)) / abs(mu) if thickness else 2 * half
        return math.exp(abs(thickness) - depth) * through
    found, centre, width = filled(work.nodes, 0), (middle - source.middle) / source.half, half / source.half
    for k in range(NODES // 4):
        nodes = load(work.nodes, k)
        seen = exp(larger(nodes * thickness - depth - load(work.depths, k), -700))
        found = found + _profile(source, nodes * width + centre) * seen * load(work.weights, k)
        store(work.depths, k, 0)
    return total(found) * half


@kernel
def transform(
    sources: Shapes, absorbers: Shapes, theta: np.ndarray, rho: np.ndarray, work: Work, out: np.ndarray
) -> None:
    """Add to `out` [theta, rho] what a detector at tau = +infinity sees."""
    for view in range(theta.size):
        cos, sin = math.cos(theta[view]), math.sin(theta[view])
        work.counts[:] = 0
        for k in range(len(absorbers.kinds)):
            shape = _seen(absorbers, k, cos, sin)
            for ray in range(rho.size):
                chord = _chord(shape, cos, sin, rho[ray])
                for field in range(len(chord)):
                    work.chords[ray, work.counts[ray], field] = chord[field]
                work.counts[ray] += chord.half > 0
        for k in range(len(sources.kinds)):
            shape = _seen(sources, k, cos, sin)
            for ray in range(rho.size):
                source = _chord(shape, cos, sin, rho[ray])
                start, last = source.middle - source.half, source.middle + source.half
                if start < last and not work.counts[ray]:
                    out[view, ray] += _beyond(source, start)
                    continue
                while start < last:
                    end = _end_of_piece(source, start, work, ray)
                    out[view, ray] += source.peak * _piece(source, start, end, work, ray)
                    start = end

"""Whether any activity could have given the data, under the stated geometry and under likely mistakes.

Each reading of the geometry is fitted on a coarse grid by OSEM. A reading that leaves far less of the
data unexplained than the stated one is reported, and offered as a remedy only if it then fits well.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from recon.core.errors import InputError
from recon.core.geometry import TURN, Geometry, Grid, angular_order
from recon.core.resample import resample
from recon.methods import osem
from recon.methods.problem import Problem
from recon.operators.alignment import find_centre
from recon.operators.attenuation import MAX_LINE_INTEGRAL, Attenuation
from recon.operators.noise import noise_draw, value_per_count
from recon.operators.projection import Projector, radon_transform

_BINS, _VIEWS, _SLABS = 48, 48, 8
_FAR_LESS = 0.7  # of the stated reading's misfit
_AS_GOOD = 1.25  # of the best reading's
# A good fit leaves so many times the noise, and this much for blur, scatter and the coarse grid.
_NOISE_ALLOWED, _MODEL_ALLOWED = 1.5, 0.003
# Scatter that is left in the data looks like less attenuation: 0.12/cm in place of 0.15 is usual for Tc-99m.
_BROAD_BEAM = (0.7, 0.8, 0.9)
_FADING = (1.1, 1.2, 1.35)  # the first view's activity over the last's. It looks like a shift of the map.
# The coarse grid leaves about this of exact data of chests, where a mirrored map leaves 1e-3 to 1e-2.
_COARSE_GRID = 3e-4
_MOMENTS_APART = 0.15  # bins. An axis that is half a bin off leaves 0.22 over half a turn.
_ONLY_NOISE = 1.15  # times the noise: the right geometry leaves about 0.9


@dataclass(frozen=True, eq=False)
class _Reading:
    data: np.ndarray  # [slab, theta, rho]
    theta: np.ndarray
    first: float  # the angle of the file's first view
    rho: np.ndarray
    mu: np.ndarray | None
    modality: str


@dataclass(frozen=True)
class Mistake:
    """`kind`: side, direction, bins, centre, arc, or map- and x1, x2, slices, none, scale, turn, shift or
    slide.
    """

    kind: str
    # The axis's rho; the factor for the arc or the map; its turn; its move along x1 or the slices.
    value: float = 0.0
    second: float = 0.0  # the map's move along x2


class Verdict(NamedTuple):
    remedies: list[tuple[Mistake, ...]]  # alternatives, best first; each is one mistake, or two together
    fits: bool  # whether the data fit, after the best remedy if there is one
    misfit: float = 0  # under the stated geometry, beyond what noise explains


def moments_agree(data: np.ndarray, geometry: Geometry) -> bool:
    """Whether the views [slice, theta, rho] can be line integrals, by their centres and their widths.

    The n-th moment of line integrals is a polynomial of degree n in cos(theta) and sin(theta).
    """
    order = angular_order(geometry.theta)
    theta, rho = geometry.theta[order], geometry.rho / geometry.radius
    total, first, second = (data.sum(axis=0, dtype=float)[order] @ rho[:, None] ** [0, 1, 2]).T
    cos, sin = np.cos(theta), np.sin(theta)

    def departure(moment: np.ndarray, *basis: np.ndarray) -> float:
        """From its neighbours' products, which leaves out noise."""
        rest = moment - np.transpose(basis) @ np.linalg.lstsq(np.transpose(basis), moment)[0]
        return math.sqrt(max(np.mean(rest[1:] * rest[:-1]), 0))

    bin_width = geometry.spacing / geometry.radius
    return (
        departure(first, cos, sin) <= _MOMENTS_APART * bin_width * total.mean()
        and departure(second, cos**2, cos * sin, sin**2) <= _MOMENTS_APART * second.mean() / 10
    )


def _chi_squared(errors: np.ndarray, level: np.ndarray) -> float:
    """Over the total, so that it does not depend on the data's scale."""
    return float((errors**2 / (level + 0.1 * level.mean())).sum() / level.sum())


def _misfits(reading: _Reading, maps: list[np.ndarray | None], grid: Grid) -> list[float]:
    """With each of these maps in place of its own. Fitted together, they cost little more than one."""
    order = np.argsort(reading.rho)
    rows = np.interp(grid.points, reading.rho[order], order, left=-9, right=-9)
    data = reading.data @ np.maximum(1 - np.abs(rows - np.arange(reading.rho.size)[:, None]), 0)
    data = np.maximum(data / data.max(), 0).astype(np.float32)
    mu = None if reading.mu is None else np.concatenate([one for one in maps if one is not None])
    geometry, is_pet = Geometry(reading.theta, grid.size, grid.spacing), reading.modality == "pet"
    factors = np.exp(-radon_transform(mu, geometry, grid)) if is_pet and mu is not None else 1
    projector = Projector(geometry, grid, None if is_pet else mu)
    *_, images = osem.passes(projector, np.tile(data, (len(maps), 1, 1)) / factors, 1.0, osem.Options(6, 8))
    return [
        _chi_squared(data - model, (data + model) / 2)
        for model in np.split(projector.forward(images) * factors, len(maps))
    ]


class _Fitter:
    """The scan, summed into a few slabs and views and smoothed to suit the coarse grid."""

    def __init__(self, problem: Problem) -> None:
        geometry, totals, first = (
            problem.geometry,
            problem.data.sum(axis=(1, 2)),
            float(problem.geometry.theta[0]),
        )
        self.geometry, self.grid = geometry, Grid.across(geometry.radius, min(_BINS, geometry.bins))
        busy = np.flatnonzero(totals >= 0.2 * totals.max())
        self.slabs = [slab[:6] for slab in np.array_split(busy, min(math.ceil(busy.size / 4), _SLABS))]
        order = angular_order(geometry.theta)
        groups = np.array_split(np.arange(order.size), order.size // max(order.size // _VIEWS, 1))
        unwrapped = first + np.unwrap(geometry.theta - first)[order]
        summed = np.array([problem.data[slab].sum(axis=0, dtype=float)[order] for slab in self.slabs])
        # The circular mean, brought back to the turn in which the views were counted.
        theta = np.array(
            [unwrapped[g[0]] + np.angle(np.exp(1j * (unwrapped[g] - unwrapped[g[0]])).sum()) for g in groups]
        )

        def coarse(views: np.ndarray) -> np.ndarray:
            fewer = np.stack([views[:, group].mean(axis=1) for group in groups], axis=1)
            return scipy.ndimage.gaussian_filter1d(
                fewer, 0.8 * self.grid.spacing / geometry.spacing, mode="constant"
            )

        rough = noise_draw(summed)
        data, noise = coarse(summed), coarse(rough)
        self.noise = _chi_squared(noise / data.max(), np.maximum(data / data.max(), 0))
        # Roughness takes the edges of quiet data for noise. What counting must leave does not.
        counting = np.sign(rough) * np.sqrt(np.maximum(summed, 0))
        counting *= np.sqrt([value_per_count(slab) for slab in summed])[:, None, None]
        least = _chi_squared(coarse(counting) / data.max(), np.maximum(data / data.max(), 0))
        self.floor = _COARSE_GRID * max(_BINS / geometry.bins, 1) ** 2
        self.only_noise = _ONLY_NOISE * min(self.noise, least)
        maps = self.slab_maps(problem.attenuation)
        self.stated = _Reading(data, theta, first, geometry.rho, maps, problem.modality)
        self.other_maps: dict[Mistake, np.ndarray | None] = {}

    def slab_maps(self, maps: Attenuation | None) -> np.ndarray | None:
        if not (maps and maps.axes):
            return None
        means = np.array([maps.values[maps.index[slab]].mean(axis=0) for slab in self.slabs]) * maps.scale
        return (np.maximum(resample(means, *maps.axes, self.grid.points), 0) * self.grid.disc).astype(
            np.float32
        )

    def mended(self, reading: _Reading, mistake: Mistake) -> _Reading:
        theta, rho, mu, first = reading.theta, reading.rho, reading.mu, reading.first
        if mistake in self.other_maps:
            return replace(reading, mu=self.other_maps[mistake])
        if mu is not None and mistake.kind.startswith("map"):
            shift = np.array([0, mistake.second, mistake.value]) / self.grid.spacing
            changes: dict[str, Callable[[], np.ndarray]] = {
                "map-x1": lambda: mu[:, :, ::-1],
                "map-x2": lambda: mu[:, ::-1],
                "map-none": lambda: np.zeros_like(mu),
                "map-scale": lambda: mu * np.float32(mistake.value),
                "map-turn": lambda: np.rot90(mu, -round(mistake.value / 90), (1, 2)),
                "map-shift": lambda: scipy.ndimage.shift(mu, shift, order=1),
            }
            return replace(reading, mu=changes[mistake.kind]())
        theta, rho = {
            "side": (theta + math.pi, -rho),
            "direction": (2 * first - theta, rho),
            "bins": (theta, -rho),
            "centre": (theta, rho - mistake.value),
            "arc": (first + (theta - first) * mistake.value, rho),
        }[mistake.kind]
        return replace(reading, theta=theta, rho=rho)

    def misfit(self, reading: _Reading, *mistakes: Mistake) -> float:
        for mistake in mistakes:
            reading = self.mended(reading, mistake)
        return _misfits(reading, [reading.mu], self.grid)[0]

    def harmless_misfit(self) -> float:
        """The least that is left if the scatter was not removed, or the tracer fades during the scan."""
        stated = self.stated
        if stated.mu is None:
            return math.inf
        misfits = _misfits(stated, [stated.mu * np.float32(k) for k in _BROAD_BEAM], self.grid)
        elapsed = np.abs(stated.theta - stated.first)[:, None] / np.abs(stated.theta - stated.first).max()
        restored = (replace(stated, data=stated.data * gain**elapsed) for gain in _FADING)
        return min(*misfits, *map(self.misfit, restored))

    def best_shift(self, reading: _Reading) -> Iterator[Mistake]:
        """Searched from where the map is, or from where its middle meets the data's, if that fits better."""
        if reading.mu is None:
            return
        pixel, views, matter = self.grid.spacing, reading.data.sum(axis=0), reading.mu.sum(axis=0)
        if not matter.any():
            return
        shadow = views > 0.1 * np.median(views[views > 0.02 * views.max()])
        middles = shadow @ reading.rho / np.maximum(shadow.sum(axis=1), 1)
        body = np.linalg.lstsq(np.stack([-np.sin(reading.theta), np.cos(reading.theta)], axis=1), middles)[0]
        filled = matter > 0.05 * matter.max()
        centroid = np.array([filled.sum(axis=axis) @ self.grid.points for axis in (0, 1)]) / filled.sum()

        def cost(move: np.ndarray) -> float:
            return self.misfit(reading, Mistake("map-shift", *move))

        start = min((np.zeros(2), body - centroid), key=cost)
        simplex = start + pixel * np.array([[0, 0], [1, 0], [0, 1]])
        options = {"initial_simplex": simplex, "maxfev": 22, "xatol": 0.1 * pixel, "fatol": np.inf}
        move = scipy.optimize.minimize(cost, start, method="Nelder-Mead", options=options).x
        if np.hypot(*move) > 0.5 * pixel:
            yield Mistake("map-shift", *move.tolist())

    def candidates(self, reading: _Reading, own_map: bool) -> Iterator[Mistake]:
        spacing, rho = self.geometry.spacing, reading.rho
        try:
            axis = rho[0] + find_centre(reading.data, reading.theta) * (rho[1] - rho[0])
        except InputError:
            axis = 0.0
        if 0.4 * spacing < abs(axis) < self.geometry.radius / 2:
            yield Mistake("centre", axis)
        if reading is self.stated:
            yield Mistake("arc", 0.5 if np.ptp(reading.theta) > 0.75 * TURN else 2)
        if reading.mu is None or not reading.mu.any():
            return
        yield from (Mistake("map-none"), Mistake("map-scale", 0.1))
        if reading.modality == "spect":
            yield Mistake("side")
        if 10 * reading.mu.sum(axis=2).max() * self.grid.spacing < MAX_LINE_INTEGRAL:
            yield Mistake("map-scale", 10)
        if own_map:  # An outline found from the data turns and mirrors with them.
            yield from (Mistake(kind) for kind in ("direction", "bins", "map-x1", "map-x2"))
            yield from (Mistake("map-turn", degrees) for degrees in (90, 180, 270))
            yield from self.other_maps if reading.mu is self.stated.mu else ()

    def tried(self, reading: _Reading, own_map: bool) -> dict[Mistake, float]:
        """The misfit after mending each candidate. The search for a shift is slow, so it comes last."""
        candidates = list(self.candidates(reading, own_map))
        maps = {one: self.mended(reading, one).mu for one in candidates if one.kind.startswith("map")}
        known = (
            dict(zip(maps, _misfits(reading, list(maps.values()), self.grid), strict=True)) if maps else {}
        )
        misfits = {one: known[one] if one in known else self.misfit(reading, one) for one in candidates}
        if own_map and min(misfits.values(), default=np.inf) > _ONLY_NOISE * self.noise + self.floor:
            misfits |= {one: self.misfit(reading, one) for one in self.best_shift(reading)}
        return misfits


def likely_mistakes(
    problem: Problem,
    own_map: bool = True,
    other_maps: Callable[[], Mapping[Mistake, Attenuation]] = dict,
) -> Verdict:
    """What explains the data far better than the stated geometry does.

    Views are in the file's order. `other_maps` gives the map as it would be under mistakes along the axis.
    """
    if not problem.data.sum(axis=(1, 2)).max() > 0:
        return Verdict([], True)
    fitter = _Fitter(problem)
    stated, allowed = fitter.misfit(fitter.stated), _NOISE_ALLOWED * fitter.noise + _MODEL_ALLOWED
    if stated < fitter.only_noise + fitter.floor:  # nothing can leave far less than that
        return Verdict([], True)
    fitter.other_maps = {mistake: fitter.slab_maps(maps) for mistake, maps in other_maps().items()}
    singles = fitter.tried(fitter.stated, own_map)
    misfits: dict[tuple[Mistake, ...], float] = {(one,): misfit for one, misfit in singles.items()}
    best = min(misfits.values(), default=stated)
    if best > _FAR_LESS * stated:
        return Verdict([], not own_map or stated <= 4 * allowed, stated - fitter.noise)
    if fitter.harmless_misfit() <= min(_AS_GOOD * best, allowed):
        return Verdict([], True)
    if best > allowed:
        for one in sorted(singles, key=singles.__getitem__)[:3]:
            others = fitter.tried(fitter.mended(fitter.stated, one), own_map)
            both = {(one, other): misfit for other, misfit in others.items() if other.kind != one.kind}
            misfits |= {pair: misfit for pair, misfit in both.items() if misfit < _FAR_LESS * best}
    ranked = sorted(misfits, key=misfits.__getitem__)
    good = [remedy for remedy in ranked if misfits[remedy] <= min(_AS_GOOD * misfits[ranked[0]], allowed)]
    return Verdict(good, bool(good), stated - fitter.noise)

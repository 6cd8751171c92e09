"""Section 3 of the paper as written. docs/equations.md maps its equations to this code."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from recon import kernels
from recon.core.errors import InputError
from recon.core.geometry import TURN, Geometry, Grid
from recon.core.limits import MAX_VIEWS
from recon.core.settings import number, setting, whole
from recon.core.threads import run_all
from recon.kernels.vectors import vectors
from recon.methods.declaration import Angles, Cost, Method, Workload, views_for_novikov
from recon.methods.problem import Problem
from recon.operators.natural_hilbert import Pieces, natural_pieces

_POINTS_AT_ONCE, _BINS_AT_ONCE = 4096, 2**15
_TICKS = 2**36  # in a quarter turn; angles that round to the same tick are one angle


@dataclass(frozen=True)
class Options:
    f_angles: int | None = setting(
        None,
        whole(2, MAX_VIEWS).or_none("all"),
        "Views from which F, the attenuation, is recovered.",
        label="angles for F",
        modality="spect",
    )
    gauss_panels: int = setting(
        1, whole(1, 1024), "Two-point panels for the integral of F.", label="Gauss panels", modality="spect"
    )
    difference_step: float = setting(
        1.0,
        number(1e-3, 16, "a number of pixels"),
        "The step of the finite differences.",
        label="difference step (pixels)",
        modality="spect",
    )


def _fineness(bins: int) -> int:
    """The points a bin at which F is tabulated."""
    return min(max(512 // bins, 4), 16)


def _cost(work: Workload, options: Options) -> Cost:
    if work.modality == "pet":
        return work.cost(5)
    images, table = work.cost(22), (_fineness(work.bins) * work.bins) ** 2
    return Cost(
        images.megabytes + table * 80e-6, images.seconds + table * (options.f_angles or work.views) * 5e-9
    )


METHOD = Method(
    label="the paper's method",
    angles={"pet": Angles.EVEN, "spect": Angles.EVEN_FULL_TURN},
    cost=_cost,
    options=Options,
    views_needed=views_for_novikov,
    max_line_integral=6,
    auto_denoising="weighted",
    look=("#D55E00", "s"),
)


def _padding(geometry: Geometry, points: np.ndarray) -> tuple[int, float]:
    """Empty intervals enough for these points (x1 + i x2, in bins), and the place of rho = 0 among all."""
    middle = (geometry.bins - 1) / 2
    padding = math.ceil(max(np.abs(points).max() + abs(geometry.offset) - middle, 0)) + 2
    return padding, padding + middle - geometry.offset


def _in_fours(theta: np.ndarray, *sinograms: np.ndarray) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """Some angles at a time, and each sinogram's views at 0 to 3 quarter turns on; zeros if there is none."""
    quarter, ticks = np.divmod(np.rint(theta / (TURN / 4) * _TICKS).astype(np.int64), _TICKS)
    _, first, angle = np.unique(ticks, return_index=True, return_inverse=True)
    angles, bins = theta[first] - quarter[first] * (TURN / 4), sinograms[0].shape[1]
    views = np.full((angles.size, 4), -1)
    views[angle, quarter % 4] = np.arange(theta.size)
    for part in np.array_split(np.arange(angles.size), math.ceil(views.size * bins / _BINS_AT_ONCE)):
        chosen = views[part].ravel()
        yield angles[part], [one[chosen] * (chosen[:, None] >= 0) for one in sinograms]


def _in_lanes(pieces: Pieces) -> tuple[np.ndarray, ...]:
    """The four views that are a quarter of a turn apart share a vector."""
    found = tuple(vectors((len(part) // 4, *part.shape[1:]), part.dtype) for part in pieces)
    for lanes, part in zip(found, pieces, strict=True):
        lanes[..., :4] = np.moveaxis(part.reshape(-1, 4, *part.shape[1:]), 1, -1)
    return found


def _evaluate(kernel: Callable[..., None], arguments: tuple, points: np.ndarray, out: np.ndarray) -> None:
    x1, x2 = points.real.copy(), points.imag.copy()
    parts = [slice(start, start + _POINTS_AT_ONCE) for start in range(0, points.size, _POINTS_AT_ONCE)]
    run_all(lambda part: kernel(*arguments, (x1[part], x2[part]), out[part]), parts)


def _distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different points, and each one's place among them."""
    _, first, where = np.unique(points.ravel().round(9), return_index=True, return_inverse=True)
    return points.ravel()[first], where.reshape(points.shape)


def _disc_points(grid: Grid, unit: float) -> np.ndarray:
    return (grid.points + 1j * grid.points[:, None])[grid.disc] / unit


def invert_radon(views: np.ndarray, geometry: Geometry, grid: Grid) -> np.ndarray:
    """`finalf`, by the trapezoid rule `closed` over `newhp`."""
    points = _disc_points(grid, geometry.spacing)
    padding, axis = _padding(geometry, points)
    sums, disc = vectors(points.shape, views.dtype), grid.disc
    # On a centred detector a view is added to its opposite, and then half of the points suffice.
    folded = not geometry.offset
    count = (points.size + 1) // 2 if folded else points.size
    for angles, (some,) in _in_fours(geometry.theta, views):
        if folded:
            some += np.roll(some.reshape(angles.size, 4, -1), 2, axis=1).reshape(some.shape)[:, ::-1]
        arguments = (_in_lanes(natural_pieces(some, padding)), angles, axis)
        _evaluate(kernels.paper.sum_hilbert_slope, arguments, points[:count], sums[:count])
    if folded and points.size % 2:
        sums[count - 1] /= 2  # the centre is in both halves
    image = np.zeros(disc.shape)
    for quarters in range(4):
        np.rot90(image, quarters)[disc] += sums[:, quarters]
    return image / (-TURN * geometry.spacing * len(views))


def tabulate_f(
    line_integrals: np.ndarray, geometry: Geometry, angles: int | None
) -> tuple[np.ndarray, float]:
    """`capf`, per bin, on a fine grid that is turned for each lane; and that grid's points a bin."""
    count = geometry.theta.size
    if angles and angles > count:
        raise InputError(f"f_angles is {angles}, but there are only {count} views.")
    views = np.arange(angles or count) * count // (angles or count)
    fineness = _fineness(geometry.bins)
    spacing = geometry.spacing / fineness
    grid = Grid((geometry.bins - 1) * fineness + 9, spacing, geometry.radius + 4 * spacing)
    if geometry.offset:
        # A view that does not end at zero has a pole there, and off the axis that lies within the field.
        line_integrals, geometry = (
            np.pad(line_integrals, [(0, 0), (1, 1)]),
            replace(geometry, bins=geometry.bins + 2),
        )
    table = invert_radon(line_integrals[views], geometry.with_views(geometry.theta[views]), grid)
    table *= geometry.spacing
    lanes = vectors(table.shape, table.dtype)
    for quarters in range(4):
        lanes[..., quarters] = np.rot90(table, quarters)
    return lanes, float(fineness)


def _mean_r(
    views: np.ndarray,
    line_integrals: np.ndarray,
    table: tuple[np.ndarray, float],
    geometry: Geometry,
    wanted: np.ndarray,
    panels: int,
) -> np.ndarray:
    """The mean of r e^(i theta) over the views, at each point."""
    turns = np.array([1, 1j, -1, -1j])
    points, where = _distinct(wanted[:, None] / turns)
    padding, axis = _padding(geometry, points)
    attenuation = kernels.paper.AttenuationTable(*table, panels, (geometry.bins - 1) / 2)
    sums = vectors((points.size, 2), views.dtype)
    for angles, (emission, integrals) in _in_fours(geometry.theta, views, line_integrals):
        f = natural_pieces(integrals, padding)
        phase = f.hilbert_on_knots()[:, padding : padding + geometry.bins] / TURN
        weighted = np.exp(integrals / 2) * emission
        f_c, f_s = (natural_pieces(weighted * part(phase), padding) for part in (np.cos, np.sin))
        splines = tuple(map(_in_lanes, (f, f_c, f_s)))
        _evaluate(kernels.paper.sum_r, (splines, attenuation, angles, axis), points, sums)
    return (sums[:, 0] + 1j * sums[:, 1])[where, np.arange(4)] @ turns / len(views)


def invert_attenuated(
    views: np.ndarray,
    line_integrals: np.ndarray,
    table: tuple[np.ndarray, float],
    problem: Problem,
    options: Options,
) -> np.ndarray:
    """`finalp`. Differences commute with the sum over theta, so r is summed first, once for each point."""
    geometry, grid = problem.geometry, problem.grid
    pixels = _disc_points(grid, geometry.spacing)
    step = options.difference_step * grid.spacing / geometry.spacing
    # Forward differences in the first half of each axis, backward ones in the second.
    steps = np.where(np.array([pixels.real, pixels.imag]) < 1e-9, step, -step)
    stencils = pixels + np.arange(3)[:, None, None] * steps * np.array([[1], [1j]])
    wanted, where = _distinct(stencils)
    mean = _mean_r(views, line_integrals, table, geometry, wanted, int(options.gauss_panels))[where]
    here, one, two = np.stack([mean[:, 0].imag, mean[:, 1].real], axis=1)
    along_x1, along_x2 = (-3 * here + 4 * one - two) / (2 * steps * geometry.spacing)
    image = np.zeros((grid.size, grid.size))
    image[grid.disc] = (along_x1 - along_x2) / 2
    return image


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    problem = problem.in_orbit()
    if problem.modality == "pet":
        data = problem.corrected_pet_data().astype(float)
        return np.array(
            [invert_radon(views, problem.geometry, problem.grid) for views in data], problem.data.dtype
        )
    images, previous = [], None
    for views, integrals in zip(
        problem.data.astype(float), problem.line_integrals().astype(float), strict=True
    ):
        if previous is None or not np.array_equal(integrals, previous):
            table, previous = tabulate_f(integrals, problem.geometry, options.f_angles), integrals
        images.append(invert_attenuated(views, integrals, table, problem, options))
    return np.array(images, problem.data.dtype)

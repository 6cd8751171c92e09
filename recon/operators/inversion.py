"""The two inversion formulas at a cost of views x pixels, on plain arrays over an even orbit."""

from __future__ import annotations

import functools
import math
import threading
from dataclasses import dataclass

import numpy as np

from recon import kernels
from recon.core.geometry import TURN, Geometry, Grid
from recon.kernels.arguments import Tables
from recon.kernels.sizes import PHASES
from recon.kernels.vectors import VECTOR_BYTES, lane_count, vectors
from recon.operators import fourier_inversion
from recon.operators.cardinal_hilbert import cardinal_hilbert
from recon.operators.fourier_inversion import ViewFilter
from recon.operators.lanes import scratch
from recon.operators.symmetry import Lanes, families, sum_over_lanes
from recon.operators.views import half_turns, shares_of_arc

_BAND_BYTES = 20e6


@dataclass(frozen=True)
class SplineFilter:
    """h_rho of the cardinal spline, at a point or averaged over a width."""

    degree: int
    width: float = 0.0  # in bins

    def __call__(self, starts: np.ndarray, count: int) -> np.ndarray:
        if not self.width:
            return cardinal_hilbert(starts, count, self.degree, derivative=True)
        high, low = (
            cardinal_hilbert(starts + side * self.width, count, self.degree, False) for side in (0.5, -0.5)
        )
        return (high - low) / self.width


@dataclass(frozen=True)
class _Table:
    """Where a filtered view is tabulated: symmetrically about rho = 0, a little beyond the disc."""

    bins: int
    offset: float
    half: int  # table points from the first to rho = 0

    @classmethod
    def covering(cls, geometry: Geometry, grid: Grid, offset: float) -> _Table:
        return cls(
            geometry.bins,
            offset,
            math.ceil(grid.radius / geometry.spacing * PHASES - 1e-6) + 3,
        )

    @property
    def points(self) -> int:
        return math.ceil((2 * self.half + 1) / PHASES) * PHASES

    @property
    def length(self) -> int:
        """The length of a circular convolution that does not wrap."""
        return 2 ** math.ceil(math.log2(self.bins + self.points // PHASES - 1))

    @property
    def starts(self) -> np.ndarray:
        """Distance in bins from the last sample to the first point of each phase."""
        return (np.arange(PHASES) - self.half) / PHASES - self.offset - (self.bins - 1) / 2

    def spectra(self, rows: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return kernels.fft.spectra(np.roll(rows, 1 - self.bins, axis=-1), dtype)

    def filters(self, responses: np.ndarray, geometry: Geometry, grid: Grid) -> Tables:
        twiddle, pitch = (
            kernels.fft.twiddles(self.length, responses.dtype),
            grid.spacing / geometry.spacing * PHASES,
        )
        return Tables(responses, twiddle, float(self.half), pitch, grid.spans)


@functools.lru_cache(maxsize=8)
def _radon_responses(table: _Table, view_filter: ViewFilter, dtype: np.dtype) -> np.ndarray:
    rows = view_filter(table.starts, table.length)
    return table.spectra(rows[0::2] + 1j * rows[1::2], dtype)


@functools.lru_cache(maxsize=8)
def _novikov_responses(table: _Table, degree: int, dtype: np.dtype) -> np.ndarray:
    """For each phase (h + i h_rho) / 2 pi, h and h_rho; last, h / 2 pi on the knots."""
    value, slope = (cardinal_hilbert(table.starts, table.length, degree, flag) for flag in (False, True))
    on_knots = cardinal_hilbert(np.array([1.0 - table.bins]), table.length, degree, False)
    phases = np.stack([(value + 1j * slope) / TURN, value, slope], axis=1).reshape(-1, table.length)
    return table.spectra(np.concatenate([phases, on_knots / TURN]), dtype)


def _bands(rows: int, size: int) -> list[range]:
    """The views are filtered again for each, so they are as few as memory allows."""
    count = math.ceil(rows * size * VECTOR_BYTES / _BAND_BYTES)
    return [range(rows * k // count, rows * (k + 1) // count) for k in range(count)]


def fold_opposites(data: np.ndarray, geometry: Geometry) -> tuple[np.ndarray, Geometry]:
    """Average each view with its opposite, where both sample the same lines."""
    half, odd = divmod(geometry.theta.size, 2)
    if odd or geometry.offset or abs(geometry.theta[half] - geometry.theta[0] - math.pi) > 1e-9:
        return data, geometry
    return (data[:, :half] + data[:, half:, ::-1]) / 2, geometry.with_views(geometry.theta[:half])


def invert_radon(data: np.ndarray, geometry: Geometry, grid: Grid, view_filter: ViewFilter) -> np.ndarray:
    """f = -1/(4 pi^2) * integral of h_rho d theta, over a half or a whole turn."""
    data, geometry = fold_opposites(data, geometry)
    scale = -1 / (TURN * geometry.theta.size * geometry.spacing)
    if isinstance(view_filter, SplineFilter) and fourier_inversion.is_faster(geometry, grid, data.dtype):
        return fourier_inversion.Inversion(geometry, grid, view_filter).back_project(data, scale)
    return _direct_sum(data, geometry, grid, view_filter, scale)


def invert_radon_over_arc(
    data: np.ndarray, geometry: Geometry, grid: Grid, view_filter: ViewFilter
) -> np.ndarray:
    """From any arc of at least half a turn. Two views of one line count half each."""
    once, twice = shares_of_arc(geometry.theta)
    weighted = data * (once + twice / 2)[:, None]
    images = np.zeros((len(data), grid.size, grid.size), data.dtype)
    for theta, sums in half_turns(geometry.theta):
        views = np.array([sums @ one for one in weighted], data.dtype)
        images += _direct_sum(
            views, geometry.with_views(theta), grid, view_filter, -1 / (TURN * math.pi * geometry.spacing)
        )
    return images


def _direct_sum(
    data: np.ndarray, geometry: Geometry, grid: Grid, view_filter: ViewFilter, scale: float
) -> np.ndarray:
    data, dtype = np.require(data, requirements=("C", "W")), data.dtype
    half = (grid.size + 1) // 2
    all_rows = _bands(half, grid.size)

    @functools.cache
    def prepared(offset: float, _thread: int) -> tuple[Tables, kernels.radon.Workspace]:
        table = _Table.covering(geometry, grid, offset)
        return table.filters(
            _radon_responses(table, view_filter, dtype), geometry, grid
        ), kernels.radon.Workspace(
            vectors((2, table.length, 2), dtype),
            vectors((kernels.radon.ANGLES_AT_ONCE, table.points), dtype),
            np.empty((kernels.radon.ANGLES_AT_ONCE, 3), np.int64),
        )

    def work(lanes: Lanes, slices: slice, images: np.ndarray) -> None:
        filters, workspace = prepared(lanes.offset, threading.get_ident())
        for rows in all_rows:
            band = scratch("band", (len(rows), grid.size, lane_count(dtype)), dtype)
            kernels.radon.filter_and_backproject(
                data[slices], lanes.weighted(scale), filters, workspace, band, rows.start
            )
            if grid.size % 2 and rows.stop == half:
                band[-1] /= 2  # the middle row is in both halves
            kernels.lanes.scatter_images(band, lanes.walks_from(rows.start), grid.spans[rows.start :], images)

    shape, band_bytes = (len(data), grid.size, grid.size), len(all_rows[0]) * grid.size * VECTOR_BYTES
    return sum_over_lanes(families(geometry, paired=False), shape, dtype, work, band_bytes)


def invert_attenuated(
    data: np.ndarray, line_integrals: np.ndarray, mu: np.ndarray, geometry: Geometry, grid: Grid, degree: int
) -> np.ndarray:
    """Novikov's formula over a whole turn, from the attenuation's sinogram and its map on `grid`."""
    dtype = data.dtype
    data, line_integrals, mu = (np.require(array, dtype, ("C", "W")) for array in (data, line_integrals, mu))
    scale = -1 / (TURN * geometry.theta.size * geometry.spacing)
    size, rays = grid.size, 2 * grid.size + 2 * kernels.novikov.MARGIN
    all_rows = _bands(size, size)

    def work(lanes: Lanes, slices: slice, images: np.ndarray) -> None:
        remaining, height = vectors((lanes.views.angles.size, rays), dtype), max(map(len, all_rows))
        per_pixel = vectors((height + 2 * kernels.novikov.ABOVE, size + 2 * kernels.novikov.MARGIN), dtype)
        image = vectors((height, size), dtype)

        @functools.lru_cache(maxsize=1)
        def band_of(rows: range) -> kernels.novikov.Band:
            """In the place of the last one."""
            band = kernels.novikov.Band(
                per_pixel[: len(rows) + 2 * kernels.novikov.ABOVE],
                image[: len(rows)],
                rows.start,
                remaining,
                degree > 3,
            )
            band.mu[:], band.image[:] = 0, 0
            first = rows.start - kernels.novikov.ABOVE
            inside = band.mu[max(-first, 0) : size - first]
            kernels.lanes.gather_images(
                mu[slices].reshape(-1),
                lanes.walks_from(max(first, 0)),
                np.zeros(len(inside), np.int64),
                kernels.novikov.MARGIN,
                inside,
            )
            inside *= grid.spacing
            return band

        table = _Table.covering(geometry, grid, lanes.offset)
        filters = table.filters(_novikov_responses(table, degree, dtype), geometry, grid)
        workspace = kernels.novikov.Workspace(
            vectors((5, table.length, 2), dtype),
            vectors((table.points, 2), dtype),
            vectors((table.points, kernels.novikov.COLUMNS), dtype),
            vectors((kernels.novikov.SAMPLED_ROWS, rays), dtype),
            vectors((kernels.novikov.ROWS_AT_ONCE, rays), dtype),
        )
        scan = kernels.novikov.Scan(data[slices], line_integrals[slices])
        for rows in reversed(all_rows):
            kernels.novikov.add_half_sums(band_of(rows), lanes.views.angles)
        for rows in all_rows:
            kernels.novikov.invert_attenuated(scan, lanes.weighted(scale), filters, workspace, band_of(rows))
            kernels.lanes.scatter_images(
                band_of(rows).image, lanes.walks_from(rows.start), grid.spans[rows.start :], images
            )

    band_bytes = len(all_rows[0]) * size * VECTOR_BYTES
    return sum_over_lanes(
        families(geometry, paired=True), (len(data), size, size), dtype, work, 3 * band_bytes, effort=8
    )

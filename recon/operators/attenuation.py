"""The attenuation of a scan, given as line integrals or as a map, in the form that each method needs."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from recon.core import doubts, inputs, patient
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.geometry import TURN, Geometry, Grid, Orbit, even_orbit, takes_half_turn
from recon.core.inputs import IMAGE, SINOGRAM, Sinogram
from recon.core.resample import resample
from recon.core.units import inverted_length, length_ratio
from recon.operators.inversion import SplineFilter, invert_radon, invert_radon_over_arc
from recon.operators.projection import radon_transform

MAX_LINE_INTEGRAL = 15.0  # a metre of water at 140 keV
_LEAST_SUM = 0.35  # of a view, over the largest. Even on a detector that cuts off a chest, it is above 0.6.


@dataclass(frozen=True, eq=False)
class Attenuation:
    """Distinct slices of attenuation, and which of them each sinogram of the batch has."""

    values: np.ndarray  # [slice, theta, rho], or [slice, x2, x1]
    index: np.ndarray
    axes: tuple[np.ndarray, np.ndarray] | None  # x2 and x1 of a map, in rho's unit
    scale: float = 1.0  # of a map's values, to the inverse of rho's unit

    @classmethod
    def joined(cls, parts: list["Attenuation"]) -> "Attenuation":
        """Of parts with the same axes and scale. Slices that are equal are kept once."""
        rows = [row for part in parts for row in part.values]
        first = {row.tobytes(): k for k, row in reversed(list(enumerate(rows)))}
        kept, place = np.unique([first[row.tobytes()] for row in rows], return_inverse=True)
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        index = np.concatenate(
            [place[start + part.index] for start, part in zip(starts, parts, strict=False)]
        )
        return replace(parts[0], values=np.array([rows[k] for k in kept]), index=index)

    def select(self, items: slice | np.ndarray, dtype: np.dtype) -> "Attenuation":
        used, index = np.unique(self.index[items], return_inverse=True)
        whole = used.size == len(self.values)
        values = (self.values if whole else self.values[used]).astype(dtype, copy=False)
        return Attenuation(values if self.scale == 1 else values * dtype.type(self.scale), index, self.axes)

    def with_views(self, views: np.ndarray) -> "Attenuation":
        return self if self.axes else replace(self, values=self.values[:, views])

    def in_views(self, orbit: Orbit) -> "Attenuation":
        return self if self.axes else replace(self, values=orbit.views_of(self.values))

    def line_integrals(self, geometry: Geometry, grid: Grid) -> np.ndarray:
        """For each sinogram. A map is projected from `grid`."""
        return self._spread(
            radon_transform(self._resampled(grid), geometry, grid) if self.axes else self.values
        )

    def on(self, geometry: Geometry, grid: Grid, degree: int = 3) -> np.ndarray:
        """The map for each sinogram."""
        if self.axes:
            return self._spread(self._resampled(grid))
        orbit = even_orbit(geometry.theta)
        if orbit is None and takes_half_turn(geometry.theta):
            return self._spread(invert_radon_over_arc(self.values, geometry, grid, SplineFilter(degree)))
        if orbit is None:
            raise InputError(
                "SPECT needs the attenuation inside the body, and line integrals at these angles do not "
                "determine it. Give a map (dims x2, x1), or views over at least 180 degrees."
            )
        ordered = geometry.with_views(orbit.theta)
        return self._spread(invert_radon(orbit.views_of(self.values), ordered, grid, SplineFilter(degree)))

    def extremes(self) -> tuple[float, float]:
        """The least and the largest line integral; of a map, along its rows and columns."""
        if not self.axes:
            return float(self.values.min()), float(self.values.max())
        sums = [
            self.values.sum(axis=axis) * (self.scale * (x[1] - x[0])) for axis, x in enumerate(self.axes, 1)
        ]
        return float(min(part.min() for part in sums)), float(max(part.max() for part in sums))

    def reach(self) -> float:
        """How far from the axis a map has matter. A couch may lie outside the detector's field."""
        if not self.axes:
            return 0.0
        highest = self.values.max(axis=0)
        matter, (x2, x1) = highest > 0.03 * max(highest.max(), 0), self.axes
        widest = np.broadcast_to(np.abs(x1), matter.shape).max(axis=1, where=matter, initial=0)
        return float(np.hypot(x2, widest).max(where=matter.any(axis=1), initial=0))

    def _resampled(self, grid: Grid) -> np.ndarray:
        assert self.axes
        return resample(self.values, *self.axes, grid.points) * grid.disc

    def _spread(self, distinct: np.ndarray) -> np.ndarray:
        return distinct if np.array_equal(self.index, np.arange(len(distinct))) else distinct[self.index]


def require_coefficients(array: xr.DataArray) -> None:
    if str(array.attrs.get("units", "")).lower() in ("hu", "hounsfield"):
        raise InputError("The attenuation is in Hounsfield units. Convert it to 1/cm at the photons' energy.")
    if array.attrs.get("units") == "g/cm3":
        raise InputError(
            "The map holds densities, not attenuation. Multiply it by the mass attenuation coefficient "
            "(0.154 cm2/g for water at 140 keV), or have SIMIND write mu."
        )
    units = str(array.attrs.get("units", ""))
    # A map that was itself reconstructed has units such as a.u./mm, by its axes.
    if re.search(r"\b[cm]m", units) and not (inverted_length(units) or re.search(r"/[cm]m$| [cm]m$", units)):
        doubts.report(
            Doubt.MAP_UNIT,
            f"The attenuation's units, {units}, are not understood. Write 1/cm or 1/mm (--map-unit).",
        )


def check_attenuation(array: Any, sinogram: Sinogram) -> Attenuation:
    if (
        not isinstance(array, xr.DataArray)
        and inputs.labelled(array, "attenuation").shape != sinogram.values.shape[1:]
    ):
        raise InputError(
            f"A bare attenuation array means line integrals, and its shape {np.shape(array)} does not match "
            f"the sinogram's {sinogram.values.shape[1:]}. Give a map as a DataArray with dims x2 and x1."
        )
    if not isinstance(array, xr.DataArray) and not np.allclose(
        sinogram.geometry.rho[[0, -1]], [-1, 1], atol=0.01
    ):
        raise InputError(
            "A bare attenuation array is taken to have bins from -1 to 1, which does not match the "
            "sinogram's. Give it that one's axes, as with sinogram.copy(data=line_integrals)."
        )
    array = inputs.labelled(array, "attenuation")
    require_coefficients(array)
    if set(IMAGE) <= set(array.dims):
        return _check_map(array, sinogram)
    if set(SINOGRAM) <= set(array.dims):
        return _check_line_integrals(array, sinogram)
    raise InputError(
        f"The attenuation needs the dims theta and rho (line integrals) or x2 and x1 (a map), "
        f"not {array.dims}."
    )


def _from_factors(array: xr.DataArray) -> xr.DataArray:
    """Line integrals are 0 beside the body. Factors are 1 there, and lie on one side of 1 elsewhere."""
    beside, (low, high) = np.median(array.isel(rho=[0, -1])), np.quantile(array.values, [0.02, 0.98])
    if abs(beside - 1) > 0.1 or array.values.min() < 0 or (low < 0.8) == (high > 1.25):
        return array
    kind, sign = ("correction", 1) if high > 1.25 else ("transmission", -1)
    doubts.report(
        Doubt.FACTORS,
        f"the attenuation is 1 beside the body, so it holds {kind} factors; their logarithm was taken",
    )
    return array.copy(data=sign * np.log(np.where(array.values > 0, array.values, 1)))


def _check_line_integrals(array: xr.DataArray, sinogram: Sinogram) -> Attenuation:
    checked = inputs.check_sinogram(array, "attenuation")
    ours, theirs = sinogram.geometry, checked.geometry
    rho = theirs.rho * length_ratio(checked.length_unit, sinogram.length_unit)
    if rho.size != ours.bins or np.abs(rho - ours.rho).max() > 0.01 * ours.spacing:
        raise inputs.mismatch("attenuation", "rho", rho, ours.rho)
    array = checked.array
    if theirs.theta.size != ours.theta.size:
        raise inputs.mismatch("attenuation", "theta", theirs.theta, ours.theta)
    tolerance = 0.02 * TURN / ours.theta.size
    if np.abs(theirs.theta - ours.theta).max() > tolerance:
        views = np.empty(ours.theta.size, int)
        views[np.argsort((ours.theta + tolerance) % TURN)] = np.argsort((theirs.theta + tolerance) % TURN)
        if np.abs((theirs.theta[views] - ours.theta + math.pi) % TURN - math.pi).max() > tolerance:
            raise inputs.mismatch("attenuation", "theta", theirs.theta, ours.theta)
        array = array.isel(theta=views)
    array = _from_factors(array)
    _require_physical(float(array.values.min()), float(array.values.max()))
    found = Attenuation(*_stack(array, SINOGRAM, sinogram), None)
    if (sums := found.values.sum(axis=(0, 2), dtype=float)).min() < _LEAST_SUM * sums.max() > 0:
        doubts.report(
            Doubt.MAP_AS_INTEGRALS,
            "The attenuation was read as line integrals, but those have the same sum in every view, and it "
            "has not. If it is a map, give it as a DataArray with dims x2 and x1 (--map-pixel).",
        )
    return found


def map_length_unit(array: xr.DataArray) -> str | None:
    """The length that a map's values are per: as stated, as its file format has it, or as its axes."""
    stated = (inverted_length(array.attrs.get(key)) for key in ("units", "attenuation_units"))
    return next(filter(None, stated), array["x1"].attrs.get("units"))


def _registered(array: xr.DataArray, scan: xr.DataArray) -> xr.DataArray:
    """By the patient's frame, if that puts it on the scan's axis and slices; else its axes are believed."""
    moved = patient.in_frame_of(array, scan)
    if moved is array or not all(moved[dim].min() < 0 < moved[dim].max() for dim in IMAGE):
        return array
    if moved.sizes.get("slice", 1) > 1:
        if "slice" not in scan.coords:
            return array
        unit = length_ratio(scan["slice"].attrs.get("units"), moved["slice"].attrs.get("units"))
        theirs, ours = moved["slice"].values, scan["slice"].values * unit
        nearest = np.abs(np.subtract.outer(ours, theirs)).argmin(axis=-1)
        if np.abs(theirs[nearest] - ours).max() > 1e-3 * np.ptp(theirs) / theirs.size:
            return array
        return moved.isel(slice=nearest).assign_coords(slice=scan["slice"].variable)
    if all("slice" in one.coords for one in (moved, scan)):
        apart = np.abs(scan["slice"].values - moved["slice"].item()).min()
        if apart > np.ptp(scan["rho"].values) / 4:  # Then one of the two places is made up.
            return array
    return moved.squeeze("slice", drop=True) if "slice" in moved.dims else moved


def _check_map(array: xr.DataArray, sinogram: Sinogram) -> Attenuation:
    array = _registered(array, sinogram.array)
    for dim in IMAGE:
        array = inputs.ascending(array, dim, "attenuation map")
    inputs.require_finite(array.values, "attenuation map")
    unit = sinogram.length_unit or array["x1"].attrs.get("units")
    x2, x1 = (
        array[dim].values * np.float64(length_ratio(array[dim].attrs.get("units"), unit)) for dim in IMAGE
    )
    per = map_length_unit(array)
    found = Attenuation(*_stack(array, IMAGE, sinogram), (x2, x1), 1 / length_ratio(per, unit))
    _require_physical(*found.extremes())
    radius = sinogram.geometry.radius
    off_axis = any(not x[0] < 0 < x[-1] for x in (x2, x1))
    if off_axis or found.reach() > 4 * radius or max(np.ptp(x1), np.ptp(x2)) < radius / 3:
        raise InputError(
            f"The map's axes (x1 from {x1[0]:.4g} to {x1[-1]:.4g}, x2 from {x2[0]:.4g} to {x2[-1]:.4g}) "
            f"do not match the detector's field of radius {radius:.4g}. "
            "Measure both from the axis of rotation, in one unit."
        )
    return found


def _stack(array: xr.DataArray, core: tuple[str, str], sinogram: Sinogram) -> tuple[np.ndarray, np.ndarray]:
    """Flatten the batch. An attenuation without one of the sinogram's batch dims is shared along it."""
    batch = sinogram.batch
    array = array.squeeze([dim for dim, size in array.sizes.items() if size == 1 and dim not in batch])
    for dim in array.dims:
        if dim in core:
            continue
        if array.sizes[dim] != batch.get(dim):
            raise InputError(
                f"The attenuation has {array.sizes[dim]} along {dim}, which does not match "
                f"the sinogram's {batch.get(dim, 'none')}. Select the same ones. For files, "
                "`reconstruct_scan` resamples a map by itself."
            )
    array = inputs.matched(array, sinogram.array, batch, "attenuation")
    array = array.transpose(*(dim for dim in batch if dim in array.dims), *core)
    values = array.values.reshape(-1, *array.shape[-2:])
    index = np.arange(len(values)).reshape([array.sizes.get(dim, 1) for dim in batch])
    return values, np.broadcast_to(index, tuple(batch.values())).ravel()


def _require_physical(lowest: float, highest: float) -> None:
    if lowest < -2:
        raise InputError(
            f"The attenuation is not physical: its line integrals fall to {lowest:.3g}. "
            "Hounsfield numbers must first be converted to units of inverse length."
        )
    if highest > MAX_LINE_INTEGRAL:
        raise InputError(
            f"The attenuation is too large to be physical: its line integrals reach {highest:.3g}, where a "
            f"chest has about 4 and the limit is {MAX_LINE_INTEGRAL:g}. Check its units (1/cm or 1/mm), "
            "and that it is not in Hounsfield numbers."
        )

"""A sweep's store: its measures, and the images and sinograms that it keeps, written a cell at a time."""

import contextlib
import functools
import hashlib
import math
import pickle
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.core.geometry import Grid
from recon.formats import store
from recon.phantoms.sampling import integrated_units
from recon.studies.analyse import datasets
from recon.studies.analyse.labels import Wording
from recon.studies.compute.simulation import Frame, absorber_of, axes_of, field_radius, frame_of
from recon.studies.plan.budget import SAMPLE
from recon.studies.plan.cell import SCAN_SETTINGS, Acquisition, Cell
from recon.studies.plan.sweep import Coordinates, Sweep, every_combination, locator
from recon.studies.plan.trials import trials

_VALUES_AT_ONCE = 2**21
_PACKED = "_measures"
_GRID = ("phantom", "bins", "size", "detector_width")
_MAPS = ("attenuation_map", "method_attenuation_map")
_ALONG_RAYS = ("sinogram", "attenuation", "scatter")
# An array has these dims even where it is the same all along them.
_USUAL_DIMS = {
    "sinogram": ("phantom", *SCAN_SETTINGS),
    "truth": _GRID,
    "value_per_count": ("phantom",),
    **dict.fromkeys(
        ("attenuation", "scatter"), ("phantom", "angles", "bins", "views_per_bin", "missing_views")
    ),
    **dict.fromkeys(_MAPS, (*_GRID, "attenuation_strength")),
}


def _units(sweep: Sweep, name: str) -> str:
    def of(phantom: Frame) -> str:
        if name in _MAPS:
            return f"1/{phantom.length_unit or 'length'}"
        if name in ("truth", "image"):
            return phantom.units
        return "1" if name == "attenuation" else integrated_units(phantom.units, phantom.length_unit)

    found = {of(frame_of(phantom)) for phantom in sweep.phantoms.values()}
    return found.pop() if len(found) == 1 else "each phantom's"


def _axes(cell: Cell, name: str) -> dict[str, tuple[np.ndarray, str | None]]:
    """The coordinates of one realisation, each with its unit."""
    if name == "value_per_count":
        return {}
    phantom = frame_of(cell.acquisition.phantom)
    unit, slices = phantom.length_unit, phantom.slices
    found = {} if slices is None else {"slice": (slices, unit)}
    if name not in _ALONG_RAYS:
        points = Grid.across(field_radius(cell.acquisition), cell.size).points
        return found | {"x2": (points, unit), "x1": (points, unit)}
    theta, rho = axes_of(cell.acquisition)
    return found | {"theta": (theta, "rad"), "rho": (rho, unit)}


@functools.lru_cache(maxsize=16)
def _absorber_digest(scan: Acquisition) -> bytes:
    """Phantoms of voxels cannot be compared as they are."""
    return hashlib.sha256(pickle.dumps(absorber_of(scan))).digest()


def _source(cell: Cell, name: str) -> object:
    """All that the array of this name is made from."""
    scan = cell.acquisition
    if name == "sinogram":
        return scan, cell.noise
    if name == "value_per_count":
        return scan, cell.noise.counts
    if name == "scatter":
        return scan, cell.assumed_background_fraction
    if name in ("method_attenuation_map", "attenuation"):
        return scan, cell.map_errors, cell.map_seed, cell.assumptions.method_attenuation, cell.size
    shown = _absorber_digest(scan) if name == "attenuation_map" else None
    return scan.phantom, shown, field_radius(scan), cell.size


def _dims_that_matter(sweep: Sweep, name: str) -> Iterator[str]:
    """Those along which the array of this name changes."""
    place_of = locator(sweep.dims)
    sources = {place_of(at): _source(cell, name) for at, cell in sweep.cells()}
    for k, dim in enumerate(sweep.dims):
        if any(source != sources[*place[:k], 0, *place[k + 1 :]] for place, source in sources.items()):
            yield dim


class StoredArray:
    """Where cells differ along an axis, its dim is `NAME_index`, and the shorter ones are padded with NaN."""

    def __init__(self, sweep: Sweep, name: str) -> None:
        every = sweep.dims_and_stage if name == "image" else sweep.dims
        settings = {*_USUAL_DIMS[name], *_dims_that_matter(sweep, name)} if name != "image" else {*every}
        settings |= (
            {"method"} if any(settings & set(held) - {"method"} for held in sweep.presets.values()) else set()
        )
        settings |= {SAMPLE} if sweep.budget and settings & set(sweep.budget.factors) else set()
        self.outer = {dim: values for dim, values in every.items() if dim in settings}
        self.repeats = sweep.realisations if name in ("image", "sinogram") else None
        self.units = _units(sweep, name)
        self._filled: set[tuple[int, ...]] = set()
        self.coords: dict[str, Any] = {}
        self.inner: dict[str, int] = {}
        self._place, place_of = locator(self.outer), locator(sweep.dims)
        cells, known = [], dict[tuple, dict]()
        for at, cell in sweep.cells():
            key = (cell.acquisition, cell.size)
            known[key] = known.get(key) or _axes(cell, name)
            cells.append((place_of(at), known[key]))
        for axis in ("slice", "x2", "x1", "theta", "rho"):
            by_cell = {place: axes[axis] for place, axes in cells if axis in axes}
            if by_cell:
                self._add_axis(sweep, axis, by_cell, len(by_cell) == len(cells))
        sizes = {dim: len(values) for dim, values in self.outer.items()}
        sizes |= ({"realisation": self.repeats} if self.repeats else {}) | self.inner
        self.dims, self.shape = tuple(sizes), tuple(sizes.values())
        self.array: Any = None

    def _add_axis(self, sweep: Sweep, axis: str, by_cell: Mapping[Any, Any], in_all: bool) -> None:
        (first, unit), longest = (
            next(iter(by_cell.values())),
            max(points.size for points, _ in by_cell.values()),
        )
        units = {other for _, other in by_cell.values()}
        attrs = {"units": unit if len(units) == 1 else "each phantom's"} if any(units) else {}
        if in_all and all(np.array_equal(points, first) for points, _ in by_cell.values()):
            self.inner[axis], self.coords[axis] = longest, (axis, first, attrs)
            return
        values = np.full((*map(len, sweep.dims.values()), longest), np.nan)
        for place, (points, _) in by_cell.items():
            values[place][: points.size] = points
        self.inner[f"{axis}_index"], self.coords[axis] = (
            longest,
            ((*sweep.dims, f"{axis}_index"), values, attrs),
        )

    @property
    def portions(self) -> list[slice]:
        """Ranges of the realisations, each small enough to copy at once."""
        count, step = self.repeats or 1, max(_VALUES_AT_ONCE // math.prod(self.inner.values()), 1)
        return [slice(first, min(first + step, count)) for first in range(0, count, step)]

    def lacks(self, at: Coordinates) -> bool:
        return self._place(at) not in self._filled

    def put(self, at: Coordinates, values: np.ndarray) -> None:
        """`values` are [realisation, ...]. One realisation stands for all."""
        for portion in self.portions:
            self.put_portion(at, portion, values if len(values) == 1 else values[portion])

    def put_portion(self, at: Coordinates, portion: slice, values: np.ndarray) -> None:
        values = values.reshape(len(values), *[1] * (len(self.inner) + 1 - values.ndim), *values.shape[1:])
        values = values[:, *map(slice, self.inner.values())]
        padded = np.full((portion.stop - portion.start, *self.inner.values()), np.nan)
        padded[:, *map(slice, values.shape[1:])] = values
        self._filled.add(place := self._place(at))
        self.array[(*place, portion) if self.repeats else place] = padded if self.repeats else padded[0]


def _arrays(sweep: Sweep) -> tuple[dict[str, StoredArray], dict[str, Any]]:
    """Those that it keeps, and their coordinates."""
    names = [*(name.removesuffix("s") for name in sweep.keep), "truth", *_MAPS] if sweep.keep else []
    names += ("attenuation", "scatter", "value_per_count") if "sinograms" in sweep.keep else ()
    stored = {name: StoredArray(sweep, name) for name in names}
    return stored, {name: coord for array in stored.values() for name, coord in array.coords.items()}


def in_memory(sweep: Sweep, measures: xr.Dataset) -> tuple[xr.Dataset, dict[str, StoredArray]]:
    """The whole dataset, and its arrays that are still to be filled."""
    stored, coords = _arrays(sweep)
    for array in stored.values():
        array.array = np.full(array.shape, np.nan)
    variables = {name: (array.dims, array.array, {"units": array.units}) for name, array in stored.items()}
    return store.stamped(measures.assign(variables).assign_coords(coords)), stored


@contextlib.contextmanager
def writing(
    sweep: Sweep, measures: xr.Dataset, path: str | Path, packed: bool = False
) -> Iterator[dict[str, StoredArray]]:
    """Yield the arrays to fill. The measures are written as they stand at the end.

    Each variable takes three files, so a job's store is `packed`: one array of measures, without coordinates.
    """

    def rest() -> xr.Dataset:
        if not packed:
            return measures.assign_coords(coords)
        return xr.Dataset({_PACKED: measures.to_dataarray("measure").variable}, attrs=measures.attrs)

    stored, coords = _arrays(sweep)
    layouts = {
        name: store.Layout(array.dims, array.shape, len(array.inner), array.units)
        for name, array in stored.items()
    }
    with store.writing(rest, layouts, path) as arrays:
        for name, array in arrays.items():
            stored[name].array = array
        yield stored


def _gathered(sweep: Sweep, parts: list[xr.Dataset]) -> xr.Dataset:
    """The sweep's measures, from its jobs' stores."""
    whole, warned = datasets.empty(sweep), datasets.Warned()
    along = {dim: locator({dim: values}) for dim, values in sweep.dims.items()}
    for part in parts:
        piece = datasets.sweep_of(part)
        place = np.ix_(
            *([along[dim]({dim: value})[0] for value in values] for dim, values in piece.dims.items())
        )
        for message, places in datasets.warnings_in(part).items():
            moved = [
                (*(int(axis.flat[k]) for axis, k in zip(place, at, strict=False)), at[-1]) for at in places
            ]
            warned.setdefault(message, []).extend(moved)
        for name, values in zip(piece.measures, part[_PACKED].values, strict=True):
            whole[name].values[place] = values
    datasets.set_warnings(whole, warned)
    return whole


def trials_from(sweep: Sweep, parts: list[str]) -> dict[str, xr.Dataset]:
    """The measures of each method's trials."""
    opened = list(map(store.open_dataset, parts))
    return {
        method: _gathered(
            trial, [part for part in opened if datasets.sweep_of(part).dims["method"] == [method]]
        )
        for method, trial in trials(sweep).items()
    }


def merge(sweep: Sweep, parts: list[str], path: str | Path, wording: Wording) -> xr.Dataset:
    """Write the sweep's store from its jobs' stores, and return its measures."""
    opened = list(map(store.open_dataset, parts))
    whole = _gathered(sweep, opened).assign_attrs(wording.attrs)
    with writing(sweep, whole, path) as stored:
        for part in opened:
            piece = datasets.sweep_of(part)
            for name, array in stored.items():
                source, every = part[name].variable, piece.dims_and_stage
                for index in every_combination({dim: range(len(every[dim])) for dim in array.outer}):
                    at = {dim: every[dim][k] for dim, k in index.items()}
                    cell = source.isel(index, missing_dims="ignore")
                    for portion in array.portions:
                        values = cell.isel(realisation=portion).values if array.repeats else cell.values[None]
                        array.put_portion(at, portion, values)
    return whole

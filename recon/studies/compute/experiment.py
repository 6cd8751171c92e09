"""The outcome of each cell of a study: its images, and their measures."""

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.errors import InputError
from recon.core.geometry import Grid
from recon.core.recent import recent
from recon.operators.gaussian import FWHM, gaussian
from recon.phantoms.catalogue import Definition, build
from recon.smoothing.paper_filters import filtered
from recon.studies import measures
from recon.studies.compute import batches, resolution, simulation, user_calls
from recon.studies.compute.batches import Images
from recon.studies.compute.method_inputs import MethodInputs
from recon.studies.measures import DIVERGED, LARGEST, observer
from recon.studies.measures.ground_truth import GroundTruth
from recon.studies.plan.cell import Cell
from recon.studies.user.calls import Measured
from recon.studies.user.function import UserFunction

Source = Callable[[Cell], xr.DataArray]  # of a cell's data


@recent(4)
def _truth(definition: Definition, radius: float, size: int) -> tuple[xr.DataArray, GroundTruth]:
    phantom = build(definition)
    truth = simulation.image_of(phantom, radius, size)
    return truth, GroundTruth(phantom, truth.values, radius)


def truth_of(cell: Cell) -> tuple[xr.DataArray, GroundTruth]:
    return _truth(cell.acquisition.phantom, simulation.field_radius(cell.acquisition), cell.size)


def _as_scanned(cell: Cell) -> xr.DataArray:
    return simulation.data_of(cell.acquisition, cell.noise)


def _without_lesion(cell: Cell) -> xr.DataArray:
    return simulation.data_without_lesion(cell.acquisition, cell.noise)


@functools.cache
def _with_point(share: float) -> Source:
    return lambda cell: resolution.with_point(_as_scanned(cell), cell, truth_of(cell)[1], share)


class _Batch:
    """Cells that are reconstructed together, once for each source of data that a measure asks for."""

    def __init__(self, runs: Sequence[Cell], stops: Sequence[int], is_timed: bool) -> None:
        self._runs, self._stops, self._is_timed = runs, stops, is_timed
        self._found: dict[Source, list[list[Images]] | InputError] = {}
        self._apart: dict[tuple[int, int], _Batch] = {}

    def images(self, run: int, cell: Cell, source: Source) -> Images:
        if source not in self._found:
            try:
                self._found[source] = batches.reconstructed(self._runs, self._stops, source, self._is_timed)
            except InputError as error:
                self._found[source] = error
        found, stop = self._found[source], batches.iterations_of(cell.before_smoothing())
        if not isinstance(found, InputError):
            return found[run][self._stops.index(stop)]
        if len(self._runs) == 1 and stop == self._stops[-1]:
            raise found
        # The fault may be another cell's, or a later iteration's.
        alone = _Batch([batches.with_iterations(self._runs[run], stop)], [stop], self._is_timed)
        return self._apart.setdefault((run, stop), alone).images(0, cell, source)


@dataclass(frozen=True)
class CellImages:
    """What a cell's measures are taken from. Each part is computed when it is first needed."""

    cell: Cell
    _images_from: Callable[[Source], Images]

    @property
    def truth(self) -> xr.DataArray:
        return truth_of(self.cell)[0]

    @property
    def ground_truth(self) -> GroundTruth:
        return truth_of(self.cell)[1]

    def _labelled(self, values: np.ndarray) -> xr.DataArray:
        return self.truth.expand_dims(realisation=len(values)).copy(data=values)

    def _finished(self, source: Source) -> np.ndarray:
        """With the smoothing and the filters, which cells with the same run may differ in."""
        cell, values = self.cell, self._images_from(source).values
        how, grid = cell.reconstruction, Grid.across(simulation.field_radius(cell.acquisition), cell.size)
        theirs = isinstance(how.method, UserFunction)
        # An image that has diverged anywhere in the disc is no image, and would spoil what follows.
        is_sound = np.abs(values) < np.float64(LARGEST)
        is_lost = ~(is_sound | ~grid.disc).reshape(len(values), -1).all(axis=1)
        values = np.where(is_sound, values, 0)
        if (
            how.denoise
            and not isinstance(how.denoise, str)
            and (theirs or not cell.before_smoothing().reconstruction.denoise)
        ):
            values = gaussian(values, how.denoise / FWHM / grid.spacing)
        values = values * grid.disc
        if cell.filters:
            values = filtered(self._labelled(values), cell.acquisition.modality, cell.filters).values
        values[is_lost] = np.nan
        return values

    @functools.cached_property
    def values(self) -> np.ndarray:
        """[realisation, (slice,) x2, x1]"""
        return self._finished(_as_scanned)

    @property
    def images(self) -> xr.DataArray:
        return self._labelled(self.values)

    @property
    def is_noisy(self) -> bool:
        return bool(self.cell.noise.counts)

    @property
    def seconds(self) -> float:
        return self._images_from(_as_scanned).seconds

    @property
    def warnings(self) -> list[str]:
        scan, found = self.cell.acquisition, self._images_from(_as_scanned).warnings
        if np.isnan(self.values).any():
            found = [*found, DIVERGED]
        if scan.collimator and scan.radius:
            reach = float(np.hypot(self.truth.x1, self.truth.x2).where(self.truth > 0).max())  # type: ignore[attr-defined]
            if scan.radius < reach:
                return [*found, f"The collimator is inside the phantom, whose radius is {reach:.3g}."]
        return found

    @functools.cached_property
    def lesion_measures(self) -> list[dict[str, float]]:
        scan = self.cell.acquisition
        healthy = simulation.on_image_grid(scan, build(scan.phantom.without_lesion()), self.cell.size)
        without = self._finished(_without_lesion)
        return observer.lesion_measures(self.values, without, (self.truth - healthy).values, healthy.values)

    @property
    def fwhm(self) -> float:
        # A trace of the point stays in both, so that a method which tells whole counts treats both alike.
        response = self._finished(_with_point(1)) - self._finished(_with_point(0.01))
        return resolution.width_of(response.mean(axis=0), self.ground_truth)

    def measured(self, measure: str | UserFunction) -> Measured:
        """With a value for each realisation, or one for all."""
        if isinstance(measure, UserFunction):
            inputs = MethodInputs(self.cell, _as_scanned(self.cell))
            masks = {name: (self.truth.dims, one) for name, one in self.ground_truth.whole_regions.items()}
            regions = xr.Dataset(masks, self.truth.coords)
            return user_calls.measure(measure, inputs, self.images, self.truth, regions)
        ours = measures.named(measure)
        assert ours
        if np.isnan(self.values).any() and not ours.per_realisation and measure != "seconds":
            return Measured([math.nan], None)  # The cell's warning says why.
        with doubts.capture_warnings() as reasons:
            values = list(ours.function(self))
        return Measured(values, reasons[-1] if reasons and np.isnan(values).any() else None)


def outcomes(cells: Iterable[Cell], alone: bool = False) -> Iterator[CellImages]:
    """In an order of its own. With `alone`, cells share no call of a method, so each has its own time."""
    by_run: dict[Cell, list[Cell]] = {}
    for cell in cells:
        by_run.setdefault(batches.with_iterations(cell.before_smoothing(), 1), []).append(cell)
    # Batches are filled in the order given, in which neighbours share their data.
    unfilled: dict[tuple[Hashable, tuple[int, ...]], list[tuple[Cell, list[Cell]]]] = {}

    def of_batch(kind: Hashable, stops: tuple[int, ...]) -> Iterator[CellImages]:
        members = unfilled.pop((kind, stops))
        batch = _Batch([batches.with_iterations(run, stops[-1]) for run, _ in members], stops, alone)
        for k, (_, sharing) in enumerate(members):
            yield from (CellImages(cell, functools.partial(batch.images, k, cell)) for cell in sharing)

    for run, sharing in by_run.items():
        stops = tuple(sorted({batches.iterations_of(cell.before_smoothing()) for cell in sharing}))
        key, scan = (batches.batch_key(run), stops), run.acquisition
        unfilled.setdefault(key, []).append((run, sharing))
        slices = len(truth_of(run)[0]) if "slices" in scan.phantom or scan.phantom.reads_files else 1
        images = len(unfilled[key]) * run.noise.realisations * slices
        if (
            alone
            or images >= batches.IMAGES_AT_ONCE
            or key[0] is run
            or images * scan.bins**2 > batches.VALUES_AT_ONCE
        ):
            yield from of_batch(*key)
    for key in list(unfilled):
        yield from of_batch(*key)


def outcome(cell: Cell) -> CellImages:
    return next(outcomes([cell]))

"""One reconstruction, checked: run its method over the batch in blocks, and label the images."""

import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from recon._version import __version__
from recon.core import inputs
from recon.core.errors import InputError
from recon.core.geometry import Grid, angular_order
from recon.core.inputs import IMAGE, Sinogram
from recon.core.threads import without_blas_threads
from recon.core.units import image_units
from recon.methods import ANY_ANGLES, DENOISED_BY_WEIGHTED, WITH_COLLIMATOR, method_module, method_options
from recon.methods.problem import Problem
from recon.operators.attenuation import check_attenuation
from recon.operators.collimator import blur_of
from recon.operators.noise import relative_noise
from recon.smoothing.denoise import AXIAL_LEVELS, CLEAN_BELOW, HALO, Choice, Slab, automatic
from recon.smoothing.gaussian import smoothed

# Called with (slices done, slices in all). The command line sets it.
progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)

_BLOCK_BYTES = 120e6


@dataclasses.dataclass(frozen=True)
class Settings:
    """The keywords of the entry points."""

    method: Any = "spline"
    size: Any = None
    degree: Any = 3
    denoise: Any = None
    options: Any = None
    collimator: Any = None
    scatter: Any = None


def _check_settings(method: str, degree: Any, denoise: Any, radius: float) -> None:
    if not inputs.is_number(degree) or degree not in (3, 5):
        raise InputError(f"degree must be 3 or 5, not {degree!r}.")
    if degree != 3 and method != "spline":
        raise InputError(f'degree=5 belongs to method="spline", not to {method}.')
    if denoise is None or (isinstance(denoise, str) and denoise == "auto"):
        return
    if not inputs.is_number(denoise) or not 0 <= denoise <= radius:
        raise InputError(
            f'denoise must be None, "auto", or a FWHM from 0 to {radius:.4g} in the unit of rho, '
            f"not {denoise!r}."
        )


class Block(NamedTuple):
    """Items of the batch that are worked on at once."""

    items: slice
    kept: slice  # of the batch: without the neighbours that only help
    slabs: list[Slab]

    @property
    def own(self) -> slice:
        """The kept ones, among the items."""
        return slice(self.kept.start - self.items.start, self.kept.stop - self.items.start)


def _blocks(sinogram: Sinogram, size: int, denoising: bool) -> Iterator[Block]:
    """Each fits the work memory. A volume that does not is denoised in overlapping parts."""
    count, views, bins = sinogram.values.shape
    item_bytes = sinogram.dtype.itemsize * (views * bins + max(size, bins) ** 2) * (12 if denoising else 5)
    fitting = max(int(_BLOCK_BYTES // item_bytes), 1)
    slices = sinogram.batch.get("slice", 1) if denoising else 1
    if slices <= fitting:
        # Whole vectors of slices keep every lane busy.
        at_once = max((fitting // 16 * 16 or fitting) // slices, 1) * slices
        for first in range(0, count, at_once):
            items = slice(first, min(first + at_once, count))
            starts = range(0, items.stop - first, slices)
            yield Block(
                items, items, [Slab(slice(start, start + slices), 0, AXIAL_LEVELS) for start in starts]
            )
        return
    halo, levels = (HALO, AXIAL_LEVELS) if fitting >= 3 * HALO else (0, 0)
    for volume, first in itertools.product(range(0, count, slices), range(0, slices, fitting - 2 * halo)):
        last = min(first + fitting - 2 * halo, slices)
        low, high = max(first - halo, 0), min(last + halo, slices)
        slabs = [Slab(slice(0, high - low), low, levels)]
        yield Block(slice(volume + low, volume + high), slice(volume + first, volume + last), slabs)


def _checked_scatter(scatter: Any, data: Any, sinogram: Sinogram) -> np.ndarray | None:
    """In the order of the sinogram's values."""
    if scatter is None:
        return None
    given = inputs.labelled(data, "sinogram")
    try:
        array = (
            scatter
            if isinstance(scatter, xr.DataArray)
            else given.copy(data=np.broadcast_to(scatter, given.shape))
        )
        array = inputs.ascending(array, "rho", "scatter")
        same = all(np.allclose(array[dim], sinogram.array[dim], atol=1e-5) for dim in inputs.SINOGRAM)
        values = array.variable.set_dims(dict(sinogram.array.sizes)).transpose(*sinogram.array.dims).values
        values = values.reshape(sinogram.values.shape)
    except (ValueError, KeyError, TypeError):
        same = False
    if not same:
        raise InputError(
            f"scatter must be the expected scattered counts, on the sinogram's axes {dict(given.sizes)}."
        )
    inputs.require_finite(values, "scatter")
    if values.min() < 0 or values.sum(dtype=float) > sinogram.values.sum(dtype=float):
        raise InputError(
            "scatter must be nowhere negative, and less in all than the sinogram, in whose unit it is."
        )
    return values


class Job:
    def __init__(self, modality: str, data: Any, attenuation: Any, settings: Settings) -> None:
        method = settings.method
        if modality == "spect" and attenuation is None and method != "fbp":
            raise InputError('SPECT needs an attenuation. For an uncorrected image, use method="fbp".')
        self.modality, self.settings = modality, settings
        self.module, self.options = method_module(method), method_options(method, settings.options)
        self.sinogram = inputs.check_sinogram(data)
        geometry, count = self.sinogram.geometry, len(self.sinogram.values)
        _check_settings(method, settings.degree, settings.denoise, geometry.radius)
        size = geometry.bins if settings.size is None else settings.size
        self.grid = Grid.across(
            geometry.radius, inputs.whole_number(size, "size", inputs.MIN_SIZE, inputs.MAX_SIZE)
        )
        if count * size**2 > inputs.MAX_VALUES:
            raise InputError(
                f"{count} images of size {size} pass the limit of {inputs.MAX_VALUES} values. Take fewer."
            )
        checked = None if attenuation is None else check_attenuation(attenuation, self.sinogram)
        self.attenuation = None if (modality, method) == ("spect", "fbp") else checked
        self._reach = self.attenuation.reach() if self.attenuation else 0
        self.blur = None if settings.collimator is None else blur_of(settings.collimator, self.sinogram)
        if (
            self.blur
            and method not in WITH_COLLIMATOR
            and not (self._stands_on_weighted and settings.denoise == "auto")
        ):
            raise InputError(
                f"The method {method} cannot model a collimator. Use {', '.join(WITH_COLLIMATOR)} (--method)."
            )
        self.scatter = _checked_scatter(settings.scatter, data, self.sinogram)
        inputs.warn_if_truncated(self.sinogram)

    @property
    def _stands_on_weighted(self) -> bool:
        """Whether automatic denoising takes the weighted inverse in the method's place."""
        return self.modality == "spect" and self.settings.method in DENOISED_BY_WEIGHTED

    def part(self, items: slice) -> "Job":
        """For one volume of the batch."""
        job, values = copy.copy(self), self.sinogram.values[items]
        job.sinogram = Sinogram(
            xr.DataArray(values, dims=("slice", *inputs.SINOGRAM)), values, self.sinogram.geometry
        )
        job.attenuation = self.attenuation and self.attenuation.select(items, self.sinogram.dtype)
        job.scatter = None if self.scatter is None else self.scatter[items]
        return job

    def blocks(self) -> Iterator[Block]:
        if self.blur and self.blur.thickness:
            count = self.sinogram.batch["slice"]
            volumes = (slice(first, first + count) for first in range(0, len(self.sinogram.values), count))
            return (Block(items, items, [Slab(slice(0, count), 0, AXIAL_LEVELS)]) for items in volumes)
        size = math.ceil(self.grid.size * max(self._reach / self.grid.radius, 1))
        return _blocks(self.sinogram, size, self.settings.denoise == "auto")

    def problem(self, items: slice) -> tuple[Problem, slice]:
        """For these items, in a field that holds the whole map; and where our grid lies in that."""
        dtype = self.sinogram.dtype
        values = self.sinogram.values[items].astype(dtype, copy=False)
        selected = self.attenuation and self.attenuation.select(items, dtype)
        degree, scatter = (
            int(self.settings.degree),
            None if self.scatter is None else self.scatter[items].astype(dtype),
        )
        return Problem(
            self.modality, values, selected, self.sinogram.geometry, self.grid, degree, self.blur, scatter
        ).widened(self._reach)

    @without_blas_threads()
    def solve(self, problem: Problem, slabs: list[Slab]) -> tuple[np.ndarray, list[Choice]]:
        def run(problem: Problem) -> np.ndarray:
            return self.module.reconstruct(problem, self.options)

        denoise = self.settings.denoise
        problem = problem if self.settings.method in ANY_ANGLES else problem.without_scatter()
        if denoise == "auto" and self.settings.method == "penalised":
            noise = relative_noise(problem.data[:, angular_order(problem.geometry.theta)])
            return run(problem), [Choice(noise, "none: the method's prior smooths")]
        if denoise == "auto":
            return automatic(problem, run, self._stands_on_weighted, slabs)
        return smoothed(problem, run, float(denoise)) if denoise else run(problem), []

    def image(self) -> xr.DataArray:
        count, size, method = len(self.sinogram.values), self.grid.size, self.settings.method
        images, disc, choices = np.empty((count, size, size), self.sinogram.dtype), self.grid.disc, []
        for block in self.blocks():
            problem, field = self.problem(block.items)
            found, chosen = self.solve(problem, block.slabs)
            np.multiply(found[block.own, field, field], disc, out=images[block.kept])
            choices += chosen
            if report := progress.get():
                report(block.kept.stop, count)
        options = dataclasses.asdict(self.options)
        attrs = {
            "units": image_units(self.sinogram.array.attrs.get("units"), self.sinogram.length_unit),
            "modality": self.modality,
            "method": method,
            **({"degree": int(self.settings.degree)} if method == "spline" else {}),
            **{key: value for key, value in options.items() if value is not None and value is not False},
            "attenuation_correction": "applied" if self.attenuation else "none: the image is uncorrected",
            **(
                {"collimator": f"{self.blur} ({self.sinogram.length_unit or 'in the unit of rho'})"}
                if self.blur
                else {}
            ),
            **(
                {}
                if self.scatter is None
                else {"scatter_correction": "modelled" if method in ANY_ANGLES else "subtracted"}
            ),
            **_denoise_attrs(self.settings.denoise, choices),
            "recon_version": __version__,
        }
        return _labelled(images, self.sinogram, self.grid, attrs)


def _denoise_attrs(denoise: Any, choices: list[Choice]) -> dict[str, Any]:
    if denoise != "auto":
        return {"denoise": "fixed", "denoise_fwhm": float(denoise)} if denoise else {"denoise": "none"}
    noisy = [choice.noise for choice in choices if choice.noise >= CLEAN_BELOW]
    return {
        "denoise": "auto",
        "denoise_action": max(choices, key=lambda choice: choice.noise).action,
        "denoise_relative_noise": float(np.median(noisy or [choice.noise for choice in choices])),
    }


def _labelled(images: np.ndarray, sinogram: Sinogram, grid: Grid, attrs: dict[str, Any]) -> xr.DataArray:
    batch = sinogram.batch
    unit = {"units": sinogram.length_unit} if sinogram.length_unit else {}
    coords = {
        name: coord
        for name, coord in sinogram.array.coords.variables.items()
        if set(coord.dims) <= set(batch) and name not in (*IMAGE, "image", "radius")
    } | {dim: xr.Variable(dim, grid.points, unit) for dim in IMAGE}
    values = images.reshape(*batch.values(), grid.size, grid.size)
    return xr.DataArray(values, coords, (*batch, *IMAGE), "image", attrs)

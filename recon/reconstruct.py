"""The two entry points: check the input, run a method over the batch in blocks, and label the images."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

import numpy as np
import xarray as xr

from recon._version import __version__
from recon.core import inputs
from recon.core.errors import InputError
from recon.core.geometry import Grid
from recon.core.inputs import IMAGE, Sinogram
from recon.core.units import image_units
from recon.methods import method_module, method_options
from recon.methods.problem import Problem
from recon.operators.attenuation import check_attenuation
from recon.smoothing.denoise import SLICES_TOGETHER, Choice, automatic, smoothed

Array = xr.DataArray | np.ndarray

# Called with (slices done, slices in all). The command line sets it.
progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)

_BLOCK_BYTES = 120e6


def reconstruct_pet(
    sinogram: Array,
    attenuation: Array | None = None,
    *,
    method: str = "spline",
    size: int | None = None,
    degree: int = 3,
    denoise: str | float | None = None,
    options: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Invert the Radon transform, over 180 or 360 degrees.

    The arguments are those of `reconstruct_spect`, but the attenuation is optional.
    """
    return _reconstruct("pet", sinogram, attenuation, method, size, degree, denoise, options)


def reconstruct_spect(
    sinogram: Array,
    attenuation: Array | None,
    *,
    method: str = "spline",
    size: int | None = None,
    degree: int = 3,
    denoise: str | float | None = None,
    options: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Invert the attenuated Radon transform.

    rho = x2 cos(theta) - x1 sin(theta), and the detector lies towards (cos(theta), sin(theta)).

    Args:
        sinogram: dims `theta` (radians) and `rho` (any length, from the axis of rotation); other dims
            are a batch. A bare 2-D array is (theta, rho) on [0, 2 pi) x [-1, 1].
        attenuation: line integrals (`theta`, `rho`), or a map (`x2`, `x1`) in inverse length.
        method: "spline", "paper", "fbp" (corrects no attenuation, so takes None), "chang" or "osem".
        size: points a side across the detector's width, ends included. By default one a bin.
        degree: of the `spline` method's splines, 3 or 5.
        denoise: "auto", a Gaussian's FWHM in rho's unit, or None.
        options: the method's own settings, listed in docs/methods.md.

    Returns:
        The image, with dims `x2` and `x1` after the batch, and what was done in its attrs.

    Raises:
        InputError: naming what is wrong with the input.
    """
    if attenuation is None and method != "fbp":
        raise InputError('SPECT needs an attenuation. For an uncorrected image, use method="fbp".')
    return _reconstruct("spect", sinogram, attenuation, method, size, degree, denoise, options)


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


def _blocks(sinogram: Sinogram, size: int, denoising: bool) -> Iterator[tuple[slice, list[slice]]]:
    """Runs of the batch that fit the work memory, each with its groups of neighbouring slices."""
    count, views, bins = sinogram.values.shape
    item_bytes = sinogram.dtype.itemsize * (views * bins + max(size, bins) ** 2) * (12 if denoising else 5)
    fitting = max(int(_BLOCK_BYTES // item_bytes), 1)
    slices = sinogram.batch.get("slice", 1) if denoising else 1
    parts = math.ceil(slices / min(SLICES_TOGETHER, fitting))
    edges = [first + slices * part // parts for first in range(0, count, slices) for part in range(parts)] + [
        count
    ]
    # Whole vectors of slices keep every lane busy.
    at_once = max((fitting // 16 * 16 or fitting) // math.ceil(slices / parts), 1)
    for first in range(0, len(edges) - 1, at_once):
        own = edges[first : first + at_once + 1]
        yield slice(own[0], own[-1]), [slice(a - own[0], b - own[0]) for a, b in itertools.pairwise(own)]


def _reconstruct(
    modality: str, data: Any, given: Any, method: str, size: Any, degree: Any, denoise: Any, options: Any
) -> xr.DataArray:
    module, settings = method_module(method), method_options(method, options)
    sinogram = inputs.check_sinogram(data)
    geometry, count, dtype = sinogram.geometry, len(sinogram.values), sinogram.dtype
    _check_settings(method, degree, denoise, geometry.radius)
    size = inputs.whole_number(
        geometry.bins if size is None else size, "size", inputs.MIN_SIZE, inputs.MAX_SIZE
    )
    if count * size**2 > inputs.MAX_VALUES:
        raise InputError(
            f"{count} images of size {size} pass the limit of {inputs.MAX_VALUES} values. Take fewer."
        )
    attenuation = None if given is None else check_attenuation(given, sinogram)
    if (modality, method) == ("spect", "fbp"):
        attenuation = None
    inputs.warn_if_truncated(sinogram)

    def run(problem: Problem) -> np.ndarray:
        return module.reconstruct(problem, settings)

    grid, reach = Grid.across(geometry.radius, size), attenuation.reach() if attenuation else 0
    images, disc, choices = np.empty((count, size, size), dtype), grid.disc, []
    for items, groups in _blocks(sinogram, math.ceil(size * max(reach / grid.radius, 1)), denoise == "auto"):
        values = sinogram.values[items].astype(dtype, copy=False)
        selected = attenuation and attenuation.select(items, dtype)
        problem, field = Problem(modality, values, selected, geometry, grid, int(degree)).widened(reach)
        if denoise == "auto":
            block, chosen = automatic(
                problem, run, modality == "spect" and method in ("spline", "paper"), groups
            )
            choices += chosen
        else:
            block = smoothed(problem, run, float(denoise)) if denoise else run(problem)
        np.multiply(block[:, field, field], disc, out=images[items])
        if report := progress.get():
            report(items.stop, count)

    attrs = {
        "units": image_units(sinogram.array.attrs.get("units"), sinogram.length_unit),
        "modality": modality,
        "method": method,
        **({"degree": int(degree)} if method == "spline" else {}),
        **{key: value for key, value in dataclasses.asdict(settings).items() if value is not None},
        "attenuation_correction": "applied" if attenuation else "none: the image is uncorrected",
        **_denoise_attrs(denoise, choices, math.ceil(count / len(choices)) if choices else 1),
        "recon_version": __version__,
    }
    return _labelled(images, sinogram, grid, attrs)


def _denoise_attrs(denoise: Any, choices: list[Choice], together: int) -> dict[str, Any]:
    if denoise != "auto":
        return {"denoise": "fixed", "denoise_fwhm": float(denoise)} if denoise else {"denoise": "none"}
    done = [choice for choice in choices if choice.denoised]
    return {
        "denoise": "auto",
        "denoise_action": "wavelet shrinkage, negatives clipped" if done else "none: the data are clean",
        "denoise_relative_noise": float(np.median([choice.noise for choice in done or choices])),
        "denoise_low_pass_share": float(np.mean([choice.low_pass_share for choice in done or choices])),
        "denoise_slices_together": together,
    }


def _labelled(images: np.ndarray, sinogram: Sinogram, grid: Grid, attrs: dict[str, Any]) -> xr.DataArray:
    batch = sinogram.batch
    unit = {"units": sinogram.length_unit} if sinogram.length_unit else {}
    coords = {
        name: coord.variable
        for name, coord in sinogram.array.coords.items()
        if set(coord.dims) <= set(batch) and name not in (*IMAGE, "image")
    } | {dim: xr.Variable(dim, grid.points, unit) for dim in IMAGE}
    values = images.reshape(*batch.values(), grid.size, grid.size)
    return xr.DataArray(values, coords, (*batch, *IMAGE), "image", attrs)

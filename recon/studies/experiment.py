"""One cell of a study: simulate a scan, reconstruct it, and measure the image."""

import functools
import json
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from recon import simulate
from recon.core.errors import DataWarning
from recon.core.geometry import paper_axes
from recon.methods import METHODS, option_names
from recon.phantoms.catalogue import build
from recon.phantoms.shapes import Phantom
from recon.reconstruct import reconstruct_pet, reconstruct_spect
from recon.smoothing.filter_settings import USED_BY
from recon.smoothing.paper_filters import Filters, filtered
from recon.studies.measures import Judge
from recon.studies.plan import DATA_SETTINGS, FILTER_SETTINGS, Cell

Result = TypeVar("Result")
_IMAGE_SETTINGS = (
    *DATA_SETTINGS,
    "counts",
    "realisations",
    "seed",
    "map_scale",
    "map_shift",
    "method",
    "size",
    "denoise",
)


def _only(cell: Cell, names: Iterable[str]) -> Cell:
    return {name: cell[name] for name in names if name in cell}


def _remembered(function: Callable[[Cell], Result]) -> Callable[[Cell], Result]:
    """Neighbouring cells share their data, or their image."""
    cached = functools.lru_cache(maxsize=1)(lambda text: function(json.loads(text)))
    return lambda cell: cached(json.dumps(cell, sort_keys=True))


def _for_image(cell: Cell) -> Cell:
    """Without the settings that this method ignores."""
    assert cell["method"] in METHODS
    own = _only(cell, (*_IMAGE_SETTINGS, *option_names(cell["method"])))
    return own | {"degree": cell["degree"] if cell["method"] == "spline" else 3}


def essentials(cell: Cell, stage: str) -> Cell:
    """All that the cell's measures depend on."""
    return _for_image(cell) | _only(cell, USED_BY[cell["modality"]] if stage == "filtered" else ())


def _axes(cell: Cell, phantom: Phantom) -> tuple[np.ndarray, np.ndarray]:
    theta, rho = paper_axes(cell["angles"], cell["bins"], phantom.field_radius)
    return theta * (cell["arc"] / 360), rho


def _absorber(cell: Cell, phantom: Phantom) -> Phantom | None:
    absent = phantom.attenuation is None or (cell["modality"] == "pet" and not cell["attenuation_strength"])
    return None if absent else phantom.attenuation.scaled(cell["attenuation_strength"])  # type: ignore[union-attr]


@_remembered
def _clean_data(cell: Cell) -> xr.DataArray:
    phantom = build(cell["phantom"])
    absorber, (theta, rho) = _absorber(cell, phantom), _axes(cell, phantom)
    seen = rho - cell["centre_shift"] * (rho[1] - rho[0])
    data = simulate.sinogram(
        phantom, theta, seen, absorber if cell["modality"] == "spect" else None, cell["bin_average"]
    )
    if absorber and cell["modality"] == "pet":
        data = data.copy(
            data=data.values
            * np.exp(-simulate.sinogram(absorber, theta, seen, None, cell["bin_average"]).values)
        )
    return data.assign_coords(rho=("rho", rho, data["rho"].attrs))


def _given_attenuation(cell: Cell, phantom: Phantom) -> xr.DataArray | None:
    absorber = _absorber(cell, phantom)
    if absorber is None:
        return None
    believed = absorber.scaled(cell["map_scale"]).shifted(cell["map_shift"])
    return simulate.sinogram(believed, *_axes(cell, phantom), None, cell["bin_average"])


@functools.cache
def _load_kernels(modality: str, method: str, automatic: bool) -> None:
    """So that the first cell's time is not the compiler's."""
    data = np.random.default_rng(0).uniform(size=(16, 16))
    reconstruct = reconstruct_pet if modality == "pet" else reconstruct_spect
    reconstruct(data, 0 * data, method=method, denoise="auto" if automatic else None)


@_remembered
def _reconstruction(cell: Cell) -> tuple[xr.DataArray, float]:
    data = _clean_data(_only(cell, DATA_SETTINGS))
    if cell["counts"]:
        data = simulate.add_noise(data, cell["counts"], cell["realisations"], cell["seed"])
    else:
        data = data.expand_dims(realisation=[0])
    attenuation = _given_attenuation(cell, build(cell["phantom"]))
    reconstruct = reconstruct_pet if cell["modality"] == "pet" else reconstruct_spect
    options = _only(cell, option_names(cell["method"]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # a study makes its mistakes on purpose
        _load_kernels(cell["modality"], cell["method"], cell["denoise"] == "auto")
        start = time.perf_counter()
        images = reconstruct(
            data, attenuation, options=options, **_only(cell, ("method", "size", "degree", "denoise"))
        )
    return images, (time.perf_counter() - start) / len(images)


def images(cell: Cell, stage: str) -> xr.DataArray:
    """With the dims realisation, x2 and x1."""
    plain = _reconstruction(_for_image(cell))[0]
    return (
        plain
        if stage == "unfiltered"
        else filtered(plain, cell["modality"], Filters(**_only(cell, FILTER_SETTINGS)))
    )


@_remembered
def _judge(cell: Cell) -> Judge:
    phantom = build(cell["phantom"])
    return Judge(phantom, simulate.image(phantom, cell["size"]).values)


def judge_of(cell: Cell) -> Judge:
    return _judge({"phantom": cell["phantom"], "size": cell["size"] or cell["bins"]})


def measure(cell: Cell, stage: str) -> list[dict[str, Any]]:
    """The measures of each realisation."""
    judge, seconds = judge_of(cell), _reconstruction(_for_image(cell))[1]
    return [
        {**judge.errors(image), "ringing": judge.ringing(image), **judge.quality(image), "seconds": seconds}
        for image in images(cell, stage).values
    ]

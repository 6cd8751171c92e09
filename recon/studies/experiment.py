"""One cell of a study: reconstruct its scan, and measure the image."""

import functools
import time
import warnings
from typing import Any

import numpy as np
import xarray as xr

from recon import simulate
from recon.core.errors import DataWarning
from recon.core.geometry import Grid
from recon.methods import option_names
from recon.operators.gaussian import gaussian
from recon.phantoms.catalogue import build
from recon.reconstruct import reconstruct_pet, reconstruct_spect
from recon.smoothing.filter_settings import USED_BY, Filters
from recon.smoothing.gaussian import FWHM
from recon.smoothing.paper_filters import filtered
from recon.studies import observer, scans, user_calls
from recon.studies.measures import GroundTruth
from recon.studies.plan import FILTER_SETTINGS, OWN, RECOVERY, SCAN_SETTINGS, Cell
from recon.studies.scans import only, remembered

_IMAGE_SETTINGS = (
    *SCAN_SETTINGS,
    "map_scale",
    "map_shift",
    "method",
    "size",
    "denoise",
    "own_method",
    "method_collimator",
    "method_scatter_fraction",
)


def _for_image(cell: Cell) -> Cell:
    """Without the settings that this method ignores."""
    own = only(cell, (*_IMAGE_SETTINGS, *(() if cell["method"] == OWN else option_names(cell["method"]))))
    if not cell["counts"]:
        own = {key: value for key, value in own.items() if key not in ("seed", "realisations")}
    if cell["modality"] == "spect":
        own.pop("antialias", None)
    return own | {"degree": cell["degree"] if cell["method"] == "spline" else 3}


def essentials(cell: Cell, stage: str) -> Cell:
    """All that the cell's measures depend on."""
    filters = USED_BY[cell["modality"]] if stage == "filtered" else ()
    return _for_image(cell) | only(cell, (*filters, "own_measures", "lesion_measures", "recovered_regions"))


@remembered
def _truth(cell: Cell) -> tuple[xr.DataArray, GroundTruth]:
    phantom = build(cell["phantom"])
    truth = simulate.image(phantom, cell["size"])
    return truth, GroundTruth(phantom, truth.values)


def truth_of(cell: Cell) -> tuple[xr.DataArray, GroundTruth]:
    return _truth({"phantom": cell["phantom"], "size": cell["size"] or cell["bins"]})


@functools.cache
def _load_kernels(modality: str, method: str, automatic: bool) -> None:
    """So that the first cell's time is not the compiler's."""
    data = np.random.default_rng(0).uniform(size=(16, 16))
    reconstruct = reconstruct_pet if modality == "pet" else reconstruct_spect
    reconstruct(data, 0 * data, method=method, denoise="auto" if automatic else None)


def _by_own_method(cell: Cell, data: xr.DataArray, attenuation: xr.DataArray | None) -> xr.DataArray:
    truth = truth_of(cell)[0]
    grid = Grid.across(float(truth["x1"][-1]), truth.sizes["x1"])
    values = user_calls.reconstruct(cell["own_method"], data, attenuation, grid.size)
    if cell["denoise"]:
        values = gaussian(values, cell["denoise"] / FWHM / grid.spacing)
    return truth.expand_dims(realisation=data["realisation"].values).copy(data=values * grid.disc)


@remembered
def _reconstruction(cell: Cell) -> tuple[xr.DataArray, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # a study makes its mistakes on purpose
        data = scans.data_without_lesion(cell) if cell.get("lesion_absent") else scans.data_of(cell)
        attenuation = scans.attenuation_of(cell)
        if cell["method"] == OWN:
            reconstruct: Any = functools.partial(_by_own_method, cell)
        else:
            _load_kernels(cell["modality"], cell["method"], cell["denoise"] == "auto")
            reconstruct = functools.partial(
                reconstruct_pet if cell["modality"] == "pet" else reconstruct_spect,
                options=only(cell, option_names(cell["method"])),
                **only(cell, ("method", "size", "degree", "denoise")),
                **scans.camera_of(cell),
            )
        start = time.perf_counter()
        images = reconstruct(data, attenuation)
    return images, (time.perf_counter() - start) / len(images)


def _smoothed(cell: Cell) -> tuple[xr.DataArray, float]:
    """At one pixel a bin, cells that differ in a Gaussian alone share their reconstruction."""
    if cell["denoise"] == "auto" or not cell["denoise"] or cell["size"]:
        return _reconstruction(cell | {"denoise": cell["denoise"] or None})
    plain, seconds = _reconstruction(cell | {"denoise": None})
    grid = Grid.across(float(plain["x1"][-1]), cell["bins"])
    return plain.copy(data=gaussian(plain.values, cell["denoise"] / FWHM / grid.spacing) * grid.disc), seconds


def images(cell: Cell, stage: str, lesion_absent: bool = False) -> xr.DataArray:
    """With a first dim `realisation`."""
    plain = _smoothed(_for_image(cell) | {"lesion_absent": lesion_absent})[0]
    if stage == "unfiltered":
        return plain
    return filtered(plain, cell["modality"], Filters(**only(cell, FILTER_SETTINGS)))


def measure(cell: Cell, stage: str) -> list[dict[str, Any]]:
    """The measures of each realisation."""
    (truth, judge), found = truth_of(cell), images(cell, stage)
    seconds = _smoothed(_for_image(cell) | {"lesion_absent": False})[1]
    rows = [
        {**judge.errors(image), **judge.quality(image)}
        | {"ringing": judge.ringing(image), "total": judge.total(image), "seconds": seconds}
        for image in found.values
    ]
    for region in cell.get("recovered_regions", ()):
        for row, image in zip(rows, found.values, strict=True):
            row[RECOVERY + region] = judge.recovery(image, region)
    for name, spec in cell.get("own_measures", {}).items():
        for row, image in zip(rows, found, strict=True):
            row[name] = user_calls.measure(spec, image.drop_vars("realisation"), truth)
    if cell.get("lesion_measures"):
        lesion = truth - simulate.image(build(scans.without_lesion(cell["phantom"])), truth.sizes["x1"])
        more = observer.lesion_measures(found.values, images(cell, stage, True).values, lesion.values)
        rows = [row | extra for row, extra in zip(rows, more, strict=True)]
    return rows

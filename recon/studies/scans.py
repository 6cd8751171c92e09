"""The simulated scan of one cell of a study, and the attenuation that its method is given."""

import functools
import json
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import scipy
import xarray as xr

from recon import simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import build
from recon.phantoms.voxels import AnyPhantom
from recon.studies.plan import DATA_SETTINGS, Cell, assumed, modelled_collimator

Result = TypeVar("Result")
_SCATTER_WIDTH = 1 / 10  # a sigma, of the detector's width


def only(cell: Cell, names: Iterable[str]) -> Cell:
    return {name: cell[name] for name in names if name in cell}


def remembered(function: Callable[[Cell], Result]) -> Callable[[Cell], Result]:
    """Neighbouring cells share their data, or their image."""
    cached = functools.lru_cache(maxsize=2)(lambda text: function(json.loads(text)))
    return lambda cell: cached(json.dumps(cell, sort_keys=True))


def axes_of(cell: Cell, phantom: AnyPhantom) -> tuple[np.ndarray, np.ndarray]:
    theta, rho = paper_axes(cell["angles"], cell["bins"], phantom.field_radius)
    return theta * (cell["arc"] / 360), rho


def _radius(cell: Cell, phantom: AnyPhantom) -> float:
    return cell.get("radius") or 1.25 * phantom.field_radius


def _absorber(cell: Cell, phantom: AnyPhantom) -> AnyPhantom | None:
    if phantom.attenuation is None or (cell["modality"] == "pet" and not cell["attenuation_strength"]):
        return None
    return phantom.attenuation.scaled(cell["attenuation_strength"])


@remembered
def _unscattered(cell: Cell) -> xr.DataArray:
    phantom = build(cell["phantom"])
    absorber, (theta, rho) = _absorber(cell, phantom), axes_of(cell, phantom)
    seen = rho - cell["centre_shift"] * (rho[1] - rho[0])
    camera = (
        {"collimator": cell["collimator"], "radius": _radius(cell, phantom)} if cell.get("collimator") else {}
    )
    data = simulate.sinogram(
        phantom, theta, seen, absorber if cell["modality"] == "spect" else None, cell["bin_average"], **camera
    )
    if absorber and cell["modality"] == "pet":
        integrals = simulate.sinogram(absorber, theta, seen, None, cell["bin_average"])
        data = data.copy(data=data.values * np.exp(-integrals.values))
    return data.assign_coords(rho=("rho", rho, data["rho"].attrs))


def _scatter(cell: Cell, fraction: float) -> xr.DataArray:
    """A wide blur of the unscattered counts, which makes up this share of all."""
    data = _unscattered(only(cell, set(DATA_SETTINGS) - {"scatter_fraction"}))
    sigmas = [
        float(_SCATTER_WIDTH * np.ptp(data["rho"].values) / abs(data[dim].diff(dim).mean()))
        if dim != "theta" and data.sizes[dim] > 1
        else 0
        for dim in data.dims
    ]
    wide = scipy.ndimage.gaussian_filter(np.maximum(data.values, 0), sigmas, mode="nearest")
    return data.copy(data=wide * (float(data.sum()) / wide.sum() * fraction / (1 - fraction)))


def _clean_data(cell: Cell) -> xr.DataArray:
    data = _unscattered(only(cell, set(DATA_SETTINGS) - {"scatter_fraction"}))
    data = (
        data.copy(data=data.values + _scatter(cell, share).values)
        if (share := cell.get("scatter_fraction"))
        else data
    )
    return data.assign_coords(radius=_radius(cell, build(cell["phantom"])))


def camera_of(cell: Cell) -> dict[str, Any]:
    """What the method is told of the collimator and the scatter: by default the truth, if it can use that."""
    fraction = assumed(cell, "scatter_fraction")
    found = {
        "collimator": modelled_collimator(cell),
        "scatter": _scatter(cell, fraction) if fraction else None,
    }
    return {name: value for name, value in found.items() if value is not None}


def data_of(cell: Cell) -> xr.DataArray:
    """With a first dim `realisation`."""
    data = _clean_data(only(cell, DATA_SETTINGS))
    if cell["counts"]:
        return simulate.add_noise(data, cell["counts"], cell["realisations"], cell["seed"])
    return data.expand_dims(realisation=[0])


def without_lesion(phantom: Cell) -> Cell:
    return phantom | {"shapes": [shape for shape in phantom["shapes"] if shape.get("region") != "lesion"]}


def data_without_lesion(cell: Cell) -> xr.DataArray:
    """The same counts, less those that came from the lesion."""
    data, settings = data_of(cell), only(cell, DATA_SETTINGS)
    present, absent = (
        np.maximum(_clean_data(settings | {"phantom": phantom}).values, 0)
        for phantom in (cell["phantom"], without_lesion(cell["phantom"]))
    )
    if not cell["counts"]:
        return data.copy(data=absent[None])
    scale, rng = data.attrs["value_per_count"], np.random.default_rng([cell["seed"], 0, 1])
    kept = rng.binomial(
        np.rint(data.values / scale).astype(np.int64), np.minimum(absent / np.maximum(present, 1e-300), 1)
    )
    return data.copy(data=(kept + rng.poisson(np.maximum(absent - present, 0) / scale, data.shape)) * scale)


@remembered
def _given_attenuation(cell: Cell) -> xr.DataArray | None:
    phantom = build(cell["phantom"])
    if (absorber := _absorber(cell, phantom)) is None:
        return None
    believed = absorber.scaled(cell["map_scale"]).shifted(cell["map_shift"])
    integrals = simulate.sinogram(believed, *axes_of(cell, phantom), None, cell["bin_average"])
    return integrals.drop_vars("slice", errors="ignore")


def attenuation_of(cell: Cell) -> xr.DataArray | None:
    return _given_attenuation(
        only(cell, {*DATA_SETTINGS, "map_scale", "map_shift"} - {"collimator", "scatter_fraction"})
    )

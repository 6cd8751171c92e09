"""Read a scan, give it its attenuation, check it and reconstruct it."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from recon.core.errors import DataWarning, InputError
from recon.core.geometry import require_full_turn, require_orbit
from recon.core.inputs import IMAGE, check_sinogram
from recon.core.slice_lists import slice_indices
from recon.core.units import length_ratio, parse_length
from recon.formats import files, registry
from recon.formats.reading import noted
from recon.methods import ANY_ANGLES, method_options
from recon.reconstruct import reconstruct_pet, reconstruct_spect
from recon.scans import checks, maps, uniform
from recon.scans.measuring import region_table
from recon.scans.request import Request


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds the text of each `DataWarning` once the block has ended."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            yield texts
        finally:
            texts += dict.fromkeys(str(item.message) for item in caught if item.category is DataWarning)


def read_scan(request: Request) -> xr.DataArray:
    bare = registry.format_of(request.scan) not in registry.SELF_DESCRIBING
    scan = files.read(request.scan, request.reading)
    if bare and request.reading.convention is None:
        raise InputError(
            f"{request.scan} is a bare array, which does not say how it was measured. "
            "Give --convention paper, skimage, matlab or astra."
        )
    if set(IMAGE) <= set(scan.dims):
        raise InputError(f"{request.scan} is a reconstructed image, not projections.")
    if scan.attrs.get("modality", request.modality) != request.modality:
        stated = scan.attrs["modality"]
        raise InputError(f"{request.scan} is a {str(stated).upper()} scan. Use `recon {stated}`.")
    return scan


def prepared(request: Request, scan: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray | None]:
    """The chosen slices and their attenuation, with a warning for whatever looks wrong."""
    check_sinogram(scan)
    chosen = slice_indices(request.slices, scan.sizes.get("slice", 1), "--slices")
    attenuation = None
    if request.mu or request.attenuation:
        attenuation = (uniform.uniform_map if request.mu else maps.from_file)(request, scan, chosen)
        scan = noted(scan, *(f"attenuation: {note}" for note in attenuation.attrs.get("notes", [])))
    if "slice" in scan.dims and request.slices:
        scan = scan.isel(slice=chosen).assign_coords(slice_index=("slice", chosen))
    checks.warn_of_mistakes(scan, attenuation, request)
    return scan, attenuation


def _denoise(text: str, scan: xr.DataArray) -> str | float | None:
    if text.lower() in ("auto", "none", "0"):
        return "auto" if text.lower() == "auto" else None
    value, unit = parse_length(text, "--denoise, unless it is auto or none,")
    if unit and scan["rho"].attrs.get("units") in (None, "pixel"):
        raise InputError(f"--denoise {text} needs the scan's physical size. Give --bin-size.")
    return value * length_ratio(unit, scan["rho"].attrs.get("units"))


def _with_bin_added(array: xr.DataArray) -> xr.DataArray:
    """One more bin, which makes a detector that is half a bin off centre symmetric."""
    array = array.sortby("rho")
    rho = array["rho"].values
    padded = array.pad(rho=(1, 0) if rho.mean() > 0 else (0, 1), constant_values=0, keep_attrs=True)
    reach = np.abs(rho).max()
    return padded.assign_coords(rho=("rho", np.linspace(-reach, reach, rho.size + 1), array["rho"].attrs))


def _check_plan(request: Request, scan: xr.DataArray) -> None:
    if request.modality == "spect" and not (request.mu or request.attenuation or request.method == "fbp"):
        raise InputError(
            "SPECT needs --mu 0.15/cm or --attenuation MAP. For an uncorrected image, give --method fbp."
        )
    theta = check_sinogram(scan).geometry.theta
    try:
        if request.method == "weighted":
            require_full_turn(theta)
        elif request.method not in ANY_ANGLES:
            require_orbit(theta, full_turn=request.modality == "spect")
    except InputError as error:
        assumed = request.reading.convention and request.reading.arc is None
        raise InputError(f"{error} If the arc is another, give --arc." if assumed else str(error)) from None


def _settings(request: Request, scan: xr.DataArray) -> dict[str, Any]:
    named = {name: getattr(request, name) for name in ("method", "size", "degree", "options")}
    return named | {"denoise": _denoise(request.denoise, scan)}


def _reconstructed(request: Request, scan: xr.DataArray, attenuation: xr.DataArray | None) -> xr.DataArray:
    foreign, rho = request.reading.convention not in (None, "paper"), np.sort(scan["rho"].values)
    # scikit-image and MATLAB put the axis on a pixel. With an even size, so must we, to match their images.
    on_pixel = foreign and request.size is None and abs(abs(rho.mean() / (rho[1] - rho[0])) - 0.5) < 1e-6
    on_pixel = on_pixel and request.reading.convention != "astra" and rho.size % 2 == 0
    if on_pixel:
        scan = _with_bin_added(scan)
        attenuation = (
            _with_bin_added(attenuation)
            if attenuation is not None and "rho" in attenuation.dims
            else attenuation
        )
    reconstruct = reconstruct_pet if request.modality == "pet" else reconstruct_spect
    image = reconstruct(scan, attenuation, **_settings(request, scan))
    if on_pixel:
        low, high = slice(None, -1), slice(1, None)
        image = (
            image.isel(x1=low, x2=high)
            if request.reading.convention == "skimage"
            else image.isel(x1=high, x2=low)
        )
    return image.isel(x2=slice(None, None, -1)) if foreign else image


class Outcome(NamedTuple):
    scan: xr.DataArray  # as it was used
    image: xr.DataArray  # its attrs hold the `notes` and the `warnings`
    regions: pd.DataFrame | None


def process(request: Request) -> Outcome:
    method_options(request.method, request.options)
    with collected_warnings() as doubts:
        whole = read_scan(request)
        _check_plan(request, whole)
        scan, attenuation = prepared(request, whole)
        table = None
        if request.regions:
            chosen = slice_indices(request.slices, whole.sizes.get("slice", 1), "--slices")
            table = region_table(request, whole, chosen, (scan, attenuation), _settings(request, scan))
        image = _reconstructed(request, scan, attenuation)
    return Outcome(scan, image.assign_attrs(notes=scan.attrs.get("notes", []), warnings=doubts), table)

"""Read the attenuation that a user gives, and check that it can be one."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import IMAGE, SINOGRAM, Sinogram, check_sinogram, require_finite
from recon.core.units import inverted_length
from recon.formats import files, registry
from recon.formats.reading import Options, noted
from recon.operators.attenuation import Attenuation, check_attenuation, map_length_unit
from recon.scans import ct, placement
from recon.scans.request import Request
from recon.solver.consistency import Mistake

_SLIDES = (6, 12, 18, 24, 32, 42, 54, 70, 90)  # mm


def _read(path: Path, request: Request, bare_scan: bool) -> xr.DataArray:
    kind, scan = registry.format_of(path), request.reading
    if kind == "dicom":
        if request.map_pixel or request.map_variable:
            raise InputError("--map-pixel and --map-variable do not apply to a DICOM map.")
        with files.reading(path):
            return registry.format_module("dicom.volumes").read_map(path)
    own: dict[str, Any] = {
        "variable": request.map_variable,
        "decimal": scan.decimal if kind == "text" else None,
    }
    if kind in registry.SELF_DESCRIBING:
        array = files.read(path, Options(pixel_size=request.map_pixel, **own))
        if "rho" not in array.dims:
            return array
        # Line integrals were taken by the scan's detector.
        return files.read(
            path, Options(bin_size=scan.bin_size, flip=scan.flip, turn=scan.turn, centre=scan.centre, **own)
        )
    if request.map_pixel:
        return files.read(path, Options(pixel_size=request.map_pixel, convention=scan.convention, **own))
    if not bare_scan:
        raise InputError(f"{path} does not say its pixel size. Give it with --map-pixel.")
    as_scan = dataclasses.replace(
        scan, blank=None, blank_variable=None, air=None, centre=None, endpoint=False, **own
    )
    return noted(
        files.read(path, as_scan), "it is a bare array without --map-pixel, so it was read as line integrals"
    )


def _on_scans_lines(array: xr.DataArray, scan: xr.DataArray, request: Request) -> xr.DataArray:
    """Line integrals of the scan's shape share its centre and its repeated view, found or given."""
    if "convention" in array.attrs:
        if array.sizes["rho"] != scan.sizes["rho"] or array.sizes["theta"] - scan.sizes["theta"] not in (
            0,
            1,
        ):
            raise InputError(
                f"{request.attenuation} has not the scan's shape, so it holds no line integrals. "
                "If it is a map, give its pixel size with --map-pixel."
            )
        return array.isel(theta=slice(scan.sizes["theta"])).assign_coords(
            theta=scan["theta"].variable, rho=scan["rho"].variable
        )
    same = request.reading.centre == "auto" and array.sizes["rho"] == scan.sizes["rho"]
    return array.assign_coords(rho=scan["rho"].variable) if same else array


def _with_unit(array: xr.DataArray, request: Request) -> xr.DataArray:
    if request.map_unit:
        if inverted_length(request.map_unit) not in ("cm", "mm", "m"):
            raise InputError(f"--map-unit must be 1/cm, 1/mm or g/cm3, not {request.map_unit!r}.")
        array = array.assign_attrs(units=request.map_unit)
    per = map_length_unit(array)
    if not inverted_length(array.attrs.get("units")):
        array = noted(array, f"it states no unit; 1/{per or 'length'} was taken (--map-unit)")
    return array


def _read_map(path: Path, request: Request, scan: xr.DataArray) -> xr.DataArray:
    if request.ct:
        return ct.attenuation_map(path, request, scan)
    try:
        array = _read(path, request, "convention" in scan.attrs)
    except InputError as error:
        said = str(error).replace("--variable", "--map-variable").replace("--pixel-size", "--map-pixel")
        raise InputError(said) from None
    require_finite(array.values, "attenuation")
    if not set(IMAGE) <= set(array.dims) & set(array.coords):
        if request.map_unit or request.map_turn or request.map_flips or any(request.map_move[:2]):
            doubts.report(
                Doubt.NO_EFFECT,
                "The attenuation is line integrals, so the options that scale or move a map had no effect.",
            )
        return array
    array = placement.where_covered(array)
    if "g/cm3" in (array.attrs.get("units"), request.map_unit) and request.map_unit in (None, "g/cm3"):
        return ct.from_densities(array, request, scan)
    if array.values.min() < -500 or str(array.attrs.get("units")).lower() in ("hu", "hounsfield"):
        raise InputError(
            f"{request.attenuation} holds Hounsfield numbers. Give it with --ct, which converts them."
        )
    return _with_unit(array, request)


def _counts_pass_by(mu: xr.DataArray, scan: xr.DataArray, chosen: list[int]) -> bool:
    """Whether some views have nearly as many counts just outside the map's shadow as just inside it."""
    scan = scan.isel(slice=chosen) if "slice" in scan.dims else scan
    sinogram = check_sinogram(scan.sum([dim for dim in scan.dims if dim not in SINOGRAM]))
    mean = mu.mean("slice", keep_attrs=True) if "slice" in mu.dims else mu
    geometry, views = sinogram.geometry, sinogram.values[0]
    integrals = check_attenuation(mean, sinogram).select(slice(None), sinogram.dtype)
    depth = integrals.line_integrals(geometry, geometry.native_grid)[0]
    shadow, along = depth > 0.1 * depth.max(), np.ones((1, 3))
    outer = ndimage.binary_dilation(shadow, along, 3) & ~ndimage.binary_dilation(shadow, along)
    inner = shadow & ~ndimage.binary_erosion(shadow, along, 2)
    return bool(np.mean((views * outer).sum(axis=1) > 0.5 * (views * inner).sum(axis=1)) > 0.05)


class Map:
    """A map or line integrals from a file, or from a CT."""

    def __init__(self, path: Path, request: Request, scan: xr.DataArray, chosen: list[int]) -> None:
        self.request, self.chosen, self.array = request, chosen, _read_map(path, request, scan)
        self.is_image = set(IMAGE) <= set(self.array.dims) & set(self.array.coords)
        physical = self.is_image and self.array["x1"].attrs.get("units") in ("mm", "cm")
        if physical and scan["rho"].attrs.get("units") in (None, "pixel"):
            raise InputError(
                "The map has physical lengths and the scan has none. Give --bin-size, such as 4mm."
            )
        self.scan = placement.with_axis_confirmed(scan, self.array, request) if self.is_image else scan

    def on_scan(self) -> xr.DataArray:
        """For the chosen slices, with what was assumed in its notes."""
        array, scan, request = self.array, self.scan, self.request
        if self.is_image:
            array = placement.placed_on(array, scan, self.chosen, request)
        else:
            array = _on_scans_lines(array, scan, request) if set(SINOGRAM) <= set(array.dims) else array
            array = placement.on_slices(array, scan, self.chosen, request)
        if not array.values.any() and placement.share_of_counts(scan)[self.chosen].max() > 0.2:
            doubts.report(Doubt.MAP_INCOMPLETE, "The attenuation is empty in all the slices. Check its file.")
        if self.array.attrs.get("touches_a_circle") and _counts_pass_by(array, scan, self.chosen):
            doubts.report(Doubt.PARTLY_COVERED, ct.CUT_OFF)
        return array

    def if_misplaced_along_the_axis(self, sinogram: Sinogram) -> dict[Mistake, Attenuation]:
        if not self.is_image or self.array.sizes.get("slice", 1) < 2:
            return {}
        request, (x1, x2, along) = self.request, self.request.map_move
        changes = {
            Mistake("map-slices"): dataclasses.replace(
                request, map_flips=tuple({*request.map_flips} ^ {"map-slices"})
            )
        }
        if all("slice" in one.coords and one["slice"].attrs.get("units") for one in (self.array, self.scan)):
            for length in (sign * step for step in _SLIDES for sign in (1, -1)):
                changes[Mistake("map-slide", length)] = dataclasses.replace(
                    request, map_shift=f"{x1},{x2},{along + length}mm"
                )
        with doubts.ignoring_checks(), doubts.capture_warnings():
            moved = {
                mistake: placement.placed_on(self.array, self.scan, self.chosen, changed)
                for mistake, changed in changes.items()
            }
        return {mistake: check_attenuation(mu, sinogram) for mistake, mu in moved.items()}

"""Read a scan, give it its attenuation, check it and reconstruct it."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from recon.core import doubts, patient
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.geometry import even_orbit
from recon.core.inputs import IMAGE, SINOGRAM, check_sinogram, is_corrected
from recon.core.slice_lists import slice_indices
from recon.core.units import length_ratio, parse_length
from recon.formats import files, registry
from recon.formats.reading import noted
from recon.formats.windows import UNUSED_SCATTER
from recon.methods import that_runs
from recon.operators.attenuation import check_attenuation
from recon.reconstruct import reconstruct_pet, reconstruct_spect
from recon.scans import calibration, checks, maps, uniform
from recon.scans.measuring import region_table
from recon.scans.request import Request
from recon.solver import detector_checks, entry, examination
from recon.solver.scan_data import ScanData, checked_scan


def read_any(request: Request) -> xr.DataArray:
    reading, texts = (
        request.reading,
        [path for path in request.files if registry.by_extension(path, writing=False) == "text"],
    )
    if texts and not {request.scan, reading.blank} & set(texts):  # --decimal is then meant for the map
        reading = dataclasses.replace(reading, decimal=None)
    array = files.read(request.scan, reading)
    has_scatter = UNUSED_SCATTER in array.attrs.get("notes", ()) and not is_corrected(array, "scatter")
    if request.sensitivity and has_scatter and not reading.scatter:  # Bq/mL would be too high with it.
        array = files.read(request.scan, dataclasses.replace(reading, scatter="windows"))
    if corrected := array.attrs.get("corrected_for"):
        array = noted(array, f"the file says that its counts are corrected for {corrected}")
    if (
        "convention" not in array.attrs
        and set(SINOGRAM) <= set(array.dims)
        and patient.origin_of(array) is None
    ):
        array = noted(array, "the file states no position in the patient, so the image claims none")
    return array


def read_scan(request: Request) -> xr.DataArray:
    kind, scan = registry.format_of(request.scan), read_any(request)
    if kind not in registry.SELF_DESCRIBING and not (
        request.reading.convention or "convention_stated" in scan.attrs
    ):
        raise InputError(
            f"{request.scan} is a bare array, which does not say how it was measured. "
            "Give --convention paper, skimage, matlab or astra."
        )
    if set(IMAGE) <= set(scan.dims):
        hint = " If it does hold projections, give their --convention and --arc." * (kind == "metaimage")
        raise InputError(f"{request.scan} is a reconstructed image, not projections.{hint}")
    if scan.attrs.get("content") == "transmission":
        raise InputError(
            f"{request.scan} holds transmission counts, not activity. For a map of the attenuation, use "
            "`recon pet` with --blank FILE or --air auto."
        )
    if scan.attrs.get("modality", request.modality) != request.modality:
        stated = scan.attrs["modality"]
        raise InputError(f"{request.scan} is a {str(stated).upper()} scan. Use `recon {stated}`.")
    return scan


class Prepared(NamedTuple):
    whole: xr.DataArray
    chosen: list[int]
    scan: xr.DataArray  # the chosen slices
    attenuation: xr.DataArray | None


def _examine(
    request: Request, scan: xr.DataArray, attenuation: xr.DataArray | None, given: maps.Map | None
) -> None:
    """The library's checks, with advice in the command's options."""

    def usable(array: xr.DataArray) -> ScanData:
        collimator = calibration.collimator_of(request, array)
        data = checked_scan(str(request.modality), array, attenuation, collimator=collimator)
        return entry.usable_views(data, request.named_method, request.denoise)

    counts = usable(scan)
    if not counts.sinogram.values.any() and request.slices:
        doubts.report(Doubt.POOR_DATA, f"Slices {request.slices} hold no counts. Choose other --slices.")
    may_fit = examination.check_scan(counts, given.array if given else attenuation)
    if detector_checks.check_edges(counts) is not Doubt.TRUNCATED and may_fit:
        other_maps = given.if_misplaced_along_the_axis if given else dict
        undecayed = calibration.undecayed(scan)
        fitted = counts if undecayed is scan else usable(undecayed)
        checks.check_geometry(fitted, scan, attenuation, request, other_maps)


def prepared(request: Request, whole: xr.DataArray) -> Prepared:
    """The chosen slices and their attenuation, once they have passed the checks."""
    check_sinogram(whole)
    chosen = slice_indices(request.slices, whole.sizes.get("slice", 1), "--slices")
    attenuation, given = None, None
    if request.mu:
        attenuation = uniform.uniform_map(request, whole, chosen)
    elif request.has_attenuation:
        given = maps.Map(request, whole, chosen)
        whole, attenuation = given.scan, given.on_scan()
    if attenuation is not None:
        whole = noted(whole, *(f"attenuation: {note}" for note in attenuation.attrs.get("notes", [])))
    scan = whole
    if "slice" in whole.dims and request.slices:
        scan = whole.isel(slice=chosen).assign_coords(slice_index=("slice", chosen))
    if request.energy and not (request.collimator or "energy_kev" in getattr(attenuation, "attrs", ())):
        doubts.report(
            Doubt.NO_EFFECT, "--energy had no effect: it is for a CT, a map of densities or a collimator."
        )
    _examine(request, scan, attenuation, given)
    return Prepared(whole, chosen, scan, attenuation)


def _denoise(text: str | None, scan: xr.DataArray) -> str | float | None:
    if text is None:
        return "default"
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
    theta, spect = check_sinogram(scan).geometry.theta, request.modality == "spect"
    method = request.named_method
    if spect and not request.has_attenuation and (not method or method.corrects_spect):
        uncorrected = "--method fbp" if even_orbit(theta) else "--method osem --mu 0/cm"
        if is_corrected(scan, "attenuation"):
            raise InputError(
                f"The file says that its data are corrected for attenuation. Give {uncorrected}."
            )
        raise InputError(
            "SPECT needs --mu 0.15/cm, --attenuation MAP or --ct FOLDER. For an uncorrected "
            f"image, give {uncorrected}."
        )
    if not method:
        return
    if spect and request.has_attenuation and not (method.corrects_spect or request.overlay):
        doubts.report(
            Doubt.NO_EFFECT,
            f"The attenuation had no effect: {method.name} does not correct for it, so the image is too low. "
            "Leave out --method.",
        )
    try:
        modality = str(request.modality)
        that_runs(method, modality, request.denoise).angles[modality].require(theta)
    except InputError as error:
        more = " It needs an attenuation too, or --mu 0/cm for none." * (
            spect and not request.has_attenuation
        )
        more += " If the arc is another, give --arc." * bool(
            request.reading.convention and request.reading.arc is None
        )
        raise InputError(f"{error}{more}") from None


def _settings(request: Request, scan: xr.DataArray) -> dict[str, Any]:
    named = {name: getattr(request, name) for name in ("method", "size", "degree", "options")}
    collimator = calibration.collimator_of(request, scan)
    return (
        named
        | {"denoise": _denoise(request.denoise, scan)}
        | ({"collimator": collimator} if collimator else {})
    )


def _reconstructed(request: Request, scan: xr.DataArray, attenuation: xr.DataArray | None) -> xr.DataArray:
    convention, rho, settings = (
        request.reading.convention,
        np.sort(scan["rho"].values),
        _settings(request, scan),
    )
    size, on_pixel = request.size or rho.size, convention in ("skimage", "matlab")
    # scikit-image and MATLAB put the axis on a pixel. So must we, to match their images.
    if on_pixel and rho.size % 2 == 0:
        on_pixel = abs(abs(rho.mean() / (rho[1] - rho[0])) - 0.5) < 1e-6
        if on_pixel:
            scan = _with_bin_added(scan)
            attenuation = (
                _with_bin_added(attenuation)
                if attenuation is not None and "rho" in attenuation.dims
                else attenuation
            )
    spare = on_pixel and size % 2 == 0
    reconstruct = reconstruct_pet if request.modality == "pet" else reconstruct_spect
    settings["size"] = size + spare
    image = reconstruct(scan, attenuation, **settings)
    if spare:
        low, high = slice(None, -1), slice(1, None)
        image = image.isel(x1=low, x2=high) if convention == "skimage" else image.isel(x1=high, x2=low)
    return image if convention in (None, "paper") else image.isel(x2=slice(None, None, -1))


class Outcome(NamedTuple):
    scan: xr.DataArray  # as it was used
    image: xr.DataArray  # its attrs hold the `notes` and the `warnings`
    regions: pd.DataFrame | None
    for_sheet: xr.DataArray  # the image, with the map as a coordinate if that is to be shown


def _over_its_map(image: xr.DataArray, scan: xr.DataArray, attenuation: xr.DataArray) -> xr.DataArray:
    sinogram = check_sinogram(scan)
    grid, dtype = sinogram.geometry.native_grid, sinogram.dtype
    mu = check_attenuation(attenuation, sinogram).select(slice(None), dtype).on(sinogram.geometry, grid)
    rows, columns = (np.abs(image[dim].values[:, None] - grid.points).argmin(axis=1) for dim in IMAGE)
    return image.assign_coords(attenuation=(image.dims, mu[:, rows][:, :, columns].reshape(image.shape)))


def process(request: Request) -> Outcome:
    if method := request.named_method:
        method.with_options(request.options)
    if request.identify and registry.format_of(request.scan) != "dicom":
        raise InputError("--identify needs a DICOM scan to take the patient and the study from.")
    with doubts.ignoring_checks(request.ignore_checks), doubts.capture_warnings() as warned:
        whole = read_scan(request)
        _check_plan(request, whole)
        whole = calibration.with_camera(whole, request)
        whole, chosen, scan, attenuation = prepared(request, whole)
        corrected, table = calibration.undecayed(scan), None
        with doubts.without_examination():
            if request.regions:
                table = region_table(
                    request, whole, chosen, (scan, attenuation), _settings(request, corrected)
                )
            image = calibration.in_becquerels(_reconstructed(request, corrected, attenuation), scan)
        overlaid = request.overlay and attenuation is not None
        image = image.assign_attrs(
            notes=[*scan.attrs.get("notes", []), *image.attrs.get("notes", [])], warnings=warned
        )
        return Outcome(scan, image, table, _over_its_map(image, scan, attenuation) if overlaid else image)  # type: ignore[arg-type]

"""Read a scan, give it its attenuation, check it and reconstruct it."""

import dataclasses
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from recon.core import doubts, patient
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import IMAGE, SINOGRAM, check_sinogram, is_corrected
from recon.core.slice_lists import slice_indices
from recon.core.torch_compiler import not_traced
from recon.core.units import length_ratio, parse_length
from recon.formats import files, registry
from recon.formats.reading import Options, noted
from recon.formats.windows import UNUSED_SCATTER
from recon.methods import that_runs
from recon.operators.attenuation import check_attenuation
from recon.reconstruct import reconstruct_pet, reconstruct_spect
from recon.regions import count_scale, region_means
from recon.scans import calibration, checks, maps, placement, uniform
from recon.scans.request import FLAGS, Request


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


def prepared(request: Request, whole: xr.DataArray) -> Prepared:
    """The chosen slices and their attenuation, once they have passed the checks."""
    check_sinogram(whole)
    chosen = slice_indices(request.slices, whole.sizes.get("slice", 1), "--slices")
    attenuation, given = None, None
    if request.mu:
        attenuation = uniform.uniform_map(request, whole, chosen)
    elif path := request.attenuation or request.ct:
        given = maps.Map(path, request, whole, chosen)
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
    checks.examine(request, scan, attenuation, given)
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


def _regions(path: Path, request: Request, ready: Prepared) -> xr.DataArray | np.ndarray:
    if registry.format_of(path) not in registry.SELF_DESCRIBING:
        # Drawn on the image as we write it, so it has that image's pixels.
        drawn = files.read(path, Options(pixel_size=1, convention=request.reading.convention))
        return drawn.sortby("x2").values
    regions = files.read(path, Options())
    if not set(IMAGE) <= set(regions.dims):
        raise InputError(f"{path} is no image, so it cannot hold regions.")
    return placement.regions_on(regions, ready.whole, ready.chosen, request)


def _region_table(path: Path, request: Request, ready: Prepared) -> pd.DataFrame:
    """The means in this file's regions. Adaptive smoothing moves activity, so it is not what is measured."""
    method, settings = request.named_method, _settings(request, ready.scan)
    if settings["denoise"] == "auto":
        settings = settings | {"denoise": None}
        if method and that_runs(method, "spect", "auto") is not method:
            settings |= {"method": None, "degree": None, "options": None}
    elif method:
        settings = settings | {"method": method.name}
    regions = _regions(path, request, ready)
    scale = count_scale(check_sinogram(ready.scan), request.value_per_count)
    corrected = calibration.undecayed(ready.scan.assign_coords(value_per_count=scale))
    found = region_means(corrected, ready.attenuation, regions, **settings)
    found = found.assign(
        {name: calibration.in_becquerels(found[name], ready.scan) for name in ("mean", "sd")}
    )
    table = found.to_dataframe(list(found["mean"].dims)).reset_index()
    table = table[[*found["mean"].dims, "mean", "sd", "pixels"]]
    stated = {key: found.attrs[key] for key in ("method", "value_per_count", "sd_covers")}
    return table.assign(units=found["mean"].attrs["units"], **stated)


class Outcome(NamedTuple):
    scan: xr.DataArray  # as it was used
    image: xr.DataArray  # its attrs hold the `notes` and the `warnings`
    regions: pd.DataFrame | None
    for_sheet: xr.DataArray  # the image, with the map as a coordinate if that is to be shown


def _over_its_map(image: xr.DataArray, ready: Prepared) -> xr.DataArray:
    sinogram = check_sinogram(ready.scan)
    grid, dtype = sinogram.geometry.native_grid, sinogram.dtype
    mu = check_attenuation(ready.attenuation, sinogram).select(slice(None), dtype).on(sinogram.geometry, grid)
    rows, columns = (np.abs(image[dim].values[:, None] - grid.points).argmin(axis=1) for dim in IMAGE)
    return image.assign_coords(attenuation=(image.dims, mu[:, rows][:, :, columns].reshape(image.shape)))


def process(request: Request) -> Outcome:
    if method := request.named_method:
        method.with_options(request.options)
    if request.identify and registry.format_of(request.scan) != "dicom":
        raise InputError("--identify needs a DICOM scan to take the patient and the study from.")
    with doubts.ignoring_checks(request.ignore_checks), doubts.capture_warnings() as warned:
        whole = read_scan(request)
        checks.check_plan(request, whole)
        ready = prepared(request, calibration.with_camera(whole, request))
        with doubts.without_examination():
            table = _region_table(request.regions, request, ready) if request.regions else None
            image = _reconstructed(request, calibration.undecayed(ready.scan), ready.attenuation)
        image = calibration.in_becquerels(image, ready.scan).assign_attrs(
            notes=[*ready.scan.attrs.get("notes", []), *image.attrs.get("notes", [])], warnings=warned
        )
        return Outcome(ready.scan, image, table, _over_its_map(image, ready) if request.overlay else image)


@not_traced
def reconstruct_scan(path: str | PathLike[str], modality: str = "spect", **options: Any) -> xr.DataArray:
    """Read, check and reconstruct a file, as `recon spect` and `recon pet` do.

    Args:
        path: the scan. For Interfile, its header.
        modality: "spect" or "pet".
        options: the command's flags, with `_` for `-`: `ct="ct/"` is `--ct ct/`.

    Returns:
        The image. Its attribute `notes` says what was assumed. What may be wrong is a `DataWarning`.

    Raises:
        InputError: naming what is wrong with the file or the options.

    Example:
        >>> import numpy as np, recon
        >>> from recon import simulate
        >>> from recon.phantoms.catalogue import phantom
        >>> chest = phantom("myocardium")
        >>> theta, rho = np.arange(120) * np.pi / 60, np.linspace(-16, 16, 65)
        >>> np.save("scan.npy", simulate.sinogram(chest, theta, rho))
        >>> image = recon.reconstruct_scan("scan.npy", "pet", convention="paper", bin_size="5mm")
        >>> float(image.x1.max()), image.x1.units
        (160.0, 'mm')
    """
    if modality not in ("pet", "spect"):
        raise InputError(f"modality must be 'pet' or 'spect', not {modality!r}.")
    if elsewhere := set(options) & {"regions", "value_per_count", "overlay"}:
        raise InputError(f"{elsewhere.pop()} is for the command line. For regions, use recon.region_means.")
    if unknown := set(options) - set(FLAGS):
        raise InputError(f"There is no option {unknown.pop()!r}. Allowed: {', '.join(FLAGS)}.")
    request = Request.from_flags(modality, options | {"scan": path})
    image = process(request).image
    for doubt in image.attrs["warnings"]:
        doubts.warn(doubt)
    return image.assign_attrs(identity_from=str(request.scan.absolute())) if request.identify else image

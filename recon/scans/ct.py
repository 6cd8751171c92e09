"""An attenuation map from a CT, or from densities, at the photons' energy."""

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.errors import InputError
from recon.core.inputs import IMAGE, require_finite
from recon.core.units import length_ratio
from recon.formats import files, registry
from recon.formats.reading import Options, noted
from recon.operators import materials
from recon.scans.request import Request


def energy_of(request: Request, scan: xr.DataArray, purpose: str) -> float:
    energy = request.energy or (511 if request.modality == "pet" else scan.attrs.get("energy_kev"))
    if not energy:
        raise InputError(
            f"{purpose} needs the photons' energy, which the scan does not state. Give it in "
            "keV, as in --energy 140."
        )
    return float(energy)


def from_densities(array: xr.DataArray, request: Request, scan: xr.DataArray) -> xr.DataArray:
    energy = energy_of(request, scan, "A map of densities")
    mu = array.copy(data=array.values * materials.coefficient("water", energy)).assign_attrs(units="1/cm")
    return noted(mu, f"its densities were taken as water's, at {energy:.4g} keV")


def _read(request: Request, scan: xr.DataArray) -> xr.DataArray:
    assert request.ct
    if request.ct.is_dir() and request.ct.suffix != ".zarr":
        reader = registry.format_module("dicom.volumes")
        return reader.read_ct(request.ct, scan.attrs.get("frame_of_reference"), request.ct_series)
    if registry.format_of(request.ct) == "dicom":
        raise InputError(f"{request.ct} is one DICOM file. Give --ct the folder of the series.")
    array = files.read(request.ct, Options())
    if not set(IMAGE) <= set(array.dims):
        raise InputError(
            f"{request.ct} is no image. --ct takes a DICOM folder, or a NIfTI in Hounsfield units."
        )
    require_finite(array.values, "CT")
    if array.values.min() > -500:
        raise InputError(
            f"{request.ct} has no air near -1000, so it is not in Hounsfield units. Give a "
            "map with --attenuation."
        )
    return array


def _warn_if_cut(ct: xr.DataArray) -> None:
    """Beyond its field a CT holds air, or a padding below air. The couch is too thin to count."""
    values = ct.transpose(..., *IMAGE).values.reshape(-1, *ct.shape[-2:])
    planes = values[np.linspace(0, len(values) - 1, min(len(values), 24)).astype(int)]
    outside = np.pad(planes < -1500, ((0, 0), (1, 1), (1, 1)), constant_values=True)
    beside = outside[:, :-2, 1:-1] | outside[:, 2:, 1:-1] | outside[:, 1:-1, :-2] | outside[:, 1:-1, 2:]
    pixel = abs(float(ct["x1"][1] - ct["x1"][0])) * length_ratio(ct["x1"].attrs.get("units"), "mm")
    if (beside & (np.abs(planes) < 300)).sum(axis=(1, 2)).max() * pixel > 50:
        message = (
            "The CT does not cover the body, which reaches the edge of its field. Activity will "
            "be too low near there."
        )
        doubts.warn(message)


def attenuation_map(request: Request, scan: xr.DataArray) -> xr.DataArray:
    """In 1/cm, with its pixels averaged until they are not much finer than the scan's bins."""
    energy, ct = energy_of(request, scan, "--ct"), _read(request, scan)
    _warn_if_cut(ct)
    kvp = ct.attrs.get("kvp", 120)
    spacing = abs(float(scan["rho"][1] - scan["rho"][0])) * length_ratio(
        scan["rho"].attrs.get("units"), ct["x1"].attrs.get("units")
    )
    factors = {dim: max(int(spacing / 2 / abs(float(ct[dim][1] - ct[dim][0]))), 1) for dim in IMAGE}
    mu = ct.copy(data=materials.from_hounsfield(ct.values.astype(np.float32, copy=False), energy, kvp))
    mu = mu.coarsen(factors, boundary="trim").mean(keep_attrs=True)  # type: ignore[attr-defined]
    stated = "" if "kvp" in ct.attrs else ", which it does not state"
    return noted(
        mu.assign_attrs(units="1/cm"), f"the CT was converted to {energy:.4g} keV from {kvp:g} kVp{stated}"
    )

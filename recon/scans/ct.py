"""An attenuation map from a CT, or from densities, at the photons' energy."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import IMAGE, require_finite
from recon.core.units import length_ratio
from recon.formats import files, registry
from recon.formats.reading import Options, noted
from recon.operators import materials
from recon.scans.placement import where_covered
from recon.scans.request import Request

CUT_OFF = (
    "The body reaches the edge of the CT's field. If the CT does not cover the body, the activity is too low "
    "near there."
)
_LONG_CONTACT = 50  # mm of the field's edge that tissue touches. The couch is too thin to count.


def energy_of(request: Request, scan: xr.DataArray, purpose: str) -> float:
    energy = request.energy or (511 if request.modality == "pet" else scan.attrs.get("energy_kev"))
    if not energy:
        raise InputError(
            f"{purpose} needs the photons' energy, which the scan does not state. Give it in "
            "keV, as in --energy 140."
        )
    if (ranges := scan.attrs.get("mixed_ranges")) and not request.energy:
        doubts.report(
            Doubt.AMBIGUOUS,
            f"One window adds up the ranges {ranges}, whose shares of the counts are not known. Their "
            f"photons were taken to have {energy:.4g} keV, which may bias the activity by several percent. "
            "Give their mean energy with --energy.",
        )
    return float(energy)


def from_densities(array: xr.DataArray, request: Request, scan: xr.DataArray) -> xr.DataArray:
    energy = energy_of(request, scan, "A map of densities")
    mu = array.copy(data=array.values * materials.coefficient("water", energy))
    mu = mu.assign_attrs(units="1/cm", energy_kev=energy)
    return noted(mu, f"its densities were taken as water's, at {energy:.4g} keV")


def _read(path: Path, series: int | None, scan: xr.DataArray) -> xr.DataArray:
    if (path.is_dir() and path.suffix != ".zarr") or registry.format_of(path) == "dicom":
        reader = registry.format_module("dicom.ct")
        return reader.read_ct(path, scan.attrs.get("frame_of_reference"), series)
    if series is not None:
        raise InputError(f"--ct-series does not apply: {path} is no DICOM series.")
    array = files.read(path, Options())
    if not set(IMAGE) <= set(array.dims):
        raise InputError(f"{path} is no image. --ct takes a DICOM folder, or a NIfTI in Hounsfield units.")
    require_finite(array.values, "CT")
    if array.values.min() > -500:
        raise InputError(
            f"{path} has no air near -1000, so it is not in Hounsfield units. If it holds "
            "those plus 1024, subtract that. If it holds coefficients, give it with --attenuation."
        )
    return array


def _within_its_field(ct: xr.DataArray) -> xr.DataArray:
    """With air in place of the padding beyond its field, and a warning if the body reaches that.

    Padding that is just like air leaves it in doubt, which the attribute `touches_a_circle` says.
    """
    ct = ct.transpose(..., *IMAGE)
    values = ct.values.reshape(-1, *ct.shape[-2:])
    planes = values[np.linspace(0, len(values) - 1, min(len(values), 24)).astype(int)]
    pixel = abs(float(ct["x1"][1] - ct["x1"][0]))
    radius = np.hypot(*np.meshgrid(*(ct[dim].values - ct[dim].values.mean() for dim in ("x1", "x2")))) / pixel
    parts = ndimage.label((planes == planes[0, 0, 0]).all(axis=0))[0]
    padding = np.isin(parts, parts[:: len(parts) - 1, :: parts.shape[1] - 1]) & (parts > 0)
    reach = radius[~padding].max(initial=0)
    rim, is_round = (
        ~padding & (radius > reach - 1),
        reach > 4 and padding.any() and radius[padding].min() > reach - 2,
    )
    is_field = is_round and (not -1010 < planes[0, 0, 0] < -990 or (planes[:, rim] < -900).any())
    outside = np.pad((planes < -1500) | (padding & is_field), ((0, 0), (1, 1), (1, 1)), constant_values=True)
    beside = outside[:, :-2, 1:-1] | outside[:, 2:, 1:-1] | outside[:, 1:-1, :-2] | outside[:, 1:-1, 2:]
    tissue = (np.abs(planes) < 300) & ~outside[:, 1:-1, 1:-1]

    def touches(edge: np.ndarray) -> bool:
        length = (
            (edge & tissue).sum(axis=(1, 2)).max() * pixel * length_ratio(ct["x1"].attrs.get("units"), "mm")
        )
        return bool(length > _LONG_CONTACT)

    if touches(beside):
        doubts.report(Doubt.PARTLY_COVERED, CUT_OFF)
    ct = ct.copy(data=np.where(padding, -1000, ct.values)) if is_field and planes[0, 0, 0] > -990 else ct
    return ct.assign_attrs(touches_a_circle=touches(rim))


def attenuation_map(path: Path, request: Request, scan: xr.DataArray) -> xr.DataArray:
    """In 1/cm, with its pixels averaged until they are not much finer than the scan's bins."""
    energy, ct = energy_of(request, scan, "--ct"), _read(path, request.ct_series, scan)
    ct = where_covered(_within_its_field(ct))
    kvp = ct.attrs.get("kvp", 120)
    spacing = abs(float(scan["rho"][1] - scan["rho"][0])) * length_ratio(
        scan["rho"].attrs.get("units"), ct["x1"].attrs.get("units")
    )
    factors = {dim: max(int(spacing / 2 / abs(float(ct[dim][1] - ct[dim][0]))), 1) for dim in IMAGE}
    mu = ct.copy(data=materials.from_hounsfield(ct.values.astype(np.float32, copy=False), energy, kvp))
    mu = mu.coarsen(factors, boundary="trim").mean(keep_attrs=True)  # type: ignore[attr-defined]
    stated = "" if "kvp" in ct.attrs else " (a guess: the CT states no voltage)"
    return noted(
        mu.assign_attrs(units="1/cm", energy_kev=energy),
        f"the CT was converted to {energy:.4g} keV from {kvp:g} kVp{stated}",
    )

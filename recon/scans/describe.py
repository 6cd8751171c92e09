"""Say in words what was read and what was done."""

import numpy as np
import pandas as pd
import xarray as xr

from recon.core.geometry import TURN
from recon.core.inputs import IMAGE, SINOGRAM


def _spacing(points: xr.DataArray) -> str:
    return f"{np.ptp(points.values) / max(points.size - 1, 1):.4g} {points.attrs.get('units', '')}".strip()


def _orbit(theta: np.ndarray) -> str:
    steps = (np.diff(theta) + TURN / 2) % TURN - TURN / 2
    step = float(np.median(steps)) if steps.size else 0.0
    direction = "anticlockwise" if step > 0 else "clockwise"
    start = round(float(np.degrees(theta[0])), 2) % 360
    return f"{np.degrees(abs(step)) * theta.size:.4g} degrees {direction} from theta = {start:g}"


def contents(array: xr.DataArray) -> str:
    batch = "".join(
        f"{size} {dim}s x " for dim, size in array.sizes.items() if dim not in SINOGRAM + IMAGE and size > 1
    )
    known = set(array.dims) & set(array.coords)
    if set(SINOGRAM) <= known:
        shape = f"{array.sizes['theta']} views x {array.sizes['rho']} bins of {_spacing(array['rho'])}"
        kind = f"{str(array.attrs.get('modality', '')).upper()} projections".strip()
        return f"{kind}, {batch}{shape}, {_orbit(array['theta'].values)}"
    if set(IMAGE) <= known:
        return f"an image, {batch}{array.sizes['x2']} x {array.sizes['x1']} pixels of {_spacing(array['x1'])}"
    return f"an array with the dims {dict(array.sizes)}"


def values(array: xr.DataArray) -> str:
    return f"from {array.min():.4g} to {array.max():.4g} {array.attrs.get('units', '')}".strip()


def method(image: xr.DataArray) -> str:
    reason = image.attrs.get("method_chosen_because")
    return image.attrs["method"] + (f", because {reason}" if reason else "")


def denoising(image: xr.DataArray) -> str:
    attrs = image.attrs
    if attrs["denoise"] == "auto":
        return f"auto: {attrs['denoise_action']} (noise in a bin: {attrs['denoise_relative_noise']:.1%})"
    if attrs["denoise"] == "fixed":
        return f"a Gaussian of FWHM {attrs['denoise_fwhm']:.4g} {image['x1'].attrs.get('units', '')}".strip()
    return "none"


def caution(image: xr.DataArray) -> list[str]:
    if "shrinkage" not in image.attrs.get("denoise_action", ""):
        return []
    weighted = image.attrs["modality"] == "spect" and image.attrs["method"] == "weighted"
    remedy = "--regions, or --denoise none" if weighted else "--denoise none"
    return [f"the image is smoothed adaptively, for viewing. For measuring, use {remedy}."]


def regions(table: pd.DataFrame) -> list[str]:
    first = table.iloc[0]
    scale = "" if first["value_per_count"] == 1 else f", with a count worth {first['value_per_count']:g}"
    heading = f"in {first['units']}, by {first['method']}{scale}. The sd covers noise, not bias."
    return [
        heading,
        *table.loc[:, :"pixels"].to_string(index=False, float_format="{:.4g}".format).splitlines(),
    ]


COLUMNS = (
    "name",
    "modality",
    "read",
    "method",
    "attenuation",
    "denoising",
    "image",
    "mean",
    "maximum",
    "units",
    "assumed",
    "warnings",
)


def table_row(image: xr.DataArray, file_name: str) -> tuple[object, ...]:
    attrs = image.attrs
    done = (attrs["method"], attrs["attenuation_correction"], denoising(image), file_name)
    levels = (float(image.mean()), float(image.max()), attrs["units"])
    return (
        attrs["scan"],
        attrs["modality"],
        attrs["read"],
        *done,
        *levels,
        "; ".join(attrs["notes"]),
        " ".join(attrs["warnings"]),
    )

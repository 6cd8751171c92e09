"""The table of a scan's regions."""

from typing import Any

import pandas as pd
import xarray as xr

from recon.core.errors import InputError
from recon.core.inputs import IMAGE, check_sinogram
from recon.formats import files, registry
from recon.formats.reading import Options
from recon.methods import that_runs
from recon.regions import count_scale, region_means
from recon.scans import calibration, placement
from recon.scans.request import Request


def _regions(request: Request, whole_scan: xr.DataArray, chosen: list[int]) -> Any:
    assert request.regions
    if registry.format_of(request.regions) not in registry.SELF_DESCRIBING:
        # Drawn on the image as we write it, so it has that image's pixels.
        drawn = files.read(request.regions, Options(pixel_size=1, convention=request.reading.convention))
        return drawn.sortby("x2").values
    regions = files.read(request.regions, Options())
    if not set(IMAGE) <= set(regions.dims):
        raise InputError(f"{request.regions} is no image, so it cannot hold regions.")
    return placement.regions_on(regions, whole_scan, chosen, request)


def region_table(
    request: Request,
    whole_scan: xr.DataArray,
    chosen: list[int],
    given: tuple[Any, Any],
    settings: dict[str, Any],
) -> pd.DataFrame:
    """From the scan and its attenuation. Adaptive smoothing moves activity, so it is not what is measured."""
    method = request.named_method
    if settings["denoise"] == "auto":
        settings = settings | {"denoise": None}
        if method and that_runs(method, "spect", "auto") is not method:
            settings |= {"method": None, "degree": None, "options": None}
    elif method:
        settings = settings | {"method": method.name}
    regions = _regions(request, whole_scan, chosen)
    counts, attenuation = given
    scale = count_scale(check_sinogram(counts), request.value_per_count)
    corrected = calibration.undecayed(counts.assign_coords(value_per_count=scale))
    found = region_means(corrected, attenuation, regions, **settings)
    found = found.assign({name: calibration.in_becquerels(found[name], counts) for name in ("mean", "sd")})
    found.attrs["units"] = found["mean"].attrs["units"]
    table = found.to_dataframe(list(found["mean"].dims)).reset_index()
    table = table[[*found["mean"].dims, "mean", "sd", "pixels"]]
    return table.assign(
        **{key: found.attrs[key] for key in ("units", "method", "value_per_count", "sd_covers")}
    )

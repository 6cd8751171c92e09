"""What `recon spect` and `recon pet` do, as a function."""

from os import PathLike
from typing import Any

import xarray as xr

from recon.core import doubts
from recon.core.errors import InputError
from recon.scans import pipeline
from recon.scans.options import OPTIONS
from recon.scans.request import Request


def _as_typed(name: str, value: Any) -> Any:
    kind = OPTIONS[name].kind
    if kind is str:
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return [value] if kind == list[str] and isinstance(value, str) else value


def reconstruct_scan(path: str | PathLike[str], modality: str = "spect", **options: Any) -> xr.DataArray:
    """Read, check and reconstruct a file. The options are the command's: `ct="ct/"` for `--ct ct/`.

    What was assumed is in the image's attribute `notes`, and what looks wrong is a `DataWarning`.
    """
    if modality not in ("pet", "spect"):
        raise InputError(f"modality must be 'pet' or 'spect', not {modality!r}.")
    if elsewhere := set(options) & {"regions", "value_per_count", "overlay"}:
        raise InputError(f"{elsewhere.pop()} is for the command line. For regions, use recon.region_means.")
    if unknown := set(options) - set(OPTIONS):
        raise InputError(f"There is no option {unknown.pop()!r}. Allowed: {', '.join(OPTIONS)}.")
    flags = {name: _as_typed(name, value) for name, value in options.items() if value is not None}
    request = Request.from_flags(modality, flags | {"scan": path})
    image = pipeline.process(request).image
    for doubt in image.attrs["warnings"]:
        doubts.warn(doubt)
    return image.assign_attrs(identity_from=str(request.scan.absolute())) if request.identify else image

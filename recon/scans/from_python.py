"""What `recon spect` and `recon pet` do, as a function."""

from os import PathLike
from typing import Any

import xarray as xr

from recon.core import doubts
from recon.core.errors import InputError
from recon.core.torch_compiler import not_traced
from recon.scans import pipeline
from recon.scans.request import FLAGS, Request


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
    image = pipeline.process(request).image
    for doubt in image.attrs["warnings"]:
        doubts.warn(doubt)
    return image.assign_attrs(identity_from=str(request.scan.absolute())) if request.identify else image

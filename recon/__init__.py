"""Analytic PET and SPECT reconstruction with splines. docs/api.md lists what is public."""

import importlib
from typing import TYPE_CHECKING, Any

from recon._version import __version__
from recon.core.errors import DataWarning, InputError
from recon.core.torch_compiler import not_traced

if TYPE_CHECKING:
    from recon.figures.drawing import plot
    from recon.formats.files import load, save
    from recon.projector import Projector
    from recon.reconstruct import reconstruct_pet, reconstruct_spect
    from recon.regions import region_means
    from recon.runs.in_process import sweep
    from recon.scans.pipeline import reconstruct_scan

__all__ = [
    "DataWarning",
    "InputError",
    "Projector",
    "__version__",
    "load",
    "plot",
    "reconstruct_pet",
    "reconstruct_scan",
    "reconstruct_spect",
    "region_means",
    "save",
    "sweep",
]

# Imported on first use, so that `recon --help` waits for neither numba nor xarray.
_HOMES = {
    "Projector": "projector",
    "load": "formats.files",
    "plot": "figures.drawing",
    "reconstruct_scan": "scans.pipeline",
    "region_means": "regions",
    "save": "formats.files",
    "sweep": "runs.in_process",
    "reconstruct_pet": "reconstruct",
    "reconstruct_spect": "reconstruct",
}


@not_traced
def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'recon' has no attribute {name!r}")
    return getattr(importlib.import_module(f"recon.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

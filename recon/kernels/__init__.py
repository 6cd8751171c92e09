"""Compiled loops. They check nothing and allocate nothing: callers pass C-contiguous arrays.

Callers write `from recon import kernels`, and then `kernels.radon.NAME`. The modules are imported on first
use, because numba takes a second to load, and neither `recon --help` nor planning a run should wait for it.
"""

import importlib
import pkgutil
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    # This list also makes every caller depend on these files: see provenance/code.py.
    from recon.kernels import (  # noqa: F401
        collimator,
        convolution,
        exact,
        fft,
        fine_tables,
        gridding,
        lanes,
        novikov,
        paper,
        projector,
        radon,
        relative_differences,
        shrinkage,
        tables,
        total_variation,
        weighted,
    )
else:

    def __getattr__(name: str) -> ModuleType:
        modules = [module.name for module in pkgutil.iter_modules(__path__)]
        if name not in modules:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        # All at once, so that they are the files that their cache is named after.
        return {module: importlib.import_module(f"{__name__}.{module}") for module in modules}[name]

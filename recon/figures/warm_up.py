"""Importing this does what a job's first figure and first kernel would wait for. The job server does so."""

import gc
import io

import numpy as np

from recon.figures import layout
from recon.operators.gaussian import gaussian

gaussian(np.zeros((8, 8)), 1)
_figure, _ = layout.grid_of(1, 1, 1)
_figure.suptitle("$10^2$")
for _kind in ("png", "pdf", "svg"):
    _figure.savefig(io.BytesIO(), format=_kind)
gc.freeze()

"""How long a user waits from an edit of their method to its new figure."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

_IMPORTS = "import snakemake.api, scipy.ndimage, xarray, zarr, matplotlib.pyplot"
_METHOD = """import recon
def mine(sinogram, attenuation):
    return recon.reconstruct_spect(sinogram, attenuation, method="spline", denoise=1 + {} / 100)
"""
_CONFIG = """
shipped: false
methods: {mine: {function: "own.py:mine"}}
studies:
  s:
    a: {modality: spect, phantoms: drawn_1..4, methods: [mine, osem], stages: unfiltered,
        measures: relative_l2, vary: {counts: [1e5, 1e6, 1e7]}, fixed: {angles: 64, bins: 65}, split: []}
"""


def _seconds(folder: str, *words: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def waits(rounds: int) -> pd.DataFrame:
    """Beside the time that Python takes to import our libraries. A first round fills the caches."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "c.yaml").write_text(_CONFIG)
        for edit in range(rounds + 1):
            Path(folder, "own.py").write_text(_METHOD.format(edit))
            words = "-m recon reproduce . results/figures/s/a-error.png --configfile c.yaml"
            times.append([_seconds(folder, *words.split()), _seconds(folder, "-c", _IMPORTS)])
    seconds, imports = np.median(times[1:], axis=0)
    return pd.DataFrame({"seconds": [seconds], "seconds_to_import": imports, "ratio": seconds / imports})

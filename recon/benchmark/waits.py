"""How long a user waits in a study, each as a ratio to something that is timed in the same run."""

import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import recon
from recon.benchmark import works

_IMPORTS = "import snakemake.api, scipy.ndimage, xarray, zarr, matplotlib.pyplot"
_METHOD = """import recon
def mine(s, a, size):
    return recon.reconstruct_pet(s, method="spline", size=size) * {}
"""
_SMALL = {"phantoms": "myocardium", "stages": "unfiltered", "measures": "relative_l2", "split": []}
_ITERATIONS = 10
_STEPS = 8  # of each of three settings
_SLICES = 64


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _python(folder: Path, *words: str) -> None:
    subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)


def _study(folder: Path, target: str, sweep: dict[str, object], **config: object) -> None:
    (folder / "c.yaml").write_text(
        yaml.safe_dump(config | {"shipped": False, "studies": {"s": {"a": _SMALL | sweep}}})
    )
    _python(folder, "-m", "recon", "reproduce", ".", f"results/{target}", "--configfile", "c.yaml")


def _edit(folder: Path, version: int) -> None:
    (folder / "own.py").write_text(_METHOD.format(version))
    sweep = {"modality": "pet", "methods": ["mine", "fbp"], "vary": {"counts": [1e5, 1e6, 1e7]}}
    _study(folder, "figures/s/a-error.png", dict(sweep), methods={"mine": {"function": "own.py:mine"}})


def _many_cells(folder: Path, seed: int) -> None:
    ranges = {"map_scale": (0.9, 1.1), "map_shift": (-1, 1), "centre_shift": (-1, 1)}
    vary = {name: np.linspace(*ends, _STEPS).tolist() for name, ends in ranges.items()}
    fixed = {"angles": 64, "bins": 65, "counts": 1e6, "seed": seed}
    sweep = {"modality": "spect", "methods": "weighted", "vary": vary, "fixed": fixed}
    _study(folder, "sweeps/s/a.csv", dict(sweep))


def _mlem(work: works.Work) -> None:
    projector = recon.Projector(work.data, work.mu)
    sensitivity = projector.adjoint(work.data * 0 + 1).clip(1e-12)
    image = sensitivity * 0 + 1
    for _ in range(_ITERATIONS):
        image = image * projector.adjoint(work.data / projector.forward(image).clip(1e-12)) / sensitivity


def waits(rounds: int) -> pd.DataFrame:
    work, fresh = works.spect(works.chests(_SLICES), 1e6), itertools.count(1)
    options = {"iterations": _ITERATIONS, "subsets": 1}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        imports = ("Python's imports", lambda: _python(folder, "-c", _IMPORTS))
        ours = (
            "our MLEM",
            lambda: recon.reconstruct_spect(work.data, work.mu, method="osem", options=options),
        )
        pairs = {
            "from an edit of a method to its figure": (lambda: _edit(folder, next(fresh)), imports),
            f"{_STEPS**3} small cells, with their table": (lambda: _many_cells(folder, next(fresh)), imports),
            "a user's MLEM on the projector": (lambda: _mlem(work), ours),
        }
        rows = []
        for title, (call, (unit, beside)) in pairs.items():
            times = np.array([[_seconds(call), _seconds(beside)] for _ in range(rounds + 1)])[1:]
            seconds, others = np.median(times, axis=0)
            rows.append({"work": title, "seconds": seconds, "ratio": seconds / others, "to": unit})
    return pd.DataFrame(rows)

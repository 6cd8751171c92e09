"""How our time and memory grow with the problem, and how long a cold and a warm start take."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import recon
from recon import simulate
from recon.core.doubts import without_examination
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import phantom
from recon.runs.jobs.usage import peak_bytes

# modality, precision, views, bins, size, slices, denoise
CASES = [
    ("pet", "float64", 200, 100, 500, 1, None),
    ("spect", "float64", 200, 100, 140, 1, None),
    *(
        (modality, "float32", bins, bins, bins, 1, None)
        for modality in ("pet", "spect")
        for bins in (256, 512, 1024, 2048)
    ),
    *(
        (modality, "float32", 120, 128, 128, slices, None)
        for modality in ("pet", "spect")
        for slices in (16, 64, 640)
    ),
    ("pet", "float32", 360, 512, 512, 640, None),
    *(("pet", "float32", bins, bins, bins, 1, "auto") for bins in (1024, 2048)),
    ("spect", "float32", 512, 1024, 1024, 1, "auto"),
    ("spect", "float32", 120, 128, 128, 640, "auto"),
]


def _save_scan(folder: Path, modality: str, views: int, bins: int, size: int, noisy: bool) -> None:
    chest = phantom("myocardium")
    assert chest.attenuation
    theta, rho = paper_axes(views, bins, chest.field_radius)
    clean = simulate.sinogram(
        chest,
        theta / 2 if modality == "pet" and size == bins else theta,
        rho,
        chest.attenuation if modality == "spect" else None,
    )
    arrays = [simulate.add_noise(clean, 1e6) if noisy else clean]
    arrays += [simulate.image(chest.attenuation, bins)] if modality == "spect" else []
    (folder / "scan").write_bytes(pickle.dumps(arrays))


def _measure(folder: str, precision: str, size: int, slices: int, denoise: str | None) -> dict[str, float]:
    """Run in a process of its own, whose peak memory is then this case's."""
    arrays = [
        one.astype(precision).expand_dims(slice=slices).copy(deep=True)
        for one in pickle.loads(Path(folder, "scan").read_bytes())
    ]
    reconstruct = recon.reconstruct_spect if arrays[1:] else recon.reconstruct_pet
    seconds: list[float] = []
    while len(seconds) < 2 or (sum(seconds[1:]) < 2 and len(seconds) < 10):
        start = time.perf_counter()
        with without_examination():
            output = reconstruct(*arrays, method="spline", size=size, denoise=denoise).nbytes
        seconds.append(time.perf_counter() - start)
    warm = float(np.median(seconds[1:]))
    return {
        "seconds": warm,
        "ns_per_view_and_pixel": 1e9 * warm / (arrays[0].sizes["theta"] * size**2 * slices),
        "peak_mb_beyond_input_and_output": (peak_bytes() - sum(a.nbytes for a in arrays) - output) / 1e6,
    }


def _start_up() -> list[dict[str, object]]:
    """From start to exit of the command line, with an empty cache of compiled code, then a full one."""
    rows: list[dict[str, object]] = []
    for modality, more in (("pet", []), ("spect", ["--mu", "0.15/cm", "--bin-size", "3.2mm"])):
        with tempfile.TemporaryDirectory() as folder:
            chest = phantom("myocardium")
            mu = chest.attenuation if modality == "spect" else None
            np.save(Path(folder, "scan.npy"), simulate.sinogram(chest, *paper_axes(200, 100, 16), mu).values)
            command = [sys.executable, "-m", "recon", modality, "scan.npy", "--convention", "paper"]
            command += ["-o", "image.npy", "--force", *more]
            seconds = []
            for _ in range(6):
                start = time.perf_counter()
                subprocess.run(
                    command,
                    cwd=folder,
                    env=os.environ | {"NUMBA_CACHE_DIR": folder},
                    check=True,
                    capture_output=True,
                )
                seconds.append(time.perf_counter() - start)
        shape = {"precision": "float64", "views": 200, "bins": 100, "size": 100, "slices": 1}
        rows.append({"work": f"recon {modality}, first run", **shape, "seconds": seconds[0]})
        rows.append({"work": f"recon {modality}, later runs", **shape, "seconds": np.median(seconds[1:])})
    return rows


def scaling() -> pd.DataFrame:
    rows = []
    for modality, precision, views, bins, size, slices, denoise in CASES:
        with tempfile.TemporaryDirectory() as folder:
            _save_scan(Path(folder), modality, views, bins, size, bool(denoise))
            case = json.dumps([folder, precision, size, slices, denoise])
            measured = json.loads(subprocess.check_output([sys.executable, "-m", __name__, case]))
        shape = {"precision": precision, "views": views, "bins": bins, "size": size, "slices": slices}
        rows.append({"work": modality + ", denoised" * bool(denoise), **shape, **measured})
    return pd.DataFrame([*rows, *_start_up()])


if __name__ == "__main__":
    print(json.dumps(_measure(*json.loads(sys.argv[1]))))

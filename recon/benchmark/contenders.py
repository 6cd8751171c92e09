"""Each contender takes a work, puts it in its own convention, and returns the call to time.

That call puts off the conversion of its images to our convention, so that it is not timed.
"""

import contextlib
import ctypes
import math
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import recon
from recon.benchmark.works import Work
from recon.core.threads import thread_count


class TimedRun(NamedTuple):
    images: Callable[[], np.ndarray]
    own_seconds: float = math.nan  # for the reconstruction alone, if the contender reports that


Call = Callable[[], TimedRun]
Contender = Callable[[Work], Call]


def _call(run: Callable[[], Any], convert: Callable[[Any], np.ndarray]) -> Call:
    def call() -> TimedRun:
        result = run()
        return TimedRun(lambda: convert(result))

    return call


@contextlib.contextmanager
def compiled_output_to(path: Path) -> Iterator[None]:
    """Compiled code writes past `sys.stdout`. What it wrote is then printed, and so reaches a job's log."""
    flush, terminal = ctypes.CDLL(None).fflush, os.dup(1)
    try:
        with path.open("wb") as file:
            flush(None)
            os.dup2(file.fileno(), 1)
            yield
    finally:
        flush(None)
        os.dup2(terminal, 1)
        os.close(terminal)
    print(path.read_text(errors="replace"))


def _each(one_slice: Callable[[np.ndarray], np.ndarray], slices: list[np.ndarray]) -> list[np.ndarray]:
    """A peer that takes one slice at a time is given a thread for each core."""
    if len(slices) == 1:
        return [one_slice(slices[0])]
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(one_slice, slices))


def _textbook(work: Work) -> tuple[np.ndarray, np.ndarray]:
    """Sums in pixels along s = -rho, and the angles a = theta - 90 degrees."""
    return np.ascontiguousarray(work.data.values[..., ::-1] / np.float32(work.spacing)), work.data[
        "theta"
    ].values - np.pi / 2


def ours(method: str = "spline", **settings: Any) -> Contender:
    def prepare(work: Work) -> Call:
        reconstruct = recon.reconstruct_pet if work.mu is None else recon.reconstruct_spect
        camera: dict[str, Any] = {"collimator": work.collimator} if work.collimator else {}
        return _call(
            lambda: reconstruct(work.data, work.mu, method=method, **settings | camera),
            lambda image: image.values,
        )

    return prepare


def algotom(function: str) -> Contender:
    def prepare(work: Work) -> Call:
        from algotom.rec import reconstruction

        data, angles = _textbook(work)
        stack = np.ascontiguousarray(data.swapaxes(0, 1)).squeeze()
        settings = {"filter_name": None, "apply_log": False, "ncore": thread_count()}
        settings |= {"gpu": False} if function == "fbp_reconstruction" else {}
        bins = data.shape[-1]
        return _call(
            lambda: getattr(reconstruction, function)(stack, (bins - 1) / 2, angles, **settings),
            lambda images: images.reshape(bins, -1, bins).swapaxes(0, 1)[:, ::-1],
        )

    return prepare


def gridrec(padded: bool) -> Contender:
    """Its interface passes the data through files, so they are put in memory where that can be done."""

    def prepare(work: Work) -> Call:
        from midas_tomo import run_tomo_from_sinos
        from scipy import ndimage

        # Its axis is on bin N / 2 and pixel N / 2 - 1, so its data and its images are moved by half a pixel.
        data, angles = _textbook(work)
        data, bins = ndimage.shift(data, (0, 0, 0.5)), data.shape[-1]
        settings = {"filter_nr": 4, "extra_pad": padded, "auto_centering": False, "n_cpus": thread_count()}

        def convert(images: np.ndarray) -> np.ndarray:
            middle = slice((images.shape[-1] - bins) // 2, (images.shape[-1] + bins) // 2)
            return np.array([ndimage.shift(image[middle, middle].T, 0.5) for image in images])

        def call() -> TimedRun:
            with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as folder:
                with compiled_output_to(log := Path(folder, "log")):
                    images = np.array(run_tomo_from_sinos(data, folder, np.rad2deg(angles), **settings)[0])
                stated = re.search(r"Finished, time elapsed: ([\d.]+) seconds", log.read_text())
            return TimedRun(lambda: convert(images), float(stated[1]) if stated else math.nan)

        return call

    return prepare


def astra_cpu(work: Work) -> Call:
    import astra

    data, angles = _textbook(work)
    volume = astra.create_vol_geom(data.shape[-1])
    beam = astra.create_proj_geom("parallel", 1, data.shape[-1], angles)
    projector = astra.create_projector("linear", beam, volume)

    def one_slice(views: np.ndarray) -> np.ndarray:
        ids = astra.data2d.create("-sino", beam, views), astra.data2d.create("-vol", volume)
        settings = {"ProjectorId": projector, "ProjectionDataId": ids[0], "ReconstructionDataId": ids[1]}
        algorithm = astra.algorithm.create(astra.astra_dict("FBP") | settings)
        astra.algorithm.run(algorithm)
        image = astra.data2d.get(ids[1])
        astra.algorithm.delete(algorithm)
        astra.data2d.delete(list(ids))
        return image

    return _call(lambda: _each(one_slice, list(data)), lambda images: np.array(images)[:, ::-1])


def scikit_image(work: Work) -> Call:
    from scipy import ndimage
    from skimage.transform import iradon

    # Its axis is on bin and pixel N // 2, so its data and its images are moved by that half pixel.
    data, angles = _textbook(work)
    half = data.shape[-1] // 2 - (data.shape[-1] - 1) / 2
    slices = [ndimage.shift(views, (0, half)).T.copy() for views in data]
    return _call(
        lambda: _each(lambda views: iradon(views, np.rad2deg(angles)), slices),
        lambda images: np.array([ndimage.shift(image, -half)[::-1] for image in images]),
    )


def _at_least_two(work: Work) -> Work:
    """PyTomography fails on one slice, so it is given that slice twice."""
    if len(work.data) > 1 or work.mu is None:
        return work
    return Work(work.data[[0, 0]], work.truth[[0, 0]], work.mu[[0, 0]], work.collimator)


def _pytomography_system(work: Work) -> Any:
    import torch
    from pytomography.metadata.SPECT import SPECTObjectMeta, SPECTProjMeta, SPECTPSFMeta
    from pytomography.projectors.SPECT import SPECTSystemMatrix
    from pytomography.transforms.SPECT import SPECTAttenuationTransform, SPECTPSFTransform

    assert work.mu is not None
    torch.set_num_threads(thread_count())
    count, _, bins = work.data.shape
    degrees = (270 - np.rad2deg(work.data["theta"].values)) % 360
    volume = SPECTObjectMeta([work.spacing] * 3, (bins, bins, count))
    radii = np.full(degrees.size, float(work.data.coords.get("radius", 0)))
    camera = SPECTProjMeta((bins, count), [work.spacing] * 2, degrees, radii)
    effects = [SPECTAttenuationTransform(torch.tensor(work.mu.values.T.copy()))]
    if blur := work.collimator:
        effects.append(SPECTPSFTransform(SPECTPSFMeta((blur["slope"], blur["sigma0"]))))
    return SPECTSystemMatrix(effects, [], volume, camera)


def pytomography_osem(work: Work) -> Call:
    import torch
    from pytomography.algorithms import OSEM
    from pytomography.likelihoods import PoissonLogLikelihood

    count, work = len(work.data), _at_least_two(work)
    views = torch.tensor(work.data.values.transpose(1, 2, 0) / np.float32(work.spacing)).contiguous()
    return _call(
        lambda: OSEM(PoissonLogLikelihood(_pytomography_system(work), views))(n_iters=4, n_subsets=8),
        lambda image: image.numpy().T[:count],
    )


PET = {
    "spline": ours(),
    "spline_antialias": ours(options={"antialias": True}),
    "gridrec": gridrec(padded=False),
    "gridrec padded": gridrec(padded=True),
    "algotom FBP": algotom("fbp_reconstruction"),
    "algotom DFI": algotom("dfi_reconstruction"),
    "ASTRA CPU": astra_cpu,
    "scikit-image": scikit_image,
}
FAST_PET = {name: PET[name] for name in ("spline", "spline_antialias", "gridrec", "gridrec padded")}
SPECT = {
    "spline": ours(),
    "spline_plain": ours(options={"interpolate_views": 1}),
    "spline_auto": ours(denoise="auto"),
    "weighted": ours(method="weighted"),
    "osem": ours(method="osem"),
    "penalised": ours(method="penalised"),
    "rdp": ours(method="rdp"),
    "PyTomography OSEM": pytomography_osem,
}
COLLIMATOR = {name: SPECT[name] for name in ("spline_auto", "weighted", "osem", "PyTomography OSEM")}
OURS = ("spline_antialias", *list(SPECT)[:-1])
PACKAGES = {
    "algotom": "algotom",
    "gridrec": "midas-tomo",
    "ASTRA": "astra-toolbox",
    "scikit-image": "scikit-image",
    "PyTomography": "pytomography",
}

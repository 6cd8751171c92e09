"""Each kernel's arithmetic and time in a typical call on one thread, against the processor's limit.

Operations are on 256-bit vectors, and are counted from the source. A multiply-add is one.
"""

import cProfile
import math
import os
from collections.abc import Iterator
from typing import NamedTuple
from unittest import mock

import pandas as pd

from recon.benchmark import contenders, works
from recon.benchmark.limit import seconds_for_a_billion
from recon.core.inputs import check_sinogram
from recon.operators.fourier_inversion import Inversion
from recon.operators.inversion import SplineFilter

_VIEWS, _BINS = 120, 128
_PIXELS = math.pi / 4 * _BINS**2
_CROSSINGS = 0.9 * _PIXELS  # of a view's rays with the rows, on average over the angles
_FFT = 2 * _BINS * (3.5 * math.log2(2 * _BINS) + 4)  # with its multiplication


class Case(NamedTuple):
    kernel: str
    call: str
    work: works.Work
    contender: contenders.Contender
    operations: float


def _cases() -> Iterator[Case]:
    spect, blurred = works.spect(works.chests(8), 1e6), works.through_a_collimator(1e6, 64)
    small, large = works.pet(works.chests(8), _VIEWS, _BINS), works.pet(works.chests(1))
    scan = check_sinogram(large.data)
    waves = Inversion(scan.geometry, scan.geometry.native_grid, SplineFilter(3)).waves_of(scan.values[0], 1.0)
    wave_count = len(waves.steps) * (waves.weights.size / 4 + waves.odd_limit / 2)
    yield Case("spread_waves", "PET, 512 bins", large, contenders.PET["spline"], 7 * wave_count)
    per_angle = 3 * _PIXELS / 2 + 5 * _FFT + 4 * 8 * _BINS
    yield Case("filter_and_backproject", "PET, 128 bins", small, contenders.PET["spline"], 8 * 31 * per_angle)
    per_pair = 45 * _PIXELS + 2 * (27 * _FFT + 42 * 8 * _BINS)
    # 8 slices give 17 planes of 9 bands, which are thresholded twice and Wiener-filtered once.
    shrinkage = 17 * 9 * _BINS**2 / 8 * (2 * 45 + 25)
    for kernel, method, operations in (
        ("invert_attenuated", "spline", 4 * 16 * per_pair),
        ("line_integrals", "spline", 15 * _CROSSINGS * _VIEWS / 2),
        ("project", "osem", (4 * 12 + 3 / 2) * _CROSSINGS * _VIEWS),
        ("back_project", "osem", 5 * (10 * _CROSSINGS + 2 * _PIXELS) * _VIEWS),
        ("spread", "weighted", 2 * 18 * _PIXELS * _VIEWS),
        ("add_noise_found", "spline_auto", shrinkage),
    ):
        yield Case(kernel, f"SPECT, {method}", spect, contenders.SPECT[method], operations)
    sweeps = 8 * (9 * 22 + 5) * _PIXELS * _VIEWS
    yield Case("sweep", "SPECT with a collimator, osem", blurred, contenders.SPECT["osem"], sweeps)


def _seconds(call: contenders.Call, kernel: str) -> tuple[float, float]:
    """In the kernel, and in all."""
    profile = cProfile.Profile()
    profile.runcall(call)
    entries = profile.getstats()
    in_kernel = sum(entry.inlinetime for entry in entries if getattr(entry.code, "co_name", "") == kernel)
    return in_kernel, sum(entry.inlinetime for entry in entries)


def shares() -> pd.DataFrame:
    rows, per_billion = [], seconds_for_a_billion()
    for case in _cases():
        call = case.contender(case.work)
        with mock.patch.dict(os.environ, NUMBA_NUM_THREADS="1"):
            call()
            in_kernel, whole = min(_seconds(call, case.kernel) for _ in range(3))
        rows.append(
            {
                "kernel": case.kernel,
                "call": case.call,
                "share_of_call": in_kernel / whole,
                "million_operations": case.operations / 1e6,
                "ms": 1e3 * in_kernel,
                "share_of_limit": case.operations / 1e9 * per_billion / in_kernel,
                "limit_billions_a_second": 1 / per_billion,
            }
        )
    return pd.DataFrame(rows)

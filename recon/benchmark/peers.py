"""Time the contenders in turn, on the same data and cores."""

import time
from collections.abc import Mapping
from importlib import metadata

import numpy as np
import pandas as pd

from recon.benchmark import contenders, works
from recon.benchmark.contenders import OURS, PACKAGES, Contender
from recon.core.errors import InputError
from recon.core.threads import thread_count
from recon.runs.current.description import machine

_SLOW_PEERS_SLICES = 8  # they take a slice or a few at a time, so more would tell nothing new
_TIMED_ONCE = 30  # seconds, beside which warming up is nothing


def _version(name: str) -> str:
    package = PACKAGES.get(name.split()[0], "spline-recon")
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        raise InputError(
            f"The benchmark needs {package}. Run `make benchmark`, or install the bench extra."
        ) from None


def race(
    title: str, entrants: Mapping[str, Contender], work: works.Work, clean: works.Work, rounds: int
) -> pd.DataFrame:
    """`clean` gives a second error: on a smooth phantom for PET, and without noise for SPECT."""
    slow = ("ASTRA CPU", "scikit-image", "algotom FBP", "algotom DFI")
    shares = {name: work.first(_SLOW_PEERS_SLICES) if name in slow else work for name in entrants}
    calls = {name: prepare(shares[name]) for name, prepare in entrants.items()}
    errors, seconds = {}, {name: list[float]() for name in entrants}
    own = {name: list[float]() for name in entrants}
    for warm in [False] + [True] * rounds:
        for name, call in list(calls.items()):
            time.sleep(0.3)  # for the last contender's threads to stop spinning
            start = time.perf_counter()
            outcome = call()
            taken = time.perf_counter() - start
            if not warm:
                errors[name] = shares[name].error(outcome.images())
            if name not in OURS and taken > _TIMED_ONCE:
                del calls[name]
            if warm or name not in calls:
                seconds[name].append(taken / len(shares[name].data))
                own[name].append(outcome.own_seconds / len(shares[name].data))
    medians = {name: float(np.median(times)) for name, times in seconds.items()}
    fastest_peer = min(median for name, median in medians.items() if name not in OURS)
    return pd.DataFrame(
        {
            "work": title,
            "contender": name,
            "ms_per_slice": 1e3 * medians[name],
            "fastest_ms": 1e3 * min(seconds[name]),
            "slowest_ms": 1e3 * max(seconds[name]),
            "ms_by_its_own_log": 1e3 * np.median(own[name]),
            "speed_over_best_peer": fastest_peer / medians[name],
            "relative_l2": errors[name],
            "relative_l2_clean": clean.error(entrants[name](clean)().images()),
            "version": _version(name),
        }
        for name in entrants
    )


def timings(rounds: int) -> pd.DataFrame:
    for name in (*contenders.PET, *contenders.SPECT):
        _version(name)
    stack, smooth = works.pet(works.chests(64)), works.pet(["smooth"])
    noisy, clean = works.spect(works.chests(64), 1e6), works.spect(works.chests(4), None)
    blurred = works.through_a_collimator(1e6, 64), works.through_a_collimator(None, 64)
    table = pd.concat(
        [
            race("PET, 512 bins, 1 slice", contenders.PET, stack.first(1), smooth, 3 * rounds),
            race("PET, 512 bins, 64 slices", contenders.PET, stack, smooth, rounds),
            race(
                "PET, 512 bins, 64 noisy slices", contenders.FAST_PET, works.noisy(stack, 1e8), smooth, rounds
            ),
            race("PET, 128 bins, 64 slices", contenders.FAST_PET, *works.pet_at(128, 64), 5 * rounds),
            race("PET, 2048 bins, 16 slices", contenders.FAST_PET, *works.pet_at(2048, 16), rounds),
            race("SPECT, 1 slice", contenders.SPECT, noisy.first(1), clean.first(1), 3 * rounds),
            race("SPECT, 64 slices", contenders.SPECT, noisy, clean, rounds),
            race("SPECT with a collimator, 64 slices", contenders.COLLIMATOR, *blurred, rounds),
        ]
    )
    return table.assign(threads=thread_count(), processor=machine()["processor"])

"""How long each method takes to reach a small error on an analytic phantom, with its best views and bins."""

import functools
import itertools
import math
import timeit
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import recon
from recon import simulate
from recon.core import doubts
from recon.core.geometry import paper_axes
from recon.methods import METHODS
from recon.phantoms.catalogue import phantom

ERRORS = (1e-4, 1e-6, 1e-8)
_SIZE = 129
_VIEWS, _BINS = (48, 64, 96, 128, 200), (49, 65, 81, 97, 129, 193, 257, 385, 513, 769, 1025)
_LONGEST = 1.0  # seconds. A method that takes longer is given no more bins.
_VARIANTS: dict[str, Mapping[str, object]] = {
    "spline, degree 5": {"method": "spline", "degree": 5},
    "fbp, cubic": {"method": "fbp", "options": {"interpolation": "cubic"}},
    "fbp, quintic": {"method": "fbp", "options": {"interpolation": "quintic"}},
}


class _Trial(NamedTuple):
    seconds: float
    error: float
    sampling: str


@functools.cache
def _scan(modality: str, views: int, bins: int) -> tuple[xr.DataArray, xr.DataArray | None]:
    body, axes = phantom("gaussians"), paper_axes(views, bins, 16)
    mu = body.attenuation if modality == "spect" else None
    return simulate.sinogram(body, *axes, mu), None if mu is None else simulate.sinogram(mu, *axes)


def _trials(
    modality: str, keywords: Mapping[str, object], rounds: int, bins: tuple[int, ...]
) -> Iterator[_Trial]:
    truth = simulate.image(phantom("gaussians"), _SIZE).values
    reconstruct = functools.partial(getattr(recon, f"reconstruct_{modality}"), size=_SIZE, **keywords)
    for views in _VIEWS:
        errors = [math.inf] * 3
        for count in bins:
            call = functools.partial(reconstruct, *_scan(modality, views, count))
            with doubts.in_a_study():
                error = float(np.linalg.norm(call().values - truth) / np.linalg.norm(truth))
                # Only those that reach an error are timed with care.
                seconds = min(timeit.repeat(call, number=1, repeat=3 * rounds if error <= ERRORS[0] else 1))
            yield _Trial(seconds, error, f"{views} x {count}")
            # An error that three steps in the bins have not halved is the views', or the method's own.
            if error <= ERRORS[-1] or seconds > _LONGEST or error > errors[-3] / 2:
                break
            errors.append(error)


def times_to_errors(rounds: int, bins: tuple[int, ...] = _BINS) -> pd.DataFrame:
    """In milliseconds. A cell is empty where no sampling reached that error."""
    contenders = {name: {"method": name} for name in METHODS} | _VARIANTS
    rows = []
    for modality, (name, keywords) in itertools.product(("pet", "spect"), sorted(contenders.items())):
        method = METHODS[str(keywords["method"])]
        if modality not in method.angles or not (modality == "pet" or method.corrects_spect):
            continue
        trials = list(_trials(modality, keywords, rounds, bins))
        row: dict[str, object] = {"modality": modality, "method": name}
        for error in ERRORS:
            best = min((one for one in trials if one.error <= error), default=_Trial(math.nan, math.nan, ""))
            row |= {f"ms to {error:.0e}": 1e3 * best.seconds, f"views x bins for {error:.0e}": best.sampling}
        least = min(one.error for one in trials)
        rows.append(row | {"least error, if above them": least if least > ERRORS[-1] else math.nan})
    return pd.DataFrame(rows)

"""What one slice costs alone, as a study's cells and a user's calls have it, on one thread."""

import importlib.util
import os
import timeit
from collections.abc import Callable
from unittest import mock

import numpy as np
import pandas as pd

import recon
from recon import simulate
from recon.benchmark import contenders, works
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import phantom

_STACK = 8


def _in_turn(one: Callable[[], object], other: Callable[[], object], rounds: int) -> np.ndarray:
    """The median seconds of each, after a round that warms them up."""
    times = [[timeit.timeit(call, number=1) for call in (one, other)] for _ in range(rounds + 1)]
    return np.median(times[1:], axis=0)


def _through_torch(work: works.Work) -> Callable[[], object]:
    """A projection, and its gradient, which is a back-projection."""
    import torch

    A = recon.Projector(work.data, work.mu).as_torch()
    images = torch.tensor(work.truth.values, requires_grad=True)

    def call() -> object:
        data = A(images)
        return torch.autograd.grad(data, images, data.detach())

    return call


def costs(rounds: int, views: int = 120, bins: int = 128) -> pd.DataFrame:
    stack, rows = works.spect(works.chests(_STACK), 1e6, views, bins), []
    entrants: dict[str, contenders.Contender] = {"Projector, forward and adjoint": contenders.our_projector}
    entrants |= {name: contenders.SPECT[name] for name in ("spline", "weighted", "osem", "penalised")}
    chest, axes = phantom("textured_300"), paper_axes(views, bins, 16)
    with mock.patch.dict(os.environ, NUMBA_NUM_THREADS="1"):
        for name, prepare in entrants.items():
            alone, all_eight = _in_turn(prepare(stack.first(1)), prepare(stack), rounds)
            rows.append((name, 1e3 * alone, _STACK * alone / all_eight, "a slice of a stack of eight"))
        exact, weighted = _in_turn(
            lambda: simulate.sinogram(chest, *axes, chest.attenuation, bin_average=True),
            entrants["weighted"](stack),
            rounds,
        )
        rows.append(
            ("exact data of a textured chest", 1e3 * exact, exact / weighted, "weighted on that stack")
        )
        if importlib.util.find_spec("torch"):
            module, itself = _in_turn(_through_torch(stack), contenders.our_projector(stack), rounds)
            rows.append(("as_torch on the stack", 1e3 * module, module / itself, "Projector on that stack"))
    return pd.DataFrame(rows, columns=["work", "ms", "ratio", "to"])

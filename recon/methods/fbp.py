"""Textbook filtered back-projection, interpolating linearly. For SPECT it corrects no attenuation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from recon.methods.declaration import Angles, Method, views_for_back_projection
from recon.methods.problem import Problem
from recon.methods.ramp_window import Options
from recon.operators.inversion import invert_radon

METHOD = Method(
    label="FBP",
    angles={"pet": Angles.EVEN, "spect": Angles.EVEN},
    cost=lambda work, options: work.cost(0.8),
    options=Options,
    views_needed=views_for_back_projection,
    corrects_spect=False,
    look=("#E69F00", "^"),
)


def _ramp(n: np.ndarray) -> np.ndarray:
    """The integral of w cos(n w) from 0 to pi."""
    return np.where(n == 0, math.pi**2 / 2, -2 * (n % 2) / np.maximum(n**2, 1))


WINDOWS = {
    "ramp": _ramp,
    "shepp-logan": lambda n: 4 / (1 - 4 * n**2),
    "hann": lambda n: _ramp(n) / 2 + (_ramp(n - 1) + _ramp(n + 1)) / 4,
}


@dataclass(frozen=True)
class _WindowedRamp:
    window: str

    def __call__(self, starts: np.ndarray, count: int) -> np.ndarray:
        whole, fraction = np.divmod(starts[:, None] + np.arange(count), 1)
        kernel = WINDOWS[self.window]
        return -(kernel(whole) * (1 - fraction) + kernel(whole + 1) * fraction)


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    if problem.modality == "spect":  # uncorrected, so half a turn will do
        problem = replace(problem, modality="pet", attenuation=None)
    problem = problem.in_orbit()
    data = problem.corrected_pet_data()
    return invert_radon(data, problem.geometry, problem.grid, _WindowedRamp(options.window))

"""Textbook filtered back-projection. For SPECT it corrects no attenuation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from recon.core.b_splines import REACH, b_spline, cardinal_coefficients
from recon.core.settings import one_of, setting
from recon.methods import ramp_window
from recon.methods.declaration import Angles, Method, views_for_back_projection
from recon.methods.problem import Problem
from recon.operators.fine_tables import invert_radon_finely
from recon.operators.inversion import invert_radon
from recon.operators.ramp import Window

_DEGREES = {"linear": 1, "cubic": 3, "quintic": 5}


@dataclass(frozen=True)
class Options(ramp_window.Options):
    interpolation: str = setting("linear", one_of(*_DEGREES), "Between the bins of a filtered view.")


METHOD = Method(
    label="FBP",
    angles={"pet": Angles.EVEN, "spect": Angles.EVEN},
    cost=lambda work, options: work.cost(6 if options.interpolation == "quintic" else 0.8),
    options=Options,
    views_needed=views_for_back_projection,
    corrects_spect=False,
    look=("#E69F00", "^"),
)


@dataclass(frozen=True)
class WindowedRamp:
    """The filtered view is known at the bins, and a spline of this degree passes through those values."""

    window: Window
    degree: int = 1

    def __call__(self, starts: np.ndarray, count: int) -> np.ndarray:
        whole, fractions = np.divmod(starts, 1)
        near = np.arange(-(self.degree // 2), self.degree // 2 + 2)
        rows = self.window.ramp(whole + near[0] - REACH, count + near.size - 1 + 2 * REACH)
        to_coefficients = cardinal_coefficients(self.degree)
        return -math.pi * np.array(
            [
                np.correlate(np.convolve(row, to_coefficients, "valid"), b_spline(part - near, self.degree))
                for row, part in zip(rows, fractions, strict=True)
            ]
        )


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    if problem.modality == "spect":  # uncorrected, so half a turn will do
        problem = replace(problem, modality="pet", attenuation=None)
    problem, ramp = (
        problem.in_orbit(),
        WindowedRamp(ramp_window.window_of(options), _DEGREES[options.interpolation]),
    )
    data = problem.corrected_pet_data()
    if ramp.degree < 5:
        return invert_radon(data, problem.geometry, problem.grid, ramp)
    # The usual tables are read by cubics, whose own error would hide the sixth order.
    return (invert_radon_finely(data, problem.geometry, problem.grid, ramp) / -math.pi).astype(data.dtype)

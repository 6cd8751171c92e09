"""Chang's correction (1978): divide each pixel by its mean transmission to the detector, and maybe repeat."""

from dataclasses import dataclass

import numpy as np

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.geometry import TURN, Grid, even_orbit
from recon.core.resample import resample
from recon.core.settings import setting, whole
from recon.methods import ramp_window
from recon.methods.declaration import Angles, Method, views_for_back_projection
from recon.methods.fbp import WindowedRamp
from recon.methods.problem import Problem
from recon.operators.inversion import invert_radon, invert_radon_over_arc
from recon.operators.projection import Projector, mean_transmission
from recon.operators.views import shares_of_arc

_GROWN = 1.1  # times the least misfit


@dataclass(frozen=True)
class Options(ramp_window.Options):
    corrections: int = setting(
        0, whole(0, 20), "Rounds of projecting the image, and correcting it by the rest."
    )


METHOD = Method(
    label="Chang",
    angles={"spect": Angles.HALF_TURN},
    cost=lambda work, options: work.cost(3 + 2 * options.corrections, lanes=4),
    options=Options,
    views_needed=views_for_back_projection,
    max_line_integral=7,
    look=("#CC79A7", "v"),
)


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    is_even_turn = (orbit := even_orbit(problem.geometry.theta)) is not None and orbit.arc == TURN
    problem = problem.in_orbit() if is_even_turn else problem
    geometry, ramp = problem.geometry, WindowedRamp(ramp_window.window_of(options))
    invert, (once, twice) = (
        invert_radon if is_even_turn else invert_radon_over_arc,
        shares_of_arc(geometry.theta),
    )

    def transmission_on(grid: Grid) -> np.ndarray:
        return mean_transmission(problem.steady_map_on(grid), geometry.theta, grid, once + twice / 2)

    step = problem.refinement
    transmission = transmission_on(problem.grid.refined(step))[:, ::step, ::step]
    image = invert(problem.data, geometry, problem.grid, ramp) / transmission
    if not options.corrections:
        return image
    # The projector needs one pixel a bin.
    grid = geometry.native_grid
    projector, transmission = Projector(geometry, grid, problem.steady_map_on(grid)), transmission_on(grid)
    first = corrected = invert(problem.data, geometry, grid, ramp) / transmission * grid.disc
    misfits = [np.linalg.norm(rest := problem.data - projector.forward(first))]
    for _ in range(options.corrections):
        corrected = corrected + invert(rest, geometry, grid, ramp) / transmission * grid.disc
        misfits.append(np.linalg.norm(rest := problem.data - projector.forward(corrected)))
    if misfits[-1] > _GROWN * min(misfits):
        doubts.report(
            Doubt.POOR_METHOD,
            f"Chang's corrections diverge: the image fits the data best after {np.argmin(misfits)} of them. "
            "Take that many.",
        )
    return image + resample(corrected - first, grid.points, grid.points, problem.grid.points)

"""What the two exact methods share: they may first smooth the data, and interpolate between the views."""

import math
from dataclasses import dataclass, replace

from recon.core.settings import number, one_of, setting, whole
from recon.methods.declaration import Workload, views_for_novikov
from recon.methods.problem import Problem
from recon.operators.gaussian import FWHM, gaussian_along
from recon.operators.views import finer_orbit, interleaved, interpolated_views

# Over a full turn. More gained under 1% on three chests, at 16 to 256 views of 65 to 193 bins.
_VIEWS_A_BIN = 2.5
# Of the field's radius: where the smoothing in theta is as wide as that in rho. Tuned on four
# of the league's tuning chests, at 1e5 counts.
_SMOOTHED_AT = 0.25


@dataclass(frozen=True)
class Options:
    interpolate_views: int | str | None = setting(
        None,
        (whole(1, 64) | one_of("auto")).or_none("default"),
        "So many views are made of each measured one, which removes streaks. "
        "By default auto in SPECT, and 1 in PET.",
        label="interpolation of views",
    )
    presmoothing: float = setting(
        0.0,
        number(0, noun="a FWHM"),
        "The width of a Gaussian that first smooths the data and the attenuation, in rho's unit.",
        label="presmoothing FWHM (phantom's unit)",
    )


def _smoothed(problem: Problem, fwhm: float) -> Problem:
    """A Gaussian on a map is the same Gaussian along rho on its line integrals."""
    sigma, mu, bin_width = fwhm / FWHM, problem.attenuation, problem.geometry.spacing
    if mu:
        # The last two axes are x2 and x1 in a map, and theta and rho in line integrals.
        steps = {k: x[1] - x[0] for k, x in enumerate(mu.axes, 1)} if mu.axes else {2: bin_width}
        for axis, step in steps.items():
            mu = replace(mu, values=gaussian_along(mu.values, sigma / step, axis))
    data = gaussian_along(problem.data, sigma / bin_width, 2)
    if problem.modality == "spect":  # Novikov's formula magnifies the noise that changes from view to view.
        arc_length = _SMOOTHED_AT * problem.geometry.radius * math.tau / data.shape[1]
        data = gaussian_along(data, sigma / arc_length, 1, "wrap")
    return replace(problem, data=data, attenuation=mu)


def factor_of(options: Options, modality: str, views: float, bins: int) -> int:
    """How many views are made of each. `views` is their number over a full turn."""
    if isinstance(stated := options.interpolate_views or ("auto" if modality == "spect" else 1), int):
        return stated
    if views >= math.pi * (bins - 1):  # At the field's edge, they then lie no further apart than the bins.
        return 1
    return max(math.ceil(_VIEWS_A_BIN * (bins - 1) / views - 1e-9), 2)


def prepared(problem: Problem, options: Options) -> Problem:
    """With its views in order, smoothed and interpolated. PET's are corrected for attenuation first."""
    arc, problem = problem.orbit().arc, problem.in_orbit()
    problem = _smoothed(problem, options.presmoothing) if options.presmoothing else problem
    geometry, mu = problem.geometry, problem.attenuation
    factor = factor_of(options, problem.modality, geometry.theta.size * math.tau / arc, geometry.bins)
    if factor == 1:
        return problem
    if problem.modality == "pet":
        problem, mu = replace(problem, data=problem.corrected_pet_data()), None
        if arc > math.pi and geometry.theta.size % 2:  # Opposite views lie between the measured ones.
            (data, geometry), arc = interleaved(problem.data, geometry), math.pi
            problem = replace(problem, data=data)
    if mu and not mu.axes:
        mu = replace(mu, values=interpolated_views(mu.values, geometry, arc, factor))
    data = interpolated_views(problem.data, geometry, arc, factor)
    return replace(problem, data=data, attenuation=mu, geometry=finer_orbit(geometry, arc, factor))


def interpolated(work: Workload, options: Options) -> Workload:
    """The same work with the views that the formula gets."""
    views = work.views * (1 if work.is_full_turn else 2)
    return replace(work, views=work.views * factor_of(options, work.modality, views, work.bins))


def views_needed(bins: int, line_integral: float, options: Options) -> float:
    """Interpolation is worth a factor of e. The errors at this limit were 0.2 to 0.33 on three chests."""
    return views_for_novikov(bins, line_integral if options.interpolate_views == 1 else line_integral - 3)

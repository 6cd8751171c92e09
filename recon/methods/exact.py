"""What the two exact methods share: they may first interpolate the data between the views."""

import math
from dataclasses import dataclass, replace

from recon.core.settings import one_of, setting, whole
from recon.methods.declaration import Workload, views_for_novikov
from recon.methods.problem import Problem
from recon.operators.views import finer_orbit, interpolated_views

# Over a full turn. More gained under 1% on three chests, at 16 to 256 views of 65 to 193 bins.
_VIEWS_A_BIN = 2.5


@dataclass(frozen=True)
class Options:
    interpolate_views: int | str | None = setting(
        None,
        (whole(1, 64) | one_of("auto")).or_none("default"),
        "So many views are made of each measured one, which removes streaks. "
        "By default auto in SPECT, and 1 in PET.",
        label="views made of each measured one",
    )


def factor_of(options: Options, modality: str, views: float, bins: int) -> int:
    """How many views are made of each. `views` is their number over a full turn."""
    if isinstance(stated := options.interpolate_views or ("auto" if modality == "spect" else 1), int):
        return stated
    if views >= math.pi * (bins - 1):  # At the field's edge, they then lie no further apart than the bins.
        return 1
    return max(math.ceil(_VIEWS_A_BIN * (bins - 1) / views - 1e-9), 2)


def prepared(problem: Problem, options: Options) -> Problem:
    """With its views in order and interpolated. PET's are corrected for attenuation first."""
    arc, problem = problem.orbit().arc, problem.in_orbit()
    geometry, mu = problem.geometry, problem.attenuation
    factor = factor_of(options, problem.modality, geometry.theta.size * math.tau / arc, geometry.bins)
    if factor == 1:
        return problem
    if problem.modality == "pet":
        problem, mu = replace(problem, data=problem.corrected_pet_data()), None
    if mu and not mu.axes:
        mu = replace(mu, values=interpolated_views(mu.values, geometry, arc, factor))
    data = interpolated_views(problem.data, geometry, arc, factor)
    return replace(problem, data=data, attenuation=mu, geometry=finer_orbit(geometry, arc, factor))


def interpolated(work: Workload, options: Options) -> Workload:
    """The same work with the views that the formula gets."""
    views = work.views * (1 if work.is_full_turn else 2)
    return replace(work, views=work.views * factor_of(options, work.modality, views, work.bins))


def views_needed(bins: int, line_integral: float, options: Options) -> float:
    """Interpolated views leave as few streaks as a formula without attenuation does."""
    return views_for_novikov(bins, line_integral if options.interpolate_views == 1 else line_integral - 3)

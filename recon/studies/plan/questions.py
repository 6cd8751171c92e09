"""What a sweep asks: which measures its figures show along which dim, and which kind of answer suits it."""

import math

from recon.core.errors import ConfigError
from recon.studies import measures
from recon.studies.plan.cell import SETTINGS
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import Sweep

# Settings that buy accuracy with time, and whether more costs more.
EFFORTS = {
    "angles": True,
    "bins": True,
    "views_per_bin": True,
    "f_angles": True,
    "gauss_panels": True,
    "difference_step": False,
}


def x_of(sweep: Sweep, spec: FigureSpec) -> str:
    """The dim that a figure's curves run along, also if its horizontal axis is a measure."""
    free = [dim for dim in ("phantom", *sweep.vary) if dim not in (*spec.at, *spec.best)]
    return (spec.along if spec.x in sweep.measures else spec.x) or (free or ["phantom"])[-1]


def x_measure(sweep: Sweep, spec: FigureSpec) -> str | None:
    """The measure along a figure's horizontal axis, if that is one."""
    if spec.declared.x_measure and "pixel_noise" in sweep.measures and sweep.realisations > 1:
        return "pixel_noise"  # Roughness also holds any uneven bias, so its curves fold back.
    return spec.declared.x_measure or (spec.x if spec.x in sweep.measures else None)


def measures_of(sweep: Sweep, spec: FigureSpec) -> list[str]:
    """The measures that a figure draws."""
    names = [name for name in sweep.measures if name != spec.x] or sweep.measures
    if start := spec.declared.measures_from:
        return [name for name in spec.measures or names if name.startswith(start)]
    usual = [name for name in spec.declared.measures or ["relative_l2"] if name in names]
    return spec.measures or usual or list(spec.declared.measures) or names[:1]


def kind_of_answer(sweep: Sweep, spec: FigureSpec, declared: str | None) -> str:
    """The declared kind, if the sweep can give it. Without one, the kind that suits this figure."""
    x, measure = x_of(sweep, spec), measures_of(sweep, spec)[0]
    setting, ideal = sweep.setting_of(x), sweep.ideal(measure)
    is_curve = (
        x in sweep.vary
        and all(type(one) in (int, float) for one in sweep.dims[x])
        and not x_measure(sweep, spec)
    )
    is_flaw = (
        is_curve and setting and SETTINGS[setting].flaw and (SETTINGS[setting].default or 0) in sweep.dims[x]
    )
    is_flaw = is_flaw and any(x not in sweep.presets.get(name, ()) for name in sweep.dims["method"])
    is_error = ideal in (0, -math.inf)
    needs = {
        "budget": (sweep.budget, "`uncertain`"),
        "order": (is_curve and x in ("angles", "bins"), "a first figure along `angles` or `bins`"),
        "enough": (
            is_curve and is_error,
            "a first figure along a varied number, of a measure whose ideal is 0 or `lowest`",
        ),
        "tolerance": (
            is_flaw and ideal < math.inf,
            "a first figure of a measure with an ideal, along a flaw such as `map_shift` whose values "
            "include its default",
        ),
    }
    if declared in needs and not needs[declared][0]:
        raise ConfigError(["answer"], f"is {declared}, which needs {needs[declared][1]}")
    if declared or spec.kind != "curves" or spec.best:
        return declared or spec.declared.answer or "ranking"
    ours = None if measure in sweep.measure_functions else measures.named(measure)
    if needs["tolerance"][0] and (spec.tolerance or (ours and ours.unit == "1")):
        return "tolerance"
    return (
        "enough"
        if needs["enough"][0] and setting in EFFORTS and len(sweep.dims["method"]) == 1
        else "ranking"
    )

"""The kinds of figure that a sweep may ask for. Checks, costs, answers and the manual follow from these."""

from dataclasses import dataclass
from typing import Any, Literal, Required, TypedDict

from recon.studies.measures import RECOVERY


class FigureSpec(TypedDict, total=False):
    """A figure's entry in a config."""

    kind: Required[str]
    x: str
    y: str
    measures: list[str]
    at: dict[str, Any]
    ranked: bool
    tolerance: float
    best: list[str]
    along: str
    xscale: str
    yscale: str
    xlim: list[float]
    ylim: list[float]
    grey: list[float]
    size: list[float]
    orders: dict[str, float]
    caption: str


@dataclass(frozen=True)
class FigureKind:
    """The function of its name draws it. That is imported only then, because planning must be quick."""

    module: str  # where that function is
    shows: str  # for the manual
    keys: tuple[str, ...] = ()  # the keys that only some kinds take, such as `xscale`
    varied: tuple[str, ...] = ()  # the keys that must name a varied setting
    x_among: tuple[str, ...] = ()  # if only these settings may be its x
    x_may_be_measure: bool = False
    x_measure: str | None = None  # if this measure is always along its horizontal axis
    measures: tuple[str, ...] = ()  # if it always draws these
    measures_from: str | None = None  # if it draws the measures whose names start with this
    draws_error: bool = False  # whether it needs `relative_l2` unless its entry names measures
    log_axes: bool = False
    # Of so many realisations, if it runs the methods again. Its function then takes the sweep, not a `Plot`.
    images: Literal["one", "all"] | None = None
    least_realisations: int = 1
    needs_budget: bool = False
    over_phantoms: bool = False  # whether it shows statistics over them
    can_be_grouped: bool = False
    answer: Literal["ranking", "curves", "orders", "factors"] = (
        "ranking"  # how the report words what it shows
    )


_PLOTS, _IMAGES = "recon.figures.sweeps", "recon.figures.gallery"
_X, _Y = ("xscale", "xlim"), ("yscale", "ylim")
KINDS = {
    "curves": FigureKind(
        _PLOTS,
        "`measures` against `x`",
        (*_X, *_Y, "tolerance"),
        x_may_be_measure=True,
        can_be_grouped=True,
        answer="curves",
    ),
    "convergence": FigureKind(
        _PLOTS,
        "log-log curves with their orders, and reference slopes",
        (*_X, *_Y, "orders"),
        varied=("x",),
        x_among=("angles", "bins"),
        draws_error=True,
        log_axes=True,
        answer="orders",
    ),
    "heat_map": FigureKind(
        _PLOTS,
        "the error as a colour. In each column, a dot marks the smallest `y` whose error is within 10% of "
        "that column's least",
        ("grey",),
        varied=("x", "y"),
        draws_error=True,
    ),
    "bars": FigureKind(_PLOTS, "`measures` by method", _X),
    "summary": FigureKind(
        "recon.figures.population",
        "each phantom as a point, and each method's mean with its 95% interval",
        _X,
        over_phantoms=True,
    ),
    "trade_off": FigureKind(
        _PLOTS,
        "contrast against `pixel_noise` if the sweep measures it, or else against `roughness`, as `x` varies",
        (*_X, *_Y),
        varied=("x",),
        x_measure="roughness",
        measures=("hot_contrast", "cold_contrast"),
    ),
    "gallery": FigureKind(_IMAGES, "one realisation by each method", ("grey",), images="one"),
    "error_maps": FigureKind(
        _IMAGES,
        "each pixel's mean error and standard deviation",
        ("grey",),
        images="all",
        least_realisations=2,
    ),
    "recovery": FigureKind(
        _PLOTS,
        "recovery against the regions' diameter",
        (*_X, *_Y),
        measures_from=RECOVERY,
    ),
    "budget": FigureKind(_PLOTS, "Sobol's indices as ranked bars", _X, needs_budget=True, answer="factors"),
}
# What a sweep draws unless it names its figures.
USUAL_FIGURES = {"error": FigureSpec(kind="curves")}
BUDGET_FIGURES = {"budget": FigureSpec(kind="budget")}


def kind_of(spec: FigureSpec) -> FigureKind:
    return KINDS[spec["kind"]]

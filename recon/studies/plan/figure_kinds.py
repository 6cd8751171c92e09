"""The kinds of figure that a sweep may ask for. Checks, costs, answers and the manual follow from these."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from recon.core.models import (
    AsWritten,
    Model,
    Name,
    OneOrMore,
    Pair,
    Positive,
    Several,
    Text,
    Truth,
    as_list,
    rule,
)
from recon.core.settings import number, one_of, text
from recon.studies.measures import RECOVERY

ANSWERS = ("ranking", "order", "enough", "tolerance", "budget")  # studies/analyse/answers.py gives each
Key = Annotated[str, rule(text("a name, or METHOD.NAME", r"(?:[\w-]+\.)?[\w-]+"))]
Inches = Annotated[float, rule(number(1, 40, "inches"))]
Scale = Annotated[str, rule(one_of("linear", "log"))]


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
    measures: tuple[str, ...] = ()  # if it draws these, unless its entry names measures
    measures_from: str | None = None  # if it draws the measures whose names start with this
    draws_error: bool = False  # whether it needs `relative_l2` unless its entry names measures
    log_axes: bool = False
    # Of so many realisations, if it shows images.
    images: Literal["one", "all"] | None = None
    least_realisations: int = 1
    needs_budget: bool = False
    over_phantoms: bool = False  # whether it shows statistics over them
    can_be_grouped: bool = False
    answer: str | None = None  # if the report then gives one kind of answer, unless the sweep names another


_PLOTS, _ROWS, _IMAGES = "recon.figures.sweeps", "recon.figures.rankings", "recon.figures.gallery"
_X, _Y = ("xscale", "xlim"), ("yscale", "ylim")
KINDS = {
    "curves": FigureKind(
        _PLOTS,
        "`measures` against `x`",
        (*_X, *_Y, "tolerance"),
        x_may_be_measure=True,
        can_be_grouped=True,
    ),
    "convergence": FigureKind(
        _PLOTS,
        "log-log curves with their orders, and reference slopes",
        (*_X, *_Y, "orders"),
        varied=("x",),
        x_among=("angles", "bins"),
        draws_error=True,
        log_axes=True,
        answer="order",
    ),
    "heat_map": FigureKind(
        _PLOTS,
        "a measure as a colour. In each column, a dot marks the smallest `y` whose distance from the ideal "
        "is within 10% of that column's least",
        ("grey",),
        varied=("x", "y"),
        draws_error=True,
    ),
    "bars": FigureKind(_ROWS, "`measures` by method", (*_X, "ranked")),
    "summary": FigureKind(
        _ROWS,
        "each phantom as a point, and each method's mean with its 95% interval",
        (*_X, "ranked"),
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
    "budget": FigureKind(
        _ROWS, "Sobol's indices as ranked bars", (*_X, "ranked"), needs_budget=True, answer="budget"
    ),
}


class FigureSpec(Model):
    """A figure's entry in a config."""

    kind: Annotated[str, rule(one_of(*KINDS))]
    x: Key | None = None
    """The dim along the horizontal axis, or a measure such as `seconds`."""
    along: Key | None = None
    """If `x` is a measure, the dim that each curve follows."""
    y: Key | None = None
    """The dim along a heat map's vertical axis."""
    measures: OneOrMore[Name] = []
    """The measures to draw. By default `relative_l2`."""
    at: dict[Key, AsWritten] = {}
    """Dims to hold, as in `{counts: 1e6}`."""
    best: Several[Key] = []
    """Dims along which each method takes the value that gives its least error."""
    tolerance: Positive | None = None
    """How far from its ideal the first measure may lie, for the [answer](studies.md#answers) `tolerance`.
    By default 0.05; for `relative_l2`, from its value without the flaw.
    """
    ranked: Truth = False
    """Sort the rows by size."""
    orders: dict[Name, Positive] = {}
    """The slopes to draw, by method, as in `{spline: 3}`."""
    xscale: Scale | None = None
    """`linear` or `log`."""
    yscale: Scale | None = None
    """`linear` or `log`."""
    xlim: Pair | None = None
    """The horizontal axis' `[from, to]`."""
    ylim: Pair | None = None
    """The vertical axis' `[from, to]`."""
    grey: Pair | None = None
    """The ends of the scale of grey or colour."""
    size: Annotated[list[Inches], BeforeValidator(as_list), Field(min_length=1, max_length=2)] | None = None
    """Its width in inches, or `[width, height]`."""
    title: Text | None = None
    """Its title, in place of the conditions that all panels share. `""` leaves it out."""
    xlabel: Text | None = None
    """The label of each horizontal axis."""
    ylabel: Text | None = None
    """The label of each vertical axis."""
    caption: Text = ""
    """Its caption in the report."""

    @property
    def declared(self) -> FigureKind:
        return KINDS[self.kind]

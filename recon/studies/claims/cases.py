"""The paper's claims and our further tests, measured under the paper's conditions and in a real chest."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from recon import simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import Definition, build, definition
from recon.studies.analyse import labels
from recon.studies.analyse.orders import local_orders
from recon.studies.compute.cache import Cache
from recon.studies.plan.cell import Cell
from recon.studies.plan.sweep import STAGES

Cases = Iterator[
    tuple[str, str, Cell]
]  # the conditions (paper, between or chest), a name for people, settings
Measurer = Callable[..., float]  # takes a measure's name, a stage, and the settings to change

_FAINT = 1 / 16  # of the peak: a little above the paper's threshold of 1/20


@dataclass(frozen=True)
class Bench:
    """The paper's settings on its own phantoms (pet, spect) and on real chests (chest)."""

    cells: Mapping[str, list[Cell]]
    analytic: Definition
    strengths: list[float]


@functools.cache
def largest_line_integral(defined: Definition) -> float:
    phantom = build(defined)
    return float(simulate.sinogram(phantom.attenuation, *paper_axes(90, 101, phantom.field_radius)).max())  # type: ignore[arg-type]


def _named(conditions: str, cells: list[Cell], ending: str = "") -> Cases:
    return ((conditions, labels.phantom(cell.acquisition.phantom.name) + ending, cell) for cell in cells)


def _spect_cases(bench: Bench) -> Cases:
    yield from _named("paper", bench.cells["spect"])
    for strength in sorted(set(bench.strengths) - {1}):
        cells = [cell.changed(attenuation_strength=strength) for cell in bench.cells["chest"]]
        yield from _named("between", cells, f", attenuation x {strength:g}")
    yield from _named("chest", bench.cells["chest"])


def _pet_chests(bench: Bench) -> list[Cell]:
    """Their activity, attenuated and then corrected."""
    base = bench.cells["pet"][0].changed(attenuation_strength=1)
    return [base.changed(phantom=cell.acquisition.phantom) for cell in bench.cells["chest"]]


def _as_cited(cell: Cell) -> Cell:
    """Our figures show the high-contrast Shepp-Logan phantom. The paper cites the original."""
    is_ours = cell.acquisition.phantom == definition("shepp_logan")
    return cell.changed(phantom=definition("shepp_logan_1974")) if is_ours else cell


def _pet_cases(bench: Bench) -> Cases:
    yield from _named("paper", list(map(_as_cited, bench.cells["pet"])))
    yield from _named("chest", _pet_chests(bench))


def _spect_ends(bench: Bench) -> Cases:
    yield from _named("paper", bench.cells["spect"])
    yield from _named("chest", bench.cells["chest"])


def _analytic_cases(modality: str) -> Callable[[Bench], Cases]:
    """PET has no attenuation under the paper's conditions, and SPECT a sixteenth of a chest's."""

    def cases(bench: Bench) -> Cases:
        cell = bench.cells[modality][0].changed(phantom=bench.analytic)
        yield from _named("paper", [cell.changed(attenuation_strength=0 if modality == "pet" else 1 / 16)])
        yield from _named("chest", [cell.changed(attenuation_strength=1)])

    return cases


def _faint_cases(bench: Bench) -> Cases:
    body = {"kind": "ellipse", "value": 1, "centre": [0, 0], "semi_axes": [15, 11.25], "region": "body"}
    lesion = body | {"value": 1 / _FAINT - 1, "centre": [3, 2], "semi_axes": [2.5, 2.5], "region": "lesion"}
    phantom = Definition(name="faint_body", field_radius=16, shapes=[body, lesion])
    cell, name = bench.cells["pet"][0].changed(phantom=phantom), f"a body at 1/{1 / _FAINT:g} of the peak"
    absorber = {"name": "water", "field_radius": 16, "shapes": [body | {"value": 0.15}]}
    yield "paper", name, cell
    yield (
        "chest",
        name,
        cell.changed(phantom=Definition(phantom, attenuation=absorber), attenuation_strength=1),
    )


def _cylinder_cases(bench: Bench) -> Cases:
    """STIR's test of its analytic methods: a uniform cylinder of water at 511 keV, on 111 bins of 3 mm."""
    disc = {"kind": "ellipse", "value": 1, "centre": [2, 1], "semi_axes": [10, 10], "region": "cylinder"}
    water = {"name": "water", "field_radius": 16.5, "shapes": [disc | {"value": 0.096}]}
    phantom = Definition(name="cylinder", field_radius=16.5, shapes=[disc], attenuation=water)
    cell = bench.cells["spect"][0].changed(phantom=phantom, angles=120, bins=111, size=None, f_angles=None)
    yield "paper", "a cylinder", cell.changed(attenuation_strength=1 / 16)
    yield "chest", "a cylinder", cell


def _rise_of_order(of: Measurer, cell: Cell) -> float:
    """A power law has one order all along. An error that falls faster than any power has a rising one."""
    angles = np.array([16, 32, 48, 64, 96])
    # So many bins that the error left is the angles'. In SPECT the paper's shortcuts would hide it.
    is_pet = cell.acquisition.modality == "pet"
    fine = (
        {"bins": 1025} if is_pet else {"bins": 385, "method": "spline", "degree": 5, "interpolate_views": 1}
    )
    errors = np.array([of(angles=int(count), size=129, **fine) for count in angles])
    orders = local_orders(angles, errors, "angles")
    return float(orders[1:].max() - orders[0])


def _filtering(measure: str) -> Callable[[Measurer, Cell], float]:
    return lambda of, cell: of(measure, "filtered") / of(measure)


def _filtered_error(method: str) -> Callable[[Measurer, Cell], float]:
    return lambda of, cell: of(stage="filtered", method=method)


def _work_saved(_: Measurer, cell: Cell) -> float:
    """Each pixel and view needs three Hilbert transforms, and F at two points, each a sum over its angles."""
    angles = cell.acquisition.angles
    return (3 + 2 * min(10, angles)) / (3 + 2 * angles)


@dataclass(frozen=True)
class Claim:
    statement: str
    section: str | None  # of the paper; None for a test of our own
    test: str
    threshold: str | float  # its key under `claims` in the config, or its value
    cases: Callable[[Bench], Cases]
    value: Callable[[Measurer, Cell], float]
    at_least: bool = False
    quote: str = ""  # the paper's own words
    without_correction: Callable[[Measurer, Cell], float] | None = None  # the value of such an image
    caveat: str = ""

    @property
    def follows_attenuation(self) -> bool:
        return self.cases is _spect_cases

    @property
    def wording(self) -> str:
        quoted = f"\N{LEFT DOUBLE QUOTATION MARK}{self.quote}\N{RIGHT DOUBLE QUOTATION MARK}"
        return f"{self.statement}: {quoted}" if self.quote else self.statement


_RINGING = "Error far from edges, after filtering over before"
_IMPROVED = "Error after filtering over before"
_ERROR = "Error after filtering"
_RISE = "Rise of the error's local order in the angles, from 16 to 96 angles (0 for any power law)"
_RISE_IN_SPECT = f"{_RISE}, by our quintic spline method"
_ACCURATE = (
    "accurate reconstruction is achieved, for noiseless data, with the additional use of an "
    "averaging or of a median filter"
)
_GIBBS = "to remove the effect of the Gibbs\N{EN DASH}Wilbraham phenomenon"
_INFERRED = "The paper's attenuation is our inference."
_CIRCULAR = (
    "We inferred the paper's attenuation from this claim and its like, so a yes under its conditions "
    "is no evidence."
)
_WEAKER = "In place of a chest it has an analytic attenuation, whose line integrals reach only 1.5."
_EDGES = "The paper's phantoms have edges, so the integrand is not analytic."
CLAIMS = {
    "spectral": Claim(
        "PET's sum over angles converges spectrally",
        "3.1",
        _RISE,
        "spectral_order",
        _pet_cases,
        _rise_of_order,
        at_least=True,
        quote="Since g is analytic and periodic, this equispaced quadrature converges at spectral speed",
        caveat=_EDGES,
    ),
    "spect_spectral": Claim(
        "So do SPECT's",
        "3.2",
        _RISE_IN_SPECT,
        "spectral_order",
        _spect_ends,
        _rise_of_order,
        at_least=True,
        quote="we use again formula [\N{HORIZONTAL ELLIPSIS}], resulting in spectral convergence",
        caveat=f"{_EDGES} {_INFERRED}",
    ),
    "one_panel": Claim(
        "One Gauss panel suffices for the attenuation along a ray",
        "3.2",
        "Error with 1 panel over that with 8",
        "error_ratio",
        _spect_cases,
        lambda of, cell: of(gauss_panels=1) / of(gauss_panels=8),
        quote=(
            "we have tried subdivision of the interval (\N{GREEK SMALL LETTER ALPHA}, "
            "\N{GREEK SMALL LETTER BETA}) into several intervals and the improvement is very minor"
        ),
        without_correction=lambda of, cell: of(map_scale=0) / of(gauss_panels=8),
        caveat=_CIRCULAR,
    ),
    "ten_angles": Claim(
        "Ten angles suffice for F, the recovered attenuation",
        "4",
        "Error with 10 angles over that with all",
        "error_ratio",
        _spect_cases,
        lambda of, cell: of(f_angles=min(10, cell.acquisition.angles)) / of(f_angles=None),
        quote=(
            "For the above phantoms it seems that even a rough estimation of F […] is sufficient […] it is "
            "sufficient to use ten equally spaced points for t, rather than 200"
        ),
        without_correction=lambda of, cell: of(map_scale=0) / of(f_angles=None),
        caveat=_CIRCULAR,
    ),
    "ten_angles_time": Claim(
        "Ten angles save time",
        "4",
        "Evaluations of a Hilbert transform with 10 angles over those with all",
        0.5,
        _spect_ends,
        _work_saved,
        quote="This reduces considerably the reconstruction time",
        caveat=(
            "This is counted from the paper's formulas, and not timed. Our code tabulates F once, so "
            "it saves less."
        ),
    ),
    "pet_accuracy": Claim(
        "PET images are accurate",
        "1",
        _ERROR,
        "accurate_error",
        _pet_cases,
        _filtered_error("paper"),
        quote=_ACCURATE,
        caveat=(
            "Shepp and Logan's phantom has the values of 1974 here, which the paper cites. Our "
            "Figure 5 has its "
            "high-contrast version, whose error is larger: see the table of the figures' errors."
        ),
    ),
    "spect_accuracy": Claim(
        "SPECT images are accurate",
        "1",
        _ERROR,
        "accurate_error",
        _spect_cases,
        _filtered_error("paper"),
        quote=_ACCURATE,
        without_correction=_filtered_error("fbp"),
        caveat=_CIRCULAR,
    ),
    "pet_ringing": Claim(
        "The averaging filter removes PET's ringing",
        "4",
        _RINGING,
        "ringing_ratio",
        _pet_cases,
        _filtering("ringing"),
        quote=f"in order {_GIBBS}, we applied an averaging filter",
        caveat="The paper does not define its filter's parameter, so this rests on our reading of it.",
    ),
    "spect_ringing": Claim(
        "The median filter removes SPECT's ringing",
        "4",
        _RINGING,
        "ringing_ratio",
        _spect_cases,
        _filtering("ringing"),
        quote=f"In order {_GIBBS}, a median filter was used",
        caveat=f"{_INFERRED} The filter's size is our choice.",
    ),
    "analytic": Claim(
        "On an analytic phantom, PET's sum over angles converges spectrally",
        None,
        _RISE,
        "spectral_order",
        _analytic_cases("pet"),
        _rise_of_order,
        at_least=True,
        caveat=_WEAKER,
    ),
    "spect_analytic": Claim(
        "So do SPECT's sums on that phantom",
        None,
        _RISE_IN_SPECT,
        "spectral_order",
        _analytic_cases("spect"),
        _rise_of_order,
        at_least=True,
        caveat=_WEAKER,
    ),
    "pet_filter": Claim(
        "The PET filter lowers the error", None, _IMPROVED, 1, _pet_cases, _filtering("relative_l2")
    ),
    "spect_filter": Claim(
        "The SPECT filter lowers the error",
        None,
        _IMPROVED,
        1,
        _spect_cases,
        _filtering("relative_l2"),
        caveat=_INFERRED,
    ),
    "low_activity": Claim(
        "The threshold spares real low activity",
        None,
        "Share of a faint body's activity left by the PET filter",
        "activity_kept",
        _faint_cases,
        lambda of, cell: 1 + of("bias", "filtered"),
        at_least=True,
    ),
    "cylinder": Claim(
        "The paper's SPECT method finds a uniform cylinder's activity",
        None,
        "Relative error of the mean in the cylinder",
        0.01,
        _cylinder_cases,
        lambda of, cell: abs(of("bias")),
        caveat="The test is that of the program STIR. In place of a chest it has 20 cm of water at 0.096/cm.",
    ),
    "spline_accuracy": Claim(
        "SPECT without the shortcuts (our spline method) is accurate",
        None,
        _ERROR,
        "accurate_error",
        _spect_cases,
        _filtered_error("spline"),
        without_correction=_filtered_error("fbp"),
        caveat=_INFERRED,
    ),
}


def _measure_of(cell: Cell, cache: Cache) -> Measurer:
    def of(measure: str = "relative_l2", stage: str = "unfiltered", **changes: object) -> float:
        # Other claims ask for the other measures and the other stage.
        changed, wanted = cell.changed(**changes), {name: name for name in ("relative_l2", "ringing", "bias")}
        found = cache.measure({changed.at(one): wanted for one in STAGES})
        return found[changed.at(stage)]["measures"][measure][0]

    return of


def measured_cases(bench: Bench, cache: Cache) -> pd.DataFrame:
    rows = [
        (
            name,
            conditions,
            case,
            cell.acquisition.attenuation_strength
            and cell.acquisition.attenuation_strength * largest_line_integral(cell.acquisition.phantom),
            claim.value(_measure_of(cell, cache), cell),
            claim.without_correction(_measure_of(cell, cache), cell)
            if claim.without_correction
            else math.nan,
        )
        for name, claim in CLAIMS.items()
        for conditions, case, cell in claim.cases(bench)
    ]
    return pd.DataFrame(
        rows, columns=["name", "conditions", "case", "line_integrals", "measured", "without_correction"]
    )

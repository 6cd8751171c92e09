"""Tests of the paper's claims, each on cases from easy to real."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from recon.geometry import paper_axes
from recon.phantoms import transforms
from recon.phantoms.catalogue import build
from recon.studies.cache import Cache
from recon.studies.orders import slope
from recon.studies.plan import Cell

Cases = Iterator[tuple[str, float]]
CAVEAT = "Five of the six phantoms are stand-ins: the paper gives no parameters for its own."


@dataclass(frozen=True)
class Bench:
    """The paper's settings, by modality, to be tried with changes."""

    cells: Mapping[str, list[Cell]]
    smooth: Mapping[str, Any]
    strengths: list[float]
    cache: Cache

    def values(
        self, modality: str, stage: str = "unfiltered", measure: str = "relative_l2", **changes: Any
    ) -> np.ndarray:
        """For each of the paper's phantoms."""
        return np.array(
            [self.cache.measure(cell | changes, stage)[0][measure] for cell in self.cells[modality]]
        )

    def by_phantom(self, values: np.ndarray) -> Cases:
        """For PET, from the least value to the greatest."""
        for index in np.argsort(values):
            yield self.cells["pet"][index]["phantom"]["name"], float(values[index])

    @cached_property
    def largest_line_integral(self) -> float:
        absorbers = [build(cell["phantom"]["attenuation"]) for cell in self.cells["spect"]]
        return max(transforms.radon(mu, *paper_axes(90, 101, mu.field_radius)).max() for mu in absorbers)

    def by_strength(self, value: Callable[[float], np.ndarray]) -> Cases:
        for strength in sorted(self.strengths):
            yield (
                f"line integrals of {strength * self.largest_line_integral:.2g}",
                float(value(strength).max()),
            )


def _spectral(bench: Bench) -> Cases:
    base, angles = bench.cells["pet"][0], np.array([16, 24, 32, 48, 64])
    for case, phantom in (("smooth phantoms", bench.smooth), ("phantoms with edges", base["phantom"])):
        # So many bins that the error left is the angles'.
        cell = base | {"phantom": phantom, "bins": 1025, "size": 128}
        errors = [
            bench.cache.measure(cell | {"angles": int(count)}, "unfiltered")[0]["relative_l2"]
            for count in angles
        ]
        yield case, slope(angles, np.array(errors))


def _shortcut(setting: str, quick_and_careful: tuple[Any, Any]) -> Callable[[Bench], Cases]:
    def cases(bench: Bench) -> Cases:
        def ratio(strength: float) -> np.ndarray:
            limit = bench.cells["spect"][0]["angles"] if setting == "f_angles" else np.inf
            quick, careful = (
                bench.values("spect", attenuation_strength=strength, **{setting: value and min(value, limit)})
                for value in quick_and_careful
            )
            return quick / careful

        return bench.by_strength(ratio)

    return cases


def _filtering(modality: str, measure: str) -> Callable[[Bench], Cases]:
    def cases(bench: Bench) -> Cases:
        def ratio(**changes: Any) -> np.ndarray:
            return bench.values(modality, "filtered", measure, **changes) / bench.values(
                modality, "unfiltered", measure, **changes
            )

        if modality == "pet":
            return bench.by_phantom(ratio())
        return bench.by_strength(lambda strength: ratio(attenuation_strength=strength))

    return cases


def _low_activity(bench: Bench) -> Cases:
    base = bench.cells["pet"][0]
    for contrast in (4, 8, 16, 32):
        shapes = [
            {"kind": "ellipse", "value": 1, "centre": [0, 0], "semi_axes": [15, 11.25], "region": "body"},
            {
                "kind": "ellipse",
                "value": contrast - 1,
                "centre": [3, 2],
                "semi_axes": [2.5, 2.5],
                "region": "lesion",
            },
        ]
        phantom = {"name": "faint_body", "field_radius": 16, "shapes": shapes}
        yield (
            f"a body at 1/{contrast} of the peak",
            1 + bench.cache.measure(base | {"phantom": phantom}, "filtered")[0]["bias"],
        )


def _accuracy(modality: str, method: str) -> Callable[[Bench], Cases]:
    def cases(bench: Bench) -> Cases:
        if modality == "pet":
            return bench.by_phantom(bench.values("pet", "filtered", method=method))
        return bench.by_strength(
            lambda strength: bench.values("spect", "filtered", method=method, attenuation_strength=strength)
        )

    return cases


@dataclass(frozen=True)
class Claim:
    statement: str
    test: str
    threshold: str | float  # its key under `claims` in the config, or its value
    cases: Callable[[Bench], Cases]
    at_least: bool = False


_RINGING = "Error far from edges, after filtering over before; worst phantom"
_IMPROVED = "Relative L2 error, after filtering over before; worst phantom"
_ERROR = "Relative L2 error after filtering; worst phantom"
CLAIMS = {
    "spectral": Claim(
        "The theta quadrature converges spectrally",
        "Fitted order of the PET error from 16 to 64 angles",
        "spectral_order",
        _spectral,
        True,
    ),
    "ten_angles": Claim(
        "Ten angles suffice for F",
        "Error with 10 angles over that with all; worst phantom",
        "error_ratio",
        _shortcut("f_angles", (10, None)),
    ),
    "one_panel": Claim(
        "One two-point Gauss panel suffices",
        "Error with 1 panel over that with 8; worst phantom",
        "error_ratio",
        _shortcut("gauss_panels", (1, 8)),
    ),
    "pet_ringing": Claim(
        "The PET filter removes the ringing", _RINGING, "ringing_ratio", _filtering("pet", "ringing")
    ),
    "spect_ringing": Claim(
        "The SPECT filter removes the ringing", _RINGING, "ringing_ratio", _filtering("spect", "ringing")
    ),
    "pet_filter": Claim("The PET filter improves accuracy", _IMPROVED, 1, _filtering("pet", "relative_l2")),
    "spect_filter": Claim(
        "The SPECT filter improves accuracy", _IMPROVED, 1, _filtering("spect", "relative_l2")
    ),
    "low_activity": Claim(
        "The threshold spares real low activity",
        "Share of a faint body's activity left by the PET filter",
        "activity_kept",
        _low_activity,
        True,
    ),
    "pet_accuracy": Claim(
        "PET recovers realistic phantoms accurately", _ERROR, "accurate_error", _accuracy("pet", "paper")
    ),
    "spect_accuracy": Claim(
        "SPECT recovers realistic phantoms accurately", _ERROR, "accurate_error", _accuracy("spect", "paper")
    ),
    "spline_accuracy": Claim(
        "SPECT by our spline method is accurate", _ERROR, "accurate_error", _accuracy("spect", "spline")
    ),
}


def measured_cases(bench: Bench) -> pd.DataFrame:
    rows = [(name, *case) for name, claim in CLAIMS.items() for case in claim.cases(bench)]
    return pd.DataFrame(rows, columns=["name", "case", "measured"])

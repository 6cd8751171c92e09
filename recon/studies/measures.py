"""The measures that a sweep may name. docs/studies.md defines each."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

    from recon.studies.experiment import Outcome
    from recon.studies.ground_truth import GroundTruth

RECOVERY = "recovery_"  # and then a region's name
Function = Callable[["Outcome"], Sequence[float]]  # a value for each realisation, or one for all


@dataclass(frozen=True)
class Measure:
    label: str
    function: Function
    unit: str = "1"
    usual: bool = True  # taken unless the sweep names its measures
    per_realisation: bool = True
    needs_lesion: bool = False
    images: int = 1  # that it takes for each realisation
    least_realisations: int = 1
    ideal: float = 0  # infinity if more is better


def _of_each(function: Callable[["GroundTruth", "np.ndarray"], float]) -> Function:
    return lambda outcome: [function(outcome.ground_truth, image) for image in outcome.values]


def _of_lesion(label: str, name: str, least_realisations: int = 1) -> Measure:
    return Measure(
        label,
        lambda outcome: [row[name] for row in outcome.lesion_measures],
        usual=False,
        per_realisation=least_realisations == 1,
        needs_lesion=True,
        images=2,
        ideal=1 if name == "lesion_contrast" else math.inf,
        least_realisations=least_realisations,
    )


# NAME_se is the standard error of NAME, and comes with it.
MEASURES = {
    "relative_l2": Measure("relative L2 error", _of_each(lambda truth, image: truth.relative_l2(image))),
    "max_error": Measure(
        "largest error", _of_each(lambda truth, image: truth.max_error(image)), "the phantom's"
    ),
    "psnr": Measure("PSNR (dB)", _of_each(lambda truth, image: truth.psnr(image)), "dB", ideal=math.inf),
    "ssim": Measure("SSIM", _of_each(lambda truth, image: truth.ssim(image)), ideal=1),
    "ringing": Measure("ringing", _of_each(lambda truth, image: truth.ringing(image))),
    "bias": Measure("background bias", _of_each(lambda truth, image: truth.bias(image))),
    "roughness": Measure("background roughness", _of_each(lambda truth, image: truth.roughness(image))),
    "hot_contrast": Measure(
        "hot contrast recovery", _of_each(lambda truth, image: truth.contrast(image, True)), ideal=1
    ),
    "cold_contrast": Measure(
        "cold contrast recovery", _of_each(lambda truth, image: truth.contrast(image, False)), ideal=1
    ),
    "seconds": Measure(
        "time for an image (s)", lambda outcome: [outcome.seconds], "s", per_realisation=False
    ),
    "total": Measure("total over true total", _of_each(lambda truth, image: truth.total(image)), ideal=1),
    "fwhm": Measure(
        "resolution (FWHM, phantom's unit)",
        lambda outcome: [outcome.fwhm],
        "the phantom's length",
        usual=False,
        per_realisation=False,
        images=3,
    ),
    "pixel_noise": Measure(
        "noise (standard deviation over mean)",
        lambda outcome: [outcome.ground_truth.pixel_noise(outcome.values)],
        usual=False,
        per_realisation=False,
        least_realisations=2,
    ),
    "lesion_contrast": _of_lesion("lesion contrast kept", "lesion_contrast"),
    "detectability": _of_lesion("detectability d\N{PRIME}", "detectability", 16),
    "detectability_se": _of_lesion("detectability se", "detectability_se", 16),
}
USUAL = [name for name, measure in MEASURES.items() if measure.usual]


def named(name: str) -> Measure | None:
    """None unless it is one of ours."""
    if not name.startswith(RECOVERY):
        return MEASURES.get(name)
    region = re.sub(r"^sphere_(\d+)$", r"\1 mm sphere", name.removeprefix(RECOVERY)).replace("_", " ")
    label = region if region.endswith("sphere") else f"recovery of the {region}"
    return Measure(
        label, _of_each(lambda truth, image: truth.recovery(image, name.removeprefix(RECOVERY))), ideal=1
    )

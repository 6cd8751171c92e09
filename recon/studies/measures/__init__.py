"""The measures that a sweep may name."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import numpy as np

    from recon.studies.measures.ground_truth import GroundTruth

RECOVERY = "recovery_"  # and then a region's name
LARGEST = 1e100  # of an image's values. The statistics take squares of errors, which must stay finite.
DIVERGED = f"The image holds NaN, infinity or values beyond {LARGEST:g}, so its measures are empty."
FAILED = "It failed: "  # starts the warning of a trial that gave no image or no measure


class Measurable(Protocol):
    """What a cell's measures are taken from. studies/compute/experiment.py computes each when asked."""

    @property
    def values(self) -> "np.ndarray":
        """The images, with a first axis of realisations."""

    @property
    def ground_truth(self) -> "GroundTruth": ...

    @property
    def is_noisy(self) -> bool: ...

    @property
    def seconds(self) -> float: ...

    @property
    def fwhm(self) -> float: ...

    @property
    def lesion_measures(self) -> list[dict[str, float]]: ...


Function = Callable[[Measurable], Sequence[float]]  # a value for each realisation, or one for all


@dataclass(frozen=True)
class Measure:
    label: str
    definition: str
    function: Function
    unit: str = "1"
    per_realisation: bool = True
    needs_lesion: bool = False
    images: int = 1  # that it takes for each realisation
    least_realisations: int = 1
    ideal: float = 0  # infinity if more is better


def _of_each(function: Callable[["GroundTruth", "np.ndarray"], float]) -> Function:
    return lambda outcome: [function(outcome.ground_truth, image) for image in outcome.values]


def _of_regions(function: Callable[["GroundTruth", "np.ndarray"], float]) -> Function:
    """As `_of_each`, for a function that needs a background region."""
    return _of_each(
        lambda truth, image: function(truth, image) if truth.background else truth.without_background()
    )


def _of_lesion(label: str, definition: str, name: str, least_realisations: int = 1) -> Measure:
    return Measure(
        label,
        definition,
        lambda outcome: [row[name] for row in outcome.lesion_measures],
        per_realisation=least_realisations == 1,
        needs_lesion=True,
        images=2,
        ideal=math.inf if name.startswith("detectability") else 1,
        least_realisations=least_realisations,
    )


# NAME_se is the standard error of NAME, and comes with it.
MEASURES = {
    "relative_l2": Measure(
        "relative L2 error",
        "The norm of the error over the norm of the truth.",
        _of_each(lambda truth, image: truth.relative_l2(image)),
    ),
    "max_error": Measure(
        "largest error",
        "The largest absolute error.",
        _of_each(lambda truth, image: truth.max_error(image)),
        "the phantom's",
    ),
    "psnr": Measure(
        "PSNR (dB)",
        "The peak signal-to-noise ratio, with the truth's range as the peak.",
        _of_each(lambda truth, image: truth.psnr(image)),
        "dB",
        ideal=math.inf,
    ),
    "ssim": Measure(
        "SSIM",
        "The structural similarity, in a Gaussian window of 1.5 pixels.",
        _of_each(lambda truth, image: truth.ssim(image)),
        ideal=1,
    ),
    "ringing": Measure(
        "ringing",
        "The RMS error far from any edge, over the truth's RMS.",
        _of_each(lambda truth, image: truth.ringing(image)),
    ),
    "bias": Measure(
        "background bias",
        "The background's mean over its true mean, less 1.",
        _of_regions(lambda truth, image: truth.bias(image)),
    ),
    "roughness": Measure(
        "background roughness",
        "The standard deviation of the error across the background, over its true mean. It "
        "includes any uneven bias.",
        _of_regions(lambda truth, image: truth.roughness(image)),
    ),
    "hot_contrast": Measure(
        "hot contrast recovery",
        "(Region / background - 1) over its true value, for the hottest region.",
        _of_regions(lambda truth, image: truth.contrast(image, True)),
        ideal=1,
    ),
    "cold_contrast": Measure(
        "cold contrast recovery",
        "(Region / background - 1) over its true value, for the coldest region.",
        _of_regions(lambda truth, image: truth.contrast(image, False)),
        ideal=1,
    ),
    "seconds": Measure(
        "time for an image (s)",
        "The time for one image, with other jobs running beside it.",
        lambda outcome: [outcome.seconds],
        "s",
        per_realisation=False,
    ),
    "total": Measure(
        "total over true total",
        "The image's sum over the truth's.",
        _of_each(lambda truth, image: truth.total(image)),
        ideal=1,
    ),
    "region_error": Measure(
        "error of the worst region's mean",
        "The largest error of a region's mean, over its true mean; or, if it is empty, over the "
        "background's.",
        _of_regions(lambda truth, image: truth.region_error(image)),
    ),
    "fwhm": Measure(
        "resolution (FWHM, phantom's unit)",
        "A faint point is added to the phantom, deep in its background. This is the full width at half "
        "maximum of the change in the image, so it suits methods that are not linear too.",
        lambda outcome: [outcome.fwhm],
        "the phantom's length",
        per_realisation=False,
        images=3,
    ),
    "pixel_noise": Measure(
        "noise (standard deviation over mean)",
        "The standard deviation of a background pixel over the realisations, over the background's mean "
        "in the images.",
        lambda outcome: [
            outcome.ground_truth.pixel_noise(outcome.values)
            if outcome.is_noisy or len(outcome.values) > 1
            else 0
        ],
        per_realisation=False,
        least_realisations=2,
    ),
    "image_bias": Measure(
        "bias of the image",
        "The norm of the mean image's error over that of the truth, less the share that the noise of so few "
        "realisations adds.",
        lambda outcome: [outcome.ground_truth.bias_and_sd(outcome.values)[0]],
        per_realisation=False,
        least_realisations=2,
    ),
    "image_sd": Measure(
        "standard deviation of the image",
        "The norm of the pixels' standard deviations over the realisations, over that of the truth.",
        lambda outcome: [outcome.ground_truth.bias_and_sd(outcome.values)[1]],
        per_realisation=False,
        least_realisations=2,
    ),
    "lesion_contrast": _of_lesion(
        "lesion contrast kept",
        "The scan is made with and without the lesion. This is the share of the true difference that the "
        "images keep, over the share that they keep of the activity around the lesion. So an image that is "
        "too dark all over has lost no contrast.",
        "lesion_contrast",
    ),
    "detectability": _of_lesion(
        "detectability d\N{PRIME}",
        "How many standard deviations of noise lie between the images with and without the "
        "lesion, for an observer who knows the "
        "lesion's place (Hotelling's, with seven round channels). It needs at least 16 realisations.",
        "detectability",
        16,
    ),
    "detectability_se": _of_lesion("detectability se", "Its standard error.", "detectability_se", 16),
    "auc": _of_lesion(
        "area under the ROC curve",
        "How often the observer of the detectability ranks an image with the lesion above one without it, "
        "for normal scores: \N{GREEK CAPITAL LETTER PHI}(d\N{PRIME} / \N{SQUARE ROOT}2). Guessing gives 0.5.",
        "auc",
        16,
    ),
    "auc_se": _of_lesion("auc se", "Its standard error.", "auc_se", 16),
}
# These are taken unless a sweep names its own.
USUAL = (
    *("relative_l2", "max_error", "psnr", "ssim", "ringing", "bias", "roughness"),
    *("hot_contrast", "cold_contrast", "seconds", "total"),
)
# These compare the image with the truth in a phantom's regions.
OF_REGIONS = ("bias", "roughness", "hot_contrast", "cold_contrast", "region_error")


def named(name: str) -> Measure | None:
    """None unless it is one of ours."""
    if not name.startswith(RECOVERY):
        return MEASURES.get(name)
    region = re.sub(r"^sphere_(\d+)$", r"\1 mm sphere", name.removeprefix(RECOVERY)).replace("_", " ")
    return Measure(
        f"recovery of the {region}",
        "The mean in that whole region, its edge included, over the truth's.",
        _of_each(lambda truth, image: truth.recovery(image, name.removeprefix(RECOVERY))),
        ideal=1,
    )

"""The filters' settings, apart from the filters so that planning a run waits for neither scipy nor xarray."""

from dataclasses import dataclass

from recon.core.settings import Allowed, is_number, number, one_of, setting, settings_of, whole

_SHARE = Allowed(
    "a share of the maximum from 0 to below 1",
    float,
    lambda value: is_number(value) and 0 <= value < 1,
    {"type": "number", "minimum": 0, "exclusiveMaximum": 1},
    limits=(0, 1),
)


@dataclass(frozen=True)
class Filters:
    threshold: float = setting(
        0.05, _SHARE, "The paper's filter sets lower values to zero.", label="threshold (share of maximum)"
    )
    averaging: str = setting(
        "radius", one_of("radius", "blend"), "How the paper's averaging parameter is read.", modality="pet"
    )
    averaging_parameter: float = setting(
        0.005, number(0, 1), "The radius or weight of the paper's averaging.", modality="pet"
    )
    averaging_rounds: int = setting(
        5, whole(0, 1000), "Rounds of thresholding and averaging.", modality="pet"
    )
    median_size: int = setting(
        3,
        one_of(*range(1, 16, 2)),
        "The side of the paper's median filter, in pixels.",
        label="median size (pixels)",
        modality="spect",
    )

    def used_in(self, modality: str) -> dict[str, object]:
        return {
            name: getattr(self, name) for name, one in settings_of(Filters).items() if one.acts_in(modality)
        }

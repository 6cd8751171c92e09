"""The filters' settings, apart from the filters so that planning a run waits for neither scipy nor xarray."""

from dataclasses import dataclass

USED_BY = {
    "pet": ("threshold", "averaging", "averaging_parameter", "averaging_rounds"),
    "spect": ("threshold", "median_size"),
}


@dataclass(frozen=True)
class Filters:
    threshold: float = 0.05  # of each image's maximum
    averaging: str = "radius"  # how the paper's "averaging parameter" is read: radius or blend
    averaging_parameter: float = 0.005
    averaging_rounds: int = 5
    median_size: int = 3

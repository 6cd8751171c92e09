"""Memory and time to ask for: the expected cost with a margin, doubled on each retry."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from recon.runs.costs import Cost

# The job's Python and two of Snakemake's; and compiling the kernels once.
_START_MB, _START_MINUTES = 1000, 3
_MEMORY_MARGIN, _TIME_MARGIN = 1.5, 4


def request_for(
    cost: Callable[[Any], Cost] = lambda wildcards: Cost(),
    stated: Callable[[Any], Mapping[str, int]] = lambda wildcards: {},
) -> dict[str, Callable[..., int]]:
    """For a rule's `resources:`. By default, those of a job that does little more than start.

    What the config has `stated` prevails over the cost.
    """

    def mem_mb(wildcards: Any, attempt: int) -> int:
        expected = math.ceil(_START_MB + _MEMORY_MARGIN * cost(wildcards).megabytes)
        return stated(wildcards).get("mem_mb", expected) * 2 ** (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        expected = math.ceil(_START_MINUTES + _TIME_MARGIN * cost(wildcards).seconds / 60)
        return stated(wildcards).get("runtime", expected) * 2 ** (attempt - 1)

    return {"mem_mb": mem_mb, "runtime": runtime}

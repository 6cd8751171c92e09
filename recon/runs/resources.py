"""Memory and time to ask for, from the problem's size. Both double with each retry."""

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

_START_MB, _START_MINUTES = 700, 3  # imports, and compiling the kernels once
# Nanoseconds for one view and pixel on one core, several times what a current processor takes.
_COST = {"paper": 1500, "osem": 100, "penalised": 3000}
_USUAL_COST = 100

Need = tuple[float, float]  # megabytes, minutes


def reconstruction(cell: Mapping[str, Any]) -> Need:
    side, images = max(cell.get("size") or 0, cell["bins"]), cell.get("realisations", 1)
    values = side**2 + cell["angles"] * cell["bins"]
    # The paper's method tabulates F at four points a bin, and 14 terms of each Hilbert transform.
    work = 1200 if cell["method"] == "paper" else 300
    nanoseconds = (
        _COST.get(cell["method"], _USUAL_COST) * cell.get("iterations", 1) * cell["angles"] * side**2
    )
    if cell.get("collimator") not in (None, "none"):  # simulated on a grid eight times as full
        nanoseconds, work = 10 * nanoseconds, 4 * work
    images, work = images * cell.get("slices", 1), work * cell.get("slices", 1)
    exact_data = 5e4 * cell["angles"] * cell["bins"]
    return values * (work + 60 * images) / 1e6, (nanoseconds * images + exact_data) / 60e9


def most_slices(phantoms: Iterable[Mapping[str, Any]]) -> int:
    """Of phantoms made of shapes. A file's are not known until it is read, so a retry must allow for them."""
    return max(
        (entry["slices"]["count"] for entry in phantoms if "shapes" in entry and "slices" in entry), default=1
    )


def in_turn(cells: Iterable[Mapping[str, Any]]) -> Need:
    megabytes, minutes = zip(*map(reconstruction, cells), strict=True)
    return max(megabytes), sum(minutes)


def scan(files: Iterable[str]) -> Need:
    """From the files' size, which is known without reading them. They may be compressed, or 16-bit."""
    parts = [part for file in map(Path, files) for part in (file, *file.rglob("*")) if part.is_file()]
    megabytes = sum(part.stat().st_size for part in parts) / 1e6
    return 600 + 30 * megabytes, 2 + megabytes / 5


def resources(need: Callable[[Any], Need] = lambda wildcards: (0, 0)) -> dict[str, Callable[..., int]]:
    """For a rule's `resources:`. By default, those of a job that does little more than start."""
    return {
        "mem_mb": lambda wildcards, attempt: math.ceil(_START_MB + need(wildcards)[0]) * 2 ** (attempt - 1),
        "runtime": lambda wildcards, attempt: (
            math.ceil(_START_MINUTES + need(wildcards)[1]) * 2 ** (attempt - 1)
        ),
    }

"""Many phantoms as a population: their families, and the paired test along one of a sweep's dims."""

import re
from collections.abc import Sequence

import xarray as xr

from recon.studies.analyse import labels, statistics
from recon.studies.plan.sweep import MOST_PHANTOMS_APART


def families(names: Sequence[str]) -> dict[str, list[str]]:
    """By a label. Phantoms whose names differ in a number alone are a family, if each family has many."""
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(re.sub(r"[ -]?\d+$", "", labels.phantom(name)), []).append(name)
    if min(map(len, found.values())) <= MOST_PHANTOMS_APART or len(found) > MOST_PHANTOMS_APART:
        return {f"{len(names)} phantoms": list(names)}
    plural = {
        family: f"{family}s" if family.endswith("chest") else f"phantoms named {family}" for family in found
    }
    return {f"{len(members)} {plural[family]}": members for family, members in found.items()}


def paired_test_along(values: xr.DataArray, candidates: str, repeats: str, ideal: float) -> xr.Dataset:
    """The fields of `statistics.PairedTest`, with the dims of the values but for the repeats.

    Their names start with a line, since a user's argument may have the name of one.
    """
    ordered = values.transpose(..., candidates, repeats)
    like, found = (
        ordered.isel({repeats: 0}, drop=True),
        statistics.paired_test_against_best(ordered.values, ideal),
    )
    return xr.Dataset({f"_{name}": like.copy(data=one) for name, one in found._asdict().items()})

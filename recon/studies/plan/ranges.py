"""Ranges of phantoms, such as textured_300..331, as lists of their names."""

import re
from collections.abc import Mapping
from typing import Any

from recon.storage.schema import mistake

_RANGE = re.compile(r"(.*?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9})")
_MOST = 10_000


def names_in(stated: object, place: tuple[str, ...]) -> object:
    """Both ends are included. What is no range is left for the schema to judge."""
    names: list[object] = []
    for one in stated if isinstance(stated, list) else [stated]:
        if not (isinstance(one, str) and ".." in one):
            names.append(one)
            continue
        found = _RANGE.fullmatch(one)
        if not (found and 0 <= int(found[3]) - int(found[2]) < _MOST):
            raise mistake(
                place,
                f"has {one!r}. A range is written as textured_300..331, rises, and has up to {_MOST:,} names",
            )
        family, first, last = found.groups()
        digits = len(first) if first.startswith("0") else 0
        names += [f"{family}{number:0{digits}d}" for number in range(int(first), int(last) + 1)]
    return names


def _expanded(entry: object, place: tuple[str, ...]) -> object:
    if not isinstance(entry, Mapping):
        return entry
    found = dict(entry)
    if entry.get("phantoms"):
        found["phantoms"] = names_in(entry["phantoms"], (*place, "phantoms"))
    if "tune" in entry:
        found["tune"] = _expanded(entry["tune"], (*place, "tune"))
    return found


def with_ranges_expanded(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config has not been checked yet."""
    if not isinstance(config.get("studies"), Mapping):
        return dict(config)
    studies = {
        study: {name: _expanded(entry, ("studies", study, name)) for name, entry in sweeps.items()}
        if isinstance(sweeps, Mapping)
        else sweeps
        for study, sweeps in config["studies"].items()
    }
    return {**config, "studies": studies}

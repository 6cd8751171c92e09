"""Take out of the default config what has a name that the user's config gives to something of its own."""

from collections.abc import Mapping
from typing import Any

from recon.studies.plan import reserved


def _section(config: object, *keys: str) -> Mapping[str, Any]:
    """Empty unless it is a map. The config has not been checked yet."""
    for key in keys:
        config = config.get(key) if isinstance(config, Mapping) else None
    return config if isinstance(config, Mapping) else {}


def _is_whole_sweep(entry: object) -> bool:
    return _section(entry).keys() >= {"modality", "phantoms", "methods"}


def _without(sweep: Mapping[str, Any], displaced: Mapping[str, set[str]]) -> dict[str, Any] | None:
    """A shipped sweep was not written for the user's methods and phantoms. None if it has no others."""
    kept = {key: [name for name in sweep[key] if name not in names] for key, names in displaced.items()}
    found = {**sweep, **kept}
    if "tune" in sweep:
        found["tune"] = _without(sweep["tune"], {"phantoms": displaced["phantoms"]})
    return found if all(kept.values()) and found.get("tune", True) else None


def without_displaced(default: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """An entry that is whole by itself is the user's own. One that is not changes ours, as ever."""
    methods = {
        name
        for name, entry in _section(given, "methods").items()
        if name not in reserved.METHODS | reserved.PRESETS
        if _section(entry).keys() & {"function", "command", "method"}
        and entry != default["methods"].get(name)
    }
    displaced = {"methods": methods, "phantoms": _section(given, "phantoms").keys() - reserved.PHANTOMS}
    studies, stated = {}, _section(given, "studies")
    # Released configs turn off all shipped studies by naming those that there were then.
    wants_none = all(study in stated and stated[study] is None for study in reserved.STUDIES)
    for study, sweeps in default["studies"].items():
        whole = {name for name, entry in _section(given, "studies", study).items() if _is_whole_sweep(entry)}
        if study in reserved.STUDIES or not (whole or (wants_none and study not in stated)):
            ours = {
                name: _without(sweep, displaced)
                for name, sweep in sweeps.items()
                if f"{study}.{name}" in reserved.SWEEPS or name not in whole
            }
            studies[study] = {name: sweep for name, sweep in ours.items() if sweep}
    presets = {name: preset for name, preset in default["methods"].items() if name not in methods}
    return {**default, "methods": presets, "studies": studies}

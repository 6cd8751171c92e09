"""The settings of a row that has no key: one of the paper, of a scan, or of a release up to 0.3.0.

They are taken from the config as a manifest holds it. No function of the user's is loaded, as it may be gone.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from recon.core.paths import without_folders
from recon.storage.cells import csv_cell
from recon.studies.plan.entries import expanded
from recon.studies.plan.owners import numerical_keys

# The parts of the config that a table depends on, if it is not a study's.
_PARTS = {
    "paper_errors": ("paper", "filters"),
    **dict.fromkeys(("claims", "claim_cases"), ("paper", "filters", "claims")),
    "geometry_checks": ("geometry_checks", "seed"),
}


def _phantoms(config: Mapping[str, Any], names: Iterable[str]) -> list[object]:
    """A shipped phantom is known by its name alone: a change to its shapes is a change of code."""
    own = config["phantoms"]
    return [(name, own.get(name), own.get(own.get(name, {}).get("attenuation"))) for name in names]


def _uniform(config: Mapping[str, Any], stated: object) -> object:
    """An entry as any release would hold it: without nulls, and with its ranges of phantoms listed."""
    if not isinstance(stated, Mapping):
        return without_folders(stated)
    entry = {
        key: _uniform(config, one) for key, one in numerical_keys(stated).items() if one not in (None, {})
    }
    if names := stated.get("phantoms"):
        entry["phantoms"] = _phantoms(config, expanded([names] if isinstance(names, str) else names))
    return entry


def settings_of(
    table: str, labels: Mapping[str, str], config: Mapping[str, Any], made_by: Mapping[str, Any]
) -> object:
    """For the row with these labels.

    `made_by` has the run's records. Raises a KeyError if they do not tell.
    """
    path = Path(table)
    stem = path.name.partition(".")[0]
    if (part := path.parts[0].partition(".")[0]) == "scans":
        # Its files are no part of this, so a scan that is replaced shows as a drift.
        scans = {
            Path(name).stem: job["settings"]["scan"]
            for name, job in made_by.items()
            if job and job.get("rule") in ("scan", "_scan_with_regions") and name.endswith(".zarr")
        }
        return (
            scans[stem]
            if path.parent.name
            else {csv_cell(one["name"]): one for one in scans.values()}[labels["name"]]
        )
    if part in _PARTS:
        groups = (
            one["phantoms"]
            for one in config["paper"].values()
            if isinstance(one, Mapping) and "paper" in _PARTS[part]
        )
        return [*(config[name] for name in _PARTS[part]), *(_phantoms(config, names) for names in groups)]
    entry = (config["studies"][path.parent.name or stem] or {})[labels.get("sweep", stem)]
    is_pooled = "phantom" not in labels
    methods = entry["methods"] if is_pooled else [labels["method"], labels.get("minus")]
    stated = {key: entry.get(key) for key in ("modality", "fixed", "tune", "uncertain", "samples")}
    stated["phantoms"] = entry["phantoms"] if is_pooled else labels["phantom"]
    presets = [(name, _uniform(config, config["methods"].get(name))) for name in methods]
    return [config["seed"], config["filters"], config["paper"], _uniform(config, stated), presets]

"""Make a run's tables the reference."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from recon.core.errors import InputError
from recon.core.paths import ROOT, SHIPPED_REFERENCE
from recon.provenance.manifest import run_that_made
from recon.provenance.records import Records
from recon.runs.comparison.verify import MADE_BY, compared, reference_folder
from recon.runs.config.resolve import resolve, scientific
from recon.storage.atomic import write_text


def require_refreshable(config: Mapping[str, Any]) -> None:
    if reference_folder(config) == SHIPPED_REFERENCE and (
        scientific(config) != scientific(resolve({})) or "omitted" in config or not (ROOT / "docs").is_dir()
    ):
        raise InputError(
            "The shipped reference is that of the default config in a checkout. "
            "For your own, set verify.reference in your config to a folder."
        )


def _made_by(config: Mapping[str, Any]) -> dict[str, object]:
    """So that a drift from the reference can name what has changed since."""
    records = Records(config["results"])
    run = run_that_made(records.manifest, "")
    read = records.read(records.by_output)
    return {key: run.get(key) for key in ("commit", "machine", "packages")} | {
        "inputs": run.get("inputs", {}) | read
    }


def refresh(tables: Iterable[str], config: Mapping[str, Any]) -> bool:
    """Returns whether it was the shipped reference, which the docs' results page is written from."""
    require_refreshable(config)
    folder = reference_folder(config)
    for table in compared(tables):
        write_text(folder / table.name, table.read_text(encoding="utf-8"))
    write_text(folder / "config.json", json.dumps(scientific(config), indent=1) + "\n")
    write_text(folder / MADE_BY, json.dumps(_made_by(config), indent=1) + "\n")
    return folder == SHIPPED_REFERENCE

"""Make a run's tables the reference."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from recon.core.errors import InputError
from recon.core.paths import ROOT, SHIPPED_REFERENCE
from recon.runs.config import resolve, scientific
from recon.runs.verify import compared, reference_folder
from recon.storage.atomic import write_text


def refresh(tables: Iterable[str], config: Mapping[str, Any]) -> bool:
    """Returns whether it was the shipped reference, which the docs' results page is written from."""
    folder = reference_folder(config)
    shipped = folder == SHIPPED_REFERENCE
    if shipped and (
        scientific(config) != scientific(resolve({})) or "omitted" in config or not (ROOT / "docs").is_dir()
    ):
        raise InputError(
            "The shipped reference is that of the default config in a checkout. "
            "For your own, set verify.reference in your config to a folder."
        )
    for table in compared(tables):
        write_text(folder / table.name, table.read_text(encoding="utf-8"))
    write_text(folder / "config.json", json.dumps(scientific(config), indent=1) + "\n")
    return shipped

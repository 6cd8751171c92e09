"""The command `recon compare`."""

from pathlib import Path

from recon.core.errors import InputError
from recon.runs.comparison import drift
from recon.runs.comparison.rows import Tables
from recon.runs.config.resolve import resolve


def _tables_in(folder: Path) -> Tables:
    found = Tables(folder / "results" if (folder / "results").is_dir() else folder)
    if not (found.run and found.rows):
        raise InputError(f"{folder} is no run with tables. Give a run's folder, or its folder of results.")
    return found


def compare(first: Path, second: Path) -> tuple[list[str], bool]:
    """The lines that say how the second run differs from the first, and whether any number moved."""
    before, now = _tables_in(first), _tables_in(second)
    tolerances = resolve({"shipped": False, "verify": now.run.get("config", {}).get("verify", {})}).verify
    found = drift.compare(now, [before], tolerances)
    if not found.compared:
        raise InputError(f"{first} and {second} have no number that was made with the same settings.")
    alone = ((second, found), (first, drift.compare(before, [now], tolerances)))
    return [
        f"Of {found.compared} numbers with the same settings, {len(found.moved) or 'none'} moved.",
        *drift.summary(found.moved),
        *(drift.what_differs(now, before) if found.moved else []),
        *(f"Only in {folder}: {', '.join(one.uncompared)}." for folder, one in alone if one.uncompared),
        *(str(one) for one in found.moved if one.is_measured),
    ], bool(found.moved)

# The checked config, and what all rules share.

import sys

from recon.errors import InputError
from recon.runs import resources as needs
from recon.runs.config import resolve
from recon.runs.manifest import warn_of_damage, write_manifest
from recon.runs.sources import sources
from recon.scans.table import find_table, read_scans

try:
    config.update(resolve(config))
    SCAN_TABLE = find_table(config["scans"], workflow.configfiles)
    SCANS = read_scans(SCAN_TABLE)
except InputError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

RESULTS = config["results"].rstrip("/")
TABLES, FIGURES, ARRAYS, LOGS = (f"{RESULTS}/{name}" for name in ("tables", "figures", "arrays", "logs"))
SMALL = needs.resources()

if workflow.is_main_process:
    warn_of_damage(RESULTS)


wildcard_constraints:
    modality="pet|spect",
    phantom="[A-Za-z][A-Za-z0-9_-]*",
    method="paper|spline",
    study=r"\w+",
    sweep=r"\w+",


def figure(stem, caption, category, **labels):
    """A figure's two files. The report shows the PNG."""
    png = report(f"{FIGURES}/{stem}.png", f"../report/{caption}.rst", category, labels=labels)
    return [png, f"{FIGURES}/{stem}.pdf"]


def table(stem, caption, category):
    """A table's two files, and its page for the report."""
    page = report(f"{TABLES}/{stem}.html", f"../report/{caption}.rst", category, labels={"item": "table"})
    return [f"{TABLES}/{stem}.csv", f"{TABLES}/{stem}.md", page]

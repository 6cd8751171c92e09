"""The report: its front page, and the call to Snakemake that renders it."""

import json
import re
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from recon import tables
from recon._version import __version__
from recon.atomic import written
from recon.errors import InputError
from recon.runs.config import scientific
from recon.runs.home import HOME
from recon.runs.manifest import machine
from recon.studies.findings import with_worded_thresholds

_SOFTWARE = ("snakemake", "numpy", "scipy", "numba", "xarray", "zarr", "pandas", "matplotlib")
# Snakemake centres the front page, which cuts off the top of a long one, and keeps it too narrow for tables.
_LAYOUT = (
    "<style>.h-screen.items-center:has(.document){align-items:flex-start}"
    ".prose:has(.document){max-width:60rem}.document pre{white-space:pre-wrap}</style>"
)


def _section(title: str, text: str, html: str) -> str:
    return f"{title}\n{'-' * len(title)}\n\n{text}\n\n.. raw:: html\n\n{textwrap.indent(html, '   ')}\n\n"


def front_page(claims: pd.DataFrame, errors: pd.DataFrame, config: Mapping[str, Any]) -> str:
    """In reStructuredText, with the verdicts first."""
    verdicts = with_worded_thresholds(claims)
    software = {"spline-recon": __version__, **{name: version(name) for name in _SOFTWARE}, **machine()}
    settings = yaml.safe_dump(
        json.loads(json.dumps(scientific(config))), default_flow_style=None, sort_keys=False
    )
    return "".join(
        [
            _section(
                "Verdicts on the paper's claims",
                f"{claims['caveat'].iloc[0]} The figures and the other tables are listed under Results: "
                "the eye beside each shows it, and the (i) says what to see in it.",
                _LAYOUT
                + tables.html_table(
                    verdicts[["claim", "verdict", "test", "threshold", "measured", "measured_at"]]
                ),
            ),
            _section(
                "The paper's errors", "Against the true image.", tables.html_table(errors.loc[:, :"ssim"])
            ),
            _section(
                "Software",
                "manifest.json lists all.",
                tables.html_table(pd.DataFrame(software.items(), columns=["name", "version"])),
            ),
            f"Settings\n--------\n\n::\n\n{textwrap.indent(settings, '   ')}",
        ]
    )


def write_report(config: Mapping[str, Any], scans: str, path: str) -> None:
    with written(path) as temporary, tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "config.json")
        settings.write_text(json.dumps({**config, "scans": scans}))
        command = [sys.executable, "-m", "snakemake", "report_contents", "--nolock"]
        files = [f"--snakefile={HOME / 'Snakefile'}", f"--report={temporary}", f"--configfile={settings}"]
        done = subprocess.run(command + files, capture_output=True, text=True)
        print(done.stdout, done.stderr)
        if done.returncode:
            raise InputError(
                "Snakemake could not write the report: " + re.sub(r"\s+", " ", done.stderr[-400:])
            )

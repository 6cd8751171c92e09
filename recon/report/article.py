"""The report, which is one offline page, and the manual's page of results. Templates hold their text."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from recon._version import __version__
from recon.formats import store
from recon.report import findings, short_tables, terms
from recon.report.contents import Contents
from recon.runs.config.model import Config
from recon.runs.config.resolve import resolve
from recon.runs.current.description import commit, machine, user_commit
from recon.scans.describe import COLUMNS, table_row
from recon.storage import tables
from recon.studies.analyse import labels

_PIXELS_AN_INCH = 114
_SOFTWARE = ("snakemake", "numpy", "scipy", "numba", "xarray", "zarr", "pandas", "matplotlib")


def departures(ours: Mapping[str, Any], usual: Mapping[str, Any], place: str = "") -> Iterator[str]:
    """Each setting that is not the default one."""
    for key in {**usual, **ours}:
        now, before = ours.get(key), usual.get(key)
        if key not in usual or key not in ours or (before and now == {}):
            yield f"{place}{key} is {'added' if key not in usual else 'left out'}"
        elif isinstance(now, Mapping) and isinstance(before, Mapping):
            yield from departures(now, before, f"{place}{key}.")
        elif now != before:
            yield f"{place}{key} is {json.dumps(now, ensure_ascii=False)}, not {json.dumps(before)}"


def _scans(run: Contents, stems: Sequence[str]) -> list[tuple[str, dict[str, Any]]]:
    """From the stores, because the table guards its names against spreadsheets."""
    images = {stem: store.load(run.folder / "scans" / f"{stem}.zarr") for stem in stems}
    return [(stem, dict(zip(COLUMNS, table_row(image, stem), strict=True))) for stem, image in images.items()]


def _template(name: str, run: Contents) -> jinja2.Template:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=name.endswith(".html"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    shared = {
        "run": run,
        "short": short_tables,
        "labels": labels,
        "errors": lambda *where, **more: labels.span(findings.errors_of(run, *where, **more)),
    }
    return pages.get_template(name, globals=shared)


def _settings_used(run: Contents) -> dict[str, Any]:
    """Without those of the parts that it leaves out, or the methods that no sweep names."""
    settings = json.loads(json.dumps(run.config.scientific()))
    named = {name for one in run.sweeps.values() for name in one.sweep.dims["method"]}
    settings["methods"] = {name: entry for name, entry in settings["methods"].items() if name in named}
    settings["studies"] = {study: sweeps for study, sweeps in settings["studies"].items() if sweeps}
    is_filtered = run.has("paper") or any("filtered" in one.sweep.stages for one in run.sweeps.values())
    return {
        key: one
        for key, one in settings.items()
        if run.has(key) and one != {} and (key != "filters" or is_filtered)
    }


def article(config: Config, scans: Sequence[str]) -> str:
    run = Contents(config)

    def picture(name: str) -> dict[str, Any]:
        """Its attributes. Each is shown at the same size to an inch, so that all letters come out alike."""
        png = (run.folder / f"{name}.png").read_bytes()
        pixels, dpi = int.from_bytes(png[16:20], "big"), config.style.get("savefig.dpi")
        width = round(_PIXELS_AN_INCH * pixels / (dpi if isinstance(dpi, int | float) else 200))
        return {"src": "data:image/png;base64," + base64.b64encode(png).decode(), "width": width}

    def cells(table: pd.DataFrame) -> list[list[str]]:
        text = tables.as_text(table, 3)
        return [list(text), *text.values.tolist()]

    changes = [f"{part} is left out" for part in config.omitted]
    changes += departures(json.loads(json.dumps(config.scientific())), resolve({}).scientific())
    return _template("article.html", run).render(
        paper=config.paper,
        changes=changes if config.shipped else [],
        findings=findings.main_findings(run),
        each_error=lambda *where: ", ".join(map(labels.measured, findings.errors_of(run, *where))),
        scans=_scans(run, scans),
        picture=picture,
        cells=cells,
        terms_in=terms.used_in,
        software={"spline-recon": __version__, "commit": commit() or "unknown"}
        | ({"your commit": yours} if (yours := user_commit(config)) else {})
        | {name: version(name) for name in _SOFTWARE}
        | machine(),
        settings=yaml.safe_dump(
            _settings_used(run), default_flow_style=None, sort_keys=False, allow_unicode=True
        ),
    )


def results_page(config: Config) -> str:
    """Of a run of the default config, in Markdown."""
    return _template("results.md", Contents(config)).render(table=tables.as_markdown)

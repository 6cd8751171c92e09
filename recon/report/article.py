"""The report: one offline page, to read from the top. Its text is in article.html."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
import yaml

from recon._version import __version__
from recon.formats import store
from recon.report import findings, short_tables
from recon.report.contents import Contents
from recon.runs.config.model import Config
from recon.runs.config.resolve import resolve
from recon.runs.current.description import commit, machine, user_commit
from recon.scans.describe import COLUMNS, table_row
from recon.storage import tables
from recon.studies.analyse import conditions, datasets, labels, tuned
from recon.studies.analyse.question import Answer
from recon.studies.plan import questions
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.from_config import figure_groups
from recon.studies.plan.sweep import Sweep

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


class _Shown(NamedTuple):
    """A sweep, as the report shows it."""

    sweep: Sweep
    question: str
    answer: Answer
    conditions: str
    tuned: pd.DataFrame | None
    caveats: list[str]  # on its fairness
    warned: int  # cells
    warning: str  # the most common

    @property
    def stem(self) -> str:
        return f"{self.sweep.study}/{self.sweep.name}"

    @property
    def anchor(self) -> str:
        return f"study.{self.sweep.study}.{self.sweep.name}"

    @property
    def tables(self) -> list[str]:
        sweep = self.sweep
        kinds = {
            "": True,
            ".summary": len(sweep.phantoms) > 1,
            ".tuned": sweep.tuning,
            ".indices": sweep.budget,
            ".differences": sweep.realisations > 1 and len(sweep.dims["method"]) > 1,
        }
        return [f"sweeps/{self.stem}{kind}" for kind, is_filled in kinds.items() if is_filled]

    def caption(self, spec: FigureSpec) -> str:
        """With what the error bars are, which depends on the sweep."""
        sweep, bars = self.sweep, ""
        if spec.kind in ("curves", "bars", "recovery") and not questions.x_measure(sweep, spec):
            is_mean = sweep.is_population and "phantom" not in spec.at
            if is_mean and (spec.kind != "curves" or questions.x_of(sweep, spec) != "phantom"):
                bars = f"Error bars are standard deviations over the {len(sweep.phantoms)} phantoms."
            elif sweep.realisations > 1:
                errors = (
                    ", or standard errors for the detectability" if "detectability" in spec.measures else ""
                )
                bars = (
                    f"Error bars are standard deviations over the {sweep.realisations} realisations{errors}."
                )
        return f"{spec.caption} {bars}".strip()


def _shown(run: Contents, sweep: Sweep) -> _Shown:
    dataset = run.dataset(sweep)
    warnings, wording, as_run = datasets.warnings_in(dataset), run.wording(sweep), datasets.sweep_of(dataset)
    return _Shown(
        sweep,
        findings.question(run, sweep.study, sweep.name),
        run.answer(sweep),
        conditions.in_words(sweep, wording),
        short_tables.tuned(as_run, wording) if sweep.tuning else None,
        [*sweep.caveats.values(), *tuned.limits_of_tuning(as_run, wording)],
        len({place[:-1] for places in warnings.values() for place in places}),
        max(warnings, key=lambda message: len(warnings[message]), default=""),
    )


def _sections(run: Contents) -> dict[str, list[tuple[str | None, list[_Shown]]]]:
    """By study: sweeps that share a figure, with its stem; and the others alone."""
    grouped = figure_groups(run.config, run.sweeps.values())
    found: dict[str, list[tuple[str | None, list[_Shown]]]] = {}
    for sweep in run.sweeps.values():
        stem, group = next(((stem, some) for stem, some in grouped.items() if sweep in some), (None, [sweep]))
        if sweep is group[0]:
            found.setdefault(sweep.study, []).append((stem, [_shown(run, one) for one in group]))
    return found


def _scans(run: Contents, stems: Sequence[str]) -> list[tuple[str, dict[str, Any]]]:
    """From the stores, because the table guards its names against spreadsheets."""
    images = {stem: store.load(run.folder / "scans" / f"{stem}.zarr") for stem in stems}
    return [(stem, dict(zip(COLUMNS, table_row(image, stem), strict=True))) for stem, image in images.items()]


def article(config: Config, scans: Sequence[str]) -> str:
    run = Contents(config)

    def picture(name: str) -> dict[str, Any]:
        """Its attributes. All figures have one resolution, so that their letters come out the same size."""
        png = (run.folder / f"{name}.png").read_bytes()
        width = int.from_bytes(png[16:20], "big")
        return {
            "src": "data:image/png;base64," + base64.b64encode(png).decode(),
            "width": round(0.57 * width),
        }

    def cells(table: pd.DataFrame) -> list[list[str]]:
        text = tables.as_text(table, 3)
        return [list(text), *text.values.tolist()]

    settings = json.loads(json.dumps(config.scientific()))
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return pages.get_template("article.html").render(
        run=run,
        paper=config.paper,
        changes=[f"{part} is left out" for part in config.omitted]
        + list(departures(settings, resolve({}).scientific())),
        findings=findings.main_findings(run),
        errors=lambda *where, **more: labels.span(findings.errors_of(run, *where, **more)),
        each_error=lambda *where: ", ".join(map(labels.measured, findings.errors_of(run, *where))),
        studies=_sections(run),
        scans=_scans(run, scans),
        short=short_tables,
        labels=labels,
        picture=picture,
        cells=cells,
        software={"spline-recon": __version__, "commit": commit() or "unknown"}
        | ({"your commit": yours} if (yours := user_commit(config)) else {})
        | {name: version(name) for name in _SOFTWARE}
        | machine(),
        settings=yaml.safe_dump(settings, default_flow_style=None, sort_keys=False, allow_unicode=True),
    )

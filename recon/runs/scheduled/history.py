"""The dated runs in a folder: which there are, how each ended, and the table and page that show them."""

import contextlib
import html
import json
import math
import re
import shutil
import threading
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from recon.core.errors import InputError
from recon.provenance.manifest import run_that_made, write_manifest
from recon.provenance.records import JOBS, MANIFEST, Records, read_json
from recon.runs.comparison import drift
from recon.runs.comparison.rows import Tables
from recon.runs.config.model import Verify
from recon.runs.jobs import usage
from recon.storage.atomic import write_text

STATUS, LOG = "status.txt", "run.log"
GOOD = "succeeded"
RUNNING, INTERRUPTED = "running", "interrupted"
SECONDS_BETWEEN_SIGNS = 60  # of life, which a run gives on the page
_FORMAT_VERSION = 2
_NAME, _STORE = "%Y-%m-%dT%H%M%SZ", ".history.json"
_REPORT = "report.html"


class PastRun(NamedTuple):
    outcome: str
    commit: str | None
    processor_seconds: float
    largest_drift: float | None = None
    first: bool = False  # there was no `latest`, so no earlier run is a baseline
    compared: int | None = None  # numbers
    numbers: int | None = None  # in all


def _dated(runs: Path) -> list[Path]:
    found = [path for path in runs.glob("????-??-??T??????Z") if path.is_dir() and not path.is_symlink()]
    return sorted(path for path in found if re.fullmatch(r"[\d-]{10}T\d{6}Z", path.name))


def _stored(runs: Path) -> dict[str, list]:
    """Version 1 has nothing but the runs, and says "unfinished" of one that was interrupted."""
    content = read_json(runs / _STORE)
    if content.get("format_version", 1) > _FORMAT_VERSION:
        raise InputError(f"{runs / _STORE} was written by a later release. Upgrade spline-recon to use it.")
    found = content.get("runs", content)
    return {
        name: [INTERRUPTED if one[0] == "unfinished" else one[0], *one[1:]] for name, one in found.items()
    }


def date_of(name: str) -> str:
    return f"{name[:10]} {name[11:13]}:{name[13:15]}:{name[15:17]}"


def unfinished(runs: Path) -> Path | None:
    """The newest run, if it never ended."""
    return next((path for path in _dated(runs)[-1:] if not (path / STATUS).exists()), None)


def new_folder(runs: Path) -> Path:
    moment = datetime.now(UTC)
    while moment.strftime(_NAME) in _stored(runs) or (runs / moment.strftime(_NAME)).exists():
        moment += timedelta(seconds=1)
    (runs / moment.strftime(_NAME)).mkdir()
    return runs / moment.strftime(_NAME)


def entry_of(folder: Path, outcome: str) -> PastRun:
    commit = run_that_made(read_json(folder / "results" / MANIFEST), "").get("commit")
    return PastRun(outcome, commit, round(usage.processor_seconds(folder / "results" / "logs"), 1))


def entries(runs: Path) -> dict[str, PastRun]:
    """Newest first, with those that were removed. A run that the history lacks is known by its status."""
    found = {name: PastRun(*entry) for name, entry in _stored(runs).items()}
    for folder in _dated(runs):
        if not (folder / STATUS).is_file():
            found |= {folder.name: entry_of(folder, INTERRUPTED)} if (folder / LOG).exists() else {}
        elif folder.name not in found:
            status = (folder / STATUS).read_text(encoding="utf-8", errors="replace")
            if ended := re.match(rf"The run .*?\d{{6}}Z ({GOOD}|drifted|failed)", status):
                found[folder.name] = entry_of(folder, ended[1])
    return dict(sorted(found.items(), reverse=True))


def good_runs(runs: Path) -> list[Path]:
    """`latest`, and those before it. Removing that link sets all of them aside as baselines."""
    if not (runs / "latest").exists():
        return []
    latest = (runs / "latest").resolve()
    found = [latest]
    for name, entry in entries(runs).items():
        if name < latest.name and entry.outcome == GOOD and (runs / name).is_dir():
            found.append((runs / name).resolve())
        if name <= latest.name and entry.outcome == GOOD and entry.first:
            break
    return found


def prune(runs: Path, keep: int, verify: Verify) -> None:
    """Remove the runs before the newest `keep`, except baselines and failures since the last good run."""
    good, known = good_runs(runs), entries(runs)
    baselines = list(map(Tables, (folder / "results" for folder in good[:1])))
    for older in (Tables(folder / "results") for folder in good[1:]):
        baselines += [older] if drift.compare(older, baselines, verify).uncompared else []
    kept = {one.folder.parent for one in baselines}
    last_good = max((name for name, entry in known.items() if entry.outcome == GOOD), default="")
    for folder in [path.resolve() for path in _dated(runs) if path.name in known][:-keep]:
        holds_reference = verify.folder.resolve().is_relative_to(folder)
        if folder not in kept and folder.name < last_good and not holds_reference:
            shutil.rmtree(folder)


def record(runs: Path, new: dict[str, PastRun]) -> None:
    write_text(runs / _STORE, json.dumps({"format_version": _FORMAT_VERSION, "runs": entries(runs) | new}))


def show(runs: Path, running: Path | None = None) -> None:
    """Write the table and the page."""
    import jinja2
    import pandas as pd

    from recon.storage import tables

    rows = [
        {
            "date": date_of(name),
            "outcome": RUNNING if running and name == running.name else entry.outcome,
            "commit": entry.commit,
            "processor_seconds": entry.processor_seconds,
            "largest_drift": entry.largest_drift,
            "report": f"{name}/results/report.html"
            if (runs / name / "results/report.html").exists()
            else None,
            "folder": name if (runs / name).exists() else None,
            "numbers_compared": entry.compared,
            "numbers": entry.numbers,
        }
        for name, entry in entries(runs).items()
    ]
    tables.save(pd.DataFrame(rows), runs / "history.csv")
    page = jinja2.Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"), autoescape=True)
    text = page.render(rows=rows, infinity=math.inf, now=datetime.now(UTC), pulse=SECONDS_BETWEEN_SIGNS)
    write_text(runs / "index.html", text)


@contextlib.contextmanager
def shown_as_running(runs: Path, folder: Path) -> Iterator[None]:
    """Renew the page from time to time. A browser then knows by its age if the run was killed."""
    ended = threading.Event()

    def renew() -> None:
        while not ended.wait(SECONDS_BETWEEN_SIGNS):
            with contextlib.suppress(InputError, OSError):
                show(runs, folder)

    show(runs, folder)
    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        ended.set()
        renewing.join()
        show(runs)


def mark_report(folder: Path, outcome: str, summary: str) -> None:
    """Put the run's date and outcome at the top of its report, with a link to the history."""
    records = Records(folder / "results")
    if not (record := records.made_by(_REPORT)):
        return
    words = html.escape(f"The scheduled run of {date_of(folder.name)} UTC {outcome}{summary}.")
    links = '<a href="../status.txt">Its status</a>, and <a href="../../index.html">all runs</a>.'
    page = (records.results / _REPORT).read_text(encoding="utf-8")
    line = f'<p class="note" id="run">{words} {links}</p>'
    marked = re.sub(r'</h1>(\n<p class="note" id="run">.*)?', lambda _: f"</h1>\n{line}", page, count=1)
    write_text(records.results / _REPORT, marked)
    # Its checksum is now another.
    records.write(records.results / JOBS / f"{record['rule']}.json", record)
    write_manifest(Records(records.results), records.manifest["last_run"], records.manifest["status"])

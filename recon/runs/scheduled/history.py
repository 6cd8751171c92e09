"""The dated runs in a folder: which there are, how each ended, and the table and page that show them."""

import contextlib
import html
import json
import math
import re
import threading
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from recon.core.errors import InputError
from recon.provenance.checksums import TRAINED, WEIGHTS
from recon.provenance.manifest import run_that_made, write_manifest
from recon.provenance.records import FOLDER, JOBS, MANIFEST, Records, read_json
from recon.runs.comparison import drift
from recon.runs.comparison.rows import Tables
from recon.runs.config.model import Verify
from recon.runs.jobs import usage
from recon.runs.launching.locks import RESULTS_LOCK
from recon.storage.atomic import remove_files, write_text

STATUS, LOG = "status.txt", "run.log"
GOOD = "succeeded"
DRIFTED, ACCEPTED, FAILED = "drifted", "accepted", "failed"
RUNNING, INTERRUPTED = "running", "interrupted"
SECONDS_BETWEEN_SIGNS = 60  # of life, which a run gives on the page
_FORMAT_VERSION = 3
_NAME, _STORE = "%Y-%m-%dT%H%M%SZ", ".history.json"
_REPORT = "report.html"


class PastRun(NamedTuple):
    outcome: str
    commit: str | None
    processor_seconds: float
    largest_drift: float | None = None
    compared: int | None = None  # numbers
    numbers: int | None = None  # in all
    user_commit: str | None = None
    accepted: str = ""  # when the user made it the baseline


def _dated(runs: Path) -> list[Path]:
    found = runs.glob("####-##-##T######Z".replace("#", "[0-9]"))
    return sorted(path for path in found if path.is_dir() and not path.is_symlink())


def _stored(runs: Path) -> dict[str, PastRun]:
    """Version 1 has nothing but the runs, and says "unfinished" of one that was interrupted.

    Up to version 2, a run's fifth field said whether the link `latest` was missing.
    """
    content = read_json(runs / _STORE)
    if (version := content.get("format_version", 1)) > _FORMAT_VERSION:
        raise InputError(f"{runs / _STORE} was written by a later release. Upgrade spline-recon to use it.")
    return {
        name: PastRun(outcome.replace("unfinished", INTERRUPTED), *rest[:3], *rest[3 if version > 2 else 4 :])
        for name, (outcome, *rest) in content.get("runs", content).items()
    }


def require_ours(runs: Path) -> None:
    """Raise if a run would replace a file of the user's."""
    has_history = (runs / _STORE).exists() or _dated(runs)
    for name in ("latest", *([] if has_history else ["index.html", "history.csv"])):
        if (runs / name).exists() and not (name == "latest" and (runs / name).is_symlink()):
            raise InputError(f"{runs / name} is not ours, and is never replaced. Move it away.")


def _is_there(run: Path) -> bool:
    """False once it has been removed, though a file of the user's may keep its folder."""
    return (run / STATUS).exists() or (run / LOG).exists()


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
    run = run_that_made(Records(folder / "results").manifest, "")
    seconds = round(usage.processor_seconds(folder / "results" / "logs"), 1)
    return PastRun(outcome, run.get("commit"), seconds, user_commit=run.get("user_commit"))


def entries(runs: Path) -> dict[str, PastRun]:
    """Newest first, with those that were removed. A run that the history lacks is known by its status."""
    found = _stored(runs)
    for folder in _dated(runs):
        if not (folder / STATUS).is_file():
            found |= {folder.name: entry_of(folder, INTERRUPTED)} if (folder / LOG).exists() else {}
        elif folder.name not in found:
            status = (folder / STATUS).read_text(encoding="utf-8", errors="replace")
            if ended := re.match(rf"The run .*?\d{{6}}Z ({GOOD}|{DRIFTED}|{FAILED})", status):
                found[folder.name] = entry_of(folder, ended[1])
    return dict(sorted(found.items(), reverse=True))


def baselines(runs: Path) -> tuple[list[Tables], list[Tables]]:
    """The runs that were accepted, and the others that succeeded. The one that prevails comes first."""
    known = {name: one for name, one in entries(runs).items() if (runs / name / STATUS).exists()}
    accepted = sorted((name for name in known if known[name].accepted), key=lambda name: known[name].accepted)
    others = [name for name, one in known.items() if one.outcome == GOOD and not one.accepted]
    return [Tables(runs / name / "results") for name in accepted[::-1]], [
        Tables(runs / name / "results") for name in others
    ]


def _remove(run: Path) -> None:
    """Remove what the run made. A file that was added or edited since stays, in its folder."""
    records = Records(run / "results")
    made = [
        name
        for name, stated in records.manifest.get("outputs", {}).items()
        if records.checksum(name) == stated
    ]
    ours = {run / LOG, run / STATUS, *map(records.results.joinpath, (*made, MANIFEST, RESULTS_LOCK))}
    hidden = {run / ".snakemake", records.results / FOLDER}
    folders = ours | set(map(records.results.joinpath, ("cache", "logs", WEIGHTS)))
    end = next(filter(Path.exists, (run / LOG, run / STATUS))).stat().st_mtime

    def is_ours(path: Path) -> bool:
        if path in ours or path.suffix == TRAINED or not hidden.isdisjoint(path.parents):
            return True
        return not folders.isdisjoint(path.parents) and path.lstat().st_mtime <= end

    remove_files(run, is_ours)


def prune(runs: Path, keep: int, verify: Verify) -> None:
    """Remove the runs before the newest `keep`, except baselines and failures since the last good run."""
    known, (accepted, others) = entries(runs), baselines(runs)
    needed: list[Tables] = []
    for one in (*accepted, *others):
        needed += [one] if drift.compare(one, needed, verify).uncompared else []
    last_good = max((one.folder.parent.name for one in (*accepted, *others)), default="")
    kept = {(runs / "latest").resolve().name, *(one.folder.parent.name for one in needed)}
    # A drift is settled once later runs have made all its numbers again.
    for name in (name for name in known if known[name].outcome == DRIFTED):
        later = [one for one in (*accepted, *others) if one.folder.parent.name > name]
        kept |= {name} if drift.compare(Tables(runs / name / "results"), later, verify).uncompared else set()
    for folder in [path for path in _dated(runs) if path.name in known and _is_there(path)][:-keep]:
        holds_reference = verify.folder.resolve().is_relative_to(folder.resolve())
        if folder.name not in kept and folder.name < last_good and not holds_reference:
            _remove(folder)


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
            "folder": name if _is_there(runs / name) else None,
            "numbers_compared": entry.compared,
            "numbers": entry.numbers,
            "user_commit": entry.user_commit,
        }
        for name, entry in entries(runs).items()
    ]
    tables.save(pd.DataFrame(rows), runs / "history.csv")
    page = jinja2.Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"), autoescape=True)
    text = page.render(
        rows=rows,
        infinity=math.inf,
        percentage=drift.percentage,
        now=datetime.now(UTC),
        pulse=SECONDS_BETWEEN_SIGNS,
    )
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


def mark_report(folder: Path, words: str) -> None:
    """Put the run's date and outcome at the top of its report, with a link to the history."""
    records = Records(folder / "results")
    if not (record := records.made_by(_REPORT)):
        return
    words = html.escape(f"The scheduled run of {date_of(folder.name)} UTC {words}")
    links = '<a href="../status.txt">Its status</a>, and <a href="../../index.html">all runs</a>.'
    page = (records.results / _REPORT).read_text(encoding="utf-8")
    line = f'<p class="note" id="run">{words} {links}</p>'
    marked = re.sub(r'</h1>(\n<p class="note" id="run">.*)?', lambda _: f"</h1>\n{line}", page, count=1)
    write_text(records.results / _REPORT, marked)
    # Its checksum is now another.
    records.write(records.results / JOBS / f"{record['rule']}.json", record)
    write_manifest(Records(records.results), records.manifest["last_run"], records.manifest["status"])

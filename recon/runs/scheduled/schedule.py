"""Unattended runs into dated folders, fit for cron. docs/cluster.md describes them."""

import shlex
import sys
import tempfile
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from recon.core.errors import InputError
from recon.provenance.records import Records
from recon.runs.comparison import drift
from recon.runs.comparison.rows import CONFIG, Tables
from recon.runs.config.model import Verify
from recon.runs.config.resolve import resolve
from recon.runs.launching import events, failures, flags, launch
from recon.runs.launching.locks import FOLDER_LOCK, BusyError, exclusive
from recon.runs.scheduled import history
from recon.runs.scheduled.history import ACCEPTED, DRIFTED, FAILED, GOOD, LOG, STATUS
from recon.storage.atomic import write_text

CODES, BUSY = {GOOD: 0, FAILED: 1, DRIFTED: 3}, 75
_SHOWN = 12


class Ending(NamedTuple):
    outcome: str
    summary: str = ""
    details: Sequence[str] = ()
    notes: Sequence[str] = ()  # for standard error, whatever the outcome
    checked: drift.Drift | None = None


def _checked_for_drift(runs: Path, folder: Path, verify: Verify) -> Ending:
    ours = Tables(folder / "results")
    accepted, others = history.baselines(runs)
    found = drift.compare(ours, [*accepted, Tables(verify.folder), *others], verify)
    notes = [] if found.total else ["Not checked for drift, because it made no table of measures."]
    if tables := ", ".join(found.uncompared):
        notes.append(f"Not checked for drift, because no baseline has the same settings: {tables}.")
    if not (verify.folder / CONFIG).is_file():
        notes.append(
            f"The reference {verify.folder} was not used: it has no config.json to say how it was made."
        )
    if found.moved:
        named = " and ".join(str(one.folder) for one in found.moved_from)
        causes = [line for one in found.moved_from for line in drift.what_differs(ours, one)]
        summary = f" from {named} in {len(found.moved)} place(s)"
        command = shlex.join(["recon", "accept", str(runs), folder.name])
        details = [
            *drift.summary(found.moved),
            *map(str, sorted(found.moved, key=lambda one: not one.is_measured)),
        ]
        advice = f"If the new numbers are right, make them the baseline with: {command}"
        return Ending(DRIFTED, summary, details, [*causes, *notes, advice], found)
    if not found.baselines:
        return Ending(GOOD, "; it was not checked for drift", notes=notes, checked=found)
    named = " and ".join(str(one.folder) for one in found.baselines)
    summary = f"; {found.compared} numbers agree with {named}"
    if found.compared < found.total:
        summary += f", and {found.total - found.compared} were not compared"
    return Ending(GOOD, summary, (), notes, found)


def _link_latest(runs: Path, folder: Path) -> None:
    link = runs / ".latest"
    link.unlink(missing_ok=True)
    link.symlink_to(folder.name)
    link.replace(runs / "latest")


def _close(runs: Path, folder: Path, ending: Ending) -> int:
    code, headline = CODES[ending.outcome], f"The run {folder} {ending.outcome}{ending.summary}."
    entry, words, shown = history.entry_of(folder, ending.outcome), f"{ending.outcome}.", _SHOWN
    if found := ending.checked:
        entry = entry._replace(largest_drift=found.largest, compared=found.compared, numbers=found.total)
        moved = f", and {len(found.moved) or 'none'} moved" if found.compared else ""
        summary = drift.summary(found.moved)
        share = f"{found.compared} of its {found.total} numbers were compared with earlier ones"
        words = " ".join([f"{ending.outcome}: {share}{moved}.", *summary[:_SHOWN]])
        shown = min(len(summary) + sum(one.is_measured for one in found.moved), _SHOWN)
    history.mark_report(folder, words)
    history.record(runs, {folder.name: entry})
    write_text(folder / STATUS, "\n".join([headline, *ending.details, *ending.notes, ""]))
    if not code:
        _link_latest(runs, folder)
    print(headline, *ending.details[:shown], sep="\n", file=sys.stderr if code else sys.stdout)
    for line in ending.notes:
        print(line, file=sys.stderr)
    if code:
        print(f"More is in {folder / STATUS} and {folder / LOG}.", file=sys.stderr)
    return code


def _run(runs: Path, settings: Mapping[str, Any], arguments: Sequence[str], lock: int, verify: Verify) -> int:
    folder = history.unfinished(runs) or history.new_folder(runs)
    with exclusive(folder / FOLDER_LOCK) as folder_lock:
        with (folder / LOG).open("a") as log:
            print(f"\n== start {datetime.now(UTC):%F %T}", file=log)
        with history.shown_as_running(runs, folder):
            account = launch.run_snakemake(folder, settings, arguments, [lock, folder_lock], folder / LOG)
    events.print_warnings(account, folder)
    if account.code < 0:
        print(f"The run {folder} was interrupted. The next one will resume it.", file=sys.stderr)
        history.mark_report(folder, "was interrupted.")
        return CODES[FAILED]
    if account.code:
        return _close(runs, folder, Ending(FAILED, details=failures.explained(account, folder)))
    if Records(folder / "results").manifest.get("status") != "complete":
        return _close(runs, folder, Ending(FAILED, details=["It did not make all that its targets need."]))
    return _close(runs, folder, _checked_for_drift(runs, folder, verify))


def _dry_run(runs: Path, settings: Mapping[str, Any], arguments: Sequence[str]) -> int:
    """In a folder of its own, which sees the results of an unfinished run."""
    with tempfile.TemporaryDirectory() as folder:
        if (left := history.unfinished(runs)) and (left / "results").is_dir():
            print(f"A real run would resume {left}.", flush=True)
            Path(folder, "results").symlink_to(left / "results")
        return launch.run_snakemake(Path(folder), settings, arguments, [], None).code


def run_unattended(
    name: str, config_files: Sequence[Path], arguments: Sequence[str], keep: int | None
) -> int:
    runs = launch.work_folder(name).absolute()
    flags.check_words(arguments)
    settings = launch.user_settings(config_files, runs) | {"results": "results"}
    verify = resolve(settings).verify
    launch.check_reference_target(settings, arguments)
    if "reference" not in arguments and not verify.folder.is_dir():
        raise InputError(
            f"In the config, verify.reference names {verify.folder}, which does not exist. "
            "Give its whole path, or make it with the target `reference`."
        )
    history.require_ours(runs)
    asked = launch.parsed(arguments)
    flags.require_jobs(asked)
    if flags.is_dry_run(asked):
        return _dry_run(runs, settings, arguments)
    try:
        with exclusive(runs / ".lock") as lock:
            code = _run(runs, settings, arguments, lock, verify)
            if keep:
                history.prune(runs, keep, verify)
            history.show(runs)
            return code
    except BusyError as error:
        print(error, file=sys.stderr)
        return BUSY


def accept(name: str, run: str | None) -> str:
    """Make a run the baseline, by default the newest that drifted. Returns what to tell the user."""
    runs = launch.work_folder(name).absolute()
    if not history.entries(runs):
        raise InputError(f"{runs} has no scheduled runs. Give the folder that `recon scheduled` was given.")
    history.require_ours(runs)
    with exclusive(runs / ".lock"):
        known = history.entries(runs)
        if not run:
            run = next((one for one in known if known[one].outcome in (DRIFTED, GOOD, ACCEPTED)), "")
            if not run or known[run].outcome != DRIFTED:
                raise InputError(
                    f"No run in {runs} has drifted since the last good one. Name the run to accept."
                )
        chosen = (runs / Path(run).name).resolve().name
        if chosen not in known or not (folder := runs / chosen).joinpath(STATUS).exists():
            raise InputError(f"{runs} has no finished run {chosen}. Its runs are listed in index.html.")
        if (entry := known[chosen]).outcome == FAILED:
            raise InputError(f"The run {folder} failed, so it cannot be a baseline.")
        now = datetime.now(UTC)
        if entry.outcome == DRIFTED:
            entry = entry._replace(outcome=ACCEPTED)
            history.mark_report(folder, f"drifted, and was accepted as the baseline on {now:%F}.")
        history.record(runs, {chosen: entry._replace(accepted=now.isoformat())})
        with (folder / STATUS).open("a", encoding="utf-8") as status:
            print(f"It was accepted as the baseline on {now:%F at %T} UTC.", file=status)
        _link_latest(runs, folder)
        history.show(runs)
    return f"The run {folder} is now the baseline."

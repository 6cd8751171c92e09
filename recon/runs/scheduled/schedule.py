"""Unattended runs into dated folders, fit for cron. docs/cluster.md describes them."""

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
from recon.runs.scheduled.history import GOOD, LOG, STATUS
from recon.storage.atomic import write_text

FAILED, DRIFTED, BUSY = 1, 3, 75
_CODES = {GOOD: 0, "failed": FAILED, "drifted": DRIFTED}
_SHOWN = 12


class Ending(NamedTuple):
    outcome: str
    summary: str = ""
    details: Sequence[str] = ()
    notes: Sequence[str] = ()  # for standard error, whatever the outcome
    checked: drift.Drift | None = None


def _how_to_accept(from_reference: bool, runs: Path, verify: Verify) -> str:
    if not from_reference:
        return f"If the new numbers are right, remove the link {runs / 'latest'}."
    advice = "run the same command once with the target `reference`"
    if verify.reference == "shipped":
        advice = f"set verify.reference in the config to a folder of your own, and {advice}"
    return f"If the new numbers are right, {advice}."


def _checked_for_drift(runs: Path, folder: Path, verify: Verify) -> Ending:
    ours = Tables(folder / "results")
    places = [verify.folder, *(run / "results" for run in history.good_runs(runs))]
    found = drift.compare(ours, map(Tables, places), verify)
    notes = [] if found.total else ["Not checked for drift, because it made no table of measures."]
    if tables := ", ".join(found.uncompared):
        notes.append(f"Not checked for drift, because no baseline has the same settings: {tables}.")
    if not (places[0] / CONFIG).is_file():
        notes.append(f"The reference {places[0]} was not used: it has no config.json to say how it was made.")
    if found.moved:
        named = " and ".join(str(one.folder) for one in found.moved_from)
        causes = [line for one in found.moved_from for line in drift.what_differs(ours, one)]
        summary = f" from {named} in {len(found.moved)} place(s)"
        advice = dict.fromkeys(
            _how_to_accept(one.folder == places[0], runs, verify) for one in found.moved_from
        )
        return Ending("drifted", summary, found.moved, [*causes, *notes, *advice], found)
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
    code, headline = _CODES[ending.outcome], f"The run {folder} {ending.outcome}{ending.summary}."
    entry = history.entry_of(folder, ending.outcome)
    entry, share = entry._replace(first=not (runs / "latest").exists()), ""
    if found := ending.checked:
        entry = entry._replace(largest_drift=found.largest, compared=found.compared, numbers=found.total)
        share = f": {found.compared} of its {found.total} numbers were compared with earlier ones"
        share += f", and {len(found.moved) or 'none'} moved" if found.compared else ""
    history.mark_report(folder, ending.outcome, share)
    history.record(runs, {folder.name: entry})
    write_text(folder / STATUS, "\n".join([headline, *ending.details, *ending.notes, ""]))
    if not code:
        _link_latest(runs, folder)
    print(headline, *ending.details[:_SHOWN], sep="\n", file=sys.stderr if code else sys.stdout)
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
        return FAILED
    if account.code:
        return _close(runs, folder, Ending("failed", details=failures.explained(account, folder)))
    if Records(folder / "results").manifest.get("status") != "complete":
        return _close(runs, folder, Ending("failed", details=["It did not make all that its targets need."]))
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
    if (runs / "latest").exists() and not (runs / "latest").is_symlink():
        raise InputError(f"{runs / 'latest'} is not a link, and is never replaced. Move it away.")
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

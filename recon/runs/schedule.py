"""Unattended runs into dated folders, fit for cron. docs/cluster.md describes them."""

import json
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.runs import events, launch
from recon.runs.config import resolve, scientific
from recon.runs.locks import FOLDER_LOCK, BusyError, exclusive
from recon.runs.manifest import last_config, write_manifest
from recon.runs.verify import differences, reference_folder
from recon.scans.table import find_table, read_scans
from recon.storage.atomic import write_text

FAILED, DRIFTED, BUSY = 1, 3, 75
_NAME, _STATUS = "%Y-%m-%dT%H%M%SZ", "status.txt"
_NOT_COMPARED = ("benchmark", "benchmark.kernels", "scaling", "scans")
_SHOWN = 12


def _run_folder(runs: Path) -> Path:
    """The newest if it never ended, and else a new one."""
    dated = sorted(path for path in runs.glob("????-??-??T??????Z") if path.is_dir())
    if dated and not (dated[-1] / _STATUS).exists():
        return dated[-1]
    moment = datetime.now(UTC)
    while (runs / moment.strftime(_NAME)).exists():
        moment += timedelta(seconds=1)
    (runs / moment.strftime(_NAME)).mkdir()
    return runs / moment.strftime(_NAME)


def _document(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes()) if path.is_file() else {}


def _baseline(runs: Path, config: Mapping[str, Any]) -> Path | None:
    """The reference if it was made with these settings, or else the last good run if that was."""
    reference, latest = reference_folder(config), runs / "latest" / "results"
    if _document(reference / "config.json") == scientific(config):
        return reference
    before = last_config(_document(latest / "manifest.json"))
    return latest / "tables" if before and scientific(before) == scientific(config) else None


def _outcome(runs: Path, folder: Path, settings: Mapping[str, Any]) -> tuple[int, str, list[str]]:
    if not (folder / "results").is_dir():
        return FAILED, "failed", ["It made no results."]
    manifest = _document(folder / "results" / "manifest.json")
    config = last_config(manifest) or resolve(settings)
    # Killed after its last job, a run has nothing left to do, and Snakemake then calls no handler.
    if manifest.get("status") != "complete":
        scans = read_scans(find_table(resolve(settings)["scans"], []))
        write_manifest({**resolve(settings), "results": str(folder / "results")}, "complete", scans)
    if (baseline := _baseline(runs, config)) is None:
        return 0, "succeeded; no earlier run has these settings, so it was not checked for drift", []
    tables = [
        path
        for path in sorted(folder.glob("results/tables/*.csv"))
        if path.stem not in _NOT_COMPARED and (baseline / path.name).exists()
    ]
    moved = [line for path in tables for line in differences(path, baseline / path.name, config["verify"])]
    if moved:
        return DRIFTED, f"drifted from {baseline} in {len(moved)} place(s)", moved
    return 0, f"succeeded; {len(tables)} table(s) agree with {baseline}", []


def _link_latest(runs: Path, folder: Path) -> None:
    link = runs / ".latest"
    link.unlink(missing_ok=True)
    link.symlink_to(folder.name)
    link.replace(runs / "latest")


def _run(runs: Path, settings: Mapping[str, Any], arguments: Sequence[str], lock: int) -> int:
    folder = _run_folder(runs)
    with exclusive(folder / FOLDER_LOCK) as folder_lock:
        with (folder / "run.log").open("a") as log:
            print(f"\n== start {datetime.now(UTC):%F %T}", file=log)
        here = {**settings, "results": "results"}
        account = launch.logged_snakemake(folder, here, arguments, [lock, folder_lock], folder / "run.log")
    if account.code < 0:
        print(f"The run {folder} was interrupted. The next one will resume it.", file=sys.stderr)
        return FAILED
    code, outcome, details = (
        (FAILED, "failed", events.failure(account, folder))
        if account.code
        else _outcome(runs, folder, settings)
    )
    headline = f"The run {folder} {outcome}."
    if not code:
        _link_latest(runs, folder)
    more = [f"More is in {folder / _STATUS} and {folder / 'run.log'}."] if code else []
    print(headline, *details[:_SHOWN], *more, sep="\n", file=sys.stderr if code else sys.stdout)
    write_text(folder / _STATUS, "\n".join([headline, *details, ""]))
    return code


def run_unattended(name: str, config_files: Sequence[Path], arguments: Sequence[str]) -> int:
    runs = launch.work_folder(name).absolute()
    settings = launch.user_settings(config_files, runs)
    if (runs / "latest").exists() and not (runs / "latest").is_symlink():
        raise InputError(f"{runs / 'latest'} is not a link, and is never replaced. Move it away.")
    try:
        with exclusive(runs / ".lock") as lock:
            return _run(runs, settings, arguments, lock)
    except BusyError as error:
        print(error, file=sys.stderr)
        return BUSY

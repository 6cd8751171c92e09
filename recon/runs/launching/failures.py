"""Why a run failed, in a few lines: in its jobs' words, or else the scheduler's, or Snakemake's."""

import itertools
import re
import shlex
from pathlib import Path

from recon.provenance.records import JOBS
from recon.runs.current import planned_files
from recon.runs.launching.events import Account, Event, is_of_this_run, lines_of
from recon.runs.schedulers import slurm, submitted

_LOG_LINES, _ERROR_LINES = 60, 10
_MORE_TIME = "Ask for more minutes with --set-resources {rule}:runtime=MINUTES"
_MORE_MEMORY = "Ask for more memory with --set-resources {rule}:mem_mb=MEGABYTES"
_OTHER_PARTITION = "Choose another partition with --set-resources {rule}:slurm_partition=NAME"
# By the schedulers' words for the ways in which they end a job.
_REMEDIES = {
    "PartitionTimeLimit|WallDurationPerJob": (
        "It asked for more time than is allowed there. A retry after a timeout asks for twice as much. "
        f"{_OTHER_PARTITION}, or ask for less with --set-resources {{rule}}:runtime=MINUTES"
    ),
    slurm.NEVER_STARTS: f"It would never start there, so it was cancelled. {_OTHER_PARTITION}",
    submitted.OUT_OF_TIME: _MORE_TIME,
    "OUT_OF_MEMORY|exceeded.*mem|mem.*exceeded|TERM_MEMLIMIT|memory usage limit": _MORE_MEMORY,
    "CANCELLED|DEADLINE|NODE_FAIL|BOOT_FAIL|PREEMPTED|TERM_OWNER|TERM_ADMIN": "Run the same command again",
    "(?i)held|error: ": "When that is mended, run the same command again",
}
_UNKNOWN_REMEDY = f"It may have met a limit. {_MORE_TIME}, or for more memory with {{rule}}:mem_mb=MEGABYTES"
_SLURM_STATE = r"SLURM status is: '(\w+)'"


def _own_words(job: Event, folder: Path) -> list[str]:
    # A job that never started still has the log of an earlier run.
    if not job.logs or not is_of_this_run(path := folder / job.logs[0], folder):
        return []
    lines = lines_of(path)
    # The failure starts as runs/jobs/script.py writes it, after all that the job printed.
    lines = list(itertools.dropwhile(lambda line: not line.startswith(("Error:", "Traceback")), lines))
    if len(lines) > _LOG_LINES:
        lines[_LOG_LINES // 2 : -_LOG_LINES // 2] = ["..."]
    return [*lines, f"(From {path})"] if lines else []


def _ending(job: Event, folder: Path) -> str:
    """In the scheduler's words. Our list lacks the job if its profile does not use our programs."""
    listed, stated = submitted.find(job.submission, folder), re.search(_SLURM_STATE, job.text)
    return listed.ending if listed and listed.ending else stated[1] if stated else ""


def _remedy(ending: str) -> str | None:
    return next((remedy for words, remedy in _REMEDIES.items() if re.search(words, ending)), None)


def _scheduler_log(job: Event, folder: Path) -> Path | None:
    """The file if it can be found, and otherwise its folder."""
    folders = [
        path for name in ("scheduler_logs", "slurm_logs") if (path := folder / ".snakemake" / name).exists()
    ]
    number = re.escape(job.submission.partition(".")[0])
    named = [
        path
        for one in folders
        for path in one.rglob("*")
        if number and re.search(rf"(^|\.o){number}\b", path.name)
    ]
    return next(iter([*map(folder.joinpath, job.logs[1:]), *named, *folders]), None)


def _ended_from_outside(job: Event, folder: Path) -> list[str]:
    if not job.submission and job.kind != "job":
        said = submitted.refusal(folder) or job.text.partition("For further error details")[0].strip()
        return [
            f"The scheduler did not take a job of the rule {job.rule}.",
            *said.splitlines()[:_ERROR_LINES],
        ]
    ending = _ending(job, folder)
    how = f"was ended by the scheduler: {ending.rstrip('.')}" if _remedy(ending) else "did not finish"
    said_so = f": {ending}" if ending and not _remedy(ending) else ""
    lines = [f"A job of the rule {job.rule} {how}{said_so}."]
    if log := _scheduler_log(job, folder):
        lines += [line for line in lines_of(log) if line.startswith(("slurmstepd", "=>> PBS"))][:2]
        lines.append(f"Its log is in {log}.")
    return [*lines, (_remedy(ending) or _UNKNOWN_REMEDY).format(rule=job.rule) + "."]


def _failed_jobs(account: Account, folder: Path) -> list[Event]:
    """The last failure of each job that no retry has mended."""
    done, failures = {job.job for job in account.of_kind("job done")}, account.of_kind("job failed")
    # Snakemake may report a failure twice, once without the executor's message.
    failed = {job.job: job for job in sorted(failures, key=lambda job: bool(job.text)) if job.job not in done}
    # It drops that message for jobs that share a submission, so our own list must tell what became of it.
    known = {job.submission for job in failures}
    shared = [job.id for job in submitted.failed(folder) if job.id not in known]
    silent = [job for job in failed.values() if not job.text]
    if silent and (shared or submitted.refusal(folder)):
        failed[silent[0].job] = silent[0]._replace(text="shared", submission=shared[-1] if shared else "")
    elif any(
        JOBS in text and re.search("empty output|Missing files", text) for text in account.texts("error")
    ):
        # Snakemake misses the record of a job that the scheduler has called a success.
        unfinished = (job for job in account.of_kind("job") if job.job not in done)
        failed = {job.job: job for job in (*unfinished, *(job for job in failed.values() if job.text))}
    return list(failed.values())


def _changed_file(folder: Path) -> list[str]:
    """A job on a cluster may fail on a changed file before it can say so."""
    try:
        if is_of_this_run(folder / planned_files.FILE, folder):
            planned_files.PlannedFiles(folder, with_configs=False).require_same_files()
    except planned_files.ChangedError as error:
        return [f"Error: {error}"]
    return []


def explained(account: Account, folder: Path) -> list[str]:
    if said := account.texts("refused") or _changed_file(folder):
        return said
    failed = _failed_jobs(account, folder)
    # Many jobs may fail for one slip, and their logs then differ only in the cell that they name.
    own = {words[-2]: words for job in reversed(failed) if (words := _own_words(job, folder))}
    said = [line for words in reversed(own.values()) for line in words]
    # Only an executor for clusters gives a message. One job of each rule stands for the others.
    for job in {job.rule: job for job in failed if job.text or job.kind == "job"}.values():
        if not said or _remedy(_ending(job, folder)):
            said += _ended_from_outside(job, folder)
    if account.code < 0:
        said.append(f"Snakemake was ended by signal {-account.code}. Run the same command again to resume.")
    errors = "\n".join(account.texts("error")).splitlines()
    if any("raise MissingRuleException" in line for line in errors):  # Snakemake 9.14 fails as it says so.
        return [f"No rule makes one of the targets in: {shlex.join(account.arguments)}"]
    if len(errors) > _ERROR_LINES:  # A list has its cause first, and a traceback last.
        errors[_ERROR_LINES - 3 : -3] = ["..."]
    # Without any event, Snakemake did not get as far as its logger.
    return said or errors or [line for line in lines_of(account.log) if line.strip()][-1:]

"""Wrappers for sbatch, sacct and squeue, which Snakemake's executor for Slurm finds first on its PATH.

That executor takes every state that it does not know for "running", and a job that is not listed too.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from recon.runs.schedulers import submitted
from recon.runs.schedulers.submitted import SubmittedJob, ask

WRAPPERS = Path(".snakemake", "slurm_wrappers")
COMMANDS = ("sbatch", "sacct", "squeue")
# NODE_FAIL is not among these, because that job may be requeued.
_FAILURES = ("BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT")
# The job has ended or is held after these, unless Slurm has queued it again.
_DOUBTFUL = ("PREEMPTED", "REVOKED", "SPECIAL_EXIT", "REQUEUE_HOLD", "RESV_DEL_HOLD", "LAUNCH_FAILED")
_HELD_AFTER_FAILURE = r"(?i)launch.failed.requeued.held|JobHoldMaxRequeue|user.env.retrieval.failed"
# A job with one of these reasons is pending until an administrator changes the rules. See `man squeue`.
NEVER_STARTS = (
    r"Partition(TimeLimit|Config)|(QOS|Assoc)(Max\w*Per(Job|Node)|Min)|MaxMemPerLimit"
    r"|BadConstraints|Invalid(Account|QOS)|(Account|QOS)NotAllowed"
)
_ASKS_STATES = r"JobIdRaw,State$|%i\|%T$"


def without_wrappers(path: str) -> str:
    return os.pathsep.join(folder for folder in path.split(os.pathsep) if not folder.endswith(str(WRAPPERS)))


def with_wrappers(path: str) -> str:
    """Write a wrapper for each of the commands that is on this PATH, and return one that has them first."""
    path, folder = without_wrappers(path), WRAPPERS.absolute()
    shutil.rmtree(folder, ignore_errors=True)
    if not (present := [name for name in COMMANDS if shutil.which(name, path=path)]):
        return path
    folder.mkdir(parents=True)
    for name in present:
        words = shlex.join([sys.executable, "-P", "-m", "recon.runs.schedulers", name])
        (folder / name).write_text(f'#!/bin/sh\nexec {words} "$@"\n')
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{path}"


def _sbatch(arguments: Sequence[str]) -> int:
    with submitted.submitting():
        done = subprocess.run(["sbatch", *arguments], capture_output=True, text=True, errors="replace")
        numbers = re.findall(r"(?m)^(?:Submitted batch job )?(\d+)(?:;(\S+))?\s*$", done.stdout)
        if done.returncode:
            submitted.save_refusal(done.stderr + done.stdout)
        elif numbers:
            submitted.save(SubmittedJob("slurm", *numbers[-1]))
    print(done.stdout, end="")
    print(done.stderr, end="", file=sys.stderr)
    return done.returncode


def _stuck(jobs: list[SubmittedJob], states: dict[str, str]) -> dict[str, str]:
    """Why each will not run again, among the jobs that wait or are in doubt."""
    doubtful = [job.id for job in jobs if states.get(job.id) in ("PENDING", *_DOUBTFUL) and not job.cluster]
    if not doubtful:
        return {}
    code, said = ask(
        "squeue", "--noheader", "--states=all", "--format=%i|%T|%r", f"--jobs={','.join(doubtful)}"
    )
    if code and "Invalid job id" not in said:
        return {}
    queue = {row[0]: row[1:] for row in (f"{line}||".split("|") for line in said.splitlines())}
    found = {}
    for job in doubtful:
        state, reason, *_ = queue.get(job, [states[job], ""])
        if state in _DOUBTFUL or re.search(f"{_HELD_AFTER_FAILURE}|{NEVER_STARTS}", reason):
            found[job] = state if state in _DOUBTFUL else reason
    return found


def _states(command: str, arguments: Sequence[str]) -> int:
    jobs = submitted.active()  # A job that is submitted from now on may be missing from the answer.
    done = subprocess.run([command, *arguments], stdout=subprocess.PIPE, text=True, errors="replace")
    if done.returncode:
        return done.returncode
    rows = (line.split("|") for line in done.stdout.splitlines() if "|" in line)
    stated = {row[0].strip(): row[1].strip() for row in rows}
    states = {job: state.partition(" ")[0].rstrip("+") for job, state in stated.items()}  # "CANCELLED by 0"
    stuck, listed = _stuck(jobs, states), {re.split(r"[_+]", job)[0] for job in states}
    submitted.cancel([job for job in jobs if job.id in stuck])
    for job in jobs:
        if job.id in stuck:
            states[job.id] = "CANCELLED"
            submitted.save(job._replace(ending=stuck[job.id]))
        elif states.get(job.id) in _FAILURES:
            submitted.save(job._replace(ending=stated[job.id]))
        elif states.get(job.id) == "COMPLETED":
            submitted.forget(job.id)
        elif command == "squeue" and job.id not in listed and not job.cluster:
            states[job.id] = "UNKNOWN"  # squeue has forgotten it, so its record must tell how it ended.
            submitted.forget(job.id)
    for job_id, state in states.items():
        print(f"{job_id}|{state}")
    return 0


def wrapped(command: str, arguments: Sequence[str]) -> int:
    os.environ["PATH"] = without_wrappers(os.environ["PATH"])
    if command == "sbatch" and any(word.startswith("--parsable") for word in arguments):
        return _sbatch(arguments)
    if any(re.search(_ASKS_STATES, word) for word in arguments):
        return _states(command, arguments)
    os.execvp(command, [command, *arguments])

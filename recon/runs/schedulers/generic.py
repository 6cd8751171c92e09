"""Submit to PBS, SGE or LSF, and tell a job's state, for Snakemake's executor cluster-generic."""

import os
import re
import shlex
import subprocess
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from recon.runs.schedulers import submitted
from recon.runs.schedulers.submitted import SubmittedJob, ask

_GONE = "it left the queue without an exit status"
# By which schedulers end a job. Unless it traps them, bash gives the status of its last command, often 0.
_SIGNALS = "HUP INT QUIT TERM USR1 USR2 XCPU XFSZ ALRM"


class State(NamedTuple):
    word: Literal["running", "success", "failed"]
    reason: str = ""
    stuck: bool = False  # whether it would stay in the queue for ever


_RUNNING = State("running")


def _field(text: str, pattern: str) -> str:
    """The last such field, since a job that was queued again has a record of each try."""
    return ["", *re.findall(rf"(?im)^\s*{pattern}[ \t]*(.*)", text)][-1].strip()


def _by_status(status: str, reason: str = "") -> State:
    if not status:
        return State("failed", reason or _GONE)
    if status == "0":
        return State("success")
    return State("failed", f"exit status {status}, {reason}" if reason else f"exit status {status}")


def _pbs(job: str) -> State:
    said = ask("qstat", "-f", job)[1]
    gone = re.search("Unknown Job|has finished|qstat: not found", said)
    if gone:
        said = ask("qstat", "-x", "-f", job)[1]
    said = said.replace("\n\t", "")  # It wraps long lines.
    state, comment = _field(said, "job_state ="), _field(said, "comment =")
    if gone or state in ("C", "F"):
        return _by_status(_field(said, "exit_status ="), comment)
    # A user or an operator who holds a job will release it. The server holds one that it cannot start.
    if state == "H" and not re.fullmatch("[uo]+", _field(said, "Hold_Types =")):
        return State("failed", comment or "it was held", stuck=True)
    return _RUNNING


def _sge(job: str) -> State:
    said = ask("qstat", "-j", job)[1]
    if reason := _field(said, r"error reason\s*\d*:"):
        return State("failed", reason, stuck=True)
    if not re.search("do not exist|qstat: not found", said):
        return _RUNNING
    account = ask("qacct", "-j", job)[1]
    failure = _field(account, "failed").partition(":")[2].strip()
    status = _field(account, "exit_status").partition(" ")[0]
    return State("failed", failure) if failure else _by_status(status)


def _lsf(job: str) -> State:
    said = ask("bjobs", "-noheader", "-o", "stat", job)[1].strip()
    if said.startswith("DONE"):
        return State("success")
    if said.startswith(("EXIT", "ZOMBI")):
        reason = ask("bjobs", "-noheader", "-o", "exit_reason", job)[1].strip().strip("-")
        return State("failed", reason or said)
    return State("failed", _GONE) if "not found" in said else _RUNNING


_STATES: dict[str, Callable[[str], State]] = {"pbs": _pbs, "sge": _sge, "lsf": _lsf}
# A site may print lines of its own around the job's number.
_NUMBERS = {"pbs": r"(?m)^(\d\S*)\s*$", "sge": r"(?m)^(?:Your job )?(\d+)\b", "lsf": r"Job <(\d+)>"}


def _leave_exit_status(script: Path, exit_file: Path) -> None:
    """Have the script write it, because schedulers soon forget. Directives at its top stay there."""
    lines = script.read_text().splitlines()
    first = next((k for k, line in enumerate(lines) if line.strip() and not line.startswith("#")), len(lines))
    if re.fullmatch(r"#!.*\b(ba|da|k|z)?sh\b.*", lines[0]):
        writing = shlex.quote(f"echo $? >{shlex.quote(str(exit_file))}")
        lines[first:first] = [f"trap {writing} EXIT", f"trap 'exit 143' {_SIGNALS}"]
        script.write_text("\n".join([*lines, ""]))


def submit(scheduler: str, command: Sequence[str]) -> int:
    """Snakemake reads standard output alone: the job's number, or else why it was refused."""
    with submitted.submitting():
        exit_file = (submitted.FOLDER / f"{uuid.uuid4().hex}.exit").absolute()
        _leave_exit_status(Path(command[-1]), exit_file)
        Path(".snakemake", "scheduler_logs").mkdir(exist_ok=True)
        try:
            done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        except OSError as error:
            done = subprocess.CompletedProcess(command, 1, "", f"{command[0]}: {error.strerror}")
        numbers = re.findall(_NUMBERS[scheduler], done.stdout)
        if done.returncode or not numbers:
            submitted.save_refusal(done.stdout + done.stderr)
            print(done.stdout + done.stderr)
            return 1
        submitted.save(SubmittedJob(scheduler, numbers[-1], exit_file=str(exit_file)))
    print(numbers[-1])
    return 0


def _exit_status(job: SubmittedJob) -> str:
    """Empty until the job has ended."""
    os.close(os.open(submitted.FOLDER, os.O_RDONLY))  # Over NFS, this shows files that are new in it.
    path = Path(job.exit_file)
    return path.read_text().strip() if path.exists() else ""


def _state(job: SubmittedJob) -> State:
    """Ask the scheduler, which may have queued a failed job again, and knows why it ended one."""
    if _exit_status(job) == "0":
        return State("success")
    state = _STATES[job.scheduler](job.id)
    return _by_status(_exit_status(job)) if state.reason == _GONE else state


def status(job_id: str) -> str:
    if not (job := submitted.find(job_id)) or job.ending:
        return "failed"
    state = _state(job)
    if state.stuck:
        submitted.cancel([job])
    if state.word == "failed":
        submitted.save(job._replace(ending=state.reason))
    elif state.word == "success":
        submitted.forget(job.id)
        Path(job.exit_file).unlink(missing_ok=True)
    return state.word

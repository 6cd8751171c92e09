"""Our list of the jobs that a run has submitted: a file for each, which is removed when it ends well."""

import contextlib
import json
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

FOLDER = Path(".snakemake", "submitted")
_CLOSED, _REFUSAL = "closed", "refusal.txt"
_CANCEL = {"slurm": "scancel", "pbs": "qdel", "sge": "qdel", "lsf": "bkill"}
# The schedulers' words for a job that has used up its time.
OUT_OF_TIME = "TIMEOUT|walltime|h_rt(?!,)|TERM_RUNLIMIT|run time limit"
_UNCLEAR = r"CANCELLED|h_rt|signal|after job|exit status 1[345]\d$|left the queue"
_IDS_AT_ONCE, _PATIENCE_SECONDS = 200, 60


class SubmittedJob(NamedTuple):
    scheduler: str
    id: str
    cluster: str = ""  # if Slurm has several
    exit_file: str = ""  # where its script leaves its exit status
    ending: str = ""  # in the scheduler's words, once it has failed


def _file(job_id: str, folder: Path = Path()) -> Path:
    return folder / FOLDER / f"{quote(job_id, safe='')}.job"


def _read(path: Path) -> SubmittedJob | None:
    with contextlib.suppress(OSError, ValueError):
        return SubmittedJob(*json.loads(path.read_bytes()))
    return None


def find(job_id: str, folder: Path = Path()) -> SubmittedJob | None:
    return _read(_file(job_id, folder))


def save(job: SubmittedJob) -> None:
    _file(job.id).write_text(json.dumps(job))


def forget(job_id: str) -> None:
    _file(job_id).unlink(missing_ok=True)


def _listed(folder: Path) -> list[SubmittedJob]:
    return list(filter(None, map(_read, (folder / FOLDER).glob("*.job"))))


def active(folder: Path = Path()) -> list[SubmittedJob]:
    return [job for job in _listed(folder) if not job.ending]


def failed(folder: Path) -> list[SubmittedJob]:
    """In the order in which they failed."""
    found = (job for job in _listed(folder) if job.ending)
    return sorted(found, key=lambda job: _file(job.id, folder).stat().st_mtime_ns)


def may_lack_time() -> bool:
    """False if all the jobs that failed did so for other reasons. More time might then exceed a limit."""
    endings = [job.ending for job in failed(Path())]
    return not endings or any(re.search(f"{OUT_OF_TIME}|{_UNCLEAR}", one) for one in endings)


def save_refusal(words: str) -> None:
    (FOLDER / _REFUSAL).write_text(words)


def refusal(folder: Path) -> str:
    """What the scheduler said when it last refused a job."""
    with contextlib.suppress(OSError):
        return (folder / FOLDER / _REFUSAL).read_text().strip()
    return ""


def ask(*words: str) -> tuple[int, str]:
    """A command's exit code, and all that it printed."""
    try:
        done = subprocess.run(
            words,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
        )
    except FileNotFoundError:
        return 127, f"{words[0]}: not found"
    except (OSError, subprocess.TimeoutExpired) as error:
        return 1, str(error)
    return done.returncode, done.stdout


def cancel(jobs: list[SubmittedJob]) -> None:
    for scheduler, cluster in {(job.scheduler, job.cluster) for job in jobs}:
        ids = [job.id for job in jobs if (job.scheduler, job.cluster) == (scheduler, cluster)]
        where = [f"--clusters={cluster}"] if cluster else []
        for first in range(0, len(ids), _IDS_AT_ONCE):
            ask(_CANCEL[scheduler], *where, *ids[first : first + _IDS_AT_ONCE])


@contextlib.contextmanager
def _locked(folder: Path, alone: bool) -> Iterator[None]:
    import fcntl

    with (folder / FOLDER / "lock").open("a+") as file:
        with contextlib.suppress(OSError):  # Some file systems have no such locks.
            fcntl.flock(file, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        yield


@contextlib.contextmanager
def submitting() -> Iterator[None]:
    """Submit a job and list it within this, so that a run which ends meanwhile cannot miss it."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    with _locked(Path(), alone=False):
        if (FOLDER / _CLOSED).exists():
            raise SystemExit("The run has ended.")
        yield


def begin(folder: Path) -> None:
    shutil.rmtree(folder / FOLDER, ignore_errors=True)
    (folder / FOLDER).mkdir(parents=True, exist_ok=True)


def end(folder: Path) -> None:
    """Cancel the jobs that have not ended, and take no more."""
    with contextlib.suppress(OSError), _locked(folder, alone=True):
        if not (folder / FOLDER / _CLOSED).exists():
            cancel(active(folder))
            (folder / FOLDER / _CLOSED).touch()

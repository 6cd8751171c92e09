"""Fork local jobs from one process that has imported the libraries, which takes longer than most jobs do."""

import atexit
import contextlib
import functools
import multiprocessing
import os
import re
import runpy
import signal
from multiprocessing import forkserver

_LIBRARIES = [
    "recon.runs.job",
    "snakemake.iocontainers",
    "snakemake.logging",
    "recon.studies.run",
    "recon.figures.sweeps",
    "recon.figures.warm_up",
]
_JOB = r"\.snakemake/scripts|multiprocessing\.forkserver"  # in its command line
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "GOTO", "NUMEXPR")}


@functools.cache
def start(python: str) -> bool:
    """It imports in the background. False if this machine cannot have one."""
    context, before = multiprocessing.get_context("forkserver"), dict(os.environ)
    context.set_executable(python)
    context.set_forkserver_preload(_LIBRARIES)
    os.environ.update(_ONE_THREAD)
    try:
        forkserver.ensure_running()
    except OSError:  # such as a temporary folder too long for a socket's name
        return False
    finally:
        os.environ.clear()
        os.environ.update(before)
    atexit.register(_stop)
    return True


def _stop() -> None:
    """Or else a run without jobs would wait for its imports."""
    with contextlib.suppress(OSError):
        os.kill(forkserver._forkserver._forkserver_pid, 9)  # type: ignore[attr-defined]


def _job(script: str) -> None:
    multiprocessing.set_start_method(None, force=True)  # for a user's own pools
    runpy.run_path(script, run_name="__main__")


def run(script: str) -> int:
    """With one thread. Returns its exit code."""
    process = multiprocessing.get_context("forkserver").Process(target=_job, args=(script,))
    process.start()
    process.join()
    return process.exitcode or 0


def interrupt(snakemake: int) -> None:
    """By its process id. It cancels its jobs on a cluster, but would wait for those on this machine."""
    import psutil

    with contextlib.suppress(psutil.Error):
        process, jobs = psutil.Process(snakemake), []
        for child in process.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                jobs += [child] if re.search(_JOB, " ".join(child.cmdline())) else []
        process.send_signal(signal.SIGINT)
        for job in jobs:
            with contextlib.suppress(psutil.Error):
                job.terminate()

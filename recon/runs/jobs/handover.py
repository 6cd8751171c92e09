"""Run a job in another process than its script's, which stays to watch it. Importing this must be quick.

So a job ends when Snakemake does, however that ends, and one that is killed can be reported.
"""

import contextlib
import json
import os
import select
import signal
import socket
import sys
from pathlib import Path
from typing import TypedDict

from recon.core.processes import is_running, kill_with_children

_SCRIPTS = ".snakemake/scripts"  # A local job's command line names a file in this folder.


def interrupt(snakemake: int) -> None:
    """By its process id. It cancels its jobs on a cluster, but would wait for those on this machine."""
    import psutil

    with contextlib.suppress(psutil.Error):
        process, jobs = psutil.Process(snakemake), []
        for child in process.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if _SCRIPTS in " ".join(child.cmdline()):
                    jobs.append(child)
        process.send_signal(signal.SIGINT)
        for job in jobs:
            with contextlib.suppress(psutil.Error):
                job.terminate()


# These are names in the environment.
SERVER = "RECON_JOB_SERVER"  # the path of the job server's socket, if `recon` has started one
SNAKEMAKE = "RECON_SNAKEMAKE"  # the id of the process that starts the job
ON_NODE = "RECON_ON_NODE"  # set if that process has read the config again, as on a cluster
_SECONDS_BETWEEN_LOOKS = 0.2
is_apart = False  # whether this is the process that does the work


class Request(TypedDict):
    script: str
    folder: str
    environment: dict[str, str]


def _wait_for(descriptor: int, seconds: float = _SECONDS_BETWEEN_LOOKS) -> bool:
    """Whether it can be read by then. Exits if Snakemake has ended, for another run may then begin."""
    if select.select([descriptor], [], [], seconds)[0]:
        return True
    if SNAKEMAKE in os.environ and not is_running(int(os.environ[SNAKEMAKE])):
        sys.exit("Error: Snakemake has ended, so this job is stopped.")
    return False


def _hand_over(script: str, address: str) -> int | None:
    """Have the server run it with our streams and environment. If we exit, the server ends the job."""
    request = Request(script=script, folder=str(Path.cwd()), environment=dict(os.environ))
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(address)
            socket.send_fds(server, [b"\n"], [0, 1, 2])
            server.sendall(json.dumps(request).encode() + b"\n")
            if not server.recv(1):
                return None
        except OSError:
            return None
        while not _wait_for(server.fileno()):
            pass
        return int(server.recv(16) or 1)


def _fork() -> int | None:
    """Returns None in the child, which goes on with the script."""
    reading, writing = os.pipe()  # The child's end closes as it exits.
    if not (child := os.fork()):
        return None
    os.close(writing)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        # The child's own children may keep the pipe open.
        while not _wait_for(reading):
            if (ended := os.waitpid(child, os.WNOHANG))[0]:
                return os.waitstatus_to_exitcode(ended[1])
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except BaseException:
        kill_with_children(child)
        raise


def run_apart(script: str, may_hand_over: bool) -> int | None:
    """Returns the job's exit code, or minus the signal that ended it. The working process gets None."""
    if is_apart:
        return None
    address = os.environ.pop(SERVER, None)
    if address and may_hand_over and (code := _hand_over(script, address)) is not None:
        return code
    return _fork()

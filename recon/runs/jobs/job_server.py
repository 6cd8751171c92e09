"""Fork local jobs from one process that has imported the libraries, which takes longer than most jobs do.

    python -m recon.runs.jobs.job_server DESCRIPTOR

It listens on the socket with that descriptor, and ends, with its jobs, when its standard input is closed.
Snakemake starts each script as usual, and the script hands itself over: see handover.py.
"""

import contextlib
import importlib
import json
import multiprocessing
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from recon.core.processes import kill_with_children
from recon.core.threads import usable_cores
from recon.provenance.code import every_source, library_versions
from recon.runs.jobs import handover

_LIBRARIES = (
    "recon.runs.jobs.script",
    "recon.runs.jobs.record",
    "snakemake.script",
    "recon.studies.compute.measuring",
    "recon.figures.drawing",
    "recon.figures.warm_up",
)
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "GOTO", "NUMEXPR")}


@contextlib.contextmanager
def serving(environment: Mapping[str, str], locks: Sequence[int]) -> Iterator[dict[str, str]]:
    """Yield the variables by which jobs find the server. It and its jobs hold these locks too."""
    with contextlib.ExitStack() as stack:
        try:
            address = str(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="recon-")), "jobs"))
            listener = stack.enter_context(socket.socket(socket.AF_UNIX))
            listener.bind(address)
        except OSError:  # The temporary folder may be too long for a socket's name.
            yield {}
            return
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # A job meets the same fault in its own process, and reports it.
            env={**environment, **_ONE_THREAD},
            pass_fds=[listener.fileno(), *locks],
        )
        listener.close()
        with server:
            try:
                yield {handover.SERVER: address}
            finally:
                server.kill()  # It may still be importing.


def _run(request: handover.Request, streams: Sequence[int]) -> None:
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    tempfile.tempdir = None
    multiprocessing.set_start_method(None, force=True)  # A user's function may choose its own.
    handover.is_apart = True
    sys.argv = [request["script"]]
    runpy.run_path(request["script"], run_name="__main__")


def _attend(client: socket.socket) -> None:
    """Run one job, and end it if its client or the run ends first."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _, streams, _, _ = socket.recv_fds(client, 1, 3)
    with client.makefile("r") as lines:
        request = json.loads(lines.readline())
    client.sendall(b"+")  # This says that the job is taken.
    job = multiprocessing.get_context("fork").Process(target=_run, args=(request, streams))
    job.start()
    while job.is_alive():
        # The job's own children may keep its sentinel open, so this also looks from time to time.
        ready = select.select([job.sentinel, client, sys.stdin], [], [], 1)[0]
        if job.pid and (client in ready or sys.stdin in ready):
            kill_with_children(job.pid)
        if ready:
            job.join()
    client.sendall(f"{job.exitcode}\n".encode())


def main() -> None:
    listener = socket.socket(fileno=int(sys.argv[1]))
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def is_called() -> bool:
        return sys.stdin not in select.select([listener, sys.stdin], [], [])[0]

    # With a core to spare, the imports overlap the planning. Otherwise they wait for the first job.
    if usable_cores() == 1 and not is_called():
        return
    # Jobs compare these with what the run was planned with, in case a file changes from here on.
    every_source()
    library_versions()
    for name in _LIBRARIES:
        importlib.import_module(name)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The system then clears away the children that end.
    while is_called():
        with listener.accept()[0] as client:
            if os.fork() == 0:
                try:
                    listener.close()
                    _attend(client)
                finally:
                    os._exit(0)


if __name__ == "__main__":
    main()

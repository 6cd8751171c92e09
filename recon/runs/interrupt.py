"""Stop a run as Ctrl-C does."""

import contextlib
import signal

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

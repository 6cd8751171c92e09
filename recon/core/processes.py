"""Other processes of this machine, by their ids. psutil loads on first use, so that jobs start quickly."""

import contextlib


def is_running(process: int) -> bool:
    """False once it has ended, even if it stays listed until its parent asks after it."""
    import psutil

    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.AccessDenied)


def kill_with_children(process: int) -> None:
    """Kill a process and the workers that it has started."""
    import psutil

    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(process)
        for one in (parent, *parent.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                one.kill()

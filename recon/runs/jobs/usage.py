"""What a job has used, as the last line of its log says it."""

import re
import resource
import sys
import time
from pathlib import Path


def peak_bytes() -> int:
    """The most memory that this process has held."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would count the parent's peak too.
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024


def last_line(with_children: bool) -> str:
    """A user's functions and programs run in children. The memory of the largest is added to the job's."""
    seconds, held = time.process_time(), peak_bytes()
    if with_children:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds += children.ru_utime + children.ru_stime
        held += children.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f"Used {seconds:.1f} s of processor time and {held / 2**20:.0f} MB."


def processor_seconds(logs: Path) -> float:
    """Of the jobs that ended well."""
    used = (
        re.findall(rb"(?m)^Used ([\d.]+) s of processor", log.read_bytes()) for log in logs.rglob("*.log")
    )
    return sum(float(found[-1]) for found in used if found)

"""What Snakemake takes for granted, and a container or a cluster may lack."""

import getpass
import os
import subprocess
import tempfile
from pathlib import Path


def _can_cache() -> bool:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return False
    return True


def environment(folder: Path) -> dict[str, str]:
    """This process's, with a PATH, a user's name and a place for caches."""
    found = {"PATH": os.defpath, **os.environ}
    try:
        getpass.getuser()
    except (KeyError, OSError):
        found["USER"] = str(os.getuid())
    if not _can_cache():
        found["XDG_CACHE_HOME"] = str(folder.absolute() / ".snakemake" / "cache")
        found.setdefault("MPLCONFIGDIR", found["XDG_CACHE_HOME"])
    return found


def has_slurm_accounting() -> bool:
    try:
        asked = subprocess.run(["sacct", "--noheader", "--starttime=now"], capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return asked.returncode == 0

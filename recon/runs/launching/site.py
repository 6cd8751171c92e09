"""What Snakemake takes for granted, and a container or a cluster may lack."""

import contextlib
import getpass
import os
import shlex
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from recon.core.errors import InputError
from recon.core.paths import private_temporary_folder
from recon.provenance.checksums import digest
from recon.runs.jobs import handover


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


def python(environment: Mapping[str, str]) -> str:
    """The path of this Python, through a link if a shell would misread it.

    Snakemake and its executors put that path into commands without quotes.
    """
    if shlex.quote(sys.executable) == sys.executable or not Path(sys.executable).is_relative_to(sys.prefix):
        return sys.executable
    # A cluster's nodes see the home folder, so that comes first.
    cache = Path(environment.get("XDG_CACHE_HOME") or Path.home() / ".cache", "spline-recon")
    for place in (lambda: cache, private_temporary_folder):
        with contextlib.suppress(OSError):
            link = place() / f"python-{digest(sys.prefix)}"
            link.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(FileExistsError):
                link.symlink_to(sys.prefix)
            if shlex.quote(found := str(link / Path(sys.executable).relative_to(sys.prefix))) == found:
                return found
    raise InputError(
        f"Snakemake cannot start jobs with {sys.executable}, because of the spaces or signs in that path. "
        "Set XDG_CACHE_HOME to a folder without any, for a link to it."
    )


def tell_jobs(is_planning: bool) -> None:
    """Set the variables that jobs and the profiles need, in the process of Snakemake's that starts them."""
    os.environ["RECON_PYTHON"], os.environ[handover.SNAKEMAKE] = sys.executable, str(os.getpid())
    if not is_planning:
        os.environ[handover.ON_NODE] = "1"
        os.environ.pop(handover.SERVER, None)  # It would run the job outside the scheduler's limits.

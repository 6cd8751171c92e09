"""Start Snakemake on the packaged workflow, in a folder of the user's."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from recon.atomic import require_writable, write_text
from recon.errors import InputError
from recon.runs.config import merged, read_config, resolve
from recon.runs.home import HOME
from recon.scans.table import find_table, read_scans

FOLDER_LOCK = Path(".snakemake", "recon.lock")
_PROFILES = HOME / "workflow" / "profiles"


class BusyError(InputError):
    """Another run holds the folder."""


@contextlib.contextmanager
def exclusive(lock: Path) -> Iterator[int]:
    """A lock that the kernel releases when its holders die, so that a kill leaves nothing to unlock."""
    import fcntl

    require_writable(lock)
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BusyError(f"Another run is under way: it holds {lock}.") from None
        yield file.fileno()


def user_settings(config_files: Sequence[Path], folder: Path) -> dict[str, Any]:
    """The config files merged and checked. The paths of inputs are made to hold in any folder."""
    changes: dict[str, Any] = {}
    for path in config_files:
        changes = merged(changes, read_config(path))
    config = resolve(changes)
    own = folder / config["scans"]
    table = own.absolute() if own.is_file() else find_table(config["scans"], config_files)
    read_scans(table)
    if table and not table.is_relative_to(HOME):
        changes["scans"] = str(table)
    if config["verify"]["reference"] != "shipped":
        changes["verify"]["reference"] = str(Path(config["verify"]["reference"]).expanduser().absolute())
    return changes


def _options(arguments: Sequence[str]) -> list[str]:
    """With `--profile slurm` meaning ours, and all cores unless the user says how to run."""
    words = [
        part
        for word in arguments
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    for index, word in enumerate(words[1:], 1):
        if words[index - 1] in ("--profile", "--workflow-profile"):
            found = [place for place in (Path(word), _PROFILES / word) if (place / "config.yaml").is_file()]
            words[index] = str(found[0].absolute()) if found else word
    # Snakemake would list each job's inputs, which are mostly our source files. On a cluster it must,
    # because the same setting hides where a failed job's log is.
    loud = r"-[nqpe]|--(dry-?run|quiet|verbose|printshellcmds|profile|workflow-profile|executor)"
    if "SNAKEMAKE_PROFILE" not in os.environ and not any(re.match(loud, word) for word in words):
        words += ["--quiet", "rules", "host", "reason"]
    said = any(re.match(r"-[cje]|--(cores|jobs|profile|workflow-profile|executor)", word) for word in words)
    return words if said or "SNAKEMAKE_PROFILE" in os.environ else [*words, "--cores", "all"]


def snakemake(
    folder: Path,
    settings: Mapping[str, Any],
    arguments: Sequence[str],
    locks: Sequence[int],
    log: IO[str] | None = None,
) -> int:
    """Run under our locks, which replace Snakemake's and last as long as it does."""
    config = folder.absolute() / ".snakemake" / "settings.json"
    write_text(config, json.dumps(settings))
    ours = [
        "--nolock",
        "--rerun-incomplete",
        "--snakefile",
        str(HOME / "Snakefile"),
        "--directory",
        str(folder.absolute()),
    ]
    command = [sys.executable, "-m", "snakemake", *_options(arguments), *ours, "--configfile", str(config)]
    with subprocess.Popen(
        command, stdout=log, stderr=log, stdin=subprocess.DEVNULL, pass_fds=locks
    ) as process:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            return process.wait()
        except KeyboardInterrupt:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)  # a terminal interrupts Snakemake too
            process.send_signal(signal.SIGINT)  # on which it cancels its jobs
            process.wait()
            raise
        finally:
            signal.signal(signal.SIGTERM, previous)


def work_folder(name: str) -> Path:
    if name.startswith("-") or Path(name).is_file():
        raise InputError(f"The first argument must be the folder to work in, not {name!r}.")
    return Path(name).expanduser()


def reproduce(name: str, config_files: Sequence[Path], arguments: Sequence[str]) -> int:
    folder = work_folder(name)
    settings = user_settings(config_files, folder)
    require_writable(folder / resolve(settings)["results"] / "manifest.json")
    with exclusive(folder / FOLDER_LOCK) as lock:
        code = snakemake(folder, settings, arguments, [lock])
    return code if code >= 0 else 128 - code

"""What a run is made with: the code, the libraries, the machine, the config and the user's files."""

import contextlib
import json
import os
import platform
import re
import subprocess
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

from recon._version import __version__
from recon.core.paths import ROOT, is_installed
from recon.core.threads import usable_cores
from recon.phantoms.catalogue import files_of
from recon.provenance.checksums import Checksums
from recon.provenance.code import every_source
from recon.provenance.manifest import Run
from recon.runs.config.model import Config
from recon.scans.table import ScanRow
from recon.storage.integrity import checksum_of_input
from recon.studies.user import probing

CONFIG_FOLDER = "RECON_CONFIG_FOLDER"  # in the environment, since Snakemake gets a copy of the user's config


def _git(folder: Path, *arguments: str) -> str:
    """Empty if it fails. Our clone may be another user's: its code is running, so it is trusted already."""
    words = ["git", "-c", f"safe.directory={ROOT.resolve()}", "--no-optional-locks", "-C", str(folder)]
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        return subprocess.run([*words, *arguments], capture_output=True, text=True, check=True).stdout.strip()
    return ""


def _commit_in(folder: Path) -> str | None:
    head = _git(folder, "rev-parse", "HEAD")
    return head + ("+changes" if _git(folder, "status", "--porcelain", "-uno") else "") if head else None


def commit() -> str | None:
    """That of spline-recon."""
    if (ROOT / ".git").exists():
        return _commit_in(ROOT)
    with contextlib.suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("spline-recon").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def user_commit(config: Config) -> str | None:
    """That of the repository which holds the user's code, or else their config."""
    codes = [entry.code for _, entry in config.code_entries()]
    folders = [
        Path(code.folder) if code.folder else file.parent for code in codes for file in code.source_files[:1]
    ]
    for folder in dict.fromkeys([*folders, Path(os.environ.get(CONFIG_FOLDER, "."))]):
        top = _git(folder, "rev-parse", "--show-toplevel")
        if top and Path(top) != ROOT.resolve() and not is_installed(folder.resolve()):
            return _commit_in(folder)
    return None


def machine() -> dict[str, str | int]:
    processor = platform.processor()
    with contextlib.suppress(OSError):
        named = re.search(r"model name\s*:\s*(.*)", Path("/proc/cpuinfo").read_text())
        processor = named[1] if named else processor
    return {
        "system": platform.platform(),
        "processor": processor,
        "cores": usable_cores(),
        "memory_gb": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30),
        "python": platform.python_version(),
    }


def _seeds(content: object, place: str = "") -> Iterator[tuple[str, object]]:
    if isinstance(content, Mapping):
        for key, value in content.items():
            yield from [(place + key, value)] if key == "seed" else _seeds(value, f"{place}{key}.")


def _users_files(config: Config, scans: Mapping[str, ScanRow]) -> Checksums:
    """Without their folders, and a scan's by number, because a path may name a patient."""
    found: Checksums = {}
    for stem, scan in scans.items():
        found |= {f"scan {stem}, file {k}": checksum for k, checksum in enumerate(scan.checksums(), 1)}
    for _, entry in config.code_entries():
        name = entry.code.name
        found[name] = probing.checksum(entry.code.source_files)
        for file in map(Path, entry.options.inputs):
            found[f"{name}, {file.name}"] = checksum_of_input(file)
    for name, phantom in config.own_phantoms.items():
        found |= {f"phantom {name}, {file.name}": checksum_of_input(file) for file in files_of(phantom)}
    return found


def this_run(config: Config, scans: Mapping[str, ScanRow]) -> Run:
    return Run(
        version=__version__,
        commit=commit(),
        user_commit=user_commit(config),
        machine=machine(),
        packages=dict(sorted((found.name or "", found.version) for found in metadata.distributions())),
        seeds=dict(_seeds(config.as_stated())),
        config=config.publishable(),
        inputs=every_source() | _users_files(config, scans),
    )

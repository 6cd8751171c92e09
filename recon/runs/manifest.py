"""What a run was made from and what it made, with checksums."""

import contextlib
import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from recon import integrity
from recon._version import __version__
from recon.atomic import write_text
from recon.errors import DamagedStoreError, InputError
from recon.runs.home import HOME, PACKAGE
from recon.runs.job import how_to_rebuild
from recon.threads import usable_cores

_NOT_RESULTS = ("cache", "logs", "reference", "manifest.json", "README.md")


def _outputs(folder: Path, top: bool = True) -> Iterator[Path]:
    """Files, and stores taken whole."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.name.startswith(".") or (top and path.name in _NOT_RESULTS):
            continue
        yield from _outputs(path, False) if path.is_dir() and path.suffix != ".zarr" else [path]


def damaged_stores(results: str | Path) -> list[DamagedStoreError]:
    found = []
    for path in _outputs(Path(results)):
        try:
            if path.is_dir():
                integrity.check(path)
        except DamagedStoreError as error:
            found.append(error)
        except (InputError, OSError):  # A job that needs it will say why it cannot be read.
            pass
    return found


def warn_of_damage(results: str) -> None:
    """Snakemake judges by dates, and would call a damaged store up to date."""
    for error in damaged_stores(results):
        print(f"Warning: {how_to_rebuild(error)}", file=sys.stderr)


def _checksum(path: Path) -> str | None:
    """A store's index holds the checksums of all its other files."""
    with contextlib.suppress(OSError):
        return integrity.file_checksum(path / integrity.INDEX if path.is_dir() else path)
    return None


def _commit() -> str | None:
    def git(*arguments: str) -> str:
        return subprocess.run(
            ["git", "-C", HOME, *arguments], capture_output=True, text=True, check=True
        ).stdout.strip()

    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        if (HOME / ".git").exists():
            return git("rev-parse", "HEAD") + (
                "+changes" if git("--no-optional-locks", "status", "--porcelain", "-uno") else ""
            )
    with contextlib.suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("spline-recon").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def machine() -> dict[str, Any]:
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


def _seeds(content: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items() if isinstance(content, Mapping) else ():
        yield from [(place + key, value)] if key == "seed" else _seeds(value, f"{place}{key}.")


def _code(folders: Iterable[Path]) -> dict[str, str | None]:
    kinds = (".py", ".yaml", ".smk", ".rst")
    return {
        path.relative_to(folder.parent).as_posix(): _checksum(path)
        for folder in folders
        for path in sorted(folder.rglob("*"))
        if path.suffix in kinds and "bundled" not in path.relative_to(folder).parts
    }


def write_manifest(config: Mapping[str, Any], status: str, scans: Mapping[str, Any]) -> None:
    results = Path(config["results"])
    # Scans and their table are listed by name, because a path may name a patient.
    scanned = {
        f"scan {stem}, file {k}": _checksum(Path(file))
        for stem, scan in scans.items()
        for k, file in enumerate(scan.inputs(), 1)
    }
    manifest = {
        "format_version": 1,
        "status": status,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "version": __version__,
        "commit": _commit(),
        "machine": machine(),
        "packages": dict(sorted((found.name or "", found.version) for found in metadata.distributions())),
        "seeds": dict(_seeds(config)),
        "config": {**config, "scans": Path(config["scans"]).name},
        "inputs": {
            "Snakefile": _checksum(HOME / "Snakefile"),
            **_code([PACKAGE, HOME / "workflow"]),
            **scanned,
        },
        "outputs": {path.relative_to(results).as_posix(): _checksum(path) for path in _outputs(results)},
    }
    try:
        write_text(results / "manifest.json", json.dumps(manifest, indent=1) + "\n")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        if status == "complete":
            sys.exit(1)

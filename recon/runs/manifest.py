"""A folder's outputs, with their checksums and the settings and code that made each."""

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

from recon._version import __version__
from recon.core.errors import InputError
from recon.core.paths import PACKAGE, ROOT
from recon.core.threads import usable_cores
from recon.phantoms.catalogue import files_of
from recon.runs import provenance
from recon.runs.config import publishable
from recon.runs.outputs import outputs
from recon.runs.provenance import checksum
from recon.storage.atomic import write_text
from recon.storage.integrity import checksum_of_input
from recon.studies import user_code


def commit() -> str | None:
    def git(*arguments: str) -> str:
        return subprocess.run(
            ["git", "-C", ROOT, *arguments], capture_output=True, text=True, check=True
        ).stdout.strip()

    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        if (ROOT / ".git").exists():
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
    kinds = (".py", ".yaml", ".smk", ".html", ".css")
    return {
        path.relative_to(folder.parent).as_posix(): checksum(path)
        for folder in folders
        for path in sorted(folder.rglob("*"))
        if path.suffix in kinds and "bundled" not in path.relative_to(folder).parts
    }


def _this_run(config: Mapping[str, Any], scans: Mapping[str, Any]) -> dict[str, Any]:
    # Scans are listed by name, because a path may name a patient.
    scanned = {
        f"scan {stem}, file {k}": checksum(Path(file))
        for stem, scan in scans.items()
        for k, file in enumerate(scan.inputs(), 1)
    }
    for section in ("methods", "measures"):
        named = [entry["function"] for entry in config.get(section, {}).values() if "function" in entry]
        scanned |= {user_code.short_name(reference): user_code.checksum(reference) for reference in named}
    for name, entry in config["phantoms"].items():
        scanned |= {f"phantom {name}, {file.name}": checksum_of_input(file) for file in files_of(entry)}
    return {
        "version": __version__,
        "commit": commit(),
        "machine": machine(),
        "packages": dict(sorted((found.name or "", found.version) for found in metadata.distributions())),
        "seeds": dict(_seeds(config)),
        "config": publishable(config),
        "inputs": {
            "Snakefile": checksum(ROOT / "Snakefile"),
            **_code([PACKAGE, ROOT / "workflow"]),
            **scanned,
        },
    }


def _shared(runs: list[Any]) -> dict[str, Any]:
    """What all these maps say alike."""
    found = {}
    for key in runs[0]:
        values = [run.get(key, ...) for run in runs]
        if all(value == values[0] for value in values):
            found[key] = values[0]
        elif all(isinstance(value, Mapping) for value in values):
            found[key] = _shared(values)
    return found


def _manifest(config: Mapping[str, Any], status: str, scans: Mapping[str, Any]) -> dict[str, Any]:
    results = Path(config["results"])
    last = provenance.record_run(results, _this_run(config, scans))
    checksums = {path.relative_to(results).as_posix(): checksum(path) for path in outputs(results)}
    jobs = {name: provenance.made_by(results, name, present) for name, present in checksums.items()}
    names = dict.fromkeys([last, *(job["run"] for job in jobs.values() if job)])
    runs = {name: run for name in names if (run := provenance.run_named(results, name))}
    return {
        "format_version": 2,
        "status": status,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        **_shared(list(runs.values())),
        "outputs": checksums,
        "made_by": jobs,
        "last_run": last,
        "runs": runs,
    }


def last_config(manifest: Mapping[str, Any]) -> dict[str, Any] | None:
    """Version 1 knew of one run only."""
    return (manifest["runs"][manifest["last_run"]] if "runs" in manifest else manifest).get("config")


def write_manifest(config: Mapping[str, Any], status: str, scans: Mapping[str, Any]) -> None:
    try:
        manifest = _manifest(config, status, scans)
        write_text(Path(config["results"], "manifest.json"), json.dumps(manifest, indent=1) + "\n")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        if status != "failed":
            sys.exit(1)

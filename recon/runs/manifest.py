"""A folder's outputs, with their checksums and the settings and code that made each."""

import contextlib
import json
import os
import platform
import re
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from recon._version import __version__
from recon.core.paths import PACKAGE, ROOT
from recon.core.threads import usable_cores
from recon.phantoms.catalogue import files_of
from recon.runs.config import publishable
from recon.runs.outputs import outputs
from recon.runs.provenance import MANIFEST, Records, checksum, digest
from recon.scans.table import Scan
from recon.storage.atomic import write_text
from recon.storage.integrity import checksum_of_input
from recon.studies import user_code


def commit() -> str | None:
    def git(*arguments: str) -> str:
        # The clone may be another user's. Its code is running, so it is trusted already.
        words = ["git", "-c", f"safe.directory={ROOT.resolve()}", "-C", str(ROOT), *arguments]
        return subprocess.run(words, capture_output=True, text=True, check=True).stdout.strip()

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


def _this_run(config: Mapping[str, Any], scans: Mapping[str, Scan]) -> dict[str, Any]:
    # Scans are listed by name, because a path may name a patient.
    scanned = {
        f"scan {stem}, file {k}": found
        for stem, scan in scans.items()
        for k, found in enumerate(scan.checksums(), 1)
    }
    for section in ("methods", "measures"):
        for entry in (entry for entry in config.get(section, {}).values() if "function" in entry):
            name, inputs = (
                user_code.short_name(entry["function"]),
                map(Path, user_code.declared_inputs(entry)),
            )
            scanned[name] = user_code.checksum(entry["function"])
            scanned |= {f"{name}, {file.name}": checksum_of_input(file) for file in inputs}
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


def _manifest(records: Records, run: Mapping[str, Any], status: str) -> dict[str, Any]:
    last = digest(run)
    known = {**records.manifest.get("runs", {}), last: run}
    names = [records.name(path) for path in outputs(records.results)]
    jobs = {name: records.made_by(name) for name in names}
    used = dict.fromkeys([last, *(job.get("run") for job in jobs.values() if job)])
    runs = {name: known[name] for name in used if name in known}
    return {
        "format_version": 2,
        "status": status,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        **_shared(list(runs.values())),
        "read": {name: state for job in jobs.values() if job for name, state in job.get("read", {}).items()},
        "outputs": {name: records.checksum(name) for name in names},
        "made_by": jobs,
        "last_run": last,
        "runs": runs,
    }


def run_that_made(manifest: Mapping[str, Any], output: str) -> Mapping[str, Any]:
    """The last run if the output has no record. Version 1 knew of one run only."""
    name = (manifest.get("made_by", {}).get(output) or {}).get("run")
    runs = manifest.get("runs", {})
    return runs.get(name) or runs.get(manifest.get("last_run")) or manifest


def write_manifest(config: Mapping[str, Any], status: str, scans: Mapping[str, Scan]) -> None:
    records = Records(config["results"])
    run = json.loads(json.dumps(_this_run(config, scans)))
    write_text(records.results / MANIFEST, json.dumps(_manifest(records, run, status), indent=1) + "\n")
    for file in records.loose_files:
        file.unlink(missing_ok=True)

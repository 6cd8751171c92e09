"""The manifest: a folder's outputs, each with its record and the run that made it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, TypedDict

from recon.provenance.checksums import TRAINED, WEIGHTS, Checksums, digest
from recon.provenance.reads import shareable
from recon.provenance.records import ASIDE, FOLDER, MANIFEST, Record, Records, read_json
from recon.storage.atomic import write_text

FORMAT_VERSION = 2
Status = Literal["complete", "incomplete", "failed"]
_RUNS = f"{FOLDER}/runs"
_NOT_RESULTS = ("cache", "logs", "reference", "manifest.json", "README.md", WEIGHTS, ASIDE)


def outputs(folder: Path, top: bool = True) -> Iterator[Path]:
    """Files, and stores and trainings taken whole."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        is_link_to_training = path.suffix == TRAINED and path.is_symlink()
        if path.name.startswith(".") or is_link_to_training or (top and path.name in _NOT_RESULTS):
            continue
        yield from outputs(path, False) if path.is_dir() and path.suffix not in (".zarr", TRAINED) else [path]


class Run(TypedDict):
    """What all the jobs of one run share."""

    version: str
    commit: str | None
    user_commit: str | None  # of the repository that holds their code or their config
    machine: dict[str, str | int]
    packages: dict[str, str]
    seeds: dict[str, object]
    config: Mapping[str, object]
    inputs: Checksums  # of our code and the user's files


def record_run(results: Path, run: Run) -> str:
    """Returns the name by which its jobs' records refer to it."""
    name = digest(run)
    write_text(results / _RUNS / f"{name}.json", json.dumps(run))
    return name


def _shared(runs: Sequence[Mapping]) -> dict[str, object]:
    """What all these maps say alike."""
    found: dict[str, object] = {}
    for key in runs[0]:
        values = [run.get(key, ...) for run in runs]
        if all(value == values[0] for value in values):
            found[key] = values[0]
        elif all(isinstance(value, Mapping) for value in values):
            found[key] = _shared(values)
    return found


def _listed(record: Record | None) -> Record | None:
    return record | {"read": shareable(record.get("read", {}))} if record else None


def write_manifest(records: Records, last_run: str, status: Status) -> None:
    files = {path.stem: path for path in (records.results / _RUNS).glob("*.json")}
    names = [records.name(path) for path in outputs(records.results)]
    made_by = {name: _listed(records.made_by(name)) for name in names}
    runs = {}
    for name in dict.fromkeys([last_run, *(record.get("run") for record in made_by.values() if record)]):
        if run := read_json(files[name]) if name in files else records.manifest.get("runs", {}).get(name):
            runs[name] = run
    manifest = {
        "format_version": FORMAT_VERSION,
        "status": status,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        **_shared(list(runs.values()) or [{}]),
        "read": shareable(records.read(names)),
        "outputs": {name: records.checksum(name) for name in names},
        "made_by": made_by,
        "last_run": last_run,
        "runs": runs,
    }
    write_text(records.results / MANIFEST, json.dumps(manifest, indent=1) + "\n")
    for name in files.keys() - runs.keys():
        files[name].unlink(missing_ok=True)


def is_listed(records: Records) -> bool:
    """Whether the manifest has every record that the jobs have left."""
    listed = records.manifest.get("made_by", {})
    return all(listed.get(name) == _listed(records.made_by(name)) for name in records.by_output)


def run_that_made(manifest: Mapping, output: str) -> Mapping:
    """The last run if the output has no record. Version 1 knew of one run only."""
    name = (manifest.get("made_by", {}).get(output) or {}).get("run")
    runs = manifest.get("runs", {})
    return runs.get(name) or runs.get(manifest.get("last_run")) or manifest

"""What made each output of a folder of results, and whether it is still current.

Each job leaves a record under `.provenance/jobs/`. Where that file is gone or has been written anew,
the manifest's copy serves.
"""

import contextlib
import functools
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from recon.provenance.checksums import output_checksum
from recon.provenance.code import library_versions
from recon.provenance.identity import Identity, Parts, difference, identity_of
from recon.provenance.reads import KILLED, States, first_changed
from recon.storage.atomic import write_text

MANIFEST = "manifest.json"
FOLDER = ".provenance"
JOBS = f"{FOLDER}/jobs"
ASIDE = "damaged"  # the folder for what a run would otherwise overwrite
FORMAT_VERSION = 1


class Record(Identity):
    rule: str
    run: str
    session: str  # the start of that run. Two runs that are alike have one name.
    read: States  # by the user's functions
    computed: list[str]  # the keys of the rows that it measured afresh
    reused: list[str]  # and of those for which it took anything from earlier runs


class Made(NamedTuple):
    """An output, as its job left it."""

    record: Record
    checksum: str | None


def read_json(path: Path) -> dict:
    """Empty if the file is missing or damaged."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


def files_in(parts: Parts) -> list[str]:
    return [path for paths in parts.values() for path in paths]


class Records:
    """The records of one folder of results. Each file is read once, when it is first needed."""

    def __init__(self, results: str | Path) -> None:
        self.results = Path(results)
        self.checksum = functools.cache(lambda name: output_checksum(self.results / name))

    def name(self, path: str | Path) -> str:
        return Path(os.path.relpath(path, self.results)).as_posix()

    def identity(self, params: Mapping[str, object], inputs: Parts, outputs: Parts) -> Identity:
        """A job's identity, from its rule's `params`, among which `code` is the digest of its code."""
        settings = {key: value for key, value in params.items() if key != "code"}
        found = identity_of(settings, str(params["code"]), library_versions())
        for side, parts in (("input", inputs), ("output", outputs)):
            found["parts"][side] = {part: list(map(self.name, paths)) for part, paths in parts.items()}
        found["inputs"] = {name: self.checksum(name) for name in files_in(found["parts"]["input"])}
        return found

    def write(self, path: Path, record: Record) -> None:
        outputs = {name: output_checksum(self.results / name) for name in files_in(record["parts"]["output"])}
        write_text(path, json.dumps({"format_version": FORMAT_VERSION, "record": record, "outputs": outputs}))

    @functools.cached_property
    def manifest(self) -> dict:
        """Empty if there is none, or if that file is another program's."""
        content = read_json(self.results / MANIFEST)
        return content if content.keys() >= {"format_version", "status", "outputs"} else {}

    @functools.cached_property
    def files(self) -> dict[Path, dict]:
        """The jobs' own records. One that is empty, damaged or of a later format is passed over."""
        found = {path: read_json(path) for path in sorted((self.results / JOBS).rglob("*.json"))}
        return {path: job for path, job in found.items() if job.get("format_version") == FORMAT_VERSION}

    @functools.cached_property
    def by_output(self) -> dict[str, Made]:
        made_by, checksums = self.manifest.get("made_by", {}), self.manifest.get("outputs", {})
        found = [(name, Made(record, checksums.get(name))) for name, record in made_by.items() if record]
        for job in self.files.values():
            found += [(name, Made(job["record"], stated)) for name, stated in job["outputs"].items()]
        # The newest prevails, as another release may have made an output by another rule.
        return dict(sorted(found, key=lambda item: item[1].record.get("session", "")))

    def made_by(self, name: str) -> Record | None:
        """None if no job of ours is known to have written what is there now."""
        made = self.by_output.get(name)
        return made.record if made and made.checksum == self.checksum(name) else None

    def why_stale(self, identity: Identity) -> str | None:
        """None if the job's outputs are those that this identity made, from files that are still the same."""
        read: States = {}
        for name in files_in(identity["parts"]["output"]):
            if self.checksum(name) is None:
                return "an output is missing"
            if not (record := self.made_by(name)):
                return (
                    "an output was changed"
                    if name in self.by_output
                    else "no record says what made an output"
                )
            if "parts" not in record:
                return "an output's record says too little"
            if cause := difference(record, identity):
                return cause
            read |= record["read"]
        changed = first_changed(read)
        return f"{changed} changed" if changed and changed != KILLED else changed

    def history(self, name: str) -> set[str]:
        """An output, and all that it was made from."""
        record = self.made_by(name)
        return {name}.union(*map(self.history, record["inputs"] if record else ()))

    def is_fresh(self, name: str, session: str) -> bool:
        """Whether this session made the output, and took nothing for it from an earlier one."""
        made = map(self.made_by, self.history(name))
        return all(one and one.get("session") == session and not one["reused"] for one in made)

    def read(self, names: Iterable[str]) -> States:
        """All that the user's functions read as they made these outputs."""
        found: States = {}
        for record in filter(None, map(self.made_by, names)):
            found |= record.get("read", {})
        return found

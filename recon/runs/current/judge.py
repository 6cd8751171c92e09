"""Decide by the records which jobs are current, and leave the files so that Snakemake agrees.

Snakemake runs a job whose input is newer than its outputs. Every job has the stamp as an input, which each
run writes anew. A stale job gets it as it is, and a current one gets it marked as `ancient`.
"""

import contextlib
import functools
import json
import logging
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from recon.core.errors import DamagedStoreError, InputError
from recon.provenance.checksums import FILES, TRAINED
from recon.provenance.identity import Parts
from recon.provenance.records import ASIDE, FOLDER, Records, files_in, read_json
from recon.storage import integrity
from recon.storage.atomic import write_text, written

# It has a folder of its own, which Snakemake cannot have listed before the stamp is written.
STAMP = f"{FOLDER}/stamp/run.json"


class Stamp(NamedTuple):
    """Tells the jobs which run they belong to."""

    run: str = ""
    session: str = ""  # Snakemake passes over a newer input unless its content is new too.
    forces_all: bool = False
    forced: tuple[str, ...] = ()  # rules and files

    @classmethod
    def of(cls, results: Path) -> "Stamp":
        stated = read_json(results / STAMP)
        return cls(**{name: stated[name] for name in cls._fields if name in stated})

    def write(self, results: Path) -> None:
        write_text(results / STAMP, json.dumps(self._asdict()))

    def forces(self, rule: str, outputs: Iterable[str]) -> bool:
        if self.forces_all or rule in self.forced:
            return True
        files = {Path(name).absolute() for name in self.forced}
        return any(Path(path).absolute() in files for path in outputs)


_OF_A_FOLDER = ".snakemake_timestamp"  # Snakemake takes a folder's date from this file, if there is one.


def _carrier(path: Path) -> Path:
    return path / _OF_A_FOLDER if (path / _OF_A_FOLDER).exists() else path


def _date(path: Path) -> int:
    """In nanoseconds, and 0 for a file that is missing."""
    try:
        return _carrier(path).lstat().st_mtime_ns
    except OSError:
        return 0


def _set_date(path: Path, date: int) -> None:
    os.utime(_carrier(path), ns=(date, date), follow_symlinks=False)


class Dates:
    """The dates of a run's outputs, none of which may be after `latest`."""

    def __init__(self, records: Records, latest: int) -> None:
        self._records, self._latest = records, latest
        self._due = functools.cache(self._newest_in_history)

    def _newest_in_history(self, name: str) -> int:
        """The newest date of an output and of all that it was made from."""
        record = self._records.made_by(name)
        inputs = record.get("inputs", {}) if record else {}
        return min(max([_date(self._records.results / name), *map(self._due, inputs)]), self._latest)

    def make_current(self, outputs: Iterable[Path], inputs: Iterable[str]) -> None:
        """Date outputs no earlier than these inputs. If that fails, their job only runs without need."""
        newest = max(map(self._due, inputs), default=0)
        for path in outputs:
            date = _date(path)
            if date and not newest <= date <= self._latest:
                with contextlib.suppress(OSError):
                    _set_date(path, min(max(date, newest), self._latest))

    def make_stale(self, outputs: Iterable[Path]) -> None:
        """Date outputs before the stamp."""
        for path in outputs:
            if _date(path) > self._latest:
                try:
                    _set_date(path, self._latest)
                except OSError as error:
                    raise InputError(
                        f"{path} is out of date, but its date is in the future and cannot be changed: "
                        f"{error.strerror}. Remove it."
                    ) from None


_NEVER = 2**63
_SECOND = 10**9


class PlannedJob(NamedTuple):
    rule: str
    params: Mapping[str, object]
    inputs: Parts
    outputs: Parts
    record: Path | None  # if the rule declares it as an output


def damage_of(output: Path) -> str | None:
    """What is wrong with a store, if anything. A job that needs one will say why it cannot be read."""
    try:
        if output.is_dir() and output.suffix != TRAINED:
            integrity.check(output)
    except DamagedStoreError as error:
        return error.cause
    except (InputError, OSError):
        pass
    return None


def keep_copy(path: Path, results: Path) -> Path:
    """Copy a file or a folder to where no job will overwrite it. One version is kept only once."""
    name = path.relative_to(results) if path.is_relative_to(results) else path.name
    target = results / ASIDE / integrity.checksum_of_input(path, planned=False)[:12] / name
    if not target.exists():
        with written(target) as temporary:
            if path.is_dir():
                shutil.copytree(path, temporary, symlinks=True)
            else:
                shutil.copy2(path, temporary)
    return target


class Judge:
    """Judges the jobs of one run. In a dry run it changes no content, and dates only to move them on."""

    def __init__(self, results: Path, stamp: Stamp, dry_run: bool, logger: logging.Logger) -> None:
        self.records, self._stamp, self._dry_run, self._logger = Records(results), stamp, dry_run, logger
        self._judged: list[tuple[PlannedJob, bool]] = []  # each with whether it had to run
        self._emptied: set[Path] = set()

    @functools.cached_property
    def _dates(self) -> Dates:
        if self._dry_run:
            return Dates(self.records, _NEVER)
        # Some file systems keep whole seconds only.
        return Dates(self.records, (self.records.results / STAMP).stat().st_mtime_ns - _SECOND)

    @functools.cached_property
    def _readers(self) -> dict[str, list[Path]]:
        """For each output, the records of the jobs that read it."""
        found: dict[str, list[Path]] = {}
        for path, job in self.records.files.items():
            for name in job["record"]["inputs"]:
                found.setdefault(name, []).append(path)
        return found

    def _empty_record(self, path: Path) -> None:
        """Empty a job's record, and those of the jobs that will run after it.

        A job on a cluster may be killed before it has removed its old outputs. Snakemake would take those
        for its work, but it refuses an empty record. The manifest still has what the record said.
        """
        if path in self.records.files and path not in self._emptied:
            self._emptied.add(path)
            os.truncate(path, 0)
            for name in self.records.files[path]["outputs"]:
                for reader in self._readers.get(name, ()):
                    self._empty_record(reader)

    def _set_aside(self, outputs: list[Path]) -> bool:
        """Keep a copy of each that is not as a job left it, since it may hold somebody's work.

        Returns whether any is a damaged store.
        """
        records, is_damaged = self.records, False
        for path in filter(Path.exists, outputs):
            if damage := damage_of(path):
                what, is_damaged = f"The store {path} is damaged: {damage}", True
            # A training's files stay where they are.
            elif not (records.made_by(name := records.name(path)) or (path / FILES).is_symlink()):
                what = (
                    f"{path} was changed" if name in records.by_output else f"No job is on record for {path}"
                )
            else:
                continue
            if self._dry_run:
                self._logger.warning(f"{what}. A real run will set it aside and make it again.")
            else:
                self._logger.warning(f"{what}. It is set aside as {keep_copy(path, records.results)}.")
        return is_damaged

    def must_run(self, job: PlannedJob) -> bool:
        """Whether it must for a reason of its own. Snakemake then runs the jobs after it too."""
        identity = self.records.identity(job.params, job.inputs, job.outputs)
        outputs = list(map(Path, files_in(job.outputs)))
        cause = "an output was changed" if self._set_aside(outputs) else self.records.why_stale(identity)
        if not cause and not self._stamp.forces(job.rule, files_in(job.outputs)):
            # A copy or a checkout shuffles dates, so outputs are dated in the order of their records.
            self._dates.make_current([*outputs, job.record] if job.record else outputs, identity["inputs"])
            self._judged.append((job, False))
            return False
        if cause and any(path.exists() for path in outputs):
            self._logger.info(f"Running {job.rule} again, because {cause}.", extra={"cause": cause})
        self._judged.append((job, True))
        if not self._dry_run:
            # The record is emptied first, so that a job which is killed cannot pass for finished.
            if job.record and job.record.exists():
                self._empty_record(job.record)
                os.truncate(job.record, 0)
            self._dates.make_stale(outputs)
        return True

    def left_out(self, records: Records) -> list[str]:
        """The rules of the jobs that are out of date by these records, which are those of the run's end."""

        def is_done(job: PlannedJob, had_to_run: bool) -> bool:
            made = [records.made_by(records.name(path)) for path in files_in(job.outputs)]
            if not all(made) or not (record := made[0]):
                return False
            if had_to_run:
                return record.get("session") == self._stamp.session
            return all(records.checksum(name) == checksum for name, checksum in record["inputs"].items())

        left = [job for job, had_to_run in self._judged if not is_done(job, had_to_run)]
        rules: list[str] = []
        while left:  # The jobs that read their outputs are out of date too.
            rules += [job.rule for job in left]
            stale = {path for job in left for path in files_in(job.outputs)}
            left = [job for job, _ in self._judged if not stale.isdisjoint(files_in(job.inputs))]
        return list(dict.fromkeys(rules))

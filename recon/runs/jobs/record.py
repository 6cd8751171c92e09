"""Describe a job of Snakemake's in our terms, as it is planned and as it runs, and leave its record."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.provenance.identity import Parts
from recon.provenance.reads import VARIABLE, States, first_changed, planned_variables, split
from recon.provenance.records import JOBS, Record, Records, files_in
from recon.runs.current.judge import PlannedJob, Stamp
from recon.runs.current.planned_files import ChangedError, PlannedFiles
from recon.runs.jobs.handover import ON_NODE
from recon.studies.user import process, reads


def _parts(files: Any, wildcards: Any = None) -> Parts:
    """The named files of a rule with these wildcards, or of a job that runs."""
    found = {}
    for part, stated in files.items():
        paths = stated(wildcards) if callable(stated) else stated
        paths = [str(paths)] if isinstance(paths, str) else list(map(str, paths))
        if wildcards is not None and not callable(stated):
            paths = [path.format_map(dict(wildcards.items())) for path in paths]
        found[part] = paths
    return found


def planned(rule: Any, wildcards: Any) -> PlannedJob:
    """From `rules.NAME` of a Snakefile. Its one unnamed input is the stamp, and its output the record."""
    unnamed = []
    for files in (rule.input, rule.output):
        named = sum(1 if callable(one) or isinstance(one, str) else len(one) for _, one in files.items())
        unnamed.append(files[: len(files) - named])
    if len(unnamed[0]) != 1 or len(unnamed[1]) > 1:
        raise ValueError(f"The rule {rule.rule.name} must name its files, so that its record has them all.")
    params = {name: value(wildcards) if callable(value) else value for name, value in rule.params.items()}
    records = [Path(str(path).format_map(dict(wildcards.items()))) for path in unnamed[1]]
    inputs, outputs = _parts(rule.input, wildcards), _parts(rule.output, wildcards)
    return PlannedJob(rule.rule.name, params, inputs, outputs, records[0] if records else None)


class RunningJob:
    """It checks that what it works with is what was planned, and leaves the record."""

    def __init__(self, snakemake: Any) -> None:
        self._snakemake, self._records = snakemake, Records(snakemake.config["results"])
        self._stamp = Stamp.of(self._records.results)
        self._planned = PlannedFiles(Path(), with_configs=ON_NODE in os.environ)
        planned_variables.update(self._planned.variables)
        reads.of_the_run[:] = [self._records.results.resolve(), Path(".snakemake").resolve()]
        self.session = self._stamp.session
        self.is_forced = self._stamp.forces(snakemake.rule, snakemake.output)
        self.is_reused: dict[str, bool] = {}  # by the keys of its rows

    def are_fresh(self, inputs: list[str]) -> bool:
        """Whether this run has made them all, from nothing of an earlier one."""
        return all(self._records.is_fresh(self._records.name(path), self.session) for path in inputs)

    def _require_same_content(self, read: States) -> None:
        """Of the files that were opened. One that is only named may be another job's output."""
        if changed := first_changed({name: state for name, state in read.items() if not split(name)[0]}):
            raise ChangedError(changed)

    def require_unchanged(self) -> None:
        """Raise if a file has changed that the run was planned with, or that was read since."""
        self._planned.require_same_files()
        self._require_same_content(read := reads.so_far())
        for name in planned_variables if ON_NODE in os.environ else ():
            if VARIABLE + name in read and name not in os.environ:
                raise InputError(
                    f"Your function names the variable {name}, which the scheduler did not pass on. "
                    "Add -V to qsub in your profile, or that variable to its `envvars`."
                )

    def _require_like_inputs(self, inputs: Parts) -> None:
        """Two jobs may each have read a user's file, before and after it changed."""
        names = [self._records.name(path) for path in files_in(inputs)]
        for record in filter(None, map(self._records.made_by, names)):
            self._require_same_content(record.get("read", {}))

    @contextlib.contextmanager
    def recorded(self) -> Iterator[None]:
        """Take the job's identity before it runs, and write its record if it ends well."""
        snakemake, records = self._snakemake, self._records
        self._planned.require_same_libraries()
        self.require_unchanged()
        inputs, outputs = _parts(snakemake.input), _parts(snakemake.output)
        self._require_like_inputs(inputs)
        identity = records.identity(dict(snakemake.params.items()), inputs, outputs) if outputs else None
        try:
            with process.closing():
                yield
        finally:
            self.require_unchanged()  # If the job failed, that may be why.
        self._planned.require_same_libraries()
        if identity:
            declared = [Path(path) for path in snakemake.output if path not in files_in(outputs)]
            record = Record(
                **identity,
                rule=snakemake.rule,
                run=self._stamp.run,
                session=self.session,
                read=reads.at_the_end(),
                computed=[key for key, is_reused in self.is_reused.items() if not is_reused],
                reused=[key for key, is_reused in self.is_reused.items() if is_reused],
            )
            records.write(
                declared[0] if declared else records.results / JOBS / f"{snakemake.rule}.json", record
            )


running = functools.cache(RunningJob)

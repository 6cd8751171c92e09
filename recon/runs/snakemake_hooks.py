"""Make Snakemake judge our jobs by their records, keep the manifest, and start jobs quickly.

It has no public interface for these: its own judgement rests on dates and on `.snakemake/`, and it calls
no handler of a module. So this is the one module that knows its internals.
"""

import contextlib
import shlex
import shutil
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from snakemake.dag import DAG
from snakemake.exceptions import WorkflowError
from snakemake.io import wait_for_files
from snakemake.jobs import GroupJob, Job, Reason
from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.script import PythonScript
from snakemake.workflow import Workflow

from recon.core.errors import InputError
from recon.core.paths import ROOT, cache_paths
from recon.core.threads import usable_cores
from recon.runs import job_server, outputs
from recon.runs.events import UNFINISHED
from recon.runs.provenance import Records

_PYTHON = sys.executable


class _ByRecord(Reason):
    __slots__ = ("cause",)
    # Snakemake's own grounds are dropped as it finds them.
    code_changed = params_changed = property(lambda _: False, lambda *_: None)  # type: ignore[assignment]
    input_changed = software_stack_changed = code_changed  # type: ignore[assignment]
    no_metadata = outdated_metadata = code_changed  # type: ignore[assignment]
    updated_input = property(lambda _: set())  # type: ignore[assignment]

    def __init__(self, cause: str | None) -> None:
        super().__init__()
        self.cause = cause

    def __bool__(self) -> bool:
        return bool(self.cause) or super().__bool__()

    def __str__(self) -> str:
        return super().__str__() or self.cause or ""

    def get_names(self) -> Iterator[str]:
        yield from list(super().get_names()) or [self.cause or ""]


def _is_ours(job: Job, results: Path) -> bool:
    return bool(job.output) and Path(job.output[0]).is_relative_to(results) and hasattr(job.params, "code")


def _judge_by_records(results: Path) -> None:
    update_needrun = DAG.update_needrun

    async def judged(dag: DAG, *arguments: Any, **options: Any) -> None:
        records, causes = Records(results), Counter[str]()
        for job in dag.jobs:
            if _is_ours(job, results) and not isinstance(dag._reason.get(job), _ByRecord):
                recipe = records.recipe(job.rule.name, dict(job.params.items()), job.input)
                dag._reason[job] = _ByRecord(cause := records.why_stale(recipe, job.output))
                ran_before = any(Path(path).exists() for path in job.output)
                causes.update([cause] if cause and ran_before else [])
        if causes:
            told = [f"{cause} ({count} job{'s' * (count > 1)})" for cause, count in causes.most_common(4)]
            logger.info(f"Running again, because {'; '.join(told)}.", extra={"cause": True})
        await update_needrun(dag, *arguments, **options)

    DAG.update_needrun = judged  # type: ignore[method-assign,assignment]


def _require_records(results: Path) -> None:
    """A job is done when it has left its record. Old outputs may still be there, and dates say nothing."""
    check_outputs = DAG.check_and_touch_output

    async def checked(dag: DAG, job: Job, wait: int = 3, **options: Any) -> None:
        if _is_ours(job, results):
            options["check_output_mtime"] = False
            if dag.workflow.is_main_process and not options.get("ignore_missing_output"):
                try:
                    await wait_for_files([str(Records(results).file_of(job.output))], wait)  # type: ignore[list-item]
                except OSError:
                    job.log_error(UNFINISHED)
                    raise WorkflowError(f"A job of the rule {job.rule.name} did not finish.") from None
        await check_outputs(dag, job, wait, **options)

    DAG.check_and_touch_output = checked  # type: ignore[method-assign,assignment]


def _clear_the_way(dag: DAG, results: Path) -> None:
    records, asked = Records(results), dag.workflow.dag_settings
    # Snakemake also forces a job that was killed, which should find its cells again.
    forces = asked.forceall or asked.forcerun or asked.forcetargets
    for job in dag.needrun_jobs():
        if forces and dag.reason(job).forced and _is_ours(job, results) and hasattr(job.params, "cache"):
            cells, images = cache_paths(results, job.params.cache)
            cells.unlink(missing_ok=True)
            shutil.rmtree(images, ignore_errors=True)
        for path in map(Path, job.output if _is_ours(job, results) else ()):
            if (
                path.exists()
                and (name := records.name(path)) in records.by_output
                and not records.made_by(name)
            ):
                logger.warning(f"{path} was changed. It is kept as {outputs.set_aside(path, results)}.")
        for log in map(Path, job.log):
            if log.is_relative_to(results):
                log.unlink(missing_ok=True)  # or its error would be taken for this run's


def _keep_manifest(workflow: Workflow, results: Path, write: Callable[[str], None]) -> None:
    execute = workflow.execute

    def executed(*arguments: Any, **options: Any) -> None:
        onstart, started = workflow._onstart, False

        def start(log: object) -> None:
            nonlocal started
            _clear_the_way(workflow.dag, results)
            write("incomplete")
            started = True
            onstart(log)

        workflow._onstart = start
        try:
            execute(*arguments, **options)
            # Killed after its last job, a run has nothing left to do but to say so.
            left = Records(results)
            if started or left.loose_files or left.manifest.get("status", "complete") != "complete":
                write("complete")
        except InputError as error:
            refuse(error)
        except Exception:
            with contextlib.suppress(InputError):
                if started:
                    write("failed")
            raise

    workflow.execute = executed  # type: ignore[method-assign]


def _log_each_error(group: GroupJob, msg: str | None = None, **details: Any) -> None:
    """Snakemake's own drops the message, which holds the scheduler's reason."""
    for job in group.jobs:
        job.log_error(msg, **details)


def _fork_jobs() -> None:
    execute_script = PythonScript.execute_script

    def forked(script: PythonScript, fname: str, edit: bool = False) -> None:
        apart = script.conda_env or script.container_img or script.env_modules or script.bench_record
        ours = Path(script.local_path).resolve().is_relative_to(ROOT.resolve()) if script.is_local else False
        if not ours or apart or script.threads > 1 or not job_server.start(_PYTHON):
            execute_script(script, fname, edit)
        elif code := job_server.run(fname):
            raise WorkflowError(f"A job of the rule {script.rulename} ended with the code {code}.")

    PythonScript.execute_script = forked  # type: ignore[method-assign,assignment]


def _keep_one_timer() -> None:
    """Each job that ends would add a timer that renews itself, and has all waiting jobs planned again."""
    set_timer, due = JobScheduler._schedule_reevalutation, 0.0

    def unless_set(scheduler: JobScheduler, delay: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + delay
            set_timer(scheduler, delay)

    JobScheduler._schedule_reevalutation = unless_set  # type: ignore[method-assign,assignment]


def start_early(workflow: Workflow) -> None:
    """So that the jobs' imports overlap the planning, if there is a core to spare."""
    if workflow.is_main_process and not workflow.output_settings.dryrun and usable_cores() > 1:
        job_server.start(_PYTHON)


def refuse(error: InputError) -> None:
    logger.error(f"Error: {error}", extra={"refusal": True})
    sys.exit(1)


def install(workflow: Workflow, results: Path, write_manifest: Callable[[str], None]) -> None:
    # Snakemake and its executors paste this into shell commands as it is.
    sys.executable = shlex.quote(_PYTHON)
    GroupJob.log_error = _log_each_error  # type: ignore[method-assign,assignment]
    _require_records(results)
    if workflow.is_main_process:
        _judge_by_records(results)
        _fork_jobs()
        _keep_one_timer()
        if not workflow.output_settings.dryrun:
            _keep_manifest(workflow, results, write_manifest)

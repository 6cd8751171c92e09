"""What Snakemake was asked to do, and the flags that could not mean here what its help says.

This only reads the settings of the Snakefile's `workflow`.
"""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from recon.core.errors import InputError
from recon.runs.current.judge import Stamp
from recon.runs.launching.locks import HELD_BY_PARENT

_BY_RECORD = "An output is current only if its record says so, and no flag can declare it so"
_REASONS = {
    "--touch": _BY_RECORD,
    "--rerun-triggers": _BY_RECORD,
    "--consider-ancient": _BY_RECORD,
    "--trust-io-cache": "Snakemake would miss the jobs that are out of date",
    "--immediate-submit": "A run must wait for its jobs, to hold the lock and to write the manifest",
    "--cache": "The studies have a cache of their own, in results/cache/",
    "--default-storage-provider": "The jobs need a file system that they share",
    "--directory": "The folder to work in is the first argument",
    "--snakefile": "recon runs its own workflow. For another, use snakemake",
}
# In another workflow these are meant for its own rules, and do ours no harm.
_HARMLESS_IN_A_MODULE = ("--touch", "--rerun-triggers", "--consider-ancient", "--cache")
_IN_PLACE_OF_JOBS = """summary detailed_summary dag rulegraph filegraph d3dag list_rules list_target_rules
    lint list_changes list_input_changes list_params_changes list_untracked print_compilation report
    archive unlock delete_all_output delete_temp_output cleanup_metadata"""
# `recon` passes these itself, so the user's would be lost.
_OVERRIDDEN = {"--directory": "-d|--dir", "--snakefile": "-s|--snake", "--rerun-triggers": "--rerun-t"}


def _refusal(flag: str) -> InputError:
    return InputError(f"Leave out {flag}. {_REASONS[flag]}.")


def check_words(arguments: Sequence[str]) -> None:
    """Check the words that `recon` is to pass on."""
    for flag, start in _OVERRIDDEN.items():
        if any(re.match(start, word) for word in arguments):
            raise _refusal(flag)


def is_dry_run(parsed: Mapping[str, object]) -> bool:
    return bool(parsed.get("dryrun") or parsed.get("executor") == "dryrun")


def require_jobs(parsed: Mapping[str, object]) -> None:
    """Check the arguments of a scheduled run, which would be on record as a failure if it ran none."""
    for name in _IN_PLACE_OF_JOBS.split():
        if parsed.get(name) and not parsed.get("report_after_run"):
            flag = name.replace("_", "-")
            raise InputError(
                f"A scheduled run cannot take --{flag}. Give it to `recon reproduce`, on a dated folder."
            )


def _is_asked_to_run(workflow: Any) -> bool:
    """If not, it was asked for a summary, a graph, a report or the like."""
    return workflow.execution_settings is not None


def executes(workflow: Any) -> bool:
    return _is_asked_to_run(workflow) and not workflow.dryrun and not workflow.touch


def forcing(workflow: Any) -> Stamp:
    asked = workflow.dag_settings
    forced = [*asked.forcerun, *asked.targets] if asked.forcetargets else asked.forcerun
    return Stamp(forces_all=asked.forceall, forced=tuple(map(str, forced)))


def check(workflow: Any, is_main: bool, logger: logging.Logger) -> None:
    if not _is_asked_to_run(workflow):
        return
    triggers = {one.name for one in workflow.dag_settings.rerun_triggers}
    is_narrowed = not triggers >= {"CODE", "INPUT", "PARAMS"} and HELD_BY_PARENT not in os.environ
    given = {
        "--touch": workflow.touch,
        "--rerun-triggers": is_narrowed and executes(workflow),
        "--consider-ancient": workflow.workflow_settings.consider_ancient,
        "--trust-io-cache": workflow.dag_settings.trust_io_cache,
        "--immediate-submit": workflow.remote_execution_settings.immediate_submit,
        "--cache": workflow.workflow_settings.cache is not None,
        "--default-storage-provider": workflow.storage_settings.default_storage_provider,
    }
    for flag in (flag for flag, is_given in given.items() if is_given):
        if is_main or flag not in _HARMLESS_IN_A_MODULE:
            raise _refusal(flag)
        logger.warning(f"{flag} does not decide what spline-recon's rules make again. {_REASONS[flag]}.")

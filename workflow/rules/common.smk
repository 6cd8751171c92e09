# The checked config, and what all rules share.

import functools
import os
from pathlib import Path

from recon.core.errors import ConfigError
from recon.core.paths import DEFAULT_CONFIG, ROOT
from recon.provenance.code import code_digest, modules_of
from recon.provenance.records import JOBS
from recon.runs.launching import site
from recon.runs.launching import flags
from recon.runs.jobs import costs
from recon.runs.config.resolve import resolve_snakemakes
from recon.runs.jobs.record import planned
from recon.runs.current.judge import STAMP, Judge
from recon.runs.jobs.costs import request_for
from recon.runs.schedulers import slurm
from recon.runs.current.session import Session, refusing, stamp_of_dry_runs
from recon.scans.table import find_table, read_scans

# The handlers and the default target belong to the workflow that was started, which may be another.
IS_MAIN = Path(workflow.main_snakefile).resolve().parent in (ROOT, ROOT / "workflow")
# Snakemake reads this file again inside each job on a cluster, where nothing is left to decide.
IS_PLANNING = workflow.is_main_process
SESSIONS = []  # It has this run's, once a job is planned that may be executed.

with refusing(logger):
    CONFIG = resolve_snakemakes(config, workflow.configfiles)
    SCANS_TABLE = find_table(CONFIG.scans, workflow.configfiles)
    SCANS = read_scans(SCANS_TABLE)
# In a module, Snakemake puts a prefix before the rules' paths. The scripts need it too.
RESULTS = CONFIG.results.rstrip("/")
CONFIG = CONFIG.model_copy(update={"results": str(workflow.modifier.modify_path(f"{RESULTS}/")).rstrip("/")})
config = CONFIG.as_stated()
site.tell_jobs(IS_PLANNING)

if IS_MAIN and IS_PLANNING:

    onstart:
        for session in SESSIONS:
            session.begin()

    onsuccess:
        for session in SESSIONS:
            session.end(failed=False)

    onerror:
        for session in SESSIONS:
            session.end(failed=True)


TABLES, FIGURES, ARRAYS, LOGS = (f"{RESULTS}/{name}" for name in ("tables", "figures", "arrays", "logs"))
SMALL = request_for()
TABLE_NAMES, STAMPED_RULES = set(), set()


wildcard_constraints:
    method="paper|spline",
    study=r"[\w-]+",
    sweep=r"[\w-]+",


@functools.cache
def judge():
    """It is made when the first job is planned, because Snakemake says only then what it was asked to do."""
    flags.check(workflow, IS_MAIN, logger)
    if not flags.executes(workflow):
        return Judge(Path(config["results"]), flags.forcing(workflow), True, logger)
    configs = [Path(file) for file in (*workflow.configfiles, SCANS_TABLE, DEFAULT_CONFIG) if file]
    SESSIONS.append(Session(CONFIG, SCANS, flags.forcing(workflow), configs, logger))
    if IS_MAIN:
        os.environ["PATH"] = slurm.with_wrappers(os.environ["PATH"])
    return SESSIONS[0].judge


def stamp(name):
    """The input by which Snakemake learns whether a job of this rule is current. See runs/current/judge.py."""
    if name in STAMPED_RULES:
        raise ValueError(f"Two rules ask for the stamp of {name}. Each must give its own name.")
    STAMPED_RULES.add(name)

    def of_job(wildcards):
        with refusing(logger):
            if IS_PLANNING and judge().must_run(planned(getattr(rules, name), wildcards)):
                return f"{RESULTS}/{STAMP}" if SESSIONS else stamp_of_dry_runs()
        return ancient(f"{RESULTS}/{STAMP}") if Path(config["results"], STAMP).exists() else []

    return of_job


def record(stem):
    """A job writes this output last, so it shows that the job finished. A stale job's is emptied."""
    return ensure(f"{RESULTS}/{JOBS}/{stem}.json", non_empty=True)


def code(script, *modules):
    """The digest of a script's code, with these modules, which it imports by name."""
    return code_digest(*modules, script=script)


def figure(stem):
    return [f"{FIGURES}/{stem}.{kind}" for kind in ("png", "pdf", "svg")]


def table(stem):
    """The files of a table of ours, whose name no study can then have."""
    TABLE_NAMES.add(stem)
    return files_of_table(stem)


def files_of_table(stem):
    return [f"{TABLES}/{stem}.{kind}" for kind in ("csv", "md", "html", "tex")]


def results_of(*makers):
    """The outputs of these rules, without their records."""
    return [path for maker in makers for path in maker.output if f"/{JOBS}/" not in path]


def is_rule(name):
    """Whether this workflow has such a rule, also when it is a module of another."""
    try:
        return bool(getattr(rules, name))
    except WorkflowError:
        return False

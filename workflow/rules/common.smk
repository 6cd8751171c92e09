# The checked config, and what all rules share.

from pathlib import Path

from recon.core.errors import InputError
from recon.runs import costs, snakemake_hooks
from recon.runs.config import resolve_snakemakes
from recon.runs.manifest import write_manifest
from recon.runs.resources import request_for
from recon.runs.snakemake_hooks import refuse
from recon.runs.start import take_folder
from recon.scans.table import find_table, read_scans
from recon.storage.code_digests import code_digest, modules_of
from recon.storage.schema import mistake

snakemake_hooks.start_early(workflow)
try:
    config = resolve_snakemakes(config, workflow.configfiles)
    SCANS = read_scans(find_table(config["scans"], workflow.configfiles))
    # In a module, Snakemake puts a prefix before the rules' paths. The scripts need it too.
    RESULTS = config["results"].rstrip("/")
    config["results"] = str(workflow.modifier.modify_path(f"{RESULTS}/")).rstrip("/")
    if workflow.is_main_process:
        take_folder(Path(config["results"]), workflow.output_settings.dryrun, logger.warning)
except InputError as error:
    refuse(error)

snakemake_hooks.install(
    workflow, Path(config["results"]), lambda status: write_manifest(config, status, SCANS)
)

TABLES, FIGURES, ARRAYS, LOGS = (f"{RESULTS}/{name}" for name in ("tables", "figures", "arrays", "logs"))
SMALL = request_for()
TABLE_NAMES = set()


wildcard_constraints:
    method="paper|spline",
    study=r"[\w-]+",
    sweep=r"[\w-]+",


def figure(stem):
    return [f"{FIGURES}/{stem}.{kind}" for kind in ("png", "pdf", "svg")]


def table(stem):
    TABLE_NAMES.add(stem)
    return [f"{TABLES}/{stem}.{kind}" for kind in ("csv", "md", "html", "tex")]


def is_rule(name):
    """Of this workflow, also when it is a module of another."""
    try:
        return bool(getattr(rules, name))
    except WorkflowError:
        return False

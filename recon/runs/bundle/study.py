"""The part of a config that has been run in a folder, and the proof that its tables are current."""

import os
import shlex
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.core.paths import DEFAULT_CONFIG
from recon.provenance.reads import States
from recon.provenance.records import Records
from recon.runs.config.files import read_config
from recon.runs.config.resolve import resolve
from recon.runs.launching import launch
from recon.studies.plan.from_config import measures_of, sweep_entries, tuning_measures
from recon.studies.user import entries

_TABLES = {
    "paper": ("paper_errors",),
    "claims": ("claims", "claim_cases"),
    "geometry_checks": ("geometry_checks",),
}


@dataclass(frozen=True)
class Study:
    folder: Path
    settings: dict[str, Any]  # what the user's config says of it
    config: dict[str, Any]  # those resolved
    records: Records
    tables: dict[str, list[Path]]  # by target
    not_run: list[str]

    @property
    def outputs(self) -> list[str]:
        return [self.records.name(table) for tables in self.tables.values() for table in tables]

    @property
    def read(self) -> States:
        """By the user's code, on the way to the tables."""
        return self.records.read(sorted(set().union(*map(self.records.history, self.outputs))))


def _targets(config: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Those that `verify` would make, each with the stems of its tables."""
    omitted = config.get("omitted", ())
    studies = {} if "studies" in omitted else {study: (study,) for study, _ in sweep_entries(config)}
    return {part: stems for part, stems in _TABLES.items() if part not in omitted} | studies


def _names_used(config: Mapping[str, Any], studies: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each with its section of the config."""
    phantoms = [name for group in ("pet", "spect", "chest") for name in config["paper"][group]["phantoms"]]
    for entry in (entry for (study, _), entry in sweep_entries(config).items() if study in studies):
        yield from (("methods", name) for name in entry["methods"])
        yield from (("measures", name) for name in (*measures_of(config, entry), *tuning_measures(entry)))
        trainings = (entries.training_in(config["methods"].get(name, {})) for name in entry["methods"])
        for part in filter(None, (entry, entry.get("tune"), *trainings)):
            phantoms += part["phantoms"]
    yield from (("phantoms", name) for name in phantoms)
    yield from (("phantoms", config["phantoms"].get(name, {}).get("attenuation")) for name in phantoms)


def _cut_to(targets: Sequence[str], settings: Mapping[str, Any], config: Mapping[str, Any]) -> dict[str, Any]:
    """Without what only other targets need, so that no file of theirs is packed or missed."""
    used = set(_names_used(config, targets))
    found = {key: value for key, value in settings.items() if value and key not in ("results", "scans")}
    found |= {key: settings[key] for key in settings.keys() & {"seed", "shipped"}}
    for section in found.keys() & {"phantoms", "methods", "measures"}:
        found[section] = {
            name: entry
            for name, entry in found[section].items()
            # The shipped phantoms may build on one that the config has replaced.
            if (section, name) in used
            or not ("file" in entry or "attenuation" in entry or entries.is_users(entry))
        }
    stated = found.get("studies", {})
    found["studies"] = dict.fromkeys(read_config(DEFAULT_CONFIG)["studies"])
    found["studies"] |= {study: stated.get(study, {}) for study in targets if study not in _TABLES}
    # Not null, because the studies take their defaults from `paper`.
    return found | {"omitted": [part for part in _TABLES if part not in targets]}


def _command(folder: Path, config_files: Sequence[Path], targets: Sequence[str]) -> str:
    files = ["--configfile", *map(str, config_files)] if config_files else []
    return shlex.join(["recon", "reproduce", str(folder), *targets, *files])


def study_in(folder: Path, config_files: Sequence[Path], settings: Mapping[str, Any]) -> Study:
    config = resolve(settings)
    results = folder / config["results"]
    every = {
        target: [results / "tables" / f"{stem}.csv" for stem in stems]
        for target, stems in _targets(config).items()
    }
    if not every:
        raise InputError("There is nothing to bundle: the config leaves out every table.")
    tables = {target: paths for target, paths in every.items() if any(path.exists() for path in paths)}
    if not tables:
        own = [target for target in every if (settings.get("studies") or {}).get(target)]
        command = _command(folder, config_files, own or list(every))
        raise InputError(f"{results} has no table of this config. First run: {command}")
    not_run = [target for target in every if target not in tables]
    return Study(folder, _cut_to(list(tables), settings, config), config, Records(results), tables, not_run)


def require_current(
    study: Study, config_files: Sequence[Path], settings: Mapping[str, Any], lock: int
) -> None:
    """By a dry run, so that the workflow's own judgement decides."""
    paths = [os.path.join(study.config["results"], name) for name in study.outputs]  # noqa: PTH118
    with tempfile.NamedTemporaryFile() as log:
        account = launch.run_snakemake(
            study.folder, settings, [*paths, "--dry-run"], [lock], Path(log.name), is_silent=True
        )
    if account.code or account.of_kind("job"):
        because = "".join(f", because {cause}" for cause in account.texts("cause")[:1])
        raise InputError(
            f"The tables in {study.records.results} are not those of this config and code{because}. "
            f"First run: {_command(study.folder, config_files, list(study.tables))}"
        )

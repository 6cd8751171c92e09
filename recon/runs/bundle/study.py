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
from recon.runs.comparison.verify import compared
from recon.runs.config.files import read_config
from recon.runs.config.model import Config
from recon.runs.config.resolve import resolve
from recon.runs.launching import launch
from recon.studies.plan.entries import CodeEntry
from recon.studies.user.commands import Command

_TABLES = {
    "paper": ("paper_errors",),
    "claims": ("claims", "claim_cases"),
    "geometry_checks": ("geometry_checks",),
}


@dataclass(frozen=True)
class Study:
    folder: Path
    settings: dict[str, Any]  # what the user's config says of it
    config: Config  # those resolved
    records: Records
    tables: dict[str, list[Path]]  # by target
    not_run: list[str]

    @property
    def outputs(self) -> list[str]:
        return [self.records.name(table) for tables in self.tables.values() for table in tables]

    @property
    def reference(self) -> dict[str, Path]:
        """The tables that `verify` compares, by their names in a reference."""
        results = self.records.results
        statistics = [
            results / "sweeps" / study / f"{name}{kind}.csv"
            for (study, name), sweep in self.config.sweeps.items()
            for kind in (*sweep.tables, *[".tuned"] * bool(sweep.tuning))
            if study in self.tables
        ]
        return compared([*(path for paths in self.tables.values() for path in paths), *statistics], results)

    @property
    def entries(self) -> list[CodeEntry]:
        """The user's functions and programs that it runs."""
        return [
            one
            for (section, name, *_), one in self.config.code_entries()
            if name in self.settings.get(section, ())
        ]

    @property
    def commands(self) -> list[Command]:
        return [entry.code.command for entry in self.entries if entry.code.command]

    @property
    def read(self) -> States:
        """By the user's code, on the way to the tables."""
        return self.records.read(sorted(set().union(*map(self.records.history, self.outputs))))


def _targets(config: Config) -> dict[str, tuple[str, ...]]:
    """Those that `verify` would make, each with the stems of its tables."""
    studies = {} if "studies" in config.omitted else {study: (study,) for study, _ in config.sweeps}
    return {part: stems for part, stems in _TABLES.items() if part not in config.omitted} | studies


def _names_used(config: Config, studies: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each with its section of the config."""
    phantoms = [name for names in config.paper.groups.values() for name in names]
    for sweep in (sweep for sweep in config.sweeps.values() if sweep.study in studies):
        yield from (("methods", name) for name in sweep.dims["method"])
        yield from (("measures", name) for name in sweep.measure_functions)
        for part in filter(None, (sweep, sweep.tuning, *sweep.trainers.values())):
            phantoms += part.phantoms
    yield from (("phantoms", name) for name in phantoms)
    yield from (
        ("phantoms", config.phantoms[name].attenuation or "") for name in phantoms if name in config.phantoms
    )


def _cut_to(targets: Sequence[str], settings: Mapping[str, Any], config: Config) -> dict[str, Any]:
    """Without what only other targets need, so that no file of theirs is packed or missed."""
    used = set(_names_used(config, targets))
    found = {key: value for key, value in settings.items() if value and key not in ("results", "scans")}
    found |= {key: settings[key] for key in settings.keys() & {"seed", "shipped"}}
    for section in found.keys() & {"phantoms", "methods", "measures"}:
        found[section] = {
            name: entry
            for name, entry in found[section].items()
            # The shipped phantoms may build on one that the config has replaced.
            if (section, name) in used or not entry.keys() & {"file", "attenuation", "function", "command"}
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
    results = folder / config.results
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
    paths = [os.path.join(study.config.results, name) for name in study.outputs]  # noqa: PTH118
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

"""What each number of a table depends on, whatever its sweep is called and whichever settings that varies.

It follows from the row's exact values and the config that made it. No function of the user's is loaded,
because those of an old run may be gone.
"""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

from recon.core.frozen import FrozenMap
from recon.phantoms.catalogue import Definition
from recon.runs.comparison.numbers import Row, kind_of, row_name
from recon.storage.cells import csv_cell, text_of_cell
from recon.studies.analyse.orders import COUNTS
from recon.studies.plan.cell import Cell
from recon.studies.plan.from_config import measures_of
from recon.studies.plan.sweep import base_settings, meant, text_of
from recon.studies.user.commands import FOLDER
from recon.studies.user.entries import is_users

Config = Mapping[str, Any]
# Gives the identities of a row's columns, as far as they are known. It raises a KeyError for an unknown row.
Identify = Callable[[Row, Iterable[str]], Mapping[str, Hashable]]
# The parts of the config that a table depends on, if it is not a study's.
_PARTS = {
    "paper_errors": ("paper", "filters"),
    **dict.fromkeys(("claims", "claim_cases"), ("paper", "filters", "claims")),
    "geometry_checks": ("geometry_checks", "seed"),
}


def _phantom(config: Config, name: str) -> Definition:
    """A shipped phantom is known by its name alone: a change to its shapes is a change of code."""
    entry = config["phantoms"].get(name, {})
    return Definition(entry, name=name, attenuation=config["phantoms"].get(entry.get("attenuation")))


def _settings_in(entry: Config) -> dict[str, Any]:
    """A method's or a measure's entry, without the keys that only describe it."""
    unstated = ("label", "inputs", "timeout", FOLDER, *([] if entry.get("volume") else ["volume"]))
    found = {key: value for key, value in entry.items() if key not in unstated}
    if isinstance(train := found.get("train"), Mapping):
        found["train"] = _settings_in({key: train[key] for key in train.keys() - {"runtime", "mem_mb"}})
    return found


def _by_text(values: list[object]) -> dict[str, object]:
    """A setting's values, by the texts that a table may have for them."""
    found: dict[str, list[object]] = {}
    for value in values:
        # A table may have been written with six digits, which do if they fit just one value.
        found.setdefault(text_of_cell(value, 6) if isinstance(value, float) else "", []).append(value)
    rounded = {text: same[0] for text, same in found.items() if text and len(same) == 1}
    exact = {text_of_cell(value, None): value for value in values if isinstance(value, int | float)}
    return rounded | exact | {spell(text_of(value)): value for value in values for spell in (str, csv_cell)}


class SweepRows:
    """The identities in the tables of one sweep."""

    def __init__(self, config: Config, study: str, name: str) -> None:
        self._config, self._entry = config, config["studies"][study][name]
        entry = self._entry
        self._vary = {dim: _by_text(values) for dim, values in entry.get("vary", {}).items() if values}
        self._base = base_settings(config, entry["modality"])
        self._measures = measures_of(config, entry)
        self._phantom = functools.cache(functools.partial(_phantom, config))
        self._curves = FrozenMap({count: entry.get("vary", {}).get(count) for count in COUNTS})

    def of_row(self, keys: Row) -> tuple[Hashable, FrozenMap]:
        """What its images depend on, and the arguments that the user's measures may get."""
        config, entry, name = self._config, self._entry, keys["method"]
        preset = _settings_in(config["methods"].get(name, {}))
        # A study's table shows the value that a method holds, in place of the sweep's.
        varied = {
            dim: preset[dim] if dim in preset and keys[dim] not in values else values[keys[dim]]
            for dim, values in self._vary.items()
        }
        method = preset.get("function", preset.get("command", name))
        stated = meant(entry.get("fixed", {}) | {"method": method} | varied | preset)
        cell = Cell.of(self._base | stated | {"phantom": self._phantom(keys["phantom"])})
        arguments = FrozenMap({key: stated[key] for key in stated.keys() - cell.settings().keys()})
        row: tuple[Hashable, ...] = (cell.at(keys["stage"]),)
        if is_users(preset):
            # A sweep's value for an argument prevails over the entry's.
            swept = entry.get("fixed", {}) | varied
            row += (FrozenMap(arguments | {key: swept[key] for key in swept if key in arguments}),)
        if tune := entry.get("tune"):
            row += (FrozenMap(tune, phantoms=list(map(self._phantom, tune["phantoms"]))),)
        if entry.get("uncertain"):
            row += (FrozenMap(entry["uncertain"]), entry.get("samples"), config["seed"], FrozenMap(stated))
        return row, arguments

    def _of_measure(self, name: str, arguments: FrozenMap) -> Hashable:
        function = self._config.get("measures", {}).get(name)
        return name, function and FrozenMap(_settings_in(function) | arguments)

    def in_table(self, keys: Row, columns: Iterable[str]) -> dict[str, Hashable]:
        (row, arguments), found = self.of_row(keys), dict[str, Hashable]()
        repeated = self._entry.get("uncertain") or self._entry.get("fixed", {}).get("realisations", 1) > 1
        for column in columns:
            measure = column if column in self._measures else column.removesuffix("_sd")
            if measure in self._measures and (measure == column or repeated):
                found[column] = (row, column, self._of_measure(measure, arguments))
            elif "_in_" in column and column.rpartition("_in_")[2] in self._vary.keys() & COUNTS:
                found[column] = (row, column, self._curves)
        return found

    def in_statistics(self, keys: Row, columns: Iterable[str]) -> dict[str, Hashable]:
        """In its table of differences between methods, or of Sobol's indices."""
        row, arguments = self.of_row(keys)
        other = self.of_row(keys | {"method": keys["minus"]})[0] if "minus" in keys else keys["factor"]
        return {
            column: (row, other, column, self._of_measure(keys["measure"], arguments)) for column in columns
        }

    def over_phantoms(self, keys: Row, columns: Iterable[str]) -> dict[str, Hashable]:
        """In its summary, which depends on all the phantoms and methods; or among its tuned settings."""
        names = self._entry["methods"] if "measure" in keys else [keys["method"]]
        rows = [self.of_row(keys | {"phantom": one}) for one in self._entry["phantoms"]]
        rivals = tuple(
            self.of_row(keys | {"phantom": self._entry["phantoms"][0], "method": name}) for name in names
        )
        measure = self._of_measure(keys.get("measure", ""), rows[0][1])
        return {column: (frozenset(rows), frozenset(rivals), measure, column) for column in columns}


def of_study(config: Config, study: str) -> Callable[[str], SweepRows]:
    return functools.cache(functools.partial(SweepRows, config, study))


def _of_parts(config: Config, table: str, name: str) -> Identify:
    groups = [group["phantoms"] for group in config["paper"].values() if isinstance(group, Mapping)]
    used = [_phantom(config, one) for group in groups for one in group] if "paper" in _PARTS[table] else []
    settings = FrozenMap({part: config[part] for part in _PARTS[table]}, phantoms=used)
    return lambda keys, columns: {column: (name, row_name(keys), column, settings) for column in columns}


def _is_scan(output: str, record: Mapping[str, Any] | None) -> bool:
    return (
        output.startswith("scans/")
        and output.endswith(".zarr")
        and "scan" in (record or {}).get("settings", {})
    )


def identify(name: str, config: Config, made_by: Mapping[str, Any]) -> Identify:
    """For the table of this name within a folder of results, whose outputs have the records `made_by`."""
    path = Path(name)
    folder, stem = path.parts[0], path.name.partition(".")[0]
    if folder == "scans" or name == "tables/scans.csv":
        scans = {
            Path(one).stem: job["settings"]["scan"] for one, job in made_by.items() if _is_scan(one, job)
        }
        stems = {csv_cell(scan["name"]): store for store, scan in scans.items()}

        def of_scan(keys: Row, columns: Iterable[str]) -> dict[str, Hashable]:
            store = stem if folder == "scans" else stems[keys["name"]]
            # Its files are no part of this, so a scan that is replaced shows as a drift.
            scan = FrozenMap(scans[store])
            return {column: (scan, row_name(keys), column) for column in columns}

        return of_scan
    if (table := stem if folder == "tables" else folder) in _PARTS:
        return _of_parts(config, table, name)
    sweep = of_study(config, stem if folder == "tables" else path.parent.name)
    if kind_of(path) in (".summary", ".tuned"):
        return lambda keys, columns: sweep(stem).over_phantoms(keys, columns)
    if kind_of(path):
        return lambda keys, columns: sweep(stem).in_statistics(keys, columns)
    return lambda keys, columns: sweep(keys["sweep"]).in_table(keys, columns)

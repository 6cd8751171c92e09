"""Compare each number of a run with the newest baseline that made it with the same settings."""

import json
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from recon.provenance.code import NUMERICAL
from recon.provenance.identity import changed_keys
from recon.runs.comparison.rows import Change, Row, Tables, change, joined
from recon.runs.config.model import Verify
from recon.studies.plan.owners import numerical_keys

_NAMED = 4
# These follow from a whole curve, and so change as it gains points. Its errors are compared.
_OF_CURVES = ("order_in_", "local_order_in_", "convergence_in_")


@dataclass
class Drift:
    compared: int = 0
    total: int = 0  # with those that were not compared
    baselines: list[Tables] = field(default_factory=list)
    moved: list[Change] = field(default_factory=list)
    moved_from: list[Tables] = field(default_factory=list)
    largest: float | None = None  # relative change of a measured number
    uncompared: list[str] = field(default_factory=list)


def _own_measure(row: Row, column: str) -> object:
    """The user's entry for the measure that this column shows. It is empty for one of ours."""
    entry = row.config.get("measures", {}).get(row.labels.get("measure", column.removesuffix("_sd")), {})
    return numerical_keys(entry) | {"ideal": None}


def _columns_to_compare(rows: list[Row]) -> dict[Row, list[str]]:
    """A sweep's table repeats its study's, and those numbers count once."""

    def cell(row: Row, column: str) -> object:
        return row.key or (row.labels.get("sweep"), row.labels.get("method")), column, row.values[column]

    shown = {cell(row, column) for row in rows if "/" not in row.table for column in row.values}
    return {
        row: [
            column
            for column in row.values
            if not column.startswith(_OF_CURVES)
            and (not row.table.startswith("sweeps/") or cell(row, column) not in shown)
        ]
        for row in rows
    }


def _count_by_table(waiting: dict[Row, list[str]]) -> Counter[str]:
    return Counter(row.table for row, columns in waiting.items() for column in columns if row.values[column])


def compare(ours: Tables, baselines: Iterable[Tables], tolerances: Verify) -> Drift:
    """Compare each entry with the first baseline that has it. The others are read only if some are left."""
    drift, waiting = Drift(), _columns_to_compare(ours.rows)
    every = _count_by_table(waiting)
    for baseline in baselines:
        if not any(waiting.values()):
            break
        changes = []
        for now, before in joined(
            [row for row in waiting if waiting[row]], baseline.rows, any_settings=False
        ):
            shared = [
                one
                for one in waiting[now]
                if one in before.values and _own_measure(now, one) == _own_measure(before, one)
            ]
            waiting[now] = [column for column in waiting[now] if column not in shared]
            # Two blanks are no agreement.
            changes += [
                change(now, before, one, tolerances)
                for one in shared
                if now.values[one] or before.values[one]
            ]
        if changes:
            drift.compared += len(changes)
            drift.largest = max(drift.largest or 0, 0, *(one.relative for one in changes if one.is_measured))
            drift.baselines.append(baseline)
        if moved := [one for one in changes if one.has_moved]:
            drift.moved += moved
            drift.moved_from.append(baseline)
    left = _count_by_table(waiting)
    drift.total = drift.compared + left.total()
    drift.uncompared = [f"{table} ({left[table]} of its {every[table]} numbers)" for table in sorted(left)]
    return drift


def summary(moved: list[Change]) -> list[str]:
    """A line for each method whose measures moved, with the largest changes first."""
    found: dict[str, dict[str, list[Change]]] = {}
    measured = [one for one in moved if one.is_measured]
    for one in sorted(measured or moved, key=lambda one: -one.relative):
        method = one.row.labels.get("method") or one.row.labels.get("name") or one.row.table
        found.setdefault(method, {}).setdefault(one.column, []).append(one)

    def words(changes: list[Change]) -> str:
        size = (
            f"by up to {percentage(changes[0].relative)}"
            if changes[0].relative < math.inf
            else changes[0].values
        )
        return f"{changes[0].column} {size} in {len(changes)} row(s)"

    lines = [f"{method}: {'; '.join(map(words, columns.values()))}." for method, columns in found.items()]
    derived = len(moved) - len(measured or moved)
    return lines + [f"{derived} number(s) that are derived from those moved too."] * bool(derived)


def percentage(share: float) -> str:
    return f"{100 * share:,.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"


def _unlikelihood(difference: tuple[str, object, object]) -> tuple[bool, bool]:
    """As a cause: the numerical libraries come first, and what only one of the two had last."""
    place, old, new = difference
    return None in (old, new), place.removeprefix("packages.") not in NUMERICAL


def what_differs(ours: Tables, baseline: Tables) -> list[str]:
    """In code, libraries and machine: the likely causes of a drift."""
    if not baseline.run:
        return [f"The reference {baseline.folder} does not say what made it."]
    lines = []
    for title, keys in (
        ("Code and data", ("commit", "user_commit", "inputs")),
        ("Libraries", ("packages",)),
        ("Machine", ("machine",)),
    ):
        before, now = ({key: run.get(key) for key in keys} for run in (baseline.run, ours.run))
        changes = [
            place.removeprefix("inputs.").replace("../", "")
            if place.startswith("inputs.")
            else f"{place.split('.', 1)[-1]} {json.dumps(old)} -> {json.dumps(new)}"
            for place, old, new in sorted(changed_keys(before, now), key=_unlikelihood)
        ]
        more = [f"and {len(changes) - _NAMED} more"] if len(changes) > _NAMED else []
        lines.append(f"{title}: {', '.join(changes[:_NAMED] + more) or 'the same'}.")
    return [f"Since {baseline.folder} was made:", *lines]

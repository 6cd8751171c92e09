"""The tables of the claims, the paper's errors, tuning and the geometry checks, worded for people."""

from typing import Any

import pandas as pd

from recon.studies.analyse import labels
from recon.studies.plan.sweep import Sweep

_VARIANTS = labels.Wording({"paper_ten_angles": "the paper's method, F from ten angles"})


def wide(table: pd.DataFrame, rows: list[str], columns: list[str], values: str) -> pd.DataFrame:
    found = table.pivot_table(values, rows, columns, "first", sort=False, dropna=True)
    found.columns = [name if isinstance(name, str) else ", ".join(map(str, name)) for name in found.columns]
    return found.reset_index()


def _answer(row: Any, conditions: str) -> str:
    answer, met, cases, case, value = (
        row[f"{conditions}_{key}"] for key in ("answer", "cases_met", "cases", "worst_case", "worst_value")
    )
    number = "no value" if pd.isna(value) else labels.measured(value)
    share = f", on {met} of {cases} phantoms" if answer == "partly" else ""
    worst = " at worst" if cases > 1 else ""
    return f"{answer.capitalize()}{share}: {number}{worst}, for {case.removesuffix(' (unit disc)')}"


def verdicts(claims: pd.DataFrame, made_by: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "claim": row["claim"]
            + (f" (\N{SECTION SIGN}{float(row['section']):g})" if made_by == "the paper" else ""),
            "under the paper's conditions": _answer(row, "paper"),
            "in a real chest": _answer(row, "chest"),
            "what is measured": f"{row['test']}; must be {row['must_be']} {row['threshold']:g}",
            "caveat": "" if pd.isna(row["caveat"]) else row["caveat"],
        }
        for row in claims[claims["made_by"] == made_by].to_dict("records")
    )


def paper_errors(errors: pd.DataFrame) -> pd.DataFrame:
    worded = errors.assign(
        modality=errors["modality"].str.upper(),
        phantom=errors["phantom"].map(labels.phantom),
        method=[labels.method(name, _VARIANTS) for name in errors["method"]],
        error=errors["relative_l2"].map(labels.measured),
    )
    return wide(worded, ["modality", "phantom"], ["method", "stage"], "error")


def tuned(sweep: Sweep, wording: labels.Wording) -> pd.DataFrame:
    """A row for each method, and a column for each condition."""
    found: dict[str, dict[str, str]] = {}
    for place in sweep.conditions():
        settings = [
            labels.place(name, value, wording) + ("\N{DAGGER}" if name in sweep.edges_at(place) else "")
            for name, value in sweep.tuned_at(place).items()
        ]
        condition = ", ".join(labels.place(dim, place[dim], wording) for dim in sweep.vary) or "settings"
        found.setdefault(condition, {})[place["method"]] = ", ".join(settings) or "not tuned"
        found[condition][place["method"]] += (
            f" ({len(failed)} failed)" if (failed := sweep.failed_at(place)) else ""
        )
    return (
        pd.DataFrame(found)
        .rename(index=lambda name: labels.method(name, wording))
        .reset_index(names="method")
    )


def is_mistake(checks: pd.DataFrame) -> pd.Series:
    return ~checks["mistake"].str.startswith("none")


def geometry_checks(checks: pd.DataFrame) -> pd.DataFrame:
    found = checks["named"].where(is_mistake(checks), checks["warned"]).astype(str)
    worded = checks.assign(
        found=found + " of " + checks["trials"].astype(str),
        counts=[labels.place("counts", counts) for counts in checks["counts"]],
    )
    return wide(worded, ["mistake"], ["counts"], "found")

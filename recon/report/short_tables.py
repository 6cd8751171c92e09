"""The tables of the claims, the paper's errors and the geometry checks, worded for people."""

from typing import Any

import pandas as pd

from recon.studies.analyse import labels

_VARIANTS = labels.Wording({"paper_ten_angles": "the paper's method, F from ten angles"})


def _wide(table: pd.DataFrame, rows: list[str], columns: list[str], values: str) -> pd.DataFrame:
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


def brief_verdicts(claims: pd.DataFrame) -> pd.DataFrame:
    """The paper's claims alone, without its words."""
    rows = claims[claims["made_by"] == "the paper"]
    found = {
        "claim": rows["claim"].str.partition(":")[0],
        "under the paper's conditions": rows["paper_answer"],
    }
    return pd.DataFrame(found | {"in a real chest": rows["chest_answer"]})


def paper_errors(errors: pd.DataFrame) -> pd.DataFrame:
    worded = errors.assign(
        case=errors["modality"].str.upper() + ", " + errors["phantom"].map(labels.phantom),
        method=[labels.method(name, _VARIANTS) for name in errors["method"]],
        error=errors["relative_l2"].map(labels.measured),
    )
    return _wide(worded, ["case"], ["method", "stage"], "error")


def _is_mistake(checks: pd.DataFrame) -> pd.Series:
    return ~checks["mistake"].str.startswith("none")


def geometry_checks(checks: pd.DataFrame) -> pd.DataFrame:
    found = checks["named"].where(_is_mistake(checks), checks["warned"]).astype(str)
    worded = checks.assign(
        found=found + " of " + checks["trials"].astype(str),
        counts=[labels.place("counts", counts) for counts in checks["counts"]],
    )
    return _wide(worded, ["mistake"], ["counts"], "found")

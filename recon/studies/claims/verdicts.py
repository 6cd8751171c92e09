"""Verdicts on the claims, computed from what was measured."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from recon.studies.claims.cases import CLAIMS


def judged(cases: pd.DataFrame, thresholds: Mapping[str, Any]) -> pd.DataFrame:
    """Each case, with its threshold and whether it meets that."""
    claims = [CLAIMS[name] for name in cases["name"]]
    limits = pd.Series(
        [thresholds.get(str(claim.threshold), claim.threshold) for claim in claims], cases.index
    )
    at_least = pd.Series([claim.at_least for claim in claims], cases.index)
    return cases.assign(
        claim=[claim.wording for claim in claims],
        must_be=at_least.map({True: "at least", False: "at most"}),
        threshold=limits,
        met=(cases["measured"] >= limits).where(at_least, cases["measured"] <= limits),
    )[
        [
            "name",
            "claim",
            "conditions",
            "case",
            "line_integrals",
            "must_be",
            "threshold",
            "measured",
            "met",
            "without_correction",
        ]
    ]


def _answer(cases: pd.DataFrame, conditions: str) -> dict[str, Any]:
    """With the worst case under these conditions, and that case's own value."""
    cases = cases[cases["conditions"] == conditions]
    rising = cases["must_be"].iloc[0] == "at least"
    worst = cases.sort_values("measured", ascending=rising, na_position="first").iloc[0]
    found = {
        "answer": "yes" if cases["met"].all() else "partly" if cases["met"].any() else "no",
        "cases_met": int(cases["met"].sum()),
        "cases": len(cases),
        "worst_case": worst["case"],
        "worst_value": worst["measured"],
    }
    return {f"{conditions}_{key}": value for key, value in found.items()}


def _caveat(cases: pd.DataFrame) -> str:
    """What the answer rests on, and where an image with no attenuation correction would pass as well."""
    found = []
    for conditions, where in (("paper", "Under the paper's conditions"), ("chest", "In a real chest")):
        some = cases[cases["conditions"] == conditions]
        if passed := (some["met"] & (some["without_correction"] <= some["threshold"])).sum():
            share = "" if passed == len(some) else f" on {passed} of {len(some)} phantoms"
            found.append(
                f"{where}, an image with no attenuation correction passes too{share}, so the test "
                "cannot tell the method from none."
            )
    return " ".join([*found, CLAIMS[cases["name"].iloc[0]].caveat]).strip()


def verdicts(cases: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim, answered under the paper's conditions and in a real chest."""
    rows = [
        {
            **group.iloc[0][["name", "claim"]],
            "made_by": "the paper" if CLAIMS[str(name)].section else "us",
            "section": CLAIMS[str(name)].section,
            "test": CLAIMS[str(name)].test,
            **group.iloc[0][["must_be", "threshold"]],
            **_answer(group, "paper"),
            **_answer(group, "chest"),
            "caveat": _caveat(group),
        }
        for name, group in cases.groupby("name", sort=False)
    ]
    return pd.DataFrame(rows)

"""Verdicts on the paper's claims, computed from what was measured."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from recon.studies.claims import CAVEAT, CLAIMS


def judged(cases: pd.DataFrame, thresholds: Mapping[str, Any]) -> pd.DataFrame:
    """Each case, with its threshold and whether it meets that."""
    claims = [CLAIMS[name] for name in cases["name"]]
    limits = pd.Series(
        [thresholds.get(str(claim.threshold), claim.threshold) for claim in claims], cases.index
    )
    at_least = pd.Series([claim.at_least for claim in claims], cases.index)
    return cases.assign(
        claim=[claim.statement for claim in claims],
        must_be=at_least.map({True: "at least", False: "at most"}),
        threshold=limits,
        met=(cases["measured"] >= limits).where(at_least, cases["measured"] <= limits),
    )[["name", "claim", "case", "must_be", "threshold", "measured", "met"]]


def verdict(cases: list[str], met: list[bool]) -> str:
    """A claim holds up to the last case before the first that it fails."""
    if all(met):
        return "holds"
    missed = met.index(False)
    return f"holds up to {cases[missed - 1]}; not for {cases[missed]}" if missed else "fails"


def verdicts(cases: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim. `measured` is that of its last and hardest case."""
    rows = [
        {
            **group.iloc[-1][["name", "claim"]],
            "test": CLAIMS[str(name)].test,
            **group.iloc[-1][["must_be", "threshold", "measured"]],
            "measured_at": group["case"].iloc[-1],
            "verdict": verdict(group["case"].tolist(), group["met"].tolist()),
            "caveat": CAVEAT,
        }
        for name, group in cases.groupby("name", sort=False)
    ]
    return pd.DataFrame(rows)

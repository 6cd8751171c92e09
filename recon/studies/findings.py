"""The results page of the docs. Every number in it is taken from the default config's tables."""

from pathlib import Path

import pandas as pd

from recon import tables

_PAGE = """\
# Results

`make reference` writes this page from the tables in `results/reference/`, which `make report` makes
with the default config. Errors are relative L2; [studies.md](studies.md) defines each measure.

## The paper's claims

{caveat} Line integrals are the largest of the attenuation; the last case is a real chest.

{claims}
## The paper's figures

The error before and after the paper's filters.

{paper}
## Convergence

Without filters, at {angles} angles. An order is fitted only to bin counts at which half the angles would
raise the error by less than a quarter. For SPECT, `fbp` corrects no attenuation.

{convergence}
## Noisy data

SPECT of the myocardial phantom at {counts:.0e} counts. Contrast recovery should be 1, and the rest 0.

{methods}
`denoise="auto"` over the rival at its best (OSEM for SPECT, FBP for PET), with the rival's settings and
smoothing picked for each of {chests} random chests with the truth in hand. Below 1, ours is better.

{tuned}
## Sensitivity

SPECT of the myocardial phantom without noise, when one thing is wrong.

{mistakes}
## Warnings of a wrong geometry

Mistakes made on purpose in scans of random chests: in how many of {trials} a warning named the remedy.
The rows with no mistake count false alarms.

{warnings}"""


def with_worded_thresholds(claims: pd.DataFrame) -> pd.DataFrame:
    return claims.assign(threshold=claims["must_be"] + " " + claims["threshold"].map("{:g}".format))


def _wide(table: pd.DataFrame, rows: list[str], columns: list[str], values: str) -> pd.DataFrame:
    wide = table.pivot_table(values, rows, columns, sort=False, dropna=True)
    wide.columns = [name if isinstance(name, str) else ", ".join(map(str, name)) for name in wide.columns]
    return wide.reset_index()


def _convergence(table: pd.DataFrame) -> pd.DataFrame:
    chosen = table[(table["stage"] == "unfiltered") & (table["angles"] == table["angles"].max())]
    chosen = chosen[chosen["bins"] == chosen["bins"].max()]
    text = [f"{row.relative_l2:.2g} (order {row.order_in_bins:.1f})" for row in chosen.itertuples()]
    wide = chosen.assign(text=text).pivot_table(
        "text", ["modality", "phantom"], "method", "first", sort=False
    )
    return wide.add_suffix(f", {chosen['bins'].max()} bins").reset_index()


def _tuned(table: pd.DataFrame) -> pd.DataFrame:
    keys = ["modality", "counts", "phantom"]
    ours, rival = table[table["method"] == "spline_auto"], table[table["method"] != "spline_auto"]
    ratio = ours.groupby(keys)["relative_l2"].min() / rival.groupby(keys)["relative_l2"].min()
    bias = ours.groupby(keys)["bias"].first().abs()
    columns = {
        "least ratio": ratio.groupby(keys[:2]).min(),
        "greatest ratio": ratio.groupby(keys[:2]).max(),
        "our largest bias of the body": bias.groupby(keys[:2]).max().map("{:.1%}".format),
    }
    return pd.DataFrame(columns).reset_index()


def _mistakes(table: pd.DataFrame) -> pd.DataFrame:
    cases = (
        ("nothing", "map_scale", 1),
        ("map 10% low", "map_scale", 0.9),
        ("map 10% high", "map_scale", 1.1),
        ("map shifted 1 cm", "map_shift", 1),
        ("centre off by a bin", "centre_shift", 1),
    )
    table = table[table["phantom"] == "myocardium"]
    rows = [
        table[(table["sweep"] == key) & (table[key] == value)].assign(wrong=text)
        for text, key, value in cases
    ]
    return _wide(pd.concat(rows), ["wrong"], ["method"], "relative_l2")


def _warnings(table: pd.DataFrame) -> pd.DataFrame:
    found = table["named"].where(~table["mistake"].str.startswith("none"), table["warned"])
    labelled = table.assign(found=found, counts=table["counts"].map("{:.0e} counts".format))
    return _wide(labelled, ["mistake"], ["counts"], "found")


def results_page(folder: Path) -> str:
    claims, paper, convergence, comparison, sensitivity, checks = (
        tables.read_csv(folder / f"{name}.csv")
        for name in ("claims", "paper_errors", "convergence", "comparison", "sensitivity", "geometry_checks")
    )
    methods = comparison[(comparison["sweep"] == "methods") & (comparison["phantom"] == "myocardium")]
    methods = methods[methods["counts"] == methods["counts"].max()]
    tuned = comparison[comparison["sweep"].str.startswith("tuned")]
    shown = {
        "claims": with_worded_thresholds(claims)[["claim", "verdict", "test", "threshold", "measured"]],
        "paper": _wide(paper, ["modality", "phantom"], ["method", "stage"], "relative_l2"),
        "convergence": _convergence(convergence),
        "methods": methods[["method", "relative_l2", "hot_contrast", "cold_contrast", "bias", "roughness"]],
        "tuned": _tuned(tuned),
        "mistakes": _mistakes(sensitivity),
        "warnings": _warnings(checks),
    }
    return _PAGE.format(
        caveat=claims["caveat"].iloc[0],
        angles=convergence["angles"].max(),
        counts=methods["counts"].max(),
        chests=tuned["phantom"].nunique(),
        trials=checks["trials"].max(),
        **{name: tables.as_markdown(table) for name, table in shown.items()},
    )

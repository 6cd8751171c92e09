"""The results page of the docs. Every number in it is taken from the default config's tables."""

from pathlib import Path

import pandas as pd

from recon.core.paths import DEFAULT_CONFIG
from recon.methods import METHODS
from recon.report import short_tables
from recon.report.short_tables import wide
from recon.runs.config_files import read_config
from recon.storage import tables
from recon.studies import labels

_PAGE = """\
# Results

`make reference` writes this page from the tables in `results/reference/`, which `make report` makes
with the default config. Errors are relative L2; [studies.md](studies.md) defines each measure.

## The paper's claims

The paper's conditions are [our reading](phantoms.md#how-strong-is-the-papers-attenuation) of them, with
line integrals of attenuation up to {weak}. A real chest has up to {strong}.

{claims}
## Our further tests

{tests}
## The paper's figures

The error before and after the paper's filters.

{paper}
## Convergence

Without filters, at {angles} angles. An order is fitted only to bin counts at which half the angles would
raise the error by less than a quarter. For SPECT, `fbp` corrects no attenuation.

{convergence}
## Noisy data

SPECT of the myocardial phantom at {counts:.0e} counts. Contrast recovery and the total should be 1,
and the rest 0.

{methods}
The error over that of the rival at its best (OSEM for SPECT, FBP for PET), whose settings and smoothing
were picked for each of {chests} random chests with the truth in hand: the mean, and the range.
Below 1, ours is better. The chests are made of flat ellipses, which flatters methods that keep edges.

{tuned}
## A faint lesion

A disc 2 cm across at twice its background, at {lesion_views} views: the share of its contrast
that is kept; and its detectability, with the standard error.

{lesion}
## Sensitivity

SPECT of the myocardial phantom without noise, when one thing is wrong.

{mistakes}
## A real camera

The NEMA IEC body through a Siemens LEHR collimator, at {camera_counts} counts. First each sphere's mean
over its true mean, without and with the collimator in the method's model.

{recovery}
Then OSEM with one thing wrong, on data that also have 30% of scatter.

{ignored}
## Warnings of a wrong geometry

Mistakes made on purpose in scans of random chests: how often a warning named the remedy.
The rows with no mistake count false alarms.

{warnings}"""


def _convergence(table: pd.DataFrame) -> pd.DataFrame:
    chosen = table[(table["stage"] == "unfiltered") & (table["angles"] == table["angles"].max())]
    chosen = chosen[chosen["bins"] == chosen["bins"].max()]
    text = [f"{row.relative_l2:.2g} (order {row.order_in_bins:.1f})" for row in chosen.itertuples()]
    found = chosen.assign(text=text).pivot_table(
        "text", ["modality", "phantom"], "method", "first", sort=False
    )
    return found.add_suffix(f", {chosen['bins'].max()} bins").reset_index()


def _tuned(table: pd.DataFrame) -> pd.DataFrame:
    keys = ["modality", "angles", "counts"]
    best = table.groupby([*keys, "phantom", "method"])["relative_l2"].min().unstack()
    rival = best["osem"].fillna(best["fbp"])
    columns = {}
    for method, name in (("spline_auto", "spline, denoised"), ("penalised_plain", "penalised")):
        ratios = (best[method] / rival).dropna().groupby(keys)
        columns[name] = ratios.agg(lambda some: f"{some.mean():.2f} ({some.min():.2f} to {some.max():.2f})")
    found = pd.DataFrame(columns).reset_index().rename(columns={"angles": "views"})
    return found.assign(modality=found["modality"].str.upper(), counts=found["counts"].map(labels.value))


def _lesion(table: pd.DataFrame) -> pd.DataFrame:
    text = [
        f"{row.lesion_contrast:.2f}; {row.detectability:.2f} \N{PLUS-MINUS SIGN} {row.detectability_se:.2f}"
        for row in table.itertuples()
    ]
    counts = [labels.place("counts", counts) for counts in table["counts"]]
    return wide(table.assign(text=text, counts=counts), ["method"], ["counts"], "text")


def _recovery(table: pd.DataFrame) -> pd.DataFrame:
    spheres = (
        table.set_index(["method", "method_collimator"])
        .filter(regex=r"^recovery_sphere_\d+$")
        .map("{:.2f}".format)
    )
    without, modelled = (spheres.xs(model, level=1) for model in ("none", "same"))
    return without.where(without == modelled, without + ", " + modelled).reset_index()


def _worded(table: pd.DataFrame) -> pd.DataFrame:
    given = labels.of_methods(read_config(DEFAULT_CONFIG))
    table = (
        table.assign(method=[labels.method(name, given) for name in table["method"]])
        if "method" in table
        else table
    )
    return table.rename(
        columns=lambda name: (
            labels.method(name, given) if name in (*given, *METHODS) else labels.quantity(name)
        )
    )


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
    return wide(pd.concat(rows), ["wrong"], ["method"], "relative_l2")


def results_page(folder: Path) -> str:
    claims, paper, convergence, comparison, sensitivity, checks = (
        tables.read_csv(folder / f"{name}.csv")
        for name in ("claims", "paper_errors", "convergence", "comparison", "sensitivity", "geometry_checks")
    )
    methods = comparison[(comparison["sweep"] == "methods") & (comparison["phantom"] == "myocardium")]
    methods = methods[methods["counts"] == methods["counts"].max()]
    tuned = comparison[comparison["sweep"].str.startswith("tuned")]
    lesion = comparison[comparison["sweep"] == "faint_lesion"]
    recovery = comparison[comparison["sweep"] == "recovery"]
    ignored = sensitivity[sensitivity["sweep"] == "ignored_effects"]
    shown = {
        "claims": short_tables.verdicts(claims, "the paper"),
        "tests": short_tables.verdicts(claims, "us"),
        "paper": short_tables.paper_errors(paper),
        "convergence": _convergence(convergence),
        "methods": methods[
            ["method", "relative_l2", "hot_contrast", "cold_contrast", "bias", "roughness", "total"]
        ],
        "lesion": _lesion(lesion),
        "recovery": _recovery(recovery),
        "ignored": ignored.sort_values("relative_l2", ascending=False)[
            ["method", "relative_l2", "bias", "total"]
        ],
        "tuned": _tuned(tuned),
        "mistakes": _mistakes(sensitivity),
        "warnings": short_tables.geometry_checks(checks),
    }
    return _PAGE.format(
        weak=labels.measured(paper["line_integrals"][paper["phantom"].str.startswith("paper_")].max()),
        strong=labels.measured(paper["line_integrals"].max()),
        angles=convergence["angles"].max(),
        counts=methods["counts"].max(),
        lesion_views=int(lesion["angles"].max()),
        camera_counts=labels.value(recovery["counts"].max()),
        chests=tuned["phantom"].nunique(),
        **{name: tables.as_markdown(_worded(table)) for name, table in shown.items()},
    )

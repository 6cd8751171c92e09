"""The results page of the docs. Every number in it is taken from the default config's tables."""

import functools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from recon.methods import METHODS
from recon.report import short_tables
from recon.report.short_tables import wide
from recon.runs.config.resolve import resolve
from recon.storage import tables
from recon.studies.analyse import curves, labels, orders, population, statistics
from recon.studies.plan.sweep import Sweep

_PAGE = """\
# Results

`make reference` writes this page from the tables in `results/reference/`, which `make report` makes
with the default config. Errors are relative L2; [Studies](studies.md#measures) defines each measure.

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

All data are exact, and no filter is applied. `gaussians` is analytic, and `smooth` has five continuous
derivatives. `myocardium` and `hot_discs` have edges. There, the data are averaged over each bin and the truth
over each pixel. PET's views cover half a turn, and SPECT's a whole one.

### At what order does each method converge?

Views and bins grow together. An error of [order](studies.md#orders-of-convergence) p falls as the bin's width
to the power p. [Methods](methods.md#orders-of-convergence) explains the theory.

{convergence}

### How many views are needed?

The error of `spline`, with the bins of a detector. * marks the fewest views that come within a tenth of the
row's least error. The paper's 200 x 100 is at 100 bins: the column 2.02 in SPECT, and 1 in PET, whose full
turn sees each line twice. On the hot discs, SPECT's error has a dip near 2 views per bin, and then settles a
little higher. Against that final error, 1.5 are enough there too.

{views}

### What does the paper's method converge to?

In PET it is the cubic `spline`. In SPECT it converges to a wrong image, because it integrates the
attenuation along a ray with one Gauss panel, however fine the bins are. With more panels, its one-sided
differences limit the order.

{shortcuts}

## The league

Every method is [tuned](studies.md#tuning) alike on other chests, and given the attenuation as a map. These
are mean errors over the chests, ± half of Student's 95% interval. Each is scanned {league_draws} times, at
{league_bins} bins. Chests of flat ellipses flatter methods that keep edges, so there are
[textured ones](phantoms.md) too. Brackets count the chests with a warning. * marks the best, and those that
are no worse by a [{test}](studies.md#many-phantoms).

The last column names every smoothing, and the other tuned settings, at 1e5 counts. *Denoised* methods have
our automatic denoising in place of a Gaussian. Lengths are in cm.

{league}
## A faint lesion

A disc 2 cm across at twice its background, at {lesion_views} views. First the share of its contrast that is
kept, with each method smoothed until the background's noise is as stated. A method that chooses its own
smoothing has one level only.

{lesion}
Then its detectability without that smoothing, with the standard error.

{detectability}
## Sensitivity

SPECT of the myocardial phantom without noise, when one thing is wrong.

{mistakes}
### Half a turn

A heart that lies to the left and the front, at equal counts, views and smoothing: the error over a full turn,
and over the half that starts at each angle from the left. The cardiac orbit starts at -45°.

{orbit}
## A simulated camera

The NEMA IEC body through a Siemens LEHR collimator, at {camera_counts} counts. Unlike a real camera's, the
blur and the scatter are known exactly to the methods. First the smallest sphere's mean over its true mean,
with each method smoothed until the background's noise is as stated.

{recovery}
Then OSEM with one thing wrong, on data that also have scatter.

{ignored}
## Warnings of a wrong geometry

Mistakes made on purpose in scans of random chests: how often the refusal named the fix.
The rows with no mistake count false positives.

{warnings}"""


_FLOORS = {"paper": "one Gauss panel", "weighted": "a fixed number of steps"}


def _convergence(table: pd.DataFrame, sweeps: Iterable[Sweep]) -> pd.DataFrame:
    """Each curve's last point, and how the curve ends."""
    rows = []
    for sweep in sweeps:
        finest = table[(table["sweep"] == sweep.name) & (table["bins"] == max(sweep.dims["bins"]))]
        for row in finest.to_dict("records"):
            found = orders.Convergence(row["convergence_in_bins"], row["order_in_bins"])
            theory = sweep.order_in_theory(sweep.first_figure, row["method"], row["phantom"])
            is_floor = found.kind == orders.STALLED
            rows.append(
                {
                    "modality": row["modality"].upper(),
                    "phantom": row["phantom"],
                    "method": row["method"],
                    "views x bins": f"{row['angles']:g} x {row['bins']:g}",
                    "error": labels.measured(row["relative_l2"]),
                    "convergence": f"{found}: {_FLOORS[row['method']]}" if is_floor else str(found),
                    "order in theory": "" if is_floor or not theory else f"{theory:g}",
                }
            )
    return pd.DataFrame(rows)


def _views(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["sweep"].isin(["pet", "spect"])]
    errors = table.pivot_table("relative_l2", ["modality", "phantom", "bins"], "views_per_bin", sort=False)
    texts = errors.map(labels.measured).rename(columns=functools.partial(labels.place, "views_per_bin"))
    for row, curve in enumerate(errors.to_numpy()):
        texts.iloc[row, curves.first_enough(curve)] += "*"  # type: ignore[operator]
    return texts.rename(index=str.upper, level="modality").reset_index()


def _league(table: pd.DataFrame, sweep: Sweep, wording: labels.Wording) -> Iterator[str]:
    """A table for each number of views, after its title."""
    for angles, same in table[table["sweep"] == sweep.name].groupby("angles"):
        columns = {}
        for family, members in population.families(list(same["phantom"].unique())).items():
            for counts, rows in same[same["phantom"].isin(members)].groupby("counts"):
                errors = rows.pivot_table("relative_l2", "method", "phantom", sort=False)
                found = statistics.paired_test_against_best(errors.to_numpy(), 0)
                warned = rows.dropna(subset="warnings")["method"].value_counts()
                cells = [
                    labels.with_margin(*pair)
                    + "*" * int(is_tied)
                    + (f" ({warned[name]} warn)" if name in warned else "")
                    for *pair, is_tied, name in zip(
                        found.mean, found.margin, found.is_tied, errors.index, strict=True
                    )
                ]
                columns[f"{family}, {labels.place('counts', counts)}"] = pd.Series(cells, errors.index)
        chosen = same[same["counts"] == 1e5].drop_duplicates("method").set_index("method")[sweep.tuned]
        columns["settings"] = chosen.apply(_settings, axis=1)
        yield f"{sweep.modality.upper()}, {angles} views:\n"
        yield tables.as_markdown(_worded(pd.DataFrame(columns).reset_index(), wording))


def _settings(chosen: pd.Series) -> str:
    texts = {str(name): str(value).removesuffix(".0") for name, value in chosen.dropna().items()}
    return ", ".join(f"{name} {text}" for name, text in texts.items() if text not in ("0", "ramp", "none"))


def _at_equal_noise(table: pd.DataFrame, measure: str, dim: str) -> pd.DataFrame:
    columns = {}
    for at, rows in table.groupby(dim, sort=False):
        lines = {str(method): line for method, line in rows.groupby("method", sort=False)}
        levels = curves.shared_levels([line["pixel_noise"].to_numpy() for line in lines.values()])
        cells = {}
        for method, line in lines.items():
            values = [
                curves.weights_at(line["pixel_noise"].to_numpy(), one) @ line[measure] for one in levels
            ]
            reached = ((value, one) for value, one in zip(values, levels, strict=True) if not np.isnan(value))
            cells[method] = "; ".join(f"{value:.2f} at {labels.measured(one)}" for value, one in reached)
        columns[labels.place(dim, at)] = cells
    return pd.DataFrame(columns).reset_index(names="method")


def _detectability(table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop_duplicates(["method", "counts"])
    text = [
        labels.with_margin(*pair)
        for pair in zip(table["detectability"], table["detectability_se"], strict=True)
    ]
    counts = [labels.place("counts", counts) for counts in table["counts"]]
    return wide(table.assign(text=text, counts=counts), ["method"], ["counts"], "text")


def _worded(table: pd.DataFrame, wording: labels.Wording) -> pd.DataFrame:
    table = (
        table.assign(method=[labels.method(name, wording) for name in table["method"]])
        if "method" in table
        else table
    )
    return table.rename(
        columns=lambda name: (
            labels.method(name, wording) if name in (*wording.methods, *METHODS) else labels.quantity(name)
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


def _orbit(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["sweep"] == "cardiac_orbit"]
    full, halves = table[(table["arc"] == 360) & (table["start_angle"] == 0)], table[table["arc"] == 180]
    named = halves.assign(orbit=halves["start_angle"].map("half, from {:g}°".format))
    return wide(pd.concat([full.assign(orbit="full turn"), named]), ["orbit"], ["method"], "relative_l2")


def results_page(folder: Path) -> str:
    claims, paper, convergence, comparison, sensitivity, league, checks = (
        tables.read_csv(folder / f"{name}.csv")
        for name in (
            "claims",
            "paper_errors",
            "convergence",
            "comparison",
            "sensitivity",
            "league",
            "geometry_checks",
        )
    )
    lesion = comparison[comparison["sweep"] == "faint_lesion"]
    recovery = comparison[comparison["sweep"] == "recovery"]
    ignored = sensitivity[sensitivity["sweep"] == "ignored_effects"]
    config = resolve({})
    planned = config.sweeps
    # A method with automatic denoising is labelled as what it runs in SPECT.
    labelled = [one for one in planned.values() if one.modality == "spect" or one.study == "convergence"]
    wording = labels.wording_of(config, *labelled)
    leagues = [planned["league", name] for name in ("spect", "pet")]
    shown = {
        "claims": short_tables.verdicts(claims, "the paper"),
        "tests": short_tables.verdicts(claims, "us"),
        "paper": short_tables.paper_errors(paper),
        "convergence": _convergence(
            convergence, (planned["convergence", name] for name in ("orders", "orders_spect", "weighted"))
        ),
        "views": _views(convergence),
        "shortcuts": _convergence(convergence, [planned["convergence", "gauss_panels"]]),
        "lesion": _at_equal_noise(lesion, "lesion_contrast", "counts"),
        "detectability": _detectability(lesion),
        "recovery": _at_equal_noise(recovery, "recovery_sphere_10", "method_collimator"),
        "ignored": ignored.sort_values("relative_l2", ascending=False)[
            ["method", "relative_l2", "bias", "total"]
        ],
        "mistakes": _mistakes(sensitivity),
        "orbit": _orbit(sensitivity),
        "warnings": short_tables.geometry_checks(checks),
    }
    return _PAGE.format(
        weak=labels.measured(paper["line_integrals"][paper["phantom"].str.startswith("paper_")].max()),
        strong=labels.measured(paper["line_integrals"].max()),
        league_draws=leagues[0].realisations,
        test=statistics.TEST,
        league_bins=config.studies["league"]["spect"].fixed["bins"],
        league="\n".join(
            part for one in leagues for part in _league(league, one, labels.wording_of(config, one))
        ),
        lesion_views=planned["comparison", "faint_lesion"].base["angles"],
        camera_counts=labels.value(recovery["counts"].max()),
        **{name: tables.as_markdown(_worded(table, wording)) for name, table in shown.items()},
    )

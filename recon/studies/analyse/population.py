"""The summary of a sweep over its phantoms: each method's mean, and its difference from the best method."""

import math
import re
from collections.abc import Sequence

import pandas as pd
import xarray as xr

from recon.storage import latex
from recon.storage.atomic import write_text
from recon.storage.tables import as_csv
from recon.studies.analyse import datasets, labels, statistics
from recon.studies.plan.columns import OF_SUMMARIES
from recon.studies.plan.sweep import MOST_PHANTOMS_APART, Sweep


def families(names: Sequence[str]) -> dict[str, list[str]]:
    """By a label. Phantoms whose names differ in a number alone are a family, if each family has many."""
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(re.sub(r"[ -]?\d+$", "", labels.phantom(name)), []).append(name)
    if min(map(len, found.values())) <= MOST_PHANTOMS_APART or len(found) > MOST_PHANTOMS_APART:
        return {f"{len(names)} phantoms": list(names)}
    plural = {
        family: f"{family}s" if family.endswith("chest") else f"phantoms named {family}" for family in found
    }
    return {f"{len(members)} {plural[family]}": members for family, members in found.items()}


def contest_of(values: xr.DataArray, candidates: str, repeats: str, ideal: float) -> xr.Dataset:
    """The fields of `statistics.Contest`, with the dims of the values but for the repeats."""
    ordered = values.transpose(..., candidates, repeats)
    like, found = ordered.isel({repeats: 0}, drop=True), statistics.contest(ordered.values, ideal)
    # A user's argument may have the name of a field.
    return xr.Dataset({f"_{name}": like.copy(data=one) for name, one in found._asdict().items()})


def of_phantoms(dataset: xr.Dataset, measure: str) -> xr.Dataset:
    """Each phantom is first averaged over its realisations."""
    values = dataset[measure].mean("realisation", skipna=False)
    return contest_of(values, "method", "phantom", datasets.sweep_of(dataset).ideal(measure))


def _rows(dataset: xr.Dataset, sweep: Sweep) -> pd.DataFrame:
    """With the fields of the contest. One phantom gives no rows."""
    measures = [name for name in sweep.measures if not name.endswith("_se")]
    found = xr.concat([of_phantoms(dataset, name) for name in measures], pd.Index(measures, name="measure"))
    frame = found.to_dataframe([*sweep.vary, "stage", "measure", "method"]).reset_index()
    return datasets.with_users_values(frame if len(sweep.phantoms) > 1 else frame[:0], sweep)


def table(dataset: xr.Dataset) -> pd.DataFrame:
    sweep = datasets.sweep_of(dataset)
    rows = _rows(dataset, sweep)
    numbers = [
        rows[middle] + side * rows[margin] if side else rows[middle]
        for middle, margin in (("_mean", "_margin"), ("_difference", "_difference_margin"))
        for side in (0, -1, 1)
    ]
    columns = dict(zip(OF_SUMMARIES, [*numbers, rows["_p"]], strict=True))
    return rows[["method", *sweep.vary, "stage", "measure"]].assign(**columns)


def _interval(middle: float, margin: float, mark: str = "%s") -> latex.Typeset | str:
    if math.isnan(middle):
        return ""
    first, plus_minus, second = latex.with_spread(middle, margin).partition(r" \pm ")
    return latex.Typeset(f"${mark % first}{plus_minus}{second}$")


def as_latex(dataset: xr.Dataset, given: labels.Given) -> str:
    """The best is bold, and a dagger marks those that cannot be told from it."""
    sweep = datasets.sweep_of(dataset)
    rows = _rows(dataset, sweep)
    means, differences = [], []
    for row in rows.to_dict("records"):
        mark = (
            r"\mathbf{%s}" if row["_is_best"] else r"{%s}^\dagger" if row["_p"] >= statistics.LEVEL else "%s"
        )
        means.append(_interval(row["_mean"], row["_margin"], mark))
        differences.append(
            "" if row["_is_best"] else _interval(row["_difference"], row["_difference_margin"])
        )
    columns = {"mean": means, "difference": differences, "p": rows["_p"].tolist()}
    shown = rows[[*sweep.vary, "stage", "measure", "method"]].assign(
        **{name: pd.Series(cells, rows.index, object) for name, cells in columns.items()}
    )
    notes = [
        rf"Means over {len(sweep.phantoms)} phantoms, $\pm$ half of Student's 95\% interval. The "
        r"best is bold. "
        r"Differences from it are paired over the phantoms, and $p$ has Holm's correction for the number of "
        rf"methods. $\dagger$ marks those that cannot be told from the best ($p \ge {statistics.LEVEL}$)."
    ]
    remarks = [*sweep.caveats.values(), *limits_of_tuning(sweep, given)]
    if len(pooled := families(list(sweep.phantoms))) > 1:
        remarks.append(f"The {labels.listed(pooled)} are pooled.")
    remarks += [
        f"The lowest {labels.brief(name, given)} is taken for the best."
        for name in sweep.measure_functions
        if name in sweep.measures and name not in sweep.ideals
    ]
    return latex.as_latex(
        shown, labels.Wording(given), [*notes, *map(latex.escaped, remarks)] if len(rows) else []
    )


def limits_of_tuning(sweep: Sweep, given: labels.Given) -> list[str]:
    """Sentences on the values that lie at the edge of their grid, and on the methods that were not tuned."""
    if not sweep.tuning:
        return []
    found: dict[str, dict[str, None]] = {}
    for place in sweep.conditions():
        names = (labels.brief(name, given) for name in sweep.edges_at(place))
        found.setdefault(place["method"], {}).update(dict.fromkeys(names))
    said = [
        f"For {labels.method(method, given)}, the best {labels.listed(names)} lay at the edge of "
        "the grid, so it may do better."
        for method, names in found.items()
        if names
    ]
    is_tuned = {place["method"] for place in sweep.conditions() if sweep.tuned_at(place)} | {*sweep.trainers}
    # Automatic denoising chooses its own smoothing.
    untuned = [
        labels.method(method, given)
        for method in sweep.dims["method"]
        if method not in is_tuned and sweep.presets.get(method, {}).get("denoise") != "auto"
    ]
    if untuned:
        said.append(f"The grid has no setting for {labels.listed(untuned, 'or')}, so it favours the others.")
    return said


def save(dataset: xr.Dataset, given: labels.Given, csv: str, tex: str) -> None:
    write_text(csv, as_csv(table(dataset)))
    write_text(tex, as_latex(dataset, given))

"""The tables that follow from a sweep's cells: differences between methods, the summary, and Sobol's indices.

Each row has a key, which is made from the keys of the cells that it is computed from.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from recon.storage import latex, tables
from recon.storage.atomic import write_text
from recon.studies.analyse import datasets, labels, population, statistics, tuned
from recon.studies.plan.budget import SAMPLE
from recon.studies.plan.sweep import key_of


def _with_keys(frame: pd.DataFrame, dataset: xr.Dataset, *columns: str) -> pd.DataFrame:
    """The frame with its rows' keys, from these columns. It loses those whose names start with a line."""
    keys = list(map(key_of, frame[list(columns)].values.tolist()))
    frame = frame.drop(columns=[name for name in columns if name.startswith("_")]).assign(key=keys)
    return datasets.with_users_values(frame, datasets.sweep_of(dataset))


def differences(dataset: xr.Dataset) -> pd.DataFrame:
    """Each pair of methods' mean difference in each cell, on the same noise, with Student's 95% interval."""
    sweep, count = datasets.sweep_of(dataset), dataset.sizes["realisation"]
    dims = [dim for dim in sweep.dims_and_stage if dim != "method"]
    names = [name for name in sweep.measures if sweep.has_spread(name)]
    columns = [*dims, "method", "minus", "measure", "difference", "low_95", "high_95", "realisations"]
    cells = xr.Dataset({"values": dataset[names].to_dataarray("measure"), "keys": datasets.row_keys(dataset)})
    first, second = (
        cells.isel({"method": xr.DataArray(k, dims="_pair")})
        for k in np.triu_indices(cells.sizes["method"], 1)
    )
    second = second.rename({"method": "minus"})
    apart = (first["values"] - second["values"]).transpose("_pair", *dims, "measure", "realisation")
    mean, margin, _ = statistics.student(apart.values)
    like = apart.isel(realisation=0, drop=True)
    numbers = {"difference": mean, "low_95": mean - margin, "high_95": mean + margin}
    found = xr.Dataset({name: like.copy(data=one) for name, one in numbers.items()})
    frame = found.assign(_first=first["keys"], _second=second["keys"]).to_dataframe(like.dims).reset_index()
    frame = frame.assign(realisations=count)[[*columns, "_first", "_second"]]
    return _with_keys(frame, dataset, "_first", "_second", "measure")


def _tests(dataset: xr.Dataset) -> pd.DataFrame:
    """The paired test over each family of phantoms, with a row for each condition and measure."""
    families = population.families(sorted(datasets.sweep_of(dataset).phantoms))
    frames = [_tests_of(dataset, names).assign(phantoms=family) for family, names in families.items()]
    return pd.concat(frames, ignore_index=True)


def _labels(dataset: xr.Dataset, rows: pd.DataFrame) -> list[str]:
    """The columns that say which condition a row of a summary is for."""
    return [
        *["phantoms"] * (rows["phantoms"].nunique() > 1),
        *datasets.sweep_of(dataset).vary,
        "stage",
        "measure",
    ]


def _tests_of(dataset: xr.Dataset, phantoms: list[str]) -> pd.DataFrame:
    sweep, keys = datasets.sweep_of(dataset), datasets.row_keys(dataset).sel(phantom=phantoms)
    measures = [name for name in sweep.measures if not name.endswith("_se")]
    means = dataset.sel(phantom=phantoms).mean("realisation", skipna=False)
    each = [
        population.paired_test_along(means[name], "method", "phantom", sweep.ideal(name)) for name in measures
    ]
    found = xr.concat(each, pd.Index(measures, name="measure"))
    # The best method, and so every number, depends on all the methods' cells.
    found["_cells"] = xr.apply_ufunc(
        lambda pooled: key_of(sorted(pooled.ravel())),
        keys,
        input_core_dims=[["phantom", "method"]],
        vectorize=True,
    )
    found["_own"] = keys.sel(phantom=min(phantoms), drop=True)
    frame = found.to_dataframe([*sweep.vary, "stage", "measure", "method"]).reset_index()
    frame["_ideal"] = frame["measure"].map(sweep.ideal)
    return _with_keys(frame, dataset, "_cells", "_own", "measure", "_ideal")


def summary(dataset: xr.Dataset) -> pd.DataFrame:
    """Each method's mean over the phantoms, and its difference from the best method, with their intervals."""
    rows = _tests(dataset)
    return rows[["method", *_labels(dataset, rows)]].assign(
        mean=rows["_mean"],
        low_95=rows["_mean"] - rows["_margin"],
        high_95=rows["_mean"] + rows["_margin"],
        difference=rows["_difference"],
        difference_low_95=rows["_difference"] - rows["_difference_margin"],
        difference_high_95=rows["_difference"] + rows["_difference_margin"],
        p=rows["_p"],
        key=rows["key"],
    )


def _entry(mean: float, margin: float, is_best: bool, is_tied: bool) -> latex.Typeset | str:
    if math.isnan(mean):
        return ""
    first, plus_minus, second = latex.with_spread(mean, margin).partition(r" \pm ")
    marked = rf"\mathbf{{{first}}}" if is_best else rf"{{{first}}}^\dagger" if is_tied else first
    return latex.Typeset(f"${marked}{plus_minus}{second}$")


def summary_as_latex(dataset: xr.Dataset) -> str:
    """With a column for each method, and a row for each measure and condition."""
    sweep, wording, rows = datasets.sweep_of(dataset), labels.wording_in(dataset), _tests(dataset)
    *conditions, measure = _labels(dataset, rows)
    rows = rows.sort_values(measure, key=lambda names: names.map(sweep.measures.index), kind="stable")
    entries = list(map(_entry, rows["_mean"], rows["_margin"], rows["_is_best"], rows["_is_tied"]))
    methods = sweep.dims["method"]  # Their rows follow one another, in this order.
    shown = rows[[measure, *conditions]].iloc[:: len(methods)].reset_index(drop=True)
    # No setting has such a name, as a method may.
    names = {f"[{name}]": labels.method(name, wording) for name in methods}
    shown = shown.assign(
        **{name: pd.Series(entries[k :: len(methods)], dtype=object) for k, name in enumerate(names)}
    )
    families = latex.escaped(labels.listed(population.families(sorted(sweep.phantoms))))
    what = latex.escaped(
        f"The {labels.quantity(rows[measure].iloc[0], wording)}"
        if rows[measure].nunique() == 1
        else "The measures"
    )
    note = (
        rf"{what}, as means over {families}, $\pm$ half of Student's "
        r"95\% interval. The best of a row, which has the least mean distance from the ideal, is bold. "
        r"$\dagger$ marks those that are no worse by a "
        f"{latex.escaped(statistics.TEST)}."
    )
    remarks = [*sweep.caveats.values(), *tuned.limits_of_tuning(sweep, wording)]
    unranked = (name for name in sweep.measures if math.isnan(sweep.ideal(name)))
    remarks += [
        f"No method is called best by the {labels.brief(name, wording)}, which has no ideal."
        for name in unranked
    ]
    key = "; ".join(f"{name} is {' '.join(labels.method(name, wording).split())}" for name in methods)
    headed = replace(wording, quantities={**wording.quantities, **names})
    table = latex.as_latex(shown, headed, [note, *map(latex.escaped, remarks)], kept=list(names))
    return f"% In the CSV file, {key}.\n{table}"


def sobol_indices(dataset: xr.Dataset) -> xr.Dataset:
    """Along the sweep's other dims, `measure` and `factor`. NaN for a measure that does not vary."""
    sweep = datasets.sweep_of(dataset)
    assert sweep.budget
    names = [name for name in sweep.measures if name != "seconds"] or sweep.measures
    values = dataset[names].reset_coords(drop=True).mean("realisation", skipna=False).to_dataarray("measure")
    values = values.transpose(..., "measure", SAMPLE)
    independent = values.isel({SAMPLE: sweep.budget.is_independent(values[SAMPLE].values)})
    mean, spread = independent.mean(SAMPLE, skipna=False), independent.std(SAMPLE, ddof=1, skipna=False)
    varies = (abs(values) < np.inf).all(SAMPLE) & (spread > 1e-12 * abs(mean))
    found = sweep.budget.indices(values.where(varies, 0).values.reshape(-1, values.sizes[SAMPLE]))
    like = mean.expand_dims(factor=sweep.factors, axis=-1)
    columns = {
        name + ending: like.copy(data=numbers.reshape(like.shape)).where(varies)
        for name, three in found._asdict().items()
        for ending, numbers in zip(("", "_low_95", "_high_95"), three, strict=True)
    }
    return xr.Dataset(columns | {"mean": mean, "sd": spread}).transpose(*like.dims)


def indices(dataset: xr.Dataset) -> pd.DataFrame:
    """How much of each measure's variance each factor of a budget causes."""
    found = sobol_indices(dataset).assign(_cell=datasets.row_keys(dataset))
    frame = found.to_dataframe(found["first_order"].dims).reset_index()
    return _with_keys(frame, dataset, "_cell", "measure", "factor")


def save(whole: xr.Dataset, stem: str) -> None:
    """Write all the tables of a sweep, as CSV and as LaTeX. `whole` has a budget's samples."""
    dataset, wording = datasets.as_repeats(whole), labels.wording_in(whole)
    makers = {
        "": lambda: datasets.study_table([dataset]),
        ".differences": lambda: differences(dataset),
        ".indices": lambda: indices(whole),
    }
    for kind in datasets.sweep_of(whole).tables:
        if kind == ".summary":
            tables.save(summary(dataset), f"{stem}{kind}.csv")
            write_text(f"{stem}{kind}.tex", summary_as_latex(dataset))
        else:
            tables.save(makers[kind](), f"{stem}{kind}.csv", f"{stem}{kind}.tex", wording=wording)

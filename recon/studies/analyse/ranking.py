"""The answer `ranking`: which method, or which value of a setting, is best."""

import math
from statistics import NormalDist
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from recon.core.settings import settings_of
from recon.smoothing.filter_settings import Filters
from recon.studies.analyse import curves, labels, population, statistics
from recon.studies.analyse.question import REPEAT, Answer, Question, as_rows, case_dims
from recon.studies.plan import questions
from recon.studies.plan.cell import INPUT_SETTINGS
from recon.studies.user.function import owner_of

_SAME = 1e-3  # Values that differ by less than this share are the same, where there is no test.
_MOST_NAMED = 3


def describe_best(
    question: Question, rows: pd.DataFrame, compared: str, doubt: str = "within the noise"
) -> str:
    """Words that follow "is lowest": the winners along the `compared` dim, and where the lead is in
    `doubt`, which is then no win.

    The rows have `_is_best`, and `_tied` for the best and for those that cannot be told from it.
    """
    dims = case_dims(rows, compared)
    is_close = rows.groupby(dims or (lambda _: 0))["_tied"].transform("sum") > 1
    best, close = rows[rows["_is_best"] & ~is_close], rows[rows["_is_best"] & is_close]
    cases, dims = len(best) + len(close), [dim for dim in dims if dim != "_level"]
    if cases == 1:
        winner = question.phrase(compared, rows[compared][rows["_is_best"]].tolist()[0])
        return f"{winner}." + (f" The lead is {doubt}." if len(close) else "")
    if best.empty:
        return f"for no single one. For {question.each(dims)}, the lead is {doubt}."
    wins = best[compared].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    if len(wins) == 1 and close.empty:
        return f"{question.phrase(compared, wins.index[0])}, for {question.each(dims)}."

    def places(some: pd.DataFrame, dim: str) -> str:
        return labels.listed(question.phrase(dim, one) for one in some[dim].unique().tolist())

    for dim in (dim for dim in dims if rows[dim].nunique() <= _MOST_NAMED):
        if (best.groupby(dim)[compared].nunique() == 1).all() and not close[dim].isin(best[dim]).any():
            # This dim alone decides who wins.
            winners = [
                f"{question.phrase(compared, at)} {places(won, dim)}"
                for at, won in best.groupby(compared, sort=False)
            ]
            ending = f" The lead {places(close, dim)} is {doubt}." if len(close) else ""
            return f"{labels.listed(winners, 'and', ',')}.{ending}"
    winners = [f"{question.phrase(compared, at)} in {count}" for at, count in wins.iloc[:_MOST_NAMED].items()]
    winners[0] += f" of {cases} cases"
    if others := wins.iloc[_MOST_NAMED:].sum():
        winners.append(f"for others in {others}")
    ending = (
        f" In the other {len(close) if len(close) > 1 else 'one'} the lead is {doubt}." if len(close) else ""
    )
    return f"{labels.listed(winners, 'and', ',')}. A case is {question.each(dims, 'one')}.{ending}"


def _tested(question: Question, part: xr.Dataset, compared: str) -> xr.Dataset:
    """The paired test, with `_tied`. A measure of all the realisations at once brings its own error."""
    found = population.paired_test_along(
        part["_value"], compared, REPEAT, question.sweep.ideal(question.measure)
    )
    gap, is_tied = abs(found["_difference"]), found["_is_tied"]
    if "_error" in part:
        error = found["_margin"] = 1.96 * part["_error"].mean(REPEAT)
        pairs = max(math.comb(part.sizes[compared], 2), 1)
        z = NormalDist().inv_cdf(1 - statistics.LEVEL / 2 / pairs) / 1.96
        is_tied = found["_is_best"] | (
            gap < z * np.hypot(error, error.where(found["_is_best"]).max(compared))
        )
    return found.assign(
        _tied=is_tied if question.is_tested else found["_is_best"] | (gap <= _SAME * abs(found["_mean"]))
    )


def _at_best(question: Question, part: xr.Dataset, dims: list[str]) -> xr.Dataset:
    """Test the methods with each at its best along these dims. `_setting` says where that is."""
    means = part["_value"].mean(REPEAT, skipna=False)
    distance = means.copy(data=statistics.shortfall(means.values, question.sweep.ideal(question.measure)))
    best = cast(dict[str, xr.DataArray], distance.argmin(dims))
    setting = xr.full_like(best[dims[0]], "", object)
    for dim in dims:
        tried = part[dim].values.tolist()
        names = [
            labels.place(dim, one, question.wording)
            + ("\N{DAGGER}" if question.sweep.is_at_edge(dim, one, tried) else "")
            for one in tried
        ]
        acts = means.max(dim) - means.min(dim) > 1e-9 * abs(means).max(dim)
        acts = acts.any([other for other in dims if other != dim])
        setting += (
            best[dim].copy(data=np.array([f", {name}" for name in names], object)[best[dim]]).where(acts, "")
        )
    return _tested(question, part.isel(best).drop_vars(dims), "method").assign(_setting=setting)


def _at_equal_levels(question: Question, part: xr.Dataset) -> xr.Dataset:
    """Test the methods where their curves have the same value of `_across`, which `_at` gives."""
    x = question.x
    part = (part.sortby(x) if part[x].dtype.kind in "fi" else part).transpose(..., "method", x, REPEAT)
    across, values = part["_across"].mean(REPEAT, skipna=False).values, part["_value"].values
    found = np.full((*across.shape[:-1], curves.MOST_LEVELS, values.shape[-1]), np.nan)
    levels = np.full((*across.shape[:-2], curves.MOST_LEVELS), np.nan)
    for case in np.ndindex(across.shape[:-2]):
        for k, level in enumerate(curves.shared_levels(list(across[case]))):
            weights = np.array([curves.weights_at(curve, level) for curve in across[case]])[..., None]
            found[case][:, k], levels[case][k] = (
                np.where(weights == 0, 0, weights * values[case]).sum(axis=1),
                level,
            )
    like = part["_value"].isel({x: 0}, drop=True)
    dims = (*like.dims[:-1], "_level", REPEAT)
    tested = _tested(question, xr.Dataset({"_value": (dims, found)}, like.coords), "method")
    is_contest = tested["_mean"].count("method") > 1
    marks = {name: tested[name] & is_contest for name in ("_tied", "_is_best")}
    return tested.assign(marks).assign(_at=((*dims[:-3], "_level"), levels))


def _compared(question: Question) -> tuple[pd.DataFrame, str, str]:
    """The tested rows, the dim along which they are compared, and words for how the methods were set."""
    sweep, spec, x = question.sweep, question.spec, question.x
    values = xr.Dataset({"_value": question.dataset[question.measure]})
    if (error := f"{question.measure}_se") in question.dataset and not question.is_population:
        values["_error"] = question.dataset[error]
    is_alone, across = len(sweep.dims["method"]) == 1, questions.x_measure(sweep, spec)
    if across and x in sweep.vary and not is_alone:
        values["_across"] = question.dataset[across]
        rows = as_rows(question.by_group(values, lambda part: _at_equal_levels(question, part))).dropna(
            subset="_mean"
        )
        # The sentence is on the level that most methods reach. At the others, the strongest may be missing.
        is_clear = rows.groupby(case_dims(rows, "method"))["_tied"].transform("sum") == 1
        rows["_leads_elsewhere"] = rows["_is_best"] & is_clear & (rows["_level"] > 0)
        rows.loc[rows["_level"] > 0, "_is_best"] = False
        rows["_level"] = [f"{question.brief(across)} {labels.measured(level)}" for level in rows["_at"]]
        if rows["_is_best"].any():
            unit = f" {question.wording.length_unit}" if across == "fwhm" else ""
            level = labels.span(rows["_at"][rows["_is_best"]]) + unit
            return (
                rows,
                "method",
                f"At equal {question.brief(across)} ({level}, which most methods reach), the",
            )
    is_curve = (spec.kind == "curves" or across) and x in sweep.vary and len(sweep.dims[x]) > 1
    # These settings are chosen for all methods alike.
    is_shared = sweep.setting_of(x) in (*settings_of(Filters), "start_angle")
    if is_curve and not spec.best and (is_alone or is_shared):
        return as_rows(question.by_group(values, lambda part: _tested(question, part, x))), x, "The"
    chosen = [dim for dim in sweep.vary if dim not in spec.at and sweep.setting_of(dim) not in INPUT_SETTINGS]
    own = [dim for dim in chosen if dim == x or owner_of(dim)] if is_curve and x in chosen else []
    if (free := spec.best or own) and not math.isnan(sweep.ideal(question.measure)):
        rows = as_rows(question.by_group(values, lambda part: _at_best(question, part, free)))
        return rows, "method", f"With each method at its best {labels.listed(map(question.brief, free))}, the"
    return as_rows(question.by_group(values, lambda part: _tested(question, part, "method"))), "method", "The"


def ranking(question: Question) -> Answer:
    """Name the best in each case, and say where the lead cannot be told from the noise."""
    (rows, compared, start), sweep = _compared(question), question.sweep
    ideal, what = sweep.ideal(question.measure), question.brief(question.measure)
    is_lowest = ideal == -math.inf or (ideal == 0 and not (question.dataset[question.measure] < 0).any())
    best = "highest" if ideal == math.inf else "lowest" if is_lowest else f"nearest to {ideal:g}"
    is_tested = question.is_tested
    draw = " in one draw of the noise" if sweep.is_noisy and not is_tested else ""
    sentence, title = (
        f"{start} {what}{draw} is ",
        f"The {labels.quantity(question.measure, question.wording)}.",
    )
    is_ranked = (
        rows[compared].nunique() > 1 and rows["_is_best"].any() and not (rows["_difference"] == 0).all()
    )
    if is_ranked:
        has_error = f"{question.measure}_se" in question.dataset and not question.is_population
        test = (
            statistics.TEST.replace("paired t", "z").replace("Holm", "Bonferroni")
            if has_error
            else statistics.TEST
        )
        doubt = f"within the noise, by a {test}" if is_tested else "under 0.1%"
        sentence += f"{best} {describe_best(question, rows, compared, doubt)}"
        equals = f"that are no worse by a {test}" if is_tested else "within 0.1% of it"
        title += f" * marks the best, and those {equals}."
    else:
        same = (
            f"the same for every {question.brief(compared)}: "
            if rows[compared].nunique() > 1 and rows["_is_best"].any()
            else ""
        )
        sentence += f"{same}{labels.span(rows['_mean'])}." + (
            " It has no ideal, so none is called best." if math.isnan(ideal) else ""
        )
    if "_leads_elsewhere" in rows and len(others := rows[rows["_leads_elsewhere"]]):
        leaders = labels.listed(question.phrase("method", name) for name in others["method"].unique())
        sentence += f" At other levels, which fewer methods reach, there is a clear lead {leaders}."
    if question.spec.ranked and is_ranked:
        means = rows.groupby(compared)["_mean"].mean()
        worst = means.index[statistics.shortfall(means.to_numpy(), ideal).argmax()]
        sentence += f" It is worst {question.phrase(compared, worst)}."
    if (
        is_ranked
        and compared not in ("method", "start_angle")
        and any(
            sweep.is_at_edge(compared, at, sweep.dims[compared])
            for at in rows[compared][rows["_is_best"]].tolist()
        )
    ):
        sentence += " A best value lies at an end of those that were tried, so it is only a bound."
    texts = [
        labels.with_margin(row["_mean"], row["_margin"])
        + ("*" if is_ranked and row["_tied"] else "")
        + row.get("_setting", "")
        for row in rows.to_dict("records")
    ]
    over = "phantoms" if question.is_population else "realisations"
    notes = {
        "\N{PLUS-MINUS SIGN}": f"is half of the 95% interval, over the {over}",
        "\N{DAGGER}": "marks an end of the values that were tried",
    }
    title += "".join(f" {sign} {meaning}." for sign, meaning in notes.items() if sign in "".join(texts))
    return question.answer(sentence, title, rows, compared, texts)

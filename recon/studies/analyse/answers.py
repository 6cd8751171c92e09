"""The answer to a sweep's question. Each kind has one sentence and one table; docs/studies.md lists them."""

import itertools
import math
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from recon.studies.analyse import curves, datasets, labels, orders, sweep_tables
from recon.studies.analyse.question import REPEAT, Answer, Question, as_rows, case_dims
from recon.studies.analyse.ranking import describe_best, ranking
from recon.studies.plan import questions
from recon.studies.plan.cell import SETTINGS
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.user.function import name_of

# With fewer points a curve has no shape to speak of. An order is judged from two local ones, after a first.
_LEAST_POINTS = {"enough": 3, "tolerance": 3, "order": 4}
_LEAST_SAMPLES = 32
_MOST_ORDERS = 6  # that one sentence lists


def _of_each_curve(
    question: Question, means: xr.DataArray, read: Callable[[np.ndarray], tuple], *names: str
) -> xr.Dataset:
    """What `read` finds in each curve along x, under these names."""
    found = xr.apply_ufunc(
        read,
        means,
        input_core_dims=[[question.x]],
        output_core_dims=[[]] * len(names),
        output_dtypes=[object] * len(names),
        vectorize=True,
    )
    return xr.Dataset(dict(zip(names, found, strict=True)))


def _methods(question: Question, names: Iterable[str]) -> str:
    return labels.listed(labels.quoted(question.method_label(name)) for name in dict.fromkeys(names))


def order(question: Question) -> Answer:
    """How fast the error falls, from the best method to the worst."""
    x, other, what = question.x, orders.other_count(question.x), question.brief(question.measure)
    means = question.means.sortby([dim for dim in (x, other) if dim in question.sweep.vary])
    means, counts = means.isel({other: -1}, missing_dims="ignore", drop=True), means[x].values

    def read(errors: np.ndarray) -> tuple[str, float]:
        """Words for the curve, and a number by which it is ranked."""
        found = orders.convergence(counts, errors, x)
        unsettled = (
            (f"falls with order {found.last[1]:.1f} so far", found.last[1])
            if found.last
            else ("has no order", -3)
        )
        return {
            orders.SETTLED: (f"falls with {found}", found.order),
            orders.SPECTRAL: (f"falls {found}", math.inf),
            orders.STALLED: (f"stalls at {labels.measured(errors[-1])}", -errors[-1] / (1 + errors[-1])),
            orders.GROWING: ("grows", -2),
        }.get(found.kind, unsettled)

    rows, sentences = as_rows(_of_each_curve(question, means, read, "_words", "_speed")), []
    for group, part in rows.groupby("phantom") if len(question.groups) <= 2 else [(None, rows)]:
        ranked = part.sort_values("_speed", ascending=False, kind="stable")
        where = question.phrase("phantom", group).replace("on", "On", 1) if group else "Over all the phantoms"
        does = [
            f"{words} for {_methods(question, same['method'])}"
            for words, same in ranked.groupby("_words", sort=False)
        ]
        if len(does) == 1:
            does = [ranked["_words"].iloc[0] + (" for every method" if part["method"].nunique() > 1 else "")]
        elif len(does) > _MOST_ORDERS or not part["method"].is_unique:
            does = [f"at best {does[0]}", f"at worst {does[-1]}"]
        # The verb is said once.
        later = (
            words.removeprefix("falls ") if before.startswith("falls") else words
            for before, words in itertools.pairwise(does)
        )
        sentences.append(f"{where} the {what} {labels.listed([does[0], *later], 'and', ',')}.")
    most = f", at the most {other}" if other in question.sweep.vary else ""
    title = f"What the {what} does as the {x} grow from {counts[0]:g} to {counts[-1]:g}{most}."
    title += (
        f" {labels.quoted('So far')} marks an order that is still changing."
        if any(rows["_words"].str.endswith("so far"))
        else ""
    )
    theory = [
        f" ({order:g} in theory)"
        if (order := question.sweep.order_in_theory(question.spec, name, question.groups[group][0]))
        and words.startswith("falls")
        else ""
        for name, group, words in rows[["method", "phantom", "_words"]].values
    ]
    return question.answer(" ".join(sentences), title, rows, "method", rows["_words"] + theory)


def enough(question: Question) -> Answer:
    """The cheapest value whose error is within a tenth of the least, in every case."""
    x, what = question.x, question.brief(question.measure)
    means = abs(question.means).sortby(x, ascending=questions.EFFORTS.get(name_of(x), True))
    first = xr.apply_ufunc(curves.first_enough, means, input_core_dims=[[x]], vectorize=True)
    cases = [str(dim) for dim in first.dims if first.sizes[dim] > 1]
    everywhere = f", for {question.each(cases)}" if cases else ""
    worst = (means / means.min(x)).fillna(1).where(means.notnull(), np.inf).max(first.dims).values
    places = [question.phrase(x, one) for one in means[x].values.tolist()]

    def loss(k: int) -> str:
        return f"{labels.measured(worst[k])} times the least {places[k]}"

    k, last = int(np.argmax(worst <= curves.ENOUGH)), len(worst) - 1
    sentence = f"The {what} is within a tenth of its least {places[k]}{everywhere}."
    if worst[k] > curves.ENOUGH:
        sentence = f"No one value keeps the {what} within a tenth of its least{everywhere}."
    elif k == last:
        sentence = (
            f"The {what} still falls {places[k]}, the last value that was tried. So that is only a bound."
        )
    else:
        losses = f" It is up to {labels.listed(map(loss, dict.fromkeys([k - 1, 0])))}."
        sentence += losses if k else " Nothing cheaper was tried, so that is only a bound."
        if worst[highest := k + int(worst[k:].argmax())] > curves.ENOUGH:
            sentence += f" It rises again, to {loss(highest)}."
    rows = as_rows(
        xr.Dataset({"_mean": means, "_is_first": means[x].copy(data=np.arange(means.sizes[x])) == first})
    )
    texts = rows["_mean"].map(labels.measured) + np.where(rows["_is_first"], "*", "")
    return question.answer(sentence, f"The {what}. * marks the first value that is enough.", rows, x, texts)


def tolerance(question: Question) -> Answer:
    """The range of a flaw in which the measure stays near its ideal, on every phantom."""
    x, sweep, what = question.x, question.sweep, question.brief(question.measure)
    nominal, ideal = float(str(SETTINGS[name_of(x)].default or 0)), sweep.ideal(question.measure)
    free = [name for name in sweep.dims["method"] if x not in sweep.presets.get(name, ())]
    means, is_l2 = question.means.sortby(x).sel({"method": free}), question.measure == "relative_l2"
    values, limit = means[x].values, question.spec.tolerance or 0.05
    # Much of an error is the method's own, so by default only its rise counts.
    is_rise = is_l2 and not question.spec.tolerance

    def read(curve: np.ndarray) -> tuple[float, ...]:
        errors = np.abs(curve - ideal) if math.isfinite(ideal) else curve
        start = curve[values == nominal][0]
        return (
            *curves.tolerated(values, errors, nominal, limit + is_rise * np.nan_to_num(start), 1 + is_l2),
            start,
        )

    def in_words(low: float, high: float, start: float = math.nan) -> str:
        if math.isnan(low):
            return f"never: it starts at {labels.measured(start)}"
        digits = 1 - math.floor(math.log10(max(abs(low - nominal), abs(high - nominal)) or 1))
        ends = (
            labels.value(round(low, digits) + 0),
            labels.with_unit(x, float(round(high, digits) + 0), question.wording),
        )
        is_bound = nominal != low == values[0] or nominal != high == values[-1]
        return " to ".join(ends) + (" (or wider: no more was tried)" if is_bound else "")

    rows = as_rows(_of_each_curve(question, means, read, "_low", "_high", "_start").astype(float))
    failing = rows["method"][rows["_low"].isna()].unique()
    met, within = (
        rows[~rows["method"].isin(failing)],
        f"within {limit:g}"
        + (" of the flawless scan's" if is_rise else f" of {ideal:g}" if 0 < abs(ideal) < math.inf else ""),
    )
    but = ""
    if len(failing):
        but = f" but {_methods(question, failing)}, for which it can be larger even without the flaw"
    sentence = f"No method has the {what} {within} in every case, even {question.phrase(x, nominal)}."
    if len(met):
        common = in_words(met["_low"].max(), met["_high"].min())
        dims = [dim for dim in case_dims(rows, x) if dim != "method"]
        sentence = f"The {what} stays {within} while the {question.brief(x)} is about {common}"
        sentence += f", for {question.each(dims)}" if dims else ""
        sentence += f". That holds for every method{but}." if len(free) > 1 else "."
    title = f"The range of the {question.brief(x)} in which the {what} stays {within}."
    title += " Its ends are interpolated between the values that were tried."
    return question.answer(
        sentence, title, rows, "method", map(in_words, rows["_low"], rows["_high"], rows["_start"])
    )


def budget(question: Question) -> Answer:
    """The factor that causes most of the measure's variance."""
    what, samples = (
        question.brief(question.measure),
        question.sweep.budget.samples if question.sweep.budget else 0,
    )
    names = {"total_order": "_mean", "total_order_low_95": "_low", "total_order_high_95": "_high"}
    every = (
        sweep_tables.sobol_indices(question.whole)
        .sel(measure=question.measure, drop=True)[list(names)]
        .rename(names)
    )
    found = question.by_group(every.expand_dims(REPEAT), lambda part: part.mean(REPEAT, skipna=False))
    is_best = found["_mean"] == found["_mean"].max("factor")
    rows = as_rows(
        found.assign(
            _is_best=is_best, _tied=is_best | (found["_high"] >= found["_low"].where(is_best).max("factor"))
        )
    )
    if samples < _LEAST_SAMPLES:
        sentence = f"There is no answer from only {samples} samples."
    elif is_best.any():
        sentence = (
            f"The share of the variance of the {what} is largest {describe_best(question, rows, 'factor')}"
        )
    else:
        is_defined = question.whole[question.measure].notnull().all()
        state = "the same whatever the factors are" if is_defined else "undefined in some samples"
        sentence = f"The {what} is {state}."
    title = f"The share of the variance of the {what} that each factor causes, alone or with others."
    return question.answer(
        sentence,
        title,
        rows,
        "factor",
        ("undefined" if pd.isna(one) else f"{one:.2f}" for one in rows["_mean"]),
    )


def answer(whole: xr.Dataset, spec: FigureSpec, declared: str | None = None) -> Answer:
    """Answer what this figure asks, in the `declared` kind or the usual one.

    `whole` has a budget's samples.
    """
    question = Question(whole, spec)
    kind = questions.kind_of_answer(question.sweep, spec, declared)
    if (points := whole.sizes[question.x]) < _LEAST_POINTS.get(kind, 0):
        few = (
            f"There is no answer from only {points} value(s) of {labels.quoted(question.brief(question.x))}."
        )
        found = ranking(question)._replace(sentence=few)
    else:
        found = {one.__name__: one for one in (ranking, order, enough, tolerance, budget)}[kind](question)
    lost = [
        f"{question.phrase('method', name)} in {share}" for name, share in datasets.diverged(whole).items()
    ]
    ending = f" The image has diverged, and has no measures, {labels.listed(lost)}." if lost else ""
    return found._replace(sentence=found.sentence + ending)

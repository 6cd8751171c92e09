"""The answer to a sweep's question: one sentence, and a small table. Its first figure says what is asked."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from recon.studies.analyse import datasets, labels, summary, sweep_tables
from recon.studies.analyse.asked import REPEAT, Answer, Asked
from recon.studies.analyse.labels import listed
from recon.studies.analyse.rankings import (
    against_the_tuned,
    at_equal_x,
    best_setting,
    flat,
    from_end_to_end,
    ranking,
)
from recon.studies.analyse.trends import EFFORTS, has_tolerance, needed, orders_of_convergence, tolerance
from recon.studies.plan.cell import SCAN_SETTINGS
from recon.studies.plan.figure_kinds import FigureSpec

_LEAST_SAMPLES = 32


def _dominant_factors(asked: Asked) -> Answer:
    budget = asked.sweep.budget
    assert budget
    names = {"total_order": "_mean", "total_order_low_95": "_low", "total_order_high_95": "_high"}
    every = (
        sweep_tables.sobol_indices(asked.whole)
        .sel(measure=asked.measure, drop=True)[list(names)]
        .rename(names)
    )
    found = asked.by_group(every.expand_dims(REPEAT), lambda part: part.mean(REPEAT, skipna=False))
    is_best = found["_mean"] == found["_mean"].max("factor")
    found = found.assign(
        _is_best=is_best, _tied=is_best | (found["_high"] >= found["_low"].where(is_best).max("factor"))
    )
    if budget.samples < _LEAST_SAMPLES:
        sentence = f"There is no answer from only {budget.samples} samples."
    elif not is_best.any():
        is_constant = asked.whole[asked.measure].notnull().all()
        state = "the same whatever the factors are" if is_constant else "undefined in some samples"
        sentence = f"The {asked.what} is {state}."
    else:
        sentence = (
            f"The share of the variance of the {asked.what} is largest {asked.leaders(found, 'factor')}."
        )

    def cell(part: xr.Dataset) -> str:
        low, high = (
            f"{pick(flat(part, '_mean')):.2f}".replace("nan", "undefined") for pick in (np.min, np.max)
        )
        return low if low == high else f"{low} to {high}"

    title = f"The share of the variance of the {asked.what} that each factor causes, alone or with others."
    return Answer(sentence, *asked.table(found, cell, title, "method", rows="factor"))


def _way_to_answer(asked: Asked) -> Callable[[Asked], Answer]:
    kind, x, sweep = asked.spec.declared.answer, asked.x, asked.sweep
    is_alone = len(sweep.dims["method"]) == 1
    if kind:
        return _dominant_factors if kind == "budget" else orders_of_convergence
    if asked.spec.best and not is_alone:
        return against_the_tuned
    if summary.x_measure(sweep, asked.spec) and x in sweep.vary:
        return at_equal_x
    if asked.spec.kind != "curves" or x not in sweep.vary:
        return ranking
    is_numeric, is_ours = asked.dataset[x].dtype.kind in "fi", x not in sweep.user_arguments
    if is_numeric and has_tolerance(asked):
        return tolerance
    if is_numeric and is_ours and is_alone and x in EFFORTS and asked.best == "lowest":
        return needed
    if not is_ours or x not in SCAN_SETTINGS or x == "start_angle":
        return best_setting
    return from_end_to_end if is_alone and len(sweep.dims[x]) > 1 else ranking


def answer(whole: xr.Dataset, spec: FigureSpec, wording: labels.Wording) -> Answer:
    """`whole` has a budget's samples too."""
    asked = Asked(whole, spec, wording)
    found = _way_to_answer(asked)(asked)
    lost = [f"{asked.where('method', name)} in {share}" for name, share in datasets.diverged(whole).items()]
    ending = f" The image has diverged, and has no measures, {listed(lost)}." if lost else ""
    return found._replace(sentence=found.sentence + ending)

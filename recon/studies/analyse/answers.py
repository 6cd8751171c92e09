"""The answer to a sweep's question: one sentence, and a small table. Its first figure says what is asked."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from recon.core.settings import settings_of
from recon.smoothing.filter_settings import Filters
from recon.studies import measures
from recon.studies.analyse import curves, datasets, indices, labels, orders, statistics, summary
from recon.studies.analyse.asked import REPEAT, Answer, Asked, in_all, quoted
from recon.studies.analyse.labels import listed, measured, span
from recon.studies.plan.cell import SCAN_SETTINGS, SETTINGS
from recon.studies.plan.figure_kinds import FigureSpec, kind_of
from recon.studies.plan.tuning import is_at_edge

# With fewer, a curve has no shape to speak of. An order is judged from two local ones, after a first.
_LEAST_POINTS, _LEAST_FOR_AN_ORDER, _LEAST_SAMPLES = 3, 4, 32
# Settings that buy accuracy with time, and whether more costs more.
_EFFORTS = {"angles": True, "bins": True, "f_angles": True, "gauss_panels": True, "difference_step": False}


def _flat(part: xr.Dataset, name: str) -> list:
    return part[name].values.ravel().tolist()


def _with_marks(part: xr.Dataset) -> str:
    margin = float(part["_margin"].max()) if part["_mean"].size == 1 else 0
    text = labels.with_margin(_flat(part, "_mean")[0], margin) if margin > 0 else span(_flat(part, "_mean"))
    return text + ("*" if part["_tied"].all() and part.attrs.get("is_marked", True) else "")


def _ranked(asked: Asked, found: xr.Dataset, start: str, title: str, first: str = "") -> Answer:
    """From a contest of the methods."""
    is_alone = found.sizes["method"] == 1
    if not found["_is_best"].any():
        sentence = f"There is no answer, as the {asked.what} is undefined."
    elif is_alone:
        sentence = f"{start} {asked.what} is {span(_flat(found, '_mean'))}."
    else:
        is_one_draw = asked.is_noisy and asked.dataset.sizes[REPEAT] == 1 and not asked.is_population
        doubt = " in one draw of the noise" if is_one_draw else ""
        sentence = f"{start} {asked.what}{doubt} is {asked.best} {asked.leaders(found, 'method')}."
        title += " * marks the best, and those that cannot be told from it."
    over = "phantoms" if asked.is_population else "realisations"
    shown = asked.table(found.assign_attrs(is_marked=not is_alone), _with_marks, title, first)
    has_margins = shown[0].map(lambda text: "\N{PLUS-MINUS SIGN}" in text).any(axis=None)
    ending = f" \N{PLUS-MINUS SIGN} is half of the 95% interval, over the {over}." if has_margins else ""
    return Answer(sentence, shown[0], shown[1] + ending)


def _title(asked: Asked, ending: str = "") -> str:
    return f"The {labels.quantity(asked.measure, asked.given)}{ending}."


def _ranking(asked: Asked) -> Answer:
    found = asked.by_group(asked.values, lambda part: asked.contest(part, "method"))
    answer = _ranked(asked, found, "The", _title(asked), asked.x)
    others = [dim for dim in found.dims if dim != "method"]
    if not asked.spec.get("ranked") or found.sizes["method"] < 3 or found["_mean"].isnull().any():
        return answer
    means = found["_mean"].mean(others)
    order = np.argsort(statistics.shortfall(means.values, asked.ideal))
    least, second, worst = (
        f"{asked.where('method', means['method'][k].item())} ({measured(float(means[k]))})"
        for k in order[[0, -2, -1]]
    )
    mean = "mean " if found["_mean"].size > means.size else ""
    return answer._replace(
        sentence=f"The {mean}{asked.what} is worst {worst}, then {second}, and {asked.best} {least}."
    )


def _no_answer(asked: Asked, count: int, things: str = "") -> Answer:
    things = (
        things or f"{'value' if count == 1 else 'values'} of {quoted(labels.brief(asked.x, asked.given))}"
    )
    return _ranking(asked)._replace(sentence=f"There is no answer from only {count} {things}.")


def _from_end_to_end(asked: Asked) -> Answer:
    means = asked.means.sortby(asked.x) if asked.means[asked.x].dtype.kind in "fi" else asked.means
    first, last = (
        f"{span(means.isel({asked.x: k}).values.ravel())} {asked.where(asked.x, means[asked.x][k].item())}"
        for k in (0, -1)
    )
    return _ranking(asked)._replace(sentence=f"The {asked.what} is {first}, and {last}.")


def _at_best_x(asked: Asked, part: xr.Dataset) -> xr.Dataset:
    means = part["_value"].mean(REPEAT, skipna=False)
    best = means.copy(data=statistics.shortfall(means.values, asked.ideal)).argmin(asked.x)
    found = asked.contest(part.isel({asked.x: best}).drop_vars(asked.x), "method")
    is_flat = means.max(asked.x) - means.min(asked.x) <= 1e-9 * abs(means).max(asked.x)
    return found.assign(_place=best.where(~is_flat, -1))


def _best_setting(asked: Asked) -> Answer:
    x, values = asked.x, asked.dataset[asked.x].values.tolist()
    is_numeric = asked.dataset[x].dtype.kind in "fi"
    if is_numeric and len(values) < _LEAST_POINTS:
        return _no_answer(asked, len(values))
    bests, setting = (
        asked.by_group(asked.values, lambda part: _at_best_x(asked, part)),
        labels.brief(x, asked.given),
    )
    limits = None if x in asked.sweep.users_dims else x
    edges = [k for k, one in enumerate(values) if x != "start_angle" and is_at_edge(one, values, limits)]

    def cell(part: xr.Dataset) -> str:
        places = sorted(set(_flat(part, "_place")) - {-1})
        named = [
            labels.with_unit(x, values[k], asked.given) + ("\N{DAGGER}" if k in edges else "") for k in places
        ]
        return span(_flat(part, "_mean")) + (f" at {listed(named, 'or')}" if named else "")

    title = _title(asked, f" of each method at its best {setting}")
    if np.isin(bests["_place"], edges).any():
        title += " \N{DAGGER} marks an end of the values that were tried."
    table = asked.table(bests, cell, title)
    if bests.sizes["method"] > 1 and x not in (*settings_of(Filters), *SCAN_SETTINGS):
        return Answer(
            _ranked(asked, bests, f"With each method at its best {setting}, the", "").sentence, *table
        )
    found = asked.by_group(asked.values, lambda part: asked.contest(part, x))
    if not found["_is_best"].any():
        return _ranking(asked)
    if found["_tied"].all():
        return Answer(f"The {setting} makes no difference to the {asked.what} that can be told.", *table)
    return Answer(f"The {asked.what} is {asked.best} {asked.leaders(found, x)}.", *table)


def _along_x(
    asked: Asked, values: xr.DataArray, read: Callable[[np.ndarray], object], *names: str
) -> xr.Dataset:
    """What `read` finds in each curve, under these names."""
    found = xr.apply_ufunc(
        read,
        values,
        input_core_dims=[[asked.x]],
        output_core_dims=[[]] * len(names),
        output_dtypes=[object] * len(names),
        vectorize=True,
    )
    return xr.Dataset(dict(zip(names, found if len(names) > 1 else [found], strict=True)))


def _needed(asked: Asked) -> Answer:
    x, means = asked.x, asked.means.sortby(asked.x, ascending=_EFFORTS[asked.x])
    values = means[x].values.tolist()
    if len(values) < _LEAST_POINTS:
        return _no_answer(asked, len(values))
    found = _along_x(asked, means, curves.first_enough, "_place")
    most, setting = max(_flat(found, "_place")), labels.brief(x, asked.given)
    value = labels.with_unit(x, values[most], asked.given)
    if most == len(values) - 1:
        sentence = f"No value before the last one, {value}, is enough: the {asked.what} still falls there."
    else:
        cases = in_all(found["_place"].size)
        sentence = (
            f"For the {setting}, {value} is enough{cases}: the {asked.what} is then within a tenth of "
            "its least."
        )
    return _ranking(asked)._replace(sentence=sentence)


def _tolerance(asked: Asked) -> Answer:
    x, nominal = asked.x, float(str(SETTINGS[asked.x].default or 0))
    free = [name for name in asked.sweep.dims["method"] if x not in asked.sweep.presets.get(name, ())]
    means, is_l2 = asked.means.sortby(x).sel({"method": free}), asked.measure == "relative_l2"
    values, limit = means[x].values, asked.spec.get("tolerance", 0.2 if is_l2 else 0.05)
    if len(values) < _LEAST_POINTS:
        return _no_answer(asked, len(values))

    def ends(curve: np.ndarray) -> tuple[float, ...]:
        errors = np.abs(curve - asked.ideal) if math.isfinite(asked.ideal) else curve
        return (*curves.tolerated(values, errors, nominal, limit, 1 + is_l2), curve[values == nominal][0])

    def cell(part: xr.Dataset) -> str:
        low, high = np.max(_flat(part, "_low")), np.min(_flat(part, "_high"))
        if np.isnan(low):
            return f"never: it starts at {span(_flat(part, '_start'))}"
        digits = 1 - math.floor(math.log10(max(abs(low - nominal), abs(high - nominal)) or 1))
        text = (
            f"{labels.value(round(low, digits) + 0)} to "
            f"{labels.with_unit(x, float(round(high, digits) + 0), asked.given)}"
        )
        return text + (" (all that was tried)" if (low, high) == (values[0], values[-1]) else "")

    found = _along_x(asked, means, ends, "_low", "_high", "_start").astype(float)
    meets = found["_low"].notnull().all([dim for dim in found.dims if dim != "method"])
    within = f"within {limit:g}" + (
        f" of {asked.ideal:g}" if asked.ideal and math.isfinite(asked.ideal) else ""
    )
    setting, failing = (
        labels.brief(x, asked.given),
        [name for name, met in zip(free, meets.values, strict=True) if not met],
    )
    if not meets.any():
        sentence = f"No method has the {asked.what} {within} in every case, even {asked.where(x, nominal)}."
    else:
        named = (
            listed(quoted(asked.name("method", name)) for name in failing) if 0 < len(failing) <= 2 else ""
        )
        but = f"; but not for {named or f'{len(failing)} of the methods'}" if failing else ""
        every = "" if failing or len(free) == 1 else ", by every method"
        sentence = (
            f"The {asked.what} stays {within} while the {setting} is "
            f"{cell(found.isel({'method': meets.values}))}{every}{but}."
        )
    return Answer(
        sentence,
        *asked.table(found, cell, f"The range of the {setting} in which the {asked.what} stays {within}."),
    )


def _orders(asked: Asked) -> Answer:
    x, other = asked.x, orders.other_count(asked.x)
    means = asked.means.sortby([dim for dim in (x, other) if dim in asked.sweep.vary])
    means, counts = means.isel({other: -1}, missing_dims="ignore", drop=True), means[x].values
    if len(counts) < _LEAST_FOR_AN_ORDER:
        return _no_answer(asked, len(counts))

    def read(errors: np.ndarray) -> tuple[str, float]:
        found = orders.convergence(counts, errors, x)
        return {
            orders.SETTLED: (f"falls with {found}", found.order),
            orders.SPECTRAL: (f"falls {found}", math.inf),
            orders.STALLED: (f"stalls at {measured(errors[-1])}", -errors[-1] / (1 + errors[-1])),
            orders.GROWING: ("grows", -2),
        }.get(found.kind) or (
            (f"has a last order of {found.last[1]:.1f}, not yet settled", found.last[1])
            if found.last
            else ("has no order", -3)
        )

    def from_worst_to_best(part: xr.Dataset) -> str:
        ranked = part.stack(_case=list(part.dims)).sortby("_speed")
        worst, best = (ranked.isel(_case=k) for k in (0, -1))
        if worst["_words"] == best["_words"]:
            return str(worst["_words"].item()) + (" for every method" if part.sizes["method"] > 1 else "")
        one, two = (
            case["_words"].item()
            + (f" {asked.where('method', case['method'].item())}" if part.sizes["method"] > 1 else "")
            for case in (worst, best)
        )
        return f"at worst {one}, and at best {two}"

    found = _along_x(asked, means, read, "_words", "_speed")
    found["_speed"] = found["_speed"].astype(float)
    if len(asked.groups) <= 2:
        each = [
            (asked.where("phantom", name), from_worst_to_best(found.sel(phantom=[name])))
            for name in asked.groups
        ]
        sentence = "; ".join(
            f"{place} {'it' if k else 'the ' + asked.what} {words}" for k, (place, words) in enumerate(each)
        )
    else:
        sentence = f"over all the phantoms, the {asked.what} {from_worst_to_best(found)}"
    most = f", at the most {other}" if other in asked.sweep.vary else ""
    title = f"What the {asked.what} does as the {x} grow from {counts[0]:g} to {counts[-1]:g}{most}."
    table, title = asked.table(found, lambda part: listed(dict.fromkeys(_flat(part, "_words")), "or"), title)
    if theory := asked.spec.get("orders"):
        table["order in theory, if smooth"] = [
            f"{theory.get(name, '')}" for name in asked.sweep.dims["method"]
        ]
    return Answer(f"{sentence[0].upper()}{sentence[1:]}.", table, title)


def _against_the_tuned(asked: Asked) -> Answer:
    *ours, rival = asked.sweep.dims["method"]
    errors = asked.dataset["relative_l2"].mean(REPEAT, skipna=False).min(asked.spec["best"])
    shares = xr.Dataset({"_value": (errors / errors.sel({"method": rival}, drop=True)).sel({"method": ours})})
    found = asked.by_group(shares.expand_dims(REPEAT), lambda part: part.mean(REPEAT, skipna=False))
    tuned = f"{quoted(labels.method(rival, asked.given))} at its best"
    ratios = [
        f"{quoted(labels.method(name, asked.given))} has {span(_flat(found.sel({'method': name}), '_value'))}"
        for name in ours
    ]
    said = listed(ratios) if len(ratios) <= 2 else f"The others have {span(_flat(found, '_value'))}"
    settings = listed(labels.brief(dim, asked.given) for dim in asked.spec["best"])
    title = (
        f"The error over that of {tuned}. The {settings} were picked for each phantom, with its truth "
        "in hand."
    )
    return Answer(
        f"{said} times the error of {tuned}.",
        *asked.table(found, lambda part: span(_flat(part, "_value")), title),
    )


def _at_levels(asked: Asked, part: xr.Dataset) -> xr.Dataset:
    """Contests of the methods where their curves have the same value of the measure across."""
    x = asked.x
    part = (part.sortby(x) if part[x].dtype.kind in "fi" else part).transpose(..., "method", x, REPEAT)
    across, values = part["_across"].mean(REPEAT, skipna=False).values, part["_value"].values
    found, levels = (
        np.full((*across.shape[:-1], 3, values.shape[-1]), np.nan),
        np.full((*across.shape[:-2], 3), np.nan),
    )
    for case in np.ndindex(across.shape[:-2]):
        for k, level in enumerate(curves.shared_levels(list(across[case]))):
            weights = np.array([curves.weights_at(curve, level) for curve in across[case]])[..., None]
            found[case][:, k] = np.where(weights == 0, 0, weights * values[case]).sum(axis=1)
            levels[case][k] = level
    like = part["_value"].isel({x: 0}, drop=True)
    dims = (*like.dims[:-1], "_level", REPEAT)
    contests = asked.contest(xr.Dataset({"_value": (dims, found)}, like.coords), "method")
    return contests.assign(_at=((*dims[:-3], "_level"), levels))


def _at_equal_x(asked: Asked) -> Answer:
    found = asked.by_group(asked.values, lambda part: _at_levels(asked, part))
    first, across = found.isel(_level=0), str(summary.x_measure(asked.sweep, asked.spec))
    if (first["_mean"].count("method") < 2).any():
        return _best_setting(asked)
    held = labels.brief(across, asked.given)
    sentence = _ranked(asked, first, f"At equal {held}, the", "").sentence

    def cell(part: xr.Dataset) -> str:
        levels = (part.isel(_level=k) for k in range(part.sizes["_level"]))
        reached = [one for one in levels if one["_mean"].notnull().any()]
        return (
            "; ".join(f"{_with_marks(one)} at {span(_flat(one, '_at'))}" for one in reached) or "not reached"
        )

    ending = f", at up to three values of the {labels.quantity(across, asked.given)} that most methods reach"
    title = _title(asked, ending) + (
        " * marks the best there, and those that cannot be told from it. Any \N{PLUS-MINUS SIGN} "
        "is half of a 95% interval."
    )
    found = found.assign(_tied=found["_tied"] & (found["_mean"].count("method") > 1))
    return Answer(sentence, *asked.table(found, cell, title, inner=("_level",)))


def _dominant_factors(asked: Asked) -> Answer:
    budget = asked.sweep.budget
    assert budget
    names = {"total_order": "_mean", "total_order_low_95": "_low", "total_order_high_95": "_high"}
    every = (
        indices.sobol_indices(asked.whole).sel(measure=asked.measure, drop=True)[list(names)].rename(names)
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
            f"{pick(_flat(part, '_mean')):.2f}".replace("nan", "undefined") for pick in (np.min, np.max)
        )
        return low if low == high else f"{low} to {high}"

    title = f"The share of the variance of the {asked.what} that each factor causes, alone or with others."
    return Answer(sentence, *asked.table(found, cell, title, "method", rows="factor"))


def _has_tolerance(asked: Asked) -> bool:
    x, sweep = asked.x, asked.sweep
    ours = None if asked.measure in sweep.measure_functions else measures.named(asked.measure)
    is_share = ours and ours.unit == "1" and math.isfinite(ours.ideal)
    return bool(
        (is_share or ("tolerance" in asked.spec and asked.ideal != math.inf))
        and x not in sweep.users_dims
        and SETTINGS[x].flaw
        and (SETTINGS[x].default or 0) in sweep.dims[x]
        and any(x not in sweep.presets.get(name, ()) for name in sweep.dims["method"])
    )


def _way_to_answer(asked: Asked) -> Callable[[Asked], Answer]:
    kind, x, sweep = kind_of(asked.spec).answer, asked.x, asked.sweep
    is_alone = len(sweep.dims["method"]) == 1
    if kind in ("factors", "orders"):
        return _dominant_factors if kind == "factors" else _orders
    if asked.spec.get("best") and not is_alone:
        return _against_the_tuned
    if summary.x_measure(sweep, asked.spec) and x in sweep.vary:
        return _at_equal_x
    if kind != "curves" or x not in sweep.vary:
        return _ranking
    is_numeric, is_ours = asked.dataset[x].dtype.kind in "fi", x not in sweep.users_dims
    if is_numeric and _has_tolerance(asked):
        return _tolerance
    if is_numeric and is_ours and is_alone and x in _EFFORTS and asked.best == "lowest":
        return _needed
    if not is_ours or x not in SCAN_SETTINGS or x == "start_angle":
        return _best_setting
    return _from_end_to_end if is_alone and len(sweep.dims[x]) > 1 else _ranking


def answer(whole: xr.Dataset, spec: FigureSpec, given: labels.Given) -> Answer:
    """`whole` has a budget's samples too."""
    asked = Asked(whole, spec, given)
    found = _way_to_answer(asked)(asked)
    lost = [f"{asked.where('method', name)} in {share}" for name, share in datasets.diverged(whole).items()]
    ending = f" The image has diverged, and has no measures, {listed(lost)}." if lost else ""
    return found._replace(sentence=found.sentence + ending)

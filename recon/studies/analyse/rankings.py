"""Answers that say which method, or which value of a setting, is best."""

import numpy as np
import xarray as xr

from recon.core.settings import settings_of
from recon.smoothing.filter_settings import Filters
from recon.studies.analyse import curves, labels, statistics, summary
from recon.studies.analyse.asked import REPEAT, Answer, Asked, quoted
from recon.studies.analyse.labels import listed, measured, span
from recon.studies.plan.cell import SCAN_SETTINGS

LEAST_POINTS = 3  # With fewer, a curve has no shape to speak of.


def flat(part: xr.Dataset, name: str) -> list:
    return part[name].values.ravel().tolist()


def _with_marks(part: xr.Dataset) -> str:
    margin = float(part["_margin"].max()) if part["_mean"].size == 1 else 0
    text = labels.with_margin(flat(part, "_mean")[0], margin) if margin > 0 else span(flat(part, "_mean"))
    return text + ("*" if part["_tied"].all() and part.attrs.get("is_marked", True) else "")


def _ranked(asked: Asked, found: xr.Dataset, start: str, title: str, first: str = "") -> Answer:
    """From a contest of the methods."""
    is_alone = found.sizes["method"] == 1
    if not found["_is_best"].any():
        sentence = f"There is no answer, as the {asked.what} is undefined."
    elif is_alone:
        sentence = f"{start} {asked.what} is {span(flat(found, '_mean'))}."
    elif (found["_mean"].max("method") == found["_mean"].min("method")).all() and found["_tied"].all():
        sentence = f"{start} {asked.what} is the same for every method: {span(flat(found, '_mean'))}."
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
    return f"The {labels.quantity(asked.measure, asked.wording)}{ending}."


def ranking(asked: Asked) -> Answer:
    found = asked.by_group(asked.values, lambda part: asked.contest(part, "method"))
    answer = _ranked(asked, found, "The", _title(asked), asked.x)
    others = [dim for dim in found.dims if dim != "method"]
    if not asked.spec.ranked or found.sizes["method"] < 3 or found["_mean"].isnull().any():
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


def no_answer(asked: Asked, count: int, things: str = "") -> Answer:
    things = (
        things or f"{'value' if count == 1 else 'values'} of {quoted(labels.brief(asked.x, asked.wording))}"
    )
    return ranking(asked)._replace(sentence=f"There is no answer from only {count} {things}.")


def from_end_to_end(asked: Asked) -> Answer:
    means = asked.means.sortby(asked.x) if asked.means[asked.x].dtype.kind in "fi" else asked.means
    first, last = (
        f"{span(means.isel({asked.x: k}).values.ravel())} {asked.where(asked.x, means[asked.x][k].item())}"
        for k in (0, -1)
    )
    return ranking(asked)._replace(sentence=f"The {asked.what} is {first}, and {last}.")


def _at_best_x(asked: Asked, part: xr.Dataset) -> xr.Dataset:
    means = part["_value"].mean(REPEAT, skipna=False)
    best = means.copy(data=statistics.shortfall(means.values, asked.ideal)).argmin(asked.x)
    found = asked.contest(part.isel({asked.x: best}).drop_vars(asked.x), "method")
    is_flat = means.max(asked.x) - means.min(asked.x) <= 1e-9 * abs(means).max(asked.x)
    return found.assign(_place=best.where(~is_flat, -1))


def best_setting(asked: Asked) -> Answer:
    x, values = asked.x, asked.dataset[asked.x].values.tolist()
    is_numeric = asked.dataset[x].dtype.kind in "fi"
    if is_numeric and len(values) < LEAST_POINTS:
        return no_answer(asked, len(values))
    bests, setting = (
        asked.by_group(asked.values, lambda part: _at_best_x(asked, part)),
        labels.brief(x, asked.wording),
    )
    edges = [
        k for k, one in enumerate(values) if x != "start_angle" and asked.sweep.is_at_edge(x, one, values)
    ]

    def cell(part: xr.Dataset) -> str:
        places = sorted(set(flat(part, "_place")) - {-1})
        named = [
            labels.with_unit(x, values[k], asked.wording) + ("\N{DAGGER}" if k in edges else "")
            for k in places
        ]
        return span(flat(part, "_mean")) + (f" at {listed(named, 'or')}" if named else "")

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
        return ranking(asked)
    if found["_tied"].all():
        return Answer(f"The {setting} makes no difference to the {asked.what} that can be told.", *table)
    return Answer(f"The {asked.what} is {asked.best} {asked.leaders(found, x)}.", *table)


def against_the_tuned(asked: Asked) -> Answer:
    *ours, rival = asked.sweep.dims["method"]
    errors = asked.dataset["relative_l2"].mean(REPEAT, skipna=False).min(asked.spec.best)
    shares = xr.Dataset({"_value": (errors / errors.sel({"method": rival}, drop=True)).sel({"method": ours})})
    found = asked.by_group(shares.expand_dims(REPEAT), lambda part: part.mean(REPEAT, skipna=False))
    tuned = f"{quoted(labels.method(rival, asked.wording))} at its best"
    ratios = [
        f"{quoted(labels.method(name, asked.wording))} has "
        f"{span(flat(found.sel({'method': name}), '_value'))}"
        for name in ours
    ]
    said = listed(ratios) if len(ratios) <= 2 else f"The others have {span(flat(found, '_value'))}"
    settings = listed(labels.brief(dim, asked.wording) for dim in asked.spec.best)
    title = (
        f"The error over that of {tuned}. The {settings} were picked for each phantom, with its truth "
        "in hand."
    )
    return Answer(
        f"{said} times the error of {tuned}.",
        *asked.table(found, lambda part: span(flat(part, "_value")), title),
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


def at_equal_x(asked: Asked) -> Answer:
    found = asked.by_group(asked.values, lambda part: _at_levels(asked, part))
    across, is_contest = str(summary.x_measure(asked.sweep, asked.spec)), found["_mean"].count("method") > 1
    if not is_contest.isel(_level=0).all():
        return best_setting(asked)
    found = found.assign({name: found[name] & is_contest for name in ("_tied", "_is_best")})
    held = labels.brief(across, asked.wording)
    sentence = f"At equal {held}, the {asked.what} is {asked.best} {asked.leaders(found, 'method')}."

    def cell(part: xr.Dataset) -> str:
        levels = (part.isel(_level=k) for k in range(part.sizes["_level"]))
        reached = [one for one in levels if one["_mean"].notnull().any()]
        return (
            "; ".join(f"{_with_marks(one)} at {span(flat(one, '_at'))}" for one in reached) or "not reached"
        )

    ending = (
        f", at up to three values of the {labels.quantity(across, asked.wording)} that most methods reach"
    )
    title = _title(asked, ending) + (
        " * marks the best there, and those that cannot be told from it. Any \N{PLUS-MINUS SIGN} "
        "is half of a 95% interval."
    )
    return Answer(sentence, *asked.table(found, cell, title, inner=("_level",)))

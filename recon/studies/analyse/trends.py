"""Answers that follow each curve: how much is enough, what is tolerated, and how fast an error falls."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from recon.studies import measures
from recon.studies.analyse import curves, labels, orders
from recon.studies.analyse.asked import Answer, Asked, in_all, quoted
from recon.studies.analyse.labels import listed, measured, span
from recon.studies.analyse.rankings import (
    LEAST_POINTS,
    flat,
    no_answer,
    ranking,
)
from recon.studies.plan.cell import SETTINGS

_LEAST_FOR_AN_ORDER = 4  # An order is judged from two local ones, after a first.
# Settings that buy accuracy with time, and whether more costs more.
EFFORTS = {"angles": True, "bins": True, "f_angles": True, "gauss_panels": True, "difference_step": False}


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


def needed(asked: Asked) -> Answer:
    x, means = asked.x, asked.means.sortby(asked.x, ascending=EFFORTS[asked.x])
    values = means[x].values.tolist()
    if len(values) < LEAST_POINTS:
        return no_answer(asked, len(values))
    found = _along_x(asked, means, curves.first_enough, "_place")
    most, setting = max(flat(found, "_place")), labels.brief(x, asked.wording)
    value = labels.with_unit(x, values[most], asked.wording)
    if most == len(values) - 1:
        sentence = f"No value before the last one, {value}, is enough: the {asked.what} still falls there."
    else:
        cases = in_all(found["_place"].size)
        sentence = (
            f"For the {setting}, {value} is enough{cases}: the {asked.what} is then within a tenth of "
            "its least."
        )
    return ranking(asked)._replace(sentence=sentence)


def has_tolerance(asked: Asked) -> bool:
    x, sweep = asked.x, asked.sweep
    ours = None if asked.measure in sweep.measure_functions else measures.named(asked.measure)
    is_share = ours and ours.unit == "1" and math.isfinite(ours.ideal)
    return bool(
        (is_share or (asked.spec.tolerance and asked.ideal != math.inf))
        and x not in sweep.user_arguments
        and SETTINGS[x].flaw
        and (SETTINGS[x].default or 0) in sweep.dims[x]
        and any(x not in sweep.presets.get(name, ()) for name in sweep.dims["method"])
    )


def tolerance(asked: Asked) -> Answer:
    x, nominal = asked.x, float(str(SETTINGS[asked.x].default or 0))
    free = [name for name in asked.sweep.dims["method"] if x not in asked.sweep.presets.get(name, ())]
    means, is_l2 = asked.means.sortby(x).sel({"method": free}), asked.measure == "relative_l2"
    values, limit = means[x].values, asked.spec.tolerance or (0.2 if is_l2 else 0.05)
    if len(values) < LEAST_POINTS:
        return no_answer(asked, len(values))

    def ends(curve: np.ndarray) -> tuple[float, ...]:
        errors = np.abs(curve - asked.ideal) if math.isfinite(asked.ideal) else curve
        return (*curves.tolerated(values, errors, nominal, limit, 1 + is_l2), curve[values == nominal][0])

    def cell(part: xr.Dataset) -> str:
        low, high = np.max(flat(part, "_low")), np.min(flat(part, "_high"))
        if np.isnan(low):
            return f"never: it starts at {span(flat(part, '_start'))}"
        digits = 1 - math.floor(math.log10(max(abs(low - nominal), abs(high - nominal)) or 1))
        text = (
            f"{labels.value(round(low, digits) + 0)} to "
            f"{labels.with_unit(x, float(round(high, digits) + 0), asked.wording)}"
        )
        return text + (" (all that was tried)" if (low, high) == (values[0], values[-1]) else "")

    found = _along_x(asked, means, ends, "_low", "_high", "_start").astype(float)
    meets = found["_low"].notnull().all([dim for dim in found.dims if dim != "method"])
    within = f"within {limit:g}" + (
        f" of {asked.ideal:g}" if asked.ideal and math.isfinite(asked.ideal) else ""
    )
    setting, failing = (
        labels.brief(x, asked.wording),
        [name for name, met in zip(free, meets.values, strict=True) if not met],
    )
    if not meets.any():
        sentence = f"No method has the {asked.what} {within} in every case, even {asked.where(x, nominal)}."
    else:
        named = (
            listed(quoted(asked.name("method", name)) for name in failing) if 0 < len(failing) <= 2 else ""
        )
        others = named or f"{len(failing)} of the {len(free)} methods"
        but = f", except for {others}, where it is larger even without that flaw" if failing else ""
        every = "" if failing or len(free) == 1 else ", by every method"
        sentence = (
            f"The {asked.what} stays {within} while the {setting} is "
            f"{cell(found.isel({'method': meets.values}))}{every}{but}."
        )
    return Answer(
        sentence,
        *asked.table(found, cell, f"The range of the {setting} in which the {asked.what} stays {within}."),
    )


def orders_of_convergence(asked: Asked) -> Answer:
    x, other = asked.x, orders.other_count(asked.x)
    means = asked.means.sortby([dim for dim in (x, other) if dim in asked.sweep.vary])
    means, counts = means.isel({other: -1}, missing_dims="ignore", drop=True), means[x].values
    if len(counts) < _LEAST_FOR_AN_ORDER:
        return no_answer(asked, len(counts))

    def read(errors: np.ndarray) -> tuple[str, float]:
        found = orders.convergence(counts, errors, x)
        return {
            orders.SETTLED: (f"falls with {found}", found.order),
            orders.SPECTRAL: (f"falls {found}", math.inf),
            orders.STALLED: (f"stalls at {measured(errors[-1])}", -errors[-1] / (1 + errors[-1])),
            orders.GROWING: ("grows", -2),
        }.get(found.kind) or (
            (f"falls with order {found.last[1]:.1f} so far", found.last[1])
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
        return f"{two}, the best method" if len(asked.groups) == 2 else f"at worst {one}, and at best {two}"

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
    table, title = asked.table(found, lambda part: listed(dict.fromkeys(flat(part, "_words")), "or"), title)
    if any(words.endswith("so far") for words in flat(found, "_words")):
        title += f" {quoted('So far')} marks an order that is still changing."
    if theory := asked.spec.orders:
        table["order in theory, if smooth"] = [
            f"{theory.get(name, '')}" for name in asked.sweep.dims["method"]
        ]
    return Answer(f"{sentence[0].upper()}{sentence[1:]}.", table, title)

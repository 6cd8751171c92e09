"""Warnings of what a sweep states in vain, or of what may flatter a method."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from recon.core.settings import settings_of
from recon.studies.measures import OF_REGIONS
from recon.studies.plan.cell import CELL_SETTINGS, MEANT_ALIKE, SETTINGS, Cell, Noise
from recon.studies.plan.sweep import STAGES, Sweep, meant
from recon.studies.user.entries import UserFunction


def _acts_in(cell: Cell, name: str, sweep: Sweep) -> bool:
    method = cell.reconstruction.method
    if name == "radius":
        return bool(cell.acquisition.collimator or cell.modelled_collimator or sweep.functions)
    if name == "iterations" and isinstance(method, UserFunction):
        return method.signature.wraps_generator
    found = cell.at(max(sweep.stages, key=STAGES.index)).settings()
    return found.get(name, SETTINGS[name].default) != SETTINGS[name].default


def _on_setting(name: str, sweep: Sweep) -> Iterator[str]:
    """Of one that the sweep fixes or varies."""
    acts = any(_acts_in(cell, name, sweep) for cell in sweep.typical_cells())
    functions = (*sweep.functions.values(), *sweep.measure_functions.values())
    if takers := [one.name for one in functions if name in one.parameters]:
        if acts and name not in MEANT_ALIKE:
            yield (
                f"{name} sets both our setting of that name and the argument of {takers[0]}. "
                "To set them apart, rename your argument."
            )
        return
    for function in sweep.functions.values() if name not in CELL_SETTINGS else ():
        signature = function.signature
        if signature.collects_any and not (signature.wraps_generator and name == "iterations"):
            yield f"{function.name} is not given {name}: its signature or entry must name it."
    if acts:
        return
    if name == "iterations" and (stopped := [one.name for one in functions if one.is_stopped]):
        yield f"iterations has no effect unless {stopped[0]} returns an iterator."
    elif name in settings_of(Noise):
        yield f"{name} has no effect without `counts`."
    else:
        yield f"{name} has no effect on this sweep's methods and data."


def _twins(names: Iterable[str], sweep: Sweep) -> str | None:
    judged = {re.sub("^textured_", "drawn_", name): name for name in sweep.phantoms}
    for name in names:
        if same := judged.get(re.sub("^textured_", "drawn_", name)):
            return f"{name} and judges on {same}, which have the same organs"
    return None


def _on_training(sweep: Sweep, swept: Sequence[str]) -> Iterator[str]:
    for method, trainer in sweep.trainers.items():
        if twins := _twins(trainer.phantoms, sweep):
            yield f"It trains {method} on {twins}. That flatters it: train on other numbers."
        if sweep.tuning and (seen := [name for name in sweep.tuning.phantoms if name in trainer.phantoms]):
            yield f"It tunes {method} on {seen[0]}, on which it is trained. That favours overfitting."
        own = trainer.function
        for name in (name for name in own.signature.named if name in swept):
            if name not in (*own.parameters, *own.takes, *own.arguments):
                yield (
                    f"{name} is a setting of ours, so {own.name} does not get the sweep's value. "
                    "To give it one, rename its argument."
                )


def _on_tuning(sweep: Sweep) -> Iterator[str]:
    if not (tuning := sweep.tuning):
        return
    for name in (name for name in tuning.grid if not any(name in names for names in tuning.acting.values())):
        yield f"{name} is under `tune`, but has no effect on this sweep's methods."
    if twins := _twins(tuning.phantoms, sweep):
        yield f"It tunes on {twins}. That flatters the methods with most settings: tune on other numbers."
    if tuning.measure in sweep.measure_functions and tuning.measure not in sweep.ideals:
        yield (
            f"Tuning takes the lowest {tuning.measure}. If the highest is best, add `ideal: highest` "
            "to its entry."
        )


def remarks(config: Mapping[str, Any], sweep: Sweep) -> Iterator[str]:
    entry = config["studies"][sweep.study][sweep.name]
    drawn, fixed = [*sweep.vary, *(sweep.budget.factors if sweep.budget else ())], entry.get("fixed", {})
    for name in (*drawn, *fixed):
        method, measure = (
            next((one.name for one in functions.values() if name in one.signature.named), None)
            for functions in (sweep.functions, sweep.measure_functions)
        )
        if method and measure and name in sweep.user_arguments:
            yield f"{name} goes to the measure {measure} as well as to {method}. To part them, rename one."
    of_regions = [
        name for name in sweep.measures if name in OF_REGIONS and name not in sweep.measure_functions
    ]
    lacking = [name for name, phantom in sweep.phantoms.items() if not phantom.regions] if of_regions else []
    for name in lacking:
        yield (
            f"{name} has no regions, so these measures are empty: {', '.join(of_regions)}. Give a shape a "
            "`region`, or the file `regions`, or list other `measures`."
        )
    yield from _on_tuning(sweep)
    yield from _on_training(sweep, [*drawn, *fixed, *sweep.tuned])
    changed = [
        name for name, value in meant(fixed).items() if name in SETTINGS and value != SETTINGS[name].default
    ]
    changed += [
        name for name in drawn if name in SETTINGS and (name not in sweep.dims or len(sweep.dims[name]) > 1)
    ]
    for name in dict.fromkeys(name for name in changed if name not in sweep.user_arguments):
        yield from _on_setting(name, sweep)

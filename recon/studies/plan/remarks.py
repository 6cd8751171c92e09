"""Warnings of what a sweep states in vain, or of what may flatter a method."""

import re
from collections.abc import Iterable, Iterator

from recon.core.settings import settings_of
from recon.studies.measures import OF_REGIONS
from recon.studies.plan.cell import CELL_SETTINGS, INPUT_SETTINGS, SETTINGS, STAGES, Cell, MapErrors, Noise
from recon.studies.plan.entries import SweepEntry
from recon.studies.plan.sweep import Sweep, meant
from recon.studies.user.function import UserFunction, name_of, owner_of

_OF_ONE_MEANING = ("iterations", "subsets", "denoise", *INPUT_SETTINGS)


def _acts_in(cell: Cell, name: str, sweep: Sweep) -> bool:
    """Whether the setting of this name changes the cell's images."""
    method = cell.reconstruction.method
    if name == "radius":
        return bool(cell.acquisition.collimator or cell.modelled_collimator or sweep.functions)
    if name in settings_of(MapErrors) and not (
        cell.acquisition.attenuation_strength and "attenuation" in cell.acquisition.phantom
    ):
        return False
    if name == "iterations" and isinstance(method, UserFunction):
        return method.signature.wraps_generator
    return name in cell.at(max(sweep.stages, key=STAGES.index)).unusual_settings()


def _on_setting(key: str, sweep: Sweep) -> Iterator[str]:
    """Of a key that sets one of our settings to something other than its default."""
    name = name_of(key)
    acts = any(_acts_in(cell, name, sweep) for cell in sweep.typical_cells())
    functions = sweep.functions | sweep.measure_functions
    if takers := [owner for owner, one in functions.items() if key in (*one.parameters, *one.takes)]:
        if acts and name not in _OF_ONE_MEANING:
            yield (
                f"{key} sets both our setting of that name and the argument of {functions[takers[0]].name}. "
                f"For your function alone, write {takers[0]}.{key}."
            )
        return
    for owner, one in sweep.functions.items() if name not in CELL_SETTINGS and not owner_of(key) else ():
        if one.signature.collects_any and not (one.signature.wraps_generator and name == "iterations"):
            yield f"{one.name} is not given {name}: its signature must name it, or the sweep {owner}.{name}."
    stopped = [one.name for one in sweep.functions.values() if one.is_stopped]
    if not acts and name == "iterations" and stopped:
        yield f"{key} has no effect unless {stopped[0]} returns an iterator."
    elif not acts:
        why = "without `counts`" if name in settings_of(Noise) else "on this sweep's methods and data"
        yield f"{key} has no effect {why}."


def _on_twins(verb: str, names: Iterable[str], sweep: Sweep) -> list[str]:
    """A flat and a textured chest of one number have the same organs."""
    judged = {re.sub("^textured_", "drawn_", name): name for name in sweep.phantoms}
    return [
        f"It {verb} on {name} and judges on {same}, which have the same organs. That flatters: take other "
        "numbers."
        for name in names
        if (same := judged.get(re.sub("^textured_", "drawn_", name)))
    ][:1]


def remarks(sweep: Sweep, entry: SweepEntry) -> Iterator[str]:
    """All that the person who starts a run should know of this sweep."""
    yield from sweep.caveats.values()
    for program in (one for one in sweep.functions.values() if one.command and not one.lists_inputs):
        yield (
            f"{program.name} is a program, so we see only the files that its command and its scripts name. "
            "List any others that it reads under `inputs:` in its entry. If there are none, write `inputs: "
            "[]`."
        )
    for key in (key for key in sweep.user_arguments if key not in entry.grid):
        methods, measures = (
            [
                owner
                for owner, one in functions.items()
                if key in one.parameters and key in one.signature.named
            ]
            for functions in (sweep.functions, sweep.measure_functions)
        )
        if methods and measures:
            yield (
                f"{key} goes to the measure {measures[0]} as well as to {methods[0]}. "
                f"To part them, write {methods[0]}.{key}."
            )
    of_regions = [
        name for name in sweep.measures if name in OF_REGIONS and name not in sweep.measure_functions
    ]
    for name in (name for name, phantom in sweep.phantoms.items() if of_regions and not phantom.regions):
        yield (
            f"{name} has no regions, so these measures are empty: {', '.join(of_regions)}. Give a shape a "
            "`region`, or the file `regions`, or list other `measures`."
        )
    if tuning := sweep.tuning:
        for key in (key for key in tuning.grid if not any(key in keys for keys in tuning.acting.values())):
            yield f"{key} is under `tune`, but has no effect on this sweep's methods."
        yield from _on_twins("tunes", tuning.phantoms, sweep)
    for method, trainer in sweep.trainers.items():
        yield from _on_twins(f"trains {method}", trainer.phantoms, sweep)
        if tuning and (seen := [name for name in tuning.phantoms if name in trainer.phantoms]):
            yield f"It tunes {method} on {seen[0]}, on which it is trained. That favours overfitting."
        for name in trainer.function.signature.named:
            if name in entry.keys and not trainer.function.accepts(name):
                yield (
                    f"{name} is a setting of ours, so {trainer.function.name} does not get the sweep's "
                    f"value. To give it one, write {method}.{name}."
                )
    swept = [*(key for key in sweep.vary if len(sweep.dims[key]) > 1), *sweep.factors]
    for key in filter(sweep.setting_of, (*entry.fixed, *swept)):
        name = name_of(key)
        if key in swept or meant({name: entry.fixed[key]})[name] != SETTINGS[name].default:
            yield from _on_setting(key, sweep)

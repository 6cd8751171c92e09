"""The trials by which a sweep's methods are tuned. Each method's are an ordinary sweep of their own."""

from dataclasses import replace

from recon.studies.plan.sweep import Sweep, Tuning
from recon.studies.user.function import name_of


def stage_of(sweep: Sweep) -> str:
    """The stage whose measure decides."""
    return "unfiltered" if "unfiltered" in sweep.stages else "filtered"


def _trial(sweep: Sweep, tuning: Tuning, method: str, keys: list[str]) -> Sweep:
    """The sweep of one method on the tuning's phantoms, which also varies these keys of the grid."""
    dims: dict[str, list] = {"phantom": list(tuning.phantoms), "method": [method]}
    dims |= {dim: sweep.dims[dim] for dim in sweep.vary} | {key: tuning.grid[key] for key in keys}
    # A measure that followed a tuned argument would judge each trial by another standard.
    functions = {
        name: replace(one, parameters=tuple(key for key in one.parameters if key not in tuning.grid))
        for name, one in sweep.measure_functions.items()
        if name == tuning.measure
    }
    return replace(
        sweep,
        dims=dims,
        stages=[stage_of(sweep)],
        phantoms=tuning.phantoms,
        base=sweep.base | tuning.fixed,
        # As a preset, they prevail over the values that the sweep varies.
        presets=sweep.presets | {method: sweep.presets.get(method, {}) | tuning.fixed}
        if tuning.fixed
        else sweep.presets,
        split=["method", *(dim for dim in sweep.split if dim not in ("method", *tuning.fixed))],
        figures={},
        measures=[tuning.measure],
        measure_functions=functions,
        keep=[],
        is_timed=tuning.measure == "seconds",
        caveats={},
        tuning=None,
    )


def acting_settings(sweep: Sweep, tuning: Tuning, method: str) -> list[str]:
    """The keys of the grid that the method takes, and does not hold at a value of its own."""

    def acts(key: str) -> bool:
        plain, trial = _trial(sweep, tuning, method, []), _trial(sweep, tuning, method, [key])
        first = next(plain.places())
        cells = [plain.cell(first), *(trial.cell({**first, key: value}) for value in tuning.grid[key])]
        declared = cells[0].reconstruction.declared
        if cells[0].method_that_runs is not declared and name_of(key) in declared.settings:
            return False  # Automatic denoising takes another method in its place.
        return len({cell.at(stage_of(sweep)) for cell in cells}) > 1

    return list(filter(acts, tuning.grid))


def trials(sweep: Sweep) -> dict[str, Sweep]:
    """The sweep of each method's trials. A method that takes none of the settings has none."""
    if not (tuning := sweep.tuning):
        return {}
    methods = filter(tuning.acting.get, sweep.dims["method"])
    return {name: _trial(sweep, tuning, name, tuning.acting[name]) for name in methods}


def trial_parts(sweep: Sweep) -> dict[str, Sweep]:
    """The jobs of all the trials, by name."""
    return {name: part for trial in trials(sweep).values() for name, part in trial.parts().items()}

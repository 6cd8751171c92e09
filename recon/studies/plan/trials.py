"""The trials by which a sweep's methods are tuned. Each method's are an ordinary sweep of their own."""

from dataclasses import replace

from recon.studies.plan.sweep import Sweep


def stage_of(sweep: Sweep) -> str:
    """The stage whose measure decides."""
    return "unfiltered" if "unfiltered" in sweep.stages else "filtered"


def _trial(sweep: Sweep, method: str, settings: list[str]) -> Sweep:
    tuning = sweep.tuning
    assert tuning
    dims: dict[str, list] = {"phantom": list(tuning.phantoms), "method": [method]}
    dims |= {dim: sweep.dims[dim] for dim in sweep.vary} | {name: tuning.grid[name] for name in settings}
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
        split=["method", *(dim for dim in sweep.split if dim != "method")],
        figures={},
        measures=[tuning.measure],
        measure_functions=functions,
        keep=[],
        is_timed=tuning.measure == "seconds",
        caveats={},
        tuning=None,
    )


def acting_settings(sweep: Sweep, method: str) -> list[str]:
    """Those of the grid that the method takes, and does not hold at a value of its own."""
    assert sweep.tuning
    found = []
    for name, values in sweep.tuning.grid.items():
        plain, trial = _trial(sweep, method, []), _trial(sweep, method, [name])
        first = next(plain.places())
        cells = [plain.cell(first), *(trial.cell({**first, name: value}) for value in values)]
        if len({cell.at(stage_of(sweep)) for cell in cells}) > 1:
            found.append(name)
    return found


def trials(sweep: Sweep) -> dict[str, Sweep]:
    """By method. One that takes none of the settings has no trials."""
    acting = sweep.tuning.acting if sweep.tuning else {}
    return {name: _trial(sweep, name, acting[name]) for name in sweep.dims["method"] if acting.get(name)}


def trial_parts(sweep: Sweep) -> dict[str, Sweep]:
    return {name: part for trial in trials(sweep).values() for name, part in trial.parts().items()}

"""A sweep's settings in words: what was scanned, what the methods were given, and how they were set."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from recon.core.settings import settings_of
from recon.studies.analyse import labels
from recon.studies.analyse.labels import listed, quoted
from recon.studies.analyse.population import families
from recon.studies.plan.cell import SETTINGS, Acquisition, Assumptions, Cell, MapErrors
from recon.studies.plan.sweep import Sweep, text_of
from recon.studies.user.function import name_of

_MOST_VALUES = 3


def _values(name: str, values: Iterable[object], wording: labels.Wording) -> str:
    distinct = list({text_of(value): value for value in values}.values())
    numbers = sorted(value for value in distinct if isinstance(value, int | float))
    if len(numbers) == len(distinct) > _MOST_VALUES:
        return f"{labels.value(numbers[0])} to {labels.with_unit(name, numbers[-1], wording)}"
    return listed([*map(labels.value, distinct[:-1]), labels.with_unit(name, distinct[-1], wording)], "or")


def _scan(sweep: Sweep, cells: list[Cell], wording: labels.Wording) -> Iterator[str]:
    def each(name: str) -> str:
        return _values(name, (cell.settings()[name] for cell in cells), wording)

    names = (
        listed(families(sorted(sweep.phantoms)))
        if sweep.is_population
        else listed(map(labels.phantom, sweep.phantoms))
    )
    noise = f"{each('counts')} counts" if any(cell.noise.counts for cell in cells) else "no noise"
    drawn = f", drawn {sweep.realisations} times" if sweep.realisations > 1 and noise != "no noise" else ""
    yield (
        f"Simulated {sweep.modality.upper()} ({names}): {each('angles')} views, {each('bins')} bins, "
        f"{noise}{drawn}."
    )
    if len(methods := sweep.dims["method"]) == 1:
        yield f"The method is {quoted(labels.method(methods[0], wording))}."
    others = [
        f"{labels.brief(name, wording)} {each(name)}"
        for name, one in settings_of(Acquisition).items()
        if name not in ("angles", "bins", "views_per_bin", "bin_average")
        if len({text_of(getattr(cell.acquisition, name)) for cell in cells}) == 1
        if getattr(cells[0].acquisition, name) not in (one.default, None, 0)
    ]
    if others:
        yield f"The scan has {listed(others)}."
    if all(cell.acquisition.bin_average for cell in cells):
        yield "Each bin is averaged over its width."
    elif sweep.base.get("bin_average") == "at_edges" and any(cell.acquisition.bin_average for cell in cells):
        yield "At edges, the data are averaged over each bin and the truth over each pixel."


def _given(sweep: Sweep, cells: list[Cell]) -> Iterator[str]:
    attenuated = [
        cell
        for cell in cells
        if cell.acquisition.attenuation_strength and "attenuation" in cell.acquisition.phantom
    ]
    forms = sorted(
        {
            "as a map, as CT gives it"
            if cell.is_given_a_map
            else "as its exact line integrals along the scan's rays"
            for cell in attenuated
        }
    )
    told = [f"the attenuation {listed(forms, 'or')}"] if forms else []
    if any(cell.assumed_background_fraction for cell in cells):
        told.append(f"the exact shape of the {'scatter' if sweep.modality == 'spect' else 'randoms'}")
    if any(cell.modelled_collimator for cell in cells):
        told.append("the collimator's blur, if they can model it")
    errors = (settings_of(MapErrors) | settings_of(Assumptions)).keys() - {"method_attenuation"}
    is_wrong = any(errors & cell.unusual_settings().keys() for cell in cells)
    ending = ", but for the errors that the sweep makes" if is_wrong else ""
    yield (
        f"The methods were given {listed(told)}{ending}." if told else "There is no attenuation to be given."
    )


def _methods(sweep: Sweep, wording: labels.Wording) -> Iterator[str]:
    """The settings that a label would not tell: the iterations, and any that are unusual."""
    first, each = next(sweep.without_samples().places()), dict[str, list[str]]()
    ends = sweep.budget.extremes()[0] if sweep.budget else {}
    for name in (name for name in sweep.dims["method"] if name not in sweep.functions):
        how, preset = (
            sweep.cell({**first, **ends, "method": name}).reconstruction,
            sweep.presets.get(name, {}),
        )
        held = [
            labels.place(key, value, wording)
            for key, value in (*how.options.items(), ("denoise", how.denoise))
            if key in preset or key not in map(name_of, (*sweep.vary, *sweep.tuned, *ends))
            if key in ("iterations", "subsets") or value not in (SETTINGS[key].default, "auto", 0)
            if str(value) not in labels.method(name, wording).lower().split()
        ]
        if held:
            each.setdefault(listed(held), []).append(quoted(labels.method(name, wording)))
    for settings, names in each.items():
        is_all = len(names) == len(sweep.dims["method"]) > 2
        yield f"{'All' if is_all else listed(names)} {'have' if names[1:] else 'has'} {settings}."


def _drawn(sweep: Sweep, wording: labels.Wording) -> Iterator[str]:
    if not sweep.budget:
        return
    each = []
    for name, law in sweep.budget.factors.items():
        ((kind, (one, other)),) = law.items()
        between = "\N{PLUS-MINUS SIGN}" if kind == "normal" else "to"
        numbers = f" {labels.value(one)} {between} {labels.with_unit(name, other, wording)}"
        each.append(f"the {labels.factor(name, wording)}{'' if name == 'seed' else numbers}")
    yield (
        f"{sweep.budget.samples} samples were drawn of {listed(each)}. Any \N{PLUS-MINUS SIGN} there "
        "is a standard deviation."
    )


def _tuning(sweep: Sweep, wording: labels.Wording) -> Iterator[str]:
    if tuning := sweep.tuning:
        others = f"{len(tuning.phantoms)} other {'phantom' if len(tuning.phantoms) == 1 else 'phantoms'}"
        held = [labels.place(key, one, wording) for key, one in tuning.fixed.items() if key != "realisations"]
        ending = f", always with {listed(held)}" if held else ""
        yield (
            "In each condition, the tuned settings are those with the best "
            f"{labels.brief(tuning.measure, wording)} on {others}{ending}."
        )


def _training(sweep: Sweep, wording: labels.Wording) -> Iterator[str]:
    for method, trainer in sweep.trainers.items():
        names = list(trainer.phantoms)
        which = labels.phantom(names[0]) if len(names) == 1 else listed(families(names))
        name = quoted(labels.method(method, wording))
        held = [labels.place(key, value, wording) for key, value in trainer.settings.items()]
        ending = f", always with {listed(held)}" if held else ""
        yield f"In each condition, {name} was trained on other phantoms: {which}{ending}."


def of_scan(sweep: Sweep, wording: labels.Wording) -> str:
    """What was scanned, in the cells that its first figure holds."""
    held = {
        dim: [sweep.dims[dim][k]]
        for dim, (k,) in sweep.held_at(sweep.first_figure.at).items()
        if dim in sweep.vary
    }
    sweep = replace(sweep, dims=sweep.dims | held)
    return " ".join(_scan(sweep, list(sweep.typical_cells()), wording))


def of_methods(sweep: Sweep, wording: labels.Wording) -> str:
    """What they were given, and how they were set."""
    parts = (
        _given(sweep, list(sweep.typical_cells())),
        *(one(sweep, wording) for one in (_methods, _drawn, _training, _tuning)),
    )
    return " ".join(sentence for part in parts for sentence in part)

"""Refuse studies that are too large, from the counts alone and before anything is listed."""

import math

from recon.core.errors import ConfigError, under_key
from recon.core.limits import MAX_VALUES
from recon.core.settings import is_number
from recon.methods import METHODS, OPTIONS
from recon.studies.plan.entries import CodeEntry, Studies, SweepEntry, count_of
from recon.studies.plan.sweep import Values
from recon.studies.user.function import name_of

MOST_CELLS = 1_000_000


def require_room_for_data(config: Studies, entry: SweepEntry, phantoms: int, held: Values) -> None:
    """Raise if these phantoms' scans would not fit in one array.

    `held` prevails over the sweep's settings.
    """

    def largest(name: str) -> float:
        stated = [one for key, values in entry.vary.items() if name_of(key) == name for one in values]
        stated += [one for key, one in entry.fixed.items() if name_of(key) == name]
        numbers = filter(is_number, [held[name]] if name in held else stated)
        return max(numbers, default=config.paper.other_keys.get(name, 1))

    is_tied = "views_per_bin" in (*map(name_of, entry.keys), *held)
    angles = largest("views_per_bin") * largest("bins") if is_tied else largest("angles")
    values = phantoms * max(largest("realisations") * angles * largest("bins"), largest("size") ** 2)
    if values > MAX_VALUES:
        raise ConfigError(
            ["phantoms"],
            f"gives data of {values:,.0f} values, and an array may have {MAX_VALUES:,}. "
            "Take fewer phantoms or realisations, or smaller scans",
        )


def _trials(config: Studies, entry: SweepEntry, name: str) -> int:
    """At most so many for one method, which does not try the options of the others."""
    if isinstance(defined := config.methods.get(name), CodeEntry):
        taken = {"iterations", *defined.code.signature.named, *defined.values}
    else:
        ours = METHODS.get(defined.method if defined else name.lower())
        taken = set(ours.settings if ours else ())
    return math.prod(len(values) for key, values in entry.grid.items() if key in taken or key not in OPTIONS)


def _cells(config: Studies, entry: SweepEntry) -> int:
    """At most so many are simulated, with those of its trials and trainings."""
    conditions = math.prod(map(len, entry.vary.values())) * (
        entry.samples * (len(entry.uncertain) + 2) if entry.uncertain else 1
    )
    each = count_of(entry.phantoms) * len(entry.methods)
    for name in entry.methods:
        each += count_of(entry.tune.phantoms) * _trials(config, entry, name) if entry.tune else 0
        if isinstance(method := config.methods.get(name), CodeEntry) and (training := method.options.train):
            each += count_of(training.phantoms)
            with under_key("methods", name, "train"):
                require_room_for_data(config, entry, count_of(training.phantoms), training.values)
    return conditions * each


def require_limits(config: Studies) -> None:
    """Raise if all the sweeps together have too many cells, and name the largest."""
    counts = {}
    for study, entries in config.studies.items():
        for name, entry in entries.items():
            with under_key("studies", study, name):
                counts["studies", study, name] = _cells(config, entry)
    if sum(counts.values()) > MOST_CELLS:
        largest = max(counts, key=counts.__getitem__)
        problem = f"has {counts[largest]:,} cells, and all sweeps together may have {MOST_CELLS:,}"
        raise ConfigError(largest, f"{problem}. Take fewer phantoms, or vary fewer values")

"""How a sweep's methods are tuned: on which phantoms, by which measure, and over which grid of settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from recon.phantoms.catalogue import Definition
from recon.studies.plan import budget
from recon.studies.plan.cell import SETTINGS

# For each method and condition, by `Sweep.key_of`: the place in the grid of each setting's best value.
Chosen = dict[str, dict[str, int]]


def is_at_edge(value: object, tried: Sequence[object], setting: str | None) -> bool:
    """Whether a better number may lie beyond those tried. None does beyond a setting's own limit."""
    numbers = [one for one in tried if isinstance(one, int | float) and not isinstance(one, bool)]
    if len(numbers) < 2 or isinstance(value, bool) or value not in (min(numbers), max(numbers)):
        return False
    return setting not in SETTINGS or (budget.is_numeric(setting) and value not in budget.bounds(setting))


@dataclass(frozen=True)
class Tuning:
    phantoms: dict[str, Definition]
    measure: str
    grid: dict[str, list[object]]
    acting: dict[str, list[str]] = field(default_factory=dict)  # for each method, the settings that change it
    chosen: Chosen = field(default_factory=dict)  # empty until the trials have run

    def values(self, method: str, key: str) -> dict[str, object]:
        """Until they are chosen, the last ones stand in, as they usually cost most."""
        places = self.chosen.get(key, dict.fromkeys(self.acting.get(method, ()), -1))
        return {name: self.grid[name][place] for name, place in places.items()}

"""Seed the global random generators that a user's code may draw from."""

import contextlib
import sys
from collections.abc import Iterator

# For each module, its functions that take a seed, give the state, and set the state.
_GENERATORS = {
    "random": ("seed", "getstate", "setstate"),
    "numpy.random": ("seed", "get_state", "set_state"),
    "torch": ("manual_seed", "get_rng_state", "set_rng_state"),
}
MODULES = frozenset(_GENERATORS)
_latest = 0


def latest() -> int:
    return _latest


def seed_module(name: str) -> None:
    """With the latest seed, so that it makes no difference when the module is imported."""
    if seeder := getattr(sys.modules.get(name), _GENERATORS[name][0], None):
        seeder(_latest)


def seed_all(seed: int) -> None:
    global _latest
    _latest = seed
    for name in _GENERATORS:
        seed_module(name)


@contextlib.contextmanager
def restored() -> Iterator[None]:
    """Leave the generators as they were, where the process is the user's own."""
    with contextlib.ExitStack() as stack:
        for name, (_, getter, setter) in _GENERATORS.items():
            if module := sys.modules.get(name):
                stack.callback(getattr(module, setter), getattr(module, getter)())
        yield

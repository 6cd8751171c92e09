"""Whom each value of a sweep reaches: the scan and our methods, or a user's function.

A key `METHOD.NAME` reaches that method alone, and `scan.NAME` our setting alone. A plain name reaches all
that take it, unless it could mean both the scan and a function's argument. That is refused.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from recon.core.errors import ConfigError, under_key
from recon.core.models import unknown_key
from recon.core.settings import settings_of
from recon.methods import METHODS
from recon.provenance.checksums import digest
from recon.smoothing.filter_settings import Filters
from recon.studies.plan.cell import CELL_SETTINGS, INPUT_SETTINGS, SETTINGS
from recon.studies.plan.entries import CodeEntry, MeasureEntry, TrainingEntry
from recon.studies.plan.sweep import Values
from recon.studies.user import probing
from recon.studies.user.commands import FOLDER
from recon.studies.user.function import INPUTS, TRAINED, Arguments, UserFunction, name_of, owner_of

SCAN = "scan"
# A function that names one of these settings of the scan means by it what we do.
_MEANT_ALIKE = ("counts", "seed", "collimator", "scatter_fraction", "size")
# A function gets these as the methods are told them, which may differ from the sweep's value.
_AS_ASSUMED = ("collimator", "scatter_fraction")
_WITHOUT_EFFECT_ON_NUMBERS = ("label", "timeout", "inputs", "runtime", "mem_mb", FOLDER)


def is_argument(entry: CodeEntry, name: str) -> bool:
    """Whether a value that is meant for this entry alone goes to its function. If not, it sets a setting."""
    signature = entry.code.signature
    if isinstance(entry, TrainingEntry):
        return name in signature.named or name not in INPUT_SETTINGS
    if isinstance(entry, MeasureEntry):
        return True
    is_ours = name == "size" or (name == "iterations" and signature.is_generator)
    is_claimed = name in signature.named or signature.collects_any
    return not is_ours and (is_claimed or name not in (*CELL_SETTINGS, "iterations"))


def held_settings(entry: CodeEntry) -> Values:
    """The settings of ours that an entry holds. Raises for a key that is neither that nor an argument."""
    signature, held = entry.code.signature, {}
    for name, value in entry.values.items():
        if not is_argument(entry, name):
            with under_key(name):
                held[name] = SETTINGS[name].allowed.parsed(value)
        elif name not in signature.named and not signature.takes_any:
            raise unknown_key(name, [*signature.named, *entry.option_names])
    if "realisations" in held and not isinstance(entry, TrainingEntry):
        raise ConfigError(["realisations"], "is the same for all methods. Put it under a sweep's `fixed`")
    return held


def numerical_keys(stated: Mapping[str, object]) -> dict[str, object]:
    """An entry without the keys that change no number, and without its function's folder."""
    kept = {
        key: numerical_keys(value) if key == "train" and isinstance(value, Mapping) else value
        for key, value in stated.items()
        if key not in _WITHOUT_EFFECT_ON_NUMBERS and (key, value) != ("volume", False)
    }
    return kept | ({"function": str(stated["function"]).rpartition("/")[2]} if "function" in stated else {})


def _inputs_of(entry: CodeEntry) -> list[str]:
    """The inputs of ours that it asks for."""
    signature = entry.code.signature
    if isinstance(entry, TrainingEntry):
        return [name for name in ("size", "collimator") if name in signature.named]
    if isinstance(entry, MeasureEntry):  # In `def ssim(image, truth, size=7)`, the size is a window's.
        wanted = set(signature.named) - set(signature.with_value)
        return [name for name in (*INPUTS, "sinogram", "attenuation", "regions") if name in wanted]
    wanted = {*signature.named, *(["size"] if signature.collects_any else [])}
    wanted |= set(INPUTS) - {"projector"} if entry.code.command else set()
    wanted -= set() if entry.options.train else {TRAINED}
    return [name for name in (*INPUTS, TRAINED) if name in wanted]


def function_in_sweep(owner: str, entry: CodeEntry, keys: Collection[str]) -> UserFunction:
    """The function of this entry, as a sweep with these keys calls it. `owner` is its name in the config."""
    signature, options = entry.code.signature, entry.options
    arguments = {name: value for name, value in entry.values.items() if is_argument(entry, name)}
    claimed = {*signature.named, *arguments}

    def reaches(key: str) -> bool:
        name = name_of(key)
        is_taken = name in claimed or (signature.takes_any and not isinstance(entry, TrainingEntry))
        if owner_of(key):
            return owner_of(key) == owner and is_taken and is_argument(entry, name)
        if name not in SETTINGS:
            return is_taken and f"{owner}.{name}" not in keys
        # A training's `iterations` are not OSEM's.
        is_shared = name in claimed and name != "size" and not isinstance(entry, TrainingEntry)
        return is_shared and is_argument(entry, name) and f"{owner}.{name}" not in keys

    reached = list(filter(reaches, keys))
    parameters = [key for key in reached if key not in _AS_ASSUMED]
    stated = {*arguments, *map(name_of, parameters)}
    takes = [name for name in _inputs_of(entry) if name not in stated]
    takes += [key for key in reached if key in _AS_ASSUMED and key not in takes]
    # Any function may return an iterator. One that is handed `iterations` counts them itself.
    is_counted = not {"iterations", f"{owner}.iterations"}.isdisjoint((*keys, *entry.values))
    is_method = not isinstance(entry, MeasureEntry | TrainingEntry) and not entry.code.command
    is_stopped = is_method and (
        signature.is_generator or (is_counted and "iterations" not in {*claimed, *stated})
    )
    if is_stopped and ("iterations" in claimed or (signature.collects_any and "iterations" in entry.values)):
        takes.append("iterations")
    return replace(
        entry.code,
        format=options.format if entry.code.command else None,
        checksum=probing.checksum([*entry.code.source_files, *options.inputs]),
        takes=tuple(takes),
        arguments=Arguments(arguments),
        volume=options.volume,
        is_stopped=is_stopped,
        timeout=options.timeout,
        parameters=tuple(parameters),
        lists_inputs="inputs" in options.model_fields_set,
        entry_digest=digest(repr(sorted(numerical_keys(entry.as_stated()).items()))),
    )


class Owners:
    """Checks the keys of one sweep against its methods and its user's functions."""

    def __init__(self, ours: Mapping[str, str], functions: Collection[tuple[str, UserFunction]]) -> None:
        """`ours` gives the method of ours that each name stands for. `functions` come with their owners."""
        self._ours, self._functions = ours, functions

    def takers(self, key: str) -> list[tuple[str, UserFunction]]:
        """The functions that get this key's value as an argument."""
        return [(owner, one) for owner, one in self._functions if key in one.parameters]

    def is_user_argument(self, key: str) -> bool:
        """Whether it sets nothing of ours.

        The paper's filters follow every method, so a function that names one of their settings means its own.
        """
        is_alone = bool(owner_of(key)) or key not in SETTINGS or key in settings_of(Filters)
        return is_alone and bool(self.takers(key))

    def check(self, key: str) -> None:
        """Raise unless the key has one meaning."""
        owner, name, takers = owner_of(key), name_of(key), self.takers(key)
        if takers and key in INPUT_SETTINGS and key not in _MEANT_ALIKE:
            raise ConfigError(
                [key],
                f"could mean the scan's setting or the argument of {takers[0][1].name}. "
                f"Write {SCAN}.{key} for the first, or {takers[0][0]}.{key} for the second",
            )
        owners = dict.fromkeys([*self._ours, *(one for one, _ in self._functions), SCAN])
        if owner and owner not in owners:
            raise ConfigError([key], f"is for {owner}, which this sweep lacks. It has {', '.join(owners)}")
        mine = [one for other, one in self._functions if owner in ("", other)]
        if owner in self._ours:
            known = [*CELL_SETTINGS, *METHODS[self._ours[owner]].settings]
        else:
            known = (
                [*SETTINGS] if not owner else [*CELL_SETTINGS, "iterations"] if mine else [*INPUT_SETTINGS]
            )
        if not takers and (name not in known or (owner and name == "realisations" and owner != SCAN)):
            named = sorted({argument for one in mine for argument in one.signature.named} - set(INPUTS))
            raise unknown_key(key, [f"{owner}.{one}".lstrip(".") for one in (*named, *known) if one != name])

    def value(self, key: str, stated: object) -> object:
        """A function gets a value as it was written.

        One that it shares is checked where our methods take it.
        """
        if not self.takers(key):
            return SETTINGS[name_of(key)].allowed.parsed(stated)
        parsed = SETTINGS[key].allowed.parsed(stated) if key in INPUT_SETTINGS else stated
        return stated if parsed == stated else parsed

"""A user's function or program, as an entry of a config names it and as a cell holds it."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from recon.core.frozen import FrozenMap, frozen
from recon.studies.user import probing, process
from recon.studies.user.commands import FILES, FOLDER, Command
from recon.studies.user.signatures import Signature

# What a method gets if its signature names it, and what a measure gets. docs/own.md describes each.
TOLD = ("size", "projector", "attenuation_map", "scatter", "collimator", "value_per_count")
TOLD_TO_MEASURES = (*TOLD, "sinogram", "attenuation")
TOLD_TO_PROGRAMS = tuple(name for name in TOLD if name != "projector")
TOLD_TO_TRAINERS = ("size", "collimator")
TRAINED = "trained"  # the argument by which a method gets the folder that its training has filled
OF_TRAINING = ("phantoms", "runtime", "mem_mb")  # Under `train`, these stand beside a function's usual keys.
Entry = Mapping[str, Any]


class Arguments(FrozenMap):
    """A user's code may tell 1 from 1.0, so these do too."""

    def _as_key(self) -> Hashable:
        return repr(sorted(self.items(), key=lambda item: item[0]))


class Trained(NamedTuple):
    folder: str
    checksum: str

    def described(self, brief: bool) -> object:
        return self.checksum


@dataclass(frozen=True)
class UserFunction:
    reference: str  # `own.py:name`, `module:name`, or the text of a command
    checksum: str
    takes: tuple[str, ...]  # of what it may be told
    parameters: tuple[str, ...]  # the keywords that a sweep may set
    arguments: FrozenMap
    volume: bool = False  # whether it gets all slices in one call
    is_stopped: bool = False  # whether we stop it at the setting `iterations`, if it iterates
    timeout: float | None = None
    lists_inputs: bool = False
    folder: str | None = None  # in which a program runs; None for a function
    format: str | None = None  # of a program's files
    trained: Trained | None = None  # for one cell

    @classmethod
    def from_plain(cls, plain: Entry) -> "UserFunction":
        fields: dict[str, Any] = {name: frozen(value) for name, value in plain.items()}
        if "is_generator" in fields:  # as released stores have it
            fields["is_stopped"] = fields.pop("is_generator")
        return cls(**fields)

    @property
    def command(self) -> Command | None:
        return None if self.folder is None else Command(self.reference, self.folder)

    @property
    def name(self) -> str:
        return self.command.name if self.command else process.short_name(self.reference)

    @property
    def place(self) -> str:
        """The same for functions that share a process."""
        return f"{self.folder} {self.reference}" if self.command else self.reference.rpartition(":")[0]

    @property
    def signature(self) -> Signature:
        return _signature_of(self.command) if self.command else probing.signature(self.reference)

    def described(self, brief: bool) -> object:
        """Where it lies counts, because it may read the files beside it. Its timeout changes no number."""
        described = {name: value for name, value in vars(self).items() if name not in ("timeout", "folder")}
        if brief:
            return described | {"reference": self.name}
        is_file = not self.command and Path(self.reference).is_absolute()
        return described | {
            "reference": os.path.relpath(self.reference) if is_file else self.reference,
            "folder": self.folder and os.path.relpath(self.folder),
            "arguments": {name: repr(value) for name, value in self.arguments.items()},
        }

    def without_folders(self) -> "UserFunction":
        """For a store, which gets shared. It can then be named, but no longer called."""
        return replace(self, reference=self.name, folder=self.folder and ".")

    def models(self, effect: str) -> bool:
        """Whether it has an argument through which it can learn of the scatter, or of the collimator."""
        names = {"scatter": ("scatter", "scatter_fraction"), "collimator": ("collimator", "projector")}
        return any(name in (*self.takes, *self.parameters) for name in names[effect])

    def given(self, settings: Mapping[str, object]) -> "UserFunction":
        """With the arguments of one cell."""
        varied = {name: settings[name] for name in self.parameters if name in settings}
        return replace(self, arguments=Arguments(self.arguments | varied))


def is_users(entry: Entry) -> bool:
    """Whether an entry under `methods` names a function or a program, and not a method of ours."""
    return "function" in entry or "command" in entry


def kind_key(entry: Entry) -> str:
    """A function may have an argument named `command`."""
    return "function" if "function" in entry else "command"


def command_of(entry: Entry) -> Command | None:
    return None if "function" in entry else Command(entry["command"], entry.get(FOLDER, "."))


def _signature_of(command: Command) -> Signature:
    fields = [name for name in command.fields if name not in (*FILES, "seed")]
    return Signature(named=fields, required=fields)


def signature(entry: Entry) -> Signature:
    command = command_of(entry)
    return _signature_of(command) if command else probing.signature(entry["function"])


def entry_keys(entry: Entry) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of its entry that are ours, and those that are its own."""
    found = signature(entry)
    always = {"function", "label"} if "function" in entry else {"command", "label", FOLDER}
    unless_named = {"volume", "inputs", "timeout", "ideal", "train"} | (
        set() if "function" in entry else {"format"}
    )
    ours = always | (unless_named - set(found.named))
    return (
        {key: value for key, value in entry.items() if key in ours},
        {key: value for key, value in entry.items() if key not in ours},
    )


def training_in(entry: Entry) -> Entry | None:
    return entry_keys(entry)[0].get("train") if is_users(entry) else None


def trainer_in(entry: Entry) -> Entry | None:
    """The entry of the function that trains a method."""
    training = training_in(entry)
    return training and {key: value for key, value in training.items() if key not in OF_TRAINING}


def with_trainers(listed: Iterable[Entry]) -> Iterator[Entry]:
    """Those that are the user's, each followed by its trainer's."""
    for entry in filter(is_users, listed):
        yield from filter(None, (entry, trainer_in(entry)))


def declared_inputs(entry: Entry) -> list[str]:
    named = entry_keys(entry)[0].get("inputs") or []
    return [named] if isinstance(named, str) else named


def own_files(entry: Entry) -> list[Path]:
    """A function's source, or the program. The files that a command's words name are noted as it runs."""
    command = command_of(entry)
    return [Path(command.program)] if command else probing.source_files(entry["function"])


def name_of(entry: Entry) -> str:
    command = command_of(entry)
    return command.name if command else process.short_name(entry["function"])

"""A user's function or program, with all that one call of it depends on."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from recon.core.frozen import FrozenMap
from recon.core.paths import without_folders
from recon.studies.user import probing, process
from recon.studies.user.commands import FILES, Command
from recon.studies.user.signatures import Signature

# The inputs that a method gets if its signature names them. docs/own.md describes each.
INPUTS = ("size", "projector", "attenuation_map", "scatter", "collimator", "value_per_count")
TRAINED = "trained"  # the argument by which a method gets the folder that its training has filled


def owner_of(key: str) -> str:
    """`mine` for a sweep's key `mine.radius`, and nothing for a plain one."""
    return key.rpartition(".")[0]


def name_of(key: str) -> str:
    """`radius` for a sweep's key `mine.radius` or `radius`."""
    return key.rpartition(".")[2]


class Arguments(FrozenMap):
    """A function's keyword arguments. A user's code may tell 1 from 1.0, so these do too."""

    def _as_key(self) -> Hashable:
        return repr(sorted(self.items(), key=lambda item: item[0]))


class Trained(NamedTuple):
    """The folder that a training has filled."""

    folder: str
    checksum: str

    def described(self, brief: bool) -> object:
        return self.checksum


@dataclass(frozen=True)
class UserFunction:
    reference: str  # `own.py:name`, `module:name`, or the text of a command
    folder: str | None = None  # in which a program runs; None for a function
    format: str | None = None  # of a program's files
    checksum: str = ""  # of its code, and of the files under `inputs`
    takes: tuple[str, ...] = ()  # the keywords whose values we supply, such as `projector`
    arguments: FrozenMap = field(default_factory=Arguments)
    volume: bool = False  # whether it gets all slices in one call
    is_stopped: bool = False  # whether we stop it at the setting `iterations`, if it iterates
    timeout: float | None = None
    trained: Trained | None = None  # for one cell
    parameters: tuple[str, ...] = field(default=(), compare=False)  # the sweep's keys that set its arguments
    lists_inputs: bool = field(default=False, compare=False)
    entry_digest: str = field(default="", compare=False)  # by which a later run knows it, whatever its code

    @property
    def command(self) -> Command | None:
        return None if self.folder is None else Command(self.reference, self.folder)

    @property
    def name(self) -> str:
        """For messages, without any folder."""
        return self.command.name if self.command else process.short_name(self.reference)

    @property
    def place(self) -> str:
        """Its file or module, or its command. Functions with the same place share a process."""
        return f"{self.folder} {self.reference}" if self.command else self.reference.rpartition(":")[0]

    @property
    def signature(self) -> Signature:
        """A program's arguments are the fields of its command."""
        if not self.command:
            return probing.signature(self.reference)
        fields = [name for name in self.command.fields if name not in (*FILES, "seed")]
        return Signature(named=fields, required=fields)

    @property
    def source_files(self) -> list[Path]:
        """A function's modules, or the program itself."""
        return [Path(self.command.program)] if self.command else probing.source_files(self.reference)

    def described(self, brief: bool) -> object:
        """What decides its result. Where it lies counts, because it may read the files beside it."""
        is_file = not self.command and Path(self.reference).is_absolute()
        place = os.path.relpath(self.reference) if is_file else self.reference
        return vars(replace(self, timeout=None, parameters=(), lists_inputs=False, entry_digest="")) | {
            "reference": self.name if brief else place,
            "folder": None if brief else self.folder and os.path.relpath(self.folder),
            "arguments": self.arguments
            if brief
            else {name: repr(one) for name, one in self.arguments.items()},
        }

    def without_folders(self) -> "UserFunction":
        """For a store, which gets shared. It can then be named, but no longer called."""
        arguments = without_folders(self.arguments)
        return replace(self, reference=self.name, folder=self.folder and ".", arguments=arguments)

    def accepts(self, *names: str) -> bool:
        """Whether it gets an argument of any of these names."""
        return not {*self.takes, *self.arguments, *map(name_of, self.parameters)}.isdisjoint(names)

    def with_values(self, values: Mapping[str, object]) -> "UserFunction":
        """With the arguments that these values of a sweep's keys set."""
        stated = {name_of(key): values[key] for key in self.parameters if key in values}
        return replace(self, arguments=Arguments(self.arguments | stated))

"""The command of a user's program: its words, and the fields in them that each call fills."""

import itertools
import json
import os
import re
import shlex
import shutil
import string
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from recon.core.errors import InputError

FILES = ("input", "output")  # the fields that are filled with paths
FORMATS = ("npz", "mat")
FOLDER = "command's folder"  # Reading a config adds this key to the entry. No field can have this name.
_OF_A_SHELL = ("|", "||", "&&", ";", "<", ">", ">>", "2>&1")


def _fields(word: str) -> list[str]:
    """Raises a ValueError unless all its braces belong to fields, or are doubled."""
    names = [name for _, name, _, _ in string.Formatter().parse(word) if name is not None]
    if not all(name.isidentifier() for name in names):
        raise ValueError(word)
    return names


class _Words(string.Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        """As the config has it: true, null and [1, 2], and not as Python would print those."""
        is_plain = format_spec or isinstance(value, str | Path) or type(value) in (int, float)
        return format(value, format_spec) if is_plain else json.dumps(value)


@dataclass(frozen=True)
class Command:
    text: str
    folder: str  # in which it runs

    @property
    def words(self) -> list[str]:
        try:
            words = shlex.split(self.text)
        except ValueError as error:
            raise InputError(f"{error}.") from None
        for word in words:
            try:
                _fields(word)
            except ValueError:
                raise InputError(
                    f"In {word}, a field must be a name in braces, such as {{input}}. Double any other brace."
                ) from None
        if operators := [word for word in _OF_A_SHELL if word in words and word in self.text.split()]:
            raise InputError(f"No shell reads it, so {operators[0]} has no meaning. Put it in a script.")
        if not words or _fields(words[0]):
            raise InputError("Its first word must be a program, without any field.")
        return words

    @property
    def name(self) -> str:
        """The program and its script, without their folders."""
        program, *rest = (Path(word).name for word in self.words)
        scripts = [word for word in rest if re.fullmatch(r"[\w.-]*\w\.[A-Za-z]\w*", word)]
        return " ".join([program, *scripts[:1]])

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(name for word in self.words for name in _fields(word)))

    @property
    def program(self) -> str:
        first = os.path.expanduser(self.words[0].format())  # noqa: PTH111
        if found := shutil.which(str(Path(self.folder, first).absolute()) if os.sep in first else first):
            return found
        if not Path(self.folder, first).is_file():
            raise InputError(f"There is no program {first}{'' if os.sep in first else ' on the PATH'}.")
        if os.sep not in first:
            raise InputError(
                f"There is no program {first} on the PATH. For the file beside it, write ./{first}."
            )
        raise InputError(f"{first} may not be executed. Name its interpreter first, or use chmod +x.")

    def check(self) -> None:
        if "output" not in self.fields:
            raise InputError("It must have the field {output}, for the file that the program is to write.")
        _ = self.program

    def files_in(self, words: list[str]) -> Iterator[str]:
        """The paths that these words may name, alone, as in --weights=FILE, or as Python's -m MODULE."""
        modules = (word.replace(".", "/") for flag, word in itertools.pairwise(words) if flag == "-m")
        for word in (*words, *(module + end for module in modules for end in (".py", "/__main__.py"))):
            for name in filter(None, dict.fromkeys((word, word.partition("=")[2]))):
                if not os.path.isdir(path := os.path.join(self.folder, name)):  # noqa: PTH112, PTH118
                    yield str(Path(path).absolute())

    def filled(self, fields: Mapping[str, object]) -> list[str]:
        try:
            return [_Words().vformat(word, (), fields) for word in self.words]
        except (TypeError, ValueError) as error:
            raise InputError(f"A field of {self.name} cannot be filled: {error}.") from None

"""All that is known to decide a result before it is computed, whether it is a job's outputs or a cell."""

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypedDict

from recon.core.paths import without_folders
from recon.provenance.checksums import Checksums, digest

Parts = dict[str, list[str]]  # files, by the names that a rule gives them


class Identity(TypedDict):
    settings: object  # in brief, for people to read
    settings_digest: str
    code: str
    libraries: dict[str, str]
    inputs: Checksums
    parts: dict[str, Parts]  # of the inputs, and of the outputs


def plain(value: object, brief: bool = False) -> object:
    """As JSON holds it, and without folders, which differ between machines and may name a patient.

    A class whose fields hold paths says what it stands for in a method `described(brief)`.
    """
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Path):
        return None  # A checksum among the settings stands for the file.
    if hasattr(value, "described"):
        return plain(value.described(brief), brief)
    if dataclasses.is_dataclass(value):
        return plain(vars(value), brief)
    if isinstance(value, Mapping):
        return {str(key): plain(item, brief) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, brief) for item in value]
    raise TypeError(f"A setting cannot be a {type(value).__name__}.")


def identity_of(settings: object, code: str, libraries: dict[str, str], ordered: bool = True) -> Identity:
    """The identity of a result without inputs. If the settings are `ordered`, their order counts."""
    return Identity(
        settings=without_folders(plain(settings, brief=True)),
        settings_digest=digest(plain(settings), ordered),
        code=code,
        libraries=libraries,
        inputs={},
        parts={},
    )


def key_of(identity: Identity) -> str:
    """Two identities have the same key if `difference` finds none between them."""
    return digest({**identity, "settings": None}, ordered=False)


def changed_keys(before: object, now: object, place: str = "") -> Iterator[tuple[str, object, object]]:
    """Where two nested maps differ, with both values."""
    if isinstance(before, Mapping) and isinstance(now, Mapping):
        for key in {**before, **now}:
            yield from changed_keys(before.get(key), now.get(key), f"{place}.{key}".lstrip("."))
    elif before != now:
        yield place, before, now


def _changed_setting(before: object, now: object) -> str:
    place = next((place for place, _, _ in changed_keys(before, now)), "")
    key = place.rpartition(".")[2]
    if key.startswith("checksum"):
        return "a file of yours changed"
    is_named = (
        "." in place and key != "reference" and not re.search(r"(functions|presets|phantoms)\.[^.]*$", place)
    )
    return f"the setting {key} changed" if is_named else "the settings changed"


def difference(before: Identity, now: Identity) -> str | None:
    """The first that there is, in words that complete "because"."""
    for library, old, new in changed_keys(before["libraries"], now["libraries"]):
        return f"{library} went from {old} to {new}"
    if before["settings_digest"] != now["settings_digest"]:
        return _changed_setting(before["settings"], now["settings"])
    if before["code"] != now["code"]:
        return "the code changed"
    if before["inputs"] != now["inputs"]:
        return "an input changed"
    if before["parts"] != now["parts"]:
        return "the files play other parts"
    return None

"""Read a config as any editor saves it, with its paths made to hold in any folder."""

import math
import os
import re
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

import yaml

from recon.core.errors import InputError, under_key
from recon.core.settings import NUMBER, Unquoted
from recon.runs.config.style import style_of
from recon.storage.decoding import read_text
from recon.studies.user.commands import FOLDER

_MOST_VALUES, _DEEPEST = 300_000, 30
_UNQUOTED = "!unquoted"


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value if node not in self.__dict__.setdefault("checked", set()) else ():
            if isinstance(key.value, str) and key.value in seen and key.value != "<<":
                raise yaml.MarkedYAMLError(None, None, f"the key {key.value} appears twice", key.start_mark)
            seen.add(str(key.value))
        self.checked.add(node)
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    """Only by its lack of quotes is a number such as 1e6 told from a text."""


def _tag_of(dumper: yaml.SafeDumper, text: str) -> str:
    """The one that the text has without quotes, so that neither quotes nor a tag are written."""
    return dumper.resolve(yaml.ScalarNode, str(text), (True, False))


def _integer(text: str) -> int | str:
    if re.fullmatch(r"[-+]?\d+(_\d+)*", text):
        return int(text)
    return Unquoted(text) if re.fullmatch(r"0x[\da-fA-F]+", text) else text


# YAML 1.1 reads 010 as eight, 1:30 as ninety and 2026-01-02 as a date.
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: _integer(node.value))
_Loader.add_constructor(_UNQUOTED, lambda _, node: Unquoted(node.value))
_Dumper.add_representer(
    Unquoted, lambda dumper, text: dumper.represent_scalar(_tag_of(dumper, text), str(text))
)
for _kind in (_Loader, _Dumper):
    _kind.add_implicit_resolver(_UNQUOTED, re.compile(rf"({NUMBER.pattern})$"), list("+-.0123456789"))


def as_yaml(config: Mapping[str, Any]) -> str:
    """`read_config` gets the same values from this, which JSON would not give."""
    return yaml.dump(dict(config), Dumper=_Dumper, sort_keys=False)


def _require_finite(text: str, path: Path) -> None:
    """An alias may stand for a list of aliases, or for the map that holds it."""
    sizes: dict[str | None, float] = {}
    unclosed: list[tuple[str | None, float]] = []
    count = 0.0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, count))
            sizes[event.anchor] = math.inf
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[anchor] = count - before
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if count > _MOST_VALUES or len(unclosed) > _DEEPEST:
            problem = (
                "an alias stands for what holds it"
                if math.isinf(count)
                else f"with its aliases written out, it has over {_MOST_VALUES:,} values"
                if count > _MOST_VALUES
                else f"it is nested over {_DEEPEST} deep"
            )
            raise InputError(f"{path}, line {getattr(event.start_mark, 'line', 0) + 1}: {problem}.")


def read_config(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path, 10e6, words_matter=True).replace("\xa0", " ")
        _require_finite(text, path)
        content = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = str(getattr(error, "problem", error))
        hint = " Indent with spaces, not tabs." if "cannot start any token" in problem else ""
        raise InputError(f"{path}{where} is not valid YAML: {problem}.{hint}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold keys and values, such as 'seed: 1'.")
    if not content:
        return {}
    # A section whose lines are all commented out changes nothing, where the word null removes it.
    blank = [
        key.value for key, value in getattr(yaml.compose(text, _Loader), "value", ()) if value.value == ""
    ]
    stated = {key: value for key, value in content.items() if value is not None or key not in blank}
    if stated.get("style"):  # From here on it is a map, so records and bundles hold the settings themselves.
        with under_key("style"):
            stated["style"] = style_of(stated["style"], path.parent)
    return with_paths(stated, lambda name: str((path.parent / Path(name).expanduser()).absolute()))


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def _paths_of_code(entry: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if isinstance(entry.get("function"), str):
        path, colon, function = entry["function"].rpartition(":")
        if path.endswith(".py"):
            found["function"] = change(path) + colon + function
    elif isinstance(entry.get("command"), str):
        found[FOLDER] = change(str(entry.get(FOLDER, ".")))
    else:
        return {}
    inputs = [entry["inputs"]] if isinstance(entry.get("inputs"), str) else entry.get("inputs")
    if isinstance(inputs, list) and all(isinstance(one, str) for one in inputs):
        changed = list(map(change, inputs))
        # A function may have an argument of this name, whose text is no path.
        if all(Path(one).exists() for one in changed) or all(map(os.path.isabs, inputs)):
            found["inputs"] = changed
    train = entry.get("train")
    if isinstance(train, Mapping) and "phantoms" in train and (paths := _paths_of_code(train, change)):
        found["train"] = paths
    return found


def _paths_of_phantom(entry: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    return {key: change(entry[key]) for key in ("file", "regions") if isinstance(entry.get(key), str)}


def paths_in(config: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """The part of a config that names files of phantoms, functions and programs, with each path changed."""
    found: dict[str, Any] = {}
    for section in ("phantoms", "methods", "measures"):
        entries, paths_of = (
            config.get(section),
            _paths_of_phantom if section == "phantoms" else _paths_of_code,
        )
        for name, entry in entries.items() if isinstance(entries, Mapping) else ():
            if isinstance(entry, Mapping) and (paths := paths_of(entry, change)):
                found.setdefault(section, {})[name] = paths
    return found


def with_paths(config: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    return merged(config, paths_in(config, change))

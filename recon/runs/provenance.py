"""What made each output, and whether it is still current.

A job leaves a record under `.provenance/`, and the end of the run moves it into the manifest.
"""

import contextlib
import dataclasses
import functools
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, NotRequired, TypedDict

from recon.phantoms.catalogue import Definition
from recon.storage import integrity
from recon.storage.atomic import write_text
from recon.storage.code_digests import library_versions
from recon.studies import dependencies
from recon.studies.user_code import UserFunction

MANIFEST = "manifest.json"
_FOLDER = ".provenance"
Checksums = dict[str, str | None]


class Recipe(TypedDict):
    """All that a job's outputs depend on."""

    rule: str
    settings: object  # for people to read
    settings_digest: str
    code: str
    libraries: dict[str, str]
    inputs: Checksums
    functions: str  # a digest of where the user's lie, because they may read the files beside them
    read: NotRequired[dependencies.States]  # by those
    run: NotRequired[str]


class Record(NamedTuple):
    recipe: Recipe
    checksum: str | None


def checksum(path: Path) -> str | None:
    """A store's index holds the checksums of all its other files."""
    with contextlib.suppress(OSError):
        return integrity.file_checksum(path / integrity.INDEX if path.is_dir() else path)
    return None


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def read_json(path: Path) -> dict:
    """Empty if the file is missing or damaged."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


def changed_keys(before: object, now: object, place: str = "") -> Iterator[tuple[str, object, object]]:
    """Where two nested maps differ, with both values."""
    if isinstance(before, Mapping) and isinstance(now, Mapping):
        for key in {**before, **now}:
            yield from changed_keys(before.get(key), now.get(key), f"{place}.{key}".lstrip("."))
    elif before != now:
        yield place, before, now


def _plain(value: object, brief: bool) -> object:
    """Without folders, which differ between machines and may name a patient. Checksums stand for files."""
    if isinstance(value, Path):
        return None
    if isinstance(value, Definition):
        return value.name if brief else _plain(value.without_paths(), brief)
    if isinstance(value, UserFunction):
        return _plain(vars(value) | {"reference": value.name}, brief)
    if dataclasses.is_dataclass(value):
        return _plain(vars(value), brief)
    if isinstance(value, Mapping):
        return {str(key): _plain(item, brief) for key, item in value.items()}
    return [_plain(item, brief) for item in value] if isinstance(value, list | tuple) else value


def _functions_in(value: object) -> Iterator[UserFunction]:
    if isinstance(value, UserFunction):
        yield value
    elif isinstance(value, Mapping):
        yield from (one for item in value.values() for one in _functions_in(item))


class Records:
    """Of one folder of results."""

    def __init__(self, results: str | Path) -> None:
        self.results = Path(results)
        self.checksum = functools.cache(lambda name: checksum(self.results / name))

    def name(self, path: str | Path) -> str:
        return Path(os.path.relpath(path, self.results)).as_posix()

    def file_of(self, outputs: Iterable[str]) -> Path:
        """Where a job leaves its record."""
        return self.results / _FOLDER / f"job-{digest(self.name(next(iter(outputs))))}.json"

    def recipe(self, rule: str, params: Mapping[str, object], inputs: Iterable[str]) -> Recipe:
        settings = {key: value for key, value in params.items() if key != "code"}
        return Recipe(
            rule=rule,
            settings=_plain(settings, brief=True),
            settings_digest=digest(_plain(settings, brief=False)),
            code=str(params.get("code")),
            libraries=library_versions(),
            inputs={name: self.checksum(name) for name in map(self.name, inputs)},
            functions=digest([os.path.relpath(one.reference) for one in _functions_in(settings)]),
        )

    def write(self, recipe: Recipe, outputs: Iterable[str]) -> None:
        checksums = {self.name(path): checksum(Path(path)) for path in outputs}
        recipe = recipe | {"read": dependencies.read} if dependencies.read else recipe
        write_text(self.file_of(outputs), json.dumps({"recipe": recipe, "outputs": checksums}))

    @functools.cached_property
    def manifest(self) -> dict:
        return read_json(self.results / MANIFEST)

    @functools.cached_property
    def loose_files(self) -> list[Path]:
        return sorted((self.results / _FOLDER).glob("*.json"))

    @functools.cached_property
    def by_output(self) -> dict[str, Record]:
        made_by, checksums = self.manifest.get("made_by", {}), self.manifest.get("outputs", {})
        found = {name: Record(recipe, checksums.get(name)) for name, recipe in made_by.items() if recipe}
        for job in filter(lambda job: "recipe" in job, map(read_json, self.loose_files)):
            recipe = job["recipe"] | {"run": self.manifest.get("last_run")}
            found |= {name: Record(recipe, stated) for name, stated in job["outputs"].items()}
        return found

    def made_by(self, name: str) -> Recipe | None:
        """None if no job of ours is known to have written what is there now."""
        record = self.by_output.get(name)
        return record.recipe if record and record.checksum == self.checksum(name) else None

    def why_stale(self, recipe: Recipe, outputs: Iterable[str]) -> str | None:
        """None if the outputs are those that this recipe made."""
        for name in map(self.name, outputs):
            if self.checksum(name) is None:
                return "an output is missing"
            if name in self.by_output and not self.made_by(name):
                return "an output was changed"
            if not (before := self.made_by(name)) or "libraries" not in before:
                return "no record says what made an output"
            if cause := _difference(before, recipe):
                return cause
        return None


def _difference(before: Recipe, now: Recipe) -> str | None:
    for library, old, new in changed_keys(before["libraries"], now["libraries"]):
        return f"{library} went from {old} to {new}"
    if before["settings_digest"] != now["settings_digest"]:
        places = [place for place, _, _ in changed_keys(before["settings"], now["settings"])]
        key = places[0].rpartition(".")[2] if places else ""
        if key.startswith("checksum"):
            return "a file of yours changed"
        return f"the setting {key} changed" if places and "." in places[0] else "the settings changed"
    if changed := dependencies.first_changed(before.get("read", {})):
        return f"{changed} changed"
    if before.get("read") and before["functions"] != now["functions"]:
        return "a function of yours moved"
    if before["code"] != now["code"]:
        return "the code changed"
    return "an input changed" if before["inputs"] != now["inputs"] else None

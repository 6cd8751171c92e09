"""Which run and job made each output. Jobs leave records, from which the manifest is written."""

import contextlib
import dataclasses
import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from recon.phantoms.catalogue import Definition
from recon.storage import integrity
from recon.storage.atomic import write_text
from recon.studies.user_code import UserFunction

_FOLDER = ".provenance"


def checksum(path: Path) -> str | None:
    """A store's index holds the checksums of all its other files."""
    with contextlib.suppress(OSError):
        return integrity.file_checksum(path / integrity.INDEX if path.is_dir() else path)
    return None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


def _read(results: Path, name: str) -> Any:
    with contextlib.suppress(OSError, ValueError):
        return json.loads((results / _FOLDER / f"{name}.json").read_bytes())
    return None


def _write(results: Path, name: str, content: Any) -> None:
    write_text(results / _FOLDER / f"{name}.json", json.dumps(content))


def record_run(results: Path, run: Mapping[str, Any]) -> str:
    """Make this the run that the next jobs belong to, and return its name."""
    name = _digest(json.dumps(run, sort_keys=True))
    _write(results, f"run-{name}", run)
    _write(results, "current", name)
    return name


def run_named(results: Path, name: str) -> dict[str, Any] | None:
    return _read(results, f"run-{name}")


def _brief(value: object) -> object:
    """With each phantom by its name, and each function without its folder. The run's config defines them."""
    if isinstance(value, Definition):
        return value.name
    if isinstance(value, UserFunction):
        return _brief(vars(value) | {"reference": value.name})
    if dataclasses.is_dataclass(value):
        return _brief(vars(value))
    if isinstance(value, Mapping):
        return {key: _brief(item) for key, item in value.items()}
    return [_brief(item) for item in value] if isinstance(value, list | tuple) else value


def record_job(results: Path, rule: str, params: Mapping[str, Any], outputs: Iterable[str]) -> None:
    settings = _brief({key: value for key, value in params.items() if key != "code"})
    job = {"rule": rule, "settings": settings, "code": params.get("code"), "run": _read(results, "current")}
    for path in map(Path, outputs):
        _write(results, _digest(path.relative_to(results).as_posix()), {**job, "checksum": checksum(path)})


def made_by(results: Path, output: str, present: str | None) -> dict[str, Any] | None:
    """None if no job of ours is known to have written what is there now."""
    record = _read(results, _digest(output))
    return record if record and record.pop("checksum") == present else None

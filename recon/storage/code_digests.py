"""Which code a job depends on, so that editing a module reruns just those jobs."""

import functools
import hashlib
import re
from importlib.metadata import version
from pathlib import Path

from recon.core.paths import PACKAGE, ROOT

_IMPORT = re.compile(r"(?m)^ *(?:from (recon[\w.]*) )?import (\([^)]*\)|.*)")
NUMERICAL = ("numpy", "scipy", "numba", "llvmlite", "xarray")
_READERS = ("h5py", "nibabel", "pydicom", "tifffile", "xraydb")
_WRITERS = ("pandas", "matplotlib")


@functools.cache
def library_versions() -> dict[str, str]:
    """Of the libraries that can move a number or a figure."""
    return {name: version(name) for name in (*NUMERICAL, *_READERS, *_WRITERS)}


@functools.cache
def _file(module: str) -> Path | None:
    top, *parts = module.split(".")
    base = PACKAGE.joinpath(*parts)
    # The top package only forwards names, on first use.
    candidates = (base.with_suffix(".py"), base / "__init__.py") if top == "recon" and parts else ()
    return next((path for path in candidates if path.is_file()), None)


@functools.cache
def _imports(path: Path) -> set[Path]:
    """By a pattern, because parsing every module would take a second of each run."""
    found = []
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        for name in re.findall(r"[\w.]+", re.sub(r"#.*|\bas \w+", "", names)):
            found.append(_file(f"{module}.{name}") or _file(module) if module else _file(name))
    return {file for file in found if file}


def _closure(files: set[Path]) -> list[Path]:
    waiting, seen = list(files), set(files)
    while waiting:
        new = _imports(waiting.pop()) - seen
        seen |= new
        waiting += new
    return sorted(seen)


def modules_of(package: str) -> list[str]:
    files = sorted((PACKAGE / package).rglob("*.py"))
    return [".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts) for file in files]


@functools.cache
def _content(path: Path) -> bytes:
    """A module's page and style sheet lie beside it, under its name."""
    return b"\0".join(part.read_bytes() for part in sorted(path.parent.glob(f"{path.stem}.*")))


def _digest(files: set[Path]) -> str:
    return hashlib.sha256(b"\0".join(map(_content, _closure(files)))).hexdigest()[:16]


@functools.cache
def module_digest(*modules: str) -> str:
    """Of these modules and all of ours that they import."""
    return _digest({file for module in modules if (file := _file(module))})


@functools.cache
def code_digest(script: str, *modules: str) -> str:
    """Of a script of the workflow, all that it imports, and these modules, which it imports by name."""
    return _digest({ROOT / "workflow" / "scripts" / f"{script}.py", *filter(None, map(_file, modules))})

"""Which of our files and libraries a job or a cell depends on, so that an edit reruns just those."""

import functools
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from recon.core.paths import PACKAGE, ROOT
from recon.provenance.checksums import Checksums, digest
from recon.storage.integrity import checksum_of_input

_IMPORT = re.compile(r"(?m)^ *(?:from (recon[\w.]*) )?import (\([^)]*\)|.*)")
_SOURCES = (".py", ".yaml", ".smk", ".html", ".css")
NUMERICAL = ("numpy", "scipy", "numba", "llvmlite", "xarray")
# These only steer a run or print its progress. Any other dependency may move a number or a figure.
_STEERING = ("filelock", "packaging", "psutil", "pydantic", "rich", "snakemake", "typer")


@functools.cache
def library_versions() -> dict[str, str]:
    """The installed versions of the dependencies that this package declares, without its extras."""
    required = (line for line in metadata.requires("spline-recon") or () if "extra ==" not in line)
    names = (re.split(r"[^\w.-]", line)[0] for line in required)
    return {name: metadata.version(name) for name in names if name not in _STEERING}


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


def _named(files: Iterable[Path]) -> Checksums:
    """By their paths in a checkout, which are the same on every machine."""
    found: Checksums = {}
    for file in files:
        top = ROOT if file.is_relative_to(ROOT) else PACKAGE.parent
        found[file.relative_to(top).as_posix()] = checksum_of_input(file)
    return found


def every_source() -> Checksums:
    """The files of the library and of the workflow."""
    files = {ROOT / "Snakefile", ROOT / "workflow" / "Snakefile"}
    for folder in (PACKAGE, ROOT / "workflow"):
        found = (path for path in folder.rglob("*") if path.suffix in _SOURCES)
        files |= {path for path in found if "bundled" not in path.relative_to(folder).parts}
    return _named(sorted(files))


@functools.cache
def _with_companions(module: Path) -> Checksums:
    """A module's page, style sheet or catalogue lies beside it, under its name."""
    return _named(sorted(path for path in module.parent.glob(f"{module.stem}.*") if path.suffix in _SOURCES))


@functools.cache
def code_digest(*modules: str, script: str | None = None) -> str:
    """One checksum for these modules, a script of the workflow, and all of our modules that they import."""
    files = {file for module in modules if (file := _file(module))}
    if script:
        files.add(ROOT / "workflow" / "scripts" / f"{script}.py")
    return digest([_with_companions(file) for file in _closure(files)])

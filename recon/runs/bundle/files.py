"""The files that a study declares, and those that it read without declaring them."""

import os
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from recon.core.paths import OF_THE_SYSTEM, is_installed
from recon.phantoms.catalogue import files_of
from recon.provenance import names
from recon.provenance.reads import LISTING, NAMED, split, visible
from recon.runs.bundle.study import Study
from recon.storage import integrity
from recon.studies.user.commands import FOLDER, Command
from recon.studies.user.reads import texts_among

CODE, INPUT, PHANTOM = "code", "input", "phantom"
PATH_KEYS = ("function", "command", "inputs", "label", "phantoms", FOLDER)  # These hold no argument.


def normal(path: str | Path) -> Path:
    """Absolute. Links are kept, since the code knows a file by the link's name."""
    plain = Path(os.path.abspath(path))  # noqa: PTH100
    return plain if plain.resolve() == Path(path).resolve() else Path(path).resolve()


def files_in(path: Path) -> list[Path]:
    """Itself, if it is a file. Of a folder's hidden files, only those of a zarr store."""
    return [
        file
        for file in (integrity.files_in(path) if path.is_dir() else filter(Path.is_file, [path]))
        if not any(
            part[0] == "." and not part.startswith((".za", ".zg", ".zm"))
            for part in file.relative_to(path).parts
        )
    ]


def is_own_program(command: Command) -> bool:
    """False for one of the system or of an environment, which another machine has of its own."""
    program, folder = normal(command.program), normal(command.folder)
    environment = program.parent.parent
    return not (
        shutil.which(program.name) == str(program)
        or OF_THE_SYSTEM.search(str(program.resolve()))
        or any(
            (environment / mark).exists() and environment != folder for mark in ("pyvenv.cfg", "conda-meta")
        )
        or (Path(command.words[0]).is_absolute() and not program.is_relative_to(folder))
    )


def _dependencies(study: Study) -> Iterator[tuple[str, Path]]:
    """The files and folders that its code opened, listed or names, each with the word for how."""
    programs = [Path(command.program).resolve() for command in study.commands]
    for kind, name in (split(name) for name, state in study.read.items() if state):
        path = normal(study.folder.resolve() / name)
        if (
            kind in ("", NAMED, LISTING)
            and path.exists()
            and path.resolve() not in programs
            and not OF_THE_SYSTEM.search(str(path))
        ):
            yield kind, path


def declared(study: Study) -> dict[Path, str]:
    """Its code, and all that its config names, each with what it is. An input may be a folder."""
    found: dict[Path, str] = {}
    # An argument may be a path, from the folder in which the code runs.
    for stated in (*(entry.as_stated() for entry in study.entries), study.settings["studies"]):
        for path in (Path(stated.get(FOLDER, study.folder), text) for text in texts_among(stated, PATH_KEYS)):
            found |= {normal(path): INPUT} if os.path.isfile(path) else {}  # noqa: PTH113
    for entry in study.entries:
        found |= dict.fromkeys(map(normal, entry.options.inputs), INPUT)
        if command := entry.code.command:
            named = map(normal, filter(os.path.isfile, command.files_in(command.words[1:])))
            found |= {file: CODE if file.suffix in names.CODE else INPUT for file in named}
            found |= {normal(command.program): CODE} if is_own_program(command) else {}
        else:
            sources = map(normal, entry.code.source_files)
            found |= {file: CODE for file in sources if not is_installed(file.resolve())}
    for name in study.settings.get("phantoms", ()):
        found |= dict.fromkeys(map(normal, files_of(study.config.own_phantoms[name])), PHANTOM)
    languages = {".py", *(file.suffix for file, role in found.items() if role == CODE)} & set(names.CODE)
    return found | {
        path: CODE for _, path in _dependencies(study) if path.suffix in languages and path.is_file()
    }


def undeclared(study: Study, packed: Collection[Path]) -> list[Path]:
    """What its code depends on beside these files."""
    held = {path for file in packed for one in (file, file.resolve()) for path in (one, *one.parents)}
    needed = (
        one for kind, path in _dependencies(study) for one in (visible(path) if kind == LISTING else [path])
    )
    results = study.records.results.resolve()
    return sorted(
        {one for one in needed if held.isdisjoint((one, one.resolve())) and one.resolve() != results}
    )


def import_folders(files: Iterable[Path]) -> list[Path]:
    """Those on Python's path, as by PYTHONPATH or an editable install, that have any of these modules."""
    modules = [file for file in files if file.suffix == ".py"]
    folders = dict.fromkeys(normal(one) for one in sys.path[1:] if one)
    return [folder for folder in folders if any(_is_module_of(folder, file) for file in modules)]


def _is_module_of(folder: Path, file: Path) -> bool:
    top = file.parent
    while top != folder and (top / "__init__.py").is_file():
        top = top.parent
    return top == folder

"""The files that a study needs, and the place of each in its archive."""

import os
import shutil
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath

from recon.core.paths import PACKAGE
from recon.phantoms.catalogue import files_of
from recon.provenance.reads import LISTING, NAMED, split
from recon.runs.bundle.study import Study
from recon.studies.user.commands import FOLDER, Command

CODE, INPUT, PHANTOM, READ = "code", "input", "phantom", "read by the code"
PATH_KEYS = ("function", "command", "inputs", "label", "phantoms", FOLDER)  # These hold no argument.


def normal(path: str | Path) -> Path:
    """Links are kept, since the code knows a file by the link's name."""
    plain = Path(os.path.abspath(path))  # noqa: PTH100
    return plain if plain.resolve() == Path(path).resolve() else Path(path).resolve()


def is_installed(path: Path) -> bool:
    """Whether it belongs to this system or to an environment, which another machine has of its own."""
    libraries = {sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")}
    folders = ("/usr", "/bin", str(PACKAGE), *libraries)
    return (
        any(map(path.is_relative_to, folders))
        or shutil.which(path.name) == str(path)
        or any((top / mark).exists() for top in path.parents[1:2] for mark in ("pyvenv.cfg", "conda-meta"))
    )


def files_in(path: Path) -> list[Path]:
    """Itself, if it is a file. Of a folder's hidden files, only those of a zarr store."""
    found = [path] if path.is_file() else []
    for folder, folders, names in os.walk(path, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__pycache__")))
        found += [Path(folder, name) for name in sorted(names) if name[0] != "." or name.startswith(".z")]
    return [file for file in found if file.is_file()]


def texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from (text for key, item in value.items() if key not in PATH_KEYS for text in texts_in(item))
    elif isinstance(value, list):
        yield from (text for item in value for text in texts_in(item))


def _named_by(command: Command) -> Iterator[tuple[Path, str]]:
    if not is_installed(program := normal(command.program)):
        yield program, CODE
    named = (normal(path) for path in command.files_in(command.words[1:]) if os.path.isfile(path))  # noqa: PTH113
    yield from ((file, CODE if file.suffix == ".py" else INPUT) for file in named)


def named_files(study: Study) -> dict[Path, str]:
    """Those that the config names, each with what it is. An input may be a folder."""
    found: dict[Path, str] = {}
    # An argument may be a path, from the folder in which the code runs.
    for stated in (*(entry.as_stated() for entry in study.entries), study.settings["studies"]):
        for path in (Path(stated.get(FOLDER, study.folder), text) for text in texts_in(stated)):
            found |= {normal(path): INPUT} if os.path.isfile(path) else {}  # noqa: PTH113
    for entry in study.entries:
        found |= dict.fromkeys(map(normal, entry.options.inputs), INPUT)
        if command := entry.code.command:
            found |= dict(_named_by(command))
        else:
            found |= {file: CODE for file in map(normal, entry.code.source_files) if not is_installed(file)}
    for name in study.settings.get("phantoms", ()):
        found |= dict.fromkeys(map(normal, files_of(study.config.own_phantoms[name])), PHANTOM)
    return found


def read_files(study: Study) -> dict[Path, str]:
    """Those that the code opened or names."""
    names = (split(name) for name, state in study.read.items() if state)
    paths = (normal(study.folder.resolve() / name) for kind, name in names if kind in ("", NAMED))
    return {
        path: CODE if path.suffix == ".py" else READ
        for path in paths
        if path.is_file() and not is_installed(path)
    }


def listed_folders(study: Study) -> list[Path]:
    names = (name for name, state in study.read.items() if state and name.startswith(LISTING))
    folders = (normal(study.folder.resolve() / name.removeprefix(LISTING)) for name in names)
    return [folder for folder in folders if not is_installed(folder)]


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


def _common(one: Path, other: Path) -> Path | None:
    """None if a path from there would be as good as an absolute one."""
    common = Path(os.path.commonpath([one, other]))
    is_too_wide = common == common.parent or common in Path.home().parents
    return common if common in (one, other) or not is_too_wide else None


def _joined(roots: list[Path], folder: Path) -> list[Path] | None:
    for k, root in enumerate(roots):
        if common := _common(root, folder):
            return [*roots[:k], common, *(one for one in roots[k + 1 :] if not one.is_relative_to(common))]
    return None


class Layout:
    """Files that lie near one another keep their places among themselves, so that the code finds them.

    Each such group has a root. What the config does not name is packed only if it is near and not hidden,
    because a library may have read a key or a password.
    """

    def __init__(self, named: Iterable[Path], read: Iterable[Path], work: Path) -> None:
        """`named` are folders."""
        roots: list[Path] = []
        for folder in named:
            roots = _joined(roots, folder) or [*roots, folder]
        self.left_out: list[Path] = []
        works = list(dict.fromkeys((normal(work), work.resolve())))
        for one in works:  # The code may know a file within it by its path from there.
            inside = [root for root in roots if root.is_relative_to(one)]
            roots = [one, *(root for root in roots if root not in inside)] if inside else roots
        for file in read:
            holder = next((root for root in (*roots, *works) if file.is_relative_to(root)), None)
            wider = roots if holder else _joined(roots, file.parent)
            holder = holder or next((root for root in wider or () if file.is_relative_to(root)), None)
            if holder and not any(
                part[0] == "." and part[:2] != ".z" for part in file.relative_to(holder).parts
            ):
                roots = wider or roots
            else:
                self.left_out.append(file)
        self._works = works
        self.roots = {
            root: PurePosixPath("outside", str(k)) if k else PurePosixPath() for k, root in enumerate(roots)
        }
        place = next(filter(None, map(self._known_place, works)), PurePosixPath())
        self.roots |= {one: place for one in works if self._known_place(one) is None}

    def move_apart(self) -> None:
        """For files whose names would clash at the top."""
        places = {root: f"files/{k}" for k, root in enumerate(self.roots, 1)}
        places |= {
            one: places[self._works[0]] for one in self._works if {one, self._works[0]} <= places.keys()
        }
        self.roots = {root: PurePosixPath(place) for root, place in places.items()}

    def _known_place(self, path: Path) -> PurePosixPath | None:
        places = (
            top / path.relative_to(root) for root, top in self.roots.items() if path.is_relative_to(root)
        )
        return next(places, None)

    def holds(self, path: Path) -> bool:
        return self._known_place(path) is not None

    def place(self, path: str | Path) -> PurePosixPath:
        found = self._known_place(normal(path))
        assert found is not None, path
        return found

    @property
    def work(self) -> PurePosixPath:
        return self.place(self._works[0])

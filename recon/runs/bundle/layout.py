"""The place of each file in an archive, and a study's config and tables with those places for its paths."""

import csv
import io
import os
import shlex
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from recon.core.errors import InputError
from recon.runs.bundle.files import PATH_KEYS, normal
from recon.runs.bundle.study import Study
from recon.runs.config.files import with_paths
from recon.studies.user.commands import FOLDER, Command

REFERENCE = "reference"


def _with(roots: list[Path], folder: Path) -> list[Path]:
    """The roots, with the first that is near the folder widened to hold it."""
    for k, root in enumerate(roots):
        common = Path(os.path.commonpath([root, folder]))
        # From so far up, a path would be as good as an absolute one.
        if common in (root, folder) or common not in (common.parent, *Path.home().parents):
            return [*roots[:k], common, *(one for one in roots[k + 1 :] if not one.is_relative_to(common))]
    return [*roots, folder]


class Layout:
    """Folders that lie near one another keep their places among themselves, so that the code finds its files.

    Each such group has a root. The first root is the top of the archive.
    """

    def __init__(self, folders: Iterable[Path], work: Path) -> None:
        """`work` is the folder in which the study ran."""
        self._work, roots = normal(work), list[Path]()
        for folder in folders:
            # The code may know a file within the working folder by its path from there.
            roots = _with(roots, self._work if folder.is_relative_to(self._work) else folder)
        self.roots = {
            root: PurePosixPath("outside", str(k)) if k else PurePosixPath() for k, root in enumerate(roots)
        }
        self.roots |= {} if self.holds(self._work) else {self._work: PurePosixPath()}
        if not self.holds(work.resolve()):
            self.roots[work.resolve()] = self.work

    def move_apart(self) -> None:
        """For files whose names would clash at the top."""
        reals = list(dict.fromkeys(root.resolve() for root in self.roots))
        self.roots = {
            root: PurePosixPath("files", str(reals.index(root.resolve()) + 1)) for root in self.roots
        }

    def holds(self, path: Path) -> bool:
        return any(map(path.is_relative_to, self.roots))

    def place(self, path: str | Path) -> PurePosixPath:
        root = next(filter(normal(path).is_relative_to, self.roots))
        return self.roots[root] / normal(path).relative_to(root)

    @property
    def work(self) -> PurePosixPath:
        return self.place(self._work)


class Portable:
    def __init__(self, study: Study, layout: Layout, packed: Collection[Path]) -> None:
        self._layout = layout
        self._packed = {path for file in packed for path in (file, *file.parents) if layout.holds(path)}
        self._changed: dict[str, str] = {}  # the arguments that were paths
        settings = dict(study.settings)
        for section in settings.keys() & {"methods", "measures"}:
            settings[section] = {
                name: self._entry(one, study.folder) for name, one in settings[section].items()
            }
        settings["studies"] = self._arguments(settings["studies"], study.folder)
        self.config = with_paths(
            settings, lambda path: str(layout.place(path)) if layout.holds(normal(path)) else "."
        )
        for entry in self.config.get("methods", {}).values():
            if entry.get(FOLDER) == ".":
                del entry[FOLDER]
        self.config["verify"] = settings.get("verify", {}) | {"reference": REFERENCE}

    def _path(self, text: str, folder: Path) -> str:
        """A text that may name a file, from the folder in which the code runs."""
        if not (text and os.path.exists(folder / text) and normal(folder / text) in self._packed):  # noqa: PTH110
            if text.startswith("/") and len(Path(text).parts) > 2:
                raise InputError(
                    f"The config has the absolute path {text}, under which the study reads nothing. Another "
                    "machine has no such place: make it relative, and run the study again."
                )
            return text
        found = os.path.relpath(self._layout.place(folder / text), self._layout.place(folder))
        return text if found == os.path.normpath(text) else found + ("/" if text.endswith("/") else "")

    def _arguments(self, value: Any, folder: Path) -> Any:
        if isinstance(value, Mapping):
            return {
                key: one if key in PATH_KEYS else self._arguments(one, folder) for key, one in value.items()
            }
        if isinstance(value, list):
            return [self._arguments(one, folder) for one in value]
        if isinstance(value, str) and (found := self._path(value, folder)) != value:
            self._changed[value] = found
            return found
        return value

    def _command(self, command: Command) -> str:
        (program, *rest), folder = command.words, Path(command.folder)
        if normal(command.program) not in self._packed:
            words = [Path(program).name]  # The other machine must have its own.
        else:
            path = self._path(command.program, folder)
            words = [path if "/" in path else f"./{path}"]
        for word in rest:
            start, sign, path = word.partition("=") if "=" in word else ("", "", word)
            words.append(start + sign + self._path(path, folder))
        return command.text if words == command.words else shlex.join(words)

    def _entry(self, entry: Mapping[str, Any], work: Path) -> dict[str, Any]:
        if FOLDER not in entry:
            return self._arguments(entry, work)
        found = self._arguments(
            {key: one for key, one in entry.items() if key != "train"}, Path(entry[FOLDER])
        )
        found |= {"train": self._arguments(entry["train"], work)} if "train" in entry else {}
        return found | {"command": self._command(Command(entry["command"], entry[FOLDER]))}

    def table(self, path: Path) -> str:
        """A row is known by the arguments that were varied."""
        text = path.read_bytes().decode()
        if not self._changed:
            return text
        rows = csv.reader(io.StringIO(text, newline=""))
        csv.writer(out := io.StringIO(), lineterminator="\n").writerows(
            [self._changed.get(cell, cell) for cell in row] for row in rows
        )
        return out.getvalue()

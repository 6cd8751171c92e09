"""The place of each file in an archive."""

import os
from collections.abc import Iterable
from pathlib import Path, PurePosixPath


def normal(path: str | Path) -> Path:
    """Absolute. Links are kept, since the code knows a file by the link's name."""
    plain = Path(os.path.abspath(path))  # noqa: PTH100
    return plain if plain.resolve() == Path(path).resolve() else Path(path).resolve()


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

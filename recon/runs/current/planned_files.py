"""The files and libraries that a run was planned with, so that a job can refuse to work with others.

The list is not with the results, because it holds the paths of scans.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from recon.core.errors import InputError
from recon.provenance.code import library_versions
from recon.provenance.identity import changed_keys
from recon.provenance.reads import variables
from recon.provenance.records import read_json
from recon.storage.atomic import write_text
from recon.storage.integrity import checksum_of_input, first_checksums, known_checksums

FILE = Path(".snakemake", "planned.json")


class ChangedError(InputError):
    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what} changed during the run. Run the same command again, to use it as it is now."
        )


def write(configs: Iterable[Path]) -> None:
    """List every file whose checksum this process has taken, and the configs, which a cluster reads again."""
    sums = {str(path.absolute()): checksum_of_input(path, planned=False) for path in configs}
    content = {
        # A folder of inputs that holds the working folder is changed by the run itself.
        "files": {
            name: one
            for name, one in first_checksums.items()
            if not Path.cwd().is_relative_to(Path(name).resolve())
        },
        "configs": sums,
        "known": known_checksums,
        "libraries": library_versions(),
        "variables": variables(),
    }
    write_text(FILE, json.dumps(content))


def _has_changed(name: str, checksum: str) -> bool:
    try:
        # This process may have loaded the file as it was before the run was planned.
        return {first_checksums.get(name, checksum), checksum_of_input(Path(name), planned=False)} != {
            checksum
        }
    except InputError:
        return True


class PlannedFiles:
    def __init__(self, folder: Path, with_configs: bool) -> None:
        content = read_json(folder / FILE)
        known_checksums.update(content.get("known", {}))
        self._files: Mapping[str, str] = content.get("files", {}) | (
            content.get("configs", {}) if with_configs else {}
        )
        self._libraries: Mapping[str, str] = content.get("libraries", {})
        self.variables: dict[str, str] = content.get("variables", {})

    def require_same_files(self) -> None:
        for name, checksum in self._files.items():
            if _has_changed(name, checksum):
                raise ChangedError(name)

    def require_same_libraries(self) -> None:
        for versions in (
            library_versions(),
            library_versions.__wrapped__(),
        ):  # as loaded, and as installed now
            for library, _, _ in changed_keys(self._libraries or versions, versions):
                raise ChangedError(f"The library {library}")

"""The folders in which a training works, and in which its files stay.

Snakemake deletes a job's output before the job runs, and again if it fails. So the output only links to a
try: a numbered folder under `results/weights/NAME-KEY/`. Beside each try is a note of what it was made from.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path

from recon.core.errors import InputError
from recon.provenance.checksums import FILES, WEIGHTS
from recon.provenance.reads import first_changed
from recon.provenance.records import read_json
from recon.storage.atomic import remove_files, write_text, written
from recon.storage.integrity import checksum_of_input, files_in
from recon.studies.user import reads


def _note(folder: Path) -> Path:
    return folder.with_suffix(".json")


def _checksums(folder: Path) -> dict[str, str]:
    return {
        str(file.relative_to(folder)): checksum_of_input(file, planned=False) for file in files_in(folder)
    }


def _write_note(folder: Path, key: str, files: dict[str, str], is_finished: bool = False) -> None:
    note = {"key": key, "read": reads.at_the_end(), "files": files, "is_finished": is_finished}
    write_text(_note(folder), json.dumps(note))


def _is_usable(folder: Path, key: str) -> bool:
    """Whether the same code and data made it, and none of its files has changed since it was finished."""
    note = read_json(_note(folder))
    if note.get("key") != key or first_changed(note["read"]) or not folder.is_dir():
        return False
    return not note["is_finished"] or note["files"].items() <= _checksums(folder).items()


def _remove(folder: Path) -> None:
    """A file that the training did not leave there stays."""
    same = read_json(_note(folder)).get("files", {}).items() & _checksums(folder).items()
    ours = {folder / name for name, _ in same}
    remove_files(folder, lambda file: file in ours or file.is_symlink() or file.suffix == ".pyc")
    _note(folder).unlink(missing_ok=True)


def provide(output: Path, train: Callable[[Path], None], key: str, afresh: bool) -> bool:
    """Make the output link to a finished try with this key. Returns whether one was there already.

    Unless it is to start `afresh`, a try that was stopped goes on in its folder. Once one has succeeded, the
    others are removed.
    """
    home = (output.parents[1] / WEIGHTS / output.stem).absolute()
    numbers = sorted({int(path.stem) for path in home.glob("*") if path.stem.isdecimal()})
    tries = [home / str(number) for number in numbers if _note(home / str(number)).exists()]
    usable = [folder for folder in tries if not afresh and _is_usable(folder, key)]
    finished = [folder for folder in usable if read_json(_note(folder))["is_finished"]]
    folder = [home / str(max(numbers, default=0) + 1), *usable, *finished][-1]
    # A try that goes on may not open again all that its checkpoints were made from.
    reads.of_the_job.update(read_json(_note(folder)).get("read", {}))
    if not finished:
        _write_note(folder, key, {})
        advice = (
            f"\nIt went on with the files in {folder}. To start anew, remove that folder."
            if any(folder.glob("*"))
            else ""
        )
        try:
            train(folder)
        except InputError as error:
            raise InputError(f"{error}{advice}") from error.__cause__
        finally:
            _write_note(folder, key, _checksums(folder))
        _write_note(folder, key, _checksums(folder), is_finished=True)
        for other in (other for other in tries if other != folder):
            _remove(other)
    with written(output) as temporary:
        temporary.mkdir()
        (temporary / FILES).symlink_to(
            os.path.relpath(folder.resolve(), output.parent.resolve() / output.name)
        )
    return bool(finished)

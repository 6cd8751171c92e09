"""Gather a study's files, check that they would work elsewhere, and write them as a zip file."""

import contextlib
import mmap
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import jinja2

from recon.core.errors import InputError
from recon.provenance.manifest import run_that_made
from recon.provenance.reads import VARIABLE, VERSION
from recon.runs.bundle import files, requirements
from recon.runs.bundle.layout import REFERENCE, Layout, Portable
from recon.runs.bundle.study import Study, require_current, study_in
from recon.runs.config.files import as_yaml
from recon.runs.launching import launch
from recon.runs.launching.locks import FOLDER_LOCK, exclusive
from recon.scans.table import portable_table, read_scans
from recon.storage.atomic import require_writable, written
from recon.studies.user import process

_CONFIG, _README, _REQUIREMENTS, _SCANS = "config.yaml", "README.md", "requirements.txt", "scans"
_OURS = (_CONFIG, _README, _REQUIREMENTS, REFERENCE, _SCANS, f"{_SCANS}.tsv")
_NAMED = 20
_LONGEST_TEXT = 10**6  # bytes


class Member(NamedTuple):
    content: Path | str  # a file to copy, or a text
    role: str


class Bundle(NamedTuple):
    members: dict[str, Member]
    remarks: list[str]
    layout: Layout


def _scans_files(table: Path | None) -> set[Path]:
    """The table is among them, because its rows may name patients."""
    inputs = (Path(name) for scan in read_scans(table).values() for name in scan.inputs())
    return {file.resolve() for path in (*inputs, *filter(None, [table])) for file in files.files_in(path)}


def _gathered(study: Study, withheld: Collection[Path], output: Path) -> tuple[dict[Path, str], Layout]:
    """The files to pack, each with what it is. Raises if the study needs any other."""
    named, results, found = files.declared(study), study.records.results.resolve(), dict[Path, str]()
    for path, role in named.items():
        if output.resolve().is_relative_to(path.resolve()):
            raise InputError(f"The study reads {path}, which the archive would change. Choose another -o.")
        inside = (file for file in files.files_in(path) if file.resolve() not in withheld)
        found |= {file: role for file in inside if file == path or not file.resolve().is_relative_to(results)}
    missing = files.undeclared(study, found)
    for path in (path for path in (*named, *missing) if path.resolve() in withheld):
        raise InputError(
            f"The study needs {path}, which belongs to your scans and so may be a patient's. "
            "To pack the scans, add --with-scans."
        )
    if missing:
        raise InputError(
            "The study's code reads or names what is not among its inputs: "
            + ", ".join(map(str, missing[:_NAMED]))
            + (f", and {len(missing) - _NAMED} more. " if missing[_NAMED:] else ". ")
            + "If you may share those, list them under `inputs:` in the function's entry. Otherwise "
            "take them out of the code. Then run the study again."
        )
    folders = [files.normal(one.folder) for one in study.commands] + files.import_folders(named)
    by_role = sorted(named, key=lambda path: named[path] != files.CODE)
    layout = Layout([*(path if path.is_dir() else path.parent for path in by_role), *folders], study.folder)
    places = {str(layout.place(file)): file.resolve() for file in found}
    if any(places[str(layout.place(file))] != file.resolve() for file in found) or any(
        name.partition("/")[0] in _OURS for name in (*places, str(layout.work))
    ):
        layout.move_apart()
    return found, layout


def _of_scans(table: Path | None) -> dict[str, Member]:
    """A scan's files keep their places among themselves, since a header names its data."""
    members: dict[str, Member] = {}
    places: dict[tuple[str, Path], str] = {}
    for stem, scan in read_scans(table).items():
        paths = [files.normal(name) for name in scan.inputs()]
        top = os.path.commonpath([path.parent for path in paths])
        for path in paths:
            places[stem, path] = f"{_SCANS}/{stem}/{path.relative_to(top)}"
            inside = files.files_in(path)
            members |= {f"{_SCANS}/{stem}/{file.relative_to(top)}": Member(file, "scan") for file in inside}
    if not (table and members):
        raise InputError("--with-scans needs scans, but the config's table lists none.")
    text = portable_table(table, lambda stem, path: places[stem, files.normal(path)])
    return members | {f"{_SCANS}.tsv": Member(text, "the table of scans")}


@contextlib.contextmanager
def _bytes_of(content: Path | str) -> Iterator[bytes | mmap.mmap]:
    if isinstance(content, str) or content.stat().st_size < _LONGEST_TEXT:
        yield content.encode() if isinstance(content, str) else content.read_bytes()
        return
    with content.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


def _paths_held(members: Mapping[str, Member], layout: Layout) -> Iterator[str]:
    """A text with a path of this machine's would not work on another. In other files it may be a note."""
    copied = [member.content for member in members.values() if isinstance(member.content, Path)]
    # A folder at the top, such as /data, is too short to be told from other text. Its files are sought.
    folders = [one for one in (*layout.roots, Path.home()) if len(one.parts) > 2]
    others = [file for file in copied if not any(map(file.is_relative_to, folders))]
    sought = set(map(str, (*folders, *others)))
    for name, (content, _) in members.items():
        with _bytes_of(content) as data:
            if held := next((path for path in sorted(sought) if data.find(os.fsencode(path)) >= 0), None):
                if len(data) < _LONGEST_TEXT and data.find(b"\0") < 0:
                    raise InputError(
                        f"{content if isinstance(content, Path) else name} has the absolute path {held}, "
                        "which another machine lacks. Name files from the code's own place, as by "
                        "Path(__file__).parent, or in the config. Then run the study again."
                    )
                yield f"{name} has the absolute path {held} in it."


def _needs(study: Study, packed: Collection[Path], private: Iterable[str]) -> Iterator[str]:
    """What the archive cannot hold."""
    for package in private:
        yield f"The package {package} was installed from the author's own files. Get it from the author."
    for command in study.commands:
        if files.normal(command.program) not in packed:
            yield f"The program `{Path(command.program).name}` must be on the PATH."
        yield f"Any libraries that `{command.name}` uses must be installed. They are not in requirements.txt."
    for name in (name for name, state in study.read.items() if state and name.startswith(VARIABLE)):
        yield f"The code names the environment variable `{name.removeprefix(VARIABLE)}`, which is not kept."


def _readme(study: Study, layout: Layout, members: Mapping[str, Member], notes: Sequence[str]) -> str:
    run = run_that_made(study.records.manifest, study.outputs[0])
    copied = {name: one.content for name, one in members.items() if isinstance(one.content, Path)}
    programs = {files.normal(command.program) for command in study.commands}
    return jinja2.Template(Path(__file__).with_suffix(".md").read_text(encoding="utf-8")).render(
        version=run["version"],
        commit=(run["commit"] or "").removesuffix("+changes"),
        machine=run["machine"],
        **study.config.verify.as_stated(),
        targets=list(study.tables),
        python=run["machine"]["python"].rpartition(".")[0],
        needs_source=not requirements.source_of(requirements.OURS),
        executables=shlex.join(name for name, file in copied.items() if file in programs),
        python_path=":".join(
            f'"$PWD"/{shlex.quote(str(layout.place(one)))}' for one in files.import_folders(copied.values())
        ),
        work=shlex.quote(str(layout.work)),
        has_scans=f"{_SCANS}.tsv" in members,
        is_trained=any(entry.options.train for entry in study.entries),
        notes=notes,
        contents=[(name.replace("|", "\\|"), one.role) for name, one in members.items()],
    )


def _bundle_of(study: Study, scans: Path | None, with_scans: bool, output: Path) -> Bundle:
    found, layout = _gathered(study, set() if with_scans else _scans_files(scans), output)
    portable, run = Portable(study, layout, found), run_that_made(study.records.manifest, study.outputs[0])
    imported = [name.removeprefix(VERSION) for name in study.read if name.startswith(VERSION)]
    pinned, private = requirements.requirements(imported, run["packages"])
    members = {
        _CONFIG: Member(
            as_yaml(portable.config | ({"scans": f"{_SCANS}.tsv"} if with_scans else {})), "the config"
        ),
        _REQUIREMENTS: Member("\n".join([*pinned, ""]), "the exact versions"),
    }
    for name, table in study.reference.items():
        members[f"{REFERENCE}/{name}"] = Member(portable.table(table), "the author's table")
    members |= {str(layout.place(file)): Member(file, role) for file, role in sorted(found.items())}
    for command in study.commands:
        place = layout.place(command.folder)
        if not any(PurePosixPath(name).is_relative_to(place) for name in members):
            members[f"{place}/.keep"] = Member("", "keeps the folder in which a program runs")
    members |= _of_scans(scans) if with_scans else {}
    notes = list(dict.fromkeys(_needs(study, found, private)))
    if (run["commit"] or "").endswith("+changes"):
        notes.append("The author's spline-recon had edits that its commit lacks, so the numbers may differ.")
    remarks = [*notes, *_paths_held(members, layout)]
    if study.not_run:
        remarks.append(f"These are left out, because they were not run here: {', '.join(study.not_run)}.")
    if not with_scans and read_scans(scans):
        remarks.append(
            "The scans are left out, because they may be a patient's. To pack them, add --with-scans."
        )
    if any(role == files.PHANTOM for role in found.values()):
        remarks.append("The phantoms' files are packed. Make sure that none is a patient's.")
    readme = Member(_readme(study, layout, members, notes), "the commands")
    return Bundle({_README: readme} | members, remarks, layout)


def _write(members: Mapping[str, Member], path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, (content, _) in members.items():
            if isinstance(content, Path):
                archive.write(content, name)
            else:
                archive.writestr(name, content)
                archive.getinfo(name).external_attr = 0o100644 << 16  # Or else only its owner may read it.


def _try_elsewhere(archive: Path, study: Study, found: Bundle) -> None:
    """Unpack it and plan the study, as the recipient will."""
    copied = {name: one.content for name, one in found.members.items() if isinstance(one.content, Path)}
    with tempfile.TemporaryDirectory(prefix="recon-") as there:
        shutil.unpack_archive(archive, there, "zip")
        for name, file in copied.items():
            shutil.copymode(file, Path(there, name))
        imported = files.import_folders(copied.values())
        python_path = [Path(there, found.layout.place(one)) for one in imported]
        python_path += [one for one in map(files.normal, filter(None, sys.path[1:])) if one not in imported]
        programs = [Path(one.program).parent for one in study.commands if not files.is_own_program(one)]
        paths = {"PYTHONPATH": python_path, "PATH": [*programs, *map(Path, os.get_exec_path())]}
        words = ["reproduce", str(found.layout.work), "verify", "--configfile", _CONFIG, "--dry-run"]
        done = subprocess.run(
            [sys.executable, "-P", "-m", "recon", *words],
            cwd=there,
            env=os.environ | {name: os.pathsep.join(map(str, folders)) for name, folders in paths.items()},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise InputError(
            "The archive would not work elsewhere. If it lacks a file, list that under `inputs:`. "
            "It ended with: " + done.stderr.replace(f"{there}/", "").strip().removeprefix("Error: ")
        )


def bundle(name: str, config_files: Sequence[Path], output: Path, with_scans: bool, force: bool) -> Bundle:
    folder = launch.work_folder(name)
    if output.suffix.lower() != ".zip" or output.is_dir():
        raise InputError(f"The archive must be a file whose name ends in .zip, not {output}.")
    require_writable(output)
    settings = launch.user_settings(config_files, folder)
    scans = Path(settings["scans"]) if Path(settings.get("scans", "")).is_absolute() else None
    if output.resolve() in _scans_files(scans):
        raise InputError(f"{output} is one of your scans. Choose another -o.")
    with process.closing():
        study = study_in(folder, config_files, settings)
        with exclusive(folder / FOLDER_LOCK) as lock:
            require_current(study, config_files, settings, lock)
            found = _bundle_of(study, scans, with_scans, output)
            if output.exists() and not force:
                raise InputError(f"{output} exists. Add --force to replace it.")
            with written(output) as temporary:
                _write(found.members, temporary)
                _try_elsewhere(temporary, study, found)
    return found

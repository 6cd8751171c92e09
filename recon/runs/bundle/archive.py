"""Gather a study's files, check that they would work elsewhere, and write them as a zip file."""

import contextlib
import mmap
import os
import shlex
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import jinja2

from recon.core.errors import InputError
from recon.provenance.manifest import run_that_made
from recon.provenance.reads import VARIABLE, VERSION
from recon.runs.bundle import files, requirements
from recon.runs.bundle.files import Layout, normal
from recon.runs.bundle.portable import REFERENCE, Portable
from recon.runs.bundle.study import Study, require_current, study_in
from recon.runs.config.files import as_yaml
from recon.runs.launching import launch
from recon.runs.launching.locks import FOLDER_LOCK, exclusive
from recon.scans.table import portable_table, read_scans
from recon.storage.atomic import require_writable, written
from recon.studies.user import process

_CONFIG, _README, _REQUIREMENTS, _SCANS = "config.yaml", "README.md", "requirements.txt", "scans"
_OURS = (_CONFIG, _README, _REQUIREMENTS, REFERENCE, _SCANS, f"{_SCANS}.tsv")
_LONGEST_TEXT = 10**6  # bytes


class Member(NamedTuple):
    content: Path | str  # a file to copy, or a text
    role: str


class Bundle(NamedTuple):
    members: dict[str, Member]
    remarks: list[str]


def _scans_files(table: Path | None) -> set[Path]:
    """The table is among them, because its rows may name patients."""
    inputs = (Path(name) for scan in read_scans(table).values() for name in scan.inputs())
    return {file.resolve() for path in (*inputs, *filter(None, [table])) for file in files.files_in(path)}


def _gathered(study: Study, withheld: Collection[Path]) -> tuple[dict[Path, str], Layout]:
    named, read = files.named_files(study), files.read_files(study)
    for path in (*named, *read):
        if path.resolve() in withheld:
            raise InputError(
                f"The study needs {path}, which belongs to your scans and so may be a patient's. "
                "To pack the scans, add --with-scans."
            )
    commands = filter(None, (entry.code.command for entry in study.entries))
    folders = [
        *(path if path.is_dir() else path.parent for path in named),
        *files.import_folders(named | read),
    ]
    unnamed = [path for path in read if not any(map(path.is_relative_to, named))]
    layout = Layout([*folders, *(normal(one.folder) for one in commands)], unnamed, study.folder)
    found = {path: role for path, role in read.items() if path not in layout.left_out}
    results = study.records.results.resolve()
    for path, role in named.items():
        inside = (file for file in files.files_in(path) if file.resolve() not in withheld)
        found |= {file: role for file in inside if file == path or not file.resolve().is_relative_to(results)}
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
        paths = [normal(name) for name in scan.inputs()]
        top = os.path.commonpath([path.parent for path in paths])
        for path in paths:
            places[stem, path] = f"{_SCANS}/{stem}/{path.relative_to(top)}"
            inside = files.files_in(path)
            members |= {f"{_SCANS}/{stem}/{file.relative_to(top)}": Member(file, "scan") for file in inside}
    if not (table and members):
        raise InputError("--with-scans needs scans, but the config's table lists none.")
    text = portable_table(table, lambda stem, path: places[stem, normal(path)])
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
    folders = [
        one
        for one in (*layout.roots, Path.home(), *(file.parent for file in layout.left_out))
        if len(one.parts) > 2
    ]
    others = [file for file in (*copied, *layout.left_out) if not any(map(file.is_relative_to, folders))]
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


def _needs(study: Study, layout: Layout, packed: Collection[Path]) -> Iterator[str]:
    """What the archive cannot hold."""
    for command in filter(None, (entry.code.command for entry in study.entries)):
        if normal(command.program) not in packed:
            yield f"The program `{Path(command.program).name}` must be on the PATH."
    for entry in study.entries:
        if entry.code.command and "inputs" not in entry.options.model_fields_set:
            yield (
                f"Of the files that `{entry.code.name}` reads, only those in its command are packed. "
                "Any others, such as its helpers, are packed if the config names them under `inputs`."
            )
    for folder in files.listed_folders(study):
        if absent := [file for file in folder.glob("[!.]*") if file.is_file() and file not in packed]:
            yield (
                f"The code listed the folder `{folder.name}`, but did not open {len(absent)} of its files, "
                "so those are left out. They are packed if the config names the folder under `inputs`."
            )
    for name in (name for name, state in study.read.items() if state and name.startswith(VARIABLE)):
        yield f"The code names the environment variable `{name.removeprefix(VARIABLE)}`, which is not kept."
    for file in layout.left_out:
        yield (
            f"The code read `{file.name}`, which is left out, because it is hidden or lies far from the "
            "code. It is packed if the config names it under `inputs`."
        )


def _readme(study: Study, layout: Layout, members: Mapping[str, Member], notes: Sequence[str]) -> str:
    run = run_that_made(study.records.manifest, study.outputs[0])
    copied = {name: one.content for name, one in members.items() if isinstance(one.content, Path)}
    commands = filter(None, (entry.code.command for entry in study.entries))
    programs = {normal(command.program) for command in commands}
    origin = requirements.origin_of(requirements.OURS)
    imported = files.import_folders(copied.values())
    return jinja2.Template(Path(__file__).with_suffix(".md").read_text(encoding="utf-8")).render(
        version=run["version"],
        commit=(run["commit"] or "").removesuffix("+changes"),
        machine=run["machine"],
        **study.config.verify.as_stated(),
        targets=list(study.tables),
        python=run["machine"]["python"].rpartition(".")[0],
        needs_source=not (origin and origin.url),
        executables=shlex.join(name for name, file in copied.items() if file in programs),
        python_path=":".join(f'"$PWD"/{shlex.quote(str(layout.place(one)))}' for one in imported),
        work=shlex.quote(str(layout.work)),
        has_scans=f"{_SCANS}.tsv" in members,
        is_trained=any(entry.options.train for entry in study.entries),
        notes=notes,
        contents=[(name.replace("|", "\\|"), one.role) for name, one in members.items()],
    )


def _bundle_of(study: Study, scans: Path | None, with_scans: bool) -> Bundle:
    found, layout = _gathered(study, set() if with_scans else _scans_files(scans))
    portable, run = Portable(study, layout, found), run_that_made(study.records.manifest, study.outputs[0])
    imported = [name.removeprefix(VERSION) for name in study.read if name.startswith(VERSION)]
    pinned = requirements.requirements(imported, run["packages"])
    members = {
        _CONFIG: Member(
            as_yaml(portable.config | ({"scans": f"{_SCANS}.tsv"} if with_scans else {})), "the config"
        ),
        _REQUIREMENTS: Member("\n".join([*pinned, ""]), "the exact versions"),
    }
    for name, table in study.reference.items():
        members[f"{REFERENCE}/{name}"] = Member(portable.table(table), "the author's table")
    members |= {str(layout.place(file)): Member(file, role) for file, role in sorted(found.items())}
    for command in filter(None, (entry.code.command for entry in study.entries)):
        place = layout.place(command.folder)
        if not any(PurePosixPath(name).is_relative_to(place) for name in members):
            members[f"{place}/.keep"] = Member("", "keeps the folder in which a program runs")
    members |= _of_scans(scans) if with_scans else {}
    notes = list(dict.fromkeys(_needs(study, layout, found)))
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
    return Bundle(
        {_README: Member(_readme(study, layout, members, notes), "the commands")} | members, remarks
    )


def _write(members: Mapping[str, Member], path: Path) -> None:
    with (
        written(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        for name, (content, _) in members.items():
            if isinstance(content, Path):
                archive.write(content, name)
            else:
                archive.writestr(name, content)
                archive.getinfo(name).external_attr = (
                    0o100644 << 16
                )  # Otherwise only its owner could read it.


def bundle(name: str, config_files: Sequence[Path], output: Path, with_scans: bool, force: bool) -> Bundle:
    folder = launch.work_folder(name)
    if output.suffix.lower() != ".zip" or output.is_dir():
        raise InputError(f"The archive must be a file whose name ends in .zip, not {output}.")
    if output.exists() and not force:
        raise InputError(f"{output} exists. Add --force to replace it.")
    require_writable(output)
    settings = launch.user_settings(config_files, folder)
    scans = Path(settings["scans"]) if Path(settings.get("scans", "")).is_absolute() else None
    with process.closing():
        study = study_in(folder, config_files, settings)
        with exclusive(folder / FOLDER_LOCK) as lock:
            require_current(study, config_files, settings, lock)
            found = _bundle_of(study, scans, with_scans)
            _write(found.members, output)
    return found

"""The table of a user's scans: a row each, and a column for any option of the command line."""

import contextlib
import csv
import hashlib
import io
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from recon.core.errors import InputError
from recon.core.paths import ROOT
from recon.formats.registry import files_read
from recon.scans.request import FLAGS, Request
from recon.storage.decoding import read_text
from recon.storage.integrity import checksum_of_input

_DEFAULT = "config/scans.tsv"
_FILES = {"file": "scan", "attenuation": "attenuation", "blank": "blank", "regions": "regions", "ct": "ct"}
_NEEDED = ("name", "modality", "file")
_REMARKS = re.compile(r"(comment|remark|note|description).*")
_TRUTH = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_VALUES: dict[type, tuple[Callable[[str], Any], str]] = {
    int: (lambda cell: int(re.sub(r"\.0*$", "", cell)), "a whole number"),
    float: (float, "a number"),
    bool: (_TRUTH.__getitem__, "true or false"),
}


@dataclass(frozen=True)
class ScanRow:
    name: str
    modality: str
    files: dict[str, Path]
    options: dict[str, Any]

    def inputs(self) -> list[str]:
        """The files in order, and then the data files that headers among them name."""
        named = [data for path in self.files.values() for data in files_read(path)[1:]]
        return [str(path) for path in (*self.files.values(), *named)]

    def checksums(self) -> list[str | None]:
        """Of its inputs. None for one that cannot be read: the job will say why."""

        def checksum(name: str) -> str | None:
            with contextlib.suppress(InputError):
                return checksum_of_input(Path(name))
            return None

        return list(map(checksum, self.inputs()))


def find_table(name: str, config_files: Iterable[str | Path]) -> Path | None:
    """In the working folder, or beside a config, or else with the workflow."""
    folders = [Path(), *(Path(file).parent for file in reversed(list(config_files))), ROOT]
    for folder in folders:
        if (path := folder / Path(name).expanduser()).is_file():
            return path.absolute()
    if name != _DEFAULT:
        raise InputError(f"In the config, scans names {name}, which does not exist.")
    return None


def file_stem(name: str) -> str:
    """The name if any file system and shell can take it; else its safe part, and a mark of the rest."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", plain).strip("_-")[:60]
    return name if safe == name else f"{safe or 'scan'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _records(path: Path) -> list[tuple[int, dict[str, str]]]:
    lines = read_text(path, 10e6, words_matter=True).split("\n")
    numbered = enumerate(lines, 1)
    for _, line in numbered:
        separator = max("\t;,|", key=line.count)
        columns = [
            re.sub(r"[\s-]+", "_", cell.strip().strip("-").lower())
            for cell in next(csv.reader([line], delimiter=separator), [])
        ]
        if set(_NEEDED) <= set(columns):
            break
    else:
        raise InputError(f"{path} needs a row of column names with {', '.join(_NEEDED)}, separated by tabs.")
    if repeated := [column for column in columns if column and columns.count(column) > 1]:
        raise InputError(f"{path} has the column {repeated[0]} twice.")
    records = []
    for number, line in numbered:
        reader = csv.reader((f"{text}\n" for text in lines[number - 1 :]), delimiter=separator, strict=True)
        try:
            cells = [] if line.startswith("# ") else next(reader, [])
            for _ in range(reader.line_num - 1):  # a quoted cell went on over these lines
                next(numbered)
        except csv.Error:  # typed by hand: its quotes are part of the text
            cells = line.split(separator)
        cells = [cell.strip() for cell in cells]
        if not any(cells) or re.match(r"#(\s|$)", cells[0]):
            continue
        if any(cell and not "".join(columns[index : index + 1]) for index, cell in enumerate(cells)):
            raise InputError(f"{path}, line {number}: a value stands under no column name.")
        records.append((number, {column: cell for column, cell in zip(columns, cells, strict=False) if cell}))
    return records


def _options(record: dict[str, str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for column, cell in record.items():
        if column not in FLAGS or column == "identify":  # the workflow writes no DICOM
            columns = [*_NEEDED, "comment", *(name for name in FLAGS if name != "identify")]
            raise InputError(f"there is no column {column!r}. Allowed: {', '.join(columns)}.")
        kind = FLAGS[column].kind
        if kind not in _VALUES:
            options[column] = cell if kind is str else [cell]
            continue
        convert, allowed = _VALUES[kind]
        try:
            options[column] = convert(cell.lower().replace(",", "."))
        except (KeyError, ValueError):
            raise InputError(f"{column} must be {allowed}, not {cell!r}.") from None
    return options


def _scan(record: dict[str, str], folder: Path) -> ScanRow:
    if missing := [column for column in _NEEDED if column not in record]:
        raise InputError(f"{missing[0]} is empty.")
    name, modality = record.pop("name"), record.pop("modality").lower()
    if modality not in ("pet", "spect"):
        raise InputError(f"modality must be pet or spect, not {modality!r}.")
    record = {column: cell for column, cell in sorted(record.items()) if not _REMARKS.fullmatch(column)}
    files = {}
    for column in filter(record.__contains__, _FILES):
        path = Path(record.pop(column)).expanduser()
        places = [folder / path, folder.parent / path, path]
        files[_FILES[column]] = next((place for place in places if place.exists()), places[0]).absolute()
    options = _options(record)
    Request.from_flags(modality, options | files)
    return ScanRow(name, modality, files, options)


def portable_table(path: Path, place: Callable[[str, Path], str]) -> str:
    """Without its remarks. `place` gives the new path of a file, from its scan's stem and its old one."""
    rows = []
    for (_, record), (stem, scan) in zip(_records(path), read_scans(path).items(), strict=True):
        moved = {column: place(stem, scan.files[role]) for column, role in _FILES.items() if column in record}
        rows.append({key: cell for key, cell in record.items() if not _REMARKS.fullmatch(key)} | moved)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    writer = csv.DictWriter(text := io.StringIO(), columns, delimiter="\t", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def read_scans(path: Path | None) -> dict[str, ScanRow]:
    """By the stem of their outputs' names."""
    scans: dict[str, ScanRow] = {}
    for number, record in _records(path) if path else ():
        assert path
        try:
            scan = _scan(record, path.parent)
            # Some file systems ignore case.
            if file_stem(scan.name).lower() in map(str.lower, scans):
                raise InputError(f"the name {scan.name!r} is used twice.")
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        scans[file_stem(scan.name)] = scan
    return scans

"""Tables of numbers, as Excel, MATLAB, Mathematica, NumPy and pandas save them."""

import csv
import re
from collections import Counter
from pathlib import Path

import numpy as np

from recon.core.errors import InputError
from recon.formats.numerals import decimal_mark, is_numeral, to_numbers
from recon.formats.reading import Bare, Options
from recon.storage.decoding import read_text

MAX_BYTES = 200e6
_ANGLES = re.compile(
    r"((view|projection|rotation|gantry)[ _]?)?(angles?|theta|phi|θ|azimuth|degrees?|deg|radians?)"
    r"[ _/]*(in )?[(\[]?(deg(rees?)?|°|rad(ians?)?)?[)\]]?"
)
_COUNTER = re.compile(r"|#|index|id|no\.?|number|view|frame|projection|time.*|unnamed: 0")
Row = tuple[int, list[str]]  # a line's number, and its cells


def _lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold something. A matrix in braces or brackets is given a line for each row."""
    text = re.sub(r"(?s)\A\s*\(\*.*?\*\)", "", text)
    if match := re.fullmatch(r"(?s)(?:\w+\s*=\s*)?\{\s*\{(.*)\}\s*\};?", text.strip()):
        text = re.sub(r"\}\s*,\s*\{", "\n", re.sub(r"\\\n|\s", "", match[1]))
    elif match := re.fullmatch(r"(?s)(?:\w+\s*=\s*)?\[(.*)\];?", text.strip()):
        text = match[1].replace(";", "\n")
    # NumPy writes its row of headings as a comment.
    text = (
        re.sub(r"(?im)^# (?=.*(angle|theta))(?=([^,;\t\n]*[,;\t]){8})", "", text[:100_000]) + text[100_000:]
    )
    lines = enumerate(text.split("\n"), 1)
    return [
        (number, line)
        for number, line in lines
        if line.strip(' \t,;|"\xa0') and line.lstrip()[:2] not in ("# ", "% ")
    ]


def _separator(lines: list[str]) -> str | None:
    """The first that cuts typical lines into numbers, a label aside. None is any run of spaces."""
    sample = lines[len(lines) // 2 :][:3]

    def score(separator: str | None) -> float:
        cells = [cell for line in sample for cell in _cells(line, separator) if cell]
        good = sum(map(is_numeral, cells))
        return min(good / max(len(cells) - len(sample), 1), 1) if good > len(sample) else 0

    # No number holds a comma and a space.
    loose, tight = (
        sum(len(re.findall(rf"\d,{after}", line)) for line in sample) for after in (" +[-+.\\d]", r"\d")
    )
    if loose > len(sample) and not any(mark in line for line in sample for mark in "\t;|"):
        return ", " if tight > loose and "." not in "".join(sample) and score(", ") == 1 else ","
    # A comma comes last, because it may be a decimal mark.
    return max(("\t", ";", "|", None, ","), key=score)


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip('"') for cell in line.split()]
    cells = (
        next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
        if '"' in line
        else line.split(separator)
    )
    return [cell.strip() for cell in cells]


def _rows(text: str) -> tuple[list[Row], str | None]:
    lines = _lines(text)
    stated = re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" ")) if lines else None
    separator = stated[1] if stated else _separator([line for _, line in lines])
    return [(number, _cells(line, separator)) for number, line in lines[bool(stated) :]], separator


def _is_heading(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numeric = sum(map(is_numeral, filled))
    return numeric < len(filled) and numeric <= len(filled) / 2


def _is_scale(values: np.ndarray, neighbours: np.ndarray) -> bool:
    """Whether a row or column counts evenly, as labels do and as no view or bin does."""

    def even(run: np.ndarray) -> bool:
        steps = np.diff(run)
        return bool(
            run.size >= 4 and steps.mean() and np.abs(steps - steps.mean()).max() < 0.06 * abs(steps.mean())
        )

    return bool(np.isfinite([values, neighbours]).all()) and even(values) and not even(neighbours)


def _take_headed_angles(rows: list[Row], bare: Bare) -> tuple[list[Row], dict[int, list[str]]]:
    """The rows without a column or row that is headed as the angles, and its cells by axis.

    Columns that only number the views go with it.
    """
    for index, (_, cells) in enumerate(rows[:20]):
        if not (
            named := [
                column for column, cell in enumerate(cells) if _ANGLES.fullmatch(cell.strip("# ").lower())
            ]
        ):
            continue
        column, below = named[0], [row for row in rows[index + 1 :] if not _is_heading(row[1][:40])]
        # pandas and R may leave the index without a heading.
        shift = max((len(row) for _, row in below), default=0) - len(cells)
        if len(named) > 1 or len(below) < 2 or shift not in (0, 1):
            continue
        unit = re.search(r"deg|°|rad", cells[column].lower())
        bare.angle_unit = unit and unit[0]
        headings = [""] * shift + cells
        if (
            column == 0 and not shift and all(map(is_numeral, cells[1:]))
        ):  # a corner: either axis may be meant
            return [(number, row[1:]) for number, row in below], {
                0: [row[0] for _, row in below],
                1: cells[1:],
            }
        first_bin = next(
            (
                k
                for k, name in enumerate(headings)
                if k != column + shift and not _COUNTER.fullmatch(name.lower())
            ),
            0,
        )
        dropped = {
            column + shift,
            *range(first_bin),
            *(k for k, name in enumerate(headings) if name and _COUNTER.fullmatch(name.lower())),
        }
        remaining = [
            (number, [cell for k, cell in enumerate(row) if k not in dropped]) for number, row in below
        ]
        return remaining, {0: ["".join(row[column + shift : column + shift + 1]) for _, row in below]}
    return rows, {}


def _body(rows: list[Row], path: Path, notes: list[str]) -> list[Row]:
    """Without titles, footers, empty columns and a column of names."""
    numeric = [index for index, (_, cells) in enumerate(rows) if not _is_heading(cells[:40])]
    if len(numeric) < 2:
        raise InputError(f"{path} holds no table of numbers.")
    width = Counter(sum(map(bool, rows[index][1])) for index in numeric).most_common(1)[0][0]
    # A short line of numbers above the table is a date, or the table's size.
    first = next(index for index in numeric if sum(map(bool, rows[index][1])) > min(3, width - 2))
    body = rows[first : numeric[-1] + 1]
    if skipped := len(rows) - len(body):
        notes.append(f"{skipped} line(s) above or below the table were skipped as titles")
    longest = max(len(cells) for _, cells in body)
    if len(body[0][1]) == longest - 1 and all(len(cells) == longest and cells[-1] for _, cells in body[1:]):
        body[0][1].insert(0, "")  # R writes no corner cell
    body = [(number, cells + [""] * (longest - len(cells))) for number, cells in body]
    used = [column for column in range(longest) if any(cells[column] for _, cells in body)]
    if not any(is_numeral(cells[used[0]]) for _, cells in body):
        notes.append("the first column was skipped as names")
        used = used[1:]
    return body if len(used) == longest else [(number, [cells[k] for k in used]) for number, cells in body]


def read(path: Path, options: Options) -> Bare:
    rows, separator = _rows(read_text(path, MAX_BYTES))
    bare = Bare(np.empty(()))
    rows, headed = _take_headed_angles(rows, bare)
    body = _body(rows, path, bare.notes)
    mark = options.decimal or decimal_mark(
        [*headed.get(0, ()), *(cell for _, cells in body for cell in cells)], separator, path
    )
    if headed:
        bare.values = np.array([to_numbers(cells, mark, f"{path}, line {number}") for number, cells in body])
        bare.angles = {
            axis: np.array(to_numbers(cells, mark, f"{path}, its angles")) for axis, cells in headed.items()
        }
        return bare
    corner = body[0][1][0]
    if not is_numeral(corner):
        body[0][1][0] = "nan"
    values = np.array([to_numbers(cells, mark, f"{path}, line {number}") for number, cells in body])
    if min(values.shape) < 2:
        raise InputError(f"{path} holds a single column of numbers. Save a row for each view or bin.")
    top, left = _is_scale(values[0, 1:], values[1, 1:]), _is_scale(values[1:, 0], values[1:, 1])
    if not is_numeral(corner) and not top:
        to_numbers([corner, *body[0][1][1:]], mark, f"{path}, line {body[0][0]}")
    # A corner cell that is no number shows that the first column holds labels, even or not.
    left = left or not is_numeral(corner)
    if top:
        bare.labels[1] = values[0, int(left) :]
        bare.notes.append("the first row counts evenly, so it was read as labels")
    if left:
        bare.labels[0] = values[int(top) :, 0]
        bare.notes.append("the first column was read as labels")
    bare.values = values[int(top) :, int(left) :]
    return bare

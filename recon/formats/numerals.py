"""Numbers as people and programs spell them: decimal commas, digit groups, 1.5*^-3, 1D2, 3/4."""

import re
from pathlib import Path

from recon.core.errors import InputError

_SPACES = "[ '\u2019\xa0\u202f\u2009]"
_EXPONENT = r"(?:`[\d.]*)?(?:(?:[eEdD]|\*\^)([-+]?\d+))?"
_SPECIAL = re.compile(r"(?i)[-+]?(nan|inf|infinity)")
_PLAIN = re.compile(r"[-+\d.eE\t]*")
_FRACTION = re.compile(r"([-+]?\d{1,300})/([1-9]\d{0,300})")
_NUMERAL = {
    mark: re.compile(
        rf"([-+]?)([1-9]\d{{0,2}}(?:(?:[{group}]|{_SPACES})\d{{3}})+|\d*)(?:[{mark}](\d*))?{_EXPONENT}"
    )
    for mark, group in (".,", ",.")
}


def _number(cell: str, mark: str) -> float | None:
    cell = cell.replace("\u2212", "-").removeprefix("'")
    if (match := _NUMERAL[mark].fullmatch(cell)) and (match[2] or match[3]):
        whole = re.sub(r"\D", "", match[2])
        return float(f"{match[1]}0{whole}.{match[3] or 0}e{match[4] or 0}")
    if match := _FRACTION.fullmatch(cell):
        return int(match[1]) / int(match[2])
    return float(cell) if _SPECIAL.fullmatch(cell) else None


def is_numeral(cell: str) -> bool:
    return _number(cell, ".") is not None or _number(cell, ",") is not None


def decimal_mark(cells: list[str], separator: str | None, path: Path) -> str:
    """The mark that some cell proves. A table of only such cells as 1,234 proves none."""
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            readings = {mark: value for mark in ".," if (value := _number(cell, mark)) is not None}
            if len(readings) == 1:
                return next(iter(readings))
            doubtful = doubtful or (cell if readings else None)
    # Where the decimal mark is a comma, spreadsheets separate by semicolons or tabs.
    whole = any(cell.isdecimal() for cell in cells)
    if doubtful and ("," in doubtful or (separator in (";", "\t") and whole)):
        raise InputError(
            f"In {path}, {doubtful} may have a decimal mark or a thousands separator. "
            "Say which the decimal mark is, with --decimal . or --decimal ,"
        )
    return "."


def to_numbers(cells: list[str], mark: str, place: str) -> list[float]:
    if mark == "." and _PLAIN.fullmatch("\t".join(cells)):
        try:
            return [float(cell) for cell in cells]
        except ValueError:
            pass
    numbers = []
    for column, cell in enumerate(cells, 1):
        if not cell:
            raise InputError(f"{place}: value {column} of {len(cells)} is missing. Is the row truncated?")
        if (number := _number(cell, mark)) is None:
            raise InputError(f"{place}: value {column}, {cell[:30]!r}, is not a number.")
        numbers.append(number)
    return numbers

"""A table as LaTeX for booktabs, to \\input into a thesis."""

import functools
import math
import numbers
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import pandas as pd

_ESCAPES = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    # After the end of a row, these would be read as its arguments.
    "[": "{[}", "]": "{]}", "*": "{*}",
    "\N{PRIME}": "$'$", "\N{EN DASH}": "--", "\N{MINUS SIGN}": "$-$", "\N{ALMOST EQUAL TO}": r"$\approx$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$", "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{INFINITY}": r"$\infty$",
    "\N{SCRIPT SMALL L}": r"$\ell$", "\N{NABLA}": r"$\nabla$", "\N{INCREMENT}": r"$\Delta$",
}  # fmt: skip
_NAMING = ("method", "minus", "measure", "factor")  # columns that tell rows apart, besides the settings
_SPREADS = {"_sd": "SD", "_se": "SE"}
# Greek letters for which TeX has no command.
_LIKE_LATIN = {
    "Alpha": "A", "Beta": "B", "Epsilon": "E", "Zeta": "Z", "Eta": "H", "Iota": "I", "Kappa": "K",
    "Mu": "M", "Nu": "N", "Omicron": "O", "Rho": "P", "Tau": "T", "Chi": "X", "omicron": "o",
}  # fmt: skip
_COMMAND = re.compile(r"\\[a-zA-Z]+")
_MOST_ROWS_ON_A_PAGE, _MOST_ROWS = 35, 5000
# In points, for the class `article` at 10 pt.
_PAGE_WIDTH = 345


class _Fit(NamedTuple):
    """How tightly a table is set."""

    letter: float  # its width
    gap: float  # between columns
    longest_line: int  # in letters, of a cell that holds text
    stacks_spreads: bool = False


_LOOSE, _SMALL, _STACKED = _Fit(5, 12, 24), _Fit(4.3, 6, 24), _Fit(4.3, 6, 12, stacks_spreads=True)


class Wording(Protocol):
    def heading(self, column: str) -> str: ...

    def cell(self, column: str, text: str) -> str: ...


class Typeset(str):
    """A cell that is LaTeX already."""


def _letter(mark: str) -> str:
    """pdfLaTeX knows Latin letters with accents, and little else."""
    if mark in _ESCAPES or mark.isascii():
        return _ESCAPES.get(mark, mark)
    name = (
        unicodedata.name(mark, "").replace("MICRO SIGN", "GREEK SMALL LETTER MU").replace("LAMDA", "LAMBDA")
    )
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", name):
        word = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
        return _LIKE_LATIN.get(word, f"$\\{word}$")
    if name.startswith(("SUPERSCRIPT", "SUBSCRIPT")):
        plain = unicodedata.normalize("NFKC", mark).replace("\N{MINUS SIGN}", "-")
        return f"${'^' if 'SUPER' in name else '_'}{{{plain}}}$"
    return mark


@functools.lru_cache(maxsize=4096)
def escaped(text: str) -> str:
    return "".join(map(_letter, " ".join(text.split()))).replace("$$", "${}$")


def _number(value: float, exact: bool = False) -> str:
    """Three digits; or, of a setting, all that it has."""
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    text = f"{value:.3g}"
    if float(value).is_integer() and (abs(value) < 1e4 or (exact and float(text) != value)):
        return str(int(value))
    text = f"{value:.12g}" if exact and float(text) != value else text
    return re.sub(r"^1\\times", "", re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", text))


def with_spread(mean: float, spread: float) -> str:
    """Both to the spread's second digit."""
    if not 0 < spread < math.inf or not math.isfinite(mean):
        return _number(mean)
    digits = 1 - math.floor(math.log10(spread))
    if not 0 <= digits <= 6:
        return rf"{_number(mean)} \pm {_number(spread)}"
    return rf"{mean:.{digits}f} \pm {spread:.{digits}f}"


def _lines(text: str, letters: int) -> list[str]:
    if len(text) <= letters:
        return [text]
    return textwrap.wrap(text, letters, break_long_words=False, break_on_hyphens=False) or [""]


def _letters(text: str) -> float:
    """About how wide it is printed."""
    plain = _COMMAND.sub("xx", text.replace(r"\mathbf", "")) if "\\" in text else text
    narrow, capitals = sum(map(plain.count, " .,il")), sum(map(str.isupper, plain))
    return len(plain) - sum(map(plain.count, "${}^")) + (capitals - narrow) / 2


def _stacked(lines: list[str], side: str, level: str) -> str:
    if not lines[1:]:
        return lines[0]
    return rf"\begin{{tabular}}[{level}]{{@{{}}{side}@{{}}}}" + r"\\ ".join(lines) + r"\end{tabular}"


class _Column(NamedTuple):
    side: str
    cells: list[str]  # the heading first
    width: float


def _column(heading: str, cells: list[str], fit: _Fit) -> _Column:
    side = "r" if any(text.startswith("$") and text.endswith("$") for text in cells) else "l"

    def lines_of(text: str) -> list[str]:
        mean, plus_minus, spread = text.partition(r" \pm ")
        if side == "r":
            return [f"{mean}$", rf"$\pm {spread}"] if fit.stacks_spreads and plus_minus else [text]
        return _lines(text, fit.longest_line)

    body = list(map(lines_of, cells))
    letters = max((_letters(line) for lines in body for line in lines), default=0)
    head = [heading] if fit is _LOOSE else _lines(heading, max(int(letters), fit.longest_line - 10))
    texts = [_stacked(head, side, "b"), *(_stacked(lines, side, "t") for lines in body)]
    return _Column(side, texts, fit.letter * max(letters, *map(_letters, head)) + fit.gap)


def _blocks(keys: list[_Column], values: list[_Column]) -> list[list[_Column]]:
    """As many tables as it takes to fit the page's width. Each repeats the columns that name the rows."""
    found = [keys + values[:1]]
    for column in values[1:]:
        if sum(one.width for one in (*found[-1], column)) > _PAGE_WIDTH:
            found.append([*keys])
        found[-1].append(column)
    return found


def _tabular(columns: list[_Column], kind: str, fit: _Fit) -> list[str]:
    head, *body = (" & ".join(row) + r" \\" for row in zip(*(one.cells for one in columns), strict=True))
    body = [row + r" \addlinespace[3pt]" for row in body] if fit.stacks_spreads else body
    lines = [rf"\begin{{{kind}}}{{{''.join(one.side for one in columns)}}}", r"\toprule", head, r"\midrule"]
    return [*lines, *[r"\endhead"] * (kind == "longtable"), *body, r"\bottomrule", rf"\end{{{kind}}}"]


def as_latex(
    table: pd.DataFrame,
    wording: Wording | None = None,
    footnotes: Sequence[str] = (),
    kept: Sequence[str] = (),
) -> str:
    """A mean and its spread share a column. Columns that never vary are named in a comment instead.

    The `footnotes` are LaTeX already. The `kept` columns are shown whatever they hold.
    """
    spreads = {name: name + end for name in map(str, table) for end in _SPREADS if name + end in table}
    names = list(map(str, table))
    keys = names[: names.index("stage")] if "stage" in names else []  # the settings, in a study's table

    def cell(name: str, row: dict[Any, Any]) -> str:
        if pd.isna(value := row[name]) or value == "":
            return ""
        if isinstance(value, Typeset):
            return value
        if name == "warnings":
            return f"({notes.setdefault(value, len(notes) + 1)})"
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            spread = row[spreads[name]] if name in spreads else 0
            return f"${_number(float(value), True) if name in keys else with_spread(float(value), spread)}$"
        return escaped(wording.cell(name, str(value)) if wording else str(value))

    def heading(name: str) -> str:
        kind = rf" $\pm$ {_SPREADS[spreads[name][-3:]]}" if name in spreads else ""
        return escaped(wording.heading(name) if wording else name.replace("_", " ")) + kind

    notes: dict[str, int] = {}
    rows = table.head(_MOST_ROWS).to_dict("records")
    if len(table) > _MOST_ROWS:
        footnotes = [
            *footnotes,
            f"These are the first {_MOST_ROWS} of {len(table)} rows. The CSV file has all.",
        ]
    cells = {
        name: [cell(name, row) for row in rows] for name in map(str, table) if name not in spreads.values()
    }
    constant = {
        name: column[0] for name, column in cells.items() if (rows[1:] or kept) and len(set(column)) == 1
    }
    shown = [
        name
        for name in cells
        if name in kept
        or ((name not in constant or (len(constant) == len(cells) and not kept)) and any(cells[name]))
    ]
    remarks = [f"{heading(name)}: {text}" for name, text in constant.items() if text and name not in shown]
    remarks += ["SD is the standard deviation, and SE the standard error of the value."] * bool(spreads)
    # Columns that are compared with one another should stay in one table, even at two lines a row.
    for fit in (_LOOSE, _SMALL, *[_STACKED] * bool(kept)):
        columns = {name: _column(heading(name), cells[name], fit) for name in shown}
        if sum(one.width for one in columns.values()) <= _PAGE_WIDTH:
            break
    long = len(rows) * (2 if fit is _STACKED else 1) > _MOST_ROWS_ON_A_PAGE
    kind, packages = ("longtable", "booktabs,longtable") if long else ("tabular", "booktabs")
    lines = [rf"% Needs \usepackage{{{packages}}}.", *(f"% {remark}" for remark in remarks)]
    lines += [r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"] * (fit is not _LOOSE)
    naming = [
        name
        for name in shown
        if name in (*keys, "stage") or name in _NAMING or (not keys and name == shown[0] and name not in kept)
    ]
    values = [columns[name] for name in shown if name not in naming]
    for k, block in enumerate(_blocks([columns[name] for name in naming], values) if shown else ()):
        lines += [*[r"\par\medskip"] * bool(k), *[r"\noindent"] * (not long), *_tabular(block, kind, fit)]
    lines += [r"\par\endgroup"] * (fit is not _LOOSE)
    marks = {text: f"({number})" if "warnings" in shown else "Warning:" for text, number in notes.items()}
    lines += [rf"\par{{\footnotesize\noindent {mark} {escaped(text)}\par}}" for text, mark in marks.items()]
    lines += [rf"\par{{\footnotesize\noindent {note}\par}}" for note in footnotes]
    return "\n".join(lines) + "\n"

"""A table as a LaTeX tabular for booktabs, to \\input into a thesis."""

import math
import numbers
import re
from typing import Any, Protocol

import pandas as pd

_ESCAPES = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    # After the end of a row, these would be read as its arguments.
    "[": "{[}", "]": "{]}", "*": "{*}",
    "\N{PRIME}": "$'$", "\N{EN DASH}": "--",
}  # fmt: skip
_SPREADS = ("_sd", "_se")


class Wording(Protocol):
    def heading(self, column: str) -> str: ...

    def cell(self, column: str, text: str) -> str: ...


def escaped(text: str) -> str:
    return "".join(_ESCAPES.get(mark, mark) for mark in " ".join(text.split()))


def _number(value: float) -> str:
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    if float(value).is_integer() and abs(value) < 1e4:
        return str(int(value))
    text = f"{value:.3g}"
    return re.sub(r"^1\\times", "", re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", text))


def _with_spread(mean: float, spread: float) -> str:
    """Both to the spread's second digit."""
    if not 0 < spread < math.inf or not math.isfinite(mean):
        return _number(mean)
    digits = 1 - math.floor(math.log10(spread))
    if not 0 <= digits <= 6:
        return rf"{_number(mean)} \pm {_number(spread)}"
    return rf"{mean:.{digits}f} \pm {spread:.{digits}f}"


def as_latex(table: pd.DataFrame, wording: Wording | None = None) -> str:
    """A mean and its spread share a column. Columns that never vary are named in a comment instead."""
    spreads = {name: name + end for name in map(str, table) for end in _SPREADS if name + end in table}

    def cell(name: str, row: dict[Any, Any]) -> str:
        if pd.isna(value := row[name]):
            return ""
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return f"${_with_spread(float(value), row[spreads[name]] if name in spreads else 0)}$"
        return escaped(wording.cell(name, str(value)) if wording else str(value))

    def heading(name: str) -> str:
        return escaped(wording.heading(name) if wording else name.replace("_", " "))

    rows = table.to_dict("records")
    cells = {
        name: [cell(name, row) for row in rows] for name in map(str, table) if name not in spreads.values()
    }
    constant = {name: column[0] for name, column in cells.items() if len(rows) > 1 and len(set(column)) == 1}
    shown = [
        name
        for name in cells
        if (name not in constant or len(constant) == len(cells)) and (any(cells[name]) or not rows)
    ]
    notes = [f"% {heading(name)}: {text}" for name, text in constant.items() if text and name not in shown]
    alignment = "".join("r" if any(text.startswith("$") for text in cells[name]) else "l" for name in shown)
    body = [" & ".join(cells[name][k] for name in shown) + r" \\" for k in range(len(rows))]
    lines = [r"% Needs \usepackage{booktabs}.", *notes, rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    lines += [" & ".join(map(heading, shown)) + r" \\", r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"

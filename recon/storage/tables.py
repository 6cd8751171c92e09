"""Tables as CSV, Markdown, HTML and LaTeX. In each, text stays text."""

import csv
import html
import io
import numbers
import re
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from recon.storage.atomic import write_text
from recon.storage.latex import Wording, as_latex

_STYLE = (
    ".recon{font:14px sans-serif;border-collapse:collapse}"
    ".recon td,.recon th{padding:3px 9px;text-align:left;border-bottom:1px solid #ccc}"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _text(value: Any, digits: int) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return (
            str(int(float(value)))
            if float(value).is_integer() and abs(float(value)) < 1e15
            else f"{value:.{digits}g}"
        )
    return str(value)


def rows_of_text(table: pd.DataFrame, digits: int) -> list[list[str]]:
    return [
        [_text(value, digits) for value in row] for row in [table.columns, *table.itertuples(index=False)]
    ]


def _not_a_formula(cell: str) -> str:
    return f"'{cell}" if cell.startswith(tuple("=+-@\t\r")) and not _NUMBER.fullmatch(cell) else cell


def as_csv(table: pd.DataFrame) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(_not_a_formula, row) for row in rows_of_text(table, 6)
    )
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def as_markdown(table: pd.DataFrame) -> str:
    def escaped(cell: str) -> str:
        return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(cell.split()))

    head, *body = ([escaped(cell) for cell in row] for row in rows_of_text(table, 3))
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *body])


def html_table(table: pd.DataFrame) -> str:
    head, *body = rows_of_text(table, 3)
    lines = [
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in [("th", head), *(("td", row) for row in body)]
    ]
    return "\n".join([f"<style>{_STYLE}</style>", '<table class="recon">', *lines, "</table>"])


def as_html(table: pd.DataFrame) -> str:
    return f'<!doctype html>\n<meta charset="utf-8">\n{html_table(table)}\n'


def read_csv(path: str | Path) -> pd.DataFrame:
    """Only an empty cell is missing: "none" and "NA" are text."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""], encoding="utf-8-sig")


def save(table: pd.DataFrame, *paths: str | Path, wording: Wording | None = None) -> None:
    """`wording` is for LaTeX, which people read and programs do not."""
    writers = {
        ".csv": as_csv,
        ".md": as_markdown,
        ".html": as_html,
        ".tex": partial(as_latex, wording=wording),
    }
    for path in map(Path, paths):
        write_text(path, writers[path.suffix](table))  # type: ignore[operator]

"""Tables as CSV, Markdown, HTML and LaTeX. In each, text stays text."""

import functools
import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from recon.storage.atomic import write_text
from recon.storage.cells import KEY, csv_cell, text_of_cell
from recon.storage.latex import Wording, as_latex

_STYLE = (
    ".recon{font:14px sans-serif;border-collapse:collapse}"
    ".recon td,.recon th{padding:3px 9px;text-align:left;border-bottom:1px solid #ccc}"
)
_LAST_SETTING = "stage"  # In a sweep's tables, the columns before this hold the settings of the row.


def as_text(
    table: pd.DataFrame, digits: int, exact: int = 0, guard: Callable[[str], str] = str
) -> pd.DataFrame:
    """Every cell as text, with numbers rounded to `digits` in all but the first `exact` columns.

    The `guard` changes each text that a format would misread.
    """

    def texts(column: pd.Series, digits: int | None) -> list[str]:
        # By type too, since true equals 1. Most columns have few different values.
        text = functools.lru_cache(None, typed=True)(lambda value: guard(text_of_cell(value, digits)))
        return [
            text(value) if is_there else ""
            for value, is_there in zip(column.tolist(), column.notna().tolist(), strict=True)
        ]

    columns = [texts(column, None if k < exact else digits) for k, (_, column) in enumerate(table.items())]
    return pd.DataFrame(dict(enumerate(columns)), dtype=object).set_axis(
        [guard(str(name)) for name in table], axis=1
    )


def as_csv(table: pd.DataFrame) -> str:
    """Settings are exact, so that each row says which it is."""
    exact = list(table).index(_LAST_SETTING) if _LAST_SETTING in table else 0
    cells = as_text(table, 6, exact, csv_cell)
    text = cells.to_csv(index=False, lineterminator="\n")
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return text if text.isascii() else "\ufeff" + text


def as_markdown(table: pd.DataFrame) -> str:
    def escaped(cell: str) -> str:
        return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(cell.split()))

    cells = as_text(table, 3, guard=escaped)
    # pandas would pad each column to its longest warning.
    rows = [list(cells), ["---"] * cells.shape[1], *cells.values]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def as_html(table: pd.DataFrame) -> str:
    body = as_text(table, 3).to_html(index=False, border=0, classes="recon")
    return f'<!doctype html>\n<meta charset="utf-8">\n<style>{_STYLE}</style>\n{body}\n'


def read_csv(path: str | Path) -> pd.DataFrame:
    """Only an empty cell is missing: "none" and "NA" are text."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""], encoding="utf-8-sig")


def save(table: pd.DataFrame, *paths: str | Path, wording: Wording | None = None) -> None:
    """Write the table in the format of each path.

    Only CSV has the rows' keys, and only LaTeX the `wording`.
    """
    writers = {
        ".csv": as_csv,
        ".md": as_markdown,
        ".html": as_html,
        ".tex": functools.partial(as_latex, wording=wording),
    }
    for path in map(Path, paths):
        shown = table if path.suffix == ".csv" else table.drop(columns=KEY, errors="ignore")
        write_text(path, writers[path.suffix](shown))  # type: ignore[operator]

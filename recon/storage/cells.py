"""The text of one cell of a table. Importing this does not load pandas."""

import numbers

from recon.core.settings import NUMBER

KEY = "key"  # the column by which a later run finds a row


def text_of_cell(value: object, digits: int | None) -> str:
    """Without `digits`, a number has as many as are needed to read it back exactly."""
    if not isinstance(value, float | numbers.Real) or isinstance(value, bool):
        return str(value)
    if float(value).is_integer() and abs(float(value)) < 1e15:
        return str(int(float(value)))
    rounded = f"{value:.{digits or 6}g}"
    return (
        rounded
        if digits or float(rounded) == value
        else repr(value if isinstance(value, int) else float(value))
    )


def csv_cell(text: str) -> str:
    """A spreadsheet does not take it for a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r")) and not NUMBER.fullmatch(text) else text

"""Text from files, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import re
from pathlib import Path

from recon.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    for first, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_bytes = raw[first:400:2]
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    # One stray byte must not garble the rest.
    beyond_ascii = re.sub(r"[\0-\x7f]+", "", raw.decode("utf-8", "replace"))
    return "utf-8" if beyond_ascii.count("\ufffd") <= len(beyond_ascii) / 2 else "cp1252"


def decoded(raw: bytes) -> str:
    """With every line ending as a newline. Bytes that are not Unicode are read as Windows-1252."""
    text = raw.decode(_encoding(raw), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def read_text(path: Path, limit: float, words_matter: bool = False) -> str:
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path} is past the limit of {limit / 1e6:g} MB for a text file of its kind.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    # No language of Windows-1252 has such runs of accents, and a guess at another would garble names.
    if words_matter and _encoding(raw) == "cp1252" and re.search(rb"[\x80-\xff]{4}", raw):
        raise InputError(f"{path} is in an encoding that cannot be told. Save it as UTF-8.")
    text = decoded(raw)
    if "\0" in text:
        raise InputError(f"{path} holds binary data, not text. Check its extension.")
    return text

"""Text from files, in whichever encoding an editor or a spreadsheet saved them."""

import re
from pathlib import Path

from recon.core.errors import InputError

# A few accented letters are too little to tell further code pages apart.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def decoded(raw: bytes, path: Path) -> str:
    """The text of bytes from this file, with every line ending as a newline."""
    import chardet

    encoding = chardet.detect(raw, include_encodings=_ENCODINGS, max_bytes=10**7)["encoding"]
    if not encoding:
        raise InputError(f"{path} holds binary data, not text. Check its extension.")
    return re.sub(r"\r\n?", "\n", raw.decode(encoding, "replace")).replace("\ufeff", "")


def read_text(path: Path, limit: float, words_matter: bool = False) -> str:
    """The text of a file of at most `limit` bytes. If `words_matter`, garbled words are refused."""
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path} is past the limit of {limit / 1e6:g} MB for a text file of its kind.")
        text = decoded(path.read_bytes().removesuffix(b"\x1a"), path)  # DOS ends a file with that byte.
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if words_matter and re.search("[¡-ÿ]{4}|\ufffd", text):
        raise InputError(f"{path} is not in Unicode or Windows-1252. Save it as UTF-8.")
    return text

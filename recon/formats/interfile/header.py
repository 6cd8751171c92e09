"""The keys of an Interfile header, and the numbers in the data file that it names."""

import math
import re
from pathlib import Path, PureWindowsPath

import numpy as np

from recon.core.errors import InputError
from recon.formats.reading import require_size
from recon.storage.decoding import read_text

PIXEL = "scaling factor (mm/pixel) [{}]"
_SLOPES = (
    "image scaling factor [1]",
    "NUD/rescale slope",
    "rescale slope",
    "data rescale slope",
    "quantification units",
)
_INTERCEPTS = ("NUD/rescale intercept", "rescale intercept", "data rescale offset")
_NUMBER_FORMATS = {
    "float": ("f", [4, 8]),
    "shortfloat": ("f", [4]),
    "longfloat": ("f", [8]),
    "signedinteger": ("i", [1, 2, 4, 8]),
    "unsignedinteger": ("u", [1, 2, 4, 8]),
}


def _plain(words: str) -> str:
    """Case, spaces, underscores and exclamation marks carry no meaning."""
    return re.sub(r"[\s_!]", "", words.lower()).replace("center", "centre")


class Header:
    """A key may recur, as it does for each head of a camera."""

    def __init__(self, path: Path) -> None:
        text = read_text(path, 10e6)
        if not re.search(r"(?im)^\s*!?\s*interfile\s*:=", text):
            raise InputError(f"{path} is not an Interfile header: it lacks the line '!INTERFILE :='.")
        self.path = path
        self._values: dict[str, list[str]] = {}
        extensions: dict[str, list[str]] = {}
        kind = text[:2000].lower()
        for line in re.sub(r"\\[ \t]*\n", "", text).split("\n"):
            # SIMIND keeps its energy window in comments, and its own keys in those that begin with ";#".
            extended = re.match(r";#|;(?=energy window)" if "simind" in kind else ";#", line := line.strip())
            key, separator, value = (
                line[extended.end() if extended else 0 :].partition(";")[0].partition(":=")
            )
            if _plain(key) == "endofinterfile":
                break
            if separator and value.strip():
                (extensions if extended else self._values).setdefault(_plain(key), []).append(value.strip())
        self._values = extensions | self._values

    def texts(self, key: str) -> list[str]:
        return self._values.get(_plain(key), [])

    def word(self, key: str, default: str = "") -> str:
        return _plain(next(iter(self.texts(key)), default))

    def numbers(self, key: str) -> list[float]:
        """All of them, from a list in braces or from a recurring key."""
        found = []
        for text in self.texts(key):
            for item in text.strip("{} ").split(",") if "{" in text else [text.replace(",", ".")]:
                try:
                    found.append(float(item.replace("\u2212", "-")))
                except ValueError:
                    found.append(math.nan)
                if not abs(found[-1]) < 1e30:
                    raise InputError(f"In {self.path}, '{key}' must be a number, not {text[:40]!r}.")
        return found

    def numbers_if_any(self, key: str) -> list[float]:
        """For a key that the image does not depend on, or that may hold words."""
        try:
            return self.numbers(key)
        except InputError:
            return []

    def number(self, key: str, default: float | None = None) -> float:
        found = next(iter(self.numbers(key)), default)
        if found is None:
            raise InputError(f"{self.path} lacks the key '{key}'.")
        return found

    def positive(self, key: str, default: float | None = None) -> float:
        if (value := self.number(key, default)) <= 0:
            raise InputError(f"In {self.path}, '{key}' must be positive, not {value:g}.")
        return value

    def count(self, key: str, default: int | None = None) -> int:
        if (value := self.positive(key, default)) % 1:
            raise InputError(f"In {self.path}, '{key}' must be a whole number, not {value:g}.")
        return int(value)

    def _dtype(self) -> np.dtype:
        name = self.word("number format", "unsigned integer")
        kind, widths = _NUMBER_FORMATS.get(name, ("", []))
        width = self.count("number of bytes per pixel", widths[0] if kind == "f" else None)
        order = {"littleendian": "<", "bigendian": ">"}.get(self.word("imagedata byte order", "bigendian"))
        if width not in widths:
            raise InputError(
                f"{self.path} has the number format '{name}' of {width} bytes, which is not read."
            )
        if order is None:
            raise InputError(f"In {self.path}, 'imagedata byte order' must be LITTLEENDIAN or BIGENDIAN.")
        return np.dtype(f"{order}{kind}{width}")

    def data_file(self) -> Path:
        if not (names := self.texts("name of data file")):
            raise InputError(f"{self.path} lacks the key 'name of data file'.")
        # A header that was moved with its data may still hold the old folder.
        for file in (self.path.parent / names[0], self.path.parent / PureWindowsPath(names[0]).name):
            if file.is_file() and file.samefile(self.path):
                raise InputError(
                    f"{self.path} names itself as its data file: it is a template, and the data are missing."
                )
            if file.is_file():
                return file
        raise InputError(
            f"The data file {names[0]} is missing. {self.path} names it: put it beside the header."
        )

    def _shares_its_file(self, offset: float, length: int, present: int) -> bool:
        """STIR's converter writes all windows to one file, and a header with an offset for each."""
        keys = ("data offset in bytes", "number of energy windows", "energy window lower level [1]")
        stated = self.texts(keys[0]) and (offset > 0 or any(map(self.texts, keys[1:])))
        return bool(stated) and offset >= 0 and not offset % length and not present % length

    def data(self, *shape: int, notes: list[str] | None = None) -> np.ndarray:
        count, dtype, file = require_size(shape, self.path), self._dtype(), self.data_file()
        if self.count("number of time frames", 1) > 1:
            raise InputError(f"{self.path} holds several time frames. Save each as a scan of its own.")
        offset = 2048 * self.number("data starting block", 0)
        offset = self.number("data offset in bytes [1]", self.number("data offset in bytes", offset))
        stated, present = offset + count * dtype.itemsize, file.stat().st_size
        if (
            stated < present
            and self._shares_its_file(offset, count * dtype.itemsize, present)
            and notes is not None
        ):
            notes.append(
                f"the data file holds {present / (stated - offset):.0f} windows; the header's "
                "offset chose one"
            )
        elif stated != present or offset < 0:
            raise InputError(
                f"The sizes in {self.path} disagree with its data: they call for {stated:.0f} bytes, and "
                f"{file.name} has {present}{', so it may be truncated' if present < stated else ''}."
            )
        values = np.fromfile(file, dtype, count, offset=int(offset)).reshape(shape)
        slopes = set(self.numbers(_SLOPES[0]) or next(filter(None, map(self.numbers_if_any, _SLOPES)), [1]))
        if len(slopes) > 1:
            raise InputError(
                f"{self.path} scales each plane differently. Save it with the number format float."
            )
        slope, intercept = slopes.pop(), next(filter(None, map(self.numbers, _INTERCEPTS)), [0])[0]
        return values if (slope, intercept) == (1, 0) else values * slope + intercept

"""Lists of slices as people type them."""

import re

from recon.core.errors import InputError


def slice_indices(text: str | None, count: int, name: str) -> list[int]:
    """From "3", "10-19" (both ends included), "10:20" (as in Python) or a list of those."""
    if text is None:
        return list(range(count))
    chosen: set[int] = set()
    for part in text.replace(" ", "").split(","):
        if match := re.fullmatch(r"(\d{1,9})(?:[-\u2013](\d{1,9}))?", part):
            run = range(int(match[1]), int(match[2] or match[1]) + 1)
        elif match := re.fullmatch(r"(\d{0,9}):(\d{0,9})(?::([1-9]\d{0,8}))?", part):
            run = range(int(match[1] or 0), int(match[2] or count), int(match[3] or 1))
        else:
            run = range(0)
        if not run or run[-1] >= count:
            raise InputError(
                f"{name} must choose among the slices 0-{count - 1}, as in 3,10-19, not {text!r}."
            )
        chosen.update(run)
    return sorted(chosen)


def ranges(indices: list[int]) -> str:
    """The reverse of `slice_indices`."""
    starts = [index for index in indices if index - 1 not in indices]
    ends = [index for index in indices if index + 1 not in indices]
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))

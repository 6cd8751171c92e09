"""Warn of doubtful data. A caller may collect its own warnings, and never gets those of another thread."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

from recon.core.errors import DataWarning
from recon.core.paths import PACKAGE

_COLLECTED: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


def warn(message: str) -> None:
    if (found := _COLLECTED.get()) is None:
        warnings.warn(message, DataWarning, stacklevel=_first_level_outside())
    elif message not in found:
        found.append(message)


def _first_level_outside() -> int:
    frame, level = sys._getframe(1), 1
    # Our decorators put frames of contextlib's between ours.
    while frame.f_back and frame.f_code.co_filename.startswith((str(PACKAGE), contextlib.__file__)):
        frame, level = frame.f_back, level + 1
    return level


@contextlib.contextmanager
def collected() -> Iterator[list[str]]:
    token = _COLLECTED.set(found := list[str]())
    try:
        yield found
    finally:
        _COLLECTED.reset(token)

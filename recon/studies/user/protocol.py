"""What a job, a user's process and the tasks that it is sent know of one another."""

import contextlib
from collections.abc import Hashable
from typing import Literal, NamedTuple


class Message(NamedTuple):
    """From a user's process. A call of their function lasts from "calling" to "called"."""

    kind: Literal["calling", "called", "done", "refused", "failed"]
    content: object = None


class Host:
    """What a task knows of the process that it runs in. This one does nothing, as for a program."""

    def is_first(self, kind: Hashable) -> bool:
        """Whether no call of this kind has come before. Such calls differ only in their data."""
        return False

    def calling(self) -> contextlib.AbstractContextManager[None]:
        """Around one call, to which the timeout applies."""
        return contextlib.nullcontext()


class CallError(Exception):
    """The user's code raised the exception that is this one's cause."""


def summary_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".partition("\n")[0].removesuffix(": ")

"""Have a user's function do a task in the process of its file, which lasts until `closing` ends it."""

import contextlib
import itertools
import multiprocessing
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

from recon.core.errors import InputError
from recon.core.paths import PACKAGE
from recon.studies.user import watching, worker
from recon.studies.user.children import Child
from recon.studies.user.protocol import Host, Message
from recon.studies.user.reads import Reads

Result = TypeVar("Result")
Task = Callable[[Callable, Host], Result]  # It gets the user's function, and must be fit to pickle.

_SECONDS_BETWEEN_LOOKS, _SECONDS_TO_END = 0.5, 10


def short_name(reference: str) -> str:
    return reference.rpartition("/")[2].rpartition(">:")[2]


class _Process(Child):
    def __init__(self, place: str) -> None:
        super().__init__()
        self._connection, theirs = multiprocessing.Pipe()
        python = [sys.executable, "-P", "-u", "-m", worker.__name__]  # A crash would lose buffered output.
        self._crash = self.folder / "crash"
        with theirs:
            self.start([*python, str(theirs.fileno()), str(self._crash), place], keep=[theirs.fileno()])
        self._lines = self.journal.open("rb")
        self._is_loaded = False
        self.top_file: str | None = None  # of the package, if the place is a module

    def _message(self, name: str, timeout: float | None, is_quiet: bool) -> Message:
        deadline = time.monotonic() + (timeout or float("inf"))
        with contextlib.suppress(EOFError, OSError):
            # Its own children may keep the connection open after it has crashed.
            while self.process.poll() is None or self._connection.poll():
                if self._connection.poll(min(_SECONDS_BETWEEN_LOOKS, max(deadline - time.monotonic(), 0))):
                    return self._connection.recv()
                if timeout and time.monotonic() >= deadline:
                    raise self.stopped(name, timeout)
                if not is_quiet:
                    self.pass_on_output()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_SECONDS_TO_END)
        self.kill()
        raise self.error(f"{name} {self.ending()}", self._place_of_crash())

    def _place_of_crash(self) -> str:
        """The user's part of the traceback that Python leaves as it dies."""
        text = self._crash.read_text(errors="replace") if self._crash.exists() else ""
        lines = text.partition("Current thread")[2].partition("\n\n")[0].splitlines()[1:]
        theirs = list(itertools.takewhile(lambda line: str(PACKAGE / "studies") not in line, lines))
        return "\n".join(["It was at (most recent call first):", *theirs]) if theirs else ""

    def _answer(self, name: str, timeout: float | None, is_quiet: bool) -> object:
        message = self._message(name, None, is_quiet)
        while message.kind in ("calling", "called"):
            message = self._message(name, timeout if message.kind == "calling" else None, is_quiet)
        if not is_quiet:
            self.pass_on_output()
        if message.kind == "failed":
            summary, traceback = cast(tuple[str, str], message.content)
            raise self.error(f"{name} failed with {summary}", traceback)
        if message.kind == "refused":
            raise InputError(str(message.content))
        return message.content

    def ask(self, reference: str, task: Task, timeout: float | None, reads: Reads | None) -> object:
        name, is_quiet = short_name(reference), reads is None
        try:
            if not self._is_loaded:
                self.top_file = cast(str | None, self._answer(f"Loading {name}", None, is_quiet))
                self._is_loaded = True
            with contextlib.suppress(OSError):  # If it has ended, the answer says how.
                self._connection.send_bytes(pickle.dumps((reference.rpartition(":")[2], task)))
            return self._answer(name, timeout, is_quiet)
        finally:
            if reads:
                reads.take(watching.new_lines(self._lines))

    def hang_up(self) -> None:
        self._connection.close()

    def close(self, is_urgent: bool) -> None:
        """It may have files to finish as it exits."""
        self.hang_up()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(0 if is_urgent else _SECONDS_TO_END)
        if self.process.poll() is None:
            self.kill()
        self._lines.close()
        self.remove_files()


_running: dict[str, _Process] = {}


def start(reference: str) -> _Process:
    """If it is started early, it imports the user's file while we do other work."""
    place = reference.rpartition(":")[0]
    if place not in _running:
        _running[place] = _Process(place)
    return _running[place]


def ask(
    reference: str, task: Task[Result], timeout: float | None = None, reads: Reads | None = None
) -> Result:
    """With `reads`, those learn what it has read, and what it prints goes to our output."""
    process = start(reference)
    try:
        return cast(Result, process.ask(reference, task, timeout, reads))
    except BaseException as error:
        _running.pop(reference.rpartition(":")[0]).close(is_urgent=not isinstance(error, InputError))
        raise


@contextlib.contextmanager
def closing() -> Iterator[None]:
    try:
        yield
    finally:
        for process in _running.values():
            process.hang_up()
        while _running:
            _running.popitem()[1].close(is_urgent=False)

"""A process of a user's that a job has started: what it prints, how it ends, and how it is stopped."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path

from recon.core.errors import InputError
from recon.core.processes import kill_with_children
from recon.studies.user import watching

_LAST_LINES, _LONGEST_LINE = 20, 300
_INDENT = "    "  # so that no line of theirs is taken for one of ours

# Signals from outside, and the exit statuses of a shell whose program got one.
_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGXCPU)
_KILLED = (*(-one for one in _SIGNALS), *(128 + one for one in _SIGNALS))


class KilledError(InputError):
    """A user's process ran out of memory or was killed, so the same call may succeed another time."""


class Child:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="recon-", ignore_cleanup_errors=True)
        self.folder = Path(self._folder.name)
        self.journal, self._output = self.folder / "journal", self.folder / "printed"
        self.journal.touch()
        self._passed_on = 0  # bytes of its output
        self._last_lines: list[str] = []
        self._is_overdue = False

    def start(self, words: Sequence[str], folder: str | None = None, keep: Sequence[int] = ()) -> None:
        """In our process group, so that whatever stops the job stops it too."""
        with self._output.open("ab") as output:
            self.process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=folder,
                env=os.environ | {watching.JOURNAL: str(self.journal)},
                pass_fds=keep,
            )

    def printed(self) -> str:
        """Since this was last asked."""
        with self._output.open("rb") as output:
            output.seek(self._passed_on)
            text = output.read().decode(errors="replace")
            self._passed_on = output.tell()
        self._last_lines = [*self._last_lines, *filter(str.strip, text.splitlines())][-_LAST_LINES:]
        return text

    def pass_on_output(self) -> None:
        """To the job's log."""
        if text := self.printed():
            print(textwrap.indent("\n".join(text.splitlines()), _INDENT), file=sys.stdout, flush=True)

    def error(self, what: str, traceback: str = "") -> InputError:
        """Says `what` went wrong, with the end of what it printed."""
        self.printed()
        shown = [_INDENT + line[:_LONGEST_LINE] for line in self._last_lines]
        heading = ["The end of what it printed:"] if shown else []
        is_killed = "MemoryError" in what or (self.process.poll() in _KILLED and not self._is_overdue)
        return (KilledError if is_killed else InputError)(
            "\n".join([what, *heading, *shown, traceback]).rstrip()
        )

    def stopped(self, name: str, timeout: float) -> InputError:
        """Kill it at its timeout, and return the error that says so."""
        self._is_overdue = True
        self.kill()
        return self.error(f"{name} was stopped at its timeout of {timeout:g} s.")

    def ending(self) -> str:
        """How it ended, in words that follow its name."""
        code = self.process.wait()
        if code >= 0:
            return f"ended with the exit status {code}."
        if code == -signal.SIGKILL:
            return "was killed (SIGKILL), most likely for lack of memory."
        names = {one.value: one.name for one in signal.Signals}
        return f"was ended by the signal {names.get(-code, -code)} ({signal.strsignal(-code)})."

    def kill(self) -> None:
        """With all that it started. If it has crashed, only their environment tells which those are."""
        import psutil

        if self.process.poll() is None:
            kill_with_children(self.process.pid)
        for one in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if one.environ().get(watching.JOURNAL) == str(self.journal):
                    one.kill()
        self.process.wait()

    def remove_files(self) -> None:
        self._folder.cleanup()

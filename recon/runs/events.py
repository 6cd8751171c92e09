"""What happens in a run of Snakemake, as logger_plugin.py reports it, and what a person is told of it."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

TOLD = "Note: "  # starts a line of a job's log that is shown at the end
_LOG_LINES = 60
Kind = Literal["started", "planned", "progress", "job", "job failed", "refused", "error", "warning", "note"]


class Event(NamedTuple):
    kind: Kind
    text: str = ""
    rule: str = ""
    logs: Sequence[str] = ()
    done: int = 0
    total: int = 0


class Account(NamedTuple):
    """Of a run that has ended."""

    code: int
    events: list[Event]
    log: Path  # with all that Snakemake printed

    def of_kind(self, kind: Kind) -> list[Event]:
        return [event for event in self.events if event.kind == kind]

    def texts(self, kind: Kind) -> list[str]:
        return list(dict.fromkeys(event.text.strip() for event in self.of_kind(kind)))


@contextlib.contextmanager
def progress() -> Iterator[Callable[[Event], None]]:
    """Yield what takes each event: it passes on warnings, and in a terminal moves a bar."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Planning", total=None)

        def take(event: Event) -> None:
            if event.kind == "warning":
                print(f"Warning: {event.text}", file=sys.stderr)
            elif event.kind in ("planned", "progress"):
                bar.update(task, description="Jobs", completed=event.done, total=event.total)

        yield take


def _lines(path: Path) -> list[str]:
    with contextlib.suppress(OSError):
        return path.read_text(encoding="utf-8", errors="replace").splitlines()
    return []


def told(account: Account, folder: Path) -> list[str]:
    lines = (line for job in account.of_kind("job") for name in job.logs for line in _lines(folder / name))
    return list(dict.fromkeys(line.removeprefix(TOLD) for line in lines if line.startswith(TOLD)))


def failure(account: Account, folder: Path) -> list[str]:
    """The failed jobs' words, from their logs; or else Snakemake's."""
    said = account.texts("refused")
    for path in dict.fromkeys(
        folder / name for job in account.of_kind("job failed") for name in job.logs[:1]
    ):
        lines = _lines(path)
        if any(line.startswith(("Error:", "Traceback")) for line in lines):  # as runs/job.py writes them
            said += [*lines[:_LOG_LINES], f"({'The rest is in' if lines[_LOG_LINES:] else 'From'} {path})"]
    errors = "\n".join(account.texts("error")).splitlines()[:12]
    # Without any event, Snakemake did not get as far as its logger.
    return said or errors or [line for line in _lines(account.log) if line.strip()][-1:]

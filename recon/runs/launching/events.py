"""What happens in a run of Snakemake, as logger_plugin.py reports it, and what a person is told of it."""

import contextlib
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

TOLD = "Note: "  # starts a line of a job's log that is shown at the end
WARNING = "Warning: "
SETTINGS = Path(".snakemake", "settings.yaml")  # written as a run starts
_CAUSES_NAMED = 4
Kind = Literal[
    "started",
    "cause",
    "planned",
    "progress",
    "job",
    "job failed",
    "job done",
    "refused",
    "error",
    "warning",
    "note",
]


class Event(NamedTuple):
    kind: Kind
    text: str = ""
    rule: str = ""
    logs: Sequence[str] = ()
    done: int = 0
    total: int = 0
    job: int = -1
    submission: str = ""  # the scheduler's number for a job that failed


class Account(NamedTuple):
    """What happened in a run that has ended."""

    code: int
    events: list[Event]
    log: Path  # with all that Snakemake printed
    arguments: Sequence[str]

    def of_kind(self, kind: Kind) -> list[Event]:
        return [event for event in self.events if event.kind == kind]

    def texts(self, kind: Kind) -> list[str]:
        return list(dict.fromkeys(event.text.strip() for event in self.of_kind(kind)))


def _running_again(causes: Counter[str]) -> str:
    told = [
        f"{cause} ({count} {'job' if count == 1 else 'jobs'})"
        for cause, count in causes.most_common(_CAUSES_NAMED)
    ]
    return f"Running again, because {'; '.join(told)}."


@contextlib.contextmanager
def progress() -> Iterator[Callable[[Event], None]]:
    """Yield what takes each event: it passes on warnings, and in a terminal moves a bar."""
    from recon.core.progress import bar  # Every job imports this module, and has no use for rich.

    causes = Counter[str]()
    with bar("Planning") as show:

        def take(event: Event) -> None:
            if event.kind == "warning":
                print(f"{WARNING}{event.text.strip()}", file=sys.stderr)
            elif event.kind == "cause":
                causes[event.text] += 1
            elif event.kind in ("planned", "progress"):
                if causes:
                    print(_running_again(causes), flush=True)
                    causes.clear()
                show("Jobs", event.done, event.total)

        yield take


def is_of_this_run(path: Path, folder: Path) -> bool:
    """Whether it was written since `recon` last started Snakemake in that folder."""
    return path.exists() and path.stat().st_mtime >= (folder / SETTINGS).stat().st_mtime


def lines_of(path: Path) -> list[str]:
    with contextlib.suppress(OSError):
        return path.read_text(encoding="utf-8", errors="replace").splitlines()
    return []


def told(account: Account, folder: Path) -> list[str]:
    lines = (line for job in account.of_kind("job") for name in job.logs for line in lines_of(folder / name))
    return list(dict.fromkeys(line.removeprefix(TOLD) for line in lines if line.startswith(TOLD)))


def print_warnings(account: Account, folder: Path) -> None:
    """Those that the run's jobs have left in their logs."""
    for line in told(account, folder):
        if line.startswith(WARNING):
            print(line, file=sys.stderr)

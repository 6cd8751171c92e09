"""Read what Snakemake prints, for the little that a person needs of it."""

import contextlib
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_LOG_LINES = 60
_CAUSE = re.compile(r"\s*(Error:|\w+(Error|Exception)\b|No rule|Missing|.*: error:)")


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield what takes each line: it passes on warnings, and in a terminal moves a bar."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Planning", total=None)

        def take(line: str) -> None:
            if line.startswith("Warning: "):
                print(line, end="", file=sys.stderr)
            elif total := re.fullmatch(r"total +(\d+)\s*", line):
                bar.update(task, description="Jobs", total=int(total[1]))
            elif done := re.match(r"(\d+) of (\d+) steps", line):
                bar.update(task, completed=int(done[1]), total=int(done[2]))

        yield take


def ran_jobs(text: str) -> bool:
    return bool(re.search(r"(?m)^\d+ of \d+ steps", text))


def failure(text: str, folder: Path) -> list[str]:
    """The failed jobs' own words, from their logs; or else Snakemake's."""
    blocks = re.findall(r"(?m)^Error in (?:rule|group) .*\n((?:[ \t].*\n)*)", text)
    logs = [name for block in blocks for name in re.findall(r"(?m)^\s+log: (.*?\.log)\b", block)]
    said = []
    for path in (folder / name for name in dict.fromkeys(logs)):
        with contextlib.suppress(OSError):
            lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
            if any(line.startswith(("Error:", "Traceback")) for line in lines):
                more = len(lines) > _LOG_LINES
                said += [*lines[:_LOG_LINES], f"({'The rest is in' if more else 'From'} {path})"]
    if said:
        return said
    lines = [line for line in text.splitlines() if line.strip()]
    ours = [line for line in lines if line.startswith("Error:")]
    first = next((index for index, line in enumerate(lines) if _CAUSE.match(line)), max(len(lines) - 5, 0))
    return list(dict.fromkeys(ours)) or lines[first : first + 12]

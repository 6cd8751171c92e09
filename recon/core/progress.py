"""A progress bar, for a terminal or a notebook. A log or a pipe gets none."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

# It takes what is under way, how many are done, and of how many.
Show = Callable[[str, int, int | None], None]

_SECONDS_BETWEEN_DRAWINGS = 0.2


@contextlib.contextmanager
def _in_notebook(progress: Progress) -> Iterator[Callable[[], None]]:
    """Yield what draws it again. Rich's own live display would need the package ipywidgets."""
    from IPython.display import display

    handle, due = display(progress, display_id=True), 0.0

    def draw() -> None:
        nonlocal due
        if time.monotonic() >= due or not progress.tasks[0].completed:
            handle.update(progress)
            due = time.monotonic() + _SECONDS_BETWEEN_DRAWINGS

    try:
        yield draw
    finally:
        handle.update(progress)


@contextlib.contextmanager
def bar(first: str) -> Iterator[Show]:
    columns = (*Progress.get_default_columns()[:3], MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    progress = Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty())
    task = progress.add_task(first, total=None)
    with contextlib.ExitStack() as stack:
        draw = stack.enter_context(_in_notebook(progress)) if console.is_jupyter else None
        # Not `disable`, with which rich 13 still prints an empty line, and cron would mail it.
        if not draw and sys.stderr.isatty():
            stack.enter_context(progress)

        def show(what: str, done: int, total: int | None) -> None:
            progress.update(task, description=what, completed=done, total=total)
            if draw:
                draw()

        yield show

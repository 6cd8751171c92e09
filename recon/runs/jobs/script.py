"""What every script of the workflow runs inside. Importing it is quick, since the job may be handed over."""

import contextlib
import gc
import signal
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from recon.core.errors import DamagedStoreError, InputError
from recon.runs.jobs import handover, usage
from recon.runs.launching.events import TOLD, WARNING

# A script imports this first. Searching its libraries for garbage would take a fifth of a light job's time.
gc.set_threshold(50_000)


def _message(error: Exception) -> str:
    if isinstance(error, DamagedStoreError):
        return f"The store {error.path} is damaged: {error.cause}. Run the same command again to rebuild it."
    return str(error)


def _killed(rule: str, number: int, log: Path) -> str:
    """Say so in the job's log, as it could not."""
    message = f"Error: A job of the rule {rule} was ended by a signal: {signal.strsignal(number)}."
    if number == signal.SIGKILL:
        message = (
            f"Error: A job of the rule {rule} was killed, most likely for lack of memory. "
            "Run fewer jobs at once with --cores, or on a cluster ask for more with "
            f"--set-resources {rule}:mem_mb=MEGABYTES."
        )
    with contextlib.suppress(OSError), log.open("a", encoding="utf-8") as file:
        print(message, file=file)
    return message


def tell(line: str) -> None:
    """For the person who started the run, and not just for the job's log."""
    print(TOLD + line)
    print(line, file=sys.__stderr__)


def warn(line: str) -> None:
    """`recon` shows it once, however many jobs say it."""
    tell(WARNING + line)


@contextlib.contextmanager
def logged(script_globals: dict[str, Any]) -> Iterator[Any]:
    """Yield the script's Snakemake job. Output goes to its log, and a failure to the terminal too.

    A script imports its libraries inside this, so that it need not wait for them before it is handed over.
    """
    snakemake = script_globals["snakemake"]
    if (code := handover.run_apart(sys.argv[0], may_hand_over=snakemake.threads == 1)) is not None:
        sys.exit(_killed(snakemake.rule, -code, Path(snakemake.log[0])) if code < 0 else code)
    from recon.runs.jobs.record import running
    from recon.studies.user import reads

    gc.freeze()
    try:
        with (
            Path(snakemake.log[0]).open("w", encoding="utf-8") as log,
            contextlib.redirect_stdout(log),
            contextlib.redirect_stderr(log),
        ):
            try:
                with running(snakemake).recorded():
                    yield snakemake
                print(usage.last_line(with_children=bool(reads.by_place)))
            except (InputError, OSError) as error:
                print("Error:", _message(error))
                raise
            except Exception:
                traceback.print_exc()
                raise
    except (InputError, OSError) as error:
        sys.exit(f"Error: {_message(error)}")
    gc.freeze()  # What is frozen is not searched at exit.

"""What every script of the workflow runs inside."""

import contextlib
import shlex
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from recon.errors import DamagedStoreError, InputError


def how_to_rebuild(error: DamagedStoreError) -> str:
    path = Path(str(error.path)).absolute()
    return (
        f"The store {path} is damaged: {error.cause}. "
        f"To rebuild it, run `rm -r {shlex.quote(str(path))}` and then the same command again."
    )


@contextlib.contextmanager
def logged(script_globals: dict[str, Any]) -> Iterator[Any]:
    """Yield the script's Snakemake job. Output goes to its log, and a failure to the terminal too."""
    snakemake = script_globals["snakemake"]
    try:
        with (
            Path(snakemake.log[0]).open("w", encoding="utf-8") as log,
            contextlib.redirect_stdout(log),
            contextlib.redirect_stderr(log),
        ):
            try:
                yield snakemake
            except (InputError, OSError) as error:
                print(error)
                raise
            except Exception:
                traceback.print_exc()
                raise
    except DamagedStoreError as error:
        sys.exit(f"Error: {how_to_rebuild(error)}")
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")

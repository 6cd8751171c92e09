"""What every script of the workflow runs inside."""

import contextlib
import gc
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from recon.core.errors import DamagedStoreError, InputError
from recon.runs import usage
from recon.runs.events import TOLD
from recon.runs.provenance import Records

# A script imports this first. Searching its libraries for garbage would take a fifth of a light job's time.
gc.set_threshold(50_000)


def how_to_rebuild(error: DamagedStoreError) -> str:
    return f"The store {error.path} is damaged: {error.cause}. Run the same command again to rebuild it."


def tell(line: str) -> None:
    """For the person who started the run, and not just for the job's log."""
    print(TOLD + line)
    print(line, file=sys.__stderr__)


@contextlib.contextmanager
def logged(script_globals: dict[str, Any]) -> Iterator[Any]:
    """Yield the script's Snakemake job. Output goes to its log, and a failure to the terminal too."""
    snakemake = script_globals["snakemake"]
    gc.freeze()
    try:
        with (
            Path(snakemake.log[0]).open("w", encoding="utf-8") as log,
            contextlib.redirect_stdout(log),
            contextlib.redirect_stderr(log),
        ):
            try:
                records = Records(snakemake.config["results"])
                recipe = records.recipe(snakemake.rule, dict(snakemake.params.items()), snakemake.input)
                yield snakemake
                if snakemake.output:
                    records.write(recipe, snakemake.output)
                print(usage.last_line())
            except (InputError, OSError) as error:
                print("Error:", how_to_rebuild(error) if isinstance(error, DamagedStoreError) else error)
                raise
            except Exception:
                traceback.print_exc()
                raise
    except DamagedStoreError as error:
        sys.exit(f"Error: {how_to_rebuild(error)}")
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")
    gc.freeze()  # and so not searched at exit

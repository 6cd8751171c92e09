"""The commands that run the workflow."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[
    list[Path] | None,
    typer.Option(
        "--configfile", metavar="FILE", help="Settings that replace the default ones. May be repeated."
    ),
]


def reproduce(
    context: typer.Context,
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where to work. It is made if need be.")],
    configfile: Config = None,
) -> None:
    """Make the paper's figures and tables under DIR/results.

    Targets and any other options go to Snakemake.

    \b
    Examples:
      recon reproduce paper
      recon reproduce paper report --cores 4
      recon reproduce trial convergence --configfile mine.yaml --dry-run
    """
    from recon.runs.launch import reproduce

    raise typer.Exit(reproduce(folder, configfile or [], context.args))


def scheduled(
    context: typer.Context,
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where the dated runs are kept.")],
    configfile: Config = None,
) -> None:
    """Run the workflow unattended, into a dated folder under DIR.

    An unfinished run is resumed. DIR/latest moves on success alone. The exit code is 1 on failure,
    3 on drift and 75 if another run is under way. Targets and any other options go to Snakemake.

    \b
    Example:
      recon scheduled ~/runs paper studies --configfile cluster.yaml --profile slurm
    """
    from recon.runs.schedule import run_unattended

    raise typer.Exit(run_unattended(folder, configfile or [], context.args))

"""The commands that run the workflow."""

import sys
from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[
    list[Path] | None,
    typer.Option(
        "--configfile",
        "--configfiles",
        metavar="FILE...",
        help="Settings that replace the default ones. Later files prevail.",
    ),
]


def one_config_a_flag(words: list[str]) -> list[str]:
    """Snakemake's `--configfile a.yaml b.yaml`, as typer takes it. A target may follow the files."""
    spelt: list[str] = []
    for word in words:
        listing = any(flag.startswith("--configfile") for flag in spelt[-2:-1] if "=" not in flag)
        listing = listing or any(flag.startswith(("--configfile=", "--configfiles=")) for flag in spelt[-1:])
        another = listing and not word.startswith("-") and word.lower().endswith((".yaml", ".yml", ".json"))
        spelt += ["--configfile", word] if another else [word]
    return spelt


def init(folder: Annotated[str, typer.Argument(metavar="DIR", help="It is made if need be.")]) -> None:
    """Write the configs to start from into DIR/config. Files that exist are kept.

    \b
    Example:
      recon init trial
      cd trial && recon reproduce . report --configfile config/tiny.yaml
    """
    from recon.runs.launching.launch import write_configs

    written = write_configs(folder)
    print(*(f"Wrote {path}" for path in written) if written else ["All the configs exist already."], sep="\n")
    print(f"In {folder}, try: recon reproduce . report --configfile config/tiny.yaml")


def reproduce(
    context: typer.Context,
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where to work. It is made if need be.")],
    configfile: Config = None,
) -> None:
    """Make the paper's figures and tables under DIR/results.

    --verbose shows all that Snakemake says. Targets and any other options go to Snakemake.

    \b
    Examples:
      recon reproduce paper
      recon reproduce paper report --cores 4
      recon reproduce trial convergence --configfile mine.yaml --dry-run
    """
    from recon.runs.launching.launch import reproduce

    raise typer.Exit(reproduce(folder, configfile or [], context.args))


def bundle(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where the study was run.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.zip", help="The archive to write.")],
    configfile: Config = None,
    with_scans: Annotated[
        bool, typer.Option("--with-scans", help="Pack your scans too. They may be a patient's.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace the archive if it exists.")] = False,
) -> None:
    """Pack a study that has been run, so that somebody else can compute it afresh and compare.

    \b
    Example:
      recon bundle . --configfile mine.yaml -o study.zip
    """
    from recon.runs.bundle import archive

    members, remarks, _ = archive.bundle(folder, configfile or [], output, with_scans, force)
    width = max(map(len, members))
    print(
        f"Wrote {output}, with:",
        *(f"  {name:<{width}}  {one.role}" for name, one in members.items()),
        sep="\n",
    )
    for line in remarks:
        print(f"Note: {line}", file=sys.stderr)


def scheduled(
    context: typer.Context,
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where the dated runs are kept.")],
    configfile: Config = None,
    keep: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Remove the runs before the newest N, except those still needed."
        ),
    ] = None,
) -> None:
    """Run the workflow unattended, into a dated folder under DIR.

    An unfinished run is resumed. DIR/latest points to the last good one. The exit code is 1 on failure,
    3 on drift and 75 if another run is under way. Targets and any other options go to Snakemake.

    \b
    Example:
      recon scheduled ~/runs paper studies --configfile cluster.yaml --profile slurm
    """
    from recon.runs.scheduled.schedule import run_unattended

    raise typer.Exit(run_unattended(folder, configfile or [], context.args, keep))


def accept(
    folder: Annotated[str, typer.Argument(metavar="RUNS", help="Where the dated runs are kept.")],
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="By default the newest, if that drifted.")
    ] = None,
) -> None:
    """Make a scheduled run the baseline, with which later runs are compared.

    \b
    Example:
      recon accept ~/runs 2027-01-31T020000Z
    """
    from recon.runs.scheduled.schedule import accept

    print(accept(folder, run))


def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="A run's folder, or a folder of results.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another.")],
) -> None:
    """Say which numbers moved from one run to another. The exit code is 3 if any did.

    \b
    Example:
      recon compare ~/runs/latest ~/runs/2027-01-31T020000Z
    """
    from recon.runs.comparison.two_runs import compare

    lines, has_moved = compare(first, second)
    print(*lines, sep="\n")
    raise typer.Exit(3 if has_moved else 0)

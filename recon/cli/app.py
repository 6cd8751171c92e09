"""Assemble the commands, and turn every expected failure into one line and an exit code."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from recon._version import __version__
from recon.cli import scan_commands, workflow_commands
from recon.core.errors import InputError


def _version(asked: bool) -> None:
    if asked:
        print(f"recon {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Analytic PET and SPECT reconstruction with splines. Research software, not a medical device.

    \b
    Examples:
      recon info input.hs
      recon spect input.hs --mu 0.15/cm -o image.zarr
      recon pet sinogram.csv --convention paper -o image.npy
      recon reproduce paper
    """


def command() -> Any:
    app = typer.Typer(
        add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_root)
    for name, text in scan_commands.HELP.items():
        app.command(name, help=text, cls=scan_commands.GroupedCommand)(scan_commands.command(name))
    passing_on = {"ignore_unknown_options": True, "allow_extra_args": True, "help_option_names": ["--help"]}
    app.command(context_settings=passing_on)(workflow_commands.reproduce)
    app.command(context_settings=passing_on)(workflow_commands.scheduled)
    for name in ("accept", "compare", "bundle", "init"):
        app.command()(getattr(workflow_commands, name))
    return typer.main.get_command(app)


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        # The process is ours. Sweeping the libraries' objects would take a fifth of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        given = workflow_commands.one_config_a_flag(list(sys.argv[1:] if arguments is None else arguments))
        sys.exit(command().main(given or ["--help"], "recon", standalone_mode=False) or 0)
    except KeyboardInterrupt:
        sys.exit(130)
    except typer.Abort as error:  # typer's name for an EOFError too
        if not isinstance(error.__context__, EOFError):
            sys.exit(130)
        message, code = f"A file is cut short: {error.__context__}", 1
    except InputError as error:
        message, code = str(error), 1
    except OSError as error:
        message, code = f"{error.strerror or error}: {error.filename or 'the output'}", 1
    except MemoryError:
        message, code = "This machine has too little memory. Choose fewer --slices, or a smaller --size.", 1
    except Exception as error:
        if not hasattr(error, "format_message"):  # typer's usage errors have no public base class
            raise
        message, code = error.format_message(), 2
    # One line, unless it quotes the traceback of a user's own function.
    print("Error:", message if " failed.\n" in message else " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(code)

"""The commands `recon pet`, `recon spect` and `recon info`."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from recon.formats.options import COMMON, TASKS, Flag, flag
from recon.formats.registry import extensions
from recon.scans.request import FLAGS, Request

HELP = {
    "pet": """Reconstruct a PET or transmission scan.

    \b
    Examples:
      recon pet sinogram.hs -o image.nii.gz
      recon pet sinogram.csv --convention paper --denoise none -o image.npy
      recon pet counts.tif --convention astra --arc 360 --air auto --centre auto -o mu.tif
    """,
    "spect": """Reconstruct a SPECT scan, correcting for attenuation.

    \b
    Examples:
      recon spect input.hs --mu 0.15/cm -o image.zarr
      recon spect scan.dcm --attenuation mu.hv -o image.nii.gz -o sheet.png
      recon spect scan.dcm --ct ct/ --scatter windows --collimator ge-lehr --sensitivity 72cps/MBq -o a.dcm
      recon spect cardiac.dcm --attenuation mu.nii --method osem --slices 20-40 -o heart.hv
    """,
    "info": """Say what a file holds, what had to be assumed, and what looks wrong.

    \b
    Examples:
      recon info input.hs
      recon info scan.dcm --attenuation mu.hv
    """,
}
_OUTPUT_HELP = f"Where to write: {' '.join(extensions(writing=True))}. May be repeated."


class GroupedCommand(TyperCommand):
    """Its help lists the options by task."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {task: [] for task in TASKS}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                sections[FLAGS[param.name].task if param.name in FLAGS else COMMON].append(record)
        for task, records in sections.items():
            if records:
                with formatter.section(task):
                    formatter.write_dl(records)


def _declared(name: str, declared: Flag, *aliases: str) -> Any:
    """The annotation from which typer makes the flag."""
    names = f"{flag(name)}/{flag('no_' + name)}" if declared.kind is bool else flag(name)
    aliases += ("--center",) if name == "centre" else ()
    return Annotated[
        declared.kind | None,
        typer.Option(names, *aliases, metavar=declared.metavar or None, help=declared.help),
    ]


def command(name: str) -> Callable[..., None]:
    """A function whose signature, from which typer makes the options, follows the table of options."""

    def run(output: list[str] | None = None, force: bool = False, **flags: Any) -> None:
        from recon.cli import scan_output

        if name == "info":
            scan_output.inform(Request.from_flags(None, flags))
        else:
            outputs = [Path(path).expanduser() for path in output or ()]
            scan_output.reconstruct(Request.from_flags(name, flags), outputs, force)

    kinds: dict[str, Any] = {
        "scan": Annotated[str, typer.Argument(metavar="FILE", help="The scan. For Interfile, its header.")]
    }
    if name != "info":
        kinds["output"] = _declared("output", Flag(COMMON, "FILE", _OUTPUT_HELP, list[str]), "-o")
        kinds["force"] = Annotated[bool, typer.Option("--force", help="Replace outputs that exist.")]
    kinds |= {key: _declared(key, one) for key, one in FLAGS.items() if one.for_info or name != "info"}
    defaults = {"scan": Parameter.empty, "force": False}
    run.__annotations__ = kinds
    run.__signature__ = Signature(  # type: ignore[attr-defined]
        [
            Parameter(key, Parameter.KEYWORD_ONLY, default=defaults.get(key), annotation=kinds[key])
            for key in kinds
        ]
    )
    return run

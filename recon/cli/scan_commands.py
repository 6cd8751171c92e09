"""The commands `recon pet`, `recon spect` and `recon info`."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from recon.scans.options import BY_TASK, OPTIONS, Option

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
_OUTPUT_HELP = "Where to write: .zarr .npy .nii .nii.gz .dcm .hv .tif .png. May be repeated."


class GroupedCommand(TyperCommand):
    """Its help lists the options by task."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        tasks = {option.name: task for task, options in BY_TASK.items() for option in options}
        sections: dict[str, list[tuple[str, str]]] = {task: [] for task in BY_TASK}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                sections[tasks.get(str(param.name), next(iter(BY_TASK)))].append(record)
        for task, records in sections.items():
            if records:
                with formatter.section(task):
                    formatter.write_dl(records)


def _declared(option: Option) -> Any:
    flag = "--" + option.name.replace("_", "-")
    names = [f"{flag}/--no-{flag[2:]}" if option.kind is bool else flag, *option.aliases]
    return Annotated[
        option.kind | None, typer.Option(*names, metavar=option.metavar or None, help=option.help)
    ]


def command(name: str) -> Callable[..., None]:
    """A function whose signature, from which typer makes the options, follows the table of options."""

    def run(output: list[str] | None = None, force: bool = False, **flags: Any) -> None:
        from recon.cli import scan_output
        from recon.scans.request import Request

        if name == "info":
            scan_output.inform(Request.from_flags(None, flags))
        else:
            outputs = [Path(path).expanduser() for path in output or ()]
            scan_output.reconstruct(Request.from_flags(name, flags), outputs, force)

    kinds: dict[str, Any] = {
        "scan": Annotated[str, typer.Argument(metavar="FILE", help="The scan. For Interfile, its header.")]
    }
    if name != "info":
        kinds["output"] = _declared(Option("output", list[str], "FILE", _OUTPUT_HELP, ("-o",)))
        kinds["force"] = Annotated[bool, typer.Option("--force", help="Replace outputs that exist.")]
    kinds |= {key: _declared(option) for key, option in OPTIONS.items() if option.for_info or name != "info"}
    defaults = {"scan": Parameter.empty, "force": False}
    run.__annotations__ = kinds
    run.__signature__ = Signature(  # type: ignore[attr-defined]
        [
            Parameter(key, Parameter.KEYWORD_ONLY, default=defaults.get(key), annotation=kinds[key])
            for key in kinds
        ]
    )
    return run

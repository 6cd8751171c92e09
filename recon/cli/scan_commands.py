"""The options of `recon pet`, `recon spect` and `recon info`. They are also the columns of scans.tsv."""

from pathlib import Path
from typing import Annotated, Any

import typer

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
      recon spect cardiac.dcm --attenuation mu.nii --method osem --slices 20-40 -o heart.hv
    """,
    "info": """Say what a file holds, what had to be assumed, and what looks wrong.

    \b
    Examples:
      recon info input.hs
      recon info scan.dcm --attenuation mu.hv
    """,
}
NOT_FOR_INFO = ("output", "force", "method", "size", "degree", "denoise", "iterations", "subsets", "window")


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


Text = str | None
Whole = int | None
Real = float | None


def run(
    context: typer.Context,
    scan: Annotated[str, typer.Argument(metavar="FILE", help="The scan. For Interfile, its header.")],
    output: Annotated[
        list[str] | None,
        _option(
            "FILE",
            "Where to write: .zarr .npy .nii .nii.gz .hv .tif .png. May be repeated.",
            "--output",
            "-o",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace outputs that exist.")] = False,
    method: Annotated[
        Text, _option("NAME", "spline (the default), paper, fbp, chang or osem.", "--method")
    ] = None,
    denoise: Annotated[Text, _option("HOW", "auto (the default), none, or a FWHM such as 8mm.")] = None,
    size: Annotated[Whole, _option("N", "Pixels a side. By default one for each bin.")] = None,
    slices: Annotated[Text, _option("LIST", "Counted from 0, such as 3,10-19. By default all.")] = None,
    degree: Annotated[Whole, _option("3|5", "Of the spline method's splines.")] = None,
    iterations: Annotated[Whole, _option("N", "For osem. By default 4.")] = None,
    subsets: Annotated[Whole, _option("N", "For osem. By default 8.")] = None,
    window: Annotated[Text, _option("NAME", "For fbp and chang: ramp, shepp-logan or hann.")] = None,
    mu: Annotated[Text, _option("VALUE", "Uniform attenuation inside the body, such as 0.15/cm.")] = None,
    outline_slices: Annotated[Text, _option("LIST", "For --mu: take one outline from these slices.")] = None,
    outline_radius: Annotated[
        Text, _option("LENGTH", "For --mu: a circle (105mm) or an ellipse (150x110mm).")
    ] = None,
    attenuation: Annotated[Text, _option("FILE", "A map, or line integrals of the scan's shape.")] = None,
    map_unit: Annotated[Text, _option("UNIT", "Of the map's values: 1/cm or 1/mm.")] = None,
    map_pixel: Annotated[Text, _option("LENGTH", "The pixel size of a map that is a bare array.")] = None,
    map_align: Annotated[Text, _option("HOW", "Place the map by its coordinates, or at the centre.")] = None,
    map_variable: Annotated[Text, _option("NAME", "The array to take from the attenuation's file.")] = None,
    convention: Annotated[Text, _option("NAME", "Of a bare array: paper, skimage, matlab or astra.")] = None,
    layout: Annotated[Text, _option("AXES", "Of a bare array, such as views,slices,bins.")] = None,
    arc: Annotated[Real, _option("DEGREES", "Of a bare array. By default 360 for paper, else 180.")] = None,
    start: Annotated[
        Real, _option("DEGREES", "The first view's angle in a bare array. By default 0.")
    ] = None,
    direction: Annotated[Text, _option("ccw|cw", "Of a bare array's rotation. By default ccw.")] = None,
    endpoint: Annotated[
        bool | None,
        typer.Option(help="Whether a bare array's last view ends the arc. By default found from the data."),
    ] = None,
    bin_size: Annotated[Text, _option("LENGTH", "Such as 3.3mm.")] = None,
    centre: Annotated[
        Text, _option("BIN", "The axis's bin, counted from 0, or auto.", "--centre", "--center")
    ] = None,
    flip: Annotated[
        list[str] | None,
        _option("WHAT", "Mend a wrong geometry: side, direction, bins, map-x1 or map-x2. May be repeated."),
    ] = None,
    blank: Annotated[Text, _option("FILE", "The blank scan of transmission counts.")] = None,
    air: Annotated[Text, _option("LEVEL", "The level of transmission counts in air, or auto.")] = None,
    variable: Annotated[Text, _option("NAME", "The array to take from a file that has several.")] = None,
    energy_window: Annotated[Whole, _option("N", "The window to take, counted from 1.")] = None,
    decimal: Annotated[Text, _option("MARK", "A text file's decimal mark, where it is in doubt.")] = None,
) -> None:
    from recon.cli import scan_output
    from recon.scans.request import Request

    if context.info_name == "info":
        scan_output.inform(Request.from_flags(None, context.params))
    else:
        outputs = [Path(name).expanduser() for name in output or ()]
        scan_output.reconstruct(Request.from_flags(context.info_name, context.params), outputs, force)

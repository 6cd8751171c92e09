"""What a user may ask for a scan: the command line's options, which are also the columns of scans.tsv."""

from typing import Any, NamedTuple


class Option(NamedTuple):
    name: str
    kind: Any
    metavar: str
    help: str
    aliases: tuple[str, ...] = ()
    for_info: bool = True


def _setting(name: str, kind: Any, metavar: str, text: str) -> Option:
    """Of the reconstruction, which `recon info` does not run."""
    return Option(name, kind, metavar, text, for_info=False)


BY_TASK = {
    "Common options": [
        Option("mu", str, "VALUE", "Uniform attenuation inside the body, such as 0.15/cm."),
        Option("attenuation", str, "FILE", "A map, or line integrals of the scan's shape."),
        _setting(
            "method", str, "NAME", "spline (the default), weighted, osem, penalised, fbp, chang or paper."
        ),
        _setting("denoise", str, "HOW", "auto (the default), none, or a FWHM such as 8mm."),
        Option("slices", str, "LIST", "Counted from 0, such as 3,10-19. By default all."),
    ],
    "The image and the method": [
        _setting("size", int, "N", "Pixels a side. By default one for each bin."),
        _setting("degree", int, "3|5", "Of the spline method's splines."),
        _setting("iterations", int, "N", "For osem. By default 4."),
        _setting("subsets", int, "N", "For osem. By default 8."),
        _setting("window", str, "NAME", "For fbp and chang: ramp, shepp-logan or hann."),
        _setting("strength", float, "FACTOR", "For penalised: scales its smoothing. By default 1."),
        _setting("antialias", bool, "", "For PET by spline: fewer streaks and less ringing at edges."),
    ],
    "Measuring (SPECT)": [
        _setting(
            "regions", str, "FILE", "An image of whole numbers: gives each one's mean and sd. -o takes .csv."
        ),
        _setting(
            "value_per_count", float, "X", "For --regions: what one count is worth, if the data are scaled."
        ),
    ],
    "Attenuation": [
        Option("outline_slices", str, "LIST", "For --mu: take one outline from these slices."),
        Option("outline_radius", str, "LENGTH", "For --mu: a circle (105mm) or an ellipse (150x110mm)."),
        Option("map_unit", str, "UNIT", "Of the map's values: 1/cm or 1/mm."),
        Option("map_pixel", str, "LENGTH", "The pixel size of a map that is a bare array."),
        Option("map_align", str, "HOW", "Place the map by its coordinates, or at the centre."),
        Option("map_variable", str, "NAME", "The array to take from the attenuation's file."),
    ],
    "Bare arrays (.npy, .mat, .csv, TIFF, HDF5)": [
        Option("convention", str, "NAME", "The program that made it: paper, skimage, matlab or astra."),
        Option("layout", str, "AXES", "Such as views,slices,bins."),
        Option("bin_size", str, "LENGTH", "Such as 3.3mm."),
        Option("arc", float, "DEGREES", "By default 360 for paper, else 180."),
        Option("start", float, "DEGREES", "The first view's angle. By default 0."),
        Option("direction", str, "ccw|cw", "Of the rotation. By default ccw."),
        Option("endpoint", bool, "", "Whether the last view ends the arc. By default found from the data."),
        Option("variable", str, "NAME", "The array to take from a file that has several."),
        Option("decimal", str, "MARK", "A text file's decimal mark, where it is in doubt."),
    ],
    "What the file holds": [
        Option("energy_window", int, "N", "The window to take, counted from 1."),
        Option("blank", str, "FILE", "The blank scan of transmission counts."),
        Option("air", str, "LEVEL", "The level of transmission counts in air, or auto."),
    ],
    "Mending the geometry": [
        Option("centre", str, "BIN", "The axis's bin, counted from 0, or auto.", ("--center",)),
        Option("flip", list[str], "WHAT", "side, direction, bins, map-x1 or map-x2. May be repeated."),
    ],
}
OPTIONS = {option.name: option for options in BY_TASK.values() for option in options}

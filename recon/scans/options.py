"""What a user may ask for a scan: the command line's options, which are also the columns of scans.tsv."""

from typing import Any, NamedTuple

from recon import methods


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
        Option("ct", str, "FOLDER", "A CT for the attenuation: a DICOM series or file, a NIfTI or an NRRD."),
        _setting("method", str, "NAME", f"{methods.names_where(bool)}. By default chosen to suit the data."),
        _setting(
            "denoise",
            str,
            "HOW",
            "auto, none, or a FWHM such as 8mm. By default auto, unless a method is named.",
        ),
        Option("slices", str, "LIST", "Slices counted from 0, such as 3,10-19. By default all."),
        _setting(
            "ignore_checks", bool, "", "Go on with a warning where the input would be refused as wrong."
        ),
    ],
    "The image and the method": [
        _setting("size", int, "N", "Pixels a side. By default one for each bin."),
        _setting("degree", int, "3|5", "The degree of the spline method's splines."),
        _setting("identify", bool, "", "Let a .dcm belong to the patient and the study of a DICOM scan."),
    ],
    "The gamma camera": [
        _setting(
            "collimator",
            str,
            "NAME",
            "Such as siemens-lehr, hole=1.11mm,length=24mm or sigma0=1.5mm,slope=0.016.",
        ),
        _setting("radius", str, "LENGTH", "From the axis to the collimator's face, if the file lacks it."),
        Option(
            "scatter",
            str,
            "windows|none",
            "Estimate the scatter from the windows beside the photopeak, as --sensitivity does.",
        ),
        Option("energy", float, "KEV", "The photons' energy, in place of the file's."),
        _setting(
            "sensitivity",
            str,
            "VALUE",
            "One head's sensitivity, such as 90cps/MBq. The image is then in Bq/mL.",
        ),
        _setting("view_time", float, "SECONDS", "The duration of a frame, in place of the file's."),
        _setting(
            "half_life", str, "TIME", "Such as 6h, or a nuclide, or none. By default the file's nuclide's."
        ),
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
        _setting("overlay", bool, "", "Let the .png show the image over the map, in three planes."),
        Option("outline_slices", str, "LIST", "For --mu: take one outline from these slices."),
        Option("outline_radius", str, "LENGTH", "For --mu: a circle (105mm) or an ellipse (150x110mm)."),
        Option("map_unit", str, "UNIT", "The unit of the map's values: 1/cm, 1/mm or g/cm3."),
        Option("map_pixel", str, "LENGTH", "The pixel size of a map that is a bare array."),
        Option(
            "map_align", str, "HOW", "Place the map and the regions by their coordinates, or at the centre."
        ),
        Option("map_variable", str, "NAME", "The array to take from the attenuation's file."),
        Option("ct_series", int, "N", "The Series Number to take from the CT's folder."),
    ],
    "Bare arrays (.npy, .mat, .csv, TIFF, HDF5)": [
        Option("convention", str, "NAME", "The program that made it: paper, skimage, matlab or astra."),
        Option("layout", str, "AXES", "The order of the axes, such as views,slices,bins."),
        Option("bin_size", str, "LENGTH", "The width of a bin, such as 3.3mm, in place of the file's."),
        Option("arc", float, "DEGREES", "The angle covered. By default 360 for paper, else 180."),
        Option("start", float, "DEGREES", "The first view's angle. By default 0."),
        Option("direction", str, "ccw|cw", "The direction of rotation. By default ccw."),
        Option("endpoint", bool, "", "Whether the last view ends the arc. By default found from the data."),
        Option("variable", str, "NAME", "The array or NXtomo entry to take from a file that has several."),
        Option("decimal", str, "MARK", "A text file's decimal mark, where it is in doubt."),
    ],
    "What the file holds": [
        Option("energy_window", str, "N", "The window to take, counted from 1; or several, as in 1,4."),
        Option("gates", str, "sum|keep", "What to do with a gated scan's gates. By default sum."),
        Option("dialect", str, "NAME", "How Interfile's angles are meant: stir, standard or simind."),
        Option("blank", str, "FILE", "The blank scan of transmission counts."),
        Option("blank_variable", str, "NAME", "The array to take from the blank scan's file."),
        Option("air", str, "LEVEL", "The level of transmission counts in air, or auto."),
    ],
    "Fixing the geometry": [
        Option("centre", str, "BIN", "The axis's bin, counted from 0, or auto.", ("--center",)),
        Option(
            "flip", list[str], "WHAT", "side, direction, bins, map-x1, map-x2 or map-slices. May be repeated."
        ),
        Option("turn", float, "DEGREES", "Add this to every view's angle."),
        Option("map_turn", float, "DEGREES", "Turn the map anticlockwise, by right angles."),
        Option("map_shift", str, "X1,X2,SLICE", "Move the map to the left, front and feet, as in 10,-4,0mm."),
    ],
}


def _method_flag(flag: str, name: str) -> Option:
    option = methods.OPTIONS[name]
    allowed, takers = option.allowed, methods.names_where(lambda method: name in method.settings)
    text = f"For {takers}. {option.help}"
    if allowed.kind is not bool:
        default = allowed.word_for_none if option.default is None else option.default
        text += f" {allowed.description[0].upper()}{allowed.description[1:]}; by default {default}."
    return _setting(flag, allowed.kind, {int: "N", float: "X", bool: ""}.get(allowed.kind, "NAME"), text)


_TAKEN = {option.name for options in BY_TASK.values() for option in options}
_TAKEN |= {"name", "modality", "file", "scan", "output", "force", "help", "center"}
# The option that each flag sets. --start is a view's angle, so osem's start is --method-start.
METHOD_FLAGS = {f"method_{name}" if name in _TAKEN else name: name for name in methods.OPTIONS}
BY_TASK["The methods' options"] = [_method_flag(flag, name) for flag, name in METHOD_FLAGS.items()]
OPTIONS = {option.name: option for options in BY_TASK.values() for option in options}

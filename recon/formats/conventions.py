"""Give axes to a bare array, by the convention of the program that made it."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.geometry import TURN, are_radians
from recon.core.inputs import require_finite
from recon.core.units import parse_length
from recon.formats.reading import Bare, Options, centred, noted, overridden


class Convention(NamedTuple):
    layouts: dict[int, str]  # by the number of dimensions
    arc: float
    centre: Callable[[int], float]  # the index of the axis among so many bins


# All but the paper's measure s = x cos(a) + y sin(a), so that theta = a + 90 degrees and rho = -s.
CONVENTIONS = {
    "paper": Convention({2: "views,bins"}, 360, lambda bins: (bins - 1) / 2),
    "skimage": Convention({2: "bins,views"}, 180, lambda bins: bins // 2),
    "matlab": Convention({2: "bins,views"}, 180, lambda bins: (bins - 1) // 2),
    "astra": Convention({2: "views,bins", 3: "slices,views,bins"}, 180, lambda bins: (bins - 1) / 2),
}
_DIMS = {"slices": "slice", "views": "theta", "bins": "rho"}


def in_layout(values: np.ndarray, options: Options, path: Path) -> xr.DataArray:
    """With named dims, in the file's order."""
    given = re.split(r"[\s,]+", str(options.layout).strip()) if options.layout else None
    if values.ndim != len(given or ()):
        values = values.squeeze()
    if values.ndim not in (2, 3):
        raise InputError(
            f"{path} has the shape {values.shape}, but a sinogram has 2 dimensions and a stack 3."
        )
    usual = CONVENTIONS[options.convention or "paper"].layouts.get(values.ndim)
    if not (names := given or (usual and usual.split(","))):
        raise InputError(
            f"{path} has the shape {values.shape}, and does not say which axis is which. "
            "Name them in order with --layout, such as slices,views,bins or views,slices,bins."
        )
    if sorted(names) != sorted(list(_DIMS)[-values.ndim :]):
        raise InputError(
            f"--layout must name {', '.join(list(_DIMS)[-values.ndim :])} once each for the shape "
            f"{values.shape}, not {options.layout!r}."
        )
    return xr.DataArray(values, dims=[_DIMS[name] for name in names], name="sinogram")


def _stored_axis(bare: Bare, name: str, array: xr.DataArray, path: Path) -> np.ndarray | None:
    if name not in bare.axes:
        return None
    points = bare.axes[name].ravel()
    require_finite(points, f"variable {name} of {path}")
    if points.size != array.sizes[name]:
        raise InputError(
            f"{path} stores {points.size} values of {name}, but in the layout {array.dims} its array has "
            f"{array.sizes[name]}. Check --convention and --layout."
        )
    return points.astype(float)


def _in_radians(angles: np.ndarray, unit: str | None, array: xr.DataArray, notes: list[str]) -> np.ndarray:
    views = array.sum("slice") if "slice" in array.dims else array
    radians = unit.startswith("rad") if unit else are_radians(angles, views.transpose("theta", "rho").values)
    notes.append(f"the angles are those stored in the file, in {'radians' if radians else 'degrees'}")
    angles = angles if radians else np.deg2rad(angles)
    return angles % TURN if np.ptp(angles) > 2 * TURN else angles


def _stated_angles(bare: Bare, array: xr.DataArray, path: Path, notes: list[str]) -> np.ndarray | None:
    """In radians: from a variable, under a heading, or from labels that are angles and not just a count."""
    angles = bare.angles.get(array.dims.index("theta"), _stored_axis(bare, "theta", array, path))
    if angles is not None:
        require_finite(angles, f"list of angles in {path}")
        return _in_radians(angles, bare.angle_unit, array, notes)
    labels = bare.labels.get(array.dims.index("theta"))
    if labels is None or not np.isfinite(labels).all() or np.all(np.diff(labels) == 1):
        return None
    for angles in (np.deg2rad(labels), labels):
        if any(abs(np.ptp(angles) / arc - 1) < 1.2 / labels.size for arc in (math.pi, TURN)):
            notes.append("the angles are the table's labels")
            return np.linspace(angles[0], angles[-1], labels.size)
    return None


def sinogram(bare: Bare, options: Options, path: Path) -> tuple[xr.DataArray, bool]:
    """The labelled sinogram, and whether its angles were made up from the arc."""
    name = options.convention or "paper"
    convention, array, notes = CONVENTIONS[name], in_layout(bare.values, options, path), list(bare.notes)
    views, bins, paper = array.sizes["theta"], array.sizes["rho"], name == "paper"
    if options.convention is None:
        notes.append("no convention was given; the paper's was taken")
    given = [name for name in ("arc", "start", "direction") if getattr(options, name) is not None]
    if given and ("theta" in bare.axes or array.dims.index("theta") in bare.angles):
        array = overridden(array, given[0], "angles")
    angles = None if given else _stated_angles(bare, array, path, notes)
    made_up = angles is None
    if angles is None:
        arc, start, direction = options.arc or convention.arc, options.start or 0, options.direction or "ccw"
        angles = np.deg2rad(start + np.arange(views) * arc / views * (1 if direction == "ccw" else -1))
        notes.append(f"{views} views of {bins} bins, over {arc:g} degrees from {start:g}, {direction}")
    rho, unit = _stored_axis(bare, "rho", array, path) if paper else None, None
    if rho is not None and options.bin_size is not None:
        array = overridden(array, "bin_size", "positions of the bins")
    if rho is None:
        spacing, unit = (2 / (bins - 1), None) if paper else (-1.0, "pixel")
        rho = (np.arange(bins) - convention.centre(bins)) * spacing
        if options.bin_size is None:
            notes.append("the bins span -1 to 1" if paper else "lengths are in pixels")
    array = array.assign_coords(
        theta=("theta", angles if paper else angles + math.pi / 2, {"units": "rad"}),
        rho=("rho", rho, {"units": unit} if unit else {}),
    )
    if bare.thickness and "slice" in array.dims:
        array.coords["slice"] = ("slice", np.arange(array.sizes["slice"]) * bare.thickness, {"units": "mm"})
    return noted(array.transpose(..., "theta", "rho").assign_attrs(convention=name), *notes), made_up


def _slices_first(values: np.ndarray, options: Options, path: Path) -> np.ndarray:
    """MATLAB has the slices last, but Python writes its files too. Square slices tell which it is."""
    first, middle, last = values.shape
    if first != middle == last:
        return values
    from_matlab = path.suffix.lower() == ".mat" and first == middle != last
    if options.convention == "matlab" or from_matlab:
        return np.moveaxis(values, -1, 0)
    if first == middle != last or path.suffix.lower() == ".mat":
        doubts.report(
            Doubt.AMBIGUOUS,
            f"The array has the shape {values.shape}, and was read as {first} slices. If its slices come "
            "last, as in MATLAB, give the convention matlab.",
        )
    return values


def image(bare: Bare, options: Options, path: Path) -> xr.DataArray:
    """An array of rows and columns, or a stack of those, centred on the axis."""
    values = bare.values.squeeze()
    if values.ndim not in (2, 3):
        raise InputError(f"{path} has the shape {values.shape}, but an image has 2 dimensions and a stack 3.")
    values = _slices_first(values, options, path) if values.ndim == 3 else values
    for unused in ("layout", "arc", "start", "direction", "endpoint"):
        if getattr(options, unused) is not None:
            doubts.report(
                Doubt.NO_EFFECT,
                f"{unused} had no effect: it is for sinograms, and the file was read as an image.",
            )
    pixel, unit = parse_length(options.pixel_size, "The pixel size")
    name = options.convention or ("astra" if path.suffix.lower() in (".tif", ".tiff") else "paper")
    rows, columns = (
        centred(count, pixel) + ((count - 1) / 2 - CONVENTIONS[name].centre(count)) * pixel
        for count in values.shape[-2:]
    )
    attrs = {"units": unit} if unit else {}
    coords = {"x2": ("x2", rows if name == "paper" else -rows, attrs), "x1": ("x1", columns, attrs)}
    array = xr.DataArray(values, coords, ("slice", "x2", "x1")[-values.ndim :], "image")
    note = f"row 0 of the image is at the {'bottom' if name == 'paper' else 'top'}"
    return noted(array.assign_attrs({"attenuation_units": "1/cm"} if unit else {}), *bare.notes, note)

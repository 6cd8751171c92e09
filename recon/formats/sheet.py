"""A PNG contact sheet: slices on one grey scale, with a colour bar."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from recon.formats.writing import as_stack, step

MOST_PANELS = 64
_PITCH = 1.03  # of the panels, in panels


def _label(name: object, attrs: dict) -> str:
    return f"{name} ({attrs['units']})" if attrs.get("units") not in (None, "1") else str(name)


def _ticks(points: xr.DataArray) -> tuple[np.ndarray, list[str]]:
    """Round values, and where they lie across the first panel."""
    low, high = float(points[0]) - step(points) / 2, float(points[-1]) + step(points) / 2
    values = np.array([value for value in MaxNLocator(3).tick_values(low, high) if low <= value <= high])
    return (values - low) / (high - low), [f"{value:g}" for value in values.round(9)]


def _write_overlay(array: xr.DataArray, path: Path) -> None:
    """The image over its map, in three planes through its hottest place."""
    stack = as_stack(array, "A contact sheet")
    smooth = ndimage.gaussian_filter(stack.values, 1.5)
    middle = dict(zip(stack.dims, np.unravel_index(smooth.argmax(), smooth.shape), strict=True))
    top = max(float(stack.quantile(0.9995)), 1e-38)
    planes = [("slice", "transverse"), ("x2", "coronal"), ("x1", "sagittal")]
    figure = Figure((10.5 if len(stack) > 1 else 4.8, 3.4), layout="constrained")
    for axes, (across, name) in zip(
        figure.subplots(1, 3 if len(stack) > 1 else 1, squeeze=False)[0], planes, strict=False
    ):
        plane = stack.isel({across: middle[across]})
        rows, columns = (plane[dim] for dim in plane.dims)
        extent = [
            float(points[end]) + side * step(points) / 2
            for points in (columns, rows)
            for end, side in ((0, -1), (-1, 1))
        ]
        look: dict[str, Any] = {
            "extent": extent,
            "origin": "lower",
            "vmin": 0,
            "aspect": "equal" if rows.attrs.get("units") == columns.attrs.get("units") else "auto",
        }
        axes.imshow(plane["attenuation"], "gray", vmax=max(float(stack["attenuation"].max()), 1e-38), **look)
        picture = axes.imshow(
            plane, "hot", vmax=top, alpha=0.8 * np.clip(plane.values / top, 0, 1) ** 0.5, **look
        )
        axes.set(title=name, xlabel=_label(columns.name, columns.attrs), ylabel=_label(rows.name, rows.attrs))
        axes.set(adjustable="datalim", box_aspect=1, facecolor="black")
        if across != "slice":
            axes.invert_yaxis()  # the head on top
    figure.colorbar(ScalarMappable(picture.norm, "hot"), ax=figure.axes).set_label(
        _label("value", array.attrs), parse_math=False
    )
    figure.savefig(path, format="png", dpi=130, metadata={"Software": None})


def write(array: xr.DataArray, path: Path) -> None:
    if "attenuation" in array.coords:
        return _write_overlay(array, path)
    stack = as_stack(array, "A contact sheet", sinograms=True)
    _, rows, columns = stack.dims
    stack = stack.sortby([rows, columns])
    shown = np.unique(np.linspace(0, len(stack) - 1, min(len(stack), MOST_PANELS)).round().astype(int))
    across = math.ceil(math.sqrt(shown.size))
    down, side = math.ceil(shown.size / across), max(4.5 / across, 1.3)
    finite = stack.values[np.isfinite(stack.values)].astype(float) if np.isfinite(stack).any() else np.ones(1)
    # A few hot pixels must not turn everything else black.
    top = float(np.quantile(finite, 0.9995))
    top = top if 0 < top < 0.7 * finite.max() else max(float(finite.max()), 1e-38)
    numbers = stack["slice_index"].values if "slice_index" in stack.coords else np.arange(len(stack))

    figure = Figure((across * side + 1.7, down * side + 0.8), layout="compressed")
    axes = figure.subplots()
    for place, index in enumerate(shown):
        left, bottom = place % across * _PITCH, (down - 1 - place // across) * _PITCH
        extent = (left, left + 1, bottom, bottom + 1)
        picture = axes.imshow(stack.values[index], "gray", vmin=0, vmax=top, origin="lower", extent=extent)
        if "slice" in array.dims or len(stack) > 1:
            axes.text(
                left + 0.03, bottom + 0.97, str(np.atleast_1d(numbers)[index]), color="gold", size=8, va="top"
            )
    shape = float(np.ptp(stack[rows].values) / np.ptp(stack[columns].values)) if rows == "x2" else 1
    axes.set(
        xlim=(0, (across - 1) * _PITCH + 1), ylim=(0, (down - 1) * _PITCH + 1), frame_on=False, aspect=shape
    )
    axes.set_xticks(*_ticks(stack[columns]), size=8)
    axes.set_yticks(*_ticks(stack[rows]), size=8)
    axes.set_xlabel(_label(columns, stack[columns].attrs), parse_math=False, x=0.5 / across)
    axes.set_ylabel(_label(rows, stack[rows].attrs), parse_math=False, y=0.5 / down)
    beyond = {(0, 0): "neither", (1, 0): "min", (0, 1): "max", (1, 1): "both"}
    bar = figure.colorbar(picture, extend=beyond[int(finite.min() < 0), int(finite.max() > top)], aspect=30)
    bar.set_label(_label("value", array.attrs), parse_math=False)
    if shown.size < len(stack):
        axes.set_title(f"{shown.size} of {len(stack)} slices", size=10)
    figure.savefig(path, format="png", dpi=130, metadata={"Software": None})

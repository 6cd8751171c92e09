"""A PNG contact sheet: slices on one grey scale, with a colour bar."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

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


def write(array: xr.DataArray, path: Path) -> None:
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

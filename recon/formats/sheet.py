"""A PNG contact sheet: slices on one grey scale, with a colour bar."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from recon.formats.writing import as_stack, step

MOST_PANELS = 64


def _label(name: object, attrs: dict) -> str:
    return f"{name} ({attrs['units']})" if attrs.get("units") else str(name)


def _extent(points: xr.DataArray) -> tuple[float, float]:
    half = step(points) / 2
    return float(points[0]) - half, float(points[-1]) + half


def write(array: xr.DataArray, path: Path) -> None:
    stack = as_stack(array, "A contact sheet", sinograms=True)
    _, rows, columns = stack.dims
    stack = stack.sortby([rows, columns])
    shown = np.unique(np.linspace(0, len(stack) - 1, MOST_PANELS).round().astype(int))
    across = math.ceil(math.sqrt(shown.size))
    down, side = math.ceil(shown.size / across), max(4.5 / across, 1.3)
    figure = Figure((across * side + 1.6, down * side + 0.8), layout="compressed")
    panels = figure.subplots(down, across, squeeze=False)
    finite = stack.values[np.isfinite(stack.values)].astype(float) if np.isfinite(stack).any() else np.ones(1)
    # A few hot pixels must not turn everything else black.
    top = float(np.quantile(finite, 0.9995))
    top = top if 0 < top < 0.7 * finite.max() else max(finite.max(), np.finfo(np.float32).tiny)
    numbers = stack["slice_index"].values if "slice_index" in stack.coords else np.arange(len(stack))
    for panel in panels.flat[shown.size :]:
        panel.set_axis_off()
    for index, panel in zip(shown, panels.flat, strict=False):
        picture = panel.imshow(
            stack.values[index],
            "gray",
            vmin=0,
            vmax=top,
            origin="lower",
            extent=(*_extent(stack[columns]), *_extent(stack[rows])),
            aspect="equal" if rows == "x2" else "auto",
        )
        if "slice" in array.dims or len(stack) > 1:
            panel.text(0.03, 0.97, str(numbers[index]), color="gold", size=8, va="top", transform=panel.transAxes)
        if panel is panels[-1, 0]:
            panel.set_xlabel(_label(columns, stack[columns].attrs), parse_math=False)
            panel.set_ylabel(_label(rows, stack[rows].attrs), parse_math=False)
            panel.tick_params(labelsize=8)
        else:
            panel.set(xticks=[], yticks=[])
    beyond = {(0, 0): "neither", (1, 0): "min", (0, 1): "max", (1, 1): "both"}
    extend = beyond[int(finite.min() < 0), int(finite.max() > top)]
    bar = figure.colorbar(picture, ax=panels, extend=extend, shrink=0.8, aspect=30)
    bar.set_label(_label("value", array.attrs), parse_math=False)
    if shown.size < len(stack):
        figure.suptitle(f"{shown.size} of {len(stack)} slices", size=10)
    figure.savefig(path, format="png", dpi=130, metadata={"Software": None})

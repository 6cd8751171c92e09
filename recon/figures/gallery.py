"""A sweep's images: a column for each method, and a row for each of its other cells."""

import itertools
import textwrap
from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from recon.figures import style
from recon.studies import experiment, labels
from recon.studies.plan import Cell, Sweep


def _middle(image: xr.DataArray) -> xr.DataArray:
    return image.isel(slice=image.sizes["slice"] // 2) if "slice" in image.dims else image


def draw(sweep: Sweep, spec: Mapping[str, Any], given: Mapping[str, str]) -> Figure:
    dims = sweep.dims_and_stage | {dim: [value] for dim, value in spec.get("at", {}).items()}
    methods = dims.pop("method")
    rows = [dict(zip(dims, values, strict=True)) for values in itertools.product(*dims.values())]
    side = min((style.WIDTH - 1) / (len(methods) + 1), 1.8)
    figure, grid = style.grid_of(
        len(rows), len(methods) + 1, len(rows) * (side + 0.12) + 0.55, side * (len(methods) + 1) + 1
    )
    figure.get_layout_engine().set(w_pad=0.01, wspace=0.01)  # type: ignore[union-attr,call-arg]
    for row, place in zip(grid, rows, strict=True):
        cells: list[Cell] = [sweep.cell(place | {"method": name}) | {"realisations": 1} for name in methods]
        truth = _middle(experiment.truth_of(cells[0])[0])
        picture = style.show(row[0], truth, vmin=0, vmax=float(truth.max()))
        for axes, cell in zip(row[1:], cells, strict=True):
            image = experiment.images(cell, place["stage"])[0]
            style.show(axes, _middle(image), norm=picture.norm)
            error = experiment.truth_of(cell)[1].errors(image.values)["relative_l2"]
            axes.set_xlabel(f"{error:.2f}", size=8, labelpad=1)
        for axes in row:
            axes.set(xticks=[], yticks=[])
        named = [dim for dim in dims if dim != "stage" or sweep.stages[1:]]
        words = [textwrap.fill(labels.place(dim, place[dim]), int(side * 19)) for dim in named]
        row[0].set_ylabel(style.text("\n".join(words)), size=7)
        bar = figure.colorbar(picture, ax=list(row), pad=0.01, aspect=10, shrink=0.85)
        bar.set_label(style.axis_name("activity", truth), size=7)
    for axes, name in zip(grid[0], ["truth", *methods], strict=True):
        axes.set_title(style.text(textwrap.fill(labels.method(name, given), int(side * 17))), size=7)
    return figure

"""A sweep's images: a column for each method, and a row for each of its other cells."""

import itertools
import textwrap
from collections.abc import Mapping

import xarray as xr
from matplotlib.figure import Figure

from recon.figures import style
from recon.studies import labels
from recon.studies.experiment import Outcome
from recon.studies.plan import FigureSpec, Sweep


def _middle(image: xr.DataArray) -> xr.DataArray:
    return image.isel(slice=image.sizes["slice"] // 2) if "slice" in image.dims else image


def draw(sweep: Sweep, spec: FigureSpec, given: Mapping[str, str]) -> Figure:
    dims = sweep.dims_and_stage | {dim: [value] for dim, value in spec.get("at", {}).items()}
    methods = dims.pop("method")
    rows = [dict(zip(dims, values, strict=True)) for values in itertools.product(*dims.values())]
    side = min((style.WIDTH - 1) / (len(methods) + 1), 1.8)
    figure, grid = style.grid_of(
        len(rows), len(methods) + 1, len(rows) * (side + 0.12) + 0.55, side * (len(methods) + 1) + 1
    )
    figure.get_layout_engine().set(w_pad=0.01, wspace=0.01)  # type: ignore[union-attr,call-arg]
    for row, place in zip(grid, rows, strict=True):
        cells = [sweep.cell(place | {"method": name}).changed(realisations=1) for name in methods]
        outcomes = [Outcome(cell.at(place["stage"])) for cell in cells]
        truth = _middle(outcomes[0].truth)
        picture = style.show(row[0], truth, vmin=0, vmax=float(truth.max()))
        for axes, outcome in zip(row[1:], outcomes, strict=True):
            style.show(axes, _middle(outcome.images[0]), norm=picture.norm)
            error = outcome.measured("relative_l2")[0]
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

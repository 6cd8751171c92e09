"""A sweep's images: a column for each method, and a row for each of its other cells."""

import itertools
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from recon import simulate
from recon.figures import style
from recon.figures.sweeps import short
from recon.phantoms.catalogue import build
from recon.studies import experiment
from recon.studies.plan import Cell, Sweep, text_of


def draw(sweep: Sweep, spec: Mapping[str, Any]) -> Figure:
    dims = sweep.dims_and_stage | {dim: [value] for dim, value in spec.get("at", {}).items()}
    methods = dims.pop("method")
    rows = [dict(zip(dims, values, strict=True)) for values in itertools.product(*dims.values())]
    side = min((style.WIDTH - 1) / (len(methods) + 1), 1.8)
    figure, grid = style.grid_of(
        len(rows), len(methods) + 1, len(rows) * (side + 0.12) + 0.4, side * (len(methods) + 1) + 1
    )
    figure.get_layout_engine().set(w_pad=0.01, wspace=0.01)  # type: ignore[union-attr,call-arg]
    for row, labels in zip(grid, rows, strict=True):
        cells: list[Cell] = [sweep.cell(labels | {"method": name}) | {"realisations": 1} for name in methods]
        truth = simulate.image(build(cells[0]["phantom"]), cells[0]["size"] or cells[0]["bins"])
        picture = style.show(row[0], truth, vmin=0, vmax=float(truth.max()))
        for axes, cell in zip(row[1:], cells, strict=True):
            image = experiment.images(cell, labels["stage"])[0]
            style.show(axes, image, norm=picture.norm)
            error = experiment.judge_of(cell).errors(image.values)["relative_l2"]
            axes.set_xlabel(f"{error:.2f}", size=8, labelpad=1)
        for axes in row:
            axes.set(xticks=[], yticks=[])
        words = [f"{dim} {short(labels[dim] or text_of(labels[dim]))}" for dim in sweep.vary]
        row[0].set_ylabel(
            "\n".join([labels["phantom"], *words, *([labels["stage"]] * (len(dims["stage"]) > 1))]), size=8
        )
        figure.colorbar(picture, ax=list(row), label=truth.attrs["units"], pad=0.01, aspect=10, shrink=0.85)
    for axes, name in zip(grid[0], ["truth", *methods], strict=True):
        axes.set_title(name.replace("_", "\n"), size=8)
    return figure

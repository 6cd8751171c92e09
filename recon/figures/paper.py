"""The paper's Figures 3 to 8, its last experiment, and its method beside ours."""

import string
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from recon.core.geometry import Grid
from recon.figures import layout, style
from recon.studies.analyse import labels
from recon.studies.measures.ground_truth import relative_l2


def panels(images: Sequence[xr.DataArray]) -> Figure:
    """As the paper draws them: black for zero or less, white for each image's own maximum."""
    side = layout.WIDTH / max(len(images), 3)
    figure, (row,) = layout.grid_of(1, len(images), side + 0.25, side * len(images))
    for index, (axes, image) in enumerate(zip(row, images, strict=True)):
        style.show(axes, image, vmin=0, vmax=max(float(image.max()), 1e-300), interpolation="antialiased")
        axes.set(xticks=[], yticks=[], xlabel=f"({string.ascii_lowercase[index % 26]}) {_name(image)}")
    return figure


def _name(image: xr.DataArray) -> str:
    return labels.phantom(image.attrs["phantom"])


def error_of(image: xr.DataArray, truth: xr.DataArray) -> float:
    """Relative L2, within the disc."""
    return relative_l2(image.values, truth.values, Grid.across(1, truth.shape[-1]).disc)


def beside_the_truth(truths: Sequence[xr.DataArray], rows: Mapping[str, Sequence[xr.DataArray]]) -> Figure:
    """A column for each phantom, on a grey scale that holds its overshoots, and a row for each method."""
    side = min((layout.WIDTH - 0.5) / len(truths), 2.1)
    figure, grid = layout.grid_of(
        len(rows) + 1, len(truths), (len(rows) + 1) * side + 0.8, side * len(truths) + 0.5
    )
    for index, (column, truth) in enumerate(zip(grid.T, truths, strict=True)):
        shown = [truth, *(images[index] for images in rows.values())]
        white = max(float(truth.max()), *(float(image.quantile(0.998)) for image in shown))
        for axes, image in zip(column, shown, strict=True):
            picture = style.show(axes, image, vmin=0, vmax=white, interpolation="antialiased")
            axes.set(xticks=[], yticks=[])
            if image is not truth:
                words = f"error {labels.measured(error_of(image, truth))}"
                axes.text(0.03, 0.03, words, color="gold", size="small", transform=axes.transAxes)
        column[0].set_title(textwrap.fill(_name(truth), int(side * 14)))
        name = style.axis_name("activity", truth)
        figure.colorbar(
            picture, ax=list(column), location="bottom", label=name, pad=0.01, aspect=14, shrink=0.9
        )
    for axes, name in zip(grid[:, 0], ["truth", *rows], strict=True):
        axes.set_ylabel(textwrap.fill(name, int(side * 14)))
    return figure


def _profile(axes: Axes, truth: xr.DataArray, images: Mapping[str, xr.DataArray], row: int) -> None:
    axes.fill_between(truth["x1"], truth[row], color="0.85", linewidth=0, label="truth")
    # The first is wider, so that it shows where the two coincide.
    for (name, image), width in zip(images.items(), np.linspace(1.6, 0.8, len(images)), strict=True):
        axes.plot(
            image["x1"],
            image[row],
            color=style.looks(images)[name]["color"],
            linewidth=width,
            label=labels.method(name),
        )
    axes.set(
        xlabel=style.axis_name("$x_1$", truth["x1"]),
        ylabel=style.axis_name("value", truth),
        title="the dotted line",
    )


def side_by_side(
    truths: Sequence[xr.DataArray], reconstructions: Sequence[Mapping[str, xr.DataArray]]
) -> Figure:
    """A column for each phantom: each method's image, then each one's error, then a profile."""
    count = len(reconstructions[0])
    figure, grid = layout.grid_of(
        2 * count + 1, len(truths), 1.7 * (2 * count + 1) + 0.5, max(2.35 * len(truths), 3)
    )
    for column, truth, images in zip(grid.T, truths, reconstructions, strict=True):
        top = float(truth.max())
        # The row that crosses the most edges, weighted towards the middle so that it crosses them squarely.
        variation = np.abs(np.diff(truth.values)).sum(axis=1) * (
            1 - 0.3 * np.linspace(-1, 1, len(truth)) ** 2
        )
        row = int(np.argmax(np.convolve(variation, np.ones(len(truth) // 25 * 2 + 1), "same")))
        for index, (name, image) in enumerate(images.items()):
            error, method = image - truth, labels.method(name)
            picture = style.show(column[index], image, vmin=0, vmax=top, interpolation="antialiased")
            column[index].axhline(float(truth["x2"][row]), color="gold", linestyle=":", linewidth=0.8)
            column[index].set_title(f"{_name(truth)}\n{method}" if index == 0 else method)
            difference = style.show(
                column[count + index],
                error,
                cmap="RdBu_r",
                vmin=-top / 3,
                vmax=top / 3,
                interpolation="antialiased",
            )
            column[count + index].set_title(f"{method}\nerror {error_of(image, truth):.2f}")
        for shown, axes in ((picture, column[:count]), (difference, column[count:-1])):
            figure.colorbar(
                shown,
                ax=list(axes),
                label=style.text(truth.attrs["units"]),
                extend="both",
                aspect=30,
                shrink=0.9,
            )
        for axes in column[:-1]:
            axes.set_ylabel(style.axis_name("$x_2$", truth["x2"]) if axes in grid[:, 0] else "")
            axes.tick_params(labelbottom=axes is column[-2])
        column[-2].set_xlabel(style.axis_name("$x_1$", truth["x1"]))
        _profile(column[-1], truth, images, row)
    layout.legend_below(figure)
    layout.fit(list(grid.flat), None, 1)
    return figure

"""The paper's Figures 3 to 8, and its method beside ours."""

import string
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from recon.figures import style
from recon.geometry import Grid
from recon.metrics import relative_l2


def panels(images: Sequence[xr.DataArray]) -> Figure:
    """As the paper draws them: black for zero or less, white for each image's own maximum."""
    side = style.WIDTH / max(len(images), 3)
    figure, (row,) = style.grid_of(1, len(images), side + 0.25, side * len(images))
    for index, (axes, image) in enumerate(zip(row, images, strict=True)):
        style.show(axes, image, vmin=0, vmax=max(float(image.max()), 1e-300), interpolation="antialiased")
        axes.set(xticks=[], yticks=[], xlabel=f"({string.ascii_lowercase[index % 26]})")
    return figure


def _profile(axes: Axes, truth: xr.DataArray, images: Mapping[str, xr.DataArray], row: int) -> None:
    axes.fill_between(truth["x1"], truth[row], color="0.85", linewidth=0, label="truth")
    # The first is wider, so that it shows where the two coincide.
    for (name, image), width in zip(images.items(), np.linspace(1.6, 0.8, len(images)), strict=True):
        axes.plot(image["x1"], image[row], color=style.look(name)["color"], linewidth=width, label=name)
    axes.set(
        xlabel=f"$x_1$ ({truth['x1'].attrs['units']})",
        ylabel=truth.attrs["units"],
        title="dotted line",
    )


def side_by_side(
    truths: Sequence[xr.DataArray], reconstructions: Sequence[Mapping[str, xr.DataArray]]
) -> Figure:
    """A column for each phantom: each method's image, then each one's error, then a profile."""
    count = len(reconstructions[0])
    figure, grid = style.grid_of(
        2 * count + 1, len(truths), 1.7 * (2 * count + 1) + 0.5, max(2.35 * len(truths), 3)
    )
    for column, truth, images in zip(grid.T, truths, reconstructions, strict=True):
        top, unit = float(truth.max()), truth["x1"].attrs["units"]
        # The row that crosses the most edges, weighted towards the middle so that it crosses them squarely.
        variation = np.abs(np.diff(truth.values)).sum(axis=1) * (
            1 - 0.3 * np.linspace(-1, 1, len(truth)) ** 2
        )
        row = int(np.argmax(np.convolve(variation, np.ones(len(truth) // 25 * 2 + 1), "same")))
        disc = Grid.across(float(truth["x1"][-1]), len(truth)).disc
        for index, (name, image) in enumerate(images.items()):
            error = image - truth
            relative = relative_l2(image.values, truth.values, disc)
            picture = style.show(column[index], image, vmin=0, vmax=top, interpolation="antialiased")
            column[index].axhline(float(truth["x2"][row]), color="gold", linestyle=":", linewidth=0.8)
            column[index].set_title(f"{truth.attrs['phantom']}\n{name}" if index == 0 else name)
            difference = style.show(
                column[count + index],
                error,
                cmap="RdBu_r",
                vmin=-top / 3,
                vmax=top / 3,
                interpolation="antialiased",
            )
            column[count + index].set_title(f"{name} error\nrelative L2 {relative:.2f}")
        for shown, axes in ((picture, column[:count]), (difference, column[count:-1])):
            figure.colorbar(
                shown, ax=list(axes), label=truth.attrs["units"], extend="both", aspect=30, shrink=0.9
            )
        for axes in column[:-1]:
            axes.set_ylabel(f"$x_2$ ({unit})" if axes in grid[:, 0] else "")
            axes.tick_params(labelbottom=axes is column[-2])
        _profile(column[-1], truth, images, row)
    style.legend_below(figure)
    return figure

"""The figure of a sweep over many phantoms: each as a point, and each method's mean with its interval."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from recon.figures import style
from recon.figures.panels import Plot, names_at_left
from recon.studies.analyse import labels, population, statistics
from recon.studies.analyse.summary import WARNED

_MARKERS = "o^sv"
_BLACK: dict[str, Any] = {
    "color": "black",
    "markersize": 4,
    "elinewidth": 1,
    "capsize": 2,
    "linestyle": "none",
}


def _points(plot: Plot, axes: Axes, part: xr.Dataset) -> None:
    names = part["phantom"].values.tolist()
    families, size = population.families(names), float(np.clip(250 / len(names), 2.5, 12))
    colours = [plot.look(method)["color"] for method in part["method"].values.tolist()]
    # A phantom keeps its height within every row, so that it can be followed from method to method.
    heights = xr.DataArray(
        np.linspace(-0.38, 0.12 if len(families) == 1 else 0, len(names)), {"phantom": names}
    )
    for k, (family, members) in enumerate(families.items()):
        marker = _MARKERS[k % len(_MARKERS)]
        for row, colour in enumerate(colours):
            values = part["shown"].isel({"method": row}).sel(phantom=members)
            axes.scatter(
                values,
                row + heights.sel(phantom=members),
                size,
                colour,
                marker=marker,
                alpha=0.6,
                linewidths=0,
            )
        axes.scatter([], [], 14, "0.5", marker=marker, linewidths=0, label=f"one of the {family}")


def _means(plot: Plot, axes: Axes, part: xr.Dataset) -> None:
    """Each family is judged by itself, as in the report's table."""
    shown, ideal = part["shown"].transpose("method", "phantom"), plot.sweep.ideal(part["measure"].item())
    families = list(population.families(part["phantom"].values.tolist()).values())
    heights = np.linspace(0.16, 0.38, len(families)) if families[1:] else [0.28]
    for k, (members, height) in enumerate(zip(families, heights, strict=True)):
        found = statistics.paired_test_against_best(shown.sel(phantom=members).values, ideal)
        rows, is_tied = np.arange(len(shown)) + height, found.is_tied
        for chosen, fill, label in (
            (is_tied, "black", "their mean and 95% interval: the best, or no worse at the 5% level"),
            (~is_tied, "white", "the same: worse by a paired t-test"),
        ):
            axes.errorbar(
                found.mean[chosen],
                rows[chosen],
                xerr=found.margin[chosen],
                marker=_MARKERS[k % len(_MARKERS)],
                mfc=fill,
                label=None if k else label,
                **_BLACK,
            )


def _notes(axes: Axes, part: xr.Dataset) -> None:
    values = part["shown"].transpose("method", "phantom").values
    middle = axes.transData.inverted().transform(axes.transAxes.transform((0.5, 0)))[0]
    warned = (part[WARNED] == 1).sum("phantom").values
    for row, (lost, doubted) in enumerate(zip((~np.isfinite(values)).sum(axis=1), warned, strict=True)):
        note = f"{lost} undefined" if lost else f"{doubted} with a warning" if doubted else ""
        # The note stands at the side that is further from the points.
        is_left = np.mean(values[row] > middle) > 0.5
        x, side = (0.01, "left") if is_left else (0.99, "right")
        axes.text(x, row, note, size=6.5, ha=side, va="center", transform=axes.get_yaxis_transform())


def summary(plot: Plot) -> Figure:
    table = plot.table("phantom").transpose("measure", ...)
    names = [
        style.wrapped(plot.look(name)["label"], 1.9, escape=False) for name in table["method"].values.tolist()
    ]
    count = table["shown"].isel({"method": 0, "phantom": 0}).size
    figure, panels = plot.panels(
        table, {"method", "phantom"}, 0.42 * len(names) + 0.8, min(count, 2), margin=1.6
    )
    for axes, part in panels:
        _points(plot, axes, part)
        _means(plot, axes, part)
        values = part["shown"].values[np.isfinite(part["shown"].values)]
        if values.size and 0 < 5 * values.min() < values.max():
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if values.max() < 100 * values.min() else (1,))
            )
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlim(axes.get_xlim())
        _notes(axes, part)
        axes.set_xlabel(style.fitted(labels.quantity(part["measure"].item(), plot.wording), axes))
        axes.grid(True, axis="x")
    names_at_left(panels, names)
    plot.finish(panels)
    style.legend_below(figure)
    return figure

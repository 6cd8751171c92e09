"""The kinds of figure that have a row for each method, or for each factor of a budget."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from recon.figures import layout, style
from recon.figures.panels import KEY, Plot, key_to, names_at_left, plain_log_ticks, signs_of
from recon.studies.analyse import labels, population, statistics, sweep_tables
from recon.studies.analyse.summary import mean_over_phantoms
from recon.studies.plan.sweep import MOST_PHANTOMS_APART

_MARKERS = "o^sv"
_MEANS: style.Look = {"markersize": 4, "elinewidth": 1, "capsize": 2, "linestyle": "none"}


def _in_order(plot: Plot, table: xr.Dataset) -> xr.Dataset:
    """If the figure is `ranked`, with the methods from the largest first measure to the least."""
    if not plot.spec.ranked:
        return table
    first = table["shown"].isel(measure=0, drop=True)
    return table.sortby(-first.mean([dim for dim in first.dims if dim != "method"]))


def bars(plot: Plot) -> Figure:
    table = _in_order(plot, plot.table().transpose(..., "measure", "method"))
    colours = [plot.look(method)["color"] for method in table["method"].values.tolist()]
    panels, least = plot.rows_of_methods(
        table, {"method"}, min(len(plot.measures), 3) if plot.measures[1:] else 0, 0.13
    )
    shared: dict[str, Axes] = {}
    for axes, part in panels:
        name, rows = part["measure"].item(), range(len(colours))
        if shared.setdefault(name, axes) is not axes:
            axes.sharex(shared[name])
        log = plot.spec.xscale == "log" if plot.spec.xscale else name == "seconds"
        drawn = axes.barh(
            rows, part["shown"], xerr=part["shown_sd"].fillna(0), color=colours, ecolor="0.5", log=log
        )
        texts = [labels.measured(float(part["shown"][k])) + signs_of(part.isel({"method": k})) for k in rows]
        axes.bar_label(drawn, texts, padding=2, size="small")
        for k in np.flatnonzero(part["shown"].isnull().values):  # An empty row would pass for a small value.
            axes.text(0.02, int(k), texts[k], size="small", va="center", transform=axes.get_yaxis_transform())
        axes.margins(x=0.6)
        axes.set_xlabel(plot.quantity(name))
        axes.grid(False)
        if log:
            plain_log_ticks(axes.xaxis, *axes.get_xlim())
        else:
            axes.xaxis.set_major_locator(MaxNLocator(3))
    return plot.finish(
        [axes for axes, _ in panels], key_to(signs_of(table)), max(least, 0.2 * len(colours)), least
    )


def budget(plot: Plot) -> Figure:
    """Sobol's indices, with the factors ranked in each panel."""
    found = (
        sweep_tables.sobol_indices(plot.whole)
        .sel(measure=plot.measures)
        .isel(plot.sweep.held_at(plot.spec.at))
    )
    if found.sizes["phantom"] > MOST_PHANTOMS_APART:
        found = mean_over_phantoms(found)
    found = found.assign(shown=found["total_order"].transpose("measure", ..., "method", "factor"))
    width, least = plot.width(layout.WIDTH), 0.2 * found.sizes["factor"]
    panels = plot.panels(found, {"factor"}, columns=1 + (width > 5.5), height=least)
    for axes, part in panels:
        part = part.sortby(-part["total_order"].fillna(0))
        for name, shift, label, alpha in (
            ("total_order", -0.2, "total order: with interactions", 1),
            ("first_order", 0.2, "first order: alone", 0.4),
        ):
            at = np.arange(part.sizes["factor"]) + shift
            axes.barh(
                at,
                part[name],
                0.38,
                color=style.looks(["spline"])["spline"]["color"],
                alpha=alpha,
                label=label,
            )
            axes.hlines(at, part[f"{name}_low_95"], part[f"{name}_high_95"], style.ink(), linewidth=0.8)
        names = [style.text(labels.factor(name, plot.wording)) for name in part["factor"].values.tolist()]
        least = max(least, names_at_left([axes], names, min(0.36 * width, 1.3), everywhere=True))
        if part["mean"].isnull().all():
            axes.text(0.5, 0.5, "undefined", ha="center", transform=axes.transAxes)
        widest = float(part[["first_order_high_95", "total_order_high_95"]].to_dataarray().fillna(0).max())
        what = style.text(labels.brief(part["measure"].item(), plot.wording))
        axes.set(xlim=(0, 1.02 * max(1, widest)), xlabel=f"share of the variance of the {what}")
    return plot.finish([axes for axes, _ in panels], "Lines are 95% intervals.", least, least)


def _family(plot: Plot, axes: Axes, part: xr.Dataset, heights: np.ndarray, below: float, marker: str) -> None:
    """Each of a family's phantoms at its height in every row, and `below` them their mean.

    The family is judged by itself, as in the report's table.
    """
    shown = part["shown"].transpose("method", "phantom").values
    size = float(np.clip(120 / len(heights), 2.5, 12))
    for row, method in enumerate(part["method"].values.tolist()):
        look = {"color": plot.look(method)["color"], "marker": marker, "alpha": 0.6, "linewidths": 0}
        axes.scatter(shown[row], row + heights, size, **look)
    found = statistics.paired_test_against_best(shown, plot.sweep.ideal(part["measure"].item()))
    for chosen, fill, label in (
        (found.is_tied, style.ink(), "mean: the best, or not significantly worse"),
        (~found.is_tied, axes.get_facecolor(), "mean: significantly worse"),
    ):
        at = found.mean[chosen], np.flatnonzero(chosen) + below
        label = label if marker == _MARKERS[0] else ""
        axes.errorbar(
            *at, xerr=found.margin[chosen], marker=marker, mfc=fill, label=label, color=style.ink(), **_MEANS
        )


def summary(plot: Plot) -> Figure:
    """Each phantom as a point, and each method's mean with its interval."""
    table = _in_order(plot, plot.table("phantom").transpose("measure", ...))
    names = table["phantom"].values.tolist()
    families = population.families(names)
    panels, least = plot.rows_of_methods(table, {"method", "phantom"}, 2, 0.12 + 0.06 * len(families))
    heights = xr.DataArray(
        np.linspace(-0.38, 0.12 if len(families) == 1 else 0, len(names)), {"phantom": names}
    )
    below = np.linspace(0.16, 0.38, len(families)) if len(families) > 1 else [0.28]
    for axes, part in panels:
        for (family, members), lower, marker in zip(families.items(), below, _MARKERS, strict=False):
            _family(plot, axes, part.sel(phantom=members), heights.sel(phantom=members).values, lower, marker)
            axes.scatter(
                [], [], 14, marker=marker, linewidths=0, label=style.text(family), color=KEY["color"]
            )
        for row in range(part.sizes["method"]):
            cells = part.isel({"method": row})
            axes.axhline(row + 0.5, color="0.85", linewidth=0.5)
            lost = int(cells["shown"].isnull().sum())
            note = signs_of(cells) + (f" {lost} undefined" if lost else "")
            axes.text(
                1, row, note, size="small", ha="right", va="center", transform=axes.get_yaxis_transform()
            )
    plot.measure_axes(
        [(axes, part.assign(shown_sd=0 * part["shown"])) for axes, part in panels], "x", from_zero=False
    )
    note = (
        f"Lines are 95% intervals. Paired t-test at 5%, Holm's correction. {key_to(signs_of(table))}".strip()
    )
    return plot.finish([axes for axes, _ in panels], note, max(least, 0.34 * table.sizes["method"]), least)

"""A function for each kind of figure that plots a sweep's measures. gallery.py has those that show images."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from recon.figures import style
from recon.figures.panels import Panels, Plot, mark_warnings, names_at_left
from recon.studies.analyse import labels, orders, summary, sweep_tables
from recon.studies.analyse.curves import ENOUGH
from recon.studies.analyse.summary import WARNED
from recon.studies.measures import RECOVERY
from recon.studies.plan import questions
from recon.studies.plan.sweep import MOST_PHANTOMS_APART

_BARS: dict[str, Any] = {"capsize": 2, "elinewidth": 0.8}
_CROWDED = 30  # points along a curve
_SLOPE_DASHES = ((0, (9, 3)), ":", "--", "-.", (0, (6, 2, 1, 2, 1, 2)))


def _level(axes: Axes, plot: Plot, line: xr.Dataset, look: dict[str, Any], x: str, held: Any) -> None:
    """A method that holds x at a value which the sweep lacks: a point there, or else a level."""
    everywhere = plot.table()[line["measure"].item()]
    value = float(everywhere.sel({dim: line[dim].item() for dim in everywhere.dims if dim != x})[0])
    line["shown"].values[0] = value  # so that the scale holds it
    if type(held) in (int, float) and line[x].dtype.kind in "fi" and (held > 0 or axes.get_xscale() != "log"):
        axes.plot([held], [value], **look)
    else:
        label = f"{look['label']} (not varied)"
        axes.axhline(value, color=look["color"], linestyle=":", label=label)


def _is_quantity(plot: Plot, dim: str) -> bool:
    """Numbers, beside which `none` may stand."""
    return all(type(value) in (int, float) or value in (None, "none") for value in plot.sweep.dims[dim])


def _against_setting(plot: Plot, axes: Axes, part: xr.Dataset, x: str) -> None:
    at = plot.x_axis(axes, part[x].values, x)
    for line, look in plot.lines(part):
        held = plot.sweep.presets.get(line["method"].item(), {})
        if x in held and line["shown"].isnull().all():
            _level(axes, plot, line, look, x, held[x])
            continue
        spread = line["shown_sd"].fillna(0).values
        look["linestyle"] = look["linestyle"] if _is_quantity(plot, x) else "none"
        if len(at) > _CROWDED:
            look |= {"markersize": 2, "capsize": 0, "elinewidth": 0.3}
        axes.errorbar(at, line["shown"], spread if spread.any() else None, **_BARS | look)
        mark_warnings(axes, at, line["shown"], line[WARNED])


def _against_measure(plot: Plot, axes: Axes, part: xr.Dataset, measure: str) -> None:
    for line, look in plot.lines(part):
        axes.plot(line[measure], line["shown"], **look)
        mark_warnings(axes, line[measure], line["shown"], line[WARNED])
    axes.set_xlabel(style.fitted(labels.quantity(measure, plot.wording), axes))
    if 0 < 8 * float(part[measure].min()) < float(part[measure].max()):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 3) if part[measure].max() < 100 * part[measure].min() else (1,))
        )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _curves_in(plot: Plot, panels: Panels, x: str) -> None:
    for axes, part in panels:
        if measure := questions.x_measure(plot.sweep, plot.spec):
            _against_measure(plot, axes, part, measure)
        else:
            _against_setting(plot, axes, part, x)
    plot.y_axes(panels)
    plot.finish(panels)


def _table_along(plot: Plot, x: str) -> xr.Dataset:
    """Against a measure, a method that holds the setting is one point, wherever it holds it."""
    if not questions.x_measure(plot.sweep, plot.spec):
        return plot.table(x)
    return plot.table().sortby(x) if plot.dataset[x].dtype.kind in "fi" else plot.table()


def curves(plot: Plot) -> Figure:
    x = questions.x_of(plot.sweep, plot.spec)
    figure, panels = plot.panels(_table_along(plot, x), {x, "method", "stage"}, 2.5)
    _curves_in(plot, panels, x)
    points = (
        f"points at {labels.quantity(x, plot.wording)} {', '.join(map(labels.value, plot.sweep.dims[x]))}"
    )
    style.legend_below(figure, points if questions.x_measure(plot.sweep, plot.spec) else "")
    return figure


def trade_off(plot: Plot) -> Figure:
    figure = curves(plot)
    for axes in figure.axes:
        axes.axhline(1, color="0.5", linewidth=0.8)
    return figure


def together(plots: Sequence[Plot]) -> Figure:
    """The curves of several sweeps, with a row for each."""
    along = [questions.x_of(plot.sweep, plot.spec) for plot in plots]
    cases = [
        plot.parts(_table_along(plot, x), {x, "method", "stage"})
        for plot, x in zip(plots, along, strict=True)
    ]
    columns = max(len(parts) for parts, _, _ in cases)
    figure, grid = style.grid_of(len(plots), columns, 1.75 * len(plots) + 0.5, max(style.WIDTH, 2 * columns))
    for row, plot, x, (parts, varying, fixed) in zip(grid, plots, along, cases, strict=True):
        # Rows along one setting are told apart by their sweeps' names.
        name = f"{labels.quantity(plot.sweep.name)}: " if along.count(x) > 1 else ""
        for axes, part in zip(row, parts, strict=False):
            title = f"{name}{plot.sweep.modality.upper()}, {plot.title(part, fixed + varying)}"
            axes.set_title(style.fitted(title, axes))
        for axes in row[len(parts) :]:
            axes.remove()
        _curves_in(plot, list(zip(row, parts, strict=False)), x)
    style.legend_below(figure)
    return figure


def _slopes(axes: Axes, counts: np.ndarray, ends: Mapping[float, float], x: str) -> None:
    """Each passes a little below the end of its curve."""
    steps = counts - (x == "bins")
    for dashes, (order, error) in zip(itertools.cycle(_SLOPE_DASHES), sorted(ends.items()), strict=False):
        guide = error * (steps / steps[-1]) ** -order / 1.6 ** min(order, 2)
        axes.plot(
            counts,
            guide,
            color="0.45",
            linewidth=0.8,
            linestyle=dashes,
            label=f"slope \N{MINUS SIGN}{order:g}",
        )


def convergence(plot: Plot) -> Figure:
    x, other = str(plot.spec.x), orders.other_count(str(plot.spec.x))
    table = plot.table(*(dim for dim in (x, other) if dim in plot.sweep.vary))
    table = table.isel({other: [-1]}, missing_dims="ignore")
    methods = table["method"].values.tolist()
    count = table["shown"].isel({x: 0, "method": 0}).size
    figure, panels = plot.panels(table, {x, "method"}, 2.8 + 0.17 * (len(methods) + 3), min(count, 2))
    for axes, part in panels:
        counts = plot.x_axis(axes, part[x].values, x)
        ends: dict[float, float] = {}
        for method in methods:
            line, look = part.sel({"method": method}), plot.look(method)
            errors = line["shown"].values
            found = orders.convergence(counts, errors, x)
            look["label"] = style.wrapped(
                f"{look['label']}: {found}", style.room(axes)[0] + 0.2, escape=False
            )
            axes.plot(counts, errors, **look)
            mark_warnings(axes, counts, errors, line[WARNED])
            # The theory's slope, or else the nearest half-integer one.
            if order := plot.sweep.order_in_theory(plot.spec, method, part["phantom"].item()) or found.slope:
                ends[order] = min(errors[-1], ends.get(order, np.inf))
        _slopes(axes, counts, ends, x)
        entries = style.legend_entries([axes])
        axes.legend(entries.values(), entries, loc="upper center", bbox_to_anchor=(0.5, -0.2), fontsize=7)
    plot.y_axes(panels, always_log=True)
    for axes, _ in panels:
        axes.set_ylim(bottom=axes.get_ylim()[0] / 1.3)
    plot.finish(panels)
    return figure


def heat_map(plot: Plot) -> Figure:
    x, y = str(plot.spec.x), str(plot.spec.y)
    table = plot.table(x, y).transpose("phantom", ..., "method", y, x)
    columns = table.sizes["method"]
    figure, panels = plot.panels(table, {x, y}, 2.2, columns, margin=0.6)
    # A row is one case by all the methods, and has a scale of its own.
    for row in (panels[first : first + columns] for first in range(0, len(panels), columns)):
        values = np.array([part["shown"].values for _, part in row])
        scale = LogNorm(*plot.spec.grey or (np.nanmin(values[values > 0]), np.nanmax(values)))
        for axes, part in row:
            errors = part["shown"].fillna(np.inf).values
            picture = axes.imshow(errors, "viridis_r", norm=scale, aspect="auto")
            enough = np.argmax(errors <= ENOUGH * errors.min(axis=0), axis=0)
            axes.plot(enough, color="black", marker="o", markerfacecolor="white", linewidth=1)
            axes.set_xticks(range(part.sizes[x]), map(labels.value, part[x].values.tolist()), rotation=90)
            axes.set_yticks(range(part.sizes[y]), map(labels.value, part[y].values.tolist()))
            axes.set_xlabel(style.fitted(labels.quantity(x, plot.wording), axes))
            axes.tick_params(labelleft=axes is row[0][0])
        row[0][0].set_ylabel(style.fitted(labels.quantity(y, plot.wording), row[0][0], vertical=True))
        figure.colorbar(
            picture,
            ax=[axes for axes, _ in row],
            label=labels.quantity(part["measure"].item(), plot.wording),
            pad=0.02,
        )
    return figure


def bars(plot: Plot) -> Figure:
    table = plot.table().transpose(..., "measure", "method")
    if plot.spec.ranked:
        first = table["shown"].isel(measure=0, drop=True)
        table = table.sortby(-first.mean([dim for dim in first.dims if dim != "method"]))
    looks = [plot.look(method) for method in table["method"].values.tolist()]
    names = [style.wrapped(look["label"], 2.2, escape=False) for look in looks]
    columns = min(table.sizes["measure"], 3) if table.sizes["measure"] > 1 else 0
    height = (0.08 + 0.13 * max(len(name.splitlines()) for name in names)) * len(looks) + 1
    figure, panels = plot.panels(table, {"method"}, height, columns, margin=1.5)
    shared: dict[str, Axes] = {}
    for axes, part in panels:
        name, colours = part["measure"].item(), [look["color"] for look in looks]
        if shared.setdefault(name, axes) is not axes:
            axes.sharex(shared[name])
        spread = part["shown_sd"].fillna(0)
        drawn = axes.barh(range(len(looks)), part["shown"], xerr=spread, color=colours, log=name == "seconds")
        marks = np.where(part[WARNED] == 1, "\N{DAGGER}", "")
        texts = [
            labels.measured(value) + mark for value, mark in zip(part["shown"].values, marks, strict=True)
        ]
        axes.bar_label(drawn, texts, padding=2, size=7)
        for k in np.flatnonzero(part["shown"].isnull().values):  # An empty row would pass for a small value.
            axes.text(0.02, int(k), texts[k], size=7, va="center", transform=axes.get_yaxis_transform())
        axes.margins(x=0.45)
        axes.set_xlabel(style.wrapped(labels.quantity(name, plot.wording), style.room(axes)[0] - 0.3))
        if name != "seconds":
            axes.xaxis.set_major_locator(MaxNLocator(3))
    names_at_left(panels, names)
    if (table[WARNED] == 1).any():
        figure.supxlabel("\N{DAGGER} with a warning", size=8)
    plot.finish(panels)
    return figure


def budget(plot: Plot) -> Figure:
    """Sobol's indices, with the factors ranked in each panel."""
    found = sweep_tables.sobol_indices(plot.whole).sel(measure=questions.measures_of(plot.sweep, plot.spec))
    found = found.isel(plot.sweep.held_at(plot.spec.at))
    if found.sizes["phantom"] > MOST_PHANTOMS_APART:
        found = summary.mean_over_phantoms(found)
    found = found.assign(shown=found["total_order"].transpose("measure", ..., "method", "factor"))
    count = found["shown"].isel(factor=0).size
    figure, panels = plot.panels(
        found, {"factor"}, 0.3 * found.sizes["factor"] + 1.1, min(count, 2), margin=1.6
    )
    for axes, part in panels:
        part = part.sortby(-part["total_order"].fillna(0))
        for name, shift, colour in (("total_order", -0.2, "#0072B2"), ("first_order", 0.2, "#9ECAE1")):
            at = np.arange(part.sizes["factor"]) + shift
            label = {"total_order": "total order: with interactions", "first_order": "first order: alone"}[
                name
            ]
            axes.barh(at, part[name], 0.38, color=colour, label=label)
            axes.hlines(at, part[f"{name}_low_95"], part[f"{name}_high_95"], "black", linewidth=0.8)
        names = [
            style.wrapped(labels.factor(name, plot.wording), 1.3) for name in part["factor"].values.tolist()
        ]
        axes.set_yticks(range(len(names)), names)
        if part["mean"].isnull().all():
            axes.text(0.5, 0.5, "undefined in some samples", ha="center", transform=axes.transAxes)
        widest = float(part[["first_order_high_95", "total_order_high_95"]].to_dataarray().fillna(0).max())
        axes.set(ylim=(len(names) - 0.4, -0.6), xlim=(0, 1.02 * max(1, widest)))
        share = f"share of the variance of the {labels.brief(part['measure'].item(), plot.wording)}"
        axes.set_xlabel(style.wrapped(share, 2))
        axes.grid(True, axis="x")
    plot.finish(panels)
    style.legend_below(figure)
    return figure


def recovery(plot: Plot) -> Figure:
    """The regions' recoveries along one axis: by diameter, if all are spheres."""
    table = plot.table()
    regions = [name.removeprefix(RECOVERY) for name in table["measure"].values.tolist()]
    sizes = [name.removeprefix("sphere_") for name in regions]
    spheres = all(map(str.isdecimal, sizes))
    figure, panels = plot.panels(table, {"measure", "method", "stage"}, 2.7)
    for axes, part in panels:
        names = np.array(list(map(int, sizes)) if spheres else [name.replace("_", " ") for name in regions])
        at = plot.x_axis(axes, names, "sphere's diameter (mm)" if spheres else "region")
        for line, look in plot.lines(part):
            axes.errorbar(at, line["shown"], line["shown_sd"].fillna(0), **_BARS, **look)
            mark_warnings(axes, at, line["shown"], line[WARNED])
        axes.set(ylabel="mean over true mean", ylim=(0, 1.08 * max(1, float(table["shown"].fillna(0).max()))))
        axes.axhline(1, color="0.5", linewidth=0.8)
        axes.grid(True)
    plot.finish(panels)
    style.legend_below(figure)
    return figure

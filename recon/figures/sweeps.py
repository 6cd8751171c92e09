"""The kinds of figure that draw a sweep's measures along its settings."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from recon.figures import style
from recon.figures.panels import KEY, Panels, Plot, mark_points, plain_log_ticks
from recon.studies.analyse import labels, orders, statistics
from recon.studies.analyse.curves import first_enough
from recon.studies.measures import RECOVERY
from recon.studies.plan import questions
from recon.studies.plan.sweep import MOST_PHANTOMS_APART

_BARS: style.Look = {"capsize": 2, "elinewidth": 0.8}
_CROWDED = 30  # points along a curve


def _level(axes: Axes, plot: Plot, line: xr.Dataset, look: style.Look, held: object) -> None:
    """A method that holds x at a value which the sweep lacks: a point there, or else a level."""
    everywhere = plot.table()[line["measure"].item()]
    value = float(everywhere.sel({dim: line[dim].item() for dim in everywhere.dims if dim != plot.x})[0])
    line["shown"].values[0] = value  # so that the scale holds it
    is_number = isinstance(held, int | float) and line[plot.x].dtype.kind in "fi"
    if is_number and (held > 0 or axes.get_xscale() != "log"):  # type: ignore[operator]
        axes.plot(np.array([held]), [value], **look)
    else:
        axes.axhline(value, color=look["color"], linestyle=":", label=f"{look['label']} (not varied)")


def _against_setting(plot: Plot, axes: Axes, part: xr.Dataset, methods: Sequence[str]) -> None:
    at = plot.x_axis(axes, part[plot.x].values, plot.x)
    # Only numbers are joined by lines. `none` may stand among them.
    is_joined = all(type(one) in (int, float) or one in (None, "none") for one in plot.sweep.dims[plot.x])
    for line, look in plot.lines(part, methods):
        held = plot.sweep.presets.get(line["method"].item(), {})
        if plot.x in held and line["shown"].isnull().all():
            _level(axes, plot, line, look, held[plot.x])
            continue
        spread = line["shown_sd"].fillna(0).values
        look |= {} if is_joined else {"linestyle": "none"}
        if len(at) > _CROWDED:
            look |= {"markersize": 2, "capsize": 0, "elinewidth": 0.3}
        axes.errorbar(at, line["shown"], spread if spread.any() else None, **_BARS | look)
        mark_points(axes, at, line)


def _curves_in(plot: Plot, panels: Panels, methods: Sequence[str] = ()) -> None:
    """The `methods` are all that the figure has."""
    if measure := questions.x_measure(plot.sweep, plot.spec):
        for axes, part in panels:
            for line, look in plot.lines(part, methods):
                axes.plot(line[measure], line["shown"], **look)
                mark_points(axes, line[measure], line)
        plot.measure_axes(panels, "x", measure, from_zero=False)
    else:
        for axes, part in panels:
            _against_setting(plot, axes, part, methods)
    plot.measure_axes(panels, "y")


def _table_of_curves(plot: Plot) -> xr.Dataset:
    """Against a measure, a method that holds the setting is one point, wherever it holds it."""
    if not questions.x_measure(plot.sweep, plot.spec):
        return plot.table(plot.x)
    return plot.table().sortby(plot.x) if plot.dataset[plot.x].dtype.kind in "fi" else plot.table()


def curves(plot: Plot) -> Figure:
    panels = plot.panels(_table_of_curves(plot), {plot.x, "method", "stage"})
    _curves_in(plot, panels)
    values = ", ".join(map(labels.value, plot.sweep.dims[plot.x]))
    points = f"Points at {labels.quantity(plot.x, plot.wording)} {values}."
    return plot.finish(
        [axes for axes, _ in panels], points if questions.x_measure(plot.sweep, plot.spec) else ""
    )


def trade_off(plot: Plot) -> Figure:
    figure = curves(plot)
    for axes in figure.axes:
        axes.axhline(1, linewidth=0.8, **KEY)
    return figure


def together(plots: Sequence[Plot]) -> Figure:
    """The curves of several sweeps. The first one's entry gives the size and the title."""
    cases = [plot.parts(_table_of_curves(plot), {plot.x, "method", "stage"}) for plot in plots]
    methods = list(dict.fromkeys(name for plot in plots for name in plot.sweep.dims["method"]))
    counts, along = [len(parts) for parts, _, _ in cases], [(plot.x, plot.sweep.modality) for plot in plots]
    whole = Plot(
        plots[0].whole,
        plots[0].spec.model_validate(plots[0].spec.model_dump(include={"kind", "size", "title"})),
    )
    grid = whole.grid(sum(counts), min(max(*counts, 2), 3), height=1.3)
    free = iter(grid)
    for plot, (parts, varying, fixed) in zip(plots, cases, strict=True):
        panels = [(next(free), part) for part in parts]
        # Sweeps along one setting are told apart by their names.
        name = (
            f"{labels.quantity(plot.sweep.name)}: " if along.count((plot.x, plot.sweep.modality)) > 1 else ""
        )
        _curves_in(plot, panels, methods)
        for axes, part in panels:
            axes.set_title(f"{name}{plot.sweep.modality.upper()}, {plot.title(part, fixed + varying)}")
            plot.scale_and_name(axes)
    return whole.finish(grid, usual=1.3)


def _orders_in(plot: Plot, axes: Axes, part: xr.Dataset, other: str) -> tuple[list[str], list[float]]:
    """Draw one panel. Returns each method's order in words, and the slopes of the guides."""
    x, words, ends = plot.x, [], dict[float, float]()
    counts = plot.x_axis(axes, part[x].values, x)
    for method in part["method"].values.tolist():
        lines, look = part.sel({"method": method}), plot.look(method)
        line = lines.isel({other: -1}, missing_dims="ignore")
        errors = line["shown"].values
        for k in range(lines.sizes.get(other, 1) - 1):
            axes.plot(counts, lines["shown"].isel({other: k}), color=look["color"], linewidth=0.7, alpha=0.4)
        axes.plot(counts, errors, **look, gid=method)
        mark_points(axes, counts, line)
        found = orders.convergence(counts, errors, x)
        words.append(found.brief)
        # The theory's slope, or else the nearest half-integer one.
        if order := plot.sweep.order_in_theory(plot.spec, method, part["phantom"].item()) or found.slope:
            ends[order] = min(errors[-1], ends.get(order, np.inf))
    steps = counts - (x == "bins")
    for order, error in ends.items():  # Each passes a little below the end of its curve.
        guide = error * (steps / steps[-1]) ** -order / 1.6 ** min(order, 2)
        axes.plot(counts, guide, ":", linewidth=0.8, label="guide", **KEY)
    return words, list(ends)


def convergence(plot: Plot) -> Figure:
    other = orders.other_count(plot.x)
    table = plot.table(*(dim for dim in (plot.x, other) if dim in plot.sweep.vary))
    panels = plot.panels(table, {plot.x, other, "method"}, columns=2, height=2.3)
    words, slopes = zip(*(_orders_in(plot, axes, part, other) for axes, part in panels), strict=True)
    notes, guides = [], ", ".join(f"\N{MINUS SIGN}{order:g}" for order in sorted(set().union(*slopes)))
    by_method = dict(zip(table["method"].values.tolist(), zip(*words, strict=True), strict=True))
    for line in (line for axes, _ in panels for line in axes.lines):
        if line.get_label() == "guide":
            line.set_label(f"slope {guides}")
        elif line.get_gid() in by_method and len(panels) <= MOST_PHANTOMS_APART:
            line.set_label(f"{line.get_label()} ({'; '.join(by_method[line.get_gid()])})")
            notes = [f"In brackets, the order{' in each panel' if panels[1:] else ''}."]
    if other in table.dims:
        *fewer, most = map(labels.value, table[other].values.tolist())
        notes.append(f"At {most} {other}" + (f"; faint lines at {labels.listed(fewer)}." if fewer else "."))
    plot.measure_axes(panels, "y")
    for axes, _ in panels:
        axes.set_ylim(bottom=axes.get_ylim()[0] / 1.3)
    return plot.finish([axes for axes, _ in panels], " ".join(notes), usual=2.3)


def _mark_enough(axes: Axes, values: np.ndarray, ideal: float) -> None:
    """In each column, mark the first value whose distance from the ideal is near the least."""
    distances = statistics.shortfall(values, ideal)
    if math.isnan(ideal) or (distances < 0).any():  # A tenth of the least then means nothing.
        return
    enough = first_enough(distances)
    least = f"least distance from {ideal:g}" if 0 < abs(ideal) < math.inf else "least"
    axes.plot(enough, color="black", linewidth=1)
    for chosen, marker, label in (
        (enough < len(values) - 1, "o", f"the first within 10% of the column's {least}"),
        (enough == len(values) - 1, "^", "still improving at the edge of the grid"),
    ):
        if chosen.any():
            axes.plot(np.flatnonzero(chosen), enough[chosen], marker, c="black", mfc="white", label=label)


def heat_map(plot: Plot) -> Figure:
    x, y = str(plot.spec.x), str(plot.spec.y)
    table = plot.table(x, y).transpose("phantom", ..., "method", y, x)
    count = table.sizes["method"]
    panels = plot.panels(table, {x, y}, columns=2, height=1.6)
    # The methods of one case share a scale.
    for case in (panels[first : first + count] for first in range(0, len(panels), count)):
        values = np.array([part["shown"].values for _, part in case])
        low, high = plot.spec.grey or (np.nanmin(values), np.nanmax(values))
        for axes, part in case:
            scale, colours = (LogNorm if low > 0 else Normalize)(low, high), style.colour_map("viridis_r")
            picture = axes.imshow(part["shown"], colours, norm=scale, aspect="auto", origin="lower")
            _mark_enough(axes, part["shown"].values, plot.sweep.ideal(part["measure"].item()))
            for axis, dim in ((axes.xaxis, x), (axes.yaxis, y)):
                axis.set_ticks(
                    range(part.sizes[dim]),
                    [style.text(labels.value(one)) for one in part[dim].values.tolist()],
                )
                axis.set_label_text(plot.quantity(dim))
            axes.xaxis.set_gid("names")
            axes.grid(False)
            bar = axes.figure.colorbar(
                picture, ax=axes, label=plot.quantity(part["measure"].item()), pad=0.02
            )
            if low > 0:
                plain_log_ticks(bar.long_axis, low, high)
    return plot.finish([axes for axes, _ in panels], usual=1.6)


def recovery(plot: Plot) -> Figure:
    """The regions' recoveries along one axis: by diameter, if all are spheres."""
    table = plot.table()
    regions = [name.removeprefix(RECOVERY) for name in plot.measures]
    sizes = [name.removeprefix("sphere_") for name in regions]
    spheres = all(map(str.isdecimal, sizes))
    panels = plot.panels(table, {"measure", "method", "stage"})
    for axes, part in panels:
        names = np.array(list(map(int, sizes)) if spheres else [name.replace("_", " ") for name in regions])
        at = plot.x_axis(axes, names, "sphere's diameter (mm)" if spheres else "region")
        for line, look in plot.lines(part):
            axes.errorbar(at, line["shown"], line["shown_sd"].fillna(0), **_BARS | look)
            mark_points(axes, at, line)
        axes.set(ylabel="mean over true mean", ylim=(0, 1.08 * max(1, float(table["shown"].fillna(0).max()))))
        axes.axhline(1, linewidth=0.8, **KEY)
    return plot.finish([axes for axes, _ in panels])

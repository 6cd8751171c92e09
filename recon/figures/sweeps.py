"""The kinds of figure that a sweep may ask for in the config."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from recon.figures import style
from recon.studies import datasets, labels, summary
from recon.studies.measures import RECOVERY
from recon.studies.orders import fitted_order, other_count
from recon.studies.plan import FigureSpec, Sweep

_DASHES = {"unfiltered": "-", "filtered": "--"}
Panels = list[tuple[Axes, xr.Dataset]]


@dataclass(frozen=True)
class Plot:
    """A sweep's results, one of its figures' settings, and the labels of the config's methods."""

    dataset: xr.Dataset
    sweep: Sweep
    spec: FigureSpec
    given: Mapping[str, str]

    def table(self, *along: str) -> xr.Dataset:
        return summary.summarised(self.dataset, self.spec, list(along))

    def look(self, method: str) -> dict[str, Any]:
        label = style.text(summary.method_label(method, self.sweep, self.spec, self.given))
        return style.looks(self.sweep.dims["method"])[method] | {"label": label}

    def lines(self, part: xr.Dataset) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
        for method, stage in itertools.product(part["method"].values.tolist(), part["stage"].values.tolist()):
            look = self.look(method) | {"linestyle": _DASHES[stage]}
            look["label"] += ", filtered" if stage == "filtered" else ""
            yield part.sel({"method": method, "stage": stage}), look

    def title(self, part: xr.Dataset, dims: list[str], width: int) -> str:
        named = [dim for dim in dims if dim != "measure" and (dim != "stage" or self.sweep.stages[1:])]
        words = ", ".join(labels.place(dim, part[dim].item(), self.given) for dim in named)
        return style.text(textwrap.fill(words, width, break_long_words=False))

    def panels(
        self, table: xr.Dataset, inside: set[str], height: float, columns: int = 0, **sharing: Any
    ) -> tuple[Figure, Panels]:
        """A panel for each combination of the dims of `shown` that are not drawn inside one."""
        dims = [str(dim) for dim in table["shown"].dims if dim not in inside]
        places = list(itertools.product(*(range(table.sizes[dim]) for dim in dims)))
        columns = columns or (len(places) if len(places) <= 3 else 2 + (len(places) % 3 == 0))
        rows = math.ceil(len(places) / columns)
        figure, grid = style.grid_of(
            rows, columns, rows * height + 0.5, style.WIDTH if columns > 1 else 4.6, **sharing
        )
        for axes in grid.flat[len(places) :]:
            axes.set_axis_off()
        parts = [table.isel(dict(zip(dims, place, strict=True))) for place in places]
        for axes, part in zip(grid.flat, parts, strict=False):
            axes.set_title(self.title(part, dims, 84 // max(columns, 2)))
        return figure, list(zip(grid.flat, parts, strict=False))


def _showing(table: xr.Dataset, measures: list[str]) -> xr.Dataset:
    """With these measures as `shown`, along a first dim `measure`."""
    stacked = {
        f"shown{end}": xr.concat([table[name + end] for name in measures], "measure") for end in ("", "_sd")
    }
    return table.assign(stacked).assign_coords(measure=measures)


def _x_axis(axes: Axes, values: np.ndarray, name: str) -> np.ndarray:
    """Where to draw the values: in order for names, and on a log scale if they grow by factors."""
    axes.set_xlabel(labels.quantity(name))
    if values.dtype.kind not in "fi":
        names = [
            style.text(labels.phantom(value) if name == "phantom" else value) for value in values.tolist()
        ]
        axes.set_xticks(range(values.size), names, rotation=35, ha="right", rotation_mode="anchor")
        return np.arange(values.size)
    if values.min() > 0 and values.max() >= 8 * values.min():
        axes.set_xscale("log")
        if values.size <= 9:
            axes.set_xticks(values, [labels.value(value) for value in values])
        axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
    elif values.dtype.kind == "i" and values.size <= 9:
        axes.set_xticks(values)
    return values


def _y_axis(axes: Axes, everywhere: xr.Dataset, name: str) -> None:
    """On a scale that holds the measure's values in every panel."""
    axes.set_ylabel(labels.quantity(name))
    axes.grid(True)
    values, spread = everywhere[name], everywhere[f"{name}_sd"].fillna(0)
    values = values.where(np.isfinite(values))
    if values.isnull().all():
        return
    low, high = float(values.min()), float((values + spread).max())
    if low > 0 and high > 8 * low:
        axes.set(yscale="log", ylim=(low / (high / low) ** 0.06, high * (high / low) ** 0.06))
        if high < 300 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        low, high = min(float((values - spread).min()), 0), max(high, 0)
        margin = 0.08 * (high - low) or 1
        axes.set_ylim(low - margin * (low < 0), high + margin)


def curves(plot: Plot) -> Figure:
    x = summary.x_of(plot.sweep, plot.spec)
    table = plot.table(x)
    numeric = table[x].dtype.kind in "fi"
    table = _showing(table.sortby(x) if numeric else table, summary.measures_of(plot.dataset, plot.spec))
    figure, panels = plot.panels(table, {x, "method", "stage"}, 2.5)
    for axes, part in panels:
        at = _x_axis(axes, part[x].values, x)
        for line, look in plot.lines(part):
            held = plot.sweep.presets.get(line["method"].item(), {})
            if x in held and line["shown"].isnull().all():
                _level(axes, plot, line, look, x, held[x])
                continue
            spread = line["shown_sd"].fillna(0).values
            look["linestyle"] = look["linestyle"] if numeric else "none"
            axes.errorbar(
                at, line["shown"], spread if spread.any() else None, capsize=2, elinewidth=0.8, **look
            )
        _y_axis(axes, plot.table(), part["measure"].item())
    style.legend_below(figure)
    return figure


def _level(axes: Axes, plot: Plot, line: xr.Dataset, look: dict[str, Any], x: str, held: Any) -> None:
    """A method that holds x at a value which the sweep lacks: a point there, or else a level."""
    everywhere = plot.table()[line["measure"].item()]
    value = float(everywhere.sel({dim: line[dim].item() for dim in everywhere.dims if dim != x})[0])
    if type(held) in (int, float) and line[x].dtype.kind in "fi" and (held > 0 or axes.get_xscale() != "log"):
        axes.plot([held], [value], **look)
    else:
        label = f"{look['label']} (not varied)"
        axes.axhline(value, color=look["color"], linestyle=":", label=label)


def convergence(plot: Plot) -> Figure:
    x, other = plot.spec["x"], other_count(plot.spec["x"])
    table = _showing(plot.table(x, other).sortby([x, other]), ["relative_l2"])
    # Each panel has a legend of its own, so no more than two fit side by side.
    methods = table["method"].values.tolist()
    across = 2 if sum(sorted(len(plot.look(method)["label"]) for method in methods)[-2:]) <= 36 else 1
    height = 2.8 + 0.15 * math.ceil(len(methods) / across)
    columns = min(table["shown"].isel({x: 0, other: 0, "method": 0}).size, 2)
    figure, panels = plot.panels(table, {x, other, "method"}, height, columns, sharey=True)
    for axes, part in panels:
        counts = _x_axis(axes, part[x].values, x)
        for method in methods:
            errors = part["shown"].sel({"method": method}).transpose(x, other).values
            order, used = fitted_order(errors, counts, part[other].values)
            look = plot.look(method)
            axes.plot(
                counts,
                errors[:, -1],
                markerfacecolor="white",
                **{key: look[key] for key in look if key != "label"},
            )
            look["label"] += f": order {round(order, 1) + 0:.1f}" if math.isfinite(order) else ": no fit"
            axes.plot(counts[used], errors[used, -1], linestyle="none", **look)
        axes.set(xscale="log", yscale="log", xlabel=f"{x} (at {labels.place(other, part[other].values[-1])})")
        axes.set_ylabel(labels.quantity("relative_l2"))
        axes.set_xticks(counts, [labels.value(count) for count in counts])
        axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
        axes.grid(True)
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.22),
            ncols=across,
            handletextpad=0,
            columnspacing=0.3,
            fontsize=7,
        )
    return figure


def heat_map(plot: Plot) -> Figure:
    x, y = plot.spec["x"], plot.spec["y"]
    table = _showing(plot.table(x, y).sortby([x, y]), ["relative_l2"]).transpose(
        "phantom", ..., "method", y, x
    )
    figure, panels = plot.panels(table, {x, y}, 2.2, table.sizes["method"], sharex=True, sharey=True)
    scale = LogNorm(float(table["shown"].min()), float(table["shown"].max()))
    for axes, part in panels:
        errors = part["shown"].fillna(np.inf).values
        picture = axes.imshow(errors, "cividis_r", norm=scale, aspect="auto")
        enough = np.argmax(errors <= 1.1 * errors.min(axis=0), axis=0)
        axes.plot(enough, color="black", marker="o", markerfacecolor="white", linewidth=1)
        axes.set_xticks(range(part.sizes[x]), map(labels.value, part[x].values.tolist()), rotation=90)
        axes.set_yticks(range(part.sizes[y]), map(labels.value, part[y].values.tolist()))
        axes.set(xlabel=labels.quantity(x), ylabel=labels.quantity(y))
        axes.label_outer()
    figure.colorbar(picture, ax=[axes for axes, _ in panels], label=labels.quantity("relative_l2"))
    return figure


def bars(plot: Plot) -> Figure:
    measures = summary.measures_of(plot.dataset, plot.spec)
    table = _showing(plot.table(), measures).transpose(..., "measure", "method")
    if plot.spec.get("ranked"):
        table = table.sortby(
            -table[measures[0]].mean([dim for dim in table[measures[0]].dims if dim != "method"])
        )
    looks = [plot.look(method) for method in table["method"].values.tolist()]
    columns = min(len(measures), 3) if measures[1:] else 0
    figure, panels = plot.panels(table, {"method"}, 0.2 * len(looks) + 0.9, columns, sharey=True)
    first: dict[str, Axes] = {}
    for axes, part in panels:
        name, colours = part["measure"].item(), [look["color"] for look in looks]
        if first.setdefault(name, axes) is not axes:
            axes.sharex(first[name])
        drawn = axes.barh(
            range(len(looks)), part["shown"], xerr=part["shown_sd"], color=colours, log=name == "seconds"
        )
        axes.bar_label(drawn, [labels.measured(value) for value in part["shown"].values], padding=2, size=7)
        axes.set_yticks(range(len(looks)), [look["label"] for look in looks])
        axes.margins(x=0.4)
        axes.set(xlabel=labels.quantity(name), ylim=(len(looks) - 0.4, -0.6))
    if len(panels) == len(measures):
        figure.suptitle(panels[0][0].get_title().replace("\n", " "), size=9)
        for axes, _ in panels:
            axes.set_title("")
    return figure


def trade_off(plot: Plot) -> Figure:
    table = _showing(plot.table(), ["hot_contrast", "cold_contrast"])
    figure, panels = plot.panels(table, {plot.spec["x"], "method", "stage"}, 2.7, sharex=True, sharey=True)
    for axes, part in panels:
        for line, look in plot.lines(part):
            axes.plot(line["roughness"], line["shown"], **look)
        axes.set(
            xscale="log", xlabel=labels.quantity("roughness"), ylabel=labels.quantity(part["measure"].item())
        )
        axes.axhline(1, color="0.5", linewidth=0.8)
        axes.grid(True)
    style.legend_below(figure)
    return figure


def recovery(plot: Plot) -> Figure:
    """The regions' recoveries along one axis: by diameter, if all are spheres."""
    measures = [name for name in plot.spec.get("measures", plot.sweep.measures) if name.startswith(RECOVERY)]
    sizes = [name.rpartition("_")[2] for name in measures]
    spheres = all(name.startswith(f"{RECOVERY}sphere_") for name in measures) and all(
        map(str.isdecimal, sizes)
    )
    at = list(map(int, sizes)) if spheres else list(range(len(measures)))
    figure, panels = plot.panels(
        _showing(plot.table(), measures), {"measure", "method", "stage"}, 2.7, sharey=True
    )
    for axes, part in panels:
        for line, look in plot.lines(part):
            axes.errorbar(at, line["shown"], line["shown_sd"], capsize=2, elinewidth=0.8, **look)
        axes.set_xticks(
            at, sizes if spheres else [name.removeprefix(RECOVERY).replace("_", " ") for name in measures]
        )
        axes.set(xlabel="sphere's diameter (mm)" if spheres else "region", ylabel="mean over true mean")
        axes.update_datalim([(at[0], 0)])
        axes.axhline(1, color="0.5", linewidth=0.8)
        axes.grid(True)
    style.legend_below(figure)
    return figure


KINDS = {kind.__name__: kind for kind in (curves, convergence, heat_map, bars, trade_off, recovery)}


def draw(dataset: xr.Dataset, spec: FigureSpec, given: Mapping[str, str]) -> Figure:
    return KINDS[spec["kind"]](Plot(dataset, datasets.sweep_of(dataset), spec, given))

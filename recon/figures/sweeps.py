"""The kinds of figure that a sweep may ask for in the config."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from recon.figures import style
from recon.studies import datasets
from recon.studies.orders import fitted_order, other_count
from recon.studies.plan import Sweep

Spec = Mapping[str, Any]
_DASHES = {"unfiltered": "-", "filtered": "--"}


def short(value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.3g}".replace("e+0", "e").replace("e+", "e") if abs(value) >= 1e4 else f"{value:g}"


def _summary(dataset: xr.Dataset, spec: Spec) -> xr.Dataset:
    """Means and spreads over realisations, at the figure's fixed values and the best of its `best` dims."""
    sweep, (table, spread) = datasets.sweep_of(dataset), datasets.mean_and_spread(dataset)
    table = table.assign(
        {f"{name}_sd": table[name] * 0 if spread is None else spread[name] for name in table}
    )
    every = sweep.dims_and_stage
    table = table.isel({dim: [every[dim].index(value)] for dim, value in spec.get("at", {}).items()})
    if best := spec.get("best"):
        table = table.isel(cast(dict, table["relative_l2"].argmin(best))).drop_vars(best)
    return table


def _panels(
    table: xr.Dataset, inside: set[str], height: float, columns: int = 0, **sharing: Any
) -> tuple[Figure, list[tuple[Axes, xr.Dataset]]]:
    """A panel for each combination of the dims that are not drawn inside one."""
    dims = [str(dim) for dim in table["relative_l2"].dims if dim not in inside]
    places = [
        dict(zip(dims, place, strict=True))
        for place in itertools.product(*(range(table.sizes[dim]) for dim in dims))
    ]
    columns = columns or (len(places) if len(places) <= 3 else 2 + (len(places) % 3 == 0))
    rows = math.ceil(len(places) / columns)
    figure, grid = style.grid_of(
        rows, columns, rows * height + 0.5, style.WIDTH if columns > 1 else 4.2, **sharing
    )
    for axes in grid.flat[len(places) :]:
        axes.set_axis_off()
    found = []
    for axes, place in zip(grid.flat, places, strict=False):
        part = table.isel(place)
        named = [dim for dim in dims if dim != "stage" or table.sizes[dim] > 1]
        words = [
            short(part[dim].item())
            if part[dim].dtype.kind in "UOT"
            else f"{style.label(dim)} {short(part[dim].item())}"
            for dim in named
        ]
        axes.set_title((",\n" if columns > 2 else ", ").join(words))
        found.append((axes, part))
    return figure, found


def _lines(part: xr.Dataset, sweep: Sweep) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    for method, stage in itertools.product(part["method"].values.tolist(), part["stage"].values.tolist()):
        name = method if stage == "unfiltered" else f"{method}, filtered"
        look = style.look(method, sweep.presets) | {"linestyle": _DASHES[stage], "label": name}
        yield part.sel({"method": method, "stage": stage}), look


def _x_axis(axes: Axes, values: np.ndarray, name: str) -> np.ndarray:
    """Where to draw the values: in order for names, and on a log scale if they grow by factors."""
    axes.set_xlabel(style.label(name))
    if values.dtype.kind not in "fi":
        axes.set_xticks(range(values.size), values, rotation=35, ha="right", rotation_mode="anchor")
        return np.arange(values.size)
    if values.min() > 0 and values.max() >= 8 * values.min():
        axes.set_xscale("log")
        if values.size <= 9:
            axes.set_xticks(values, [short(value) for value in values])
        axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
    return values


def _y_axis(axes: Axes, values: xr.DataArray, name: str) -> None:
    low, high = float(values.min()), float(values.max())
    if low > 0 and high > 8 * low:
        axes.set_yscale("log")
        if high < 300 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
    elif low >= 0:
        axes.set_ylim(0, 1.08 * high or 1)
    axes.set_ylabel(style.label(name))
    axes.grid(True)


def curves(table: xr.Dataset, sweep: Sweep, spec: Spec) -> Figure:
    x, measures = spec.get("x") or ["phantom", *sweep.vary][-1], spec.get("measures", ["relative_l2"])
    table = table.sortby(x) if table[x].dtype.kind in "fi" else table
    stacked = xr.Dataset(
        {
            f"relative_l2{end}": xr.concat([table[name + end] for name in measures], "measure")
            for end in ("", "_sd")
        }
    ).assign_coords(measure=measures)
    figure, panels = _panels(
        stacked if measures[1:] else stacked.isel(measure=0), {x, "method", "stage"}, 2.5
    )
    for axes, part in panels:
        at = _x_axis(axes, part[x].values, x)
        for line, look in _lines(part, sweep):
            if part[x].dtype.kind not in "fi":
                look["linestyle"] = "none"
            held = sweep.presets.get(line["method"].item(), ())
            if spec.get("best") and not set(spec["best"]) & set(held):
                look["label"] += ", at its best"
            spread = line["relative_l2_sd"].values
            axes.errorbar(
                at, line["relative_l2"], spread if spread.any() else None, capsize=2, elinewidth=0.8, **look
            )
        _y_axis(axes, part["relative_l2"], part["measure"].item())
    style.legend_below(figure)
    return figure


def convergence(table: xr.Dataset, sweep: Sweep, spec: Spec) -> Figure:
    x, other = spec["x"], other_count(spec["x"])
    figure, panels = _panels(table.sortby([x, other]), {x, other, "method"}, 2.6, sharey="row")
    for axes, part in panels:
        counts = _x_axis(axes, part[x].values, x)
        for method in part["method"].values.tolist():
            errors = part["relative_l2"].sel({"method": method}).transpose(x, other).values
            order, used = fitted_order(errors, counts, part[other].values)
            look = style.look(method, sweep.presets)
            axes.plot(counts, errors[:, -1], markerfacecolor="white", **look)
            fitted = f"order {round(order, 1) + 0:.1f}" if math.isfinite(order) else "no fit"
            axes.plot(counts[used], errors[used, -1], linestyle="none", label=f"{method}: {fitted}", **look)
        axes.set(
            xscale="log",
            yscale="log",
            xlabel=f"{x} ({short(part[other].values[-1])} {other})",
            ylabel=style.label("relative_l2"),
        )
        axes.set_xticks(counts, [short(count) for count in counts])
        axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
        axes.grid(True)
        axes.legend(handletextpad=0.1, labelspacing=0.2)
    return figure


def heat_map(table: xr.Dataset, sweep: Sweep, spec: Spec) -> Figure:
    x, y = spec["x"], spec["y"]
    table = table.sortby([x, y]).transpose("phantom", ..., "method", y, x)
    figure, panels = _panels(table, {x, y}, 2.1, table.sizes["method"], sharex=True, sharey=True)
    for start in range(0, len(panels), table.sizes["method"]):
        row = panels[start : start + table.sizes["method"]]
        shown = np.array([part["relative_l2"].values for _, part in row])
        scale = LogNorm(shown.min(), shown.max())
        for axes, part in row:
            errors = part["relative_l2"].values
            picture = axes.imshow(errors, "cividis_r", norm=scale, aspect="auto")
            enough = np.argmax(errors <= 1.1 * errors.min(axis=0), axis=0)
            axes.plot(enough, color="black", marker="o", markerfacecolor="white", linewidth=1)
            axes.set_xticks(range(part.sizes[x]), map(short, part[x].values), rotation=90)
            axes.set_yticks(range(part.sizes[y]), map(short, part[y].values))
            axes.set(xlabel=style.label(x), ylabel=style.label(y))
            axes.label_outer()
        figure.colorbar(picture, ax=[axes for axes, _ in row], label=style.label("relative_l2"))
    return figure


def bars(table: xr.Dataset, sweep: Sweep, spec: Spec) -> Figure:
    measures = spec.get("measures", ["relative_l2"])
    cases = table.stack(case=[dim for dim in table["relative_l2"].dims if dim != "method"])
    columns = min(len(measures), 3)
    rows = math.ceil(len(measures) / columns)
    methods = table["method"].values.tolist()
    height = rows * cases.sizes["case"] * (0.2 * len(methods) + 0.9)
    figure, grid = style.grid_of(rows * cases.sizes["case"], columns, height, sharey=True)
    for index, block in enumerate(grid.reshape(cases.sizes["case"], -1)):
        part = cases.isel(case=index)
        for axes, name in itertools.zip_longest(block, measures):
            if name is None:
                axes.set_axis_off()
                continue
            colours = [style.look(method, sweep.presets)["color"] for method in methods]
            drawn = axes.barh(
                methods, part[name], xerr=part[f"{name}_sd"], color=colours, log=name == "seconds"
            )
            axes.bar_label(
                drawn,
                [
                    f"{value:.2g}" if name == "seconds" else f"{round(value, 2) + 0:.2f}"
                    for value in part[name].values
                ],
                padding=2,
                size=7,
            )
            axes.margins(x=0.3)
            axes.set(title=style.label(name), ylim=(len(methods) - 0.4, -0.6))
        words = [f"{dim} {short(part[dim].item())}" for dim in sweep.vary if dim in part.coords]
        for axes in block[::columns]:
            axes.set_ylabel(", ".join([part["phantom"].item(), *words]))
    return figure


def trade_off(table: xr.Dataset, sweep: Sweep, spec: Spec) -> Figure:
    contrasts = ["hot_contrast", "cold_contrast"]
    table = table.assign(relative_l2=xr.concat([table[name] for name in contrasts], "region"))
    figure, panels = _panels(
        table.assign_coords(region=["hottest region", "coldest region"]), {spec["x"], "method", "stage"}, 2.7
    )
    for axes, part in panels:
        for line, look in _lines(part, sweep):
            axes.plot(line["roughness"], line["relative_l2"], **look)
        axes.set(xscale="log", xlabel=style.label("roughness"), ylabel="contrast recovery")
        axes.axhline(1, color="0.5", linewidth=0.8)
        axes.grid(True)
    style.legend_below(figure)
    return figure


KINDS = {kind.__name__: kind for kind in (curves, convergence, heat_map, bars, trade_off)}


def draw(dataset: xr.Dataset, spec: Spec) -> Figure:
    return KINDS[spec["kind"]](_summary(dataset, spec), datasets.sweep_of(dataset), spec)

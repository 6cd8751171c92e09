"""What the figures of sweeps share: a panel for each case, with its title, its axes and its scale."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from recon.figures import style
from recon.studies.analyse import datasets, labels, summary
from recon.studies.plan import questions
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import MOST_PHANTOMS_APART, Sweep

_DASHES = {"unfiltered": "-", "filtered": "--"}
_ALIKE = 4  # panels share a scale if their least and their largest values agree to this factor
_NAME_INCHES = 0.2  # that a tilted name needs along an axis
WARNING_LABEL = "with a warning"
Panels = list[tuple[Axes, xr.Dataset]]


@dataclass(frozen=True)
class Plot:
    """A sweep's results, one of its figures' settings, and the labels of the config's methods."""

    whole: xr.Dataset  # with a budget's samples
    spec: FigureSpec
    wording: labels.Wording

    @functools.cached_property
    def dataset(self) -> xr.Dataset:
        return datasets.as_repeats(self.whole)

    @functools.cached_property
    def sweep(self) -> Sweep:
        return datasets.sweep_of(self.dataset)

    def table(self, *along: str) -> xr.Dataset:
        """With the figure's measures as `shown`, along a first dim `measure`."""
        table = summary.summarised(self.dataset, self.spec, list(along))
        if table.sizes["phantom"] > MOST_PHANTOMS_APART and "phantom" not in along:
            table = summary.mean_over_phantoms(table)
        table = table.sortby([dim for dim in along if table[dim].dtype.kind in "fi"]) if along else table
        names = questions.measures_of(self.sweep, self.spec)
        stacked = {
            f"shown{end}": xr.concat([table[name + end] for name in names], "measure") for end in ("", "_sd")
        }
        return table.assign(stacked).assign_coords(measure=names)

    def look(self, method: str) -> dict[str, Any]:
        label = style.text(summary.method_label(method, self.sweep, self.spec, self.wording))
        return style.looks(self.sweep.dims["method"])[method] | {"label": label}

    def lines(self, part: xr.Dataset) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
        for method, stage in itertools.product(part["method"].values.tolist(), part["stage"].values.tolist()):
            look = self.look(method) | {"linestyle": _DASHES[stage]}
            look["label"] += ", filtered" if stage == "filtered" else ""
            yield part.sel({"method": method, "stage": stage}), look

    def title(self, part: xr.Dataset, dims: Sequence[str]) -> str:
        named = [dim for dim in dims if dim != "measure" and (dim != "stage" or len(self.sweep.stages) > 1)]
        return ", ".join(labels.place(dim, part[dim].item(), self.wording) for dim in named)

    def parts(self, table: xr.Dataset, inside: set[str]) -> tuple[list[xr.Dataset], list[str], list[str]]:
        """One for each combination of the other dims of `shown`; those that vary, and the rest."""
        dims = [str(dim) for dim in table["shown"].dims if dim not in inside]
        places = itertools.product(*(range(table.sizes[dim]) for dim in dims))
        varying = [dim for dim in dims if table.sizes[dim] > 1]
        parts = [table.isel(dict(zip(dims, place, strict=True))) for place in places]
        return parts, varying, [dim for dim in dims if dim not in varying]

    def panels(
        self, table: xr.Dataset, inside: set[str], height: float, columns: int = 0, margin: float = 0
    ) -> tuple[Figure, Panels]:
        """`margin` is the inches that the first column's labels take."""
        parts, varying, fixed = self.parts(table, inside)
        columns = columns or (len(parts) if len(parts) <= 3 else 2 + (len(parts) % 3 == 0))
        rows, width = math.ceil(len(parts) / columns), style.WIDTH if columns > 1 else 4.6 + margin / 2
        width = (self.spec.size or [max(width, margin + 1.3 * columns)])[0]
        titles = [
            style.wrapped(self.title(part, varying), (width - margin) / columns - 0.6) for part in parts
        ]
        heading = style.wrapped(self.title(parts[0], fixed), width - 0.3)
        lines = rows * max(title.count("\n") for title in titles) + len(heading.splitlines())
        height = (self.spec.size or [0, rows * height + 0.5 + 0.15 * lines])[1]
        figure, grid = style.grid_of(rows, columns, height, width)
        for axes in grid.flat[len(parts) :]:
            axes.remove()
        for axes, title in zip(grid.flat, titles, strict=False):
            axes.set_title(title)
        if heading:
            figure.suptitle(heading, size=9)
        return figure, list(zip(grid.flat, parts, strict=False))

    def finish(self, panels: Panels) -> None:
        """The scales and limits that the figure's entry sets."""
        stated = self.spec.model_dump(include={"xscale", "yscale", "xlim", "ylim"}, exclude_none=True)
        for (axes, _), (key, value) in itertools.product(
            panels, sorted(stated.items(), key=lambda item: "lim" in item[0])
        ):
            if getattr(axes, f"get_{key}")() != value:  # To set a scale again would lose its ticks.
                axes.set(**{key: value})

    def x_axis(self, axes: Axes, values: np.ndarray, name: str) -> np.ndarray:
        """Where to draw the values: in order for names, and on a log scale if they grow by factors."""
        axes.set_xlabel(style.fitted(labels.quantity(name, self.wording), axes))
        room = style.room(axes)[0]
        if values.dtype.kind not in "fi":
            names = [
                labels.phantom(value) if name == "phantom" else labels.value(value)
                for value in values.tolist()
            ]
            step = math.ceil(len(names) * _NAME_INCHES / room)
            if step > 1:
                axes.set_xlabel(
                    style.fitted(
                        f"{labels.quantity(name, self.wording)} (1 in {step} of {len(names)} is named)", axes
                    )
                )
            names = names[::step]
            tilted = max(map(len, names)) * len(names) * 0.075 > room
            tilt: dict[str, Any] = (
                {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if tilted else {}
            )
            axes.set_xticks(range(0, values.size, step), [style.wrapped(text, 1.6) for text in names], **tilt)
            axes.set_xlim(-0.5, values.size - 0.5)
            return np.arange(values.size)
        by_factors = values.min() > 0 and (values.max() >= 8 * values.min() or self.spec.declared.log_axes)
        log = self.spec.xscale == "log" if self.spec.xscale else by_factors
        axes.set_xscale("log" if log else "linear")
        if (log or values.dtype.kind == "i") and values.size <= 9 and not self.spec.xlim:
            ticks = _apart(values[values > 0] if log else values, log, room)
            axes.set_xticks(ticks, [labels.value(value) for value in ticks])
        axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
        return values

    def y_axes(self, panels: Panels, always_log: bool = False) -> None:
        """Panels share a scale where their values are of like size."""
        for group in alike(panels):
            values = np.concatenate([part["shown"].values.ravel() for _, part in group])
            spread = np.concatenate([part["shown_sd"].fillna(0).values.ravel() for _, part in group])
            for axes, part in group:
                axes.set_ylabel(
                    style.fitted(labels.quantity(part["measure"].item(), self.wording), axes, vertical=True)
                )
                axes.grid(True)
                if (finite := np.isfinite(values)).any():
                    scale = self.spec.yscale or ("log" if always_log else None)
                    _scale(axes, values[finite], spread[finite], scale)


def _apart(values: np.ndarray, log: bool, room: float) -> list[float]:
    """Those whose labels keep clear of the one before."""
    places, kept = np.log(values) if log else values.astype(float), [0]
    inches = (places - places[0]) / (np.ptp(places) or 1) * 0.9 * room
    for k in range(1, len(values)):
        letters = len(labels.value(values[k])) + len(labels.value(values[kept[-1]]))
        kept += [k] if inches[k] - inches[kept[-1]] > 0.037 * letters + 0.03 else []
    return values[kept].tolist()


def alike(panels: Panels) -> list[Panels]:
    def size(part: xr.Dataset) -> np.ndarray:
        values = np.abs(part["shown"].values[np.isfinite(part["shown"].values)])
        return np.log(np.maximum([values.min(), values.max()] if values.size else [1, 1], 1e-300))

    groups: list[Panels] = []
    for axes, part in panels:
        for group in groups:
            first = group[0][1]
            if first["measure"] == part["measure"] and np.abs(size(first) - size(part)).max() < math.log(
                _ALIKE
            ):
                group.append((axes, part))
                break
        else:
            groups.append([(axes, part)])
    return groups


def _scale(axes: Axes, values: np.ndarray, spread: np.ndarray, scale: str | None) -> None:
    low, high = float(values.min()), float((values + spread).max())
    if high > 0 and (scale == "log" or (not scale and low > 0 and high > 8 * low)):
        low = float(values[values > 0].min(initial=high))
        margin = max((high / low) ** 0.06, 1.1)
        axes.set(yscale="log", ylim=(low / margin, high * margin))
        if high < 300 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(5))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        low, high = min(float((values - spread).min()), 0), max(high, 0)
        margin = 0.08 * (high - low) or 1
        axes.set_ylim(low - margin if low < 0 else 0, high + margin)


def names_at_left(panels: Panels, names: Sequence[str]) -> None:
    for axes, _ in panels:
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]


def mark_warnings(axes: Axes, x: Any, y: Any, warned: xr.DataArray) -> None:
    if (chosen := np.broadcast_to(warned.values == 1, np.shape(x))).any():
        at = np.asarray(x)[chosen], np.asarray(y)[chosen]
        axes.plot(*at, "o", ms=9, mfc="none", mew=0.6, color="0.3", label=WARNING_LABEL)

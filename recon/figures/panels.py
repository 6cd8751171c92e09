"""What the figures of sweeps share: a panel for each case, with its title, its axes and its scale."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from recon.core import doubts
from recon.core.errors import InputError
from recon.figures import layout, style
from recon.studies.analyse import labels, summary
from recon.studies.analyse.summary import AT_EDGE, WARNED, View
from recon.studies.plan.sweep import MOST_PHANTOMS_APART

_ALIKE = 4  # panels share their limits if their least and their largest values agree to this factor
_MOST_NAMES = 12  # along an axis. Of more, some may go unnamed.
_LOG_FROM = 8  # values that span this factor get a logarithmic scale
_NARROWEST, _LOWEST = 2.0, 0.65  # inches, of a panel with its labels, and of one without them
# For each mark: its meaning, its sign in text, and its marker around a point.
MARKS = {
    WARNED: ("with a warning", "\N{DAGGER}", "o"),
    AT_EDGE: ("tuned to the edge of its grid", "\N{DOUBLE DAGGER}", "s"),
}
# In a dataset's `encoding`: its sweep with the paths of the user's files, which a store leaves out.
RUNNABLE = "sweep"
KEY: style.Look = {"color": "0.35", "gid": "key"}  # of what is drawn beside the methods
Panels = list[tuple[Axes, xr.Dataset]]


def _as_stated(words: str) -> str:
    """A user's title or label. It may hold mathematics between dollars, as in Matplotlib."""
    try:
        MathTextParser("path").parse(words.replace("\n", " "))
    except ValueError:
        return style.text(words)
    return words


class Plot(View):
    """The steps of drawing a figure."""

    def table(self, *along: str) -> xr.Dataset:
        """With the figure's measures as `shown`, along a first dim `measure`."""
        table = self.summarised(list(along))
        if table.sizes["phantom"] > MOST_PHANTOMS_APART and "phantom" not in along:
            table = summary.mean_over_phantoms(table)
        table = table.sortby([dim for dim in along if table[dim].dtype.kind in "fi"]) if along else table
        stacked = {
            f"shown{end}": xr.concat([table[name + end] for name in self.measures], "measure")
            for end in ("", "_sd")
        }
        return table.assign(stacked).assign_coords(measure=self.measures)

    def quantity(self, name: str) -> str:
        """The label of an axis along this setting or measure."""
        return style.text(labels.quantity(name, self.wording))

    def look(self, method: str, among: Sequence[str] = ()) -> style.Look:
        looks = style.looks(among or self.sweep.dims["method"])
        return looks[method] | {"label": style.text(self.method_label(method))}

    def lines(self, part: xr.Dataset, among: Sequence[str] = ()) -> Iterator[tuple[xr.Dataset, style.Look]]:
        for method, stage in itertools.product(part["method"].values.tolist(), part["stage"].values.tolist()):
            look = self.look(method, among)
            if stage == "filtered":
                look |= {"linestyle": "--", "label": f"{look['label']}, filtered"}
            yield part.sel({"method": method, "stage": stage}), look

    def title(self, part: xr.Dataset, dims: Sequence[str]) -> str:
        named = [dim for dim in dims if dim != "measure" and (dim != "stage" or len(self.sweep.stages) > 1)]
        return style.text(", ".join(labels.place(dim, part[dim].item(), self.wording) for dim in named))

    def parts(self, table: xr.Dataset, inside: set[str]) -> tuple[list[xr.Dataset], list[str], list[str]]:
        """One for each combination of the other dims of `shown`; those that vary, and the rest."""
        dims = [str(dim) for dim in table["shown"].dims if dim not in inside]
        places = itertools.product(*(range(table.sizes[dim]) for dim in dims))
        varying = [dim for dim in dims if table.sizes[dim] > 1]
        parts = [table.isel(dict(zip(dims, place, strict=True))) for place in places]
        return parts, varying, [dim for dim in dims if dim not in varying]

    def width(self, usual: float) -> float:
        """That of the figure's entry, or else that of the style."""
        if self.spec.size:
            return self.spec.size[0]
        return matplotlib.rcParams["figure.figsize"][0] if style.is_set("figure.figsize") else usual

    def grid(self, count: int, columns: int = 0, margin: float = 0, height: float = 2) -> list[Axes]:
        """So many panels, in fewer `columns` if those do not fit. Names at the left take the `margin`."""
        width = self.width(layout.WIDTH if count > 1 else 4.6 + margin / 2)
        narrowest = _NARROWEST * matplotlib.rcParams["font.size"] / 9
        if margin or (self.spec.size or [])[1:]:  # They have no labels at the left, or no room below.
            narrowest *= 0.7
        usual = min(columns, count) or (count if count <= 3 else 2 + (count % 3 == 0))
        columns = max(min(usual, int((width - margin) / narrowest)), 1)
        rows = math.ceil(count / columns)
        _, grid = layout.grid_of(rows, columns, rows * (height + 0.7) + 0.8, width)
        for axes in grid.flat[count:]:
            axes.remove()
        return list(grid.flat[:count])

    def panels(self, table: xr.Dataset, inside: set[str], **arrangement: Any) -> Panels:
        """A titled panel for each of the table's `parts`, in a `grid`."""
        parts, varying, fixed = self.parts(table, inside)
        panels = list(zip(self.grid(len(parts), **arrangement), parts, strict=True))
        for axes, part in panels:
            axes.set_title(self.title(part, varying))
        panels[0][0].figure.suptitle(self.title(parts[0], fixed))
        return panels

    def scale_and_name(self, axes: Axes) -> None:
        """Apply the scales, the limits and the labels that the figure's entry sets."""
        stated = self.spec.model_dump(include={"xscale", "yscale", "xlim", "ylim"}, exclude_none=True)
        for key, value in sorted(stated.items(), key=lambda item: "lim" in item[0]):
            if getattr(axes, f"get_{key}")() != value:  # To set a scale again would lose its ticks.
                axes.set(**{key: value})
        for key, words in self.spec.model_dump(include={"xlabel", "ylabel"}, exclude_none=True).items():
            axes.set(**{key: _as_stated(words)})

    def finish(
        self, panels: Sequence[Axes], note: str = "", usual: float | None = 1.8, least: float = _LOWEST
    ) -> Figure:
        """Add the title, the legend and a `note` on how to read the figure, and `layout.fit` it."""
        figure = panels[0].figure
        assert isinstance(figure, Figure)
        for axes in panels:
            self.scale_and_name(axes)
        title = figure.get_suptitle() if self.spec.title is None else _as_stated(self.spec.title)
        (heading := figure.suptitle(title)).set_in_layout(bool(title))
        layout.wrap(heading, figure.get_figwidth() - 0.1)
        layout.legend_below(figure, style.text(note))
        if note and not figure.legends:
            layout.wrap(figure.supxlabel(style.text(note)), figure.get_figwidth() - 0.1)
        layout.fit(panels, usual, least, *(self.spec.size or [])[1:])
        return figure

    def x_axis(self, axes: Axes, values: np.ndarray, name: str) -> np.ndarray:
        """Where to draw the values: in order for names, and on a log scale if they grow by factors."""
        axes.set_xlabel(self.quantity(name))
        if values.dtype.kind not in "fi":
            if values.size > _MOST_NAMES:
                axes.set_xlabel(f"{self.quantity(name)} ({values.size} in all)")
            names = map(labels.phantom if name == "phantom" else labels.value, values.tolist())
            names = (layout.wrapped(axes.figure, style.text(one), 1.2, "small") for one in names)  # type: ignore[assignment,arg-type]
            axes.set_xticks(range(values.size), names)
            axes.set_xlim(-0.5, values.size - 0.5)
            axes.xaxis.set_gid("names")
            return np.arange(values.size)
        by_factors = values.min() > 0 and (
            values.max() >= _LOG_FROM * values.min() or self.spec.declared.log_axes
        )
        log = self.spec.xscale == "log" if self.spec.xscale else by_factors
        axes.set_xscale("log" if log else "linear")
        if (log or values.dtype.kind == "i") and values.size <= 9 and not self.spec.xlim:
            ticks = values[values > 0] if log else values
            axes.set_xticks(ticks, map(labels.value, ticks.tolist()))
        axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
        return values

    def measure_axes(
        self, panels: Panels, side: Literal["x", "y"], name: str = "shown", from_zero: bool = True
    ) -> None:
        """Label and scale one axis of each panel, along this variable.

        All the panels of one measure are logarithmic or none is. Those with values of like size share limits.
        """
        stated = getattr(self.spec, f"{side}scale") or ("log" if self.spec.declared.log_axes else None)
        for measure in self.measures if name == "shown" else [name]:
            same = [(axes, part) for axes, part in panels if name != "shown" or part["measure"] == measure]
            groups = [(group, _values(group, name)) for group in _alike(same, name)]
            ranges = [(values.min(), values.max()) for _, values in groups if values.size]
            by_factors = all(low > 0 for low, _ in ranges) and any(
                high > _LOG_FROM * low for low, high in ranges
            )
            if getattr(self.spec, f"{side}scale") == "log" and any(low <= 0 for low, _ in ranges):
                if any(high <= 0 for _, high in ranges):
                    raise InputError(
                        f"The figure has a log {side}scale, but a panel has no positive {measure}."
                    )
                doubts.warn(f"The log {side}scale leaves out the values of {measure} that are not positive.")
            for group, values in groups:
                spread = np.concatenate(
                    [part[f"{name}_sd"].fillna(0).values[np.isfinite(part[name].values)] for _, part in group]
                )
                for axes, _ in group:
                    axes.set(**{f"{side}label": self.quantity(measure)})
                    if values.size:
                        _scale(
                            axes, side, values, spread, stated == "log" if stated else by_factors, from_zero
                        )

    def rows_of_methods(
        self, table: xr.Dataset, inside: set[str], columns: int, pitch: float
    ) -> tuple[Panels, float]:
        """Panels with a row for each method, at least `pitch` apart, and the height that those need."""
        count = table.sizes["method"]
        margin = min(0.36 * self.width(layout.WIDTH), 1.7)
        panels = self.panels(table, inside, columns=columns, margin=margin, height=0.3 * count)
        names = [self.look(method)["label"] for method in table["method"].values.tolist()]
        return panels, max(names_at_left([axes for axes, _ in panels], names, margin), pitch * count)


def names_at_left(
    panels: Sequence[Axes], names: Sequence[str], margin: float, everywhere: bool = False
) -> float:
    """Name the rows, in the first column or `everywhere`. Returns the height that the names need."""
    size = FontProperties(size=matplotlib.rcParams["ytick.labelsize"]).get_size()
    names = [layout.wrapped(panels[0].figure, name, margin - 0.1, size) for name in names]  # type: ignore[arg-type]
    for axes in panels:
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.tick_params(labelleft=everywhere or axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        axes.grid(False, axis="y")
    lines = [name.count("\n") + 1 for name in names]
    apart = max(map(sum, itertools.pairwise([lines[0], *lines]))) / 2
    return len(names) * (apart * 1.25 * size + 2) / 72


def _values(panels: Panels, name: str) -> np.ndarray:
    """The finite ones."""
    return np.concatenate([part[name].values[np.isfinite(part[name].values)] for _, part in panels])


def _alike(panels: Panels, name: str) -> list[Panels]:
    """Groups of panels whose values are of like size."""

    def size(panel: tuple[Axes, xr.Dataset]) -> np.ndarray:
        values = np.abs(_values([panel], name))
        return np.log(np.maximum([values.min(), values.max()] if values.size else [1, 1], 1e-300))

    groups: list[Panels] = []
    for panel in panels:
        group = next(
            (one for one in groups if np.abs(size(one[0]) - size(panel)).max() < math.log(_ALIKE)), None
        )
        if group is None:
            groups.append(group := [])
        group.append(panel)
    return groups


def plain_log_ticks(axis: Axis, low: float, high: float) -> None:
    """Over a short range, a logarithmic axis gets more ticks, and plain numbers."""
    if high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def _scale(axes: Axes, side: str, values: np.ndarray, spread: np.ndarray, log: bool, from_zero: bool) -> None:
    axis, low, high = (
        getattr(axes, f"{side}axis"),
        float((values - spread).min()),
        float((values + spread).max()),
    )
    if log and high > 0:
        low = float(values[values > 0].min(initial=high))
        margin = max((high / low) ** 0.06, 1.1)
        axes.set(**{f"{side}scale": "log", f"{side}lim": (low / margin, high * margin)})
        plain_log_ticks(axis, low, high)
    else:
        low, high = (min(low, 0), max(high, 0)) if from_zero else (low, high)
        margin = 0.08 * (high - low) or 1
        axes.set(**{f"{side}lim": (low - margin if low else 0, high + margin)})


def mark_points(axes: Axes, x: np.ndarray | xr.DataArray, line: xr.Dataset) -> None:
    """Ring the points of a curve that have a mark."""
    for name, (meaning, _, marker) in MARKS.items():
        if (chosen := line[name].values == 1).any():
            at = np.broadcast_to(x, line["shown"].shape), line["shown"].values
            chosen = np.broadcast_to(chosen, line["shown"].shape)
            axes.plot(at[0][chosen], at[1][chosen], marker, ms=9, mfc="none", mew=0.6, label=meaning, **KEY)


def signs_of(cells: xr.Dataset) -> str:
    """Of the marks that any of these cells has."""
    return "".join(sign for name, (_, sign, _) in MARKS.items() if (cells[name] == 1).any())


def key_to(signs: str) -> str:
    """What these signs mean."""
    return " ".join(f"{sign} {meaning}." for meaning, sign, _ in MARKS.values() if sign in signs)

"""The kinds of figure that show a sweep's images: for each case, the truth and each method's result."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.figure import Figure

from recon.core.errors import InputError
from recon.figures import layout, style
from recon.figures.panels import RUNNABLE, Plot, key_to, signs_of
from recon.figures.paper import error_of
from recon.studies.analyse import labels
from recon.studies.compute import experiment
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import (
    MOST_PHANTOMS_APART,
    Coordinates,
    Sweep,
    every_combination,
    locator,
    meant,
)

_NARROWEST = 0.56  # inches, of an image


class _Result(NamedTuple):
    """One method's, in one case."""

    images: xr.DataArray  # with a first dim of realisations
    truth: xr.DataArray
    remark: str  # to follow its number


class _Row(NamedTuple):
    """Images with one scale, each by its method and with its number."""

    quantity: str
    images: dict[str, tuple[xr.DataArray, float]]
    scale: Normalize
    colours: str


def _middle(image: xr.DataArray) -> xr.DataArray:
    return image[len(image) // 2] if image.ndim == 3 else image


def _white(truth: xr.DataArray) -> float:
    """The maximum, unless a small hot spot would then leave all else black."""
    active = truth.values[truth.values > 0.005 * float(truth.max())]
    return float(min(active.max(), 5 * np.quantile(active, 0.75))) if active.size else 1.0


def _held(sweep: Sweep, method: str, place: Coordinates, cases: Sequence[Coordinates]) -> str | None:
    """None if the method did not run in this case. Its own value, if no case has it, is named."""
    preset, words = meant(sweep.presets.get(method, {})), ""
    for dim in preset.keys() & place.keys():
        swept = [meant({dim: case[dim]})[dim] for case in cases]
        if meant({dim: place[dim]})[dim] != (preset[dim] if preset[dim] in swept else swept[0]):
            return None
        words += "" if preset[dim] in swept else f", at {labels.place(dim, preset[dim])}"
    return words


def _images_and_truth(plot: Plot, at: Coordinates) -> tuple[xr.DataArray, xr.DataArray]:
    """Those that the sweep has kept, or else computed again."""
    sweep = plot.whole.encoding.get(RUNNABLE, plot.sweep)
    if "image" in plot.whole:
        dims = plot.sweep.dims_and_stage
        kept = (
            plot.whole[["image", "truth"]]
            .isel(dict(zip(dims, locator(dims)(at), strict=True)))
            .reset_coords(drop=True)
        )
        padding = kept["truth"].isnull()  # where other cells have larger images
        kept = kept.isel({dim: ~padding.all(set(padding.dims) - {dim}).values for dim in padding.dims})
        return kept["image"], kept["truth"]
    if sweep is plot.sweep and (at["method"] in sweep.functions or sweep.phantoms[at["phantom"]].reads_files):
        raise InputError(
            f'To draw a {plot.spec.kind} of your own methods or files, run the sweep with keep="images".'
        )
    cell = sweep.cell(at).at(at["stage"])
    outcome = experiment.outcome(cell.changed(realisations=1) if plot.spec.declared.images == "one" else cell)
    return outcome.images, outcome.truth


def _first_realisation(results: Mapping[str, _Result], plot: Plot) -> list[_Row]:
    truth = next(iter(results.values())).truth
    images = {
        name: (_middle(one.images[0]), error_of(one.images[0], one.truth)) for name, one in results.items()
    }
    scale = Normalize(*plot.spec.grey or (0, _white(_middle(truth))))
    return [_Row("activity", images, scale, style.colour_map("gray"))]


def _scale_of(images: Sequence[xr.DataArray], signed: bool, grey: list[float] | None) -> Normalize:
    """It holds the worst method. If that is far worse, it is compressed, so that the others still show."""
    tops = [float(np.quantile(np.abs(image), 0.998)) for image in images if image.notnull().all()]
    low, high = grey or (0, max(tops, default=0) or 1)
    least = min(filter(None, tops), default=high)
    if grey or high < 3 * least:
        return Normalize(-high if signed else low, high)
    return AsinhNorm(least / 2, -high if signed else low, high)


def _mean_and_deviation(results: Mapping[str, _Result], plot: Plot) -> list[_Row]:
    means = {
        name: (one.images - one.truth).mean("realisation", skipna=False) for name, one in results.items()
    }
    deviations = {name: one.images.std("realisation", ddof=1, skipna=False) for name, one in results.items()}
    rows = []
    for quantity, found, colours in (
        ("mean error", means, "RdBu_r"),
        ("standard deviation", deviations, "magma"),
    ):
        shown = {name: _middle(image) for name, image in found.items()}
        images = {
            name: (image, float(np.linalg.norm(image) / np.linalg.norm(_middle(results[name].truth))))
            for name, image in shown.items()
        }
        rows.append(
            _Row(quantity, images, _scale_of(list(shown.values()), found is means, plot.spec.grey), colours)
        )
    return rows


def _colour_bar(panels: Sequence[Axes], row: _Row, truth: xr.DataArray) -> None:
    colours, scale = ScalarMappable(row.scale, row.colours), row.scale
    is_signed = row.quantity == "mean error"
    bar = panels[0].figure.colorbar(
        colours, ax=panels, pad=0.01, fraction=0.03, aspect=14, extend="both" if is_signed else "max"
    )
    if isinstance(scale, AsinhNorm):
        places = scale.inverse(np.linspace(0.04, 0.96, 5) if is_signed else np.linspace(0, 0.96, 4))
        ticks = [float(f"{place:.1g}") if abs(place) > 1e-9 * places[-1] else 0 for place in places]
        ticks = [tick for tick in ticks if abs(tick) <= (scale.vmax or 0)]
        bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
        bar.minorticks_off()
    bar.set_label(style.axis_name(row.quantity, truth), size="small")


def _draw_row(
    panels: Sequence[Axes], methods: Sequence[str], row: _Row, results: Mapping[str, _Result]
) -> None:
    """The first panel is the truth's."""
    for axes, method in zip(panels[1:], methods, strict=False):
        if method in row.images:
            image, number = row.images[method]
            style.show(axes, image, norm=row.scale, cmap=row.colours)
            text = "diverged" if np.isnan(number) else labels.measured(number)
            axes.set_xlabel(style.text(text + results[method].remark), size="small", labelpad=1)
    _colour_bar(panels, row, next(iter(results.values())).truth)


def _images(
    plot: Plot, rows_of: Callable[[Mapping[str, _Result], Plot], list[_Row]], each: int, number: str
) -> Figure:
    """`rows_of` gives `each` rows for a case, and `number` says what stands under an image."""
    sweep, dims = plot.sweep, plot.sweep.dims_and_stage
    dims |= {dim: [dims[dim][k]] for dim, (k,) in sweep.held_at(plot.spec.at).items()}
    count, dims["phantom"], methods = (
        len(dims["phantom"]),
        dims["phantom"][:MOST_PHANTOMS_APART],
        dims.pop("method"),
    )
    cases, names = list(every_combination(dims)), ["truth", *map(plot.method_label, methods)]
    width = plot.width(min(layout.WIDTH, 1.5 * len(names) + 1))
    # A row that is too long for the width goes on in the next line.
    lines = math.ceil(
        len(names) / max(int((width - 1) / (_NARROWEST * matplotlib.rcParams["font.size"] / 9)), 2)
    )
    columns, total = math.ceil(len(names) / lines), len(cases) * each * lines
    figure, grid = layout.grid_of(total, columns, total * ((width - 1) / columns + 0.5) + 0.6, width)
    figure.get_layout_engine().set(w_pad=0.02)  # type: ignore[union-attr,call-arg]
    for axes in grid.flat:
        axes.set(xticks=[], yticks=[], frame_on=False)
    table, signs = Plot(plot.whole, FigureSpec(kind=plot.spec.kind)).summarised([]), ""
    varying = [dim for dim in dims if len(dims[dim]) > 1]
    for blocks, case in zip(grid.reshape(len(cases), each, -1), cases, strict=True):
        cells = table.isel({dim: k for dim, (k,) in sweep.held_at(case).items()})
        results = {}
        for method in methods:
            if (held := _held(sweep, method, case, cases)) is not None:
                marks = signs_of(cells.sel({"method": method}))
                results[method] = _Result(*_images_and_truth(plot, {**case, "method": method}), marks + held)
                signs += marks
        for panels, row in zip(blocks, rows_of(results, plot) if results else (), strict=False):
            _draw_row(list(panels), methods, row, results)
            if row.quantity != "standard deviation":
                truth = _middle(next(iter(results.values())).truth)
                style.show(panels[0], truth, norm=row.scale if each == 1 else Normalize(0, _white(truth)))
            for axes, name in (
                zip(panels, names, strict=False) if lines > 1 or panels[0] is grid[0, 0] else ()
            ):
                axes.set_title(style.text(name) if axes.images or lines == 1 else "", size="small", pad=3)
        blocks[0][0].set_ylabel(plot.title(cells, varying), size="small")
    figure.suptitle(plot.title(cells, [dim for dim in dims if dim not in varying]))
    some = f" The first {MOST_PHANTOMS_APART} of {count} phantoms." if count > MOST_PHANTOMS_APART else ""
    return plot.finish(
        list(grid.flat), f"Under each image, {number}.{some} {key_to(signs)}".strip(), None, 0.4
    )


def gallery(plot: Plot) -> Figure:
    return _images(plot, _first_realisation, 1, "its relative L2 error")


def error_maps(plot: Plot) -> Figure:
    return _images(plot, _mean_and_deviation, 2, "its norm over that of the truth")

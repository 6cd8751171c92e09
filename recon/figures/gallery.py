"""A sweep's images: a column for each method, and rows for each of its other cells."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.figure import Figure

from recon.figures import style
from recon.studies.analyse import labels, summary
from recon.studies.compute import experiment
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import MOST_PHANTOMS_APART, Coordinates, Sweep, meant


def _middle(image: xr.DataArray) -> xr.DataArray:
    return image.isel(slice=image.sizes["slice"] // 2) if "slice" in image.dims else image


def _white(truth: xr.DataArray) -> float:
    """The maximum, unless a small hot spot would then leave all else black."""
    active = truth.values[truth.values > 0.005 * float(truth.max())]
    return float(min(active.max(), 5 * np.quantile(active, 0.75))) if active.size else 1.0


def _held(sweep: Sweep, method: str, place: Coordinates, rows: list[dict[str, Any]]) -> str | None:
    """None if the method did not run in this row. Its own value, if no row has it, is named."""
    preset, words = meant(sweep.presets.get(method, {})), []
    for dim in preset.keys() & place.keys():
        swept = [meant({dim: row[dim]})[dim] for row in rows]
        if meant({dim: place[dim]})[dim] != (preset[dim] if preset[dim] in swept else swept[0]):
            return None
        words += [] if preset[dim] in swept else [f"at {labels.place(dim, preset[dim])}"]
    return ", ".join(words)


def _bar(row: np.ndarray, picture: Any, name: str, extend: str) -> None:
    bar = row[0].figure.colorbar(picture, ax=list(row), pad=0.01, aspect=10, shrink=0.85, extend=extend)
    bar.ax.tick_params(labelsize=7)
    if isinstance(picture.norm, AsinhNorm):
        norm, is_signed = cast(Any, picture.norm), extend == "both"
        places = norm.inverse(np.linspace(0.04, 0.96, 5) if is_signed else np.linspace(0, 0.96, 4))
        ticks = [float(f"{place:.1g}") if abs(place) > 1e-9 * norm.vmax else 0 for place in places]
        ticks = [tick for tick in ticks if abs(tick) <= norm.vmax]
        bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
        bar.minorticks_off()
    bar.set_label(name, size=7)


def _caption(axes: Axes, outcome: experiment.CellImages, text: str, held: str, side: float) -> None:
    marked = f"{text}\N{DAGGER}" if outcome.warnings else text
    words = f"{marked}, {held}" if held else marked
    axes.set_xlabel(style.wrapped(words, side, 8), size=8, labelpad=1)


def _one_realisation(
    rows: np.ndarray, found: Mapping[int, tuple[experiment.CellImages, str]], spec: FigureSpec, side: float
) -> None:
    (row,), truth = rows, _middle(next(iter(found.values()))[0].truth)
    low, high = spec.grey or (0, _white(truth))
    picture = style.show(row[0], truth, vmin=low, vmax=high)
    for column, (outcome, held) in found.items():
        style.show(row[column], _middle(outcome.images[0]), norm=picture.norm)
        error = outcome.measured("relative_l2").values[0]
        _caption(
            row[column],
            outcome,
            "diverged" if np.isnan(error) else f"{error:.2f}" if error < 1e3 else labels.measured(error),
            held,
            side,
        )
    _bar(row, picture, style.axis_name("activity", truth), "max" if high < truth.max() else "neither")


def _scale_of(images: list[xr.DataArray], signed: bool, spec: FigureSpec) -> Normalize:
    """It holds the worst method. If that is far worse, it is compressed, so that the others still show."""
    tops = [float(np.quantile(np.abs(image), 0.998)) for image in images if image.notnull().all()]
    low, high = spec.grey or (0, max(tops, default=0) or 1)
    least = min(filter(None, tops), default=high)
    if spec.grey or high < 3 * least:
        return Normalize(-high if signed else low, high)
    return AsinhNorm(least / 2, -high if signed else low, high)


def _mean_and_deviation(
    rows: np.ndarray, found: Mapping[int, tuple[experiment.CellImages, str]], spec: FigureSpec, side: float
) -> None:
    truth = _middle(next(iter(found.values()))[0].truth)
    errors = {column: _middle(outcome.images) - truth for column, (outcome, _) in found.items()}
    kinds = {
        "mean error": {column: error.mean("realisation", skipna=False) for column, error in errors.items()},
        "standard deviation": {
            column: error.std("realisation", ddof=1, skipna=False) for column, error in errors.items()
        },
    }
    style.show(rows[0][0], truth, vmin=0, vmax=_white(truth))
    for row, (name, images) in zip(rows, kinds.items(), strict=True):
        signed = name == "mean error"
        scale = _scale_of(list(images.values()), signed, spec)
        for column, image in images.items():
            picture = style.show(row[column], image, norm=scale, cmap="RdBu_r" if signed else "magma")
            error = float(np.linalg.norm(image) / np.linalg.norm(truth))
            size = "diverged" if np.isnan(error) else labels.measured(error)
            _caption(row[column], found[column][0], size, found[column][1], side)
        _bar(
            row,
            picture,
            style.wrapped(style.axis_name(name, truth), side, 7, False),
            "both" if signed else "max",
        )


def _rows_of_images(
    sweep: Sweep, spec: FigureSpec, wording: labels.Wording, fill: Callable[..., None], each: int
) -> Figure:
    """`fill` draws one cell by all the methods, in `each` rows."""
    dims = sweep.dims_and_stage
    dims |= {dim: [dims[dim][k]] for dim, (k,) in sweep.held_at(spec.at).items()}
    count, dims["phantom"] = len(dims["phantom"]), dims["phantom"][:MOST_PHANTOMS_APART]
    notes = (
        [f"The first {MOST_PHANTOMS_APART} of {count} phantoms. Choose another with `at`."]
        if count > MOST_PHANTOMS_APART
        else []
    )
    methods, one = dims.pop("method"), spec.declared.images == "one"
    places = [dict(zip(dims, values, strict=True)) for values in itertools.product(*dims.values())]
    width = (spec.size or [min(max(style.WIDTH, 0.6 * len(methods)), 1.8 * len(methods) + 2.8)])[0]
    side = (width - 1) / (len(methods) + 1)
    names = ["truth", *(summary.method_label(name, sweep, spec, wording) for name in methods)]
    titles = [style.wrapped(name, side + 0.05, 6.5) for name in names]
    height = (
        each * len(places) * (side + 0.2) + 0.25 + 0.11 * max(len(title.splitlines()) for title in titles)
    )
    figure, grid = style.grid_of(each * len(places), len(names), (spec.size or [0, height])[1], width)
    figure.get_layout_engine().set(w_pad=0.01, wspace=0.01)  # type: ignore[union-attr,call-arg]
    warned = False
    for rows, place in zip(grid.reshape(len(places), each, -1), places, strict=True):
        found = {}
        for column, name in enumerate(methods, 1):
            if (held := _held(sweep, name, place, places)) is not None:
                cell = sweep.cell(place | {"method": name})
                cell = cell.changed(realisations=1) if one else cell
                found[column] = experiment.outcome(cell.at(place["stage"])), held
        if found:
            fill(rows, found, spec, side)
        warned |= any(outcome.warnings for outcome, _ in found.values())
        for axes in rows.flat:
            axes.set(xticks=[], yticks=[])
            axes.spines[:].set_visible(False)
        named = [dim for dim in dims if dim != "stage" or len(sweep.stages) > 1]
        words = [style.wrapped(labels.place(dim, place[dim], wording), side + 0.15, 7) for dim in named]
        rows[0][0].set_ylabel("\n".join(words), size=7)
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(title, size=6.5)
    if notes := notes + (["\N{DAGGER} with a warning"] if warned else []):
        figure.supxlabel(" ".join(notes), size=7)
    return figure


def gallery(sweep: Sweep, spec: FigureSpec, wording: labels.Wording) -> Figure:
    return _rows_of_images(sweep, spec, wording, _one_realisation, 1)


def error_maps(sweep: Sweep, spec: FigureSpec, wording: labels.Wording) -> Figure:
    return _rows_of_images(sweep, spec, wording, _mean_and_deviation, 2)

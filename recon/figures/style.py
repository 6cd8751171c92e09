"""One look for every figure: readable at a journal's width, and in Okabe and Ito's colour-blind-safe hues."""

import itertools
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from recon.methods import METHODS
from recon.storage.atomic import written

WIDTH = 7.0  # inches: the width of a page's text
_LOOKS = {name: method.look for name, method in METHODS.items()}
_LOOKS |= {
    "spline_5": ("#56B4E9", "P"),
    "spline_auto": ("#002B45", "*"),
    "penalised_plain": _LOOKS["penalised"],
}
# For a config's other methods. Their numbers share no factor, so that no pair comes twice in 56.
_SPARE_COLOURS = ("#882255", "#999933", "#555555", "#44AA99", "#AA4499", "#B2182B", "#332288")
_SPARE_MARKERS = "Xph<>81+"

_NO_DATE = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}

matplotlib.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 9,
        "xtick.labelsize": 8,
        "ytick.labelsize": 8,
        "legend.fontsize": 8,
        "legend.frameon": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.color": "0.9",
        "axes.axisbelow": True,
        "lines.linewidth": 1.3,
        "lines.markersize": 4.5,
        "image.origin": "lower",
        "image.interpolation": "nearest",
        "savefig.dpi": 200,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",  # text stays text
        "svg.hashsalt": "recon",
    }
)


def text(words: str) -> str:
    """Users' words, kept from being read as mathematics or as a hidden legend entry."""
    return words.replace("$", r"\$").replace("_", "\N{ZERO WIDTH SPACE}_", int(words.startswith("_")))


def wrapped(words: str, inches: float, size: float = 9, escape: bool = True) -> str:
    """On lines of about this length, in letters of this many points."""
    lines = textwrap.fill(words, max(int(inches * 72 / (0.56 * size)), 8))
    return text(lines) if escape else lines


def room(axes: Axes) -> tuple[float, float]:
    """About the width and height, in inches, that a panel will have once the layout is made."""
    rows, columns = axes.get_subplotspec().get_geometry()[:2]  # type: ignore[union-attr]
    width, height = axes.figure.get_size_inches()  # type: ignore[union-attr]
    return width / columns - 0.65, (height - 0.6) / rows - 0.6


def fitted(words: str, axes: Axes, vertical: bool = False) -> str:
    return wrapped(words, room(axes)[vertical] + 0.25)


def looks(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each method, which no other in the figure has."""
    spare = zip(itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS))
    chosen: dict[str, tuple[str, str]] = {}
    for name in methods:
        look = _LOOKS.get(name)
        chosen[name] = look if look and look not in chosen.values() else next(spare)
    return {
        name: {"color": colour, "marker": marker, "markersize": {"*": 8, "s": 6}.get(marker, 4.5)}
        for name, (colour, marker) in chosen.items()
    }


def axis_name(name: str, array: Any) -> str:
    """With the unit of a coordinate, or of an array's values."""
    return f"{name} ({text(array.attrs['units'])})" if array.attrs.get("units") else name


def grid_of(
    rows: int, columns: int, height: float, width: float = WIDTH, **sharing: Any
) -> tuple[Figure, np.ndarray]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def show(axes: Axes, image: Any, **scale: Any) -> Any:
    """Draw an [x2, x1] DataArray in its own coordinates."""
    x1, x2 = image["x1"].values, image["x2"].values
    half = (x1[1] - x1[0]) / 2
    axes.spines[:].set_visible(False)
    extent = (x1[0] - half, x1[-1] + half, x2[0] - half, x2[-1] + half)
    return axes.imshow(image.values, extent=extent, **{"cmap": "gray", **scale})


def legend_entries(panels: Iterable[Axes]) -> dict[str, Any]:
    """Each label once. Marks and guides, which are grey, come after the methods."""
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    return dict(sorted(entries.items(), key=lambda entry: entry[0].startswith(("with a warning", "slope "))))


def legend_below(figure: Figure, title: str = "") -> None:
    width = figure.get_figwidth()
    entries = {
        wrapped(label, width - 1, escape=False): one for label, one in legend_entries(figure.axes).items()
    }
    if entries:
        longest = max(len(line) for label in entries for line in label.splitlines())
        columns = min(len(entries), max(int(width / (0.55 + 0.062 * longest)), 1))
        title = wrapped(title, width - 1)
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            title=title or None,
            title_fontsize=8,
        )


def save(figure: Figure, *paths: str | Path) -> None:
    """Without dates, so that the same figure is the same file."""
    if layout := figure.get_layout_engine():
        # Left to savefig, the layout would draw everything a second time for each file.
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
        layout.execute(figure)
        figure.set_layout_engine(None)
    for path in map(Path, paths):
        with written(path) as temporary:
            figure.savefig(temporary, metadata=_NO_DATE.get(path.suffix))


def save_each(figures: Iterable[Figure], paths: Sequence[str]) -> None:
    """Save each figure to its paths, which have one stem and follow one another."""
    for figure, (_, own) in zip(figures, itertools.groupby(paths, lambda path: Path(path).stem), strict=True):
        save(figure, *own)

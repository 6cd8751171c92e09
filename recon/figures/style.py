"""The look of every figure. Ours has Okabe and Ito's colour-blind-safe hues. A user's style prevails."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from types import MappingProxyType
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from recon.methods import METHODS
from recon.storage import latex
from recon.storage.atomic import written

Look = dict[str, Any]  # the keywords of a line in Matplotlib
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

_OURS = {
    "font.size": 9,
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "figure.labelsize": "small",
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
    "legend.fontsize": "small",
    "legend.title_fontsize": "small",
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1,
    "legend.handletextpad": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "axes.axisbelow": True,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "image.interpolation": "nearest",
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "recon",
}


_stated: ContextVar[Mapping[str, object]] = ContextVar("stated", default=MappingProxyType({}))


def stated() -> dict[str, object]:
    """The user's style that is being applied."""
    return dict(_stated.get())


def is_set(key: str) -> bool:
    """Whether the user has stated this setting of Matplotlib's in a style, or changed it."""
    return key in _stated.get() or matplotlib.rcParams[key] != matplotlib.rcParamsDefault[key]  # type: ignore[index]


@contextlib.contextmanager
def applied(style: Mapping[str, object]) -> Iterator[None]:
    """Draw with this style, over the settings that the user has set already, over ours."""
    ours = {key: value for key, value in _OURS.items() if not is_set(key)}
    before = _stated.set(stated() | dict(style))
    try:
        with matplotlib.rc_context(ours | dict(style)):  # type: ignore[arg-type]
            yield
    finally:
        _stated.reset(before)


def ink() -> str:
    """The colour of text, which shows against the style's background."""
    return matplotlib.rcParams["text.color"]


def text(words: str) -> str:
    """Words, kept from being read as mathematics or as a hidden legend entry."""
    if matplotlib.rcParams["text.usetex"]:
        return latex.escaped(words)
    return words.replace("$", r"\$").replace("_", "\N{ZERO WIDTH SPACE}_", int(words.startswith("_")))


def looks(methods: Iterable[str]) -> dict[str, Look]:
    """A colour and a marker for each method, which no other in the figure has; or the style's, in turn."""
    spare = zip(itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS))
    chosen: dict[str, tuple[str, str]] = {}
    for name in methods:
        look = _LOOKS.get(name)
        chosen[name] = look if look and look not in chosen.values() else next(spare)
    cycle: Iterator[Look] = itertools.cycle(
        matplotlib.rcParams["axes.prop_cycle"] if is_set("axes.prop_cycle") else [{}]
    )
    size = matplotlib.rcParams["lines.markersize"]
    return {
        name: {"color": colour, "marker": marker, "markersize": size * {"*": 1.7, "s": 1.2}.get(marker, 1)}
        | stated
        for (name, (colour, marker)), stated in zip(chosen.items(), cycle, strict=False)
    }


def colour_map(ours: str) -> str:
    """The style's, if it has one."""
    return matplotlib.rcParams["image.cmap"] if is_set("image.cmap") else ours


def axis_name(name: str, array: xr.DataArray) -> str:
    """With the unit of a coordinate, or of an array's values."""
    return f"{name} ({text(array.attrs['units'])})" if array.attrs.get("units") else name


def show(axes: Axes, image: xr.DataArray, **scale: Any) -> AxesImage:
    """Draw an image [x2, x1] in its own coordinates."""
    x2, x1 = (image[dim].values for dim in image.dims)
    half = (x1[1] - x1[0]) / 2
    axes.spines[:].set_visible(False)
    axes.grid(False)
    extent = (x1[0] - half, x1[-1] + half, x2[0] - half, x2[-1] + half)
    return axes.imshow(image.values, origin="lower", extent=extent, **{"cmap": colour_map("gray"), **scale})


def save(figure: Figure, *paths: str | Path) -> None:
    """Without dates, so that the same figure is the same file."""
    if layout := figure.get_layout_engine():
        # Left to savefig, the layout would draw everything a second time for each file.
        layout.execute(figure)
        figure.set_layout_engine(None)
    for path in map(Path, paths):
        with written(path) as temporary:
            figure.savefig(temporary, metadata=_NO_DATE.get(path.suffix))


def save_each(figures: Iterable[Figure], paths: Iterable[str]) -> None:
    """Save each figure to its paths, which have one stem and follow one another."""
    for figure, (_, own) in zip(figures, itertools.groupby(paths, lambda path: Path(path).stem), strict=True):
        save(figure, *own)

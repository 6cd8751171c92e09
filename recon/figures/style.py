"""One look for every figure: readable at a journal's width, and in Okabe and Ito's colour-blind-safe hues."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from recon.atomic import written

WIDTH = 7.0  # inches: the width of a page's text
_METHODS = {
    "spline": ("#0072B2", "o"),
    "paper": ("#D55E00", "s"),
    "fbp": ("#E69F00", "^"),
    "chang": ("#CC79A7", "v"),
    "osem": ("#009E73", "D"),
}
# A named variant keeps its method's colour, lighter or darker, and has a marker of its own.
_VARIANTS = {"spline_5": ("#56B4E9", "P"), "spline_auto": ("#002B45", "*")}
_SPARE_MARKERS = "Xph<>"

LABELS = {
    "relative_l2": "relative L2 error",
    "max_error": "largest error",
    "psnr": "PSNR (dB)",
    "ssim": "SSIM",
    "bias": "background bias",
    "roughness": "background roughness",
    "hot_contrast": "hot contrast recovery",
    "cold_contrast": "cold contrast recovery",
    "seconds": "time for an image (s)",
    "f_angles": "angles for F",
    "gauss_panels": "Gauss panels",
    "difference_step": "difference step (pixels)",
    "map_shift": "map shift (phantom's unit)",
    "centre_shift": "centre shift (bins)",
    "threshold": "threshold (share of maximum)",
    "median_size": "median size (pixels)",
}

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
    }
)


def label(name: str) -> str:
    return LABELS.get(name, name.replace("_", " "))


def look(name: str, presets: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The colour and marker of a method, or of a config's named variant of one."""
    if name in _METHODS or name in _VARIANTS:
        colour, marker = (_METHODS | _VARIANTS)[name]
    else:
        colour = _METHODS.get((presets or {}).get(name, {}).get("method"), ("0.3",))[0]
        marker = _SPARE_MARKERS[zlib.crc32(name.encode()) % len(_SPARE_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": {"*": 8, "s": 6}.get(marker, 4.5)}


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


def legend_below(figure: Figure) -> None:
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=min(len(entries), max(int(figure.get_figwidth() / (0.5 + 0.06 * max(map(len, entries)))), 1)),
    )


def save(figure: Figure, *paths: str | Path) -> None:
    """Without dates, so that the same figure is the same file."""
    for path in map(Path, paths):
        with written(path) as temporary:
            figure.savefig(temporary, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)
        figure.set_layout_engine("none")  # it is laid out once

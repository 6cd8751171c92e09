"""Fit panels, text and a legend to a figure's width, by measuring what is drawn. Lengths are in inches."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from recon.core import doubts
from recon.figures import style

WIDTH = 7.0  # of a page's text
_SMALLEST = 6  # points, as journals ask
_DPI = 200  # at which text is measured
_ROUNDS = 6  # of laying out and wrapping. Most figures need one or two.
_MATHEMATICS = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")


class _Figure(Figure):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._style = style.stated()

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        """In the style that it was drawn in. Matplotlib reads some settings only now, such as the fonts'."""
        with style.applied(self._style):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        """So that a notebook shows it, whether or not pyplot is in use."""
        self.savefig(file := io.BytesIO(), format="png", dpi=110)
        return file.getvalue()


def grid_of(rows: int, columns: int, height: float, width: float = WIDTH) -> tuple[Figure, np.ndarray]:
    """A new figure, and its axes [row, column]."""
    figure = _Figure((width, height), _DPI, layout=ConstrainedLayoutEngine(h_pad=0.06, wspace=0, hspace=0))
    FigureCanvasAgg(figure)
    return figure, figure.subplots(rows, columns, squeeze=False)


def wrap(text: Text, room: float, smallest: float = _SMALLEST) -> bool:
    """Break the text into lines that are no longer than this. True if that changed it."""
    words = text.get_text()
    # Its label keeps the text as it was written, whose own breaks stay when it is wrapped again.
    text.set_label(text.get_label() or words)
    # No line may break within a formula.
    written = _MATHEMATICS.sub(lambda found: found[0].replace(" ", "\0"), str(text.get_label())).splitlines()
    letters = max(map(len, words.splitlines()), default=0)
    longest_word = max(map(len, " ".join(written).replace("-", " ").split(" ")))
    while letters > 4:
        box = text.get_window_extent()
        if (length := (box.height if text.get_rotation() == 90 else box.width) / _DPI) <= room:
            break
        if letters <= longest_word and (size := float(text.get_fontsize()) - 0.5) >= smallest:
            text.set_fontsize(size)
            continue
        # A word is broken only after smaller letters have been tried.
        least = longest_word if letters > longest_word else 4
        letters = max(min(letters - 1, math.ceil(letters * room / length)), least)
        wrapper = textwrap.TextWrapper(letters, break_long_words=not {"$", "\\"} & set(words))
        text.set_text("\n".join(map(wrapper.fill, written)).replace("\0", " "))
    return text.get_text() != words


def wrapped(figure: Figure, words: str, room: float, size: float | str) -> str:
    """The words on lines that are no longer than this, in letters of this size."""
    wrap(text := figure.text(0, 0, words, size=size), room, smallest=math.inf)
    text.remove()
    return text.get_text()


def _thin_ticks(axis: Axis) -> bool:
    """Drop the ticks whose labels would touch the one before. Names are first stood upright."""
    low, high = sorted(axis.get_view_interval())
    ticks = [
        (place, label)
        for place, label in zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
        if low <= place <= high and label.get_text()
    ]
    kept, gap = ticks[:1], 0.03 * _DPI if axis is axis.axes.xaxis else -1
    for place, label in ticks[1:]:
        if not label.get_window_extent().padded(gap).overlaps(kept[-1][1].get_window_extent()):
            kept.append((place, label))
    if len(kept) == len(ticks):
        return False
    if axis.get_gid() == "names" and not ticks[0][1].get_rotation():
        axis.set_tick_params(labelrotation=90)
    else:
        axis.set_ticks([place for place, _ in kept])
    return True


def legend_below(figure: Figure, title: str = "") -> None:
    """With each label once, in as many columns as fit. Labels that have no method's colour come last."""
    room, size = figure.get_figwidth() - 0.1, matplotlib.rcParams["legend.fontsize"]
    pairs = (pair for axes in figure.axes for pair in zip(*axes.get_legend_handles_labels(), strict=True))
    entries = {label: handle for handle, label in sorted(pairs, key=lambda pair: _is_key(pair[0]))}
    names = [wrapped(figure, label, room - 0.6, size) for label in entries]
    for columns in range(min(len(entries), math.ceil(room / 1.2)), 0, -1):
        legend = figure.legend(
            entries.values(), names, loc="outside lower center", ncols=columns, title=title
        )
        wrap(legend.get_title(), room - 0.2)
        if columns == 1 or legend.get_window_extent().width <= room * _DPI:
            break
        legend.remove()


def _is_key(handle: object) -> bool:
    return isinstance(handle, Artist) and handle.get_gid() == "key"


def _size_of(axes: Axes) -> np.ndarray:
    return np.multiply(axes.get_position(original=True).size, axes.figure.bbox.size) / _DPI


def _keep_fonts(figure: Figure) -> None:
    """Matplotlib looks a family such as `serif` up when it draws, which may be after the style has ended."""
    if any(style.is_set(f"font.{family}") for family in ("serif", "sans-serif", "monospace")):
        for text in figure.findobj(Text):
            text.set_fontfamily(get_font(findfont(text.get_fontproperties())).family_name)


def fit(panels: Sequence[Axes], usual: float | None, least: float, stated: float | None = None) -> None:
    """Wrap and thin the panels' text, and make the figure as high as they need.

    A panel has the `usual` height, or without one it is square. If the figure's height is `stated`, they
    share what is left of that, but take the `least` that they can be read at.
    """
    figure, rows = panels[0].figure, panels[0].get_gridspec().nrows  # type: ignore[union-attr]
    assert isinstance(figure, Figure)
    for _ in range(_ROUNDS):
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        width, height = _size_of(panels[0])
        around = figure.get_figheight() - rows * height
        wanted = max((stated - around) / rows if stated else usual or width, least)
        # Further off, its ticks may change. An image that does not fill its panel gets too small a margin.
        changed, is_settled = False, abs(wanted - height) < (0.2 if usual else 0.02) * wanted
        for axes in figure.axes:
            width, own = _size_of(axes)
            changed |= wrap(axes.title, width + 0.06) | wrap(axes.xaxis.label, width + 0.06)
            changed |= wrap(axes.yaxis.label, own * wanted / height + 0.18)
            changed |= _thin_ticks(axes.xaxis) | _thin_ticks(axes.yaxis)
        # Text that has gained lines must not leave a low panel without any room.
        figure.set_figheight(around + rows * (max(wanted, 1) if changed else wanted))
        if not changed and is_settled:
            break
    _keep_fonts(figure)
    if stated and figure.get_figheight() > stated + 0.02:
        doubts.warn(
            f"The figure is {figure.get_figheight():.1f} inches high, and not {stated:g}, or its text would "
            "overlap. For fewer panels, hold a setting with `at`."
        )
    elif stated:
        figure.set_figheight(stated)

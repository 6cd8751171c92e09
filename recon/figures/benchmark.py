"""Time against error, for us and the peers."""

import math

import pandas as pd
from matplotlib.figure import Figure

from recon.benchmark.contenders import OURS
from recon.figures import layout, style
from recon.studies.analyse import labels

_LABELS = {"spline_antialias": "spline, antialiased", "spline_plain": "spline, views not interpolated"}
_PEER_MARKERS = "s^vXpDP<>"


def draw(table: pd.DataFrame) -> Figure:
    works = list(table.groupby("work", sort=False))
    figure, rows = layout.grid_of(math.ceil(len(works) / 3), 3, 7.5)
    panels = list(rows.flat)
    while len(panels) > len(works):
        panels.pop().remove()
    peers = [name for name in table["contender"].unique() if name not in OURS]
    for axes, (title, work) in zip(panels, works, strict=True):
        for entry in work.to_dict("records"):
            name, time = entry["contender"], entry["ms_per_slice"]
            look = style.looks(OURS).get(name, {})
            if name in peers:
                look = {"color": "0.35", "marker": _PEER_MARKERS[peers.index(name) % len(_PEER_MARKERS)]}
            spread = [[time - entry["fastest_ms"]], [entry["slowest_ms"] - time]]
            axes.errorbar(
                time,
                entry["relative_l2"],
                xerr=spread,
                linestyle="none",
                label=_LABELS.get(name) or labels.method(name),
                **look,
            )
        axes.set(
            title=str(title).replace(", ", ",\n", 1),
            xscale="log",
            xlabel="time for a slice (ms)",
            ylim=(0, 1.15 * work["relative_l2"].max()),
        )
        if work["relative_l2"].max() > 5 * work["relative_l2"].min():
            axes.set(yscale="log", ylim=(0.6 * work["relative_l2"].min(), 1.5 * work["relative_l2"].max()))
        axes.tick_params("x", which="minor", labelbottom=False)
        axes.set_xlim(table["fastest_ms"].min() / 2, 2 * table["slowest_ms"].max())
    for row in rows:
        row[0].set_ylabel(labels.quantity("relative_l2"))
    figure.suptitle(f"{table['threads'].iloc[0]} threads of {table['processor'].iloc[0]}")
    layout.legend_below(figure)
    return figure

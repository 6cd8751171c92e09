"""Each claim's cases against its threshold."""

import math
import textwrap

import pandas as pd
from matplotlib.figure import Figure

from recon.figures import style


def draw(cases: pd.DataFrame) -> Figure:
    groups = [group for _, group in cases.groupby("name", sort=False)]
    rows = math.ceil(len(groups) / 2)
    figure, grid = style.grid_of(rows, 2, 1.35 * rows + 0.3)
    for axes in grid.flat[len(groups) :]:
        axes.set_axis_off()
    for axes, group in zip(grid.flat, groups, strict=False):
        for met, name, look in (
            (True, "met", {"color": "0.75"}),
            (False, "missed", {"color": "0.3", "hatch": "///", "edgecolor": "white"}),
        ):
            chosen = group.reset_index(drop=True)[lambda table, met=met: table["met"] == met]
            if len(chosen):
                axes.barh(chosen.index, chosen["measured"], 0.7, label=name, **look)
        for row, value in enumerate(group["measured"]):
            axes.text(
                1, row, f"{value:.2f}", size=7, ha="right", va="center", transform=axes.get_yaxis_transform()
            )
        first = group.iloc[0]
        axes.axvline(first["threshold"], color="black", linestyle="--", linewidth=1, label="threshold")
        axes.set_yticks(range(len(group)), group["case"])
        axes.set(
            xlim=(0, 1.3 * max(group["measured"].max(), first["threshold"])),
            ylim=(max(len(group), 2) - 0.4, -0.6),
        )
        limit = f"{first['must_be']} {first['threshold']:g}".replace(" ", "\N{NO-BREAK SPACE}")
        axes.set_title(textwrap.fill(f"{first['claim']} ({limit})", 36), size=8)
    style.legend_below(figure)
    return figure

"""Each SPECT claim against the strength of the attenuation."""

import math
import textwrap

import pandas as pd
from matplotlib.figure import Figure

from recon.figures import layout
from recon.studies.claims.cases import CLAIMS

_CONDITIONS = {
    "paper": ("the paper's conditions", "#0072B2", "o"),
    "between": ("a chest, with its attenuation scaled", "0.55", "."),
    "chest": ("a real chest", "#D55E00", "s"),
}


def draw(cases: pd.DataFrame) -> Figure:
    groups = [
        group
        for _, group in cases.groupby("name", sort=False)
        if CLAIMS[group["name"].iloc[0]].follows_attenuation
    ]
    rows = math.ceil(len(groups) / 3)
    figure, grid = layout.grid_of(rows, 3, 2.5 * rows + 0.5)
    for axes in grid.flat[len(groups) :]:
        axes.set_axis_off()
    for axes, group in zip(grid.flat, groups, strict=False):
        for conditions, part in group.groupby("conditions", sort=False):
            label, colour, marker = _CONDITIONS[str(conditions)]
            axes.plot(part["line_integrals"], part["measured"], marker, color=colour, label=label)
        first, uncorrected = group.iloc[0], group.dropna(subset="without_correction")
        if len(uncorrected):
            at = uncorrected["line_integrals"], uncorrected["without_correction"]
            axes.plot(*at, "x", color="0.2", markersize=3.5, label="with no attenuation correction")
        axes.axhline(first["threshold"], color="black", linestyle="--", linewidth=1, label="the most allowed")
        highest = max(group[["measured", "without_correction"]].max(axis=None), first["threshold"])
        axes.set(xlabel="largest line integral", xlim=(0, None), ylim=(0, 1.1 * highest))
        axes.set_ylabel(textwrap.fill(CLAIMS[first["name"]].test, 32), size="small")
        axes.set_title(textwrap.fill(CLAIMS[first["name"]].statement, 27), size="small")
    layout.legend_below(figure)
    return figure

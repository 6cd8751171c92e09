"""Draw a figure of a sweep, whatever its kind. studies/plan/figure_kinds.py declares the kinds."""

import importlib

import xarray as xr
from matplotlib.figure import Figure

from recon.figures.panels import Plot
from recon.studies.analyse.labels import Wording
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import Sweep


def draw(sweep: Sweep, dataset: xr.Dataset, spec: FigureSpec, wording: Wording) -> Figure:
    """Draw from the sweep's measures or, if the figure shows images, by running its methods again."""
    function = getattr(importlib.import_module(spec.declared.module), spec.kind)
    return (
        function(sweep, spec, wording)
        if spec.declared.images
        else function(Plot(dataset.reset_coords(drop=True), spec, wording))
    )

"""Draw a figure of a sweep, whatever its kind. studies/plan/figure_kinds.py declares the kinds."""

import importlib
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from recon.core.errors import ConfigError, InputError, under_key
from recon.figures.panels import Plot
from recon.figures.style import applied
from recon.runs.config.keywords import plain
from recon.runs.config.style import Style, style_of
from recon.studies.analyse import datasets
from recon.studies.plan.checks import check_figure
from recon.studies.plan.figure_kinds import FigureSpec


def plot(results: xr.Dataset, kind: str, style: str | Path | Style | None = None, **keys: object) -> Figure:
    """Draw a sweep's results, as the workflow does.

    Args:
        results: the dataset that `sweep` returns, or a sweep's store opened by `xarray.open_zarr`. You may
            first select from it with `sel`.
        kind: `curves`, `convergence`, `heat_map`, `bars`, `summary`, `trade_off`, `gallery`, `error_maps`,
            `recovery` or `budget`. For the images of your own method, the sweep must have `keep="images"`.
        style: a Matplotlib style file, the name of one of Matplotlib's styles, or a dict of its settings.
        keys: those of a figure in a config, such as `x`, `measures`, `at`, `size`, `title`, `xlabel` and
            `ylabel`.

    Returns:
        Matplotlib's `Figure`, to change further and to save.

    Raises:
        InputError: if the results cannot give that figure.

    Example:
        >>> import recon
        >>> scan = {"modality": "pet", "phantoms": "gaussians", "fixed": {"views_per_bin": 1}}
        >>> results = recon.sweep(**scan, methods=["spline", "fbp"], vary={"bins": [33, 65, 129]})
        >>> figure = recon.plot(results, "curves", x="bins", size=3.3, ylabel="error")
        >>> figure.axes[0].get_ylabel()
        'error'
        >>> figure.savefig("errors.pdf")
    """
    selected = datasets.as_selected(results)
    selected.encoding = results.encoding
    try:
        spec = FigureSpec.of(plain({"kind": kind, **keys}))
        check_figure(datasets.sweep_of(selected), spec)
        with under_key("style"):
            settings = style_of(style)
    except ConfigError as error:  # The caller has written no config.
        raise InputError(f"In the figure, {error.sentence(f'the kind {kind}')}") from None
    with applied(settings):
        return getattr(importlib.import_module(spec.declared.module), kind)(Plot(selected, spec))

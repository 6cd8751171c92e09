"""The paper's Figures 1 and 2."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, Ellipse

from recon.figures import layout


def _arrow(axes: Axes, start: complex, end: complex, head: str = "-|>") -> None:
    shape = {"arrowstyle": head, "color": "black", "shrinkA": 0, "shrinkB": 0, "linewidth": 1}
    axes.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=shape)


def _line(axes: Axes, *points: complex, **look: object) -> None:
    axes.plot(np.real(points), np.imag(points), **{"color": "black", **look})  # type: ignore[arg-type]


def _text(axes: Axes, at: complex, text: str) -> None:
    axes.text(at.real, at.imag, text, ha="center", va="center", size="large")


def _plane(names: tuple[str, str], reach: complex, size: tuple[float, float]) -> tuple[Figure, Axes]:
    figure, ((axes,),) = layout.grid_of(1, 1, size[1], size[0])
    axes.set(
        aspect="equal", xlim=np.array([-1.05, 1.2]) * reach.real, ylim=np.array([-1.05, 1.2]) * reach.imag
    )
    axes.set_axis_off()
    for end, name in zip((complex(reach.real), 1j * reach.imag), names, strict=True):
        _arrow(axes, -end, end)
        _text(axes, end * 1.1 + (0.1 if end.real else 0), name)
    return figure, axes


def local_coordinates() -> Figure:
    figure, axes = _plane(("$x_1$", "$x_2$"), 2 + 1.5j, (4.2, 3.2))
    degrees, rho, tau = 28, 0.62, 0.75
    along = complex(np.exp(1j * np.radians(degrees)))
    foot = 1j * along * rho
    axes.add_patch(Ellipse((0.1, 0.05), 2.1, 2.3, angle=-30, color="0.92"))
    _line(axes, foot - 1.9 * along, foot + 1.6 * along)
    _text(axes, foot - 1.75 * along - 0.2j, "$L$")
    _line(axes, *(foot + along * (1.6 + side * 0.2j) for side in (-1, 1)), linewidth=4)
    axes.text(1.3, 1.35, "detector")
    _arrow(axes, 0j, foot)
    _text(axes, foot / 2 - 0.16 * along, r"$\rho$")
    _arrow(axes, foot + 0.13j * along, foot + (tau + 0.13j) * along)
    _text(axes, foot + (tau * 0.75 + 0.28j) * along, r"$\tau$")
    _line(axes, *(foot + along * corner for corner in (0.1, 0.1 - 0.1j, -0.1j)), linewidth=0.7)
    _line(axes, foot + tau * along, marker="o")
    _text(axes, foot + tau * along + 0.25 - 0.2j, "$(x_1, x_2)$")
    crossing = -rho / along.imag
    axes.add_patch(Arc((crossing, 0), 0.8, 0.8, theta2=degrees))
    _text(axes, crossing + 0.53 + 0.12j, r"$\theta$")
    return figure


def unit_circle() -> Figure:
    figure, axes = _plane((r"Re $\lambda$", r"Im $\lambda$"), 1.5 + 1.5j, (3.0, 3.0))
    along = complex(np.exp(1j * np.radians(40)))
    axes.add_patch(Circle((0, 0), 1, facecolor="0.92", edgecolor="black", linewidth=1.3))
    _line(axes, 0j, 0.6 * along, linestyle=":", linewidth=0.8)
    for start, name in ((0.6, r"$\lambda^+$"), (1.4, r"$\lambda^-$")):
        _arrow(axes, start * along, (0.9 + start / 10) * along)
        _text(axes, (start + 0.22j) * along, name)
    axes.add_patch(Arc((0, 0), 0.7, 0.7, theta2=40))
    _text(axes, 0.48 + 0.16j, r"$\theta$")
    _text(axes, 1.1 - 0.15j, "1")
    return figure

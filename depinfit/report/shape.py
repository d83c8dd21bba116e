"""The figure that compares Δ with the theoretical shapes."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from depinfit.core.errors import InputError
from depinfit.numerics.profile import interpolate_rows
from depinfit.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, axes_or_new, band
from depinfit.theory.shapes import SHAPES
from depinfit.unfolders.shape import ShapeTest

_STYLES = {
    "exponential": ("exponential", GREEN, "--"),
    "dpm": ("DPM", VERMILION, "-."),
    "one_loop": ("1-loop", PURPLE, ":"),
    "abbm": ("ABBM", ORANGE, (0, (6, 3))),
}
_REACH = 3.5


def plot_shapes(test: ShapeTest, ax: Axes | None = None) -> Axes:
    """Δ at unit height and slope. Each replicate is rescaled by its own values, as the shapes are."""
    unfolding = test.unfolding
    if unfolding.rho is None or unfolding.delta0 is None:
        raise InputError(
            f"The shape cannot be drawn: {unfolding.missing['rho']}. See the warnings of the result."
        )
    ax = axes_or_new(ax)
    x = np.linspace(0, min(_REACH, unfolding.w[-1] / unfolding.rho.value), 200)
    rows = np.array(
        [
            interpolate_rows(unfolding.w, row, x * rho) / row[0]
            for row, rho in zip(unfolding.delta_rows, unfolding.rho.rows, strict=True)
        ]
    )
    residuals = ax.inset_axes((0.47, 0.52, 0.5, 0.4))
    band(ax, x, rows, BLUE, "unfolded")
    band(residuals, x, rows - rows[0], BLUE, None)
    for name, shape in SHAPES.items():
        label, colour, dashes = _STYLES[name]
        label += "" if name in test.compatible else ", rejected"
        ax.plot(x, shape(x), color=colour, linestyle=dashes, label=label)
        if name != "abbm":
            residuals.plot(x, shape(x) - rows[0], color=colour, linestyle=dashes)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set(
        xlim=(0, x[-1]),
        ylim=(min(-0.1, rows[0].min() - 0.05), 1.05),
        xlabel=r"$w/\rho$",
        ylabel=r"$\Delta(w)/\Delta(0)$",
    )
    residuals.set_xlim(0, x[-1])
    residuals.set_title("shape − unfolded", fontsize="small", pad=3)
    residuals.tick_params(labelsize="x-small")
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small", borderaxespad=0.2
    )
    return ax

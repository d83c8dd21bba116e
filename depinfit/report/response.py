"""The figure of the response."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from depinfit.estimators.response import Response
from depinfit.report.style import BLUE, VERMILION, axes_or_new, axis_label, band


def plot_response(response: Response, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    tau = response.tau
    band(ax, response.t, response.rows, BLUE, r"measured, $\pm 1\sigma$")
    if tau.value > 0:
        ax.plot(
            response.t,
            np.exp(-response.t / tau.value) / tau.value,
            color=VERMILION,
            linestyle="--",
            label=r"$e^{-t/\tau}/\tau$",
        )
        ax.set_xlim(0, min(response.t[-1], 6 * tau.value))
    ax.set(xlabel=axis_label("$t$", tau.unit), ylabel=axis_label("$R$", f"1/{tau.unit}"))
    ax.legend(frameon=False)
    return ax

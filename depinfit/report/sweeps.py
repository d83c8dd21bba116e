"""The figure of Δ(0) sweep by sweep."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from depinfit.estimators.sweeps import SweepView
from depinfit.report.style import BLUE, GREY, VERMILION, axes_or_new, axis_label


def plot_sweeps(view: SweepView, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    number, usual = np.arange(len(view.names)), ~view.outlier
    few = len(number) <= 100
    ax.errorbar(
        number[usual],
        view.delta0[usual],
        np.nan_to_num(view.error[usual]) if few else None,
        fmt="o",
        markersize=4 if few else 2,
        color=BLUE,
        elinewidth=0.8,
        label="sweep",
    )
    if view.outlier.any():
        ax.plot(number[view.outlier], view.delta0[view.outlier], "x", color=VERMILION, label="outlier")
    if view.wear is not None:
        line = (1 + view.wear.value) ** (number / number[-1])
        label = f"trend: {view.wear.value:+.0%} ± {view.wear.error:.0%}"
        ax.plot(
            number, line * np.nanmean((view.delta0 / line)[usual]), color=GREY, linestyle="--", label=label
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="sweep", ylabel=axis_label(view.label, view.unit), ylim=(0, None))
    ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
    ax.legend(frameon=False)
    return ax

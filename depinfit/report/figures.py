"""Whole figures, made of the plots of a result."""

from __future__ import annotations

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from depinfit.analysis import Analysis
from depinfit.extrapolation import Extrapolation
from depinfit.report.curves import plot_cusp, plot_extrapolation, plot_unfolding
from depinfit.report.style import literal


def side_by_side(*plots: Callable[[Axes], object], height: float = 3.6) -> Figure:
    figure = Figure(figsize=(10 if len(plots) > 1 else 6.5, height), layout="constrained")
    for plot, ax in zip(plots, figure.subplots(1, len(plots), squeeze=False)[0], strict=True):
        plot(ax)
    return figure


def main_figure(result: Analysis | Extrapolation) -> Figure:
    """The whole curve beside its cusp. The title carries the warnings, since pictures travel alone."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    if isinstance(result, Extrapolation):
        record = result.results[0].record
        plot_extrapolation(result, figure.subplots())
    else:
        record = result.record
        whole, cusp = figure.subplots(1, 2, width_ratios=(3, 2))
        plot_unfolding(result.unfolding, whole, inset=False)
        plot_cusp(result.unfolding, cusp).legend(frameon=False)
    values = [
        f"{label} = {value}"
        for label, value in ((record.label("Δ(0)"), result.delta0), ("τ", result.tau))
        if value
    ]
    codes = ", ".join(dict.fromkeys(note.code for note in result.warnings))
    lines = ["      ".join(values), f"Warnings: {codes}" if codes else ""]
    figure.suptitle("\n".join(literal(line) for line in lines if line), fontsize="medium")
    return figure

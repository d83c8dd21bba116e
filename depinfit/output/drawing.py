"""What all figures share. matplotlib is imported only once something is drawn."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import jackknife_error
from depinfit.core.labels import axis_label as axis_label
from depinfit.core.labels import literal as literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure

# The palette of Okabe and Ito, which stays distinct for the colour-blind.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
)
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new pyplot figure, which a notebook shows by itself."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    from depinfit.output.fonts import LegibleLayout

    return plt.subplots(figsize=(6.4, 4.2), layout=LegibleLayout())[1]


def band(ax: Axes, x: Floats, rows: Floats, colour: str, label: str | None) -> None:
    """A curve with its statistical 1σ band."""
    error = jackknife_error(rows)
    ax.fill_between(x, rows[0] - error, rows[0] + error, color=colour, alpha=0.25, linewidth=0)
    ax.plot(x, rows[0], color=colour, label=label)


def legend_above(ax: Axes, gap: float, columns: int = 3) -> None:
    """For axes whose inside is taken by insets. `gap` is in font sizes."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=gap,
        borderpad=0,
        columnspacing=0.8,
        handletextpad=0.4,
        handlelength=1.8,
    )


def new_figure(width: float, height: float) -> Figure:
    """A figure that pyplot does not know of, and so neither shows nor keeps."""
    from depinfit.output.figure import ShownFigure
    from depinfit.output.fonts import LegibleLayout

    return ShownFigure(figsize=(width, height), layout=LegibleLayout())


def side_by_side(*plots: Callable[[Axes], object], height: float = 3.6) -> Figure:
    figure = new_figure(10 if len(plots) > 1 else 6.5, height)
    for plot, ax in zip(plots, figure.subplots(1, len(plots), squeeze=False)[0], strict=True):
        plot(ax)
    return figure


def label_correlator(ax: Axes, record: RecordInfo, symbol: str = r"\Delta") -> None:
    ax.set_xlabel(axis_label("$w$", record.units.length))
    ax.set_ylabel(axis_label(f"${symbol}{'' if record.in_force_units else '/m^4'}$", record.delta_unit))
    ax.ticklabel_format(scilimits=(-2, 4), useMathText=True)


def label_short_log_axis(ax: Axes) -> None:
    """Under two decades, the default has one label, or labels that run into each other."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    if ax.get_xscale() == "log" and (span := ax.get_xlim()[1] / ax.get_xlim()[0]) < 100:
        ax.xaxis.set(
            major_locator=MaxNLocator(5) if span < 3 else LogLocator(subs=(1, 2, 5) if span < 15 else (1, 3)),
            major_formatter="{x:g}",
            minor_formatter=NullFormatter(),
        )

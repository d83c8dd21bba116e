"""What all figures share."""

from __future__ import annotations

from dataclasses import astuple

from matplotlib.axes import Axes

from depinfit.core.arrays import Floats
from depinfit.core.quantity import jackknife_error
from depinfit.core.summary import printable
from depinfit.core.units import MODEL_UNITS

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

    return plt.subplots(figsize=(6.4, 4.2), layout="constrained")[1]


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return printable(text).replace("$", r"\$")


def axis_label(name: str, unit: str) -> str:
    """The name with its unit, unless that only stands in for one that was not given."""
    named = unit and not any(placeholder in unit for placeholder in astuple(MODEL_UNITS))
    return f"{name} ({literal(unit)})" if named else name


def band(ax: Axes, x: Floats, rows: Floats, colour: str, label: str | None) -> None:
    """A curve with its statistical 1σ band."""
    error = jackknife_error(rows)
    ax.fill_between(x, rows[0] - error, rows[0] + error, color=colour, alpha=0.25, linewidth=0)
    ax.plot(x, rows[0], color=colour, label=label)

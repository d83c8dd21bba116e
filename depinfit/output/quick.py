"""Figures for the screen, with fixed margins. Importing this imports matplotlib.

A constrained layout draws each figure three times, and every power of ten on a logarithmic axis goes through
the parser of mathematics. Together those are three quarters of the time.
"""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter, LogFormatterSciNotation, NullFormatter, NullLocator

from depinfit.core.numbers import times_ten
from depinfit.output.fonts import make_legible

# These keep the labels of ticks within the margin.
_STYLE: dict[Any, Any] = {"axes.formatter.limits": (-2, 4), "axes.formatter.useoffset": True}
# Over more decades, minor ticks are too dense to read.
_DECADES_WITH_MINOR_TICKS = 2.5


def _power_label(value: float, _: object) -> str:
    return times_ten(round(math.log10(value))).removeprefix(" × ") or "1"


def _plain_logarithms(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() != "log" or not isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
        return
    if high / low < 10:
        axis.set(major_formatter="{x:g}", minor_formatter=LogFormatter(minor_thresholds=(2, 0.5)))
        return
    axis.set(major_formatter=FuncFormatter(_power_label), minor_formatter=NullFormatter())
    if math.log10(high / low) > _DECADES_WITH_MINOR_TICKS:
        axis.set_minor_locator(NullLocator())


def quick_png(
    draw: Callable[[Figure], object],
    size: tuple[float, float],
    margins: tuple[float, float, float, float],
    dpi: int,
) -> bytes:
    """`size` is in inches, and so are the `margins` at the left, bottom, right and top."""
    (width, height), (left, bottom, right, top) = size, margins
    png = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=size, layout="none")
        figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height, 0.25, 0.4)
        draw(figure)
        for ax in figure.axes:
            _plain_logarithms(ax.xaxis)
            _plain_logarithms(ax.yaxis)
        make_legible(figure)
        figure.savefig(png, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return png.getvalue()

"""Figures for the screen, with fixed margins. Importing this imports matplotlib.

A constrained layout draws each figure three times, and each label with mathematics goes through a slow
parser. Together those are three quarters of the time.
"""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import (
    FuncFormatter,
    LogFormatter,
    LogFormatterSciNotation,
    NullFormatter,
    NullLocator,
    ScalarFormatter,
)

from depinfit.core.numbers import times_ten
from depinfit.output.fonts import make_legible

# These keep the labels of ticks within the margin.
_STYLE: dict[Any, Any] = {
    "axes.formatter.limits": (-3, 4),
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
}
_SYMBOLS = {
    r"\Delta": "Δ",
    r"\tau": "τ",
    r"\rho": "ρ",
    r"\zeta": "ζ",
    r"\sigma": "σ",
    r"\pm ": "±",
    r"\to": "→",
}
_SYMBOLS |= {
    r"\tilde\tau": "τ̃",
    r"\dot u": "u̇",
    r"\dot f": "ḟ",
    r"\langle ": "⟨",
    r"\langle": "⟨",
    r"\rangle": "⟩",
}
_SYMBOLS |= {r"\,": "", "_v": "ᵥ", "_m": "ₘ", "^4": "⁴", "-": "−"}
_COMMAND = re.compile("|".join(map(re.escape, _SYMBOLS)))
# Over more decades, minor ticks are too dense to read.
_DECADES_WITH_MINOR_TICKS = 2.5


def _power_label(value: float, _: object) -> str:
    return times_ten(round(math.log10(value))).removeprefix(" × ") or "1"


class _Ticks(ScalarFormatter):
    def get_offset(self) -> str:
        text = super().get_offset().replace("−", "-")
        return times_ten(int(text[2:])).strip() if re.fullmatch(r"1e-?\d+", text) else super().get_offset()


def _without_mathematics(text: Text) -> None:
    """Where Unicode can say the same."""
    words = text.get_text()
    if "$" not in words or "\\$" in words:
        return
    parts = words.split("$")
    parts[1::2] = (_COMMAND.sub(lambda match: _SYMBOLS[match[0]], part) for part in parts[1::2])
    if not re.search(r"[\\_^{]", "".join(parts[1::2])):
        text.set_text("".join(parts))


def _plain_ticks(axis: Axis) -> None:
    if type(axis.get_major_formatter()) is ScalarFormatter:
        axis.set_major_formatter(_Ticks(useMathText=False))
    _plain_logarithms(axis)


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


def _plain_labels(figure: Figure) -> None:
    for ax in (*figure.axes, *(inset for outer in figure.axes for inset in outer.child_axes)):
        _plain_ticks(ax.xaxis)
        _plain_ticks(ax.yaxis)
    for text in figure.findobj(Text):
        _without_mathematics(text)


def save_for_screen(figure: Figure, path: Path, dpi: int) -> None:
    """Write a figure that has its own layout as PNG."""
    _plain_labels(figure)
    figure.savefig(path, dpi=dpi, pil_kwargs={"compress_level": 3})


def screen_image(
    draw: Callable[[Figure], object],
    size: tuple[float, float],
    margins: tuple[float, float, float, float],
    dpi: int,
) -> bytes:
    """`size` is in inches, and so are the `margins` at the left, bottom, right and top."""
    (width, height), (left, bottom, right, top) = size, margins
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=size)
        figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height, 0.25, 0.4)
        draw(figure)
        _plain_labels(figure)
        make_legible(figure)
        if any(ax.images for ax in figure.axes):  # As PNG, the noise of a camera would fill megabytes.
            figure.savefig(image, format="jpeg", dpi=dpi, pil_kwargs={"quality": 85, "subsampling": 0})
        else:
            figure.savefig(image, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return image.getvalue()
